"""Cuts a drive into lengths of road, and finds the mean level of each."""

from dataclasses import dataclass

import numpy as np

from tetrafade import _passes
from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.analysis.coverage.floors import WALK_MEAN_M, between_walls, floor_places, walk_runs
from tetrafade.analysis.coverage.tally import LocalMeans, Spots
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import bridged_places
from tetrafade.drive.drive import Drive, cell_codes, details, is_timed
from tetrafade.drive.sites import ranges_m
from tetrafade.drive.stretches import Stretches
from tetrafade.stats.counts import ratio
from tetrafade.stats.coverage import Owned
from tetrafade.stats.local_mean import LengthSums, Scale, local_means
from tetrafade.stats.meter import Meter
from tetrafade.stats.pieces import slices
from tetrafade.stats.power import readings_power, to_power
from tetrafade.stats.shadowing import LOCAL_WAVELENGTHS, ShortMeans
from tetrafade.stats.spans import Spans
from tetrafade.stats.windows import first_at

_SPOTS_A_MEAN = 8
_BRIEF_S = 0.5  # a slow log would miss a shorter loss of service, so it makes no row of its own
_UNBROKEN_M = 100.0  # shadowing is compared across any shorter interruption
_MOST_CLIPPED = 0.3
_FEWEST_READINGS = 0.2  # independent ones, in a short length that is to show shadowing
_LEAST_OF_NOISE = 0.1
_AROUND_M = 150.0
_STEP_DB, _STEP_SIGMAS = 10.0, 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Lengths:
    """Three tables, each beside the readings that its rows stand for."""

    means: LocalMeans
    mean_spans: Spans
    spots: Spots
    spot_middles: Ints
    short_means: ShortMeans
    short_middles: Ints


def local_mean_m(drive: Drive, settings: Settings) -> float:
    length_m = LOCAL_WAVELENGTHS * settings.wavelength_m
    return min(length_m, WALK_MEAN_M) if details(drive).walked else length_m


def measure_lengths(
    drive: Drive,
    along_m: Floats,
    owned_m: Owned,
    stretches: Stretches,
    meter: Meter,
    settings: Settings,
) -> Lengths:
    unserved = stretches.unserved
    length_m = local_mean_m(drive, settings)
    dead = _lasting(drive, unserved, owned_m, length_m)
    place, per_mean = along_m, length_m
    if details(drive).walked:
        place, per_mean = between_walls(drive, along_m, length_m), 1.0

    per_m = _SPOTS_A_MEAN / per_mean
    edges = _passes.cuts(np.ascontiguousarray(place), per_m)
    if dead.any():
        edges = np.sort(np.concatenate([edges, np.flatnonzero(np.diff(dead)) + 1]), kind="stable")
        edges = edges[np.diff(edges, prepend=0) > 0]
    short = Spans.between(edges, len(drive))
    del edges

    short_m = owned_m.sums(short)
    sums = _sums(drive, along_m, short, meter, settings)
    is_dead = dead[short.first]

    changes = np.diff(np.floor(place[short.first] * per_m / _SPOTS_A_MEAN)) != 0
    groups = Spans.between(np.flatnonzero(changes | np.diff(is_dead)) + 1, len(short))
    spans = Spans(short.first[groups.first], short.stop[groups.stop - 1])
    long_sums = LengthSums(*(groups.reduce(np.add, each) for each in sums.by_name().values()))
    tested_m = groups.reduce(np.add, short_m)
    readings = long_sums.all_readings
    heard = (readings > 1e-9) & (tested_m > 0)
    scale = Scale(meter.floor_db + meter.step_db / 2, meter.ceiling_db - meter.step_db / 2)
    mean_db, error_db = np.full(len(spans), np.nan), np.zeros(len(spans))
    mean_db[heard], error_db[heard] = local_means(long_sums[heard], scale)
    mean_db = _less_noise_db(mean_db, meter.noise_db) + settings.offset_db
    unserved_m = groups.reduce(np.add, owned_m.sums_where(short, unserved))
    kept = heard | (unserved_m > 0)

    range_m, site = ranges_m(drive, spans.middle, settings.sites)
    on_road = np.repeat(kept, groups.sizes) & (short_m > 0)
    # A slow log has a short length for every few readings, so these tables are let go early.
    levels = _short_levels(sums, meter)
    del sums, long_sums, short_m
    at_m = (along_m[short.first] + along_m[short.stop - 1]) / 2
    parted = np.repeat(site.astype(np.int32), groups.sizes)
    usable, short_means = _short_means(drive, short, at_m, levels, meter, settings, parted)
    middle = short.middle
    del short, parted
    lat, lon = bridged_places(at_m, drive.lat[middle], drive.lon[middle])
    codes = cell_codes(drive)
    range_m[codes[spans.first] != codes[spans.stop - 1]] = np.nan
    start_m, end_m = _ends_m(spans, along_m, stretches.gaps)
    means = LocalMeans(
        np.full(len(spans), drive.name, dtype=object),
        np.full(len(spans), length_m),
        *(start_m, end_m, tested_m, unserved_m, mean_db, error_db, readings),
        np.full(len(spans), max(scale.floor_db, meter.noise_db - 3) + settings.offset_db),
        np.full(len(spans), scale.ceiling_db + settings.offset_db),
        *(lat[groups.middle], lon[groups.middle], range_m),
        site=site,
        run=walk_runs(drive)[spans.first],
        bridged=np.isnan(drive.distance_m[spans.middle]),
    )
    # Only tiles and floors need every spot. Otherwise one for each mean shows where the road went.
    every = settings.require is not None or details(drive).walked is not None
    rows = np.flatnonzero(on_road) if every else groups.middle[kept]
    group, middle = np.searchsorted(groups.stop, rows, "right"), middle[rows]
    spots = Spots(
        np.broadcast_to(np.array(drive.name, dtype=object), len(middle)),
        *(at_m[rows], lat[rows], lon[rows], mean_db[group], error_db[group]),
        *floor_places(drive, middle),
    )
    return Lengths(means[kept], spans[kept], spots, middle, short_means, usable)


