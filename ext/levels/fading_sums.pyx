# cython: boundscheck=False, wraparound=False, cdivision=True
"""Sums for the fading estimators: moments, moving means, and pairs of readings by distance."""

from libc.math cimport INFINITY, log10
from libc.stdint cimport int64_t

import numpy as np

include "spans.pxi"

cdef enum:
    PAIR_FIELDS = 6  # pairs, powers, squared differences, lag, J0, squared J0
    NEAR_LAGS = 6


def moment_sums(const double[::1] level_db, const double[::1] power, const int64_t[::1] first,
                const int64_t[::1] stop):
    """For each span: the sums of its levels, of its powers and of their squares."""
    cdef Py_ssize_t span
    cdef int64_t k
    cdef double levels, powers, squares
    check_spans(first, stop, min(level_db.shape[0], power.shape[0]))
    sums = np.empty((3, first.shape[0]))
    cdef double[:, ::1] out = sums
    with nogil:
        for span in range(first.shape[0]):
            levels = powers = squares = 0
            for k in range(first[span], stop[span]):
                levels += level_db[k]
                powers += power[k]
                squares += power[k] * power[k]
            out[0, span], out[1, span], out[2, span] = levels, powers, squares
    return sums


def moving_mean_db(const double[::1] power, const double[::1] distance_m, const int64_t[::1] first,
                   const int64_t[::1] stop, double length_m):
    cdef Py_ssize_t span
    cdef int64_t k, j, low, high, split
    cdef double newer
    check_spans(first, stop, min(power.shape[0], distance_m.shape[0]))
    means = np.full(power.shape[0], np.nan)
    cdef double[::1] out = means
    # Nothing is ever subtracted, so a strong reading leaves no rounding behind in weak ones:
    # `older[j]` sums from j up to `split`, and `newer` from there on.
    cdef double[::1] older = np.zeros(power.shape[0] + 1)
    with nogil:
        for span in range(first.shape[0]):
            low = high = split = first[span]
            newer = 0
            for k in range(first[span], stop[span]):
                while high < stop[span] and (
                    high <= k or distance_m[high] - distance_m[k] <= length_m / 2
                ):
                    newer += power[high]
                    high += 1
                while low < k and distance_m[k] - distance_m[low] > length_m / 2:
                    low += 1
                if low >= split:
                    split, newer, older[high] = high, 0, 0
                    for j in range(high - 1, low - 1, -1):
                        older[j] = older[j + 1] + power[j]
                out[k] = 10 * log10((older[low] + newer) / (high - low))
    return means


def neighbour_means(const double[::1] values, const double[::1] place, const int64_t[::1] first,
                    const int64_t[::1] stop, double hole, double reach, int64_t least):
    """The mean from `hole` to `reach` on either side, of at least `least` values a side where
    the span has them. With no hole a value is its own neighbour. NaN if it has none."""
    cdef Py_ssize_t span
    cdef int64_t k, j, a, b, c, d, low, high, n, begin, end, top
    cdef int64_t own = hole > 0
    cdef double here
    check_spans(first, stop, min(values.shape[0], place.shape[0]))
    if not reach >= hole >= 0:
        raise ValueError("the hole must lie within the reach")
    means = np.full(values.shape[0], np.nan)
    cdef double[::1] out = means
    cdef double[::1] sums = np.empty(values.shape[0] + 1)
    cdef const double *at = &place[0]
    cdef double *running = &sums[0]
    with nogil:
        for span in range(first.shape[0]):
            a = b = c = d = begin = top = first[span]
            end = stop[span]
            for k in range(begin, end):
                here = at[k]
                while here - at[a] > reach:
                    a += 1
                d = max(d, k + 1)
                while d < end and at[d] - here <= reach:
                    d += 1
                if own:
                    while here - at[b] >= hole:
                        b += 1
                    c = max(c, k + 1)
                    while c < end and at[c] - here < hole:
                        c += 1
                else:
                    b = c = k
                low, high = max(min(a, b - least), begin), min(max(d, c + least + 1 - own), end)
                if high > top:
                    # Starting afresh often, a strong reading leaves no rounding in weak ones.
                    top, running[low] = min(high + 3 * (high - low), end), 0
                    for j in range(low, top):
                        running[j + 1] = running[j] + values[j]
                n = b - low + high - c
                if n > 0:
                    out[k] = (running[b] - running[low] + (running[high] - running[c])) / n
    return means


