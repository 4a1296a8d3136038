"""The path-loss line's interval, under Gudmundson's shadowing."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tetrafade.stats.spatial.path_loss import Ranged, fit_line

STEP_M, EXPONENT = 31.0, 3.5


@pytest.mark.parametrize(("means", "decorrelation_m"), [(65, 20), (65, 200), (320, 50), (320, 200)])
def test_the_exponents_interval_holds_it_95_times_in_100(means, decorrelation_m):
    rng, alike = np.random.default_rng(7), np.exp(-STEP_M / decorrelation_m)
    range_m, zeros, held = 300 + STEP_M * np.arange(means), np.zeros(means, np.int64), []
    for _ in range(300):
        shadowing = lfilter([np.sqrt(1 - alike**2)], [1, -alike], rng.normal(size=means + 100))
        level_db = -10 * EXPONENT * np.log10(range_m) + 6 * shadowing[100:] + rng.normal(size=means)
        low, high = fit_line(Ranged(level_db, range_m, zeros, zeros)).exponent_interval
        held.append(low < EXPONENT < high)
    assert np.mean(held) > 0.925  # two standard errors under 95 %
