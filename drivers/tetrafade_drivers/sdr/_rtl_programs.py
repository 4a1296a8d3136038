"""A local RTL-SDR, through the `rtl_sdr` program or `rtl_tcp`."""

import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, cast

from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.sdr import rtl_tcp
from tetrafade_drivers.sdr.receiver import Receiver, Tuning

_START_S = 10.0
_BLOCK_S, _USB_PACKET_BYTES = 0.055, 16384
_GAIN_SET = re.compile(r"Tuner gain set to (-?[\d.]+)")
_CAUSES = {
    "No supported devices": "no RTL-SDR is plugged in. Check the cable.",
    "No matching devices": "there is no RTL-SDR of that number. `rtl_test` lists them.",
    "usb_claim_interface": "the RTL-SDR is in use. Close the other program; on Linux the TV "
    "driver may hold it: `sudo rmmod dvb_usb_rtl28xxu`.",
}


def open_local(name: str, tuning: Tuning) -> Receiver:
    index = name.partition(":")[2] or "0"
    if not index.isalnum():
        raise DeviceError(f"{name}: give rtl, or rtl: and the receiver's number, like rtl:1.")
    rtl_tcp.check_rate(name, tuning.rate_hz)
    programs: dict[str, type[_Piped | _Served]] = {"rtl_sdr": _Piped, "rtl_tcp": _Served}
    if system.PLATFORM == "win32":  # there, rtl_sdr writes its samples in text mode
        del programs["rtl_sdr"]
    for program, kind in programs.items():
        if path := shutil.which(program):
            return kind(name, [path, "-d", index], tuning)
    advice = system.install_advice("rtl-sdr")
    raise DeviceError(f"{name}: needs the program {next(iter(programs))}. {advice}")


class _Program:
    def __init__(self, name: str, words: list[str], stdout: int) -> None:
        self._name = name
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("_guard.py")), *words],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=subprocess.PIPE,
            **system.apart_from_the_terminal(),
        )
        self.stdout = cast(IO[bytes], self._process.stdout)
        self.said: deque[str] = deque(maxlen=30)
        self._listening = threading.Thread(target=self._listen, daemon=True)
        self._listening.start()

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stderr) as stderr:
            self.said.extend(line.decode("utf-8", "replace").strip() for line in stderr)

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def ask_to_stop(self) -> None:
        cast(IO[bytes], self._process.stdin).close()

    def stop(self) -> None:
        self.ask_to_stop()
        if self._process.stdout is not None:
            self._process.stdout.close()
        with suppress(subprocess.TimeoutExpired):  # a hung USB driver can outlast even a kill
            self._process.wait(5)
        self._listening.join(1)

    def failure(self) -> DeviceError:
        self.stop()
        said = " ".join(self.said)
        cause = next((text for sign, text in _CAUSES.items() if sign in said), None)
        if cause is None and "usb_open error" in said:
            cause = f"the RTL-SDR cannot be opened. {system.install_advice('usb')}"
        last = " ".join([line for line in self.said if line][-2:])
        return DeviceError(f"{self._name}: {cause or f'it stopped ({last}). Check the cable.'}")


class _Piped:
    """Samples from `rtl_sdr`, through a pipe.

    The program turns the tuner's AGC off for any gain but 0, and leaves the other one off.
    """

    description, settle_s, overflows, mended = "rtl_sdr", 0.25, 0, 0

    def __init__(self, name: str, words: list[str], tuning: Tuning) -> None:
        self.gains_db = rtl_tcp.gains_db(rtl_tcp.R820T)[1:]
        gain_db = rtl_tcp.nearest(self.gains_db, tuning.gain_db)
        # Its own blocks would last half a second at a low rate.
        block_bytes = round(2 * tuning.rate_hz * _BLOCK_S / _USB_PACKET_BYTES) * _USB_PACKET_BYTES
        words += [*_flags(tuning, gain_db), "-b", str(block_bytes), "-"]
        self._program = _Program(name, words, subprocess.PIPE)
        patience = threading.Timer(_START_S, self.interrupt)
        patience.start()
        try:
            self._held = b""
            self._held = self.read()
        except BaseException:
            self.close()
            raise
        finally:
            patience.cancel()
        if match := _GAIN_SET.search(" ".join(list(self._program.said))):  # another tuner's
            gain_db = float(match[1])
        self.tuning = replace(tuning, gain_db=gain_db, component="u1").of_rtl()

    def read(self) -> bytes:
        data, self._held = self._held or self._program.stdout.read(1 << 19), b""
        if not data:
            raise self._program.failure()
        return data

    def interrupt(self) -> None:
        self._program.ask_to_stop()

    def close(self) -> None:
        self._program.stop()


class _Served(rtl_tcp.RtlTcp):
    def __init__(self, name: str, words: list[str], tuning: Tuning) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        words += [*_flags(tuning, max(tuning.gain_db, 1)), "-a", "127.0.0.1", "-p", str(port)]
        program = self._program = _Program(name, words, subprocess.DEVNULL)
        until_s = time.monotonic() + _START_S
        try:
            while program.running and time.monotonic() < until_s:
                with suppress(DeviceError):
                    super().__init__(f"rtl_tcp://127.0.0.1:{port}", tuning)
                    return
                time.sleep(0.1)
            raise program.failure()
        except BaseException:
            program.stop()
            raise

    def close(self) -> None:
        super().close()
        self._program.stop()


def _flags(tuning: Tuning, gain_db: float) -> list[str]:
    return ["-f", f"{tuning.centre_hz:.0f}", "-s", f"{tuning.rate_hz:.0f}", "-g", f"{gain_db:g}"]
