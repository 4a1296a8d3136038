# cython: boundscheck=False, wraparound=False, cdivision=True
"""Scans a capture log: splits records, rejoins each port's lines, and reads the plain ones.

Plain means the usual, flawless form of a level reply or of an RMC, GGA, GLL or VTG sentence with a
fix. A flawless list of cells is handed on whole, on the channel `R=`. Everything else is handed
on, in order, to the general parsers, so this need not know what to make of anything odd. The
values that it does read are the same as theirs to the last bit.
"""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memchr, memcmp, memcpy

include "log_text.pxi"
include "log_sentences.pxi"

cdef enum:
    MAX_LINE = 4096
    MAX_RECORD = 65536
    MAX_SHORT = 48

ctypedef struct Bytes:
    char *data
    size_t size
    size_t room
    bint failed

ctypedef struct Line:
    uint8_t data[MAX_LINE]
    int size

ctypedef struct Short:
    uint8_t data[MAX_SHORT]
    int size

ctypedef struct Other:  # handed on; the sizes say how much plain data came before it
    double time_s
    char channel[2]
    size_t text_end
    size_t levels_end
    size_t sentences_end


cdef inline void append(Bytes *to, const void *data, size_t size) noexcept nogil:
    cdef char *moved
    if size == 0:
        return
    if to.size + size > to.room:
        moved = <char *>realloc(to.data, 2 * (to.size + size))
        if moved == NULL:
            to.failed = True
            return
        to.data, to.room = moved, 2 * (to.size + size)
    memcpy(to.data + to.size, data, size)
    to.size += size


cdef bytes as_bytes(Bytes *buffer):
    if buffer.failed:
        raise MemoryError
    return buffer.data[:buffer.size] if buffer.size else b""


cdef double read_level(const uint8_t *line, int size) noexcept nogil:
    """The code in `+CSQ: 26,99`, or -1."""
    if size < 9 or size > 11 or memcmp(line, "+CSQ: ", 6):
        return -1
    cdef int digits = 1 if line[7] == c',' else 2, rest = size - 7 - digits
    if line[6 + digits] != c',' or not 1 <= rest <= 2 or whole(line + size - rest, rest) < 0:
        return -1
    return whole(line + 6, digits)


cdef bint is_cell_list(const uint8_t *text, int size) noexcept nogil:
    """Whether it is `+GCLI: 2` and two rows like `1001,3d29,20,31`, with escaped line ends."""
    cdef int field, start, k = 8
    cdef int[4] widest = [6, 8, 3, 6]
    if size < 8 or memcmp(text, "+GCLI: ", 7) or not c'1' <= text[7] <= c'9':
        return False
    for _ in range(text[7] - c'0'):
        if k + 8 > size or memcmp(text + k, b"\\r\\n\\r\\n", 8):
            return False
        k += 7
        for field in range(4):
            if field and (k == size or text[k] != c','):
                return False
            k = start = k + 1
            while k < size and (is_digit(text[k]) or (field == 1 and c'a' <= text[k] <= c'f')):
                k += 1
            if not 0 < k - start <= widest[field]:
                return False
    return k == size


cdef bint is_routine_query(const uint8_t *data, int size) noexcept nogil:
    if size == 9:
        return memcmp(data, "AT+CREG?\r", 9) == 0 or memcmp(data, "AT+GCLI?\r", 9) == 0
    return (size == 8 and memcmp(data, "AT+CSQ?\r", 8) == 0) or (
        size == 7 and memcmp(data, "AT+CSQ\r", 7) == 0)


cdef bint is_registration(const uint8_t *line, int size) noexcept nogil:
    """Whether it is like `+CREG: 1,1001,90116001`."""
    cdef int k
    if not 7 < size <= MAX_SHORT or memcmp(line, "+CREG: ", 7):
        return False
    for k in range(7, size):
        if not (is_digit(line[k]) or (line[k] == c',' and is_digit(line[k - 1]))):
            return False
    return True


