# What the modules that work on spans of readings have in common.

from libc.string cimport memcpy


cdef check_spans(const int64_t[::1] first, const int64_t[::1] stop, int64_t readings):
    cdef Py_ssize_t i
    if first.shape[0] != stop.shape[0]:
        raise ValueError("the spans' arrays differ in length")
    for i in range(first.shape[0]):
        if not 0 <= first[i] <= stop[i] <= readings:
            raise ValueError("a span lies outside the readings")


cdef inline int64_t bits_of(double value) noexcept nogil:
    """Negative if the value is. Tests on these become vector code where comparisons do not."""
    cdef int64_t bits
    memcpy(&bits, &value, 8)
    return bits


cdef inline int64_t octave_part(double value, int bits_kept) noexcept nogil:
    """0 for 1, and 2 ** `bits_kept` more for each doubling, in even steps between."""
    return (bits_of(value) >> (52 - bits_kept)) - (1023 << bits_kept)
