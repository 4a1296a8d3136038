"""Runs the compiled counter: over a whole drive, or over one that arrives in pieces."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._native import window_counter
from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.arrays.threads import available, side_by_side
from tetrafade.stats.counting.counts import BELOW, Counts
from tetrafade.stats.counting.windows import Scheme, place_windows

MARGIN_DB = 1e-9  # a reading that ties with a level is not below it, however it was rounded
MAX_TABLE_CELLS = 20_000_000  # 640 MB
_AUTOMATIC_REACH_DB = 200


@dataclass(frozen=True, eq=False, repr=False)
class Signal:
    """Finite, contiguous arrays. Within a stretch, time and distance never decrease."""

    level_db: Floats
    time_s: Floats
    distance_m: Floats
    damped_db: Floats | None = None  # the level after hysteresis, for crossings and fades


@dataclass(frozen=True, eq=False, repr=False)
class Counted:
    counts: Counts
    reference_db: Floats  # one a window


def count_windows(
    signal: Signal,
    windows: Spans,
    scheme: Scheme,
    levels_db: Floats | None,
    row: Ints,
    *,
    path: str | None = None,
) -> Counted:
    """Window i adds to row `row[i]`, which never decreases. No `levels_db` means automatic."""
    if not len(windows):
        nothing = np.empty(0)
        return Counted(Counts.empty(nothing if levels_db is None else levels_db), nothing)
    if levels_db is not None:
        return Counted(*_count(signal, windows, scheme, levels_db, row, path))
    low_db, high_db = _extremes_db(signal.level_db, windows)
    # No reference lies outside its window's readings, so this many levels are enough. The kernel
    # sums levels in pairs, and an even reach pairs them as `StreamCounter` does.
    reach_db = min(2 * math.ceil((high_db - low_db).max() / 2) + 2, _AUTOMATIC_REACH_DB)
    wide_db = np.arange(-reach_db, reach_db + 1.0)
    counts, reference_db = _count(signal, windows, scheme, wide_db, row, path)
    levels_db = _automatic((low_db - reference_db).min(), (high_db - reference_db).max())
    return Counted(counts.on_levels(levels_db), reference_db)


def _extremes_db(level_db: Floats, windows: Spans) -> tuple[Floats, Floats]:
    return windows.reduce(np.minimum, level_db), windows.reduce(np.maximum, level_db)


def _automatic(lowest_db: float, highest_db: float) -> Floats:
    low = max(math.floor(lowest_db + MARGIN_DB), -_AUTOMATIC_REACH_DB)
    return np.arange(low, min(math.ceil(highest_db - MARGIN_DB), _AUTOMATIC_REACH_DB) + 1.0)


def _count(
    signal: Signal,
    windows: Spans,
    scheme: Scheme,
    levels_db: Floats,
    row: Ints,
    path: str | None,
) -> tuple[Counts, Floats]:
    rows = int(row[-1]) + 1
    if rows * len(levels_db) > MAX_TABLE_CELLS:
        raise UsageError(
            f"{rows:,} windows by {len(levels_db):,} levels is over the limit of "
            f"{MAX_TABLE_CELLS:,} per-window results. Give fewer levels or a longer step."
        )
    # Threads get whole rows, so that their number cannot change the order of any sum.
    edges = np.searchsorted(row, np.linspace(0, rows, min(available(), rows) + 1).round())
    shares = [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]

    def fill(counted_db: Floats) -> tuple[Floats, Floats]:
        tables = window_counter.new_tables(rows, len(levels_db))

        def work(share: slice) -> Floats:
            readings = signal.level_db, counted_db, signal.time_s
            own = windows.first[share], windows.stop[share], row[share]
            return window_counter.count(*readings, *own, levels_db, scheme.normalize, tables, path)

        references = side_by_side(work, shares)
        return tables[:, :, : len(levels_db)], np.concatenate(references)

    tables, reference_db = fill(signal.level_db)
    if signal.damped_db is not None:
        below = tables[:, BELOW]
        tables = fill(signal.damped_db)[0]
        tables[:, BELOW] = below
    each = _sizes(signal, windows, scheme)
    sizes = np.column_stack([np.bincount(row, column, rows) for column in each]).astype(np.float64)
    return Counts(levels_db, tables, sizes), reference_db


def _sizes(signal: Signal, windows: Spans, scheme: Scheme) -> list[Floats]:
    return [
        np.ones(len(windows)),
        windows.sizes.astype(np.float64),
        windows.extent(signal.time_s),
        windows.extent(signal.distance_m) / scheme.wavelength_m,
    ]


class StreamCounter:
    """Counts readings as they come, keeping only those of the unfinished windows.

    However the readings are split, the counts equal `count_windows` with one row, to the bit.
    """

    def __init__(self, scheme: Scheme, levels_db: Floats | None = None) -> None:
        self._scheme = scheme
        self._given = levels_db is not None
        wide_db = np.arange(-_AUTOMATIC_REACH_DB, _AUTOMATIC_REACH_DB + 1.0)
        self._levels_db = wide_db if levels_db is None else levels_db
        self._tables = window_counter.new_tables(1, len(self._levels_db))
        self._sizes = np.zeros((1, 4))
        self._lowest_db, self._highest_db = math.inf, -math.inf
        self.end_stretch()

    def end_stretch(self) -> None:
        self._held = np.empty((3, 0))
        self._origin_m = np.empty(0)
        self._done = 0

    def feed(self, level_db: Floats, time_s: Floats, distance_m: Floats) -> None:
        """More readings of the present stretch."""
        if not len(level_db):
            return
        held = np.concatenate([self._held, [level_db, time_s, distance_m]], axis=1)
        signal = Signal(held[0], held[1], held[2])
        if not len(self._origin_m):
            self._origin_m = held[2, :1].copy()
        windows, fitted = place_windows(
            signal.distance_m, Spans.whole(held.shape[1]), self._scheme, self._origin_m, self._done
        )
        self._done += fitted
        if len(windows):
            self._add(signal, windows)
        next_m = self._origin_m[0] + self._done * self._scheme.step_m
        self._held = held[:, np.searchsorted(signal.distance_m, next_m) :]

    def counts(self) -> Counts:
        tables = self._tables[:, :, : len(self._levels_db)].copy()
        counts = Counts(self._levels_db, tables, self._sizes.copy())
        if self._given:
            return counts
        found = _automatic(self._lowest_db, self._highest_db) if counts.windows else np.empty(0)
        return counts.on_levels(found)

    def _add(self, signal: Signal, windows: Spans) -> None:
        reference_db = window_counter.count(
            *(signal.level_db, signal.level_db, signal.time_s),
            *(windows.first, windows.stop, np.zeros(len(windows), dtype=np.int64)),
            *(self._levels_db, self._scheme.normalize, self._tables),
        )
        for sizes in np.column_stack(_sizes(signal, windows, self._scheme)):
            self._sizes += sizes
        low_db, high_db = _extremes_db(signal.level_db, windows)
        self._lowest_db = min(self._lowest_db, (low_db - reference_db).min())
        self._highest_db = max(self._highest_db, (high_db - reference_db).max())