def _less_noise_db(mean_db: Floats, noise_db: float) -> Floats:
    if not np.isfinite(noise_db):
        return mean_db
    over_noise: Floats = np.maximum(to_power(mean_db - noise_db) - 1, _LEAST_OF_NOISE)
    return np.asarray(noise_db + 10 * np.log10(over_noise))


def _lasting(drive: Drive, unserved: Mask, owned_m: Owned, length_m: float) -> Mask:
    """The readings in spells of no service that any log would see."""
    if not unserved.any() or not is_timed(drive):
        return unserved
    runs = Spans.runs(unserved)
    lasted_s = drive.time_s[np.minimum(runs.stop, len(drive) - 1)] - drive.time_s[runs.first]
    long = owned_m.sums(runs) >= length_m
    return runs[long | (lasted_s >= _BRIEF_S)].mask(len(drive))


def _sums(
    drive: Drive, along_m: Floats, spans: Spans, meter: Meter, settings: Settings
) -> LengthSums:
    """A reading is wholly new half a wavelength on from the last, and once the meter refreshes."""
    sums = np.zeros((5, len(spans)))
    how = (
        meter.floor_db,
        meter.ceiling_db,
        settings.wavelength_m / 2,
        meter.hold_s * is_timed(drive),
    )
    for piece in slices(0, len(drive)):
        lead = min(piece.start, 1)  # the reading before gives the first step
        x, d, t = (
            np.ascontiguousarray(each[piece.start - lead : piece.stop])
            for each in (drive.level_db, along_m, drive.time_s)
        )
        own, row = (
            spans.within(piece.start, piece.stop),
            np.searchsorted(spans.stop, piece.start, "right"),
        )
        ends = own.first + lead, own.stop + lead
        sums[:, row : row + len(own)] += _passes.level_sums(x, readings_power(x), d, t, *ends, *how)
    return LengthSums(*sums)


def _ends_m(spans: Spans, along_m: Floats, gaps: Mask) -> tuple[Floats, Floats]:
    """Neighbours meet halfway between their readings, unless a gap parts them."""
    start_m, end_m = along_m[spans.first], along_m[spans.stop - 1]
    half_m = (start_m[1:] - end_m[:-1]) / 2 * ~gaps[spans.first[1:] - 1]
    return start_m - np.append(0, half_m), end_m + np.append(half_m, 0)


