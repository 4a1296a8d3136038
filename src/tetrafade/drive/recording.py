"""What a reader hands over: readings and fixes as the file has them, not yet aligned.

A reader decodes and converts units. Distance, repeated stamps, held or jumping positions and
the joining of two clocks are left to `align`, so that every format is treated alike.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal

import numpy as np

from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.drive.chainage import Chainage
from tetrafade.drive.scanner.band import Band
from tetrafade.drive.walks.waypoints import Floor, Walk

LevelUnit = Literal["dBm", "dB", "dBFS"]
_DAMAGE = ("damaged", "checksum", "impossible", "readable", "too many", "cut short")
EventKind = Literal["marker", "part", "gap"]


def level_unit_of(level_db: Floats) -> LevelUnit:
    """Guesses the unit of levels that name none: only dBm lie far below zero."""
    known = level_db[~np.isnan(level_db)]
    return "dBm" if not len(known) or np.median(known) < -40 else "dB"


class Clock(Enum):
    """What `time_s` counts. A time of day runs on past 86,400 s at midnight."""

    UTC = "seconds since 1970, UTC"
    LOCAL = "seconds since 1970, zone unknown"
    UTC_OF_DAY = "seconds since a midnight, UTC"
    LOCAL_OF_DAY = "seconds since a midnight, zone unknown"
    ELAPSED = "seconds since an unknown moment"


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """The serving cell of each reading: an index into `names`, or -1 where it is unknown.

    A name with several components, such as area and carrier, joins them with `/`.
    """

    codes: Codes
    names: tuple[str, ...]

    @classmethod
    def from_labels(cls, labels: Iterable[str | None]) -> "Cells":
        index: dict[str, int] = {}
        codes = [index.setdefault(label, len(index)) if label else -1 for label in labels]
        return cls(np.array(codes, dtype=np.int32), tuple(index))


def is_cell(label: str, wanted: str) -> bool:
    """Whether `wanted` names the cell with that label.

    Any run of its components names a cell: `1234` names `1234/3d2a`, and so does `3d2a`.
    """
    label, wanted = label.casefold(), wanted.casefold()
    if "/" not in wanted and label.endswith("mhz") and label.count("/") >= 3:
        label = label.split("/", 2)[2]  # a scanner's: every cell of a network shares the first two
    return f"/{wanted}/" in f"/{label}/"


@dataclass(frozen=True, eq=False, repr=False)
class Readings:
    """A file's readings, in its order. An absent column is None; an absent value is NaN.

    A NaN level means that the radio said "no service". A row that merely lacks a level is dropped
    and counted by the reader.
    """

    level_db: Floats
    time_s: Floats | None = None  # never NaN
    distance_m: Floats | None = None
    speed_mps: Floats | None = None
    lat: Floats | None = None
    lon: Floats | None = None
    east_m: Floats | None = None  # local metres, where the place on Earth is unknown
    north_m: Floats | None = None
    cells: Cells | None = None
    second_db: Floats | None = None  # the strongest cell other than the one followed
    chainage_m: Floats | None = None  # the place along a railway, which may rise or fall
    floor: Codes | None = None  # an index into the recording's `floors`
    segment: Floats | None = None  # of a converted walk: it changes wherever the way is unknown

    def at(self, rows: Ints | Mask | slice) -> "Readings":
        """Only those readings."""
        columns = vars(self)
        arrays = {name: v[rows] for name, v in columns.items() if isinstance(v, np.ndarray)}
        cells = self.cells and Cells(self.cells.codes[rows], self.cells.names)
        return Readings(**{**columns, **arrays, "cells": cells})


@dataclass(frozen=True, eq=False, repr=False)
class Fixes:
    """A file's GPS epochs, in its order. NaN `lat` and `lon` mark an epoch with no fix."""

    time_s: Floats
    lat: Floats
    lon: Floats
    speed_mps: Floats  # NaN where not reported


@dataclass(frozen=True)
class Event:
    """Something that happened just before reading `index`. A `gap` ends a stretch."""

    index: int
    kind: EventKind
    name: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Timing:
    """When a drive passed some of its places, which a report needs once the readings are gone."""

    name: str  # of the drive
    start_s: float | None  # seconds since 1970 when `time_s` is 0
    is_utc: bool  # or else the file names no zone
    distance_m: Floats
    time_s: Floats


@dataclass
class ReadLog:
    """What was read from one file, for the summary and the `input` of the JSON."""

    path: str
    format: str
    columns: dict[str, str] = field(default_factory=dict)  # role -> column and unit as taken
    skipped: Counter[str] = field(default_factory=Counter)  # "rows with no level" -> how many
    notes: list[str] = field(default_factory=list)  # choices made, as whole sentences
    warnings: list[str] = field(default_factory=list)  # what may make the result wrong
    assumed: list[str] = field(default_factory=list)  # guesses, in a few words each
    unused: list[str] = field(default_factory=list)  # a table's columns that have no role
    first_rows: tuple[Readings, Clock] | None = None  # as they were understood
    chainage: Chainage | None = None
    devices: dict[str, str] = field(default_factory=dict)  # as the file names them, by kind
    timing: Timing | None = None  # only for a report

    def took(self, role: str, column: str, how: str) -> None:
        """Records which column was taken for a role.

        `how` is the unit or form, which the column's name may already end with.
        """
        self.columns[role] = column if column.endswith(f"({how})") else f"{column} ({how})"

    def assume(self, briefly: str, note: str) -> None:
        """Records a guess: `briefly` for the summary, and `note` with how to overrule it."""
        self.assumed.append(briefly)
        self.notes.append(note)

    def warn_of_damage(self, readings: int) -> None:
        """Warns if so much was damaged that the file may have been misunderstood."""
        for reason, count in self.skipped.items():
            if count > max(0.1 * readings, 5) and any(word in reason for word in _DAMAGE):
                self.warnings.append(f"Much was skipped: {count:,} {reason}. Check the file.")

    def why(self) -> str:
        """What was skipped, in brackets, for an error message."""
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in (+self.skipped).items())
        return f" (skipped {reasons})" if reasons else ""


@dataclass(frozen=True)
class Instrument:
    """What a file says of the instrument behind all of its readings."""

    unit: LevelUnit = "dBm"  # `dB` and `dBFS` are uncalibrated
    averaging_s: float | None = None  # the meter's averaging time, where it is known
    noise_db: float | None = None  # the meter's noise floor, where it is known
    synthetic: bool = False
    has_levels: bool = True  # false for a GPS log alone


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """One file. Readings and fixes share `clock`; either may be absent."""

    read_log: ReadLog
    clock: Clock
    readings: Readings | None = None
    fixes: Fixes | None = None
    events: tuple[Event, ...] = ()
    instrument: Instrument = Instrument()
    freq_hz: float | None = None
    start_utc_s: float | None = None  # Unix time at zero of an elapsed clock, where it is known
    # A logger's clock, and how far it ran ahead of `clock`. It ties a second file from that logger.
    logger: tuple[Clock, float] | None = None
    held: bool = False  # the fixes are a table's rows, which repeat a position until the next
    aligned: bool = False  # written by `convert`: to be taken exactly as it stands
    band: Band | None = None  # a scanner's carriers; `readings` is then only their timeline
    walk: Walk | None = None  # places the readings, in place of any fixes
    # Where a table holds several routes: each by itself. `readings` then has them end to end.
    routes: tuple[tuple[str, "Recording"], ...] = ()
    floors: tuple[Floor, ...] = ()  # of a walk whose readings each have a place: x east, y north
