"""Separates fast fading from shadowing by the variogram of the envelope.

A variogram says how much two readings differ as a function of the distance h between them, the
lag. For envelopes a and b, with h in wavelengths, the one used here is

    y(h) = -ln(1 - D(h)),  where  D(h) = mean (a - b)² / mean (a² + b²).

Fading, shadowing and reading noise multiply the envelope independently, so their parts of y add:

    y(h) = sill * (1 - r(h)) + beat * (J0² - J0)(2πh) + shadowing * s(h) + noise.

* The sill is what fading adds once two readings are independent, and is what we are after: the
  envelope's variance at unit mean power is 1 - exp(-sill), and that gives K and m (`moments`).
* r(h) is the correlation of the scattered power. It is J0²(2πh) where waves come from all round
  (Clarke 1968). It falls more slowly where they come from one direction, or the meter averages.
* A direct wave beats with the scattered ones, which mixes in J0 itself. How much depends on where
  the wave comes from, so that is fitted. Without it, K errs at a steady speed.
* s(h) rises from 0 to 1 as the shadowing decorrelates.

The model is linear in sill, beat and shadowing, which are fitted by weighted least squares
(Cressie 1985) for each of a grid of shapes r and s. The fits are then combined by Bayesian model
averaging. That matters where readings are far apart: rough and smooth shadowing then fit equally
well but leave different sills, and the standard error must cover both.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.power import NEPERS_PER_DB
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.thinned import Thinned

# Pair sums are [segment, bin of lag, field]. The last three fields sum h, J0(2πh) and its square.
PAIRS, POWERS, DIFFERENCES, LAG, J0, J0_SQUARED = range(6)

# Which pairs are taken. These choices trade time against precision, and bias nothing.
# The bin for each quarter octave of lag from 1/4: half octaves up to 22 wavelengths, then octaves.
_BIN_OF = np.concatenate([np.arange(26) // 2, 13 + np.arange(2, 18) // 4]).astype(np.int64)
_READINGS_AHEAD = np.array([1, 2, 3, 4, 5, 6, 7, 9, 11, 14, 17, 22, 29, 39, 53, 71], dtype=np.int64)
_LONGEST_LAG = 22.0  # but the next six readings are always taken, however far off
_STRIDE, _LONG_DRIVE_STRIDE = 0.45, 0.95  # pairs begin every half wavelength, or every whole one
_LONG_ROUTE_FAR_EVERY = 5
_J0_PER_WAVELENGTH, _J0_WAVELENGTHS = 64, 64  # the table of J0; beyond it, |J0| is under 0.04

_RAYLEIGH_SILL = math.log(4 / math.pi)
_TERMS = 3  # sill, beat and shadowing
_FEWEST_PAIRS = 15  # in a bin; with fewer, its mean is too skewed for least squares
_LEAST_SHARE = 0.03  # of the fullest bin. Rarer lags are from starts and stops, where a GPS errs.
_LEAST_Y = 1e-5  # a steady level gives 0, which could not be weighted

# The shapes of shadowing, in wavelengths: at 390 MHz, 10 to 150 m, and rounded over up to 50 m.
# The first is Gudmundson's in effect, since no field has detail finer than a tenth of a wavelength.
_DECORRELATIONS = np.geomspace(12.5, 200, 5)
_ROUNDINGS = np.array([0.1, 0.5, 1, 2, 4, 8, 16, 64])
_ROUGH_PRIOR = 0.5  # Gudmundson's shape is taken to be as likely as all the smooth ones together
_USUAL_SHADOWING = (6 * NEPERS_PER_DB / 2) ** 2  # 6 dB, usual in a town, as a term of y

# The Doppler spreads, over Clarke's, that are tried for slow fading. It is believed only on
# "very strong" evidence, a Bayes factor of 150 (Kass and Raftery 1995).
_SLOW_SPREADS = np.geomspace(0.07, 0.7, 18)
_SLOW_PRIOR = 1 / 150
# Over the near lags, Clarke's fading averages 0.94 of its sill; a third as fast, under 0.85.
_NEAR, _FAR, _SLOW_SHARE = (0.4, 1.5), (3, 9), 0.85

# Real shadowing follows none of the shapes exactly, and every estimated curve rests on the sill. So
# its interval is worked out for 99 %, which holds in about 98 % of the proving ground's drives.
_QUANTILE = 0.995
LEAST_VARIANCE, _MOST_VARIANCE = 1e-4, 0.9  # m of about 2,500, and fading far worse than Rayleigh's
# Segments are put four to a block, which outlasts the fading's correlation, if that leaves enough.
_MOST_PER_BLOCK, _WANTED_BLOCKS, _FEWEST_BLOCKS = 4, 16, 4


@dataclass(frozen=True, eq=False, repr=False)
class Variogram:
    """The fitted model. Figures are in the units of y."""

    sill: float
    error: float  # its standard error
    separation_error: float  # the part of that which is doubt about what is fading and what is not
    freedom: int  # the degrees of freedom of `error`
    noise: float
    slow_spread: float | None  # the Doppler spread over Clarke's, if the fading is slow
    fading: Floats  # in each bin of lag: the share of the sill that is reached
    shadowing_sizes: Floats  # how much there is of each shape of shadowing

    @property
    def variance(self) -> float:
        """The envelope's, at unit mean power."""
        return -math.expm1(-self.sill)

    @property
    def interval(self) -> tuple[float, float]:
        """The variance's, by Student's t."""
        reach = float(special.stdtrit(self.freedom, _QUANTILE)) * self.error
        low, high = -np.expm1(np.minimum(-self.sill + np.array([reach, -reach]), 0))
        return max(float(low), LEAST_VARIANCE), min(float(high), _MOST_VARIANCE)

    def shadowing(self, lag: Floats) -> Floats:
        """What shadowing adds at these lags."""
        return np.maximum(self.shadowing_sizes @ _shadowing_shapes(lag), 0)