def _short_levels(sums: LengthSums, meter: Meter) -> list[Floats]:
    """Each length's readings, their mean in dB, and the share of them that is clipped."""
    count, total_db = sums.all_readings, sums.level_db.copy()
    for readings, end_db in ((sums.at_floor, meter.floor_db), (sums.at_ceiling, meter.ceiling_db)):
        total_db += readings * end_db if readings.any() else 0
    some = np.maximum(count, _FEWEST_READINGS)
    level_db = np.divide(total_db, some, out=total_db)
    # A noise floor flattens the level just as clipping does.
    signal = np.maximum(1 - to_power(meter.noise_db - level_db), 0)
    return [count, level_db, 1 - signal * sums.readings / some]


def _short_means(
    drive: Drive,
    spans: Spans,
    at_m: Floats,
    levels: list[Floats],
    meter: Meter,
    settings: Settings,
    site: Codes,
) -> tuple[Ints, ShortMeans]:
    """Those that can show shadowing, and the reading in the middle of each. Empties `levels`."""
    codes = cell_codes(drive)
    usable = (levels[0] > _FEWEST_READINGS) & ~np.isnan(spans.extent(drive.distance_m))
    usable &= codes[spans.first] == codes[spans.stop - 1]
    count, level_db, clipped = (levels.pop(0)[usable] for _ in range(3))
    spans, at_m = spans[usable], at_m[usable]
    clipped, stepped = _surroundings(at_m, level_db, clipped)
    kept = (clipped <= _MOST_CLIPPED) & ~stepped
    breaks = (np.diff(codes[spans.first]) != 0) | (np.diff(site[usable]) != 0)
    breaks |= (np.diff(at_m) > _UNBROKEN_M) & (spans.first[1:] != spans.stop[:-1])
    run = np.cumsum(np.append(False, breaks)[: len(spans)] | ~kept)[kept]

    spans = spans[kept]
    level_db, at_m = level_db[kept], at_m[kept]
    count, clipped = np.maximum(count[kept], 1), clipped[kept]
    over_m, blur_m = np.empty((2, len(spans)))
    for rows in slices(0, len(spans)):
        over_m[rows], blur_m[rows] = _spreads_m(drive, spans[rows], meter, settings)
    return spans.middle, ShortMeans(level_db, at_m, over_m, blur_m, count, 1 - clipped, run)


def _surroundings(at_m: Floats, level_db: Floats, clipped: Floats) -> tuple[Floats, Mask]:
    """The share that is clipped about each length, and whether the level changes there for good
    by far more than it usually does, as at a tunnel's mouth."""
    clipped_sums, sums_db = np.append(0, np.cumsum(clipped)), np.append(0, np.cumsum(level_db))
    about, change_db = np.empty(len(at_m)), np.empty(len(at_m))
    for rows in slices(0, len(at_m)):
        here = np.arange(rows.start, rows.stop)
        before, after = (first_at(at_m, at_m[rows] + side * _AROUND_M) for side in (-1, 1))
        about[rows] = _between(clipped_sums, before, after)
        apart_db = np.abs(_between(sums_db, here, after) - _between(sums_db, before, here))
        change_db[rows] = np.where(np.minimum(here - before, after - here) < 3, 0, apart_db)
    if len(at_m) < 100:
        return about, np.zeros(len(at_m), dtype=bool)
    return about, change_db > max(_STEP_DB, _STEP_SIGMAS * 1.48 * np.median(change_db))


def _spreads_m(
    drive: Drive, spans: Spans, meter: Meter, settings: Settings
) -> tuple[Floats, Floats]:
    """`over_m` and `blur_m`, as `ShortMeans` has them."""
    stated_s = settings.meter_averaging_s
    averaging_s = (details(drive).instrument.averaging_s if stated_s is None else stated_s) or 0.0
    a, b = np.maximum(spans.first - 1, 0), np.minimum(spans.stop, len(drive) - 1)
    travel_m, took_s = (each[b] - each[a] for each in (drive.distance_m, drive.time_s))
    speed_mps = np.nan_to_num(ratio(travel_m, took_s))
    widening = np.sqrt((spans.sizes + 1) / np.maximum(spans.sizes - 1, 1))
    over_m = np.hypot(spans.extent(drive.distance_m) * widening, speed_mps * averaging_s)
    blur_s = averaging_s + meter.hold_s
    return over_m, speed_mps * blur_s + over_m * (speed_mps * blur_s > over_m / 2)


def _between(sums: Floats, first: Ints, stop: Ints) -> Floats:
    """Means, from running sums."""
    return ratio(sums[stop] - sums[first], (stop - first).astype(np.float64))
