"""What the virtual devices share: the drive that they are on, and the faults that they can have."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

MODEL = "TETRAFADE VIRTUAL RADIO"
NETWORK = (901, 16001)  # the virtual cells' MCC and MNC, by which their signals are known
FAULTS = {
    "echo": "echo stays on",
    "split": "replies arrive in pieces",
    "unsolicited": "calls and messages interrupt replies",
    "late": "a level comes after its timeout",
    "errors": "errors at start-up, and now and then",
    "no-service": "spells of code 99",
    "slow-list": "the cell list takes half a second",
    "bare": "only AT+CSQ works, without the question mark",
    "utm": "the radio's position is in UTM",
    "gps-noise": "binary and damage between NMEA sentences",
    "unplug": "both devices vanish for a while",
}
Output = list[tuple[float, bytes]]  # when to send what


@dataclass(frozen=True)
class Moment:
    lat: float
    lon: float
    speed_mps: float
    cells: Sequence[tuple[int, float]]  # location area and mean dBm, the serving cell first


class World(Protocol):
    """The drive that the devices are on. Times count from its start."""

    start: datetime

    def moment(self, time_s: float) -> Moment: ...
    def level_dbm(self, time_s: float) -> float: ...


class Device(Protocol):
    def receive(self, data: bytes, now_s: float) -> Output: ...
    def tick(self, now_s: float) -> Output: ...


@dataclass(frozen=True)
class Trouble:
    """The faults that are switched on. The passing ones strike once in every period."""

    faults: Collection[str] = ()
    period_s: float = 20.0

    def during(self, fault: str, now_s: float, phase: float, length_s: float) -> bool:
        since_s = now_s - phase * self.period_s
        return fault in self.faults and since_s >= 0 and since_s % self.period_s < length_s
