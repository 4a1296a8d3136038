# cython: boundscheck=False, wraparound=False, cdivision=True
"""Loops over neighbouring readings that NumPy cannot express: pairs, moving means, hysteresis."""

from libc.math cimport log10
from libc.stdint cimport int64_t

import numpy as np


cdef enum:
    BAND_FIELDS = 6  # weight, squares, products, lag, correlation, squared correlation


cdef check_spans(const int64_t[::1] first, const int64_t[::1] stop, int64_t readings):
    cdef Py_ssize_t i
    if first.shape[0] != stop.shape[0]:
        raise ValueError("the spans' arrays differ in length")
    for i in range(first.shape[0]):
        if not 0 <= first[i] <= stop[i] <= readings:
            raise ValueError("a span lies outside the readings")


cdef void add_band(const double *power, const double *place, int64_t n, double near, double far,
                   const double *correlation, int64_t entries, double per_wavelength,
                   double *out) noexcept nogil:
    cdef int64_t i, j, begin = 0, end = 0, pairs = 0
    cdef double squares = 0, products = 0, lags = 0, linear = 0, squared = 0
    cdef double partners, lag, entry, r
    for i in range(n):
        while begin < n and (begin <= i or place[begin] - place[i] < near):
            begin += 1
        while end < n and (end < begin or place[end] - place[i] < far):
            end += 1
        partners = 0
        for j in range(begin, end):
            lag = place[j] - place[i]
            entry = lag * per_wavelength + 0.5
            r = correlation[<int64_t>entry] if 0 <= entry < entries else 0
            partners += power[j]
            squares += power[j] * power[j]
            lags += lag
            linear += r
            squared += r * r
        pairs += end - begin
        squares += (end - begin) * power[i] * power[i]
        products += power[i] * partners
    if pairs:
        out[0], out[1], out[2] = pairs, squares / 2, products
        out[3], out[4], out[5] = lags, linear, squared
        for j in range(BAND_FIELDS):
            out[j] *= <double>n / pairs


def pair_sums(const double[::1] power, const double[::1] place, const int64_t[::1] first,
              const int64_t[::1] stop, const double[:, ::1] edges, const double[::1] correlation,
              double per_wavelength):
    cdef Py_ssize_t window, band
    check_spans(first, stop, min(power.shape[0], place.shape[0]))
    if edges.shape[0] != first.shape[0] or edges.shape[1] != 3 or correlation.shape[0] == 0:
        raise ValueError("each window needs three band edges")
    sums = np.zeros((first.shape[0], 2, BAND_FIELDS))
    cdef double[:, :, ::1] out = sums
    with nogil:
        for window in range(first.shape[0]):
            for band in range(2):
                add_band(&power[0] + first[window], &place[0] + first[window],
                         stop[window] - first[window], edges[window, band], edges[window, band + 1],
                         &correlation[0], correlation.shape[0], per_wavelength,
                         &out[window, band, 0])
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