def pair_sums(
    thinned: Thinned, segments: Spans, end: Ints, step_db: float, *, sparing: bool, long: bool
) -> Floats:
    """Sums the pairs that begin in each segment and finish before its `end`, by bin of lag.

    Each pair is divided by its local mean power, so strong and weak places count alike. To save
    time, `sparing` takes half of the pairs, and `long` a fifth of the far ones.

    A meter's steps add a variance of step²/12 to a level (Sheppard's correction), which is a
    quarter of that to the logarithm of the envelope. It is taken out here, as meters may differ.
    """
    if not len(segments):
        return np.zeros((0, _BIN_OF[-1] + 1, J0_SQUARED + 1))
    sums = fading_sums.pair_sums(
        amplitude=np.sqrt(thinned.power),
        mean_power=thinned.mean_power,
        place=thinned.place,
        first=segments.first,
        stop=segments.stop,
        end=end,
        lags=_READINGS_AHEAD,
        bin_of=_BIN_OF,
        j0=_j0_table(),
        j0_per_wavelength=_J0_PER_WAVELENGTH,
        stride=_LONG_DRIVE_STRIDE if sparing else _STRIDE,
        reach=_LONGEST_LAG,
        far_every=_LONG_ROUTE_FAR_EVERY if long else 1,
    )
    if step_db:
        products = sums[..., POWERS] - sums[..., DIFFERENCES]
        sums[..., DIFFERENCES] -= products * math.expm1((NEPERS_PER_DB * step_db) ** 2 / 12 / 4)
    return sums


@cache
def _j0_table() -> Floats:
    lag = np.arange(_J0_WAVELENGTHS * _J0_PER_WAVELENGTH) / _J0_PER_WAVELENGTH
    return np.asarray(special.j0(2 * np.pi * lag))


def may_be_slow(sums: Floats) -> bool:
    """A quick test that spares most drives a fit: whether near pairs differ less than far ones."""
    total = sums.sum(0)
    lag = np.nan_to_num(ratio(total[:, LAG], total[:, PAIRS]))
    near, far = (total[(lag > low) & (lag < high)].sum(0) for low, high in (_NEAR, _FAR))
    return bool(near[DIFFERENCES] * far[POWERS] < _SLOW_SHARE * far[DIFFERENCES] * near[POWERS])


