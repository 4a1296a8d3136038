"""Finds how long a meter averages, from the spectrum of the steps between its readings.

The model is

    reading = running mean over T of (shadowing + fast fading) + rounding, and perhaps noise.

A running mean multiplies the spectrum by sinc²(fT), so it leaves a null at 1/T, which neither
shadowing nor fading has. Fading is white on the scale of T, and rounding to a step q is white with
variance q²/12. The shadowing's spectrum is not known, so it is any sum of rough (exponential) and
smooth (Gaussian) processes. For each T tried, their sizes are fitted by the debiased Whittle
likelihood (Sykulski and others, 2019). The interval is that of the profile likelihood.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints

LEAST_FADING_DB2 = 1.8  # the variance of Rice fading at K = 20, more than a street has
_PINNED = 2.5  # the ratio of the posterior's ninth decile to its first
_PRIOR_SPREAD = math.log(3)  # so that a fifth or five times the usual time is no surprise
_MOST_LAGS, _FEWEST_STEPS = 48, 60
_STEPS_A_LAG = 5  # with fewer, a covariance is mostly chance
_ROUGH, _SMOOTH = (1.0, 4.0, 32.0), np.geomspace(1.5, 32, 8)  # correlation times, in readings
_TRIED = np.geomspace(0.25, _MOST_LAGS / 3, 61)  # averaging times, in readings
_ROUNDS = 200  # of the fit
_CHI_SQUARED_95, _CHI_SQUARED_99 = 3.84, 6.63
# A step of so many standard deviations is an edge, such as a tunnel's mouth. It is left out with
# its neighbours, as a mean of power rounds it off in a way that the linear model cannot.
_WILDEST, _BESIDE_WILD = 3.5, 2
_NORMAL_Q90 = 1.645  # nine tenths of a normal variable lie within so many standard deviations
_LEAST_DB2 = 1e-3  # for a meter with no rounding, so that no spectrum is zero

_Process = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """The autocovariance of the steps from each reading to the next, at lags of 0, 1, 2..."""

    covariance_db2: Floats
    count: int
    rounding_db2: float

    @classmethod
    def of(cls, level_db: Floats, tick: Ints, step_db: float) -> "Steps | None":
        """`tick` numbers the readings, and skips a number wherever one is missing.

        None if there are too few steps.
        """
        joined, every_db = np.diff(tick) == 1, np.diff(level_db)
        if joined.sum() < _FEWEST_STEPS:
            return None
        usual_db = max(float(np.quantile(np.abs(every_db[joined]), 0.9)), step_db) / _NORMAL_Q90
        wild = joined & (np.abs(every_db) > _WILDEST * usual_db + step_db / 2)
        joined &= np.convolve(wild, np.ones(2 * _BESIDE_WILD + 1), "same") == 0
        if len(steps_db := every_db[joined]) < _FEWEST_STEPS:
            return None
        lags = min(len(steps_db) // _STEPS_A_LAG, _MOST_LAGS)
        # No pair reaches across a longer break, so it can be shortened.
        at = np.cumsum(np.minimum(np.diff(tick), lags + 1))[joined]
        series_db, known = np.zeros((2, at[-1] + lags + 1))
        series_db[at], known[at] = steps_db, 1
        sums_db2, pairs = (
            np.array([each[lag:] @ each[: len(each) - lag] for lag in range(lags)])
            for each in (series_db, known)
        )
        return cls(sums_db2 / np.maximum(pairs, 1), len(steps_db), step_db**2 / 12 + _LEAST_DB2)


@dataclass(frozen=True)
class Profile:
    """Averaging times, in readings."""

    median: float  # of the posterior
    least: float  # the interval is for 99 %, and runs from 0 or to infinity if it meets no bound
    most: float
    is_pinned: (
        bool  # no averaging is ruled out, and four fifths of the posterior lie close together
    )


def profile(steps: Steps, fading_lasts: float, usual: float) -> Profile:
    """Finds the averaging times that the steps allow.

    The fading is new every `fading_lasts` readings. It has some least depth, which rules out a
    short averaging time where the readings are steady. The prior is log-normal about `usual`.
    """
    lags = len(steps.covariance_db2)
    tried = _TRIED[lags / 3 >= _TRIED]
    lag, averaging = np.arange(-1.0, lags + 1), tried[:, None]
    fading = _averaged(_white, lag, averaging)
    shadowing = [_averaged(_exponential(each), lag, averaging) for each in _ROUGH]
    shadowing += [_averaged(_gaussian(each), lag, averaging) for each in _SMOOTH]
    # Uneven refreshing, and the logarithm of a mean power, add steps of their own with no null.
    stray = np.broadcast_to(-np.abs(lag) / 2, fading.shape)
    known = steps.rounding_db2 * (lag == 0)
    known = known + LEAST_FADING_DB2 * np.minimum(fading_lasts, averaging) * fading
    seen = _spectrum(steps.covariance_db2).clip(0)
    noise = np.broadcast_to(lag == 0, fading.shape)
    shapes = _spectrum(_of_steps(np.stack([fading, *shadowing, stray, noise], axis=1)))
    fitted = np.array(
        [_fit(seen, each, _spectrum(_of_steps(known)))[1] for each in (shapes[:, :-1], shapes)]
    )

    deviances = steps.count * (np.log(fitted) + seen / fitted).mean(2)
    # Pearson's dispersion, against the variance of a Bartlett spectrum: 2/3 × lags / count.
    misfit = np.square(seen / fitted.reshape(-1, lags)[np.argmin(deviances)] - 1).mean()
    deviances /= max(misfit * 1.5 * steps.count / lags, 1)
    # The real terminal adds no noise after its mean, so noise must pass a likelihood-ratio test.
    deviance = np.minimum(deviances[0], deviances[1] + _CHI_SQUARED_95)
    deviance -= deviance.min()
    allowed = np.flatnonzero(deviance <= _CHI_SQUARED_99)
    least, most = np.concatenate([[0], tried, [math.inf]])[[allowed[0], allowed[-1] + 2]]
    mass = np.cumsum(np.exp(-(deviance + np.square(np.log(tried / usual) / _PRIOR_SPREAD)) / 2))
    low, median, high = tried[np.searchsorted(mass, mass[-1] * np.array([0.1, 0.5, 0.9]))]
    return Profile(
        float(median), float(least), float(most), bool(least > 0 and high <= _PINNED * low)
    )


def local_level(steps: Steps, averaging: float) -> tuple[float, float, float]:
    """Fits a random walk plus white scatter to the level before it was averaged.

    It gives the variance that each adds in one reading, and that of a reading's own error, in dB².
    """
    lag = np.arange(-1.0, len(steps.covariance_db2) + 1)
    parts = [*(_averaged(each, lag, averaging) for each in (_random_walk, _white)), lag == 0]
    shapes, seen = _spectrum(_of_steps(np.stack(parts))), _spectrum(steps.covariance_db2).clip(0)
    # A mean that overlaps no other is as white as noise is, and then the noise cannot be fitted.
    used = 3 if averaging >= 2 else 2
    sizes, _ = _fit(seen, shapes[None, :used], steps.rounding_db2 * shapes[None, 2])
    return float(sizes[0, 0]), float(sizes[0, 1]), steps.rounding_db2 + float(sizes[0, 2:].sum())


def _fit(seen: Floats, shapes: Floats, known: Floats) -> tuple[Floats, Floats]:
    """The sizes of `shapes` [model, shape, frequency] that, added to `known`, best give `seen`.

    Multiplicative updates (Févotte and others, 2009) climb the Whittle likelihood and keep every
    size positive. The fitted spectra are given too.
    """
    sizes = (seen.mean() + _LEAST_DB2) / shapes.mean(2) / shapes.shape[1]
    for _ in range(_ROUNDS):
        fitted = known + (sizes[:, None] @ shapes)[:, 0]
        sizes *= (shapes @ (seen / fitted**2)[..., None] / (shapes @ (1 / fitted)[..., None]))[
            ..., 0
        ]
    return sizes, known + (sizes[:, None] @ shapes)[:, 0]


def _spectrum(covariance: Floats) -> Floats:
    """Under Bartlett's lag window. The model gets the same window, which removes its bias."""
    lags = covariance.shape[-1]
    lag = np.arange(lags)
    cosines = np.cos(np.pi * np.outer(lag, lag + 0.5) / lags)
    return np.asarray(covariance * (1 - lag / lags) * np.where(lag, 2, 1) @ cosines)


def _of_steps(covariance: Floats) -> Floats:
    """The covariance of a series' steps from lag 0 on, given its own from lag -1 on."""
    return np.asarray(-np.diff(covariance, 2))


def _averaged(twice_integrated: _Process, lag: Floats, averaging: Floats | float) -> Floats:
    """The covariance of a running mean: (G(τ + T) - 2 G(τ) + G(τ - T)) / T², with G″ the
    covariance of the process itself. Each function below is such a G."""
    after, at, before = (twice_integrated(np.abs(lag + k * averaging)) for k in (1, 0, -1))
    return np.asarray((after - 2 * at + before) / averaging**2)


def _white(lag: Floats) -> Floats:
    return lag / 2


def _random_walk(lag: Floats) -> Floats:
    return -(lag**3) / 12


def _exponential(lasts: float) -> _Process:
    return lambda lag: lasts**2 * np.exp(-lag / lasts) + lasts * lag


def _gaussian(lasts: float) -> _Process:
    erf = np.vectorize(math.erf, otypes=[float])

    def twice_integrated(lag: Floats) -> Floats:
        u = lag / lasts
        return np.asarray(lasts**2 * (np.exp(-(u**2)) + math.sqrt(math.pi) * u * erf(u)) / 2)

    return twice_integrated
