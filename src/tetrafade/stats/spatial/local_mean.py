"""Estimates the local mean of each short length of road, however few readings it holds.

Many readings give their own mean power. One or two are mostly fading, so each such length is judged
together with its neighbours, by a hidden Markov model:

    the level wanders from length to length by a normal step, or now and then by a jump;
    each length's mean scatters normally about that level;
    each reading's power is gamma distributed about the mean (Nakagami fading).

The variances and the depth of fading are fitted by maximum likelihood. The forward-backward
algorithm then gives each mean's posterior, of which the mean and standard deviation are kept.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.power import NEPERS_PER_DB, to_power
from tetrafade.stats.arrays.records import Columns

_ENOUGH_READINGS = 30  # independent ones: their mean is within 0.8 dB under Rayleigh fading
_SPARSE_SHARE = 0.2  # of the lengths. With fewer, they are scraps beside gaps and need no model
_FRAGMENT_READINGS = 8  # 1.5 dB, likewise
_FEWEST_LENGTHS = 20  # for a fit of three parameters
_MOST_STATES, _BEYOND_DB = 128, 8.0  # the states reach so far past the readings
_JUMP_DB = 15.0  # a jump's mean size: about the loss of a wall or an underpass
_JUMP_CHANCE = 0.005  # once in 6 km; any small chance lets a tunnel keep its edges
_UNDER_FLOOR_DB = 3.0  # a reading under the meter's scale has, on average, half its floor's power
_RUN, _LEAD = 32, 16  # lengths are worked in runs side by side, each led into from both ends
_RUNS_FITTED = 32
_LEAST_LOG = -60.0  # keeps every state possible, and the products clear of underflow
# Single readings can hardly tell fading from scatter. Rayleigh fading is the usual kind, so any
# other must be likelier by 20 to 1.
_NOT_RAYLEIGH = math.log(20)


class _Model(NamedTuple):
    """The parameters, as steps on the grid that is searched."""

    fading: int  # Nakagami's m, in thirds of a doubling from 1
    wander: int  # a step's variance, in doublings from 1 dB²
    scatter: int  # likewise

    @property
    def m(self) -> float:
        return float(2 ** (self.fading / 3))


# Fading is taken to be no deeper than Rayleigh's, or it would explain away every short hole.
_BOUNDS = ((0, 15), (-4, 7), (-2, 7))
_STARTS = (_Model(0, 2, 0), _Model(8, 4, 2))  # Rayleigh fading, and hardly any


@dataclass(frozen=True, eq=False, repr=False)
class LengthSums(Columns):
    """Sums over each length's readings, each weighed by how independent of the last it is."""

    readings: Floats  # those within the meter's scale, as are the next two
    power: Floats
    level_db: Floats
    at_floor: Floats
    at_ceiling: Floats

    @property
    def all_readings(self) -> Floats:
        return self.readings + self.at_floor + self.at_ceiling


@dataclass(frozen=True, eq=False, repr=False)
class Scale:
    """Levels beyond these are read as these. Infinite where the meter is not seen to stop."""

    floor_db: float
    ceiling_db: float


def local_means(sums: LengthSums, scale: Scale) -> tuple[Floats, Floats]:
    """Each length's mean power in dB, and its standard error: 0 where the readings suffice."""
    # However long a meter holds a value, each length has that one.
    least = 1 / np.minimum(sums.all_readings, 1)
    sums = LengthSums(*(each * least for each in sums.by_name().values()))
    count, power = sums.all_readings, sums.power.copy()
    for readings, level_db in (
        (sums.at_floor, scale.floor_db - _UNDER_FLOOR_DB),
        (sums.at_ceiling, scale.ceiling_db),
    ):
        if readings.any():
            power += readings * 10 ** (level_db / 10)
    error_db = np.zeros(len(sums))
    if len(sums) < _FEWEST_LENGTHS or np.mean(count < _ENOUGH_READINGS) < _SPARSE_SHARE:
        return _with_fragments_filled_db(power, count), error_db
    mean_db = 10 * np.log10(power / count)
    chain = _Chain(sums, scale, mean_db)
    model = chain.fitted()
    sparse = count * model.m < _ENOUGH_READINGS
    if sparse.any():
        mean_db[sparse], error_db[sparse] = (each[sparse] for each in chain.inferred_db(model))
    return mean_db, error_db


def share_at_least(mean_db: Floats, error_db: Floats, level_db: float) -> Floats:
    """The chance that each true mean is at `level_db` or better. No service (NaN) has none."""
    chance = (mean_db >= level_db - 1e-9).astype(np.float64)
    unsure = error_db > 0
    if unsure.any():
        chance[unsure] = special.ndtr((mean_db[unsure] - level_db) / error_db[unsure])
    return chance


def _with_fragments_filled_db(power: Floats, count: Floats) -> Floats:
    """A scrap of a length, as at the edge of a gap, borrows readings from either side."""
    if not len(count):
        return power
    beside_power, beside = (np.convolve(each, [1, 0, 1])[1:-1] for each in (power, count))
    wanted = min(_FRAGMENT_READINGS, np.median(count) / 2) - count
    borrowed = np.clip(wanted / np.maximum(beside, 1e-9), 0, 1)
    return np.asarray(
        10 * np.log10((power + borrowed * beside_power) / (count + borrowed * beside))
    )


