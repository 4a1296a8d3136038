"""How long a meter holds each value. It refreshes by its own clock, however it is polled."""

import math

import numpy as np

from tetrafade._types import Floats, Mask

_FEWEST_CHANGES = 10
_RARE = 0.03  # the quantile that stands for the least, so that a few late stamps do not decide
_ONE_HOLD = (0.4, 1.6)  # a run within these times the usual one is neither a scrap nor two holds
_NEAR_LEAST, _USUAL_SHARE = 1.4, 0.25
_MOSTLY = 0.9
_SLOWEST_BEAT_S, _FASTEST_BEAT_HZ = 3.0, 5.0
_BLOCK_S, _MOST_BLOCKS, _TICKS_HZ = 60.0, 20, 50.0


def step_and_hold(level_db: Floats, time_s: Floats) -> tuple[float, float]:
    """Finds the smallest step between values, and how long each fresh one lasts (0 if not held).

    A coarse meter repeats itself by chance too, and that must not be taken for holding. Three
    kinds of evidence are tried, the most direct first.
    """
    served = ~np.isnan(level_db)
    level_db, intervals_s = level_db[served], _intervals_s(time_s[served])
    changes_db = np.abs(np.diff(level_db))
    changed = changes_db > 1e-9
    if changed.sum() < _FEWEST_CHANGES:
        return 0.0, _hold_s(intervals_s, changed.sum() + 1.0)
    step_db = round(float(np.quantile(np.diff(np.unique(level_db)), 0.1, method="lower")), 6)
    steps = changes_db[changed] / max(step_db, 1e-6)
    if np.mean(np.abs(steps - np.round(steps)) < 0.1) < _MOSTLY:
        step_db = 0.0
    if hold_s := _shortest_run_s(changed, intervals_s) or _beat_s(changed, intervals_s):
        return step_db, hold_s
    # Changes of one step and of two, carried on geometrically, say how many of none to expect.
    ones, twos = (int(np.count_nonzero(np.round(steps) == k)) * bool(step_db) for k in (1, 2))
    fresh = changed.sum() + ones / 2 * max(ones / max(twos, 1), 1)
    return step_db, _hold_s(intervals_s, fresh) if len(changed) > 1.05 * fresh else 0.0


def _shortest_run_s(changed: Mask, intervals_s: Floats) -> float:
    """The hold, if no value lasts under two readings and many last about the least; else 0."""
    lasted, lasted_s = np.diff(np.flatnonzero(changed)), np.diff(np.cumsum(intervals_s)[changed])
    least, least_s = (np.quantile(each, _RARE, method="lower") for each in (lasted, lasted_s))
    # Readings skew where the poll rate changes, and times where stamps jitter, so either will do.
    shortest = (lasted <= max(_NEAR_LEAST * least, least + 1)) | (lasted_s <= _NEAR_LEAST * least_s)
    if least < 2 or shortest.mean() < _USUAL_SHARE:
        return 0.0
    # A late poll lengthens one run and shortens the next, so both sides are taken in.
    low_s, high_s = np.multiply(_ONE_HOLD, np.quantile(lasted_s[shortest], 0.5, method="lower"))
    return float(lasted_s[(lasted_s >= low_s) & (lasted_s <= high_s)].mean())


def fresh_rate_hz(level_db: Floats, time_s: Floats, poll_hz: float) -> float:
    """The fresh values a second that the meter behind these readings gives at a poll rate."""
    hold_s = step_and_hold(level_db, time_s)[1]
    return min(poll_hz, 1 / hold_s) if hold_s else poll_hz


def fresh_so_far(time_s: Floats, hold_s: float) -> Floats:
    """At each reading, how many fresh values a holding meter has given since the first."""
    return np.append(0.0, np.cumsum(np.minimum(_intervals_s(time_s) / hold_s, 1)))


