"""Opens a serial port, a socket or gpsd as one kind of thing, and says why one will not open."""

import errno
import json
import re
import select
import socket
from contextlib import suppress
from typing import Protocol
from urllib.parse import urlsplit

import serial

from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.ports import Found

READ_TIMEOUT_S = 0.1
_WRITE_TIMEOUT_S, _CONNECT_TIMEOUT_S = 1.0, 3.0
_URLS = ("socket://", "rfc2217://", "gpsd://")
_SOCKETS = ("socket://", "gpsd://")
_GPSD_PORT = 2947
_MOST_BYTES = 4096
_MOST_EMPTY_READS = 100
_REFUSED_SETTINGS = "Cannot configure port"  # how pyserial reports Windows's SetCommState
_WINDOWS_CODE = re.compile(r", None, (\d+)\)")  # pyserial keeps it only within its message
_ABSENT = "there is no such port. Check the cable; `tetrafade ports` lists what is there."
_WINDOWS_CAUSES = {
    **dict.fromkeys((2, 3), _ABSENT),
    31: "the adapter's driver failed (Windows error 31). Unplug it and plug it in again. If it is "
    "a CH340, install an older driver for it, or use another make of adapter.",
    87: "the port refuses these settings (Windows error 87). Check the port's number and the baud "
    "rate, and install the adapter's own driver.",
    **dict.fromkeys(
        (121, 1167, 1168),
        "the device does not respond. If it is a Bluetooth port, switch the device on and pair it.",
    ),
}


class Port(Protocol):
    """An open port of any kind. Whatever goes wrong is a DeviceError."""

    name: str
    has_baud: bool
    holds_data: bool  # it is an FTDI adapter whose 16 ms latency could not be lowered
    stolen_reads: int  # data was there, and another program took it

    def read(self) -> bytes:
        """All that has arrived, as soon as anything has; nothing after a tenth of a second."""

    def write(self, data: bytes) -> None: ...
    def set_baud(self, baud: int) -> None: ...
    def close(self) -> None: ...


def open_port(
    name: str, baud: int, found: Found | None = None, *, rtscts: bool = False, quiet: bool = False
) -> Port:
    """Opens a port at 8N1. `quiet` leaves DTR and RTS low: they may reset or key a device."""
    check_kind(name)
    if name.startswith(_SOCKETS):
        return _SocketPort(name)
    return _SerialPort(name, baud, found, rtscts, quiet)


def check_kind(name: str) -> None:
    """Refuses an address that could never be opened."""
    if "://" in name and not name.startswith(_URLS):
        raise DeviceError(f"{name}: not a known kind of address. Use {', '.join(_URLS)}.")


class Unopened:
    """Holds the place of a port that would not open yet. Every use of it says why."""

    holds_data, stolen_reads = False, 0

    def __init__(self, name: str, why: DeviceError) -> None:
        self.name, self.why, self.has_baud = name, why, not name.startswith(_SOCKETS)

    def read(self) -> bytes:
        raise self.why

    def write(self, data: bytes) -> None:
        raise self.why

    def set_baud(self, baud: int) -> None:
        raise self.why

    def close(self) -> None:
        pass


def address(url: str, usual_port: int | None) -> tuple[str, int]:
    parts = urlsplit("//" + url.partition("://")[2])  # it knows no scheme with an underscore
    if (number := usual_port if parts.port is None else parts.port) is None:
        raise ValueError("it has no port number")
    return parts.hostname or "localhost", number


def connect(url: str, usual_port: int | None) -> socket.socket:
    try:
        link = socket.create_connection(address(url, usual_port), _CONNECT_TIMEOUT_S)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    except (OSError, ValueError) as error:
        raise DeviceError(f"{url}: {_cannot_connect(error)}") from error
    return link


