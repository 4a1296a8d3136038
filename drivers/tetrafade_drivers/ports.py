"""Serial ports: finding them, opening them, and saying why one will not open."""

import errno
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from tetrafade_drivers.errors import DeviceError

Kind = Literal["TETRA PEI", "GPS", "USB serial adapter", "unknown"]
_MOTOROLA, _PEI_PRODUCTS = 0x0CAD, (0x9011, 0x9012, 0x9013, 0x9015, 0x9016)
_GPS_MAKERS = (0x1546, 0x091E)  # u-blox, Garmin
_URLS = ("socket://", "rfc2217://")
_READ_TIMEOUT_S, _WRITE_TIMEOUT_S = 0.1, 1.0
_MOST_BYTES = 4096


@dataclass(frozen=True)
class Found:
    name: str
    kind: Kind
    description: str
    identity: tuple[object, ...] | None  # of the USB interface; it outlasts a change of name


def find_ports() -> list[Found]:
    return [_describe(port) for port in sorted(list_ports.comports())]


def _describe(port: ListPortInfo) -> Found:
    texts = (port.manufacturer, port.product, port.interface, port.description)
    words = " ".join(text for text in texts if text).lower().replace("_", " ")
    kind: Kind = "unknown" if port.vid is None else "USB serial adapter"
    if (port.vid == _MOTOROLA and port.pid in _PEI_PRODUCTS) or "tetra pei interface" in words:
        kind = "TETRA PEI"
    elif port.vid in _GPS_MAKERS or any(word in words for word in ("gps", "gnss")):
        kind = "GPS"
    if port.vid is None:
        return Found(port.device, kind, port.description, None)
    socket, _, interface = (port.location or "").partition(":")
    identity = (port.vid, port.pid, port.serial_number or socket, interface)
    return Found(
        port.device, kind, f"{port.description} ({port.vid:04x}:{port.pid or 0:04x})", identity
    )


def look_up(name: str) -> Found | None:
    if "://" in name:
        return None
    target = os.path.realpath(name).casefold()
    return next((p for p in find_ports() if os.path.realpath(p.name).casefold() == target), None)


def present_name(name: str, first_seen: Found | None) -> str:
    """Where a device is now. Plugged in again it may have a new name, and another its old one."""
    if first_seen is None or first_seen.identity is None:
        return name
    names = [port.name for port in find_ports() if port.identity == first_seen.identity]
    if not names:
        raise DeviceError(f"{name}: unplugged. Plug it into the same USB socket again.")
    return first_seen.name if first_seen.name in names else names[0]


class _Serial(serial.Serial):
    """Motorola's USB interface refuses DTR and RTS, and pyserial would then refuse to open it."""

    def _update_dtr_state(self) -> None:
        with suppress(OSError):
            super()._update_dtr_state()  # type: ignore[misc]

    def _update_rts_state(self) -> None:
        with suppress(OSError):
            super()._update_rts_state()  # type: ignore[misc]


class Port:
    """8N1 with no flow control. Whatever goes wrong is a DeviceError."""

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        if "://" in name and not name.startswith(_URLS):
            raise DeviceError(f"{name}: not a known kind of address. Use {' or '.join(_URLS)}.")
        try:
            if "://" in name:
                self._port = serial.serial_for_url(
                    name, baud, timeout=_READ_TIMEOUT_S, do_not_open=True
                )
            else:
                self._port = _Serial(None, baud, timeout=_READ_TIMEOUT_S, exclusive=True)
                self._port.port = name
            if not name.startswith("rfc2217"):  # pyserial has no write timeout for it
                self._port.write_timeout = _WRITE_TIMEOUT_S
            self._port.open()
        # Besides its own error, pyserial lets through termios.error, ValueError and others.
        except Exception as error:
            raise DeviceError(f"{name}: {_advice(error, name)}") from error

    def read(self) -> bytes:
        """All that has arrived, as soon as anything has; nothing after a tenth of a second."""
        data = b""
        try:
            data = self._port.read(1)
            # On a socket `in_waiting` is only ever 0 or 1.
            while data and len(data) < _MOST_BYTES and (waiting := self._port.in_waiting):
                data += self._port.read(min(waiting, _MOST_BYTES))
        except Exception as error:
            if not data:  # otherwise the next read meets the error again
                raise self._lost(error) from error
        return data

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except Exception as error:
            raise self._lost(error) from error

    def set_baud(self, baud: int) -> None:
        try:
            self._port.baudrate = baud
        except Exception as error:
            raise DeviceError(f"{self.name}: cannot run at {baud} baud ({error}).") from error

    def close(self) -> None:
        with suppress(Exception):  # closing a vanished device can fail in as many ways
            self._port.close()

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(f"{self.name}: unplugged or failed. Check the cable. ({error})")


def _advice(error: Exception, name: str) -> str:
    code, text = getattr(error, "errno", None), str(error)
    # Windows reports a port that is in use as access denied, and only within the message.
    if code in (errno.EBUSY, errno.EAGAIN) or (
        sys.platform == "win32" and "PermissionError" in text
    ):
        return (
            "the port is busy. Close the program that has it open: a terminal, programming "
            "software, another capture, or on Linux ModemManager or gpsd."
        )
    if code in (errno.EACCES, errno.EPERM):
        return (
            "no permission to open the port. On Linux, run `sudo usermod -aG dialout $USER` "
            "(uucp on some systems) and log in again."
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return "there is no such port. Check the cable; `tetrafade ports` lists what is there."
    if "://" in name:
        return f"cannot connect ({text}). Check the address, and that the server is running."
    return f"cannot be opened as a serial port ({text}). `tetrafade ports` lists the ports."
