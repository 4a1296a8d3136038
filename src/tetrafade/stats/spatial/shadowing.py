"""Estimates the shadowing: how far the level swings about its trend, and over what distance.

The variogram, half the mean squared difference between levels h apart, is fitted by weighted least
squares as

    σ² (1 - ρ(h / d)) + the fading left in the levels + a steady trend's h².

ρ is Gudmundson's exponential or, for smooth shadowing, a Gaussian; both fall to 1/e at the
decorrelation distance d. That needs no detrending, which would eat into the shadowing itself. The
intervals come from a block bootstrap, widened by Student's t.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Codes, Floats, Mask, Singles
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.counting.bootstrap import Z_95

LOCAL_WAVELENGTHS = 40  # a local mean's length: the long end of Lee's range
_FEWEST_LEVELS = 30
_LAGS, _FEWEST_LAGS, _FEWEST_PAIRS = 28, 5, 20
_LEAST_REACH_M = 400.0  # four times the longest decorrelation distance usual in a town
_SHORTEST_M, _LEAST_USUAL_M = 5.0, 10.0  # the second is Gudmundson's, for a city centre
_SLOW_FADING_M = 8.0  # ten wavelengths at 390 MHz, over which a Doppler spread of 0.1 decorrelates
_SHOWN_BEYOND = 1.5  # lags show distances of up to this factor shorter than themselves
_LEAST_SPREAD_DB = 1.0  # under this, there is too little shadowing to have a distance
_RIDGE = 1e-10  # keeps the normal equations soluble where two terms have one shape
_MOST_ORIGINS = 10_000
_BLOCK_M, _FEWEST_BLOCKS, _MOST_BLOCKS, _RESAMPLES = 300.0, 6, 48, 200
# The rest were set on the proving ground, where the intervals fail without them.
# A route of length L may by chance look steadier than it is, which resampling cannot tell. So the
# logarithms of σ and d are unsure by at least these times √(d / L). For 99 %, a first-order
# autoregression with no fading on it has 1.8 and 3.6.
_SPREAD_CHANCE, _DISTANCE_CHANCE, _USUAL_M = 2.8, 7.5, 30.0
_TREND_TAKES = 1.2  # the trend can take the far part of the shadowing, and shorten its distance
# What fading's own correlation can pass off as shadowing: so much, and a share of its variance.
_LEFT_OF_FADING_DB2, _LEFT_OF_FADING_SHARE = 0.6, 0.1


@dataclass(frozen=True, eq=False, repr=False)
class ShortMeans(Columns):
    """The mean of the levels in dB over a few metres. Unlike mean power, it is linear."""

    level_db: Singles
    at_m: Floats
    over_m: Singles  # the unbroken length that would spread the positions as its readings do
    blur_m: Singles  # within this, the meter's averaging or hold ties readings together
    unsure_m: Singles  # the meter may average over this much more than is allowed for
    readings: Singles
    gain: Singles  # the share of a change in the true level that shows, where readings are clipped
    run: Codes  # means of one run may be compared with each other


@dataclass(frozen=True, eq=False, repr=False)
class Shadowing:
    """The intervals are for 99 %: a route holds few independent stretches of shadowing."""

    spread_db: float
    spread_interval_db: Floats
    decorrelation_m: float  # NaN if it cannot be pinned
    decorrelation_interval_m: Floats  # the upper end may be infinite


def shadowing(means: ShortMeans, seed: int) -> Shadowing | None:
    """Estimates the shadowing, or gives None if the means are too few or too far apart.

    Close readings may be tied together by more than is known: by a longer mean in the meter, or by
    the slow fading of a street canyon. So the intervals take in a second fit that allows for both.
    """
    found = _fitted(means, seed)
    over_m = means.over_m + means.unsure_m
    blur_m = np.maximum(means.blur_m + means.unsure_m, _SLOW_FADING_M)
    wary = found and _fitted(replace(means, over_m=over_m, blur_m=blur_m), seed)
    if not found or not wary:
        return found
    spread_ends_db = _span(found.spread_interval_db, wary.spread_interval_db)
    ends_m = _span(found.decorrelation_interval_m, wary.decorrelation_interval_m)
    return replace(found, spread_interval_db=spread_ends_db, decorrelation_interval_m=ends_m)


def _span(one: Floats, other: Floats) -> Floats:
    return np.array([min(one[0], other[0]), max(one[1], other[1])])


def _fitted(means: ShortMeans, seed: int) -> Shadowing | None:
    steps_m = np.diff(means.at_m)[means.run[1:] == means.run[:-1]]
    if len(steps_m) < _FEWEST_LEVELS:
        return None
    spacing_m = max(float(steps_m[steps_m <= 3 * np.median(steps_m)].mean()), 1e-6)
    length_m = len(steps_m) * spacing_m
    reach_m = min(max(_LEAST_REACH_M, 8 * spacing_m), length_m / 4)
    blocks = int(np.clip(length_m // _BLOCK_M, _FEWEST_BLOCKS, _MOST_BLOCKS))
    by_block = _variogram(means, spacing_m, reach_m, blocks)
    pairs, apart_m, halves_db2, gains, fading = by_block.sum(1)
    if len(pairs) < _FEWEST_LAGS:
        return None
    lag_m, gamma_db2 = apart_m / pairs, halves_db2 / gains
    draws = np.random.default_rng(seed).multinomial(blocks, [1 / blocks] * blocks, _RESAMPLES)
    drawn_db2, drawn_gains = draws @ by_block[2], draws @ by_block[3]
    gammas_db2 = np.where(drawn_gains > 0, drawn_db2 / np.maximum(drawn_gains, 1e-9), gamma_db2)

    tried_m = np.geomspace(min(_SHORTEST_M, spacing_m / _SHOWN_BEYOND), 2 * lag_m[-1], 64)
    over_m = float(means.over_m.mean())
    rising = np.vstack([_exponential(lag_m, tried_m, over_m), _gaussian(lag_m, tried_m, over_m)])
    tried_m = np.tile(tried_m, 2)
    terms = np.stack(np.broadcast_arrays(rising, fading / gains, (lag_m / lag_m[-1]) ** 2), axis=2)
    weight = np.sqrt(pairs / lag_m) / np.maximum(gamma_db2, 1e-6)
    errors, variances_db2 = _fit(terms, np.vstack([gamma_db2, gammas_db2]), weight)

    # The figure keeps to the distances that the lags can show. Its interval does not.
    shown = np.flatnonzero(
        (tried_m >= lag_m[0] / _SHOWN_BEYOND) & (tried_m <= lag_m[-1] / _SHOWN_BEYOND)
    )
    if not len(shown):
        return None
    best = shown[np.argmin(errors[0, shown])]
    spread_db, distance_m = math.sqrt(variances_db2[0, best]), float(tried_m[best])
    each = np.argmin(errors[1:], axis=1)
    spreads_db = np.sqrt(variances_db2[1:][np.arange(_RESAMPLES), each])
    widen = float(special.stdtrit(blocks - 1, 0.995)) / 1.96
    # A short route may by chance look steadier than its shadowing is, and resampling cannot tell.
    chance = math.sqrt(max(distance_m, _USUAL_M) / length_m)
    spread_ends_db = _interval(spread_db, spreads_db, widen, _SPREAD_CHANCE * chance)
    left_db2 = _LEFT_OF_FADING_DB2 + np.array([_LEFT_OF_FADING_SHARE * gamma_db2[0], 0])
    spread_ends_db = np.sqrt(np.maximum(spread_ends_db**2 + np.array([-1, 1]) * left_db2, 0))
    ends_m = np.exp(
        _ends(math.log(distance_m), np.log(tried_m[each]), widen, _DISTANCE_CHANCE * chance)
    )
    # Shadowing that is shorter than the first lag is mostly averaged away, and may be the larger.
    unseen = (tried_m >= _LEAST_USUAL_M) & (tried_m < lag_m[0]) & _as_good(errors, best, widen)
    spread_ends_db[1] = math.sqrt(variances_db2[0, unseen].max(initial=spread_ends_db[1] ** 2))
    ends_m[0] = tried_m[unseen].min(initial=ends_m[0])
    ends_m[1] *= _TREND_TAKES
    ends_m[1] = ends_m[1] if ends_m[1] < 2 * tried_m[-1] else math.inf
    pinned = (
        tried_m[shown[0]] < distance_m < tried_m[shown[-1]]
        and spread_ends_db[0] >= _LEAST_SPREAD_DB
    )
    return Shadowing(spread_db, spread_ends_db, distance_m if pinned else math.nan, ends_m)


def _as_good(errors: Floats, best: int, widen: float) -> Mask:
    """The distances whose fit is not surely worse than the `best`, by a paired bootstrap test."""
    worse = errors - errors[:, [best]]
    return np.asarray(worse[0] <= widen * Z_95 * worse[1:].std(0))


def _ends(value: float, resampled: Floats, widen: float, least: float) -> Floats:
    low, high = widen * (np.quantile(resampled, [0.025, 0.975]) - value)
    return np.array([value + min(low, -least), value + max(high, least)])


def _interval(value: float, resampled: Floats, widen: float, least_log: float) -> Floats:
    low, high = _ends(value, resampled, widen, 0)
    factor = math.exp(least_log)
    return np.array([max(min(low, value / factor), 0), max(high, value * factor)])


def _variogram(means: ShortMeans, spacing_m: float, reach_m: float, blocks: int) -> Floats:
    """[sum, block, lag]: of pairs, separations, half squares, gains and shares of fading."""
    most = max(min(math.ceil(reach_m / spacing_m), len(means) - 1), 1)
    lags = np.unique(np.geomspace(1, most, _LAGS).round().astype(int))
    edges_m = np.append([0.2, 0.5], lags + 0.5) * spacing_m
    columns, every = len(edges_m) + 1, len(means) // _MOST_ORIGINS + 1
    sums, origins = np.zeros((5, blocks * columns)), means[np.arange(0, len(means), every)]
    for lag in lags.tolist():
        a, b = origins[: len(range(lag, len(means), every))], means[lag::every]
        apart_m = b.at_m - a.at_m
        # The first column is thrown away, and takes the pairs that may not be compared.
        column = np.searchsorted(edges_m, apart_m) * ((a.run == b.run) & (apart_m >= a.blur_m))
        halves_db2, fading = (b.level_db - a.level_db) ** 2 / 2, 1 / a.readings + 1 / b.readings
        cell = (np.arange(len(a)) * every + lag // 2) * blocks // len(means) * columns + column
        sums += [
            np.bincount(cell, values, sums.shape[1])
            for values in (None, apart_m, halves_db2, a.gain * b.gain, fading)
        ]
    by_block = sums.reshape(5, blocks, columns)[:, :, 1:-1]
    return np.asarray(by_block[:, :, by_block[0].sum(0) >= _FEWEST_PAIRS])


def _exponential(lag_m: Floats, tried_m: Floats, over_m: float) -> Floats:
    """The variogram of unit shadowing, for each distance tried, between means over `over_m`."""
    # Averaging lowers a mean's own variance and raises the covariance of two.
    x = np.clip(over_m / tried_m[:, None], 1e-4, 50)
    own, between = 2 * (x + np.expm1(-x)) / x**2, (np.sinh(x / 2) / (x / 2)) ** 2
    return np.asarray(np.maximum(own - between * np.exp(-lag_m / tried_m[:, None]), 0))


def _gaussian(lag_m: Floats, tried_m: Floats, over_m: float) -> Floats:
    """The same for smooth shadowing. A mean over a length L adds L²/3 to the squared distance."""
    blurred_m = np.hypot(tried_m, over_m / math.sqrt(3))[:, None]
    return np.asarray(-np.expm1(-np.square(lag_m / blurred_m)) * tried_m[:, None] / blurred_m)


def _fit(terms: Floats, gammas_db2: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """[variogram, distance tried]: the least error with no negative term, and the variance then."""
    targets = gammas_db2 * weight
    squares = np.square(targets).sum(1, keepdims=True)
    errors = np.full((len(targets), len(terms)), np.inf)
    variances_db2 = np.zeros(errors.shape)
    design = terms * weight[:, None]
    design /= (norms := np.linalg.norm(design, axis=1, keepdims=True) + 1e-300)
    gram, moments = design.swapaxes(1, 2) @ design, design.swapaxes(1, 2) @ targets.T
    gram += _RIDGE * np.eye(3)
    for used in ([0, 1, 2], [0, 1], [0, 2], [0], [1, 2], [1]):
        sizes = np.linalg.inv(gram[:, used][:, :, used]) @ moments[:, used]
        # What is left is at right angles to the fit, so its size needs no table of residuals.
        error = squares - (sizes * moments[:, used]).sum(1).T
        better = (sizes >= 0).all(1).T & (error < errors)
        np.copyto(errors, error, where=better)
        np.copyto(variances_db2, sizes[:, 0].T / norms[:, 0, 0] * (used[0] == 0), where=better)
    return errors, variances_db2
