"""The mean level of each few metres of road, from which shadowing is found.

A slow log has such a length for every few readings, so these tables are kept in single precision
and filled a piece at a time.
"""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Codes, Floats, Ints, Mask, Singles
from tetrafade.drive.drive import Drive, cell_codes
from tetrafade.stats.arrays.pieces import slices
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.counting.windows import first_at
from tetrafade.stats.instrument.meter import Meter
from tetrafade.stats.spatial.local_mean import LengthSums
from tetrafade.stats.spatial.shadowing import ShortMeans

_UNBROKEN_M = 100.0  # shadowing is compared across any shorter interruption
_MOST_CLIPPED = 0.3
_FEWEST_READINGS = 0.2  # independent ones, in a short length that is to show shadowing
_AROUND_M = 150.0
_STEP_DB, _STEP_SIGMAS = 10.0, 4.0


@dataclass(frozen=True, eq=False, repr=False)
class ShortLevels(Columns):
    readings: Singles
    level_db: Singles
    clipped: Singles  # a share


def short_levels(sums: LengthSums, meter: Meter) -> ShortLevels:
    table = np.empty((3, len(sums)), np.float32)
    for rows in slices(0, len(sums)):
        own = sums[rows]
        count, total_db = own.all_readings, own.level_db.copy()
        for at_end, end_db in ((own.at_floor, meter.floor_db), (own.at_ceiling, meter.ceiling_db)):
            total_db += at_end * end_db if at_end.any() else 0
        some = np.maximum(count, _FEWEST_READINGS)
        level_db = total_db / some
        # A noise floor flattens the level just as clipping does.
        signal = np.maximum(1 - to_power(meter.noise_db - level_db), 0)
        table[:, rows] = count, level_db, 1 - signal * own.readings / some
    return ShortLevels(*table)


def short_means(
    drive: Drive,
    spans: Spans,
    at_m: Floats,
    levels: ShortLevels,
    meter: Meter,
    site: Codes,
) -> tuple[Ints, ShortMeans]:
    """Those that can show shadowing, and the reading in the middle of each."""
    codes = cell_codes(drive)
    usable = (levels.readings > _FEWEST_READINGS) & ~np.isnan(spans.extent(drive.distance_m))
    usable &= codes[spans.first] == codes[spans.stop - 1]
    clipped, stepped = _surroundings(at_m[usable], levels.level_db[usable], levels.clipped[usable])
    kept = (clipped <= _MOST_CLIPPED) & ~stepped
    breaks = (np.diff(codes[spans.first][usable]) != 0) | (np.diff(site[usable]) != 0)
    skipped = np.diff(np.flatnonzero(usable)) > 1
    breaks |= skipped & (np.diff(at_m[usable]) > _UNBROKEN_M)
    run = np.cumsum(np.append(False, breaks)[: len(kept)] | ~kept, dtype=np.int32)[kept]

    usable[usable] = kept
    middle = np.flatnonzero(usable)
    over_m, blur_m, unsure_m = np.empty((3, len(middle)), np.float32)
    for rows in slices(0, len(middle)):
        own = spans[middle[rows]]
        over_m[rows], blur_m[rows], unsure_m[rows] = _spreads_m(drive, own, meter)
        middle[rows] = own.middle
    count, gain = np.maximum(levels.readings[usable], 1), 1 - clipped[kept]
    level_db = levels.level_db[usable]
    return middle, ShortMeans(level_db, at_m[usable], over_m, blur_m, unsure_m, count, gain, run)


def _surroundings(at_m: Floats, level_db: Singles, clipped: Singles) -> tuple[Singles, Mask]:
    """The share that is clipped about each length, and whether the level changes there for good
    by far more than it usually does, as at a tunnel's mouth."""
    clipped_sums, sums_db = np.zeros((2, len(at_m) + 1))
    np.cumsum(clipped, dtype=np.float64, out=clipped_sums[1:])
    np.cumsum(level_db, dtype=np.float64, out=sums_db[1:])
    about, change_db = (np.empty_like(level_db) for _ in range(2))
    for rows in slices(0, len(at_m)):
        here = np.arange(rows.start, rows.stop)
        before, after = (first_at(at_m, at_m[rows] + side * _AROUND_M) for side in (-1, 1))
        about[rows] = _between(clipped_sums, before, after)
        apart_db = np.abs(_between(sums_db, here, after) - _between(sums_db, before, here))
        change_db[rows] = np.where(np.minimum(here - before, after - here) < 3, 0, apart_db)
    if len(at_m) < 100:
        return about, np.zeros(len(at_m), dtype=bool)
    return about, change_db > max(_STEP_DB, _STEP_SIGMAS * 1.48 * float(np.median(change_db)))


def _spreads_m(drive: Drive, spans: Spans, meter: Meter) -> tuple[Floats, Floats, Floats]:
    """`over_m`, `blur_m` and `unsure_m`, as `ShortMeans` has them."""
    averaging_s = float(np.nan_to_num(meter.averaging.time_s))
    a, b = np.maximum(spans.first - 1, 0), np.minimum(spans.stop, len(drive) - 1)
    travel_m, took_s = (each[b] - each[a] for each in (drive.distance_m, drive.time_s))
    speed_mps = np.nan_to_num(ratio(travel_m, took_s))
    widening = np.sqrt((spans.sizes + 1) / np.maximum(spans.sizes - 1, 1))
    over_m = np.hypot(spans.extent(drive.distance_m) * widening, speed_mps * averaging_s)
    blur_s = averaging_s + meter.hold_s
    blur_m = speed_mps * blur_s + over_m * (speed_mps * blur_s > over_m / 2)
    return over_m, blur_m, speed_mps * max(meter.averaging.longest_s - averaging_s, 0)


def _between(sums: Floats, first: Ints, stop: Ints) -> Floats:
    """Means, from running sums."""
    return ratio(sums[stop] - sums[first], (stop - first).astype(np.float64))
