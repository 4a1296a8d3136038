"""Finds serial ports, and finds a device again after it was unplugged. Nothing is opened."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError

Kind = Literal["TETRA PEI", "TETRA trace", "GPS", "USB serial adapter", "unknown"]
_MOTOROLA, _PEI_PRODUCTS = 0x0CAD, (0x9011, 0x9012, 0x9013, 0x9015, 0x9016)
# Motorola's Windows driver names a radio's two ports. The first sends a binary trace.
_NUMBERED_PORT = re.compile(r"tetra radio port ([12])\b")
TRACE_ADVICE = (
    "Port 1 of a Motorola is its trace port, which does not answer AT. Use its Port 2, the PEI: "
    "`tetrafade ports` shows which that is."
)
_GPS_MAKERS = (0x1546, 0x091E)  # u-blox, Garmin
_FTDI = 0x0403


@dataclass(frozen=True)
class Usb:
    """A device's USB identity, which outlasts a change of its port's name."""

    maker: int
    product: int | None
    serial: str | None  # None unless it can tell one adapter from another
    socket: str  # empty where the driver hides it
    interface: str  # empty on macOS
    # Ports that all of the above leave alike, as a radio's two on macOS, are told by their order.
    rank: int = 0
    alike: int = 1


@dataclass(frozen=True)
class Found:
    name: str
    kind: Kind
    description: str
    usb: Usb | None

    @property
    def is_ftdi(self) -> bool:
        return self.usb is not None and self.usb.maker == _FTDI


def find_ports() -> list[Found]:
    ports = [_describe(port) for port in sorted(list_ports.comports())]
    return [_among(port, ports) for port in ports]


def _describe(port: ListPortInfo) -> Found:
    texts = (port.manufacturer, port.product, port.interface, port.description)
    words = " ".join(text for text in texts if text).lower().replace("_", " ")
    kind: Kind = "unknown" if port.vid is None else "USB serial adapter"
    if numbered := _NUMBERED_PORT.search(words):
        kind = "TETRA PEI" if numbered[1] == "2" else "TETRA trace"
    elif (port.vid == _MOTOROLA and port.pid in _PEI_PRODUCTS) or "tetra pei interface" in words:
        kind = "TETRA PEI"
    elif port.vid in _GPS_MAKERS or any(word in words for word in ("gps", "gnss")):
        kind = "GPS"
    if port.vid is None:
        return Found(port.device, kind, port.description, None)
    socket, _, interface = (port.location or "").partition(":")
    # Whole makes of adapter leave the factory as number 0001, or 0.
    serial = port.serial_number if len((port.serial_number or "").lstrip("0")) > 1 else None
    description = f"{port.description} ({port.vid:04x}:{port.pid or 0:04x})"
    return Found(port.device, kind, description, Usb(port.vid, port.pid, serial, socket, interface))


def _among(port: Found, ports: list[Found]) -> Found:
    if port.usb is None:
        return port
    alike = [each.name for each in ports if each.usb == port.usb]
    return replace(port, usb=replace(port.usb, rank=alike.index(port.name), alike=len(alike)))


@dataclass(frozen=True)
class Whereabouts:
    """A port as the user named it, and what USB said of it and its neighbours then."""

    name: str
    found: Found | None = None
    has_twin: bool = False  # another adapter had the same serial number

    def present_name(self) -> str:
        """The port's name now.

        Plugged in again, a device may have a new name, and another device its old one.
        """
        if self.found is None or (usb := self.found.usb) is None:
            return self.name
        ports = find_ports()
        names = [port.name for port in ports if port.usb == usb]
        if not names and usb.serial and not self.has_twin:
            names = [port.name for port in _elsewhere(usb, ports)]
        if len(names) != 1:
            raise DeviceError(f"{self.name}: unplugged. Plug it into the same USB socket again.")
        return names[0]


def _elsewhere(usb: Usb, ports: list[Found]) -> list[Found]:
    """The ports that differ from this only in their socket."""
    others = (port for port in ports if port.usb and port.usb != usb)
    return [port for port in others if port.usb and replace(port.usb, socket=usb.socket) == usb]


def look_up(name: str) -> Whereabouts:
    if "://" in name:
        return Whereabouts(name)
    key, ports = system.port_key(name), find_ports()
    found = next((port for port in ports if system.port_key(port.name) == key), None)
    return Whereabouts(name, found, bool(found and found.usb and _elsewhere(found.usb, ports)))