class _Chain:
    """The states are levels about a decibel apart. Arrays are [place in a run, run, state]."""

    def __init__(self, sums: LengthSums, scale: Scale, rough_db: Floats) -> None:
        low_db, high_db = rough_db.min() - _BEYOND_DB, rough_db.max() + _BEYOND_DB
        self._states_db = np.arange(low_db, high_db, max(1, (high_db - low_db) / _MOST_STATES))
        self._apart_db = np.abs(self._states_db[:, None] - self._states_db)
        self._sums, self._scale = sums, scale

    def fitted(self) -> _Model:
        """Finds the likeliest model by hill climbing, on a sample of the lengths."""
        run = min(_RUN, len(self._sums))
        runs = min(math.ceil(len(self._sums) / run), _RUNS_FITTED)
        rows = np.linspace(0, len(self._sums) - run, runs).astype(int) + np.arange(run)[:, None]
        some = self._sums[rows.ravel()]
        evidence = cache(lambda m: self._evidence(some, m))

        @cache
        def score(model: _Model) -> float:
            likelihood, log_scale = evidence(model.m)
            seen = (likelihood @ self._normal(2**model.scatter)).reshape(run, runs, -1)
            expected = self._carried(seen, self._wander(model))
            doubt = _NOT_RAYLEIGH * bool(model.fading)
            return float(np.log((expected * seen).sum(2)).sum()) + log_scale - doubt

        def climbed(best: _Model) -> _Model:
            for stride in (2, 1):
                while (better := max(_around(best, stride), key=score)) != best:
                    best = better
            return best

        return max(map(climbed, _STARTS), key=score)

    def inferred_db(self, model: _Model) -> tuple[Floats, Floats]:
        lengths, wander = len(self._sums), self._wander(model)
        likelihood = self._evidence(self._sums, model.m)[0]
        scatter = self._normal(2**model.scatter)
        rows = np.arange(0, lengths, _RUN) + np.arange(-_LEAD, _RUN + _LEAD)[:, None]
        seen = (likelihood @ scatter)[rows.clip(0, lengths - 1)]
        seen[(rows < 0) | (rows >= lengths)] = 1
        around = self._carried(seen, wander) * self._carried(seen[::-1], wander)[::-1]
        around = around[_LEAD:-_LEAD].swapaxes(0, 1).reshape(-1, len(wander))[:lengths]
        chance = likelihood * (around @ scatter)
        chance /= chance.sum(1, keepdims=True)
        mean_db = chance @ self._states_db
        variance_db2 = np.maximum(chance @ self._states_db**2 - mean_db**2, 0)
        return mean_db, np.sqrt(variance_db2 + 1 / 12)

    def _evidence(self, sums: LengthSums, m: float) -> tuple[Floats, float]:
        """How likely each length's readings are in each state, and the logarithm taken out."""
        states = to_power(self._states_db)
        log = -m * (np.outer(sums.readings, np.log(states)) + np.outer(sums.power, 1 / states))
        for readings, tail, end_db in (
            (sums.at_floor, special.gammainc, self._scale.floor_db),
            (sums.at_ceiling, special.gammaincc, self._scale.ceiling_db),
        ):
            if readings.any():
                log += np.outer(
                    readings, np.log(tail(m, m * 10 ** (end_db / 10) / states) + 1e-300)
                )
        top = log.max(1, keepdims=True)
        shared = (m * math.log(m) - math.lgamma(m)) * sums.readings.sum()
        shared += m * NEPERS_PER_DB * sums.level_db.sum()
        return np.exp(np.maximum(log - top, _LEAST_LOG)), float(top.sum() + shared)

    def _normal(self, variance_db2: float) -> Floats:
        kernel = np.exp(np.maximum(-(self._apart_db**2) / (2 * variance_db2), _LEAST_LOG))
        return np.asarray(kernel / kernel[len(kernel) // 2].sum())

    def _wander(self, model: _Model) -> Floats:
        """The chance of passing from each state to each other."""
        jump = np.exp(-self._apart_db / _JUMP_DB)
        step = (1 - _JUMP_CHANCE) * self._normal(2**model.wander)
        return np.asarray(step + _JUMP_CHANCE * jump / jump[len(jump) // 2].sum())

    @staticmethod
    def _carried(seen: Floats, wander: Floats) -> Floats:
        """The chance of each state, from the lengths before it in its run."""
        expected = np.full(seen.shape, 1 / seen.shape[2])
        for place in range(1, len(seen)):
            chance = expected[place - 1] * seen[place - 1]
            expected[place] = chance / chance.sum(1, keepdims=True) @ wander
        return expected


def _around(model: _Model, stride: int) -> list[_Model]:
    """The model and its neighbours. The scatter trades against the rest, so it moves with each."""
    moves = (each for each in product((0, stride, -stride), repeat=3) if not (each[0] and each[1]))
    near = (_Model(*(at + by for at, by in zip(model, move, strict=True))) for move in moves)
    return [
        each
        for each in near
        if all(low <= at <= high for at, (low, high) in zip(each, _BOUNDS, strict=True))
    ]
