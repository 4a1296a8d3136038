"""Recovers the level along the road from a meter's running mean of it.

A running mean shows every change late, and a mean of power also lets the strong side of an edge
outweigh the weak. Time is cut into cells, one about each reading, and the model is

    reading k = mean over its averaging time of x + rounding
    x[j] = s[j] + scatter,      s[j + 1] = s[j] + step,

where x is the level in a cell, in dB, and the mean is of power or of dB. This is the local level
model of time series (Harvey, 1989). Its steps follow Student's t, so that a tunnel's mouth stays
sharp. The most probable x is found by Gauss-Newton with reweighting; the normal equations are
banded, so the work grows only as the number of readings.
"""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.instrument.meter import Mean

_DEGREES = 4.0  # of Student's t: the usual choice for a robust fit (Lange, Little and Taylor, 1989)
_ROUNDS, _SETTLED_DB = 30, 0.05
_LONGEST_MOVE_DB = 6.0  # in one round
_FREQUENCIES = (np.arange(256) + 0.5) / 512  # in cycles a cell


@dataclass(frozen=True, eq=False, repr=False)
class Shown:
    """A meter's fresh readings. Each was measured over the `averaging_s` up to its time."""

    level_db: Floats
    time_s: Floats  # rising within a run
    begins: Mask  # it is the first of a run, and owes nothing to the readings before it
    beyond: Ints  # -1 if the true value may be lower than the meter's scale, 1 if higher, else 0
    averaging_s: float
    error_db2: float  # the variance of a reading's own error


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """The variances of the local level model, in dB²."""

    step_db2: Floats  # from each cell to the next
    scatter_db2: float


@dataclass(frozen=True, eq=False, repr=False)
class Restored:
    level_db: Floats  # in the cell about each reading
    misfit: float  # -2 log evidence, by Laplace's approximation and less a constant


def restore(shown: Shown, prior: Prior, mean: Mean) -> Restored:
    """Finds the most probable level in each cell."""
    from scipy import linalg  # slow to import, and most logs do not need it

    model = _Model(shown, prior, mean)
    levels_db = np.repeat(model.first_guess_db(), 2)
    cost = model.cost(levels_db)
    for _ in range(_ROUNDS):
        band, pull = model.normal_equations(levels_db)
        factor = linalg.cholesky_banded(band, lower=True, check_finite=False)
        move_db = linalg.cho_solve_banded((factor, True), pull, check_finite=False)
        move_db = move_db.clip(-_LONGEST_MOVE_DB, _LONGEST_MOVE_DB)
        # A mean of power is far from linear, so a move is halved until it gains.
        while (after := model.cost(levels_db + move_db)) > cost and np.ptp(move_db) > _SETTLED_DB:
            move_db /= 2
        levels_db, cost = levels_db + move_db, after
        if np.abs(move_db).max() < _SETTLED_DB:
            break
    return Restored(levels_db[::2], cost + 2 * float(np.log(factor[0]).sum()))


