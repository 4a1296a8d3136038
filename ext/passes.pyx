# cython: boundscheck=False, wraparound=False, cdivision=True
"""Single passes over every reading, each doing the work of many whole-array operations."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, floor
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcpy

import numpy as np

include "spans.pxi"
include "passes_owned.pxi"

cdef enum:
    BATCH = 1024
    FADE_LEVELS = 5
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


def level_sums(const double[::1] level_db, const double[::1] power, const double[::1] along_m,
               const double[::1] time_s, const int64_t[::1] first, const int64_t[::1] stop,
               double floor_db, double ceiling_db, double new_m, double hold_s):
    """For each span: its readings within the scale, their power and level, and those at the floor
    and at the ceiling. A reading counts wholly once it is `new_m` and `hold_s` on from the last."""
    cdef Py_ssize_t span
    cdef int64_t k, n = min(level_db.shape[0], power.shape[0], along_m.shape[0], time_s.shape[0])
    cdef double per_m = 1 / new_m, x, count, powers, levels, low, high
    check_spans(first, stop, n)
    sums = np.empty((5, first.shape[0]))
    cdef double[:, ::1] out = sums
    cdef double[::1] weight = np.empty(n + 2)
    with nogil:
        weight[1] = 1
        for k in range(1, n):
            weight[k] = min((along_m[k] - along_m[k - 1]) * per_m, 1)
        for k in range(1, n if hold_s > 0 else 0):
            weight[k] = min(weight[k], fabs(time_s[k] - time_s[k - 1]) / hold_s)
        weight[0] = weight[1]
        for span in range(first.shape[0]):
            count = powers = levels = low = high = 0
            for k in range(first[span], stop[span]):
                x = level_db[k]
                if floor_db < x < ceiling_db:
                    count += weight[k]
                    powers += weight[k] * power[k]
                    levels += weight[k] * x
                elif x <= floor_db:
                    low += weight[k]
                elif x >= ceiling_db:
                    high += weight[k]
            out[0, span], out[1, span], out[2, span] = count, powers, levels
            out[3, span], out[4, span] = low, high
    return sums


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


def count_about_mean(const double[::1] level_db, const double[::1] distance_m,
                     const double[::1] time_s, const int64_t[::1] knot, const double[::1] mean_db,
                     const int64_t[::1] row, double lowest_db, double step_db, double longest_m,
                     double[:, :, ::1] tables):
    """Adds to [row, (metres, seconds, change in crossings), level]. The mean runs straight from
    each knot to the next. A knot whose row is negative, and any long step, is passed over."""
    cdef Py_ssize_t i
    cdef int64_t k, now, before = 0
    cdef double at, slope, step_m, per_db = 1 / step_db, top = tables.shape[2] - 2
    cdef double *metres
    cdef double *seconds
    cdef double *changes
    cdef int64_t readings = min(level_db.shape[0], distance_m.shape[0], time_s.shape[0])
    if mean_db.shape[0] != knot.shape[0] or row.shape[0] != knot.shape[0]:
        raise ValueError("the knots' arrays differ in length")
    if tables.shape[1] != 3 or top < 0:
        raise ValueError("the tables do not fit")
    for i in range(knot.shape[0]):
        if not 0 <= knot[i] < readings or row[i] >= tables.shape[0]:
            raise ValueError("a knot lies outside the readings or the tables")
    with nogil:
        for i in range(knot.shape[0] - 1):
            if row[i] < 0 or knot[i + 1] <= knot[i]:
                continue
            metres, seconds = &tables[row[i], 0, 0], &tables[row[i], 1, 0]
            changes = &tables[row[i], 2, 0]
            at, slope = mean_db[i] + lowest_db, (mean_db[i + 1] - mean_db[i])
            slope /= knot[i + 1] - knot[i]
            if i == 0 or row[i - 1] < 0:
                before = level_slot((level_db[knot[i]] - at) * per_db, top)
            for k in range(knot[i] + 1, knot[i + 1] + 1):
                at += slope
                # Under a repeated value the mean's own drift would add crossings.
                now = before
                if level_db[k] != level_db[k - 1]:
                    now = level_slot((level_db[k] - at) * per_db, top)
                step_m = distance_m[k] - distance_m[k - 1]
                if step_m <= longest_m:
                    metres[now] += step_m
                    seconds[now] += time_s[k] - time_s[k - 1]
                    changes[min(now, before) + 1] += 1
                    changes[before + 1] -= 1
                before = now


cdef inline int64_t level_slot(double position, double top) noexcept nogil:
    position = position if position > 0 else 0  # NaN too
    return <int64_t>(position if position < top else top)


def fade_counts(const double[::1] level_db, const double[::1] time_s, const int64_t[::1] knot,
                const double[::1] reference_db, const uint8_t[::1] opens,
                const double[::1] levels_db, const double[::1] edges_s):
    """[level, bin] of whole fades, by `edges_s` that are sixteen to an octave.

    The reference runs straight from knot to knot, and a
    knot that `opens` a run is not joined to the one before. `levels_db` rise."""
    cdef Py_ssize_t i, j, events, slot, bins = edges_s.shape[0]
    cdef int64_t k, at, end, depth = 0, now, row
    cdef double slope, y, middle_s, length_s
    cdef double began_s[FADE_LEVELS]
    cdef double a, b, c, d, e
    cdef int64_t where[BATCH]
    cdef int64_t depths[BATCH + 1]
    if not knot.shape[0] == reference_db.shape[0] == opens.shape[0]:
        raise ValueError("the knots' arrays differ in length")
    if levels_db.shape[0] != FADE_LEVELS or bins == 0 or (knot.shape[0] and not opens[0]):
        raise ValueError("there must be five levels, an edge, and a first run")
    for i in range(knot.shape[0]):
        if not (knot[i - 1] if i else 0) <= knot[i] < min(level_db.shape[0], time_s.shape[0]):
            raise ValueError("a knot is out of order, or outside the readings")
    counts = np.zeros((FADE_LEVELS, bins + 1))
    cdef double[:, ::1] out = counts
    cdef double per_s = 1 / edges_s[0]
    a, b, c, d, e = levels_db[0], levels_db[1], levels_db[2], levels_db[3], levels_db[4]
    with nogil:
        for i in range(knot.shape[0]):
            if opens[i]:
                y = level_db[knot[i]] - reference_db[i]
                depth = (y < a) + (y < b) + (y < c) + (y < d) + (y < e)
                for row in range(FADE_LEVELS):
                    began_s[row] = INFINITY
                continue
            slope = (reference_db[i] - reference_db[i - 1]) / max(knot[i] - knot[i - 1], 1)
            at = knot[i - 1] + 1
            while at <= knot[i]:
                # Changes of depth are gathered with no branch, as no processor could foresee them.
                end, events, depths[0] = min(at + BATCH, knot[i] + 1), 0, depth
                for k in range(at, end):
                    y = level_db[k] - (slope * (k - knot[i - 1]) + reference_db[i - 1])
                    now = (y < a) + (y < b) + (y < c) + (y < d) + (y < e)
                    where[events], depths[events + 1] = k, now
                    events += now != depth
                    depth = now
                for j in range(events):
                    middle_s = (time_s[where[j] - 1] + time_s[where[j]]) / 2
                    for row in range(depths[j], depths[j + 1]):
                        began_s[row] = middle_s
                    for row in range(depths[j + 1], depths[j]):
                        if began_s[row] < INFINITY:
                            length_s = middle_s - began_s[row]
                            # Even steps within an octave fall short by two bins at most.
                            slot = max(min(octave_part(length_s * per_s, 4), bins), 0)
                            for _ in range(3):
                                slot += slot < bins and edges_s[slot] < length_s
                            out[FADE_LEVELS - 1 - row, slot] += 1
                at = end
    return counts
