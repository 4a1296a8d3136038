# The plain forms of NMEA sentences.

cdef enum:
    MAX_FIELDS = 24
    MAX_SENTENCE = 255
    RMC = 0
    GGA = 1
    GLL = 3
    VTG = 4

cdef double KNOT_MPS = 1852.0 / 3600.0
cdef int[13] DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365]

ctypedef struct Field:
    const uint8_t *at
    int size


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
    cdef int k
    cdef bint found = False
    for k in range(count if field.size == 1 else 0):
        found |= field.at[0] == letters[k]
    return found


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


cdef inline bint has_talker(const uint8_t *line, int size) noexcept nogil:
    """Whether it opens like `$GNRMC,`, and is not a maker's own."""
    if not (size > 7 and line[0] == c'$' and line[6] == c',' and line[1] != c'P'):
        return False
    return is_capital(line[1]) and is_capital(line[2])


cdef bint is_of_satellites(const uint8_t *line, int size) noexcept nogil:
    if not has_talker(line, size) or (memcmp(line + 3, "GSV", 3) and memcmp(line + 3, "GSA", 3)):
        return False
    return memchr(line + 1, c'$', size - 1) == NULL
