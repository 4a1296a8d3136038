"""Tells fading from shadowing by how two readings differ with the distance between them.

Fading makes their envelopes differ fully within about half a wavelength. Shadowing adds to the
difference gradually. So the difference is measured at many separations, or lags, and fitted as a
plateau plus a rise. Waves that come from one direction, or a meter that averages, delay the
plateau; several shapes of delay are tried, and the likeliest is kept.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats, Ints, Mask
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.pieces import slices
from tetrafade.stats.arrays.power import NEPERS_PER_DB
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import g_of, k_factor
from tetrafade.stats.fading.thinned import HOLE, REACH, Thinned, neighbourhood

# Pair sums are [patch, bin of lag, field].
PAIRS, POWERS, DIFFERENCES, LAG, J0, J0_SQUARED = range(6)
_BIN_OF = np.concatenate([np.arange(26) // 2, 13 + np.arange(2, 18) // 4]).astype(np.int64)
_LAGS = np.array([1, 2, 3, 4, 5, 6, 7, 9, 11, 14, 17, 22, 29, 39, 53, 71], dtype=np.int64)
_STRIDE, _REACH, _J0_PER_WAVELENGTH = 0.45, 22.0, 64
_SPARING_STRIDE, _FAR_EVERY = 0.95, 5
_FEWEST_PAIRS = 15
_ROWS = 2048  # patches that fit the cache
_MOST_EXCESS = 1.6

# Shadowing: the wavelengths over which it may decorrelate, and how likely each is beforehand.
_DECORRELATIONS = np.array([7.0, 12, 22, 45, 150])
_DECORRELATION_ODDS = np.array([0.03, 0.1, 0.2, 0.3, 0.37])
_ROUNDED = 0.15  # wavelengths; it is neither wholly rough nor wholly smooth at such lags
# Delays, by their scales in wavelengths: waves from ahead, and from one side or a plain mean.
_AHEAD = np.array([0.15, 0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0])
_ASIDE = np.array([0.35, 0.45, 0.6, 0.8, 1.1, 1.5, 2.2, 3.2])
_DELAY_SPREADS = np.concatenate([1 / (2 * np.pi * _AHEAD), 1 / (math.sqrt(2) * np.pi * _ASIDE)])
_DELAY_ODDS = 0.002


@dataclass(frozen=True, eq=False, repr=False)
class Plateau:
    """The fit. Its figures are of -ln(mean product of envelopes / mean power)."""

    height: float
    error: float  # its standard error
    own_error: float  # the part of that which the readings' own variance does not share
    freedom: int
    strained: bool  # no shape of correlation fits well
    noise: float  # what the readings' own noise was taken to add
    slope: float  # what shadowing adds in the first wavelength
    delayed_spread: float | None  # the Doppler spread that a delay implies; None with no delay
    shared: float  # the fading that a reading has in common with its neighbours' mean
    reached: Floats  # the share of the plateau, in each bin
    shadowing: Floats  # in each bin

    @property
    def variance(self) -> float:
        """The envelope's, at unit mean power."""
        return -math.expm1(-self.height)


def pair_sums(
    thinned: Thinned, patches: Spans, end: Ints, step_db: float, *, sparing: bool, long: bool
) -> Floats:
    """`end` is where each patch's stretch ends. The meter's rounding is taken out.

    Far pairs tell only of the whole route's shadowing, so a `long` one takes a sample of them.
    """
    if not len(patches):
        return np.zeros((0, _BIN_OF[-1] + 1, J0_SQUARED + 1))
    readings = np.sqrt(thinned.power), thinned.mean_power, thinned.place
    stride = _SPARING_STRIDE if sparing else _STRIDE
    ends, bins = (patches.first, patches.stop, end), (_LAGS, _BIN_OF)
    far_every = _FAR_EVERY if long else 1
    sums = fading_sums.pair_sums(
        *readings, *ends, *bins, _j0(), _J0_PER_WAVELENGTH, stride, _REACH, far_every
    )
    if step_db:
        products = sums[..., POWERS] - sums[..., DIFFERENCES]
        sums[..., DIFFERENCES] -= products * math.expm1((NEPERS_PER_DB * step_db) ** 2 / 48)
    return sums


@cache
def _j0() -> Floats:
    return np.asarray(
        special.j0(2 * np.pi * np.arange(64 * _J0_PER_WAVELENGTH) / _J0_PER_WAVELENGTH)
    )


