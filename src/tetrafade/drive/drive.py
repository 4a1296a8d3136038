"""One aligned drive: every reading with its time, distance, place and cell."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.drive.recording import Event, Instrument, ReadLog
from tetrafade.drive.timeline import spread_repeats
from tetrafade.stats.arrays.records import same

if TYPE_CHECKING:
    from tetrafade.drive.serving import Scan
    from tetrafade.drive.waypoints import Walked


@dataclass(frozen=True, eq=False, repr=False)
class Details:
    """What a drive carries for tetrafade's own packages. Unlike the rest, it may change."""

    read_logs: tuple[ReadLog, ...] = ()
    instrument: Instrument = field(default_factory=Instrument)
    cell_codes: Codes | None = None
    cell_names: tuple[str, ...] = ()
    second_db: Floats | None = None
    events: tuple[Event, ...] = ()
    walked: "Walked | None" = None
    scan: "Scan | None" = None  # every carrier, where this drive is a scanner's best server


@dataclass(frozen=True, eq=False, repr=False)
class Drive:
    """A drive, as `tetrafade.read` gives it. The arrays are equal in length; NaN is unknown.

    A NaN level is a reading of no service. `distance_m` never decreases.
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

    _details: Details = field(default_factory=Details)

    def __len__(self) -> int:
        return len(self.level_db)

    def __repr__(self) -> str:
        return f"<Drive {self.name!r}: {len(self):,} readings>"

    @property
    def cell(self) -> list[str | None]:
        """The serving cell of each reading."""
        return list(cell_labels(self, slice(None)))


def details(drive: Drive) -> Details:
    return drive._details  # noqa: SLF001


def unknown(readings: int) -> Floats:
    """A read-only column of NaN that takes no memory."""
    return same(np.nan, readings)


def cell_codes(drive: Drive) -> Codes:
    codes = details(drive).cell_codes
    return np.broadcast_to(np.int32(-1), len(drive)) if codes is None else codes


def handed_over(codes: Codes) -> Mask:
    """Between reading k and k + 1, the cell changes. The first to be named is no change."""
    return np.asarray((codes[1:] != codes[:-1]) & (codes[:-1] >= 0))


def cell_labels(drive: Drive, readings: Ints | slice) -> NDArray[np.object_]:
    return np.array([*details(drive).cell_names, None], dtype=object)[cell_codes(drive)[readings]]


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
    cut, own = slice(first, stop), details(drive)
    return replace(
        drive,
        time_s=drive.time_s[cut],
        level_db=drive.level_db[cut],
        distance_m=drive.distance_m[cut],
        lat=drive.lat[cut],
        lon=drive.lon[cut],
        speed_mps=drive.speed_mps[cut],
        _details=replace(
            own,
            scan=None,
            cell_codes=None if own.cell_codes is None else own.cell_codes[cut],
            second_db=None if own.second_db is None else own.second_db[cut],
            walked=own.walked and own.walked[cut],
            events=tuple(
                replace(event, index=event.index - first)
                for event in own.events
                if first <= event.index < stop
            ),
        ),
    )
