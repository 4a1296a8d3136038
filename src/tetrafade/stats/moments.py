"""K and m from g = var(P) / mean(P)² of linear power: plainly, and corrected.

The plain g of a window reads low where it holds few readings, and high where shadowing changes
within it. The corrected g compares pairs of readings instead. For two independent readings of
the same local mean, E[P1²] / E[P1·P2] = 1 + g, however few the window holds. Shadowing raises
the logarithm of that ratio in proportion to the pair's separation, so it is measured in a near
and a far band of separations and carried back to none.
"""

import numpy as np
from scipy import special

from tetrafade import _neighbours
from tetrafade._types import Floats, Ints
from tetrafade.stats.counts import ratio
from tetrafade.stats.power import NEPERS_PER_DB, to_power
from tetrafade.stats.spans import Spans

# Pair sums are [window, band, field]. Each field is a mean over pairs, times WEIGHT.
WEIGHT, SQUARES, PRODUCTS, LAG, J0, J0_SQUARED, ROUNDING = range(7)
NEAR, FAR = 0, 1
DIRECT_WAVE_G = 0.75  # K = 1: the direct wave carries as much power as all the rest
_LEAST_G = 2e-4
_BAND_WAVELENGTHS = np.array([2.0, 6.0, 14.0])
_BAND_SPACINGS = np.array([0.0, 1.5, 3.5])  # the same edges where readings are far apart
_J0_PER_WAVELENGTH = 64


def k_factor(g: Floats) -> Floats:
    s = np.sqrt(np.clip(1 - g, 0, None))
    return ratio(s, 1 - s)


def nakagami_m(g: Floats) -> Floats:
    return ratio(1.0, g)


def plain_moments(level_db: Floats, windows: Spans) -> tuple[Floats, Floats, Floats]:
    """Each window's mean power in dB, its g, and ln(mean P) - mean(ln P)."""
    power = to_power(level_db)
    mean = windows.reduce(np.add, power) / windows.sizes
    g = windows.reduce(np.add, np.square(power, out=power)) / windows.sizes / mean**2 - 1
    log_gap = np.log(mean) - NEPERS_PER_DB * windows.reduce(np.add, level_db) / windows.sizes
    return 10 * np.log10(mean), np.where(g > 1e-12, g, 0), np.where(log_gap > 1e-12, log_gap, 0)


def likeliest_m(log_gap: Floats) -> Floats:
    """The maximum-likelihood m: the root of ln m - ψ(m) = `log_gap`."""
    m = ratio(3 - log_gap + np.sqrt((log_gap - 3) ** 2 + 24 * log_gap), 12 * log_gap)
    for _ in range(3):
        slope = special.zeta(2, m) - 1 / m
        m = m + np.nan_to_num(ratio(np.log(m) - special.digamma(m) - log_gap, slope))
    return m


def pair_sums(
    level_db: Floats, at_wavelengths: Floats, windows: Spans, window: float, step_db: float
) -> Floats:
    """`step_db` is the meter's step, whose rounding adds a spread of its own."""
    sums = np.zeros((len(windows), 2, ROUNDING + 1))
    enough = windows.sizes >= 3
    windows = windows[enough]
    if not len(windows):
        return sums
    power = to_power(level_db)
    spacing = windows.extent(at_wavelengths) / (windows.sizes - 1)
    edges = np.maximum(_BAND_WAVELENGTHS * min(1, window / 28), np.outer(spacing, _BAND_SPACINGS))
    j0 = special.j0(2 * np.pi * np.arange(64 * _J0_PER_WAVELENGTH) / _J0_PER_WAVELENGTH)
    found = _neighbours.pair_sums(
        power, at_wavelengths, windows.first, windows.stop, edges, j0, _J0_PER_WAVELENGTH
    )
    mean = windows.reduce(np.add, power) / windows.sizes
    found[:, :, SQUARES : PRODUCTS + 1] /= mean[:, None, None] ** 2
    sums[enough, :, :ROUNDING] = found
    sums[:, :, ROUNDING] = sums[:, :, WEIGHT] * (NEPERS_PER_DB * step_db) ** 2 / 12
    return sums


def corrected_g(sums: Floats) -> Floats:
    """One g for each row of pooled pair sums."""
    means = ratio(sums, sums[:, :, WEIGHT, None])
    measured = np.log(ratio(means[..., SQUARES], means[..., PRODUCTS]))
    rounding = means[:, NEAR, ROUNDING]
    reach = _reach(means)
    g = np.expm1(measured[:, NEAR])
    for _ in range(4):
        each = measured + np.log1p(g[:, None] * _correlation(means, g))
        at_no_lag = each[:, NEAR] - reach * np.nan_to_num(each[:, FAR] - each[:, NEAR])
        # Fading much finer than the meter's step cannot be told from its rounding.
        g = np.expm1(np.maximum(at_no_lag - rounding, np.maximum(rounding / 4, _LEAST_G)))
    return g


def direct_wave_evidence(sums: Floats) -> Floats:
    """For each window: positive if it speaks for K above 1. Unlike each window's own K it is
    linear in the sums, so it adds up without bias where windows hold few readings."""
    pooled = ratio(sums.sum(0, keepdims=True), sums[:, :, WEIGHT, None].sum(0, keepdims=True))
    g = np.array([DIRECT_WAVE_G])
    expected = (1 + g) * np.exp(pooled[..., ROUNDING]) / (1 + g * _correlation(pooled, g))
    means = ratio(sums, sums[:, :, WEIGHT, None])
    each = np.nan_to_num(expected * means[..., PRODUCTS] - means[..., SQUARES])
    return np.asarray(each[:, NEAR] - _reach(pooled) * (each[:, FAR] - each[:, NEAR]))


def _reach(means: Floats) -> Floats:
    """How far no lag lies before the near band, in units of the bands' separation."""
    near, far = means[:, NEAR, LAG], means[:, FAR, LAG]
    return np.minimum(np.nan_to_num(ratio(near, far - near)), 2)


def _correlation(means: Floats, g: Floats) -> Floats:
    """What is left, at each band's lags, of the correlation of power in Clarke's model."""
    twice_k = 2 * k_factor(np.maximum(g, _LEAST_G))[:, None]
    return np.asarray((means[..., J0_SQUARED] + twice_k * means[..., J0]) / (1 + twice_k))


def group_sums(values: Floats, group: Ints, groups: int) -> Floats:
    """Sums the rows of `values` by group."""
    sums = np.zeros((groups, *values.shape[1:]))
    np.add.at(sums, group, values)
    return sums
