# cython: boundscheck=False, wraparound=False, cdivision=True
"""Counts crossings and whole fades about a running local mean, and applies hysteresis."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

import numpy as np

include "spans.pxi"

cdef enum:
    BATCH = 1024
    FADE_LEVELS = 5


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


def damp(const double[::1] level_db, const int64_t[::1] first, const int64_t[::1] stop,
         double hysteresis_db):
    cdef Py_ssize_t span
    cdef int64_t k
    check_spans(first, stop, level_db.shape[0])
    damped = np.array(level_db)
    cdef double[::1] out = damped
    with nogil:
        for span in range(first.shape[0]):
            for k in range(first[span] + 1, stop[span]):
                out[k] = min(max(out[k - 1], level_db[k] - hysteresis_db / 2),
                             level_db[k] + hysteresis_db / 2)
    return damped
