"""What is kept of the levels at a fixed place. Each reading counts for the time about it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.overview import deepest_and_highest
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, clock_s
from tetrafade.drive.stretches import Stretches
from tetrafade.drive.timeline import forward_time_s
from tetrafade.stats.arrays.pieces import slices
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.records import Columns, Sums
from tetrafade.stats.spatial.coverage import Owned

LEVELS_DB = np.arange(-2000, 1001) / 10
_TRACE_BUCKETS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class TimeSums(Sums):
    at_level_s: Floats  # for each of LEVELS_DB
    untested_s: float
    undated: int  # files with no date
    # These have an entry for each hour of the day.
    tested_s: Floats
    served_s: Floats
    covered_s: Floats
    power_s: Floats
    outages: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Trace(Columns):
    """The readings to draw. A NaN level breaks the line."""

    time_s: Floats  # since 1970, or since the log began if it has no date
    level_db: Floats


@dataclass(frozen=True, eq=False, repr=False)
class StillTally:
    sums: TimeSums
    trace: Trace
    starts_utc_s: dict[str, float | None]  # by file

    @classmethod
    def merge(cls, tallies: Sequence["StillTally"]) -> "StillTally":
        return cls(
            TimeSums.total([t.sums for t in tallies]),
            Trace.stack(t.trace for t in tallies),
            {name: start_s for t in tallies for name, start_s in t.starts_utc_s.items()},
        )


def tally_still(
    drive: Drive, stretches: Stretches, settings: Settings, share_of: int
) -> StillTally | None:
    """None for a drive that moved. One of `share_of` pieces keeps a shorter trace."""
    if not drive.standing:
        return None
    time_s, gaps = forward_time_s(clock_s(drive)), stretches.gaps
    owned, start_s = Owned(time_s, gaps), drive.start_utc_s or 0.0
    covered = drive.level_db >= settings.thresholds_dbm[0] - settings.offset_db
    falls = ~covered & np.append(True, covered[:-1] | gaps)
    at_level_s, hourly = np.zeros(len(LEVELS_DB)), np.zeros((5, 24))
    for own in slices(0, len(drive)):
        each_s, level_db = owned[own], drive.level_db[own] + settings.offset_db
        served = ~np.isnan(level_db)
        hour = ((start_s + time_s[own]) // 3600 % 24).astype(np.int64)
        power_s = np.where(served, to_power(level_db) * each_s, 0)
        columns = each_s, each_s * served, each_s * covered[own], power_s, falls[own]
        hourly += [np.bincount(hour, column, 24) for column in columns]
        row = np.rint(np.interp(level_db[served], LEVELS_DB, np.arange(len(LEVELS_DB))))
        at_level_s += np.bincount(row.astype(np.int64), each_s[served], len(LEVELS_DB))
    untested_s = float(np.diff(time_s)[gaps].sum())

    buckets = max(_TRACE_BUCKETS // share_of, 20)
    kept = deepest_and_highest(drive.level_db, time_s - time_s[0], ~stretches.unserved, buckets)
    piece = np.cumsum(np.append(False, gaps) | stretches.unserved)[kept]
    ends = np.append(np.flatnonzero(np.diff(piece)) + 1, len(kept))[: len(kept)]
    trace = Trace(
        np.insert(start_s + time_s[kept], ends, start_s + time_s[kept[ends - 1]]),
        np.insert(drive.level_db[kept] + settings.offset_db, ends, np.nan),
    )
    sums = TimeSums(at_level_s, untested_s, drive.start_utc_s is None, *hourly)
    return StillTally(sums, trace, {drive.name: drive.start_utc_s})
