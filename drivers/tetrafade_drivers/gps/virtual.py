"""A virtual GPS without I/O, which gives RMC and GGA sentences."""

import math
from datetime import timedelta
from functools import reduce
from operator import xor

from tetrafade_drivers.gps.nmea import KNOT_MPS
from tetrafade_drivers.virtual import Output, Trouble, World


class VirtualGps:
    def __init__(self, world: World, trouble: Trouble, rate_hz: float = 1.0) -> None:
        self._world, self._trouble, self._rate_hz = world, trouble, rate_hz
        self._epochs = 0

    def receive(self, data: bytes, now_s: float) -> Output:
        return []

    def tick(self, now_s: float) -> Output:
        epoch = math.floor(now_s * self._rate_hz)
        if epoch < self._epochs:
            return []
        self._epochs = epoch + 1
        moment = self._world.moment(epoch / self._rate_hz)
        utc = self._world.start + timedelta(seconds=epoch / self._rate_hz)
        stamp = utc.isoformat(timespec="milliseconds")
        clock, day = stamp[11:22].replace(":", ""), stamp[8:10] + stamp[5:7] + stamp[2:4]
        place = (
            f"{degrees_minutes(moment.lat, 2)},{'NS'[moment.lat < 0]},"
            f"{degrees_minutes(moment.lon, 3)},{'EW'[moment.lon < 0]}"
        )
        data = _sentence(f"GNRMC,{clock},A,{place},{moment.speed_mps / KNOT_MPS:.3f},,{day},,,A")
        data += _sentence(f"GNGGA,{clock},{place},1,09,0.9,520.0,M,47.0,M,,")
        if "gps-noise" in self._trouble.faults and epoch % 2:
            data = b"\xb5b\x01\x07$\x00\xff" + data[:-30] + b"\x00\r\n"
        return [(now_s, data)]


def _sentence(body: str) -> bytes:
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def degrees_minutes(degrees: float, digits: int, between: str = "") -> str:
    whole, minutes = divmod(round(abs(degrees) * 60, 5), 60)
    return f"{whole:0{digits}.0f}{between}{minutes:08.5f}"
