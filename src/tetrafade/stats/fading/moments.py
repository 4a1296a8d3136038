"""Estimates K and m by the method of moments: of power, as the paper does, and of the envelope.

g is the variance of power over its squared mean. The envelope's variance at unit mean power says
the same of a Rice or Nakagami channel, and chance, shadowing and peaks disturb it far less.
"""

import math
from functools import cache

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.pieces import pieces
from tetrafade.stats.arrays.power import NEPERS_PER_DB, readings_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio

DIRECT_WAVE_G = 0.75  # K = 1: the direct wave carries as much power as all the rest
RAYLEIGH_VARIANCE = 1 - math.pi / 4
_G = np.geomspace(1e-4, 4, 400)  # the table between g and the variance: m from 10,000 to 0.25
_NEWTON_STEPS = 3


def k_factor(g: Floats) -> Floats:
    """K = s / (1 - s), where s = √(1 - g) (Greenstein, Michelson and Erceg 1999)."""
    s = np.sqrt(np.clip(1 - g, 0, None))
    return ratio(s, 1 - s)


def nakagami_m(g: Floats) -> Floats:
    return ratio(1.0, g)


def plain_moments(level_db: Floats, windows: Spans) -> tuple[Floats, Floats, Floats]:
    """Each window's mean power in dB, its g, and ln(mean P) - mean(ln P)."""
    sums = np.zeros((3, len(windows)))
    for rows in pieces(windows.first) if len(windows) else ():
        first, stop = windows.first[rows], windows.stop[rows]
        # Windows overlap, so each reading is added once, between one window's edge and the next.
        edges = np.sort(np.concatenate([first, stop]), kind="stable")
        own_db, at = np.ascontiguousarray(level_db[edges[0] : edges[-1]]), edges - edges[0]
        own = Spans(np.searchsorted(edges, first), np.searchsorted(edges, stop))
        between = fading_sums.moment_sums(own_db, readings_power(own_db), at[:-1], at[1:])
        sums[:, rows] = [own.reduce(np.add, each) for each in between]
    mean_db, mean, square = sums / windows.sizes
    g, log_gap = square / mean**2 - 1, np.log(mean) - NEPERS_PER_DB * mean_db
    return 10 * np.log10(mean), np.where(g > 1e-12, g, 0), np.where(log_gap > 1e-12, log_gap, 0)


def likeliest_m(log_gap: Floats) -> Floats:
    """The maximum-likelihood m: the root of ln m - ψ(m) = `log_gap`.

    Newton's method starts from Minka's closed form for a gamma shape, which is within 1.5 %.
    """
    m = ratio(3 - log_gap + np.sqrt((log_gap - 3) ** 2 + 24 * log_gap), 12 * log_gap)
    for _ in range(_NEWTON_STEPS * np.isfinite(m).any()):
        slope = special.zeta(2, m) - 1 / m
        m = m + np.nan_to_num(ratio(np.log(m) - special.digamma(m) - log_gap, slope))
    return m


def envelope_variance(g: Floats | float, family: str = "rice") -> Floats:
    """The envelope's variance at unit mean power, for fading of that family with this g."""
    return np.asarray(np.exp(np.interp(np.log(g), np.log(_G), _log_variances(family))))


def g_of(variance: Floats | float, family: str = "rice") -> Floats:
    """The inverse of `envelope_variance`. Fading worse than Rayleigh's is always Nakagami's."""
    logs = np.log(np.maximum(variance, 1e-9))
    return np.asarray(np.exp(np.interp(logs, _log_variances(family), np.log(_G))))


@cache
def _log_variances(family: str) -> Floats:
    """ln(1 - mean²) at each g, from the mean of a Nakagami or a Rice envelope."""
    m, k = 1 / _G, k_factor(_G)
    mean = np.exp(special.gammaln(m + 0.5) - special.gammaln(m)) / np.sqrt(m)
    if family == "rice":
        bessels = (1 + k) * special.i0e(k / 2) + k * special.i1e(k / 2)
        mean = np.where(_G < 1, np.sqrt(np.pi / (4 * (k + 1))) * bessels, mean)
    return np.asarray(np.log(1 - mean**2))


def group_sums(values: Floats, group: Ints, groups: int) -> Floats:
    """Sums the rows of `values` by group."""
    order = np.argsort(group, kind="stable")
    found, first = np.unique(group[order], return_index=True)
    sums = np.zeros((groups, *values.shape[1:]))
    if len(found):
        sums[found] = np.add.reduceat(values[order], first, dtype=np.float64)
    return sums