class _SocketPort:
    has_baud, holds_data, stolen_reads = False, False, 0

    def __init__(self, name: str) -> None:
        self.name, is_gpsd = name, name.startswith("gpsd://")
        self._socket = connect(name, _GPSD_PORT if is_gpsd else None)
        self._socket.settimeout(_WRITE_TIMEOUT_S)
        if is_gpsd:  # it passes NMEA on as it is, and makes NMEA of a binary receiver's fixes
            device = "/" + urlsplit(name).path.lstrip("/")
            wish = {"enable": True, "nmea": True, **({"device": device} if device != "/" else {})}
            self.write(f"?WATCH={json.dumps(wish, separators=(',', ':'))}\n".encode())

    def read(self) -> bytes:
        try:
            if not select.select([self._socket], [], [], READ_TIMEOUT_S)[0]:
                return b""
            if data := self._socket.recv(_MOST_BYTES):
                return data
            raise ConnectionError("the server closed it")
        except (OSError, ValueError) as error:
            raise self._lost(error) from error

    def write(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
        except OSError as error:
            raise self._lost(error) from error

    def set_baud(self, baud: int) -> None:
        raise DeviceError(f"{self.name}: a socket has no baud rate. Set it at the server.")

    def close(self) -> None:
        self._socket.close()

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(f"{self.name}: the connection failed. Check the server. ({error})")


class _Serial(serial.Serial):
    """A serial port that opens even if its control lines cannot be set.

    Motorola's USB interface refuses DTR and RTS, and pyserial would then refuse to open it.
    """

    is_native_usb = False

    def _update_dtr_state(self) -> None:
        with suppress(OSError):
            super()._update_dtr_state()  # type: ignore[misc]

    def _update_rts_state(self) -> None:
        with suppress(OSError):
            super()._update_rts_state()  # type: ignore[misc]

    def _reconfigure_port(self, *how: bool, **named: bool) -> None:
        """Tolerates the same refusal on Windows, which sets both lines along with the baud rate."""
        try:
            super()._reconfigure_port(*how, **named)  # type: ignore[misc]
        except serial.SerialException as error:
            # By then the timeouts are set, and a radio's own USB has no use for a baud rate.
            if not (self.is_native_usb and _REFUSED_SETTINGS in str(error)):
                raise


class _SerialPort:
    has_baud = True

    def __init__(
        self, name: str, baud: int, found: Found | None, rtscts: bool, quiet: bool
    ) -> None:
        self.name, self.stolen_reads, self._empty_reads = name, 0, 0
        try:
            if "://" in name:  # pyserial has no write timeout for these
                self._port = serial.serial_for_url(name, baud, do_not_open=True)
            else:
                self._port = _Serial(None, baud, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
                self._port.is_native_usb = found is not None and found.kind.startswith("TETRA")
                self._port.port = name
            self._port.timeout, self._port.rtscts = READ_TIMEOUT_S, rtscts
            self._open(lines_up=not quiet)
        # Besides its own error, pyserial lets through termios.error, ValueError and others.
        except Exception as error:
            raise DeviceError(f"{name}: {_why_not_open(error, name)}") from error
        system.bar_others(getattr(self._port, "fd", None), barred=True)
        self.holds_data = found is not None and found.is_ftdi and not self._lower_latency()

    def _open(self, *, lines_up: bool) -> None:
        self._port.dtr = self._port.rts = lines_up
        try:
            self._port.open()
        except serial.SerialException as error:
            if not (lines_up and _REFUSED_SETTINGS in str(error)):
                raise
            self._open(lines_up=False)

    def _lower_latency(self) -> bool:
        try:
            self._port.set_low_latency_mode(True)
        except (AttributeError, NotImplementedError, ValueError):  # pyserial can only on Linux
            return False
        return True

    def read(self) -> bytes:
        data = b""
        try:
            data = self._port.read(1)
            while data and len(data) < _MOST_BYTES and (waiting := self._port.in_waiting):
                data += self._port.read(min(waiting, _MOST_BYTES))
        except Exception as error:
            # With data in hand, the next read meets a lasting error again.
            if not self._was_stolen(error) and not data:
                raise self._lost(error) from error
        else:
            self._empty_reads = 0
        return data

    def _was_stolen(self, error: Exception) -> bool:
        """Whether another program took the data that was promised.

        An unplugged port also promises data and gives none, but then answers nothing else.
        """
        self._empty_reads += 1
        if "returned no data" not in str(error) or self._empty_reads > _MOST_EMPTY_READS:
            return False
        try:
            _ = self._port.in_waiting
        except OSError:
            return False
        self.stolen_reads += 1
        return True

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
        system.bar_others(getattr(self._port, "fd", None), barred=False)
        with suppress(Exception):  # closing waits for output that flow control is holding back
            if self._port.rtscts:
                self._port.reset_output_buffer()
        with suppress(Exception):  # closing a vanished device can fail in many ways
            self._port.close()

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(f"{self.name}: unplugged or failed. Check the cable. ({error})")


def _why_not_open(error: Exception, name: str) -> str:
    code, text = getattr(error, "errno", None), str(error)
    windows_code = int(match[1]) if (match := _WINDOWS_CODE.search(text)) else None
    if windows_code in _WINDOWS_CAUSES:
        return _WINDOWS_CAUSES[windows_code]
    # Windows calls a port that is in use "access denied", or a sharing violation.
    if code in (errno.EBUSY, errno.EAGAIN) or windows_code in (5, 32):
        return f"the port is busy. {system.second_reader_advice(name)}"
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open the port. {system.permission_advice()}"
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return _ABSENT
    if "://" in name:
        return _cannot_connect(error)
    return f"cannot be opened as a serial port ({text}). `tetrafade ports` lists the ports."


def _cannot_connect(error: Exception) -> str:
    return f"cannot connect ({error}). Check the address, and that the server is running."
