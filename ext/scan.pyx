# cython: boundscheck=False, wraparound=False, cdivision=True
"""Scans a capture log: splits records, rejoins each port's lines, and reads the plain ones.

Plain means the usual, flawless form of a level reply or of an RMC, GGA, GLL or VTG sentence with
a fix. Everything else is handed on, in order, to the general parsers, so this need not know what
to make of anything odd. The values that it does read are the same as theirs to the last bit.
"""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memchr, memcmp, memcpy

cdef enum:
    MAX_LINE = 4096
    MAX_RECORD = 65536
    MAX_FIELDS = 24
    MAX_SENTENCE = 255
    MAX_SHORT = 48
    RMC = 0
    GGA = 1
    GLL = 3
    VTG = 4

cdef extern from *:
    const uint64_t EACH "0x0101010101010101ULL"  # times a byte, it is that byte eight times

cdef double KNOT_MPS = 1852.0 / 3600.0
cdef double[16] TENS = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13,
                        1e14, 1e15]
cdef int[13] DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365]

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

ctypedef struct Field:
    const uint8_t *at
    int size

ctypedef struct Other:  # handed on; the sizes say how much plain data came before it
    double time_s
    char channel[2]
    size_t text_end
    size_t levels_end
    size_t sentences_end


cdef void append(Bytes *to, const void *data, size_t size) noexcept nogil:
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


cdef double decimal(const uint8_t *at, int size, int before) noexcept nogil:
    """Digits with an optional fraction, or NaN. `before` fixes the first part's width, if not 0.

    Fifteen digits fit a double exactly, so the one division rounds as `float` does.
    """
    cdef int64_t digits = 0
    cdef int k, point = size
    if not 0 < size <= 15:
        return NAN
    for k in range(size):
        if is_digit(at[k]):
            digits = 10 * digits + (at[k] - c'0')
        elif at[k] == c'.' and point == size and k:
            point = k
        else:
            return NAN
    if before and point != before:
        return NAN
    return digits / TENS[size - point - 1 if point < size else 0]


cdef double time_of_day(Field field) noexcept nogil:
    if field.size < 6:
        return NAN
    cdef int64_t hours = whole(field.at, 2), minutes = whole(field.at + 2, 2)
    cdef double seconds = decimal(field.at + 4, field.size - 4, 2)
    if not (0 <= hours < 24 and 0 <= minutes < 60 and seconds < 60):
        return NAN
    return (hours * 3600 + minutes * 60) + seconds


cdef double angle(const Field *fields, int width, const char *sides, int most) noexcept nogil:
    if fields[0].size < width + 2 or fields[1].size != 1:
        return NAN
    cdef int64_t degrees = whole(fields[0].at, width)
    cdef double minutes = decimal(fields[0].at + width, fields[0].size - width, 2)
    cdef double value = degrees + minutes / 60
    if degrees < 0 or not (minutes < 60 and 0 < value <= most):
        return NAN
    if fields[1].at[0] == sides[0]:
        return value
    return -value if fields[1].at[0] == sides[1] else NAN


cdef double day_number(Field field) noexcept nogil:
    cdef int64_t stamp = whole(field.at, 6) if field.size == 6 else -1
    cdef int64_t day = stamp // 10000, month = stamp // 100 % 100, year = stamp % 100
    if stamp < 0 or not 1 <= month <= 12:
        return NAN
    year += 1900 if year >= 80 else 2000
    cdef int leap = year % 4 == 0
    if not 1 <= day <= DAYS_BEFORE[month] - DAYS_BEFORE[month - 1] + leap * <int>(month == 2):
        return NAN
    day += DAYS_BEFORE[month - 1] + leap * <int>(month > 2)
    return 365 * (year - 1970) + (year - 1969) // 4 + day - 1


cdef inline bint is_one_of(Field field, const char *letters, int count) noexcept nogil:
    return field.size == 1 and memchr(letters, field.at[0], count) != NULL


cdef inline bint has_fix_mode(const Field *fields, int count, int index) noexcept nogil:
    return index >= count or fields[index].size == 0 or is_one_of(fields[index], "ADRFP", 5)


cdef int split_fields(const uint8_t *line, int size, Field *fields) noexcept nogil:
    """How many fields follow the name, or 0 unless the sentence and its checksum are sound."""
    cdef int k, count = 0, start = 7
    cdef uint8_t checksum = 0, odd = 0
    cdef uint8_t[MAX_SENTENCE] ends
    if not 10 <= size <= MAX_SENTENCE or line[size - 3] != c'*':
        return 0
    # Neither loop branches, and the first becomes vector code.
    for k in range(1, size - 3):
        checksum ^= line[k]
        odd |= <uint8_t>(line[k] - c'+') > c'z' - c'+'
    for k in range(7, size - 3):
        ends[count] = <uint8_t>k
        count += line[k] == c','
    if odd or count >= MAX_FIELDS:
        return 0
    ends[count] = <uint8_t>(size - 3)
    for k in range(count + 1):
        fields[k] = Field(line + start, ends[k] - start)
        start = ends[k] + 1
    if checksum != 16 * hex_digit(line[size - 2], c'A') + hex_digit(line[size - 1], c'A'):
        return 0
    return count + 1


