"""Goes over a drive's readings, segment by segment, for the sums that `channel` is estimated from.

A segment is a short length of road. Unlike windows, segments do not overlap and need no least
number of readings. The readings are taken as they came: averaging or detrending would distort K.
"""

import math
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.fading.channel import FEWEST_READINGS
from tetrafade.analysis.fading.tally import ChannelTally, Segments
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, section
from tetrafade.drive.sites import ranges_m
from tetrafade.stats.arrays.pieces import READINGS
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counter import Signal
from tetrafade.stats.fading import distribution, fast_fading
from tetrafade.stats.fading.doppler import NO_CHANGES, changes
from tetrafade.stats.fading.thinned import Thinned, believed_db, limits_db, neighbourhood
from tetrafade.stats.fading.variogram import fit_variogram, may_be_slow, pair_sums
from tetrafade.stats.instrument.meter import Meter, thin_out
from tetrafade.stats.instrument.spacing import BLIND_WAVELENGTHS, Spacing

_SEGMENT_WAVELENGTHS = 40.0  # over which Lee (1985) takes the local mean to be steady
_FEWEST_IN_SEGMENT = 8  # on average, as for a window; where readings are sparse, it is longer
_INDEPENDENT_WAVELENGTHS = 0.5  # readings this far apart fade independently, in Clarke's model
_LEAST_PER_WAVELENGTH = 3.0  # sparser readings could not be part of a resolved route
_SHAPE_CLEAR_DB = 17.0  # above any floor, which then cuts off only 2 % of Rayleigh fading

# These bound the time and memory that a long route takes, by sampling it. They bias nothing.
_MOST_BLOCKS = 64  # of segments, for the bootstrap
_PIECE_WAVELENGTHS = 4000
_MANY_PIECES = 8  # beyond this, readings are thinned twice as much
_LONG_WAVELENGTHS = 100_000  # and beyond this, far pairs are sampled
_VERY_LONG_WAVELENGTHS = 2_000_000  # and segments are twice as long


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
    """Cuts a drive into pieces that fit the cache, but are long beside the reach of a pair."""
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


def _counted(piece: Piece) -> Spans:
    """The stretches, less any that only run on through a terminal's slots; or all, if all do."""
    spans, flaws = piece.stretches, piece.drive.flaws
    if flaws is None:
        return spans
    ends = np.zeros(len(flaws), dtype=bool)
    ends[spans.stop - 1] = True
    counted = Spans.runs(spans.mask(len(flaws)) & (flaws == 0), ends[:-1])
    return counted if counted.sizes.sum() > spans.sizes.sum() / 10 else spans


