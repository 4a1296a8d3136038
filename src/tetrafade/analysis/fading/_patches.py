"""Goes over a drive's readings for what tells the kind of channel, whatever its windows."""

import math
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.fading.channel import FEWEST_READINGS
from tetrafade.analysis.fading.tally import ChannelTally, Patches
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, section
from tetrafade.drive.sites import ranges_m
from tetrafade.stats.arrays.pieces import READINGS
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counter import Signal
from tetrafade.stats.fading import fast_fading, fit
from tetrafade.stats.fading.doppler import NO_CHANGES, changes
from tetrafade.stats.fading.pairs import fit_variogram, may_be_slow, pair_sums
from tetrafade.stats.fading.thinned import Thinned, believed_db, limits_db, neighbourhood
from tetrafade.stats.instrument.hold import is_fresh
from tetrafade.stats.instrument.meter import Meter, thin_out
from tetrafade.stats.instrument.spacing import BLIND_WAVELENGTHS, Spacing

_PATCH_WAVELENGTHS = 40.0
_FEWEST_IN_PATCH = 8  # on average; where readings are sparse, patches are longer
_INDEPENDENT_WAVELENGTHS = 0.5  # readings this far apart fade independently, in Clarke's model
_MOST_ROWS = 64
_PIECE_WAVELENGTHS = 4000
_MANY_PIECES = 8  # with so much data, a sample of it tells the channel as well
_LONG_WAVELENGTHS = 100_000
_VERY_LONG_WAVELENGTHS = 2_000_000  # such a route has patches of twice the length, to spare memory
_LEAST_PER_WAVELENGTH = 3.0  # sparser readings could not be part of a resolved route
_SHAPE_CLEAR_DB = 17.0  # a shape is told by its deep fades, so they must all be above any floor


@dataclass(frozen=True, eq=False, repr=False)
class Piece:
    """Some of a drive's readings, and what else is needed to tally their channel."""

    drive: Drive
    raw: Signal
    clock_s: Floats
    stretches: Spans
    first: int  # in the whole drive
    number: int
    of: int  # how many pieces the route has
    share_of: int  # and how many drives, each of which is sampled
    route_wavelengths: float


def divide(
    drive: Drive, raw: Signal, clock_s: Floats, stretches: Spans, wavelength_m: float, share_of: int
) -> list[Piece]:
    """No pair is taken across a piece's end, so each is long beside the reach of a pair."""
    wavelengths = stretches.extent(raw.distance_m).sum() / wavelength_m
    count = max(int(min(len(drive) / READINGS, wavelengths / _PIECE_WAVELENGTHS)), 1)
    if count * share_of > 4 * _MANY_PIECES and wavelengths / count < 4 * _PIECE_WAVELENGTHS:
        count = math.ceil(count / 2)  # such short pieces would spend their time in setting up
    found: list[Piece] = []
    for first, stop in pairwise(np.linspace(0, len(drive), count + 1).astype(int).tolist()):
        own = slice(first, stop)
        signal = Signal(raw.level_db[own], raw.time_s[own], raw.distance_m[own])
        piece = section(drive, first, stop), signal, clock_s[own], stretches.within(first, stop)
        found.append(
            Piece(*piece, first, len(found), count * share_of, share_of, wavelengths * share_of)
        )
    return found