def fit_variogram(sums: Floats, noise: float = 0.0) -> Variogram | None:
    """Fits the model to `pair_sums`, given the reading noise. None if there are too few pairs."""
    total = sums.sum(0, dtype=np.float64)
    pairs = total[:, PAIRS]
    used = pairs >= max(_FEWEST_PAIRS, _LEAST_SHARE * pairs.max(initial=0))
    if used.sum() < _TERMS:
        return None
    differ = np.nan_to_num(ratio(total[:, DIFFERENCES], total[:, POWERS])).clip(None, 1 - _LEAST_Y)
    seen = np.maximum(-np.log1p(-differ * used), _LEAST_Y)
    design, prior = _models(*np.nan_to_num(ratio(total[:, LAG:].T, pairs)))
    # The beat is none for Rayleigh fading, and nears the sill as a direct wave grows. The nearest
    # pairs say roughly where it lies between those, and what is fitted is its departure from that.
    nearest = seen[used][0]
    design[..., 0] += design[..., 1] * max(1 - nearest / _RAYLEIGH_SILL, 0)
    scales = np.array([1, nearest / 2, _USUAL_SHADOWING])
    weight = used * pairs / (2 * seen**2)  # Cressie's
    solvers, variances, evidence = _regress(design, seen - noise, weight, scales)

    # Fading is either slow or not. To average over both would bias every ordinary channel.
    posterior = prior * np.exp(evidence - evidence.max())
    slow = posterior[1:].sum() > posterior[0].sum()
    posterior[slice(0, 1) if slow else slice(1, None)] = 0
    posterior /= posterior.sum()
    sizes = solvers @ (seen - noise)
    sill = float((posterior * sizes[..., 0]).sum())
    fading = np.einsum("rs,rsbt,rst->b", posterior, design[..., :2], sizes[..., :2])

    # The variance within models and that between them add (Buckland and others 1997).
    between = float((posterior * (sizes[..., 0] - sill) ** 2).sum())
    within = float((posterior * variances).sum())
    solver = np.einsum("rs,rsb->b", posterior, solvers[:, :, 0])
    chance, freedom = _chance_variance(sums, total, differ, solver)
    if freedom < _FEWEST_BLOCKS - 1:  # take that of a sample variance instead, 2σ⁴/n
        chance, freedom = within + 2 * sill**2 / pairs.max(), int(pairs.max())
    sill = max(sill, _LEAST_Y)
    by_spread = posterior[1:].sum(1).reshape(2, -1).sum(0)
    return Variogram(
        sill,
        math.sqrt(max(chance, within) + between),
        math.sqrt(within + between),
        freedom,
        noise,
        float(np.exp(by_spread @ np.log(_SLOW_SPREADS))) if slow else None,
        np.maximum(fading / sill, 0) if sill > _LEAST_Y else design[0, 0, :, 0],
        (posterior * sizes[..., 2]).sum(0),
    )


def _models(lag: Floats, j0: Floats, j0_squared: Floats) -> tuple[Floats, Floats]:
    """The three terms as [shape r, shape s, bin, term], and each model's prior probability.

    The first r is Clarke's. The others are the limits of von Mises scattering (Abdi and others
    2002) in a narrow beam of Doppler spread f: 1/√(1 + (2πfh)²) for a beam from ahead, and
    exp(-2(πfh)²) for one from the side. A meter's running mean looks much like the latter.
    """
    turns = np.pi * _SLOW_SPREADS[:, None] * lag
    correlation = np.vstack([j0_squared, 1 / np.hypot(1, 2 * turns), np.exp(-2 * turns**2)])
    is_clarke = np.arange(len(correlation)) == 0
    beat = is_clarke[:, None] * (j0_squared - j0)
    terms = np.broadcast_arrays(1 - correlation[:, None], beat[:, None], _shadowing_shapes(lag))

    of_fading = np.where(is_clarke, 1, _SLOW_PRIOR / (len(correlation) - 1))
    of_rounding = np.full(len(_ROUNDINGS), (1 - _ROUGH_PRIOR) / (len(_ROUNDINGS) - 1))
    of_rounding[0] = _ROUGH_PRIOR
    return np.stack(terms, axis=-1), np.outer(of_fading, of_rounding.repeat(len(_DECORRELATIONS)))