class _Model:
    """The posterior. Its unknowns are in the order x[0], s[0], x[1], s[1] and so on."""

    def __init__(self, shown: Shown, prior: Prior, mean: Mean) -> None:
        self._shown, self._mean, self._scatter_db2 = shown, mean, prior.scatter_db2
        self._cells, self._shares = _windows(shown)
        self._joined = ~shown.begins[1:]
        self._reach_db2 = prior.step_db2 * (_DEGREES - 2)  # gives Student's t the prior's variance

    def first_guess_db(self) -> Floats:
        """From the readings that each cell has a part in: their mean or, for power, the lowest."""
        cells, shares = self._cells.ravel(), self._shares.ravel()
        readings_db = np.repeat(self._shown.level_db, self._cells.shape[1])
        if self._mean == "db":
            return np.asarray(np.bincount(cells, shares * readings_db) / np.bincount(cells, shares))
        lowest_db = np.full(len(self._cells), math.inf)
        np.minimum.at(lowest_db, cells[shares > 0], readings_db[shares > 0])
        return lowest_db

    def cost(self, levels_db: Floats) -> float:
        """-2 log posterior, less a constant."""
        x_db, s_db = levels_db[::2], levels_db[1::2]
        off_db, trust, _ = self._readings(x_db)
        steps = (_DEGREES + 1) * np.log1p(np.diff(s_db) ** 2 / self._reach_db2)
        scatter = np.square(x_db - s_db).sum() / self._scatter_db2
        return float(trust @ off_db**2 + scatter + steps @ self._joined)

    def normal_equations(self, levels_db: Floats) -> tuple[Floats, Floats]:
        """Gauss-Newton's matrix, of which row r is the r-th diagonal, and its right-hand side."""
        x_db, s_db = levels_db[::2], levels_db[1::2]
        off_db, trust, slopes = self._readings(x_db)
        cells, (count, width) = self._cells, self._cells.shape
        band, pull = np.zeros((2 * width + 1, 2 * count)), np.zeros(2 * count)
        for a in range(width):
            weighed = trust * slopes[:, a]
            pull[::2] += np.bincount(cells[:, a], weighed * off_db, count)
            for b in range(a, width):
                band[2 * (b - a), ::2] += np.bincount(cells[:, a], weighed * slopes[:, b], count)
        steps_db, apart = np.diff(s_db), (x_db - s_db) / self._scatter_db2
        stiffness = self._joined * (_DEGREES + 1) / (self._reach_db2 + steps_db**2)
        band[0] += 1 / self._scatter_db2 + 1e-6  # a run that is clipped throughout has no anchor
        band[0, 1::2] += np.append(stiffness, 0) + np.append(0, stiffness)
        band[1, ::2], band[2, 1:-1:2] = -1 / self._scatter_db2, -stiffness
        pull[::2] -= apart
        pull[1::2] += apart + np.diff(stiffness * steps_db, prepend=0, append=0)
        return band, pull

    def _readings(self, x_db: Floats) -> tuple[Floats, Floats, Floats]:
        """How far each reading is from what these levels would show, the weight of that, and its
        slope against each cell. A clipped reading has no weight while the levels lie beyond it."""
        if self._mean == "db":
            expected_db, slopes = (x_db[self._cells] * self._shares).sum(1), self._shares
        else:
            powers = self._shares * to_power(x_db)[self._cells]
            total = powers.sum(1)
            expected_db, slopes = 10 * np.log10(total), powers / total[:, None]
        off_db = self._shown.level_db - expected_db
        return off_db, (self._shown.beyond * off_db >= 0) / self._shown.error_db2, slopes


def error_db(
    cells: Floats, averaging: float, step_db2: float, scatter_db2: float, error_db2: float
) -> Floats:
    """The standard error of a mean over so many restored `cells`, by Wiener's formula.

    What is left of the level's spectrum S, behind a filter H and noise N, is S N / (|H|² S + N).
    `averaging` is counted in cells.
    """
    level = step_db2 / (2 * np.sin(np.pi * _FREQUENCIES)) ** 2 + scatter_db2
    passed = (np.sinc(averaging * _FREQUENCIES) / np.sinc(_FREQUENCIES)) ** 2
    left = level * error_db2 / (passed * level + error_db2)
    tried = np.geomspace(1, 1000, 31)
    kept = (np.sinc(tried[:, None] * _FREQUENCIES) / np.sinc(_FREQUENCIES)) ** 2
    return np.asarray(np.interp(cells, tried, np.sqrt((kept * left).mean(1))))


def _windows(shown: Shown) -> tuple[Ints, Floats]:
    """The cells in each reading's averaging time, oldest first, and each one's share of it."""
    time_s, own = shown.time_s, np.arange(len(shown.time_s))
    # A run's first cell reaches back to take in all that came before it.
    starts_s = np.where(shown.begins, -math.inf, (time_s + np.roll(time_s, 1)) / 2)
    first = np.maximum.accumulate(np.where(shown.begins, own, 0))
    cells, shares, since = list[Ints](), list[Floats](), np.zeros(len(own))
    while not cells or since.min() < 1:
        cells.append(np.maximum(own - len(cells), first))
        further = np.minimum((time_s - starts_s[cells[-1]]) / shown.averaging_s, 1)
        shares.append(further - since)
        since = further
    return np.column_stack(cells[::-1]), np.column_stack(shares[::-1])
