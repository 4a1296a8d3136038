"""The scheme's own small biases, which on a long drive outgrow the chance error."""

from collections.abc import Callable

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.power import NEPERS_PER_DB
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import k_factor
from tetrafade.stats.fading.theory import Fading, counted_share

_DIFFERENCE_DB = 0.02
_MOST_BIAS = 0.25


def true_over_counted(
    fading: Fading, g: float, levels_db: Floats, window: float, spacings: Floats
) -> tuple[Floats, Floats]:
    """For the CFD and for the LCR: what a count must be multiplied by to give the channel's own."""
    variance = _variance_of_mean(g, window)

    def widened(curve: Callable[[Floats], Floats]) -> Floats:
        # A window's own reference follows its chance power, which narrows every curve. To first
        # order that is undone by blurring with the reference's variance.
        low, middle, high = (curve(levels_db + k * _DIFFERENCE_DB) for k in (-1, 0, 1))
        step = _DIFFERENCE_DB * NEPERS_PER_DB
        change = (high - low) / (2 * step) + (high - 2 * middle + low) / step**2
        return 1 + np.clip(
            np.nan_to_num(ratio(variance / 2 * change, middle)), -_MOST_BIAS, _MOST_BIAS
        )

    counted = counted_share(fading.cfd(levels_db), fading.lcr(levels_db), spacings)
    return widened(fading.cfd), widened(fading.lcr) / np.clip(counted, 1 - _MOST_BIAS, 1)


def _variance_of_mean(g: float, window: float) -> float:
    """Of a window's mean power, relative to its square, in Clarke's model."""
    lag = np.linspace(0, min(window, 1000), 8000)
    j0, twice_k = special.j0(2 * np.pi * lag), 2 * float(k_factor(np.array(g)))
    correlation = (j0**2 + twice_k * j0) / (1 + twice_k)
    return float(2 * g / window * np.trapezoid((1 - lag / window) * correlation, lag))
