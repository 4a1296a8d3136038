"""Finds a noise floor in the levels themselves.

Fading has no lowest level: ever fewer readings go ever deeper, and the deeper a channel fades the
more slowly they thin out. Noise adds its power to each reading, so the tail ends at an edge.
"""

import math

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats
from tetrafade.stats.arrays.power import NEPERS_PER_DB, to_power
from tetrafade.stats.arrays.spans import Spans

_FEWEST_READINGS, _FEWEST_IN_TAIL = 1000, 60
_LEAST_EXPONENT = 2.5  # of the tail; Rayleigh's is 1
_LEAST_ABRUPTNESS = 15.0  # that exponent times the depth of fades is 6 to 9 for any fading


def noise_floor_db(level_db: Floats, place: Floats, stretches: Spans, step_db: float) -> float:
    """Minus infinity if none shows. `place` is in wavelengths."""
    if len(level_db) < _FEWEST_READINGS:
        return -math.inf
    ends = stretches.first, stretches.stop
    mean = fading_sums.neighbour_means(to_power(level_db), place, *ends, 0, 8, 7)
    strong = mean >= np.median(mean)
    fades_db = level_db[strong] - 10 * np.log10(np.maximum(mean[strong], 1e-300))
    depth = -NEPERS_PER_DB * float(np.quantile(fades_db, 0.002))

    # A stepped reading stands for any level within its step.
    spread_db = np.sort(level_db + step_db * (np.arange(len(level_db)) * 0.618034 % 1 - 0.5))
    tail = max(_FEWEST_IN_TAIL, len(level_db) // 2000)
    exponent = 1 / max(NEPERS_PER_DB * float(spread_db[tail] - spread_db[:tail].mean()), 1e-9)
    if exponent < _LEAST_EXPONENT or exponent * depth < _LEAST_ABRUPTNESS or depth < 2:
        return -math.inf

    # Just above the floor, readings are even in power; their count runs back to nothing at it.
    power = to_power(spread_db - spread_db[tail])
    near, far = np.searchsorted(power, [1.5, 2.5])
    # A direct wave thins the tail, which would put the floor too high. Few readings lie below it.
    floor = min(max(1.5 - near / max(far - near, 1), 0.7), 1.1 * power[2])
    if near > 1.5 * (far - near):  # there are places with nothing but noise
        floor = float(np.median(power[:near]))
    return float(spread_db[tail] + 10 * math.log10(floor))
