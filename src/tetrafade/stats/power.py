"""Between decibels and linear power."""

import math

import numpy as np

from tetrafade._types import Floats

NEPERS_PER_DB = math.log(10) / 10  # of power


def to_power(level_db: Floats) -> Floats:
    power = np.array(level_db * NEPERS_PER_DB, copy=None)
    return np.exp(power, out=power)
