"""Sums over windows, and the curves that they give. Being sums, they merge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from tetrafade._types import Floats

# The order of `tables` is the kernel's.
BELOW, CROSSINGS, TIME_BELOW_S, PAPER_AFD_S = range(4)
WINDOWS, READINGS, SPAN_S, SPAN_WAVELENGTHS = range(4)


@dataclass(frozen=True, eq=False)
class CountedCurves:
    """The six curves that the windows' counts give. `Counts` has the formula of each."""

    cfd: Floats
    lcr_per_window: Floats
    lcr_per_s: Floats
    lcr_per_wavelength: Floats
    afd_s: Floats
    afd_paper_s: Floats


CURVES = tuple(each.name for each in fields(CountedCurves))


def ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """NaN where there is nothing to divide by."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.greater(bottom, 0), np.divide(top, bottom), np.nan)


def known(value: float | Floats) -> float | None:
    """One number, or None for NaN."""
    number = float(np.asarray(value).item())
    return number if math.isfinite(number) else None


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """A row for each block of consecutive windows. Every curve has a row for each too."""

    levels_db: Floats
    tables: Floats  # [row, BELOW..PAPER_AFD_S, level]
    sizes: Floats  # [row, WINDOWS..SPAN_WAVELENGTHS]

    @classmethod
    def empty(cls, levels_db: Floats) -> "Counts":
        return cls(levels_db, np.zeros((0, 4, len(levels_db))), np.zeros((0, 4)))

    @classmethod
    def join(cls, parts: Sequence["Counts"]) -> "Counts":
        """All rows, on all levels. The parts' levels are the same, or automatic."""
        levels_db = np.unique(np.concatenate([part.levels_db for part in parts]))
        tables = np.concatenate([part.on_levels(levels_db).tables for part in parts])
        return cls(levels_db, tables, np.concatenate([part.sizes for part in parts]))

    def on_levels(self, levels_db: Floats) -> "Counts":
        """Carries the counts to other levels, each one of its own or beyond every reading."""
        tables = np.zeros((len(self.tables), 4, len(levels_db)))
        if len(self.levels_db):
            above = levels_db > self.levels_db[-1]
            tables[:, BELOW, above] = self.sizes[:, READINGS, None]
            tables[:, TIME_BELOW_S, above] = self.sizes[:, SPAN_S, None]
            own = np.isin(levels_db, self.levels_db)
            tables[:, :, own] = self.tables[:, :, np.searchsorted(self.levels_db, levels_db[own])]
        return Counts(levels_db, tables, self.sizes)

    def weighted(self, weights: Floats) -> "Counts":
        """New rows, each a weighted sum of the old ones."""
        return Counts(self.levels_db, np.tensordot(weights, self.tables, 1), weights @ self.sizes)

    def total(self) -> "Counts":
        return Counts(
            self.levels_db, self.tables.sum(0, keepdims=True), self.sizes.sum(0, keepdims=True)
        )

    @property
    def windows(self) -> int:
        return int(self.sizes[:, WINDOWS].sum())

    @property
    def crossings(self) -> Floats:
        return self.tables[:, CROSSINGS]

    @property
    def cfd(self) -> Floats:
        return self._per(BELOW, READINGS)

    @property
    def lcr_per_window(self) -> Floats:
        return self._per(CROSSINGS, WINDOWS)

    @property
    def lcr_per_s(self) -> Floats:
        return self._per(CROSSINGS, SPAN_S)

    @property
    def lcr_per_wavelength(self) -> Floats:
        return self._per(CROSSINGS, SPAN_WAVELENGTHS)

    @property
    def afd_s(self) -> Floats:
        return ratio(self.tables[:, TIME_BELOW_S], self.crossings)

    @property
    def afd_paper_s(self) -> Floats:
        return self._per(PAPER_AFD_S, WINDOWS)

    def _per(self, table: int, size: int) -> Floats:
        return ratio(self.tables[:, table], self.sizes[:, size, None])