cdef int unescape(const uint8_t *text, int size, uint8_t *out) noexcept nogil:
    """The number of bytes, or -1 if the text is damaged."""
    cdef int k = 0, made = 0, value
    while k < size:
        value = text[k]
        if value != c'\\' and k + 8 <= size and is_unescaped(word_at(text + k)):
            memcpy(out + made, text + k, 8)
            k, made = k + 8, made + 8
            continue
        if value == c'\\':
            k += 1
            value = text[k] if k < size else 0
            if value == c'r':
                value = 13
            elif value == c'n':
                value = 10
            elif value == c'x' and k + 2 < size:
                value = 16 * hex_digit(text[k + 1], c'a') + hex_digit(text[k + 2], c'a')
                k += 2
            elif value != c'\\':
                return -1
            if value < 0:
                return -1
        elif <unsigned int>(value - 32) > 94:
            return -1
        out[made] = <uint8_t>value
        made += 1
        k += 1
    return made


cdef class Scanner:
    cdef readonly double time_s, gps_heard_s
    cdef readonly int64_t other_sentences
    cdef bint standard  # the radio answers in the standard's form
    cdef bint routine  # the last thing that the general parser saw was a routine query
    cdef Short query  # a later one. The parser needs it only if the answer is not plain
    cdef Short registration  # the last that the parser saw. The same again tells it nothing
    cdef Line radio, gps
    cdef Bytes levels, sentences, others, text
    cdef uint8_t[MAX_RECORD] data

    def __cinit__(self, bint standard):
        self.standard = standard
        self.gps_heard_s = NAN

    def __dealloc__(self):
        free(self.levels.data)
        free(self.sentences.data)
        free(self.others.data)
        free(self.text.data)

    def scan(self, const uint8_t[::1] lines):
        cdef const uint8_t *at = &lines[0] if lines.shape[0] else NULL
        cdef const uint8_t *end
        cdef size_t left = lines.shape[0], k, text_start = 0
        cdef Other other
        self.levels.size = self.sentences.size = self.others.size = self.text.size = 0
        with nogil:
            while left and (end := <const uint8_t *>memchr(at, 10, left)) != NULL:
                if end - at > MAX_RECORD or not self.record(at, <int>(end - at)):
                    self.radio.size = self.gps.size = 0
                    self.hand_on("??", at, 0)
                left -= end - at + 1
                at = end + 1
        text, others = as_bytes(&self.text), []
        if self.others.failed:
            raise MemoryError
        for k in range(self.others.size // sizeof(Other)):
            other = (<Other *>self.others.data)[k]
            others.append((other.time_s, other.channel[:2], text[text_start:other.text_end],
                           other.levels_end, other.sentences_end))
            text_start = other.text_end
        return as_bytes(&self.levels), as_bytes(&self.sentences), others

    cdef void hand_on(self, const char *channel, const uint8_t *text, int size) noexcept nogil:
        cdef Other other
        append(&self.text, text, size)
        other.time_s, other.channel[0], other.channel[1] = self.time_s, channel[0], channel[1]
        other.text_end = self.text.size
        other.levels_end, other.sentences_end = self.levels.size, self.sentences.size
        append(&self.others, &other, sizeof(Other))

    cdef bint record(self, const uint8_t *line, int size) noexcept nogil:
        cdef int point = 0
        cdef int64_t seconds = 0
        if size and line[size - 1] == 13:
            size -= 1
        while point < size and point < 10 and is_digit(line[point]):
            seconds = 10 * seconds + (line[point] - c'0')
            point += 1
        if not 1 <= point <= 9 or size < point + 11 or line[point] != c'.':
            return False
        cdef int64_t micros = whole(line + point + 1, 6)
        cdef const uint8_t *channel = line + point + 8
        if micros < 0 or line[point + 7] != c' ' or channel[2] != c' ':
            return False
        if not (is_capital(channel[0]) or channel[0] == c'!'):
            return False
        if not is_one_of(Field(channel + 1, 1), "<>!", 3):
            return False
        cdef double time_s = (seconds * 1000000 + micros) / 1e6
        size -= point + 11
        if memcmp(channel, "R<", 2) == 0 and self.whole_reply(time_s, channel + 3, size):
            self.time_s = time_s
        elif memcmp(channel, "G<", 2) == 0 and self.whole_sentences(time_s, channel + 3, size):
            self.time_s = self.gps_heard_s = time_s
        elif (size := unescape(channel + 3, size, self.data)) >= 0:
            self.time_s = time_s
            self.route(<const char *>channel, size)
        return size >= 0

    # Most records are one whole reply, or whole sentences. These two read such a record where it
    # lies, with no unescaping or splitting. Of any other they keep nothing.

    cdef inline bint whole_reply(self, double time_s, const uint8_t *text, int size) noexcept nogil:
        if not self.routine or self.radio.size or size < 18 or memcmp(text, b"\\r\\n", 4):
            return False
        if memcmp(text + size - 14, b"\\r\\n\\r\\nOK\\r\\n", 14):
            return False
        if is_cell_list(text + 4, size - 18):
            self.time_s = time_s
            self.hand_on("R=", text + 4, size - 18)
            return True
        return self.take_level(time_s, text + 4, size - 18)

    cdef bint whole_sentences(self, double time_s, const uint8_t *text, int size) noexcept nogil:
        cdef size_t before = self.sentences.size
        cdef const uint8_t *end
        while size and not self.gps.size:
            end = <const uint8_t *>memchr(text, c'\\', size)
            if end == NULL or end + 4 > text + size or memcmp(end, b"\\r\\n", 4):
                break
            if not self.take_sentence(time_s, text, <int>(end - text)):
                break
            size -= <int>(end + 4 - text)
            text = end + 4
        if size:
            self.sentences.size = before
        return size == 0

    cdef inline bint take_level(self, double time_s, const uint8_t *line, int size) noexcept nogil:
        cdef double code = read_level(line, size)
        cdef double[3] row = [time_s, NAN if code == 99 else 2 * code - 113, 1]
        if not (0 <= code <= 31 or code == 99):
            return False
        append(&self.levels, row, sizeof(row))
        return True

    cdef bint take_sentence(self, double time_s, const uint8_t *line, int size) noexcept nogil:
        cdef double[8] row
        if not (has_talker(line, size) and read_sentence(line, size, row + 1)):
            return False
        row[0] = time_s
        append(&self.sentences, row, sizeof(row))
        return True

    cdef void route(self, const char *channel, int size) noexcept nogil:
        cdef bint from_radio = channel[0] == c'R'
        if channel[1] == c'<' and (from_radio or channel[0] == c'G'):
            if not from_radio:
                self.gps_heard_s = self.time_s
            self.split_lines(&self.radio if from_radio else &self.gps, size)
        elif from_radio and channel[1] == c'>':
            self.sent(size)
        else:
            if from_radio:
                self.radio.size = 0
            elif channel[0] == c'G' and channel[1] == c'!':
                self.gps.size = 0
            self.hand_on(channel, self.data, size)

    cdef void sent(self, int size) noexcept nogil:
        cdef bint routine = self.standard and is_routine_query(self.data, size)
        self.query.size = size if routine and self.routine else 0
        if self.query.size:
            memcpy(self.query.data, self.data, 9)
        else:
            self.hand_on("R>", self.data, size)
        self.routine = routine

    cdef void split_lines(self, Line *line, int size) noexcept nogil:
        cdef int k = 0, start, stop
        cdef const uint8_t *text
        while k < size:
            start, stop = k, min(size, k + MAX_LINE - line.size)
            while k + 8 <= stop and not has_below(word_at(self.data + k), 14):
                k += 8
            while k < stop and self.data[k] != 13 and self.data[k] != 10:
                k += 1
            text = self.data + start
            if line.size or k == size:
                memcpy(line.data + line.size, text, k - start)
                text = line.data
            line.size += k - start
            if line.size < MAX_LINE:
                if k == size:
                    return
                k += 1
            if line.size and line == &self.radio:
                self.radio_line(text, line.size)
            elif line.size:
                self.gps_line(text, line.size)
            line.size = 0

    cdef void radio_line(self, const uint8_t *line, int size) noexcept nogil:
        if self.routine:
            if size == 2 and memcmp(line, "OK", 2) == 0:
                return
            if size == 7 and memcmp(line, "AT+CSQ?", 7) == 0:  # echo
                return
            if self.take_level(self.time_s, line, size):
                return
            if size == self.registration.size and memcmp(line, self.registration.data, size) == 0:
                return
        if self.query.size:
            self.hand_on("R>", self.query.data, self.query.size)
        self.routine, self.query.size = False, 0
        if is_registration(line, size):
            memcpy(self.registration.data, line, size)
            self.registration.size = size
        elif memchr(line, c'R', size):  # it may be one in another form
            self.registration.size = 0
        self.hand_on("R<", line, size)

    cdef void gps_line(self, const uint8_t *line, int size) noexcept nogil:
        if is_of_satellites(line, size):
            self.other_sentences += 1
        elif not self.take_sentence(self.time_s, line, size):
            self.hand_on("G<", line, size)
