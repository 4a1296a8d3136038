"""Divides a route into kinds of channel, such as streets with a direct wave and those without."""

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats, Ints
from tetrafade.stats.fading.moments import RAYLEIGH_VARIANCE

_VARIANCES = RAYLEIGH_VARIANCE / 1.2 ** np.arange(-3, 24)
_CHANGE = 7.0  # the log likelihood that a change of kind must earn
# The scattered power of one channel wanders by itself, and beside a direct wave that shows.
_LEAST_CONTRAST, _LEAST_CONTRAST_OF_RICE = 1.3, 1.65
_LEAST_EVIDENCE = 6.0  # standard errors; the dividing itself accounts for about four
_WANDER = 0.045
_MOST_KINDS = 5


def scatter(variance: Floats, readings: Floats) -> float:
    """A patch's variance has a squared relative error of this over its readings."""
    known = (readings > 0) & (variance > 0)
    logs, each = np.log(variance[known]), 1 / readings[known]
    if len(logs) < 8:
        return 2.0
    # From neighbours, and by the median, so that real changes of kind do not count.
    squares = np.square(np.diff(logs)) / (each[1:] + each[:-1])
    return float(max(np.median(squares) / 0.455, 1.2))


def find_kinds(variance: Floats, readings: Floats) -> Ints:
    """Each patch's kind, numbered from the gentlest fading. One kind, unless more are plain."""
    weight = readings / scatter(variance, readings)
    # Taking shadowing out can leave a patch at nothing, which would speak too loudly.
    lowest = 0.1 * np.quantile(variance[readings > 0], 0.25) if readings.any() else 0
    shares = np.maximum(variance, max(lowest, _VARIANCES[-1]))[:, None] / _VARIANCES
    state = fading_sums.cheapest_path(weight[:, None] * (shares - np.log(shares)), _CHANGE)
    kind = np.unique(-state, return_inverse=True)[1]
    while kind.max(initial=0):
        weights = np.maximum(np.bincount(kind, weight), 1e-9)
        logs = np.log(np.maximum(np.bincount(kind, weight * variance) / weights, _VARIANCES[-1]))
        contrast = np.abs(np.diff(logs))
        evidence = contrast / np.sqrt(1 / weights[1:] + 1 / weights[:-1] + _WANDER**2)
        rice = logs[1:] < np.log(0.8 * RAYLEIGH_VARIANCE)
        least = np.where(rice, _LEAST_CONTRAST_OF_RICE, _LEAST_CONTRAST)
        plainness = np.minimum(contrast / np.log(least), evidence / _LEAST_EVIDENCE)
        if plainness.min() >= 1 and len(weights) <= _MOST_KINDS:
            break
        kind = kind - (kind > np.argmin(plainness))
    return np.asarray(kind, dtype=np.int64)
