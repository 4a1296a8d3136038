"""The local mean, and how it varies: shadowing and path loss."""

import math

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.stats.power import to_power
from tetrafade.stats.spans import Spans

LOCAL_WAVELENGTHS = 40  # the long end of Lee's range
_FEWEST_MEANS = 30
_LAGS = 40
_LEAST_REACH_M = 400.0
_LEAST_SPREAD_DB = 1.0


def local_means(
    level_db: Floats, distance_m: Floats, stretches: Spans, length_m: float
) -> tuple[Spans, Floats]:
    """The mean power in dB over each `length_m` of a stretch."""
    breaks = np.diff(np.floor(distance_m / length_m)) != 0
    breaks[stretches.first[stretches.first > 0] - 1] = True
    bins = Spans.runs(stretches.mask(len(level_db)), breaks)
    return bins, 10 * np.log10(bins.reduce(np.add, to_power(level_db)) / bins.sizes)


def shadowing(mean_db: Floats, at_m: Floats, run: Ints, length_m: float) -> tuple[float, float]:
    """The spread in dB and the distance at which correlation falls to 1/e; NaN if unknown.

    Each mean is over `length_m`. The variogram is fitted as fading left in the means, plus
    Gudmundson's exponential, plus a steady trend. That needs no detrending, which would eat into
    the shadowing itself.
    """
    within = run[1:] == run[:-1]
    if within.sum() < _FEWEST_MEANS:
        return math.nan, math.nan
    spacing_m = max(_usual(np.diff(at_m)[within]), length_m / 2, 1e-6)
    reach_m = min(max(_LEAST_REACH_M, 8 * spacing_m), within.sum() * spacing_m / 4)
    lag_m, gamma_db2, pairs = _variogram(mean_db, at_m, run, spacing_m, reach_m)
    if len(lag_m) < 5:
        return math.nan, math.nan
    weight = np.sqrt(pairs / lag_m) / np.maximum(gamma_db2, 1e-6)
    tried_m = np.geomspace(spacing_m / 1.5, lag_m[-1] / 1.5, 40)
    errors, variances_db2 = _fit(lag_m, gamma_db2, weight, tried_m, length_m)
    best = int(np.argmin(errors))
    spread_db = math.sqrt(variances_db2[best])
    pinned = 0 < best < len(tried_m) - 1 and spread_db >= _LEAST_SPREAD_DB
    return spread_db, float(tried_m[best]) if pinned else math.nan


def _usual(steps_m: Floats) -> float:
    return float(steps_m[steps_m <= 3 * np.median(steps_m)].mean())


def _variogram(
    mean_db: Floats, at_m: Floats, run: Ints, spacing_m: float, reach_m: float
) -> tuple[Floats, Floats, Floats]:
    most = max(min(math.ceil(reach_m / spacing_m), len(at_m) - 1), 1)
    lags = np.unique(np.geomspace(1, most, _LAGS).round().astype(int))
    # Bins are whole spacings wide. Finer ones would sort the means by their number of readings.
    edges_m = np.append(0.5, lags + 0.5) * spacing_m
    sums = np.zeros((3, len(edges_m) + 1))
    for lag in lags:
        same = run[lag:] == run[:-lag]
        apart_m = (at_m[lag:] - at_m[:-lag])[same]
        halves_db2 = np.square(mean_db[lag:] - mean_db[:-lag])[same] / 2
        bins = np.searchsorted(edges_m, apart_m)
        sums += [
            np.bincount(bins, values, len(edges_m) + 1) for values in (apart_m, halves_db2, None)
        ]
    sums = sums[:, 1:-1]
    sums = sums[:, sums[2] >= 10]
    return sums[0] / sums[2], sums[1] / sums[2], sums[2]


def _fit(
    lag_m: Floats, gamma_db2: Floats, weight: Floats, tried_m: Floats, length_m: float
) -> tuple[Floats, Floats]:
    """For each distance tried: the least error with no negative term, and the variance then."""
    # Averaging over `length_m` lowers a mean's own variance and raises the covariance of two.
    x = np.maximum(length_m / tried_m[:, None], 1e-4)
    own, between = 2 * (x + np.expm1(-x)) / x**2, (np.sinh(x / 2) / (x / 2)) ** 2
    rising = own - between * np.exp(-lag_m / tried_m[:, None])
    terms = np.stack(np.broadcast_arrays(rising, 1.0, (lag_m / lag_m[-1]) ** 2), axis=2)
    errors, variances_db2 = np.full(len(tried_m), np.inf), np.zeros(len(tried_m))
    for used in ([0, 1, 2], [0, 1], [0, 2], [0], [1, 2], [1]):
        design, target = terms[:, :, used] * weight[:, None], gamma_db2 * weight
        sizes = np.linalg.pinv(design) @ target
        error = np.square(np.einsum("tlu,tu->tl", design, sizes) - target).sum(1)
        better = (sizes >= 0).all(1) & (error < errors)
        errors[better], variances_db2[better] = error[better], sizes[better, 0] * (used[0] == 0)
    return errors, variances_db2


def path_loss(mean_db: Floats, range_m: Floats, site: Ints) -> tuple[float, Floats]:
    """The exponent, and the means with it taken out. Each site may have its own power."""
    known = range_m > 0
    x_db = -10 * np.log10(range_m[known])
    group = np.unique(site[known], return_inverse=True)[1]

    def centred(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(group, values) / np.bincount(group))[group])

    # Over less than a doubling of range, shadowing would pass for path loss.
    if known.sum() < _FEWEST_MEANS or np.ptp(centred(x_db)) < 3:
        return math.nan, mean_db
    exponent = float(centred(x_db) @ centred(mean_db[known]) / (centred(x_db) @ centred(x_db)))
    residual_db = np.full(len(mean_db), np.nan)
    residual_db[known] = mean_db[known] - exponent * x_db
    return exponent, residual_db
