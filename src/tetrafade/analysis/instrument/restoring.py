"""Undoes a meter's running mean along a whole drive, by `stats.instrument.deconvolution`."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.instrument._averaging import Fresh
from tetrafade.drive.bridge import bridged_m
from tetrafade.drive.drive import Drive, cell_codes, clock_s, handed_over
from tetrafade.drive.stretches import Stretches
from tetrafade.drive.timeline import forward_time_s, usual_interval_s
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.instrument import deconvolution
from tetrafade.stats.instrument.averaging import local_level
from tetrafade.stats.instrument.deconvolution import Prior, Shown
from tetrafade.stats.instrument.hold import is_fresh
from tetrafade.stats.instrument.meter import Mean, Meter

_LEAST_OVERLAP = 0.9  # means shorter than the time between them share nothing to work from
_MOST_CELLS = 8  # in an averaging time; finer ones would hold nothing but the prior
_LEAST_TRAVEL_M = 1.0  # a shorter mean moves no edge that a GPS or a floor plan could show
_EDGE_DB = 10.0  # between neighbouring cells: a wall or a tunnel's mouth
_SHORTEST_SIDE_M = 5.0  # a shorter dip may be a fade
_LEAST_DB2 = 0.1  # keeps the equations well conditioned, and is too small to see
# With too few readings to fit it: 6 dB of shadowing over 50 m, and what is left of the fading.
_USUAL_DB2_PER_M, _USUAL_SCATTER_DB2 = 2 * 6.0**2 / 50, 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Restoration:
    """The level where each reading was taken, and how well it is known."""

    level_db: Floats  # NaN with no service
    mean: Mean  # as stated; or else the kind that explains the readings better
    cell_s: float
    averaging_m: float
    _model: tuple[float, float, float, float]

    def edges(self, along_m: Floats, length_m: float) -> Ints:
        """The first reading after each sudden step that lasts on either side.

        It must last for as far as the meter averages over, or for a local mean's `length_m`.
        """
        length_m = min(length_m, max(self.averaging_m, _SHORTEST_SIDE_M))
        steps = np.flatnonzero(np.abs(np.diff(self.level_db)) >= _EDGE_DB) + 1
        heard = ~np.isnan(self.level_db)
        sums_db, counts = (
            np.append(0, np.cumsum(each)) for each in (np.where(heard, self.level_db, 0), heard)
        )
        first = np.searchsorted(along_m, along_m[steps - 1] - length_m)
        stop = np.searchsorted(along_m, along_m[steps] + length_m, "right")
        before_db, after_db = (
            (sums_db[b] - sums_db[a]) / (counts[b] - counts[a])
            for a, b in ((first, steps), (steps, stop))
        )
        steps = steps[np.abs(after_db - before_db) >= _EDGE_DB]
        # Of those within half a length of each other, or of an end, only the steepest is an edge.
        at_m = np.concatenate([along_m[:1], along_m[steps], along_m[-1:]])
        size_db = np.pad(np.abs(np.diff(self.level_db))[steps - 1], 1, constant_values=np.inf)
        near = Spans(*(np.searchsorted(at_m, at_m + side * length_m / 2) for side in (-1, 1)))
        return np.asarray(steps[(size_db == near.reduce(np.maximum, size_db))[1:-1]])

    def error_db(self, over_s: Floats) -> Floats:
        """The standard error of a mean of these levels over so long."""
        return deconvolution.error_db(over_s / self.cell_s, *self._model)


def restore_levels(
    drive: Drive, stretches: Stretches, meter: Meter, fresh: Fresh | None
) -> Restoration | None:
    """None if the meter's means do not overlap, or are too short to matter."""
    averaging_s = meter.averaging.time_s
    if fresh is None or averaging_s < _LEAST_OVERLAP * fresh.interval_s:
        return None
    if averaging_s * fresh.speed_mps < _LEAST_TRAVEL_M:
        return None
    every = max(int(averaging_s / _MOST_CELLS / fresh.interval_s), 1)
    cell_s = every * fresh.interval_s
    cell_m, error_db2 = cell_s * fresh.speed_mps, meter.step_db**2 / 12 + _LEAST_DB2
    step_db2, scatter_db2 = _USUAL_DB2_PER_M * cell_m, _USUAL_SCATTER_DB2
    if steps := fresh.steps(every):
        step_db2, scatter_db2, error_db2 = local_level(steps, averaging_s / cell_s)
        # A reading's age is known only to within one interval, and evenly spread over it.
        error_db2 += float(steps.covariance_db2[0]) / 12 + _LEAST_DB2
    scatter_db2 += _LEAST_DB2

    time_s = forward_time_s(clock_s(drive))
    heard = (
        ~stretches.unserved
        if drive.unmeasured is None
        else ~(stretches.unserved | drive.unmeasured)
    )
    begins = np.append(True, stretches.gaps | handed_over(cell_codes(drive)) | ~heard[:-1])
    rows = _cells(drive, time_s, heard, begins, meter.hold_s, cell_s, fresh.interval_s)
    level_db = drive.level_db[rows]
    beyond = (level_db >= meter.ceiling_db).astype(np.int64) - (level_db <= meter.floor_db)
    # A held value is first seen half a poll after it was measured, on average.
    measured_s = time_s[rows] - bool(meter.hold_s) * min(usual_interval_s(time_s), meter.hold_s) / 2
    shown = Shown(level_db, measured_s, begins[rows], beyond, averaging_s, error_db2)
    moved = np.diff(bridged_m(drive)[rows]) / cell_m
    prior = Prior(step_db2 * moved + _LEAST_DB2, scatter_db2)
    means: list[Mean] = [meter.averaging.mean] if meter.averaging.mean else ["power", "db"]
    tried = {mean: deconvolution.restore(shown, prior, mean) for mean in means}
    mean = min(tried, key=lambda each: tried[each].misfit)

    cell = _nearest_cell(time_s, rows, shown)
    road_db = np.where(heard, tried[mean].level_db[cell], np.nan)
    model = averaging_s / cell_s, step_db2, scatter_db2, error_db2
    return Restoration(road_db, mean, cell_s, averaging_s * fresh.speed_mps, model)


def _cells(
    drive: Drive,
    time_s: Floats,
    heard: Mask,
    begins: Mask,
    hold_s: float,
    cell_s: float,
    interval_s: float,
) -> Ints:
    """The reading in the middle of each cell: a fresh one, and never two close together."""
    rows = np.flatnonzero(heard & (is_fresh(drive.level_db, time_s, hold_s) | begins))
    slot = time_s[rows] // (cell_s if cell_s > interval_s else interval_s / 2)
    return np.asarray(rows[np.append(True, np.diff(slot) > 0) | begins[rows]])


def _nearest_cell(time_s: Floats, rows: Ints, shown: Shown) -> Ints:
    """For each reading, the cell of its own run that it lies in."""
    starts = np.searchsorted(time_s, (shown.time_s[1:] + shown.time_s[:-1]) / 2)
    starts = np.where(shown.begins[1:], rows[1:], np.maximum(starts, rows[:-1] + 1))
    return np.searchsorted(starts, np.arange(len(time_s)), "right")
