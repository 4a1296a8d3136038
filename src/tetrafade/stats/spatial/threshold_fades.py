"""Works out how often the signal falls under a fixed level, from the local mean along a road.

Rice's formula gives the crossings per wavelength, and the share of time below, for a level so
many dB from the local mean. Summed along the road they give the fades under a threshold. The true
local mean is spread normally in dB about the one that is known, as in Suzuki's model, so both
curves are first averaged over that spread, by Gauss-Hermite quadrature.
"""

import math
from collections.abc import Callable

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.arrays.power import NEPERS_PER_DB

_LEVELS_DB = np.arange(-90.0, 40.0, 0.25)  # about the local mean; no fade lies beyond them
_SPREADS_DB = np.arange(0.0, 12.5, 0.5)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(31)


def averaged(curve: Callable[[Floats], Floats], level_db: Floats, spread_db: Floats) -> Floats:
    """The mean of `curve` about each level, over a normal spread of that standard deviation."""
    values, found = curve(_LEVELS_DB), np.empty(len(level_db))
    nearest = np.rint(spread_db / _SPREADS_DB[1]).clip(0, len(_SPREADS_DB) - 1)
    for row in np.flatnonzero(np.bincount(nearest.astype(np.int64))):
        about_db = _LEVELS_DB[:, None] + _SPREADS_DB[row] * _NODES
        smoothed = np.interp(about_db, _LEVELS_DB, values) @ _WEIGHTS / _WEIGHTS.sum()
        found[nearest == row] = np.interp(level_db[nearest == row], _LEVELS_DB, smoothed)
    return found


def within_db2(length_m: float, shadowing_db: float, decorrelation_m: float) -> float:
    """The variance of the shadowing within one local mean's length, under Gudmundson's model.

    It is σ² (1 - 2 (x - 1 + exp(-x)) / x²), where x is the length over the decorrelation distance.
    """
    x = max(length_m / decorrelation_m, 1e-4)
    return shadowing_db**2 * (1 - 2 * (x + math.expm1(-x)) / x**2)


def median_below_mean_db(variance_db2: float) -> float:
    """How far the median of a log-normal power lies under its mean."""
    return NEPERS_PER_DB * variance_db2 / 2
