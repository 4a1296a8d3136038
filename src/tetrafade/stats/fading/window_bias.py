"""Works out the small biases of the windowed counts, which on a long drive outgrow chance.

They only widen the intervals: the counts themselves stay as the paper defines them.
"""

from collections.abc import Callable

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.power import NEPERS_PER_DB
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import k_factor
from tetrafade.stats.fading.theory import Fading, counted_share

_DIFFERENCE_DB = 0.02  # the step of the numerical derivatives
_MOST_BIAS = 0.25  # beyond this the expansion does not hold
_LONGEST_LAG, _LAGS = 1000, 8000  # the grid of the integral, in wavelengths


def true_over_counted(
    fading: Fading, g: float, levels_db: Floats, window: float, spacings: Floats
) -> tuple[Floats, Floats]:
    """Gives the factors that turn a counted CFD and LCR into the channel's own.

    A window's reference follows its own chance power, which narrows every curve. By the delta
    method, a curve C over u = ln(power) is widened again by (C' + C'') v / 2, where v is the
    relative variance of a window's mean. The LCR also lacks the fades that fall between readings.
    """
    variance = _variance_of_mean(g, window)

    def widened(curve: Callable[[Floats], Floats]) -> Floats:
        low, middle, high = (curve(levels_db + k * _DIFFERENCE_DB) for k in (-1, 0, 1))
        step = _DIFFERENCE_DB * NEPERS_PER_DB
        change = (high - low) / (2 * step) + (high - 2 * middle + low) / step**2
        return 1 + np.clip(
            np.nan_to_num(ratio(variance / 2 * change, middle)), -_MOST_BIAS, _MOST_BIAS
        )

    counted = counted_share(fading.cfd(levels_db), fading.lcr(levels_db), spacings)
    return widened(fading.cfd), widened(fading.lcr) / np.clip(counted, 1 - _MOST_BIAS, 1)


def _variance_of_mean(g: float, window: float) -> float:
    """The relative variance of the mean power over W wavelengths: (2g/W) ∫ (1 - h/W) r(h) dh.

    In Clarke's model with a direct wave, power has the correlation r = (J0² + 2K J0) / (1 + 2K).
    """
    lag = np.linspace(0, min(window, _LONGEST_LAG), _LAGS)
    j0, twice_k = special.j0(2 * np.pi * lag), 2 * float(k_factor(np.array(g)))
    correlation = (j0**2 + twice_k * j0) / (1 + twice_k)
    return float(2 * g / window * np.trapezoid((1 - lag / window) * correlation, lag))