def may_be_delayed(sums: Floats) -> bool:
    """A quick look, to spare the fit: whether near pairs differ clearly less than far ones."""
    total = sums.sum(0)
    lag = np.nan_to_num(ratio(total[:, LAG], total[:, PAIRS]))
    near, far = (total[(lag > low) & (lag < high)].sum(0) for low, high in ((0.4, 1.5), (3, 9)))
    return bool(near[DIFFERENCES] * far[POWERS] < 0.85 * far[DIFFERENCES] * near[POWERS])


def fit_plateau(sums: Floats, noise: float = 0.0) -> Plateau | None:
    """`noise` is what the readings' own noise adds at every lag. None with too few pairs."""
    total = sums.sum(0, dtype=np.float64)
    used = total[:, PAIRS] >= max(_FEWEST_PAIRS, 0.03 * total[:, PAIRS].max(initial=0))
    if used.sum() < 3:
        return None
    means = np.nan_to_num(ratio(total, total[:, PAIRS, None]))
    differ = np.minimum(np.nan_to_num(ratio(total[:, DIFFERENCES], total[:, POWERS])), 0.99)
    seen = -np.log1p(-differ) - noise
    lag = np.maximum(means[:, LAG], 0.25)

    first = used & (lag <= 2.5 * max(lag[used][0], 0.6))
    height, slope = max(float(np.average(seen[first], weights=total[first, PAIRS])), 1e-4), 0.0
    for _ in range(2):  # the weights and shapes need a height to begin with
        design, prior = _models(means, lag, height, slope)
        noisiness = _noisiness(means, total[:, PAIRS], lag, np.maximum(seen + noise, 1e-4), height)
        weight = np.where(used, 1 / noisiness, 0)
        solvers, chances, errors, excess = _solve(design, prior, seen, weight)
        # A delay is either there or not. Averaging over both would bias every plain channel.
        delayed = chances[0].sum() < 0.5
        chances[slice(0, 1) if delayed else slice(1, None)] = 0
        chances /= chances.sum()
        sizes = solvers @ seen
        mean = np.einsum("sd,sdc->c", chances, sizes)
        height, slope = max(float(mean[0]), 1e-4), max(float(mean[1]), 0.0)

    fitted = np.einsum("sd,sdbc,sdc->cb", chances, design, sizes)
    solver = np.einsum("sd,sdb->b", chances, solvers[:, :, 0])
    # Shadowing may be smooth or rough within a wavelength, and no pair can tell which.
    doubt = float((chances * (sizes[..., 0] - mean[0]) ** 2).sum()) + (0.12 * slope) ** 2
    own = float((chances * errors).sum()) + doubt
    chance, freedom = _chance_variance(sums, total, differ, solver)
    if freedom < 3:  # too few blocks to tell by: take the variance of a variance
        chance, freedom = 2 * height**2 / total[:, PAIRS].max() + own, 10
    reached = np.clip((fitted[0] + fitted[2]) / height, 0, 1.5)
    spread = float(np.exp(chances[1:].sum(1) @ np.log(_DELAY_SPREADS))) if delayed else None
    beyond = used & (lag >= HOLE * neighbourhood(spread))
    near = beyond & (lag <= max(REACH * neighbourhood(spread), 4.5 * lag[used][0]))
    shared = np.nan_to_num(ratio((1 - reached) @ (near * total[:, PAIRS]), near @ total[:, PAIRS]))
    return Plateau(
        height,
        math.sqrt(max(chance + doubt, own) + (0.013 * height) ** 2),
        math.sqrt(own),
        freedom,
        excess > _MOST_EXCESS,
        noise,
        slope,
        spread,
        float(shared),
        reached,
        fitted[1] + noise,
    )


def _direct_share(height: float) -> float:
    """The share of power's variance that the direct wave beating with the rest would give."""
    # Chance alone makes Rayleigh read as K = 0.5, and must not be corrected for as if it were so.
    k = max(float(k_factor(g_of(-math.expm1(-height)))) - 0.6, 0)
    return 2 * k / (1 + 2 * k)


def _models(means: Floats, lag: Floats, height: float, slope: float) -> tuple[Floats, Floats]:
    """[shape, decorrelation, bin, term], and the spread of each term's size beforehand."""
    direct = _direct_share(height)
    swing = means[:, J0] - means[:, J0_SQUARED]
    shared = np.vstack(
        [
            means[:, J0_SQUARED] + 0.7 * direct * swing,
            1 / np.hypot(1, lag / _AHEAD[:, None]),
            np.exp(-np.square(lag / _ASIDE[:, None])),
        ]
    )
    shared *= 1 - 0.085 * (1 - direct) * (1 - shared**2)  # envelopes share a little less
    variance = -math.expm1(-height)
    reached = -np.log1p(-variance * (1 - shared)) / height
    rounded = lag**2 / (lag + _ROUNDED)
    rising = -_DECORRELATIONS[:, None] * np.expm1(-rounded / _DECORRELATIONS[:, None])
    # How the direct wave beats with the rest depends on where it comes from, so that is fitted.
    design = np.stack(np.broadcast_arrays(reached[:, None], rising, swing), axis=-1)
    prior = np.stack(
        np.broadcast_arrays(1.0, 0.3 / _DECORRELATIONS, height * (0.25 + 0.2 * direct)), axis=-1
    )
    return design, prior


