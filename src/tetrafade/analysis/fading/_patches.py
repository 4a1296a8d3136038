"""Goes over a drive's readings for what tells the kind of channel, whatever its windows."""

import math

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.fading.tally import ChannelTally, Patches
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, clock_s
from tetrafade.drive.sites import ranges_m
from tetrafade.stats import fast_fading, fit
from tetrafade.stats.counting import Signal
from tetrafade.stats.doppler import changes
from tetrafade.stats.hold import is_fresh
from tetrafade.stats.meter import Meter
from tetrafade.stats.pairs import fit_plateau, pair_sums
from tetrafade.stats.power import to_power
from tetrafade.stats.spacing import BLIND_WAVELENGTHS, Spacing
from tetrafade.stats.spans import Spans
from tetrafade.stats.thinned import Thinned, believed_db, limits_db, neighbourhood

_PATCH_WAVELENGTHS = 40.0
_MOST_ROWS = 64
_LEAST_PER_WAVELENGTH = 3.0  # sparser readings could not be part of a resolved route
_SHAPE_CLEAR_DB = 17.0  # a shape is told by its deep fades, so they must all be above any floor


def tally_channel(
    drive: Drive,
    raw: Signal,
    stretches: Spans,
    windows: Spans,
    meter: Meter,
    kept: Ints,
    spacing: Spacing,
    settings: Settings,
) -> tuple[ChannelTally, Ints]:
    """Also gives each window's patch. `kept` indexes the fresh, well-spaced readings.

    All of it is of the readings as they came: averaging and detrending would distort it.
    """
    wavelength_m = settings.wavelength_m
    thin = Thinned.of(raw.level_db, kept, raw.distance_m[kept] / wavelength_m, stretches, meter)
    stretch = np.repeat(np.arange(len(thin.stretches)), thin.stretches.sizes)
    length = max(_PATCH_WAVELENGTHS, settings.window / 2)
    spans = Spans.runs(
        np.ones(len(kept), dtype=bool),
        (np.diff(np.floor(thin.place / length)) != 0) | (np.diff(stretch) != 0),
    )
    end = thin.stretches.stop[stretch[spans.first]]
    pairs = pair_sums(thin, spans, end, meter.step_db)

    plateau = fit_plateau(pairs)
    scale = neighbourhood(plateau.delayed_spread if plateau else None)
    around_db = thin.around(thin.level_db, scale)
    used = thin.clear
    fast = np.zeros((0, 3, len(fast_fading.LEVELS_DB)))
    rows = np.arange(len(spans)) // max(math.ceil(len(spans) / _MOST_ROWS), 1)
    if len(spans) and spacing.per_wavelength() >= _LEAST_PER_WAVELENGTH:
        row = np.where(used, np.repeat(rows, spans.sizes), -1)
        fast = _count_fast(raw, thin, row, int(rows[-1]) + 1, scale, meter, wavelength_m)
    fresh = None
    if meter.hold_s:
        fresh = np.flatnonzero(is_fresh(raw.level_db, clock_s(drive), meter.hold_s))

    # A patch's road runs on to the next patch's first reading.
    road = Spans(kept[spans.first], kept[np.minimum(spans.stop, end - 1)] + 1)
    mean_db = 10 * np.log10(spans.reduce(np.add, thin.power) / spans.sizes)
    low_db, high_db = limits_db(meter)
    patches = Patches(
        span_m=road.extent(raw.distance_m),
        span_s=road.extent(drive.time_s),
        range_m=ranges_m(drive, kept[spans.middle], settings.sites)[0],
        clear=spans.reduce(np.add, used.astype(np.float64)) / spans.sizes,
        floor_db=low_db - mean_db,
        ceiling_db=high_db - mean_db,
        pairs=pairs.astype(np.float32),
    )
    deep = used & (thin.mean_power > to_power(np.array(low_db + _SHAPE_CLEAR_DB)))
    tally = ChannelTally(
        patches,
        changes(raw.level_db, raw.distance_m, fresh, thin, meter, wavelength_m),
        fit.histogram(thin.level_db - around_db, deep & ~np.isnan(around_db)),
        fast,
        np.bincount(rows, minlength=len(fast))[: len(fast)].astype(np.float64),
    )
    return tally, np.maximum(np.searchsorted(road.first, windows.middle, side="right") - 1, 0)


def _count_fast(
    raw: Signal,
    thin: Thinned,
    row: Ints,
    rows: int,
    scale: float,
    meter: Meter,
    wavelength_m: float,
) -> Floats:
    mean_db = 10 * np.log10(np.maximum(thin.around(thin.power, scale), 1e-300))
    unknown = np.isnan(mean_db)
    row[unknown | np.append(unknown[1:], True)] = -1
    row[thin.stretches.stop[thin.stretches.sizes > 0] - 1] = -1
    signal = Signal(believed_db(raw.level_db, meter), raw.time_s, raw.distance_m)
    longest_m = BLIND_WAVELENGTHS * wavelength_m
    tables = fast_fading.count_about_mean(signal, thin.index, mean_db, row, rows, longest_m)
    return fast_fading.without_steps(tables, meter.step_db)
