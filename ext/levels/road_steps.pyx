# cython: boundscheck=False, wraparound=False, cdivision=True
"""Checks, measures and thins the steps from each reading to the next along the road."""

from libc.math cimport INFINITY, fabs, floor
from libc.stdint cimport int64_t, uint8_t

import numpy as np

include "spans.pxi"

cdef enum:
    BATCH = 1024
    UNSOUND = 32
    MOST_DB = 400


def step_flags(const double[::1] level_db, const double[::1] time_s, const double[::1] distance_m,
               double gap_s, double slow_mps, int64_t first, int64_t stop, uint8_t[::1] flags):
    """Sets bits for each reading from `first`: no level, no distance; and the next is late,
    earlier, or slow. Gives all that were set, and UNSOUND if any value is not finite, any level is
    beyond MOST_DB or any distance falls. Where nothing is set, `flags` is not touched."""
    cdef int64_t k, following, end, n = level_db.shape[0]
    cdef int64_t signs, odd
    cdef double step_s, spare_m
    cdef int seen = 0
    if not time_s.shape[0] == distance_m.shape[0] == flags.shape[0] == n:
        raise ValueError("the readings' arrays differ in length")
    if not 0 <= first < stop <= n:
        raise ValueError("a span lies outside the readings")
    cdef const double *x = &level_db[0]
    cdef const double *t = &time_s[0]
    cdef const double *d = &distance_m[0]
    with nogil:
        while first < stop:
            end = min(first + BATCH, stop)
            signs, odd = 0, end == n
            for k in range(first, min(end, n - 1)):
                step_s = t[k + 1] - t[k]
                spare_m = d[k + 1] - d[k] - step_s * slow_mps
                signs |= bits_of(step_s) | bits_of(gap_s - step_s) | bits_of(spare_m)
                signs |= bits_of(MOST_DB - fabs(x[k]))
                odd |= bits_of((x[k] - x[k]) + (spare_m - spare_m))  # 0 or NaN
            for k in range(first, end if odd or signs < 0 else first):
                following = min(k + 1, n - 1)
                step_s = t[following] - t[k]
                flags[k] = ((x[k] != x[k]) | (d[k] != d[k]) << 1 | (step_s > gap_s) << 2
                            | (step_s < 0) << 3 | (d[following] - d[k] < step_s * slow_mps) << 4)
                seen |= flags[k]
                if not (fabs(x[k]) <= MOST_DB and fabs(t[k]) < INFINITY and fabs(d[k]) < INFINITY
                        and d[following] >= d[k]):
                    seen |= UNSOUND
            first = end
    return seen


def cuts(const double[::1] place, double per_unit):
    """The readings at which the whole part of `place * per_unit` changes. `place` never falls."""
    cdef int64_t k, n = 0
    cdef double next_unit = -INFINITY
    found = np.empty(place.shape[0], dtype=np.int64)  # touched only as it fills
    cdef int64_t[::1] out = found
    with nogil:
        for k in range(place.shape[0]):
            if place[k] * per_unit >= next_unit:
                out[n], next_unit = k, whole_part(place[k] * per_unit) + 1
                n += 1
    return found[1:n].copy()


cdef inline double whole_part(double value) noexcept nogil:
    """As `floor`, which is a slow call unless the compiler may assume a recent processor."""
    return <double><int64_t>value if 0 <= value < 1e15 else floor(value)


def thin(const double[::1] distance_m, const uint8_t[::1] fresh, const int64_t[::1] first,
         const int64_t[::1] stop, double slot_m):
    """The first fresh reading of each span in each slot. An empty `fresh` means all are."""
    cdef Py_ssize_t span
    cdef int64_t k, n = 0
    cdef double next_m, per_m = 1 / slot_m
    cdef bint every = fresh.shape[0] == 0
    check_spans(first, stop, distance_m.shape[0] if every else
                min(distance_m.shape[0], fresh.shape[0]))
    kept = np.empty(np.subtract(stop, first).sum(), dtype=np.int64)  # touched only as it fills
    cdef int64_t[::1] out = kept
    with nogil:
        for span in range(first.shape[0]):
            next_m = -INFINITY
            for k in range(first[span], stop[span]):
                if distance_m[k] >= next_m and (every or fresh[k]):
                    out[n] = k
                    n += 1
                    # The margin keeps readings that lie on the slots' edges evenly spaced.
                    next_m = (whole_part(distance_m[k] * per_m + 1e-6) + 1 - 1e-6) * slot_m
    return kept[:n].copy()


def step_lengths(const double[::1] distance_m, const double[::1] time_s, const int64_t[::1] first,
                 const int64_t[::1] stop, double wavelength_m, double blur_s, int64_t bins):
    """By length of step: wavelengths, and steps. None counts as shorter in time than `blur_s`."""
    cdef Py_ssize_t span
    cdef int64_t k, slot, last = 0
    cdef double steps = 0, shares = 0, step, share = 1, per_m = 1 / wavelength_m
    check_spans(first, stop, min(distance_m.shape[0], time_s.shape[0]))
    if bins < 1:
        raise ValueError("there must be a bin")
    sums = np.zeros((bins, 2))
    cdef double[:, ::1] out = sums
    with nogil:
        for span in range(first.shape[0]):
            for k in range(first[span] + 1, stop[span]):
                step = (distance_m[k] - distance_m[k - 1]) * per_m
                if not step > 0:
                    continue
                if blur_s > 0:
                    share = max(min((time_s[k] - time_s[k - 1]) / blur_s, 1), 1e-9)
                    slot = octave_part(step / share, 2)
                else:
                    slot = octave_part(step, 2)
                # Steps are mostly alike, so a run of them is summed before it touches the table.
                if slot != last:
                    add_steps(out, last, steps, shares)
                    last, steps, shares = slot, 0, 0
                steps += step
                shares += share
        add_steps(out, last, steps, shares)
    return sums


cdef inline void add_steps(double[:, ::1] sums, int64_t slot, double steps,
                           double shares) noexcept nogil:
    slot = max(min(slot + sums.shape[0] // 2, sums.shape[0] - 1), 0)
    sums[slot, 0] += steps
    sums[slot, 1] += shares
