"""Time stamps: their usual spacing, and what to do when they repeat or step back."""

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.stats.arrays.spans import Spans

_GAP_INTERVALS = 5
_SAMPLE = 100_000


def usual_interval_s(time_s: Floats) -> float:
    """The median step forward, or 0 if there is none."""
    stride = max(1, len(time_s) // _SAMPLE) | 1  # odd, so that it cannot follow an even pattern
    steps_s = time_s[1::stride] - time_s[:-1:stride]
    steps_s = steps_s[steps_s > 0]
    return float(np.median(steps_s)) if len(steps_s) else 0.0


def gap_limit_s(usual_s: float, least_s: float = 1.0) -> float:
    # The microsecond keeps a step of exactly the limit from becoming a gap by rounding.
    return max(least_s, _GAP_INTERVALS * usual_s) + 1e-6


def forward_time_s(time_s: Floats) -> Floats:
    """A clock that never runs back: each step back is replaced by the usual interval."""
    if not (time_s[1:] < time_s[:-1]).any():
        return time_s
    steps_s = np.diff(time_s)
    lost_s = np.where(steps_s < 0, usual_interval_s(time_s) - steps_s, 0)
    return np.maximum.accumulate(time_s + np.concatenate([[0], np.cumsum(lost_s)]))


def spread_repeats(time_s: Floats) -> tuple[Floats, int]:
    """Spaces readings that share a stamp evenly over its tick. Also gives how many moved."""
    repeats = int(np.count_nonzero(time_s[1:] == time_s[:-1]))
    if not repeats or not (time_s[1:] > time_s[:-1]).any():
        return time_s, 0
    runs = Spans.runs(np.ones(len(time_s), dtype=bool), time_s[1:] != time_s[:-1])
    usual_s = usual_interval_s(time_s[runs.first])
    to_next_s = np.append(np.diff(time_s[runs.first]), usual_s)
    tick_s = np.where(to_next_s > 0, np.minimum(to_next_s, usual_s), usual_s)
    place = np.arange(len(time_s)) - np.repeat(runs.first, runs.sizes)
    return time_s + place * np.repeat(tick_s / runs.sizes, runs.sizes), repeats


def undisputed(time_s: Floats) -> Mask:
    """Which rows to keep so that no time occurs twice.

    Where time runs twice over the same span, keeps the longer run. A repeat keeps its first.
    """
    kept = np.concatenate([[True], np.diff(time_s) != 0])
    steps_s = np.diff(time_s[kept])
    if not (steps_s < 0).any():
        return kept
    times_s = time_s[kept]
    breaks = (steps_s < 0) | (steps_s > gap_limit_s(usual_interval_s(times_s)))
    runs = Spans.runs(np.ones(len(times_s), dtype=bool), breaks)
    distinct_s, rank = np.unique(times_s, return_inverse=True)
    claimed = np.zeros(len(distinct_s), dtype=bool)
    free = np.zeros(len(times_s), dtype=bool)
    for run in np.argsort(-runs.sizes, kind="stable"):
        ranks = rank[runs.first[run] : runs.stop[run]]
        free[runs.first[run] : runs.stop[run]] = ~claimed[ranks]
        claimed[ranks[0] : ranks[-1] + 1] = True
    kept[kept] = free
    return kept


def fresh_values(time_s: Floats, changed: Mask, size: Floats) -> tuple[Mask, float]:
    """For a position repeated until its next update: which rows to keep, and the update interval.

    `changed` and `size` describe the step from each row to the next. A long hold is a stop, and
    is kept until one interval before it ends; unless the step that ends it is far too long for
    one interval, which shows that the value was stale.
    """
    runs = Spans.runs(np.ones(len(time_s), dtype=bool), changed)
    update_s = usual_interval_s(time_s[runs.first])
    if len(runs) in (1, len(time_s)):
        return np.ones(len(time_s), dtype=bool), update_s
    end_s = np.append(time_s[runs.first[1:]], time_s[-1] + update_s)
    leaving = np.append(size[changed], 0)
    stopped = end_s - time_s[runs.first] > 2.5 * update_s
    stopped &= leaving <= 3 * np.quantile(leaving, 0.9)
    kept = time_s <= np.repeat(np.where(stopped, end_s - update_s, -np.inf), runs.sizes)
    kept[runs.first] = True
    return kept, update_s
