"""Differences in level between two days, place by place in the order of the route."""

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.stats.arrays import special

_FALSE_DISCOVERIES = 0.05
_ENOUGH = 30  # differences, to show their own noise
_MAD_SIGMAS, _MAD_EFFICIENCY = 1.4826, 0.37  # of the median absolute deviation, for normal noise
_LAG = 2  # next neighbours share readings, where means are inferred
_SINGLE_READING = 5.57 / 4.34  # Rayleigh fading's spread in dB, over that of a mean power
_LEAST_ERROR_DB = 0.5  # a quarter of a terminal's step
_BATCHES = 10
_LEAST_OFFSET_DB = 2.0  # antennas of one make differ by less
_STEADY = 0.4  # the batches of a steady offset spread by no more than this share of it


def _noise(change_db: Floats, error_db: Floats) -> tuple[float, float]:
    """How many times `error_db` the differences scatter, and the degrees of freedom of that.

    It is found from steps between near neighbours (von Neumann), in which a real change cancels.
    """
    if len(change_db) < _ENOUGH:
        return _SINGLE_READING, np.inf
    steps = (change_db[_LAG:] - change_db[:-_LAG]) / np.hypot(error_db[_LAG:], error_db[:-_LAG])
    return _MAD_SIGMAS * float(np.median(np.abs(steps))), _MAD_EFFICIENCY * len(change_db)


def changed(change_db: Floats, error_db: Floats, common_db: float) -> Mask:
    """The differences that chance would not give, by Benjamini and Hochberg's procedure: at most
    5 % of those found are expected to be false, and an unchanged network seldom has any.

    `error_db` is what Rayleigh fading would give each, and `common_db` is an error shared by all.
    """
    count, (scale, freedom) = len(change_db), _noise(change_db, error_db)
    error_db = np.sqrt((scale * error_db) ** 2 + common_db**2 + _LEAST_ERROR_DB**2)
    chance = 2 * special.stdtr(freedom, -np.abs(change_db) / error_db)
    rising = np.sort(chance)
    small = rising[rising <= _FALSE_DISCOVERIES * np.arange(1, count + 1) / max(count, 1)]
    return np.asarray(chance <= small.max(initial=-1))


def mean_interval_db(change_db: Floats, error_db: Floats, common_db: float) -> Floats:
    """The 95 % interval of the mean difference at these places. Smoothing hides noise from the
    steps between neighbours but not from a mean, so the scatter is at least fading's."""
    scale = max(_noise(change_db, error_db)[0], _SINGLE_READING)
    own_db = scale * np.linalg.norm(error_db) / len(error_db)
    return np.asarray(change_db.mean() + np.array([-1.96, 1.96]) * np.hypot(own_db, common_db))


def steady_offset_db(change_db: Floats) -> float | None:
    """The mean difference, if it is notable and much the same in every tenth of the route."""
    if len(change_db) < _ENOUGH or abs(mean_db := float(change_db.mean())) < _LEAST_OFFSET_DB:
        return None
    spread_db = np.std([each.mean() for each in np.array_split(change_db, _BATCHES)], ddof=1)
    return mean_db if spread_db <= min(_STEADY * abs(mean_db), _LEAST_OFFSET_DB) else None