def _noisiness(means: Floats, pairs: Floats, lag: Floats, seen: Floats, height: float) -> Floats:
    """Each bin's variance: by chance, and because no shape is exact."""
    beating = 0.05 * height * _direct_share(height) / np.sqrt(lag)
    inexact = 0.02 * np.maximum(seen - height, 0), 0.15 * height * means[:, J0_SQUARED]
    chance = 2.2 * seen**2 / np.maximum(pairs, 1)
    return np.asarray(chance + beating**2 + inexact[0] ** 2 + inexact[1] ** 2 + (0.005 * seen) ** 2)


def _solve(
    design: Floats, prior: Floats, seen: Floats, weight: Floats
) -> tuple[Floats, Floats, Floats, float]:
    """For each model: what turns bins into its terms, its probability, its height's variance.
    Then how many times noisier the bins are than they should be."""
    weighted = design.swapaxes(-1, -2) * weight
    precision = weighted @ design + np.eye(3) / prior[:, None, :] ** 2
    covariance = np.linalg.inv(precision)
    solvers = covariance @ weighted
    sizes = solvers @ seen
    misfit = np.square(seen - (design @ sizes[..., None])[..., 0]) @ weight
    # Where even the best fits badly, the bins are noisier than was thought.
    misfit /= (excess := max(misfit.min() / max(np.count_nonzero(weight) - 2, 1), 1))
    cost = misfit + np.square(sizes / prior).sum(-1) + np.linalg.slogdet(precision)[1]
    cost += 2 * np.log(prior).sum(-1) - 2 * np.log(_DECORRELATION_ODDS)
    cost[1:] -= 2 * math.log(_DELAY_ODDS)
    cost += np.square(np.minimum(sizes[..., 1], 0)) / covariance[..., 1, 1] / excess
    chances = np.exp((cost.min() - cost) / 2) + 1e-300
    return solvers, chances / chances.sum(), covariance[..., 0, 0] * excess, float(excess)


def _chance_variance(
    sums: Floats, total: Floats, differ: Floats, solver: Floats
) -> tuple[float, int]:
    """From how much blocks of patches pull the height about; and its degrees of freedom."""
    scale = solver * np.nan_to_num(ratio(1.0, total[:, POWERS] * (1 - differ)))
    pulls = (sums[..., DIFFERENCES] @ scale - sums[..., POWERS] @ (differ * scale))[
        sums[..., PAIRS].any(1)
    ]
    blocks = np.bincount(np.arange(len(pulls)) // min(max(len(pulls) // 16, 1), 4), pulls)
    return float(blocks @ blocks) * len(blocks) / max(len(blocks) - 1, 1), len(blocks) - 1


def patch_variances(sums: Floats, plateau: Plateau) -> tuple[Floats, Floats]:
    """Each patch's own envelope variance, and the independent readings behind it.

    They are linear in the sums, so their weighted mean over any patches is unbiased.
    """
    total = sums.sum(0, dtype=np.float64)
    lag = np.nan_to_num(ratio(total[:, LAG], total[:, PAIRS]))
    rise = np.exp(plateau.shadowing)
    reached = ratio(-np.expm1(-plateau.height * plateau.reached), plateau.variance)
    weight = reached**2 / (1 + 2 * plateau.slope * lag / plateau.height) ** 2 / (1 + lag / 3) ** 2
    found = [
        _own(sums[rows], weight, rise, reached, lag < 6) for rows in slices(0, len(sums), _ROWS)
    ]
    variance, readings = np.concatenate(found, axis=1)
    return np.nan_to_num(variance), np.where(np.isnan(variance), 0, readings / 2)


def _own(sums: Floats, weight: Floats, rise: Floats, reached: Floats, is_near: Mask) -> Floats:
    pairs, powers, differences = np.ascontiguousarray(sums[..., :LAG].T, dtype=np.float64)
    top = (weight * rise) @ differences - (weight * (rise - 1)) @ powers
    near = ratio(weight @ pairs, np.where(pairs > 0, weight[:, None], 0).max(0))
    most = pairs[is_near].max(0, initial=0) + pairs.max(0)
    return np.array(
        [ratio(top, (weight * reached) @ powers), np.minimum(np.nan_to_num(near), most)]
    )
