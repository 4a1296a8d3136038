# cython: boundscheck=False, wraparound=False, cdivision=True
"""The scanner's loops: the channelizer, and a receiver for a cell's two system broadcasts.

Arrays come as plain buffers, which are checked here. Typed memoryviews would triple the build.
"""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_FORMAT,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

import numpy as np


cdef extern from "air_band.h" nogil:
    ctypedef struct air_plan:
        int64_t size
        const float *twiddles
        const int32_t *order
    void air_unpack(const uint8_t *, int64_t, int, float *)
    void air_spectra(const air_plan *, const float *, int64_t, float *)
    void air_density(const air_plan *, const float *, int64_t, double *)
    void air_channel(const air_plan *, const float *, int64_t, const float *, int64_t,
                     double, double, const air_plan *, int64_t, float *, float *, float *)
    ctypedef struct air_filters:
        const float *smooth
        const float *plain
        int64_t smooth_length, plain_length
    double air_levels(const float *, const int64_t *, int64_t, const air_filters *, int16_t *,
                      float *)

cdef extern from "air_receive.h" nogil:
    enum: AIR_TICK, AIR_PHASES, AIR_MOST_TAPS
    ctypedef struct air_pair:
        pass
    ctypedef struct air_slot:
        pass
    ctypedef struct air_receiver:
        double per_symbol
        const float *filter
        int taps
    void air_demodulate(air_receiver *, const air_pair *)
    int air_next_slot(air_receiver *, air_slot *)

LANES = 8
TICK = AIR_TICK
PHASES = AIR_PHASES


cdef void *start(array, dtype, Py_ssize_t least, int flags=0) except? NULL:
    """Where a NumPy array's items lie, for as long as the caller holds it."""
    cdef Py_buffer view
    if array.dtype != dtype or array.size < least:
        raise ValueError(f"at least {least} items of {dtype} are needed")
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)
    cdef void *first = view.buf
    PyBuffer_Release(&view)
    return first


cdef float *floats(array, Py_ssize_t least, int flags=0) except? NULL:
    return <float *>start(array, np.float32, least, flags)


