# cython: boundscheck=False, wraparound=False, cdivision=True
"""Finds windows and counts in them. Sizes are checked here; the loops run without the GIL."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef extern from "count_kernel.h" nogil:
    enum:
        TF_TABLES
        TF_PADDING
        TF_MAX_WINDOW_READINGS

    ctypedef struct tf_job:
        const double *level_db
        const double *counted_db
        const double *time_s
        int64_t readings
        const int64_t *first
        const int64_t *stop
        const int64_t *row
        int64_t windows
        const double *levels_db
        int32_t levels
        int normalize
        double *tables
        int64_t stride
        double *reference_db

    int tf_best_path()
    void tf_to_power(const double *level_db, int64_t n, double *power, int path)
    int tf_count(const tf_job *job, int path)


PATHS = ("portable", "avx2", "avx512")[: tf_best_path() + 1]
NORMALIZATIONS = ("rms", "mean", "median")
MAX_WINDOW_READINGS = TF_MAX_WINDOW_READINGS


def new_tables(rows, levels):
    return np.zeros((rows, TF_TABLES, -(-levels // TF_PADDING) * TF_PADDING))


def to_power(const double[::1] level_db):
    power = np.empty(level_db.shape[0])
    cdef double[::1] out = power
    cdef int path = len(PATHS) - 1
    if level_db.shape[0]:
        with nogil:
            tf_to_power(&level_db[0], level_db.shape[0], &out[0], path)
    return power


cdef int64_t first_at(
    const double *values, int64_t low, int64_t high, int64_t guess, double bound
) noexcept nogil:
    """The first index in [low, high] whose value reaches `bound`, searched from `guess`."""
    cdef int64_t reach = 1, middle
    while low < high and low <= guess < high:
        if values[guess] < bound:
            low = guess + 1
            guess += reach
        else:
            high = guess
            guess -= reach
        reach *= 2
    while low < high:
        middle = low + (high - low) // 2
        if values[middle] < bound:
            low = middle + 1
        else:
            high = middle
    return low


def first_readings(const double[::1] distance_m, const double[::1] bound_m,
                   const int64_t[::1] low, const int64_t[::1] high):
    cdef Py_ssize_t i, n = bound_m.shape[0]
    cdef int64_t previous = 0, stride = 0
    if low.shape[0] != n or high.shape[0] != n:
        raise ValueError("one range is needed for each bound")
    for i in range(n):
        if not 0 <= low[i] <= high[i] <= distance_m.shape[0]:
            raise ValueError("a range lies outside the readings")
    found = np.empty(n, dtype=np.int64)
    cdef int64_t[::1] out = found
    with nogil:
        for i in range(n):
            # At a steady speed the last stride finds the place in one cache miss.
            out[i] = first_at(&distance_m[0], low[i], high[i], previous + stride, bound_m[i])
            stride = out[i] - previous
            previous = out[i]
    return found


def count(const double[::1] level_db, const double[::1] counted_db, const double[::1] time_s,
          const int64_t[::1] first, const int64_t[::1] stop, const int64_t[::1] row,
          const double[::1] levels_db, normalize, double[:, :, ::1] tables, path=None):
    cdef tf_job job
    cdef Py_ssize_t i
    cdef int failed, chosen = PATHS.index(path or PATHS[len(PATHS) - 1])
    job.readings, job.windows = level_db.shape[0], first.shape[0]
    job.levels, job.stride = levels_db.shape[0], tables.shape[2]
    job.normalize = NORMALIZATIONS.index(normalize)
    if counted_db.shape[0] != job.readings or time_s.shape[0] != job.readings:
        raise ValueError("the readings' arrays differ in length")
    if stop.shape[0] != job.windows or row.shape[0] != job.windows:
        raise ValueError("the windows' arrays differ in length")
    if tables.shape[1] != TF_TABLES or job.stride % TF_PADDING or not 0 < job.levels <= job.stride:
        raise ValueError("the tables do not fit the levels")
    for i in range(job.windows):
        if not (0 <= first[i] < stop[i] <= job.readings and 0 <= row[i] < tables.shape[0]):
            raise ValueError("a window lies outside the readings or the tables")
        if stop[i] - first[i] > TF_MAX_WINDOW_READINGS:
            raise ValueError("a window holds too many readings")
        if i and (first[i] < first[i - 1] or stop[i] < stop[i - 1]):
            raise ValueError("the windows are out of order")
    references = np.empty(job.windows)
    if job.windows == 0:
        return references
    cdef double[::1] reference_db = references
    job.level_db, job.counted_db, job.time_s = &level_db[0], &counted_db[0], &time_s[0]
    job.first, job.stop, job.row = &first[0], &stop[0], &row[0]
    job.levels_db, job.tables, job.reference_db = &levels_db[0], &tables[0, 0, 0], &reference_db[0]
    with nogil:
        failed = tf_count(&job, chosen)
    if failed:
        raise MemoryError
    return references
