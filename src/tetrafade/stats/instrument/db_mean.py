"""How much lower a mean of levels in dB reads than the mean of their power."""

import math

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.power import NEPERS_PER_DB
from tetrafade.stats.counting.fades import FRAME_S


def shortfall_db(averaging_s: float, wavelengths_per_s: Floats, k_factor: float) -> Floats:
    """The shortfall of a meter that averages in dB, at each speed.

    Under Rice fading of unit power, the mean of ln(power) is ln(K / (K + 1)) + E₁(K). For
    Rayleigh fading that is minus Euler's constant, or -2.51 dB. The readings are afterwards
    averaged as powers, which wins back about 1/n of it, where the meter's mean holds n independent
    values: one every half wavelength, and no more than one in a TETRA frame.
    """
    whole = np.euler_gamma
    if k_factor > 0:
        whole = math.log1p(1 / k_factor) - float(special.exp1(k_factor))
    independent = averaging_s * np.minimum(2 * wavelengths_per_s, 1 / FRAME_S)
    return np.asarray(whole / NEPERS_PER_DB * (1 - 1 / np.fmax(independent, 1)))
