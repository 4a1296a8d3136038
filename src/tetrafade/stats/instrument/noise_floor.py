"""Finds a noise floor in the levels themselves.

Fading has no lowest level: ever fewer readings go ever deeper, and the deeper a channel fades the
more slowly they thin out. Noise adds its power to each reading, so the tail ends at an edge.

The lower tail of the power goes as a power law, whose exponent is found by Hill's estimator. A
direct wave steepens it too, but then the fades in strong places are shallow. So a floor is a steep
tail together with deep fades. The limits were set on simulated fading with and without a floor.
"""

import math

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats
from tetrafade.stats.arrays.power import NEPERS_PER_DB, to_power
from tetrafade.stats.arrays.spans import Spans

_FEWEST_READINGS, _FEWEST_IN_TAIL = 1000, 60  # 60 give the exponent to 13 %
_TAIL_ONE_IN, _DEEPEST_SHARE = 2000, 0.002
_LEAST_DEPTH = 2.0  # nepers, or 8.7 dB. With shallower fades, an edge is the channel's own
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fill an interval evenly
_NEAR, _FAR = 1.5, 2.5  # powers, over that at the tail's end
_LOWEST, _OVER_THIRD = 0.7, 1.1  # the floor is no further under that end, or over the third reading
_LEAST_EXPONENT = 2.5  # of the tail; Rayleigh's is 1
_LEAST_ABRUPTNESS = 15.0  # that exponent times the depth of fades is 6 to 9 for any fading
CLEAR_OF_HIDDEN_DB = 3.0  # nearer to a floor, over half of the time under a level would be lost
_HIGHEST_FLOOR_DBM = -103.0  # TETRA's dynamic sensitivity: no working receiver has more noise


def noise_floor_db(level_db: Floats, place: Floats, stretches: Spans, step_db: float) -> float:
    """Finds the floor, or minus infinity if none shows. `place` is in wavelengths."""
    if len(level_db) < _FEWEST_READINGS:
        return -math.inf
    ends = stretches.first, stretches.stop
    mean = fading_sums.neighbour_means(to_power(level_db), place, *ends, 0, 8, 7)
    strong = mean >= np.median(mean)
    fades_db = level_db[strong] - 10 * np.log10(np.maximum(mean[strong], 1e-300))
    depth = -NEPERS_PER_DB * float(np.quantile(fades_db, _DEEPEST_SHARE))

    # A stepped reading stands for any level within its step.
    spread_db = np.sort(level_db + step_db * (np.arange(len(level_db)) * _GOLDEN % 1 - 0.5))
    tail = max(_FEWEST_IN_TAIL, len(level_db) // _TAIL_ONE_IN)
    exponent = 1 / max(NEPERS_PER_DB * float(spread_db[tail] - spread_db[:tail].mean()), 1e-9)
    if exponent < _LEAST_EXPONENT or exponent * depth < _LEAST_ABRUPTNESS or depth < _LEAST_DEPTH:
        return -math.inf

    # Just above the floor, readings are even in power; their count runs back to nothing at it.
    power = to_power(spread_db - spread_db[tail])
    near, far = np.searchsorted(power, [_NEAR, _FAR])
    # A direct wave thins the tail, which would put the floor too high. Few readings lie below it.
    floor = min(max(_NEAR - near / max(far - near, 1), _LOWEST), _OVER_THIRD * power[2])
    if near > _NEAR * (far - near):  # there are places with nothing but noise
        floor = float(np.median(power[:near]))
    return float(spread_db[tail] + 10 * math.log10(floor))


def hidden_floor_db(level_db: Floats, step_db: float) -> float:
    """The highest floor that the readings allow, where they show none.

    Noise adds its power to every reading, so it is under all but the odd one. With no floor the
    lowest readings are deep fades, and the bound is too low to matter.
    """
    if len(level_db) < 3:
        return -math.inf
    return min(float(np.partition(level_db, 2)[2]) + step_db / 2, _HIGHEST_FLOOR_DBM)