def _shadowing_shapes(lag: Floats) -> Floats:
    """s(h), as [shape, lag].

    Shadowing that decorrelates over L has s = 1 - exp(-h/L) (Gudmundson 1991). Diffraction rounds
    a shadow's edge, so h and L are replaced by √(h² + w²) - w. A large w gives a Gaussian shape.
    """
    w, length = _ROUNDINGS[:, None, None], _DECORRELATIONS[:, None]
    return np.concatenate(-np.expm1(-(np.hypot(lag, w) - w) / (np.hypot(length, w) - w)))


def _regress(
    design: Floats, seen: Floats, weight: Floats, scales: Floats
) -> tuple[Floats, Floats, Floats]:
    """Bayesian linear regression of `seen` on each design, with priors N(0, scale²) on the terms.

    Gives the matrix that turns `seen` into the terms, the sill's variance, and the log evidence.
    Where even the best model's χ² exceeds its degrees of freedom, the bins are noisier than their
    weights say, and χ² and the variances are scaled by that excess (the Birge ratio).
    """
    weighted = design.swapaxes(-1, -2) * weight
    precision = weighted @ design + np.diag(scales**-2)
    covariance = np.linalg.inv(precision)
    solvers = covariance @ weighted
    sizes = solvers @ seen
    chi2 = np.square(seen - np.einsum("rsbt,rst->rsb", design, sizes)) @ weight
    excess = max(chi2.min() / max(np.count_nonzero(weight) - _TERMS, 1), 1)
    cost = chi2 / excess + np.square(sizes / scales).sum(-1) + np.log(np.linalg.det(precision))
    return solvers, covariance[..., 0, 0] * excess, -cost / 2


def _chance_variance(
    sums: Floats, total: Floats, differ: Floats, solver: Floats
) -> tuple[float, int]:
    """The sill's variance from one such route to the next, and its degrees of freedom.

    It is the cluster-robust (sandwich) estimate: to first order each block of road moves the
    sill by its own amount, and blocks are long enough to be independent.
    """
    slope = solver * np.nan_to_num(ratio(1.0, total[:, POWERS] * (1 - differ)))
    moves = sums[..., DIFFERENCES] @ slope - sums[..., POWERS] @ (differ * slope)
    moves = moves[sums[..., PAIRS].any(1)]
    per_block = min(max(len(moves) // _WANTED_BLOCKS, 1), _MOST_PER_BLOCK)
    blocks = np.bincount(np.arange(len(moves)) // per_block, moves)
    return float(blocks @ blocks) * len(blocks) / max(len(blocks) - 1, 1), len(blocks) - 1


def segment_variances(sums: Floats, fit: Variogram) -> tuple[Floats, Floats]:
    """Each segment's own envelope variance v, and the background that it is measured against.

    By the model, D = (1 - t) + v * fading * t in each bin, with t = exp(-shadowing - noise).
    That is averaged over a segment's pairs and solved for v. The background is the first term, on
    the scale of v. So v + background is never negative, and has a chance error in proportion to
    itself. Bins are weighted by inverse variance and by 1/h, so that a segment is judged by its
    nearest pairs. Both are NaN for a segment with no pairs.
    """
    total = sums.sum(0, dtype=np.float64)
    lag = np.nan_to_num(ratio(total[:, LAG], total[:, PAIRS]))
    other = fit.shadowing(lag) + fit.noise
    through = np.exp(-other)
    weight = np.nan_to_num(ratio(fit.fading, (fit.sill * fit.fading + other) ** 2 * lag))
    powers = sums[..., POWERS]
    per_variance = powers @ (weight * fit.fading * through)
    background = ratio(powers @ (weight * (1 - through)), per_variance)
    return ratio(sums[..., DIFFERENCES] @ weight, per_variance) - background, background
