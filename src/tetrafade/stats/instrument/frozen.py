"""Finds where a meter repeated its last level instead of measuring.

A working meter repeats itself too, the more so if it averages and has coarse steps. If each
repeat is a matter of chance, the lengths of the runs are geometric: one in ten is longer than the
ninth decile, and one in a million is longer than six times that. A run that is so long both in
distance and in time on the move is taken to be frozen.
"""

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.instrument.meter import CSQ_ENDS_DBM, LONGEST_AVERAGING_S

_DECILES = 6
_FEWEST_RUNS = 10  # with fewer there is no ninth decile
_SHORTEST_S = 2 * LONGEST_AVERAGING_S
_SURELY_M = 2000.0  # shadowing alone moves any level within this distance
_NEARLY_ALL = 0.98
_BLOCKS = 4  # in the shortest run


def frozen_readings(
    level_db: Floats,
    time_s: Floats,
    distance_m: Floats,
    stopped: Mask,
    threshold_db: float,
    *,
    strict: bool,
) -> Mask | None:
    """Marks the repeats in each frozen run. None if there is no such run.

    The ends of the meter's scale are no fault. They are the drive's highest level, and its lowest
    if that is under `threshold_db`; one above it might hide a hole, and is not excused.

    A log that hardly ever changes has no usual run to go by. If `strict`, as for a verdict, it is
    frozen where one level over the threshold lasts for nearly all of a long way.
    """
    if not _may_hold_a_run(level_db, time_s):
        return None
    runs = Spans.runs(~np.isnan(level_db), np.diff(level_db) != 0)
    lasted = []
    for each in (time_s, distance_m):
        steps = np.nan_to_num(np.diff(each, append=each[-1])).clip(0) * ~stopped
        # A pause in the log is no repeat, so no step counts for more than a long one.
        lasted.append(runs.reduce(np.add, steps.clip(0, np.quantile(steps, 0.99))))
    lasted_s, length_m = lasted
    run_db, odd = level_db[runs.first], length_m > _SURELY_M
    if np.count_nonzero(moved := length_m > 0) < _FEWEST_RUNS:
        odd &= strict & (length_m > _NEARLY_ALL * length_m.sum())
        odd &= (run_db >= threshold_db) & (run_db < CSQ_ENDS_DBM[1])
    else:
        usual_s, usual_m = (np.quantile(each[moved], 0.9, method="lower") for each in lasted)
        odd |= (lasted_s > _DECILES * usual_s) & (length_m > _DECILES * usual_m)
        odd &= (run_db < run_db.max()) & ((run_db > run_db.min()) | (run_db >= threshold_db))
    odd &= (lasted_s >= _SHORTEST_S) & (runs.sizes > _FEWEST_RUNS)
    return Spans(runs.first[odd] + 1, runs.stop[odd]).mask(len(level_db)) if odd.any() else None


def _may_hold_a_run(level_db: Floats, time_s: Floats) -> bool:
    """Whether a few blocks of some seconds are of one level. It spares a long log the search."""
    intervals_s = np.diff(time_s[:: max(len(time_s) // 1000, 1)]) / max(len(time_s) // 1000, 1)
    if not (intervals_s > 0).any():
        return False
    stride = max(int(_SHORTEST_S / _BLOCKS / np.quantile(intervals_s[intervals_s > 0], 0.95)), 1)
    same = level_db[1:] == level_db[:-1]
    same = same[: len(same) // stride * stride].reshape(-1, stride).all(1)
    return bool(Spans.runs(same).sizes.max(initial=0) >= _BLOCKS - 1)
