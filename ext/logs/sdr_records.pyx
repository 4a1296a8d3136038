# cython: boundscheck=False, wraparound=False, cdivision=True
"""Unpacks a software radio's records, as docs/capture-log.md lays them out, and sums levels."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport fabs, rint
from libc.stdint cimport INT32_MIN, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    ABSENT = -32768

cdef enum:  # the bytes in a row of each table
    SIZE = 2
    RUN = 12
    STEP = 2
    BURST = 12

ctypedef struct Table:  # all first bytes, then all second bytes and so on
    const uint8_t *at
    Py_ssize_t rows

ctypedef packed struct Burst:
    int32_t reading
    uint8_t good
    uint16_t sinr_db
    uint8_t bit_errors
    uint8_t cause


cdef inline uint64_t field(Table table, Py_ssize_t row, int first, int width) noexcept:
    cdef uint64_t value = 0
    cdef int k
    for k in range(width):
        value |= <uint64_t>table.at[(first + k) * table.rows + row] << 8 * k
    return value


cdef Table take(Table *rest, Py_ssize_t rows, int width) except *:
    """`rest` is the bytes not yet taken."""
    if rows * width > rest.rows:
        raise ValueError("cut short")
    rest.at += rows * width
    rest.rows -= rows * width
    return Table(rest.at - rows * width, rows)


cdef Py_ssize_t counted(Table runs, Py_ssize_t first, Py_ssize_t stop) noexcept:
    cdef Py_ssize_t run, total = 0
    for run in range(first, stop):
        total += <Py_ssize_t>field(runs, run, 2, 2)
    return total


cdef void add_levels(Table runs, Py_ssize_t stop, Table changes, dict heaps) except *:
    cdef Py_ssize_t run, k, count, row = 0
    cdef uint16_t folded, level = 0
    cdef char *out
    cdef list own, last
    for run in range(stop):
        count = counted(runs, run, run + 1)
        steps = PyBytes_FromStringAndSize(NULL, STEP * count)
        out = PyBytes_AS_STRING(steps)
        for k in range(count):
            folded = <uint16_t>field(changes, row + k, 0, 2)
            level += (folded >> 1) ^ -(folded & 1)
            memcpy(out + STEP * k, &level, STEP)
        row += count
        first = <int64_t>field(runs, run, 4, 8)
        own = heaps.setdefault(field(runs, run, 0, 2), [])
        if not own or own[len(own) - 1][1] != first:
            own.append([first, first, []])  # its first reading, its stop, and its steps
        last = own[len(own) - 1]
        last[1] += count
        (<list>last[2]).append(steps)


cdef void add_bursts(Table runs, Py_ssize_t first, Table bursts, Table causes,
                     double per_reading, dict heaps) except *:
    cdef Py_ssize_t run, k, count, row = 0
    cdef uint64_t sample = 0
    cdef double reading
    cdef Burst burst
    cdef list heard, own
    cdef bint any_good
    for run in range(first, runs.rows):
        count, any_good = counted(runs, run, run + 1), False
        heard, own = heaps.setdefault(field(runs, run, 0, 2), ([], []))
        rows = PyBytes_FromStringAndSize(NULL, sizeof(Burst) * count)
        for k in range(count):
            sample += field(bursts, row, 0, 8)
            reading = rint(<int64_t>sample / per_reading)
            burst.reading = <int32_t>reading if fabs(reading) < 2147483647.0 else INT32_MIN
            burst.good = field(bursts, row, 8, 1) != 0
            burst.sinr_db = <uint16_t>field(bursts, row, 9, 2)
            burst.bit_errors = <uint8_t>field(bursts, row, 11, 1)
            burst.cause = causes.at[row] if row < causes.rows else 0
            memcpy(PyBytes_AS_STRING(rows) + sizeof(Burst) * k, &burst, sizeof(Burst))
            if burst.good and not any_good:
                heard.append(<int64_t>sample)
                any_good = True
            row += 1
        own.append(rows)


cdef void add_record(bytes raw, double per_reading, dict levels, dict sync) except *:
    cdef Table rest = Table(<const uint8_t *>PyBytes_AS_STRING(raw), len(raw))
    cdef Table sizes = take(&rest, 2, SIZE)
    cdef Py_ssize_t of_levels = <Py_ssize_t>field(sizes, 0, 0, 2)
    cdef Table runs = take(&rest, of_levels + <Py_ssize_t>field(sizes, 1, 0, 2), RUN)
    cdef Table changes = take(&rest, counted(runs, 0, of_levels), STEP)
    cdef Table bursts = take(&rest, counted(runs, of_levels, runs.rows), BURST)
    add_levels(runs, of_levels, changes, levels)
    add_bursts(runs, of_levels, bursts, rest, per_reading, sync)  # 0.2.0 logged no causes


def unpack(list records not None, double per_reading):
    levels, bursts, damaged = {}, {}, 0
    for raw in records:
        try:
            add_record(<bytes?>raw, per_reading, levels, bursts)
        except ValueError:
            damaged += 1
    return (
        [(key, run[0], b"".join(run[2])) for key, runs in levels.items() for run in runs],
        [(key, heard, b"".join(rows)) for key, (heard, rows) in bursts.items()],
        damaged,
    )


def power_sums(const int16_t[::1] steps, const int64_t[::1] sizes, const double[::1] powers):
    cdef Py_ssize_t row, k, first = 0
    if powers.shape[0] != 1 << 16 or np.sum(sizes) != steps.shape[0] or np.min(sizes) < 0:
        raise ValueError("the rows must hold every reading, and each level needs its power")
    sums = np.empty((2, sizes.shape[0]))
    cdef double[:, ::1] out = sums
    cdef double total
    cdef int64_t count
    with nogil:
        for row in range(sizes.shape[0]):
            total, count = 0, 0
            for k in range(first, first + sizes[row]):
                total += powers[<uint16_t>steps[k]]
                count += steps[k] != ABSENT
            out[0, row], out[1, row] = total, count
            first += sizes[row]
    return sums
