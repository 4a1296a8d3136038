"""Between decibels and linear power."""

import math

import numpy as np

from tetrafade._native import window_counter
from tetrafade._types import Floats

NEPERS_PER_DB = math.log(10) / 10  # of power


def to_power(level_db: Floats) -> Floats:
    power = np.array(level_db * NEPERS_PER_DB, copy=None)
    return np.exp(power, out=power)


def readings_power(level_db: Floats) -> Floats:
    """Converts finite or NaN levels to power as the counter does: quickly, and within 1e-11 dB."""
    return window_counter.to_power(np.ascontiguousarray(level_db))