def tally_channel(
    piece: Piece, meter: Meter, blur_s: float, settings: Settings
) -> tuple[ChannelTally, Spacing, Ints]:
    """Gives a piece's tally, its spacing, and each segment's first reading in the whole drive."""
    raw, wavelength_m = piece.raw, settings.wavelength_m
    spacing = Spacing.of(raw.distance_m, piece.clock_s, _counted(piece), wavelength_m, blur_s)
    thin, spans = _thin_and_cut(piece, meter, wavelength_m)
    segments, first = _segments(piece, thin, spans, meter, settings)

    # In slow fading, a reading's neighbours must be further off if they are not to share it.
    variogram = fit_variogram(segments.pairs) if may_be_slow(segments.pairs) else None
    scale = neighbourhood(variogram.slow_spread if variogram else None)
    around = cache(partial(thin.around, thin.power, scale))

    fast, in_blocks = np.zeros((0, 3, len(fast_fading.LEVELS_DB))), np.zeros(0)
    if len(spans) and spacing.per_wavelength() >= _LEAST_PER_WAVELENGTH:
        block = np.arange(len(spans)) // math.ceil(len(spans) / math.ceil(_MOST_BLOCKS / piece.of))
        fast = _count_fast(raw, thin, np.repeat(block, spans.sizes), around(), meter, wavelength_m)
        in_blocks = np.bincount(block).astype(np.float64)

    # Some pieces stand for the rest in the shape of the fading, and in how fast it moves.
    about_db, moves = np.empty(0), NO_CHANGES
    every = math.ceil(piece.of / _MANY_PIECES)
    if piece.number % every == 0:
        sampled = max(piece.of // every, piece.share_of // 2)
        moves = changes(raw, piece.clock_s, thin, around(), meter, wavelength_m, sampled, every)
        deep = thin.mean_power > to_power(np.array(limits_db(meter)[0] + _SHAPE_CLEAR_DB))
        about_db = (thin.level_db - thin.around(thin.level_db, scale))[deep]
    shape = distribution.histogram(about_db[~np.isnan(about_db)])
    return ChannelTally(segments, moves, shape, fast, in_blocks), spacing, first + piece.first


def _thin_and_cut(piece: Piece, meter: Meter, wavelength_m: float) -> tuple[Thinned, Spans]:
    """The readings that are worth pairing, and the segments among them."""
    raw, stretches = piece.raw, piece.stretches
    if stretches.sizes.sum() < FEWEST_READINGS:  # too few to tell anything, or to load SciPy for
        stretches = stretches[:0]
    scale_m = wavelength_m * (2 if piece.of > _MANY_PIECES else 1)
    kept = thin_out(raw.level_db, piece.clock_s, raw.distance_m, stretches, scale_m, meter.hold_s)
    thin = Thinned.of(raw.level_db, kept, raw.distance_m[kept] / wavelength_m, stretches, meter)
    length = _SEGMENT_WAVELENGTHS * (2 if piece.route_wavelengths > _VERY_LONG_WAVELENGTHS else 1)
    apart = stretches.extent(raw.distance_m).sum() / wavelength_m / max(len(kept), 1)
    return thin, thin.stretches.cut_along(thin.place, max(length, _FEWEST_IN_SEGMENT * apart))


def _segments(
    piece: Piece, thin: Thinned, spans: Spans, meter: Meter, settings: Settings
) -> tuple[Segments, Ints]:
    """The table of segments, and the first reading of each."""
    end = thin.stretches.stop[np.searchsorted(thin.stretches.stop, spans.first, "right")]
    sparing, long = piece.of > _MANY_PIECES, piece.route_wavelengths > _LONG_WAVELENGTHS
    pairs = pair_sums(thin, spans, end, meter.step_db, sparing=sparing, long=long)
    # A segment's road runs on to the next segment's first reading.
    road = Spans(thin.index[spans.first], thin.index[np.minimum(spans.stop, end - 1)] + 1)
    span_m = road.extent(piece.raw.distance_m)
    independent = span_m / settings.wavelength_m / _INDEPENDENT_WAVELENGTHS
    clear = spans.reduce(np.add, thin.clear) / spans.sizes
    mean_db = 10 * np.log10(spans.reduce(np.add, thin.power) / spans.sizes)
    low_db, high_db = limits_db(meter)
    segments = Segments(
        span_m=span_m,
        span_s=road.extent(piece.drive.time_s),
        range_m=ranges_m(piece.drive, thin.index[spans.middle], settings.sites)[0],
        readings=clear * np.minimum(spans.sizes, independent),
        clear=clear,
        floor_db=low_db - mean_db,
        ceiling_db=high_db - mean_db,
        hidden_db=meter.hidden_db - mean_db,
        pairs=pairs.astype(np.float32),
    )
    return segments, road.first


def _count_fast(
    raw: Signal, thin: Thinned, block: Ints, around: Floats, meter: Meter, wavelength_m: float
) -> Floats:
    """Counts about the mean power `around` each thinned reading, for each `block` of them."""
    mean_db = 10 * np.log10(np.maximum(around, 1e-300))
    unknown = np.isnan(mean_db)
    row = np.where(thin.clear & ~(unknown | np.append(unknown[1:], True)), block, -1)
    row[thin.stretches.stop[thin.stretches.sizes > 0] - 1] = -1
    signal = Signal(believed_db(raw.level_db, meter), raw.time_s, raw.distance_m)
    rows, longest_m = int(block[-1]) + 1, BLIND_WAVELENGTHS * wavelength_m
    tables = fast_fading.count_about_mean(signal, thin.index, mean_db, row, rows, longest_m)
    return fast_fading.without_steps(tables, meter.step_db)