def pair_sums(const double[::1] amplitude, const double[::1] mean_power, const double[::1] place,
              const int64_t[::1] first, const int64_t[::1] stop, const int64_t[::1] end,
              const int64_t[::1] lags, const int64_t[::1] bin_of, const double[::1] j0,
              double j0_per_wavelength, double stride, double reach, int64_t far_every):
    """[span, bin, field] for pairs that begin in a span and finish before its `end`.

    A reading whose `mean_power` is NaN is in no pair. `bin_of` goes by quarter octaves of
    separation from a quarter wavelength. Beyond the sixth lag, pairs stop at `reach`, and
    begin only at one reading in `far_every`."""
    cdef Py_ssize_t span, n
    cdef int64_t i, j, slot, taken, waited = 0, bins = np.max(bin_of) + 1
    cdef double lag, weight, a, b, r, entry, next_place
    cdef double *to
    cdef int64_t readings = min(amplitude.shape[0], mean_power.shape[0], place.shape[0])
    check_spans(first, stop, readings)
    check_spans(stop, end, readings)
    if np.min(bin_of) < 0 or np.min(lags) < 1:
        raise ValueError("bins and lags cannot be negative")
    sums = np.zeros((first.shape[0], bins * PAIR_FIELDS))
    cdef double[:, ::1] out = sums
    with nogil:
        for span in range(first.shape[0]):
            next_place = -INFINITY
            for i in range(first[span], stop[span]):
                if place[i] < next_place or not mean_power[i] > 0:
                    continue
                next_place, a = place[i] + stride, amplitude[i]
                taken, waited = lags.shape[0], waited + 1
                if waited < far_every:
                    taken = min(taken, NEAR_LAGS)
                else:
                    waited = 0
                for n in range(taken):
                    j = i + lags[n]
                    if j >= end[span]:
                        break
                    lag = place[j] - place[i]
                    if lag > reach and n >= NEAR_LAGS:
                        break
                    slot = min(octave_part(lag, 2) + 8, bin_of.shape[0] - 1)
                    if slot < 0 or not mean_power[j] > 0:
                        continue
                    b, weight = amplitude[j], 1 / (mean_power[i] + mean_power[j])
                    entry = lag * j0_per_wavelength + 0.5
                    r = j0[<int64_t>entry] if 0 <= entry < j0.shape[0] else 0
                    to = &out[span, bin_of[slot] * PAIR_FIELDS]
                    to[0] += 1
                    to[1] += (a * a + b * b) * weight
                    to[2] += (a - b) * (a - b) * weight
                    to[3] += lag
                    to[4] += r
                    to[5] += r * r
    return sums.reshape(first.shape[0], bins, PAIR_FIELDS)


def cheapest_path(const double[:, ::1] cost, double change):
    """The state at each step that makes the costs least, where a change of state costs too."""
    cdef Py_ssize_t i, state, best = 0, steps = cost.shape[0], states = cost.shape[1]
    cdef double moved
    if states == 0:
        raise ValueError("there must be a state")
    found = np.zeros(steps, dtype=np.int64)
    cdef int64_t[::1] path = found
    cdef int64_t[::1] came = np.zeros(steps * states, dtype=np.int64)
    cdef double[::1] total = np.zeros(states)
    with nogil:
        for i in range(steps):
            moved = total[best] + change
            for state in range(states):
                came[i * states + state] = state if total[state] <= moved else best
                total[state] = min(total[state], moved) + cost[i, state]
            for state in range(states):
                if total[state] < total[best]:
                    best = state
        for i in range(steps - 1, -1, -1):
            path[i] = best
            best = came[i * states + best]
    return found