def tally_channel(
    piece: Piece, meter: Meter, blur_s: float, settings: Settings
) -> tuple[ChannelTally, Spacing, Ints]:
    """Also gives its spacing, and each patch's first reading in the whole drive.

    All of it is of the readings as they came: averaging and detrending would distort it.
    """
    drive, raw, stretches, wavelength_m = (
        piece.drive,
        piece.raw,
        piece.stretches,
        settings.wavelength_m,
    )
    spacing = Spacing.of(raw.distance_m, piece.clock_s, stretches, wavelength_m, blur_s)
    if stretches.sizes.sum() < FEWEST_READINGS:  # too few to tell anything, or to load SciPy for
        stretches = stretches[:0]
    sparing = piece.of > _MANY_PIECES
    kept = thin_out(
        raw.level_db,
        piece.clock_s,
        raw.distance_m,
        stretches,
        wavelength_m * (1 + sparing),
        meter.hold_s,
    )
    thin = Thinned.of(raw.level_db, kept, raw.distance_m[kept] / wavelength_m, stretches, meter)
    length = _PATCH_WAVELENGTHS * (1 + (piece.route_wavelengths > _VERY_LONG_WAVELENGTHS))
    apart = stretches.extent(raw.distance_m).sum() / wavelength_m / max(len(kept), 1)
    spans = thin.stretches.cut_along(thin.place, max(length, _FEWEST_IN_PATCH * apart))
    end = thin.stretches.stop[np.searchsorted(thin.stretches.stop, spans.first, "right")]
    long = piece.route_wavelengths > _LONG_WAVELENGTHS
    pairs = pair_sums(thin, spans, end, meter.step_db, sparing=sparing, long=long)

    variogram = fit_variogram(pairs) if may_be_slow(pairs) else None
    scale = neighbourhood(variogram.slow_spread if variogram else None)
    used = thin.clear
    fast = np.zeros((0, 3, len(fast_fading.LEVELS_DB)))
    rows = np.arange(len(spans)) // max(math.ceil(len(spans) / math.ceil(_MOST_ROWS / piece.of)), 1)
    around = cache(partial(thin.around, thin.power, scale))
    if len(spans) and spacing.per_wavelength() >= _LEAST_PER_WAVELENGTH:
        row = np.where(used, np.repeat(rows, spans.sizes), -1)
        fast = _count_fast(raw, thin, row, int(rows[-1]) + 1, around(), meter, wavelength_m)

    # A patch's road runs on to the next patch's first reading.
    road = Spans(kept[spans.first], kept[np.minimum(spans.stop, end - 1)] + 1)
    mean_db = 10 * np.log10(spans.reduce(np.add, thin.power) / spans.sizes)
    low_db, high_db = limits_db(meter)
    span_m, clear = road.extent(raw.distance_m), spans.reduce(np.add, used) / spans.sizes
    patches = Patches(
        span_m=span_m,
        span_s=road.extent(drive.time_s),
        range_m=ranges_m(drive, kept[spans.middle], settings.sites)[0],
        readings=clear * np.minimum(spans.sizes, span_m / wavelength_m / _INDEPENDENT_WAVELENGTHS),
        clear=clear,
        floor_db=low_db - mean_db,
        ceiling_db=high_db - mean_db,
        pairs=pairs.astype(np.float32),
    )
    about_db, moves = np.empty(0), NO_CHANGES
    # Some pieces stand for the rest in the shape of the fading, and in how fast it moves.
    every = math.ceil(piece.of / _MANY_PIECES)
    if piece.number % every == 0:
        fresh = None
        if meter.hold_s:
            fresh = np.flatnonzero(is_fresh(raw.level_db, piece.clock_s, meter.hold_s))
        sampled = max(piece.of // every, piece.share_of // 2)
        moves = changes(raw, fresh, thin, around(), meter, wavelength_m, sampled, every)
        deep = thin.mean_power > to_power(np.array(low_db + _SHAPE_CLEAR_DB))
        about_db = (thin.level_db - thin.around(thin.level_db, scale))[deep]
    tally = ChannelTally(
        patches,
        moves,
        fit.histogram(about_db[~np.isnan(about_db)]),
        fast,
        np.bincount(rows, minlength=len(fast))[: len(fast)].astype(np.float64),
    )
    return tally, spacing, road.first + piece.first


def _count_fast(
    raw: Signal,
    thin: Thinned,
    row: Ints,
    rows: int,
    around: Floats,
    meter: Meter,
    wavelength_m: float,
) -> Floats:
    mean_db = 10 * np.log10(np.maximum(around, 1e-300))
    unknown = np.isnan(mean_db)
    row[unknown | np.append(unknown[1:], True)] = -1
    row[thin.stretches.stop[thin.stretches.sizes > 0] - 1] = -1
    signal = Signal(believed_db(raw.level_db, meter), raw.time_s, raw.distance_m)
    longest_m = BLIND_WAVELENGTHS * wavelength_m
    tables = fast_fading.count_about_mean(signal, thin.index, mean_db, row, rows, longest_m)
    return fast_fading.without_steps(tables, meter.step_db)