cdef class Transform:
    """The spectra of eight blocks of `size` samples, a power of two."""

    cdef air_plan plan
    cdef float *spectra
    cdef object held

    def __cinit__(self, int64_t size):
        if not 16 <= size <= 1 << 22 or size & (size - 1):
            raise ValueError("the size must be a power of two, from 16 up")
        order, stages, n = np.zeros(1, np.int32), [], size
        while len(order) < size:
            order = np.concatenate([2 * order, 2 * order + 1])
        while n >= 4:
            stages.append(np.exp(-2j * np.pi / n * np.outer(np.arange(n // 4), [1, 2, 3])))
            n //= 4
        twiddles = np.concatenate(stages).astype(np.complex64).view(np.float32)
        room = np.zeros(16 * size + 16, np.float32)
        self.held = order, twiddles, room
        self.plan.size = size
        self.plan.twiddles = floats(twiddles, 0)
        self.plan.order = <int32_t *>start(order, np.int32, size)
        # A bin then fills one cache line.
        self.spectra = <float *>((<size_t>floats(room, 0) + 63) // 64 * 64)

    def take(self, samples, int64_t hop):
        """Transforms the blocks that start `hop` samples apart. Gives the mean of the samples."""
        if not 0 < hop <= self.plan.size:
            raise ValueError("the blocks must abut or overlap")
        cdef const float *x = floats(samples, 2 * (7 * hop + self.plan.size))
        cdef double re = 0, im = 0
        cdef int block
        with nogil:
            air_spectra(&self.plan, x, hop, self.spectra)
        for block in range(8):
            re += self.spectra[block]
            im += self.spectra[8 + block]
        return complex(re, im) / (8 * self.plan.size)

    def subtract(self, double re, double im):
        """As if that constant had been taken from every sample."""
        cdef int block
        for block in range(8):
            self.spectra[block] -= <float>(re * self.plan.size)
            self.spectra[8 + block] -= <float>(im * self.plan.size)

    def add_density(self, int64_t cell_bins, cells):
        if cell_bins < 1:
            raise ValueError("a cell needs a bin")
        cdef void *out = start(cells, np.float64, self.plan.size // cell_bins, PyBUF_WRITABLE)
        with nogil:
            air_density(&self.plan, self.spectra, cell_bins, <double *>out)

    def channel(self, int64_t centre, gains, double turn, double turn_a_block,
                Transform narrow not None, samples, power):
        """Fills `power`, and `samples` unless it is None, with an equal share from each block."""
        cdef int64_t keep = len(power) // 8, reach = (len(gains) - 1) // 2
        if keep > narrow.plan.size or narrow is self or abs(centre) > 1 << 30:
            raise ValueError("the channel does not fit its transform")
        cdef const float *weights = floats(gains, max(2 * reach + 1, 1))
        cdef float *squares = floats(power, 8 * keep, PyBUF_WRITABLE)
        cdef float *out = NULL
        if samples is not None:
            out = floats(samples, 16 * keep, PyBUF_WRITABLE)
        with nogil:
            air_channel(&self.plan, self.spectra, centre, weights, reach, turn, turn_a_block,
                        &narrow.plan, keep, narrow.spectra, out, squares)


def unpack(bytes data not None, bint is_signed):
    """8-bit values, scaled so that full scale is 1."""
    out = np.empty(len(data), np.float32)
    air_unpack(data, len(data), is_signed, floats(out, 0))
    return out


def levels(power, starts, smooth, plain):
    """From each of `starts`: the reading in hundredths of a dB, and the plain mean in dB. Then
    the sum of the plain means."""
    cdef int64_t i, count = len(starts), last = len(power) - len(smooth)
    cdef const int64_t *at = <int64_t *>start(starts, np.int64, count)
    cdef air_filters filters = air_filters(
        floats(smooth, len(smooth)), floats(plain, len(plain)), len(smooth), len(plain)
    )
    if len(smooth) % 16 or len(plain) % 16 or len(plain) > len(smooth):
        raise ValueError("the taps must be a multiple of 16")
    for i in range(count):
        if not 0 <= at[i] <= last:
            raise ValueError("the taps reach beyond the samples")
    steps, plain_db = np.empty(count, np.int16), np.empty(count, np.float32)
    total = air_levels(floats(power, len(power)), at, count, &filters,
                       <int16_t *>start(steps, np.int16, count), floats(plain_db, count))
    return steps, plain_db, total


cdef class Receiver:
    """`matched` is the matched filter: PHASES rows, each tap twice over."""

    cdef air_receiver state
    cdef object matched

    def __cinit__(self, double per_symbol, matched):
        cdef int taps = matched.size // (2 * AIR_PHASES)
        if not 2.4 <= per_symbol <= 5 or taps % 8 or not 0 < taps <= AIR_MOST_TAPS:
            raise ValueError("the receiver cannot take that rate or filter")
        self.matched = matched
        self.state.per_symbol, self.state.taps = per_symbol, taps
        self.state.filter = floats(matched, 2 * AIR_PHASES * taps)

    def feed(self, samples):
        """Takes a multiple of TICK samples, and gives a row for each slot that they complete."""
        cdef int64_t i, count = 0, ticks = len(samples) // (2 * AIR_TICK)
        if len(samples) % (2 * AIR_TICK):
            raise ValueError("the samples must be a whole number of ticks")
        rows = np.empty((ticks + 1, sizeof(air_slot) // sizeof(double)))
        cdef const air_pair *x = <air_pair *>floats(samples, 2 * AIR_TICK * ticks)
        cdef air_slot *out = <air_slot *>start(rows, np.float64, 0)
        with nogil:
            for i in range(ticks):  # a tick is far shorter than a slot
                air_demodulate(&self.state, x + i * AIR_TICK)
                count += air_next_slot(&self.state, out + count)
        return rows[:count]
