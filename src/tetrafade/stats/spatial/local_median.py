"""The local median, which some contracts ask for in place of the local mean power."""

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.spans import Spans

_PIECE = 2_000  # lengths are sorted so many at a time


def rice_median_db(k_factor: float) -> float:
    """The median power over the mean: 10 log10(ln 2), or -1.59 dB, under Rayleigh fading."""
    return float(10 * np.log10(special.chndtrix(0.5, 2, 2 * k_factor + 1e-12) / (2 * k_factor + 2)))


def weighted_medians(values: Floats, weights: Floats, spans: Spans) -> Floats:
    """Of each span's known values; NaN where none has any weight."""
    found = np.full(len(spans), np.nan)
    for start in range(0, len(spans), _PIECE):
        some = spans[start : start + _PIECE]
        index, span = some.index(), np.repeat(np.arange(len(some)), some.sizes)
        index = index[np.lexsort((values[index], span))]
        reached = np.append(0, np.cumsum(weights[index] * ~np.isnan(values[index])))
        ends = reached[np.append(0, np.cumsum(some.sizes))]
        middle = np.searchsorted(reached[1:], (ends[1:] + ends[:-1]) / 2).clip(max=len(index) - 1)
        found[start : start + _PIECE] = np.where(np.diff(ends) > 0, values[index[middle]], np.nan)
    return found


def local_medians_db(
    level_db: Floats, weights: Floats, spans: Spans, mean_db: Floats, dense: Mask, clear: Mask
) -> Floats:
    """From single readings. A `dense` length has enough for a median of its own. Any other lies as
    far under its mean as the readings of all the `clear` lengths, which the meter did not clip."""
    pooled = spans[clear]
    residual_db = level_db[pooled.index()] - np.repeat(mean_db[clear], pooled.sizes)
    offset_db = rice_median_db(0)
    if len(residual_db):
        whole = Spans.whole(len(residual_db))
        offset_db = np.fmin(weighted_medians(residual_db, weights[pooled.index()], whole)[0], 0)
    median_db = mean_db + offset_db
    median_db[dense & clear] = weighted_medians(level_db, weights, spans[dense & clear])
    return median_db
