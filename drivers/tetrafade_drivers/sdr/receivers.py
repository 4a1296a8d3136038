"""Opens a software radio by the name that `--sdr` gives it."""

import os
import sys

from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.sdr._rtl_programs import open_local
from tetrafade_drivers.sdr._soapy import Soapy
from tetrafade_drivers.sdr._text_mode import TextMode
from tetrafade_drivers.sdr.receiver import Receiver, Tuning
from tetrafade_drivers.sdr.rtl_tcp import RtlTcp

STANDARD_INPUT = "-"
KINDS = "rtl, rtl:INDEX, rtl_tcp://HOST:PORT, soapy:ARGS, or - for standard input"


def open_receiver(name: str, tuning: Tuning) -> Receiver:
    kind = name.partition(":")[0]
    if name.startswith("rtl_tcp://"):
        return RtlTcp(name, tuning)
    if kind == "rtl":
        return open_local(name, tuning)
    if kind == "soapy":
        return Soapy(name, tuning)
    if name == STANDARD_INPUT:
        return _StandardInput(tuning)
    raise DeviceError(f"{name}: not a known kind of software radio. Give {KINDS}.")


class _StandardInput:
    """Samples on standard input. Another program tuned the receiver, so that is taken on trust."""

    description, settle_s, overflows = "standard input", 0.0, 0
    gains_db: tuple[float, ...] = ()

    def __init__(self, tuning: Tuning) -> None:
        if sys.stdin is None or sys.stdin.isatty():
            raise DeviceError("--sdr - reads standard input. Pipe a receiver's program into it.")
        self.tuning, self._handle = tuning, sys.stdin.fileno()
        self._text = TextMode()
        system.read_as_bytes(self._handle)

    @property
    def mended(self) -> int:
        return self._text.mended

    def read(self) -> bytes:
        if data := os.read(self._handle, 1 << 19):
            return self._text.feed(data)
        raise EOFError

    def interrupt(self) -> None:
        """Does nothing, since a pipe cannot be opened again."""

    def close(self) -> None:
        """Leaves standard input open."""
