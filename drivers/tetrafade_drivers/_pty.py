"""A pseudo-terminal for a virtual device. The only module that needs POSIX."""

import fcntl
import os
import select
import termios
import tty
from contextlib import suppress
from pathlib import Path

from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError

_IS_BARRED = 0x80045440  # Linux's TIOCGEXCL


class PseudoTerminal:
    def __init__(self, link: Path | None, baud: int | None, *, rtscts: bool = False) -> None:
        self._link, self._rtscts = link, rtscts
        self._speed = None if baud is None else getattr(termios, f"B{baud}", None)
        if baud is not None and self._speed is None:
            raise DeviceError(f"{baud} is no standard baud rate. Try 9600, 38400 or 115200.")
        self.plug()
        self.name = str(link or os.ttyname(self._far))

    def plug(self) -> None:
        # The far end is held open too, or the near end would fail whenever no program had it.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        if self._link is not None:
            self._link.symlink_to(os.ttyname(self._far))

    def unplug(self) -> None:
        if self._link is not None:
            self._link.unlink(missing_ok=True)
        os.close(self._near)
        os.close(self._far)

    def read(self, timeout_s: float) -> bytes:
        if select.select([self._near], [], [], timeout_s)[0]:
            with suppress(BlockingIOError):
                return self._as_heard(os.read(self._near, 4096))
        self._lift_stale_bar()
        return b""

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # nobody is listening, as on a real wire
            os.write(self._near, self._as_heard(data))

    def _lift_stale_bar(self) -> None:
        """Clears a killed program's exclusive claim to the port.

        A real port forgets a killed program's claim to it; one that is held open would not.
        """
        with suppress(OSError):
            if any(fcntl.ioctl(self._far, _IS_BARRED, bytes(4))):
                fcntl.flock(self._far, fcntl.LOCK_EX | fcntl.LOCK_NB)  # fails while it lives
                fcntl.flock(self._far, fcntl.LOCK_UN)
                system.bar_others(self._far, barred=False)

    def _as_heard(self, data: bytes) -> bytes:
        if self._rtscts and not termios.tcgetattr(self._far)[2] & termios.CRTSCTS:
            return b""
        if self._speed is None or termios.tcgetattr(self._far)[5] == self._speed:
            return data
        return bytes(byte | 0x80 for byte in data[::2])
