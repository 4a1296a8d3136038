"""Finds the mean level of each length of road."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tetrafade._native import coverage_sums
from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.coverage._cutting import cut_into_lengths
from tetrafade.analysis.coverage._short_means import short_levels, short_means
from tetrafade.analysis.coverage.floors import WALK_MEAN_M, floor_places, walk_runs
from tetrafade.analysis.coverage.tally import LocalMeans, Spots
from tetrafade.analysis.instrument.observed import Observed
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import bridged_places
from tetrafade.drive.drive import Drive, cell_codes, is_timed, route_starts
from tetrafade.drive.sites import ranges_m
from tetrafade.stats.arrays.pieces import slices
from tetrafade.stats.arrays.power import readings_power, to_power
from tetrafade.stats.arrays.records import same
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.instrument.db_mean import shortfall_db
from tetrafade.stats.instrument.meter import USUAL_AVERAGING_S, Averaging, Meter
from tetrafade.stats.spatial.coverage import Owned
from tetrafade.stats.spatial.local_mean import LengthSums, Scale, local_means
from tetrafade.stats.spatial.local_median import local_medians_db, rice_median_db
from tetrafade.stats.spatial.shadowing import LOCAL_WAVELENGTHS, ShortMeans

_UNCLIPPED = 0.7  # with this share of its readings on the scale, a length has a true median
_TERMINAL_S = 1.0  # a shorter mean is some other meter's
_LEAST_OF_NOISE = 0.1
# The chance of a mean in dB, by the kind that fits better: on simulated meters that is right in
# three drives of four.
_DB_CHANCE = {"db": 0.75, "power": 0.25, None: 0.5}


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
    return min(length_m, WALK_MEAN_M) if drive.walked else length_m


def measure_lengths(
    seen: Observed, along_m: Floats, owned_m: Owned, owned_s: Owned, settings: Settings
) -> Lengths:
    """Finds the local means of a whole drive. Each reading owns some road, and some time."""
    drive, stretches, meter = seen.drive, seen.stretches, seen.meter
    short, groups = cut_into_lengths(seen, along_m, owned_m, local_mean_m(drive, settings))
    spans = Spans(short.first[groups.first], short.stop[groups.stop - 1])
    as_read_db = drive.level_db
    if drive.unmeasured is not None:
        as_read_db = np.where(drive.unmeasured, np.nan, as_read_db)
    sums = _sums(drive, as_read_db, along_m, short, meter, settings)
    levels = short_levels(sums, meter)
    if seen.restoration:  # its levels may lie beyond the meter's scale
        unbounded = replace(meter, floor_db=-math.inf, ceiling_db=math.inf)
        sums = _sums(drive, seen.road_db, along_m, short, unbounded, settings)
    long_sums = LengthSums(*(groups.reduce(np.add, each) for each in sums.by_name().values()))
    del sums  # the largest of these tables

    at_m = (along_m[short.first] + along_m[short.stop - 1]) / 2
    lat, lon = _short_places(drive, short, at_m)
    tested_m = groups.reduce(np.add, owned_m.sums(short))
    heard = (long_sums.all_readings > 1e-9) & (tested_m > 0)
    scale = Scale(meter.floor_db + meter.step_db / 2, meter.ceiling_db - meter.step_db / 2)
    mean_db, error_db = np.full(len(spans), np.nan), np.zeros(len(spans))
    moving_s = owned_s.sums(spans)
    if seen.restoration:
        mean_db[heard] = 10 * np.log10(long_sums.power[heard] / long_sums.readings[heard])
        error_db[heard] = seen.restoration.error_db(moving_s[heard])
    else:
        mean_db[heard], error_db[heard] = local_means(long_sums[heard], scale)
    to_median_db: Floats | float = 0.0
    if settings.statistic == "median":
        to_median_db = rice_median_db(settings.assume_k)  # a meter that averages hides the fading
        if not meter.averaging.possible_s:
            clear = heard & (long_sums.readings > _UNCLIPPED * long_sums.all_readings)
            known = as_read_db, owned_m[:], spans, mean_db
            to_median_db = local_medians_db(*known, error_db == 0, clear) - mean_db
    mean_db = _less_noise_db(mean_db, meter.noise_db) + to_median_db + settings.offset_db
    lift_db, doubt_db, likely_db = _if_in_db(meter.averaging, ratio(tested_m, moving_s), settings)
    mean_db += lift_db
    unserved_m = groups.reduce(np.add, owned_m.sums_where(short, stretches.unserved))
    kept = heard | (unserved_m > 0)
    range_m, site = ranges_m(drive, spans.middle, settings.sites)
    range_m[cell_codes(drive)[spans.first] != cell_codes(drive)[spans.stop - 1]] = np.nan
    start_m, end_m = _ends_m(spans, along_m, stretches.gaps)
    means = LocalMeans(
        same(drive.name, len(spans)),
        same(local_mean_m(drive, settings), len(spans)),
        *(start_m, end_m, tested_m, unserved_m, mean_db, error_db, long_sums.all_readings),
        same(max(scale.floor_db, meter.noise_db - 3) + settings.offset_db, len(spans)),
        same(scale.ceiling_db + settings.offset_db, len(spans)),
        same(meter.hidden_db + settings.offset_db, len(spans)),
        *(*_places((start_m + end_m) / 2, at_m, lat, lon, groups), range_m),
        site=site,
        run=walk_runs(drive)[spans.first],
        bridged=stretches.unplaced[spans.middle],
        doubt_db=doubt_db,
        likely_db=likely_db,
        moving_s=moving_s,
        blur_s2=same(_blur_s2(meter.averaging), len(spans)),
    )

    # Only tiles and floors need every spot. Otherwise one for each mean shows where the road went.
    rows = groups.middle[kept]
    if settings.require is not None or drive.walked is not None:
        rows = np.flatnonzero(np.repeat(kept, groups.sizes) & (owned_m.sums(short) > 0))
    group, middle = np.searchsorted(groups.stop, rows, "right"), short[rows].middle
    spots = Spots(
        same(drive.name, len(rows)),
        *(at_m[rows], lat[rows], lon[rows], mean_db[group], error_db[group]),
        *floor_places(drive, middle),
        doubt_db=doubt_db[group] if doubt_db.any() else same(0.0, len(rows)),
    )
    del lat, lon, long_sums

    sites = np.repeat(site.astype(np.int32), groups.sizes)
    usable, shadows = short_means(drive, short, at_m, levels, meter, sites)
    if not kept.all():
        means, spans = means[kept], spans[kept]
    return Lengths(means, spans, spots, middle, shadows, usable)


def _blur_s2(averaging: Averaging) -> float:
    """Smooth shadowing can make a terminal's usual mean look shorter than it is, and then only
    part of it is undone. A mean over T has the variance T²/12, and variances add."""
    if averaging.basis not in ("found", "assumed") or averaging.time_s < _TERMINAL_S:
        return 0.0
    return max(USUAL_AVERAGING_S**2 - averaging.time_s**2, 0) / 12


def _if_in_db(
    averaging: Averaging, speed_mps: Floats, settings: Settings
) -> tuple[Floats, Floats, Floats]:
    """What a mean in dB loses: what is to be added, what may have to be, and its expectation."""
    none = same(0.0, len(speed_mps))
    if averaging.mean == "power" or not averaging.possible_s:
        return none, none, none
    pace = speed_mps / settings.wavelength_m
    lost_db = shortfall_db(averaging.possible_s, pace, settings.assume_k)
    if averaging.basis == "unknown":  # the readings may as well be single ones of a steady channel
        return none, lost_db, none
    if averaging.mean == "db":
        return lost_db, none, none
    return none, lost_db, _DB_CHANCE[averaging.looks] * lost_db


def _less_noise_db(mean_db: Floats, noise_db: float) -> Floats:
    if not np.isfinite(noise_db):
        return mean_db
    over_noise: Floats = np.maximum(to_power(mean_db - noise_db) - 1, _LEAST_OF_NOISE)
    return np.asarray(noise_db + 10 * np.log10(over_noise))


def _sums(
    drive: Drive, level_db: Floats, along_m: Floats, spans: Spans, meter: Meter, settings: Settings
) -> LengthSums:
    """A reading is wholly new half a wavelength on from the last, and once the meter refreshes."""
    sums = np.zeros((5, len(spans)))
    how = (
        meter.floor_db,
        meter.ceiling_db,
        settings.wavelength_m / 2,
        meter.hold_s * is_timed(drive),
    )
    if route_starts(drive):  # a route's first reading is new, though no road leads to it
        along_m = along_m + walk_runs(drive) * settings.wavelength_m
    for piece in slices(0, len(drive)):
        lead = min(piece.start, 1)  # the reading before gives the first step
        x, d, t = (
            np.ascontiguousarray(each[piece.start - lead : piece.stop])
            for each in (level_db, along_m, drive.time_s)
        )
        own, row = (
            spans.within(piece.start, piece.stop),
            np.searchsorted(spans.stop, piece.start, "right"),
        )
        ends = own.first + lead, own.stop + lead
        sums[:, row : row + len(own)] += coverage_sums.level_sums(
            x, readings_power(x), d, t, *ends, *how
        )
    return LengthSums(*sums)


def _short_places(drive: Drive, short: Spans, at_m: Floats) -> tuple[Floats, Floats]:
    """The position of each short length, bridged within its own route where it has no fix."""
    lat, lon = drive.lat[short.middle], drive.lon[short.middle]
    edges = [0, *np.searchsorted(short.first, route_starts(drive)).tolist(), len(short)]
    for own in (slice(*ends) for ends in pairwise(edges)):
        lat[own], lon[own] = bridged_places(at_m[own], lat[own], lon[own])
    return lat, lon


def _places(
    middle_m: Floats, at_m: Floats, lat: Floats, lon: Floats, groups: Spans
) -> tuple[Floats, Floats]:
    """The position of each mean's middle, from those of the short lengths that make it up."""
    within_m = middle_m.clip(at_m[groups.first], at_m[groups.stop - 1])
    if (
        tied := np.diff(at_m, prepend=-np.inf) == 0
    ).any():  # as where one route ends and another begins
        apart_m = np.cumsum(tied) * 1e-6
        within_m, at_m = within_m + apart_m[groups.first], at_m + apart_m
    east = np.interp(within_m, at_m, np.unwrap(lon, period=360) if np.ptp(lon) > 180 else lon)
    return np.interp(within_m, at_m, lat), east - 360 * np.rint(east / 360)


def _ends_m(spans: Spans, along_m: Floats, gaps: Mask) -> tuple[Floats, Floats]:
    """Neighbours meet halfway between their readings, unless a gap parts them."""
    start_m, end_m = along_m[spans.first], along_m[spans.stop - 1]
    half_m = (start_m[1:] - end_m[:-1]) / 2 * ~gaps[spans.first[1:] - 1]
    return start_m - np.append(0, half_m), end_m + np.append(half_m, 0)
