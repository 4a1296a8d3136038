# cython: boundscheck=False, wraparound=False, cdivision=True
"""Sums road and levels over spans of readings, for coverage and local means."""

cimport cython
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

import numpy as np

include "spans.pxi"


cdef class Owned:
    """Each reading's share of the road: half the step on either side, but for gaps."""

    cdef const double[::1] along_m
    cdef const uint8_t[::1] gaps, untested

    def __init__(self, const double[::1] along_m, const uint8_t[::1] gaps,
                 const uint8_t[::1] untested):
        if gaps.shape[0] < along_m.shape[0] - 1 or 0 < untested.shape[0] < along_m.shape[0]:
            raise ValueError("the readings' arrays differ in length")
        self.along_m, self.gaps, self.untested = along_m, gaps, untested

    @cython.final
    cdef inline double at(self, int64_t k) noexcept nogil:
        cdef double before = 0, after = 0
        if self.untested.shape[0] and self.untested[k]:
            return 0
        if k > 0 and not self.gaps[k - 1]:
            before = self.along_m[k] - self.along_m[k - 1]
        if k < self.along_m.shape[0] - 1 and not self.gaps[k]:
            after = self.along_m[k + 1] - self.along_m[k]
        return ((before if before == before else 0) + (after if after == after else 0)) / 2

    @cython.final
    cdef inline bint is_whole(self, int64_t a, int64_t b) noexcept nogil:
        return b - a > 2 and not (self.untested.shape[0] or memchr(&self.gaps[a], 1, b - a))

    def each(self, int64_t first, int64_t stop):
        cdef int64_t k
        if not 0 <= first <= stop <= self.along_m.shape[0]:
            raise ValueError("a span lies outside the readings")
        shares = np.empty(stop - first)
        cdef double[::1] out = shares
        with nogil:
            for k in range(first, stop):
                out[k - first] = self.at(k)
        return shares

    def sums(self, const int64_t[::1] first, const int64_t[::1] stop):
        cdef Py_ssize_t span
        cdef int64_t k, a, b
        cdef double total
        check_spans(first, stop, self.along_m.shape[0])
        sums = np.empty(first.shape[0])
        cdef double[::1] out = sums
        with nogil:
            for span in range(first.shape[0]):
                a, b, total = first[span], stop[span] - 1, NAN
                if self.is_whole(a, b):
                    # With nothing left out, the inner shares add up to the distance they span.
                    total = self.along_m[b] + self.along_m[b - 1]
                    total = (total - self.along_m[a + 1] - self.along_m[a]) / 2
                    total += self.at(a) + self.at(b)
                if total != total:
                    total = 0
                    for k in range(a, b + 1):
                        total += self.at(k)
                out[span] = total
        return sums

    def level_sums(self, const double[::1] level_db, double least_db, const int64_t[::1] first,
                   const int64_t[::1] stop):
        cdef Py_ssize_t span
        cdef int64_t k, a, b
        cdef double own, x, covered, served, levels
        cdef bint whole
        cdef const double *along_m = &self.along_m[0]
        check_spans(first, stop, min(self.along_m.shape[0], level_db.shape[0]))
        sums = np.empty((3, first.shape[0]))
        cdef double[:, ::1] out = sums
        with nogil:
            for span in range(first.shape[0]):
                a, b = first[span], stop[span] - 1
                whole, covered, served, levels = self.is_whole(a, b), 0, 0, 0
                for k in range(a, b + 1):
                    own = (along_m[k + 1] - along_m[k - 1]) / 2 if whole and a < k < b else NAN
                    own, x = own if own == own else self.at(k), level_db[k]
                    if x == x:
                        covered += own * (x >= least_db)
                        served += own
                        levels += own * x
                out[0, span], out[1, span], out[2, span] = covered, served, levels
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
