"""The rtl_tcp protocol, and a client. The server acknowledges nothing, so all is checked first."""

import socket
import struct
import time
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum

from tetrafade_drivers.connection import connect
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.sdr.receiver import Tuning

GREETING, COMMAND = struct.Struct(">4sII"), struct.Struct(">BI")
MAGIC = b"RTL0"
R820T = 5
RSP_GAINS = 28  # SDRplay's rsp_tcp greets as an R820T, but with one gain fewer
_FASTEST_RTL_HZ, _FASTEST_RSP_HZ = 3_200_000, 10_000_000
_TRIAL_S = 1.0
_USUAL_PORT = 1234
_GREETING_S = 5.0
_MOST_BYTES = 1 << 19
_TUNERS = {1: "E4000", 2: "FC0012", 3: "FC0013", 4: "FC2580", R820T: "R820T", 6: "R828D"}
_GAINS = {  # in tenths of a dB
    1: "-10 15 40 65 90 115 140 165 190 215 240 290 340 420",
    2: "-99 -40 71 179 192",
    3: "-99 -73 -65 -63 -60 -58 -54 58 61 63 65 67 68 70 71 179 181 182 184 186 188 191 197",
    4: "0",
    R820T: "0 9 14 27 37 77 87 125 144 157 166 197 207 229 254 280 297 328 338 364 372 386 402 421 "
    "434 439 445 480 496",
}


class Command(IntEnum):
    """The commands that are sent.

    The bias tee (14) is not, nor offset tuning (10), which some drivers take for it. Nor is the
    crystal's correction (5), which is the server's own business.
    """

    CENTRE = 1
    RATE = 2
    MANUAL_GAIN = 3
    GAIN = 4
    TEST_MODE = 7
    DIGITAL_AGC = 8
    DIRECT_SAMPLING = 9


def gains_db(tuner: int) -> tuple[float, ...]:
    return tuple(int(tenths) / 10 for tenths in _GAINS.get(tuner, _GAINS[R820T]).split())


def tuner_named(name: str) -> int:
    return next((number for number, known in _TUNERS.items() if known == name), R820T)


def nearest(listed_db: tuple[float, ...], gain_db: float) -> float:
    return min(listed_db, key=lambda each: abs(each - gain_db))


def is_rate(rate_hz: float) -> bool:
    return 225_000 < rate_hz <= 300_000 or 900_000 < rate_hz <= _FASTEST_RTL_HZ


def check_rate(name: str, rate_hz: float) -> None:
    if not is_rate(rate_hz):
        raise DeviceError(
            f"{name}: an RTL-SDR cannot take {rate_hz:,.0f} samples per second. Give an --iq-rate "
            "above 225k and up to 300k, or above 900k and up to 3.2M; 2.4M is usual."
        )


def commands(tuning: Tuning) -> bytes:
    """The bytes that set a tuning.

    Settings outlive a client, so all are sent. Direct sampling resets the gain, so it leads.
    """
    values = {
        Command.DIRECT_SAMPLING: 0,
        Command.TEST_MODE: 0,
        Command.RATE: tuning.rate_hz,
        Command.CENTRE: tuning.centre_hz,
        Command.MANUAL_GAIN: 1,
        Command.GAIN: 10 * tuning.gain_db,
        Command.DIGITAL_AGC: 0,
    }
    return b"".join(COMMAND.pack(code, round(value) % (1 << 32)) for code, value in values.items())


class RtlTcp:
    settle_s, overflows, mended = 0.5, 0, 0

    def __init__(self, url: str, tuning: Tuning) -> None:
        if tuning.centre_hz >= 1 << 32:
            raise DeviceError(f"{url}: cannot tune as high as {tuning.centre_hz / 1e6:g} MHz.")
        self._url, self._socket = url, connect(url, _USUAL_PORT)
        try:
            tuner, gains = self._greeting()
            # Other servers greet as an R820T too, so a rate beyond an RTL-SDR's is given a trial.
            wide = tuner == R820T and _FASTEST_RTL_HZ < tuning.rate_hz <= _FASTEST_RSP_HZ
            is_rsp = (tuner, gains) == (R820T, RSP_GAINS)
            self.description = f"rtl_tcp, {_TUNERS.get(tuner, 'unknown')} tuner"
            if is_rsp and tuning.rate_hz > _FASTEST_RSP_HZ:
                raise DeviceError(f"{url}: rsp_tcp goes up to 10 MS/s. Give a lower --iq-rate.")
            if is_rsp or wide:
                self.description = "rsp_tcp, whose gains are steps of its own and not dB"
                tuning = tuning.of_sdrplay()
            elif tuner in _TUNERS:  # any other server may be playing a file, at any rate
                check_rate(url, tuning.rate_hz)
                tuning = tuning.of_rtl()
            self.gains_db = gains_db(tuner)
            # The server rounds an unlisted gain up.
            gain_db = nearest(self.gains_db, tuning.gain_db)
            self.tuning = replace(tuning, gain_db=gain_db, component="u1")
            self._socket.sendall(commands(self.tuning))
            self._socket.settimeout(0.25)
            if wide and not is_rsp and self._trial_hz() < 1.03 * _FASTEST_RTL_HZ:
                check_rate(url, tuning.rate_hz)
        except BaseException as error:
            self.close()
            if not isinstance(error, OSError):
                raise
            raise DeviceError(
                f"{url}: no greeting from rtl_tcp ({error}). It serves one client at a time: "
                "close any other, and check the address."
            ) from error

    def _trial_hz(self) -> float:
        """The rate at which samples come, once the server has had time to obey."""
        for _ in ("settling", "counted"):
            size_bytes, began_s = 0, time.monotonic()
            while (taken_s := time.monotonic() - began_s) < _TRIAL_S:
                size_bytes += len(self.read())
        return size_bytes / 2 / taken_s

    def _greeting(self) -> tuple[int, int]:
        """The server's tuner, and how many gains it has."""
        self._socket.settimeout(_GREETING_S)
        data = b""
        while len(data) < GREETING.size:
            if not (more := self._socket.recv(GREETING.size - len(data))):
                raise ConnectionError("the server hung up")
            data += more
        magic, tuner, gains = GREETING.unpack(data)
        if magic != MAGIC:
            raise DeviceError(f"{self._url}: is not an rtl_tcp server. Check the port number.")
        return int(tuner), int(gains)

    def read(self) -> bytes:
        try:
            if data := self._socket.recv(_MOST_BYTES):
                return data
            raise ConnectionError("it was closed")
        except TimeoutError:
            return b""
        except OSError as error:
            raise DeviceError(
                f"{self._url}: the connection failed ({error}). Check the receiver and its server."
            ) from error

    def interrupt(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()
