"""Guesses which ports hold the radio and the GPS, from USB and by listening. Nothing is written."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Literal

from tetrafade.live.recording._links import GPS_BAUDS, is_nmea
from tetrafade_drivers import system
from tetrafade_drivers.connection import open_port
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.lines import LineBuffer
from tetrafade_drivers.ports import Found, find_ports

_LISTEN_S = 1.2


@dataclass(frozen=True)
class Guess:
    name: str
    role: Literal["radio", "gps"] | None
    why: str
    sure: bool = True


def guess_ports(taken: list[str]) -> list[Guess]:
    """Guesses what is on each free port.

    The surest come first. Built-in and Bluetooth ports, which can hang, are left alone.
    """
    keys = {system.port_key(name) for name in taken}
    ports = [p for p in find_ports() if p.kind != "unknown" and system.port_key(p.name) not in keys]
    with ThreadPoolExecutor(max(len(ports), 1)) as pool:
        return sorted(pool.map(_guess, ports), key=lambda guess: not guess.sure)


def _guess(found: Found) -> Guess:
    if found.kind == "TETRA PEI":
        return Guess(found.name, "radio", "USB names it a TETRA PEI")
    if found.kind == "TETRA trace":
        return Guess(found.name, None, "a Motorola's trace port, not its PEI", sure=False)
    if found.kind == "GPS":
        return Guess(found.name, "gps", "USB names it a GPS")
    try:
        return _by_listening(found)
    except DeviceError as error:
        return Guess(found.name, None, str(error).removeprefix(f"{found.name}: "), sure=False)


def _by_listening(found: Found) -> Guess:
    with closing(open_port(found.name, GPS_BAUDS[0], found, quiet=True)) as port:
        for baud in GPS_BAUDS[:5]:
            with suppress(DeviceError):
                port.set_baud(baud)
            lines, heard, until_s = LineBuffer(), False, system.steady_s() + _LISTEN_S
            while system.steady_s() < until_s:
                data = port.read()
                heard |= bool(data)
                if any(map(is_nmea, lines.feed(data))):
                    return Guess(found.name, "gps", f"it sends NMEA at {baud} baud")
            if not heard and baud == GPS_BAUDS[0]:  # a GPS at another rate would give garble
                return Guess(found.name, "radio", "a silent adapter, as a radio's is", sure=False)
    return Guess(found.name, None, "it talks unasked, but not in NMEA", sure=False)
