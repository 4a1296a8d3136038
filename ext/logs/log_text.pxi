# Bytes, digits and numbers in a line of text.

cdef extern from *:
    const uint64_t EACH "0x0101010101010101ULL"  # times a byte, it is that byte eight times

cdef double[16] TENS = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13,
                        1e14, 1e15]


cdef inline uint64_t word_at(const uint8_t *at) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, at, 8)
    return word


cdef inline bint has_below(uint64_t word, uint8_t limit) noexcept nogil:
    """Whether any of the eight bytes is under `limit`, which is 128 at most."""
    return (word - EACH * limit) & ~word & (EACH * 128) != 0


cdef inline bint is_unescaped(uint64_t word) noexcept nogil:
    """Whether all eight bytes are printable, and none is a backslash."""
    if (word | (word + EACH)) & (EACH * 128):
        return False
    return not (has_below(word, 32) or has_below(word ^ (EACH * c'\\'), 1))


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - c'0') < 10


cdef inline bint is_capital(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - c'A') < 26


cdef inline int hex_digit(uint8_t byte, uint8_t ten) noexcept nogil:
    """Negative for none, even after another digit is added. `ten` is a or A."""
    if is_digit(byte):
        return byte - c'0'
    return byte - ten + 10 if <uint8_t>(byte - ten) < 6 else -256


cdef inline int64_t whole(const uint8_t *at, int size) noexcept nogil:
    """Negative unless all are digits."""
    cdef int64_t value = 0
    cdef int k
    for k in range(size):
        if not is_digit(at[k]):
            return -1
        value = 10 * value + (at[k] - c'0')
    return value


cdef inline double decimal(const uint8_t *at, int size, int before) noexcept nogil:
    """Digits with an optional fraction, or NaN. `before` fixes the first part's width, if not 0.

    Fifteen digits fit a double exactly, so the one division rounds as `float` does.
    """
    cdef int64_t digits = 0
    cdef int k, point = size
    if not 0 < size <= 15:
        return NAN
    for k in range(size):
        if not is_digit(at[k]):
            point = k
            break
        digits = 10 * digits + (at[k] - c'0')
    if point < size and (at[point] != c'.' or not point):
        return NAN
    for k in range(point + 1, size):
        if not is_digit(at[k]):
            return NAN
        digits = 10 * digits + (at[k] - c'0')
    if before and point != before:
        return NAN
    return digits / TENS[size - point - 1 if point < size else 0]