cdef bint read_sentence(const uint8_t *line, int size, double *row) noexcept nogil:
    """Fills kind, checked, time of day, day, latitude, longitude and speed."""
    cdef Field[MAX_FIELDS] fields
    cdef int place, count = split_fields(line, size, fields)
    row[1], row[2], row[3], row[4], row[5], row[6] = 1, NAN, NAN, NAN, NAN, NAN
    if count >= 8 and memcmp(line + 3, "VTG", 3) == 0 and has_fix_mode(fields, count, 8):
        row[0], row[6] = VTG, decimal(fields[4].at, fields[4].size, 0) * KNOT_MPS
        return row[6] >= 0
    if count >= 9 and memcmp(line + 3, "RMC", 3) == 0:
        row[0], row[2], row[3], place = RMC, time_of_day(fields[0]), day_number(fields[8]), 2
        row[6] = decimal(fields[6].at, fields[6].size, 0) * KNOT_MPS
        if not (is_one_of(fields[1], "A", 1) and has_fix_mode(fields, count, 11)):
            return False
        if not row[3] + row[6] >= 0:
            return False
    elif count >= 9 and memcmp(line + 3, "GGA", 3) == 0 and is_one_of(fields[5], "1245", 4):
        row[0], row[2], place = GGA, time_of_day(fields[0]), 1
    elif count >= 6 and memcmp(line + 3, "GLL", 3) == 0 and is_one_of(fields[5], "A", 1):
        row[0], row[2], place = GLL, time_of_day(fields[4]), 0
        if not has_fix_mode(fields, count, 6):
            return False
    else:
        return False
    row[4], row[5] = angle(fields + place, 2, "NS", 90), angle(fields + place + 2, 3, "EW", 180)
    return row[2] + row[4] + row[5] > -1000


cdef double read_level(const uint8_t *line, int size) noexcept nogil:
    """The code in `+CSQ: 26,99`, or -1."""
    if size < 9 or size > 11 or memcmp(line, "+CSQ: ", 6):
        return -1
    cdef int digits = 1 if line[7] == c',' else 2, rest = size - 7 - digits
    if line[6 + digits] != c',' or not 1 <= rest <= 2 or whole(line + size - rest, rest) < 0:
        return -1
    return whole(line + 6, digits)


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
        if size and line[size - 1] == 13:
            size -= 1
        while point < size and point < 10 and line[point] != c'.':
            point += 1
        if not 1 <= point <= 9 or size < point + 11:
            return False
        cdef int64_t seconds = whole(line, point), micros = whole(line + point + 1, 6)
        cdef const uint8_t *channel = line + point + 8
        if seconds < 0 or micros < 0 or line[point + 7] != c' ' or channel[2] != c' ':
            return False
        if not ((is_capital(channel[0]) or channel[0] == c'!') and memchr("<>!", channel[1], 3)):
            return False
        size = unescape(channel + 3, size - point - 11, self.data)
        if size < 0:
            return False
        self.time_s = (seconds * 1000000 + micros) / 1e6
        self.route(<const char *>channel, size)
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
        cdef double[3] row
        cdef double code
        if self.routine:
            if size == 2 and memcmp(line, "OK", 2) == 0:
                return
            if size == 7 and memcmp(line, "AT+CSQ?", 7) == 0:  # echo
                return
            code = read_level(line, size)
            if 0 <= code <= 31 or code == 99:
                row[0], row[1], row[2] = self.time_s, NAN if code == 99 else 2 * code - 113, 1
                append(&self.levels, row, sizeof(row))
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
        cdef double[8] row
        if size > 7 and line[0] == c'$' and line[6] == c',' and line[1] != c'P':
            if is_capital(line[1]) and is_capital(line[2]):
                if memcmp(line + 3, "GSV", 3) == 0 or memcmp(line + 3, "GSA", 3) == 0:
                    if memchr(line + 1, c'$', size - 1) == NULL:
                        self.other_sentences += 1
                        return
                elif read_sentence(line, size, row + 1):
                    row[0] = self.time_s
                    append(&self.sentences, row, sizeof(row))
                    return
        self.hand_on("G<", line, size)
