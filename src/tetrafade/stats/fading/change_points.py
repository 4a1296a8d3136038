"""Finds the change points at which the depth of fading changes along a route.

A *kind* of channel is a depth of fading, wherever on the route it is found: streets with a direct
wave, say, and streets without. The model is that each short segment of road is of one kind, and
that its measured variance is gamma distributed, as a sample variance is, about that kind's
variance plus a known background of shadowing and noise. The Viterbi algorithm finds the likeliest
sequence of kinds, with a penalty for each change.
"""

import math

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats, Ints
from tetrafade.stats.fading.moments import RAYLEIGH_VARIANCE

_VARIANCES = RAYLEIGH_VARIANCE / 1.2 ** np.arange(-3, 24)  # those tried: m from 0.5 to 75
# The scattered power of one channel wanders by itself. On the proving ground, that parts a steady
# Rice channel into kinds whose variances differ by up to this factor.
_LEAST_CONTRAST = 1.7
_PENALTY = 1.5  # times ln(segments): Zhang and Siegmund's modified Bayes information criterion
_MEDIAN_CHI2 = 0.455  # with one degree of freedom


def effective_readings(measured: Floats, readings: Floats) -> Floats:
    """Each segment's effective sample size: the n for which ln `measured` has a variance of 2/n.

    Close readings are not independent, least of all in slow fading. One factor for the route is
    estimated from successive differences (von Neumann 1941), and by their median, so that real
    changes do not count. No segment is credited with more readings than it has.
    """
    known = (readings > 0) & (measured > 0)
    logs, variance = np.log(measured[known]), 2 / readings[known]
    squares = np.square(np.diff(logs)) / (variance[1:] + variance[:-1])
    return readings / (max(np.median(squares) / _MEDIAN_CHI2, 1) if len(squares) else 1)


def find_kinds(variance: Floats, background: Floats, readings: Floats) -> Ints:
    """Numbers each segment's kind, from the shallowest fading. `readings` are effective ones.

    A change must earn its penalty in log likelihood. Kinds that are too alike are then joined.
    """
    expected = background[:, None] + _VARIANCES
    cost = readings[:, None] / 2 * ((variance + background)[:, None] / expected + np.log(expected))
    state = fading_sums.cheapest_path(cost, _PENALTY * math.log(len(cost) + 1))
    kind = np.unique(-state, return_inverse=True)[1]
    while kind.max(initial=0):
        means = np.bincount(kind, readings * variance) / np.bincount(kind, readings + 1e-9)
        contrast = np.diff(np.log(np.maximum(means, _VARIANCES[-1])))
        if contrast.min() >= math.log(_LEAST_CONTRAST):
            break
        kind = kind - (kind > np.argmin(contrast))
    return np.asarray(kind, dtype=np.int64)