def is_fresh(level_db: Floats, time_s: Floats, hold_s: float) -> Mask:
    """A changed value is fresh, and so is a repeat that comes after the hold has run out."""
    fresh = np.ones(len(level_db), dtype=bool)
    if hold_s:
        fresh[1:] = level_db[1:] != level_db[:-1]
        so_far = fresh_so_far(time_s, hold_s)
        first = np.flatnonzero(fresh)
        run, following = np.cumsum(fresh) - 1, np.append(first[1:], len(fresh) - 1)
        last = np.append(first[1:], len(fresh)) - 1
        values = np.floor(np.maximum(so_far[last] - so_far[first] - 0.2, 0)) + 1
        # They are spread evenly over the run. Were they late, repeats would have lags of their own.
        rate = values / np.maximum(so_far[following] - so_far[first], 1e-9)
        number = np.minimum(
            np.floor((so_far - so_far[first][run]) * rate[run] + 0.01), values[run] - 1
        )
        fresh[1:] |= np.diff(number) > 0
    return fresh


def _beat_s(changed: Mask, intervals_s: Floats) -> float:
    """The period on which the changes fall, or 0 if they keep to none.

    A meter that averages often stays on one step when it refreshes, so few values last just one
    hold. But it changes only on its beat, which is a line in the periodogram of the changes
    (Bartlett's: the mean over blocks, since the meter's clock drifts).
    """
    poll_s = float(np.median(intervals_s))
    if not 0 < poll_s < _SLOWEST_BEAT_S:
        return 0.0
    time_s = np.cumsum(intervals_s) - intervals_s / 2
    own = slice(np.searchsorted(time_s, time_s[0] + _MOST_BLOCKS * _BLOCK_S))
    tick = (time_s[own] * _TICKS_HZ).astype(np.int64)
    size = round(_BLOCK_S * _TICKS_HZ)
    # A longer interval is likelier to hold a change, and that is no beat of the meter's.
    alike = np.rint(4 * np.minimum(intervals_s[own] / poll_s, 4)).astype(np.int64)
    excess = changed[own] - np.bincount(alike, changed[own])[alike] / np.bincount(alike)[alike]
    _, block = np.unique((tick - tick[0]) // size, return_inverse=True)
    at = block * size + (tick - tick[0]) % size
    blocks = np.bincount(at, excess, (block[-1] + 1) * size).reshape(-1, size)
    power = np.square(np.abs(np.fft.rfft(blocks, 4 * size))).sum(0)
    freq_hz = np.fft.rfftfreq(4 * size, 1 / _TICKS_HZ)
    # Two changes cannot be closer than a hold less a poll. That tells the beat from its alias.
    closest_s = np.quantile(np.diff(time_s[changed]), _RARE, method="lower") + poll_s
    tried = freq_hz >= max(1 / _SLOWEST_BEAT_S, 1 / closest_s)
    tried &= freq_hz <= min(0.95 / poll_s, _FASTEST_BEAT_HZ)
    if not tried.any():
        return 0.0
    # Each block's power is exponential, so their sum is gamma: this is its tail at about 1e-6.
    count, each_block = len(blocks), np.square(excess).sum() / len(blocks)
    lines = tried & (power > each_block * (count + 5 * math.sqrt(count) + 8))
    lines &= (power >= power[tried].max() / 2) & (power >= np.roll(power, -1))
    return float(1 / freq_hz[lines][0]) if lines.any() else 0.0


def _intervals_s(time_s: Floats) -> Floats:
    return np.abs(np.diff(time_s))  # a clock that is set back leaves a gap like any other


def _hold_s(intervals_s: Floats, fresh: float) -> float:
    """The hold at which `fresh_so_far` comes to `fresh`; 0 if that takes every reading."""
    longest_first_s = -np.sort(-intervals_s[intervals_s > 0])
    if fresh >= len(longest_first_s):
        return 0.0
    # The count is linear in the refresh rate, but for a bend at each interval.
    counts = np.cumsum(longest_first_s[::-1])[::-1] / longest_first_s
    counts += np.arange(len(counts))
    return float(1 / np.interp(fresh, np.append(0, counts), np.append(0, 1 / longest_first_s)))
