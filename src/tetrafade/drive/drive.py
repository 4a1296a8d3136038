"""One aligned drive: every reading with its time, distance, place and cell."""

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.drive.recording import Event, Instrument, ReadLog
from tetrafade.drive.timeline import spread_repeats
from tetrafade.drive.walks.waypoints import Walked
from tetrafade.stats.arrays.records import same


class Flaw(IntEnum):
    """What is wrong with a reading. No fade is counted on one that has any flaw."""

    SENDING = 1  # it lies between the slots of a terminal nearby. Its level is sound
    FROZEN = 2  # the meter only repeated itself. With this or what follows, road is not measured
    DEAF = 3  # the receiver's noise hid the threshold
    OVERLOADED = 4  # the receiver clipped


@dataclass(frozen=True, eq=False, repr=False)
class Drive:
    """The record that the analysis reads. The public `tetrafade.Drive` is a view of it.

    The arrays are equal in length, and NaN is unknown. A NaN level is a reading of no service.
    `distance_m` never decreases.
    """

    name: str
    time_s: Floats
    level_db: Floats
    distance_m: Floats
    lat: Floats
    lon: Floats
    speed_mps: Floats
    start_utc_s: float | None = None  # Unix time when `time_s` is 0
    freq_hz: float | None = None  # where the file records it
    read_logs: tuple[ReadLog, ...] = ()
    instrument: Instrument = field(default_factory=Instrument)
    cell_codes: Codes | None = None  # indices into `cell_names`; -1 is unknown
    cell_names: tuple[str, ...] = ()
    second_db: Floats | None = None  # the strongest cell other than the serving one
    events: tuple[Event, ...] = ()
    walked: Walked | None = None  # each reading's place on a floor plan
    flaws: NDArray[np.uint8] | None = None  # each reading's `Flaw`, or 0
    standing: bool = False  # it did not move, and `distance_m` is only its time, scaled

    def __len__(self) -> int:
        return len(self.level_db)

    @property
    def unmeasured(self) -> Mask | None:
        """The readings that say nothing of their road, where any has a flaw."""
        return None if self.flaws is None else self.flaws >= Flaw.FROZEN


def with_flaw(drive: Drive, flaw: Flaw, readings: Mask) -> Drive:
    """Marks those readings. One that has two flaws keeps the graver."""
    flaws = readings * np.uint8(flaw)
    return replace(drive, flaws=flaws if drive.flaws is None else np.maximum(drive.flaws, flaws))


def unknown(readings: int) -> Floats:
    """A read-only column of NaN that takes no memory."""
    return same(np.nan, readings)


def cell_codes(drive: Drive) -> Codes:
    """Each reading's index into `cell_names`, or -1 where the cell is unknown."""
    codes = drive.cell_codes
    return np.broadcast_to(np.int32(-1), len(drive)) if codes is None else codes


def handed_over(codes: Codes) -> Mask:
    """Between reading k and k + 1, the cell changes. The first to be named is no change."""
    return np.asarray((codes[1:] != codes[:-1]) & (codes[:-1] >= 0))


def cell_labels(drive: Drive, readings: Ints | slice) -> NDArray[np.object_]:
    return np.array([*drive.cell_names, None], dtype=object)[cell_codes(drive)[readings]]


def route_starts(drive: Drive) -> list[int]:
    """The readings at which a new route begins: a part, with a gap before it."""
    parts, gaps = ({e.index for e in drive.events if e.kind == kind} for kind in ("part", "gap"))
    return sorted(index for index in parts & gaps if 0 < index < len(drive))


def is_timed(drive: Drive) -> bool:
    return not np.isnan(drive.time_s[0])


def clock_s(drive: Drive) -> Floats:
    """The readings' times, with repeats spread; or, where they have none, one tick a reading."""
    time_s = drive.time_s
    if is_timed(drive) and not (time_s[1:] == time_s[:-1]).any():
        return time_s
    if is_timed(drive) and np.ptp(time_s):
        return spread_repeats(time_s)[0]
    return np.arange(float(len(drive)))


def section(drive: Drive, first: int, stop: int) -> Drive:
    """Readings `first` up to `stop`, sharing the drive's arrays."""
    cut = slice(first, stop)
    return replace(
        drive,
        time_s=drive.time_s[cut],
        level_db=drive.level_db[cut],
        distance_m=drive.distance_m[cut],
        lat=drive.lat[cut],
        lon=drive.lon[cut],
        speed_mps=drive.speed_mps[cut],
        cell_codes=None if drive.cell_codes is None else drive.cell_codes[cut],
        second_db=None if drive.second_db is None else drive.second_db[cut],
        flaws=None if drive.flaws is None else drive.flaws[cut],
        walked=drive.walked and drive.walked[cut],
        events=tuple(
            replace(event, index=event.index - first)
            for event in drive.events
            if first <= event.index < stop
        ),
    )
