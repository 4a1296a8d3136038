# cython: boundscheck=False, wraparound=False, cdivision=True
"""Single passes over a GPS's sentences and fixes, and over the readings that lie between them."""

cimport cython
from libc.math cimport NAN, fabs, isnan, rint
from libc.stdint cimport int32_t, uint8_t

import numpy as np

cdef enum:  # a sentence's fields, and its kinds in the order in which positions are preferred
    ARRIVAL, KIND, CHECKED, OF_DAY_S, DAY, LAT, LON, SPEED_MPS, FIELDS
cdef enum:
    RMC, GGA, GNS, GLL, VTG, ZDA, NONE

cdef double DAY_S = 86400


def epochs(const double[:, ::1] table):
    if table.shape[1] != FIELDS:
        raise ValueError("these are not sentences")
    cdef Py_ssize_t k, at = -1, untimed = 0, count = 0
    cdef double last_s = NAN
    for k in range(table.shape[0]):
        if not isnan(table[k, OF_DAY_S]):
            count += table[k, OF_DAY_S] != last_s
            last_s = table[k, OF_DAY_S]
    columns = [np.full(count, NAN) for _ in range(6)]
    on_fix = np.zeros(count, dtype=bool)
    cdef double[::1] arrival, of_day_s, day, lat, lon, speed_mps
    arrival, of_day_s, day, lat, lon, speed_mps = columns
    cdef uint8_t[::1] tells = on_fix.view(np.uint8)
    cdef const double *row
    cdef int kind, placed_by = NONE, speed_by = NONE, dated_by = NONE
    with nogil:
        for k in range(table.shape[0]):
            row = &table[k, 0]
            kind = <int>row[KIND]
            if isnan(row[OF_DAY_S]):
                if at < 0 or kind != VTG:
                    untimed += 1
                    continue
            elif at < 0 or row[OF_DAY_S] != of_day_s[at]:
                at += 1
                arrival[at], of_day_s[at] = row[ARRIVAL], row[OF_DAY_S]
                placed_by = speed_by = dated_by = NONE
            tells[at] |= kind <= GLL
            # An RMC with no position says that the fix is void, whatever the others say.
            if kind <= GLL and kind < placed_by and (kind == RMC or not isnan(row[LAT])):
                lat[at], lon[at] = row[LAT], row[LON]
                placed_by = GGA if isnan(row[LAT]) else kind
            if (kind == RMC or kind == VTG) and kind < speed_by and not isnan(row[SPEED_MPS]):
                speed_mps[at], speed_by = row[SPEED_MPS], kind
            if (kind == RMC or kind == ZDA) and kind < dated_by and not isnan(row[DAY]):
                day[at], dated_by = row[DAY], kind
        for k in range(count):
            if isnan(lat[k]):
                lon[k] = speed_mps[k] = NAN
    return columns, on_fix, untimed


def days_on(const double[::1] of_day_s, const uint8_t[::1] guides):
    cdef Py_ssize_t k, n = of_day_s.shape[0]
    if guides.shape[0] != n or n == 0:
        raise ValueError("each epoch needs its flag")
    days = np.empty(n)
    cdef double[::1] out = days
    cdef double midnights = 0, guide_s = of_day_s[<Py_ssize_t>np.argmax(guides)]
    with nogil:
        for k in range(n):
            out[k] = midnights + rint((guide_s - of_day_s[k]) / DAY_S)
            if guides[k]:
                midnights, guide_s = out[k], of_day_s[k]
    return days


def least_ahead(double[::1] values, Py_ssize_t count, double step):
    cdef Py_ssize_t k, reach, first = 0, stop, n = values.shape[0]
    with nogil:
        while first < n:
            stop = first + 1
            while stop < n and not fabs(values[stop] - values[stop - 1]) > step:
                stop += 1
            reach = 1
            while reach < count:
                for k in range(first, stop - reach):
                    values[k] = min(values[k], values[k + reach])
                reach *= 2
            first = stop


ctypedef struct Place:
    Py_ssize_t index  # the interval that holds the reading, or the nearest
    double since_s  # from that interval's start
    double share  # of that interval; outside 0 to 1 beyond the first and last samples
    bint known


@cython.final
cdef class Places:
    cdef const double[:] time_s, at_s
    cdef const uint8_t[:] sound
    cdef double after_s, before_s

    def __cinit__(self, const double[:] time_s, const uint8_t[:] sound, double after_s,
                  double before_s, const double[:] at_s):
        if time_s.shape[0] < 2 or sound.shape[0] != time_s.shape[0] - 1:
            raise ValueError("there must be an interval, and a flag for each")
        self.time_s, self.sound, self.at_s = time_s, sound, at_s
        self.after_s, self.before_s = after_s, before_s

    cdef inline void move(self, Place *place, Py_ssize_t reading) noexcept nogil:
        """Readings nearly always come in order, so the search starts from the last one's place."""
        cdef double at_s = self.at_s[reading]
        cdef Py_ssize_t middle, low = place.index, last = self.time_s.shape[0] - 2
        cdef Py_ssize_t high = min(low + 1, last)
        if at_s < self.time_s[low]:
            low = 0
        elif at_s >= self.time_s[high + 1]:
            high = last
        while low < high:
            middle = (low + high + 1) // 2
            if self.time_s[middle] <= at_s:
                low = middle
            else:
                high = middle - 1
        place.index, place.since_s = low, at_s - self.time_s[low]
        place.share = place.since_s / (self.time_s[low + 1] - self.time_s[low])
        place.known = place.share == 0 or place.share == 1 or (
            self.sound[low] and -1 <= place.share <= 2 and self.after_s < at_s < self.before_s)

    def known(self):
        mask = np.empty(self.at_s.shape[0], dtype=bool)
        cdef uint8_t[::1] out = mask.view(np.uint8)
        cdef Place place = Place(0, 0, 0, False)
        cdef Py_ssize_t k
        with nogil:
            for k in range(out.shape[0]):
                self.move(&place, k)
                out[k] = place.known
        return mask

    def intervals(self):
        index = np.empty(self.at_s.shape[0], dtype=np.intp)
        cdef Py_ssize_t[::1] out = index
        cdef Place place = Place(0, 0, 0, False)
        cdef Py_ssize_t k
        with nogil:
            for k in range(out.shape[0]):
                self.move(&place, k)
                out[k] = place.index
        return index

    def between(self, const double[:] values, bint anywhere=False):
        if values.shape[0] != self.time_s.shape[0]:
            raise ValueError("each sample needs its value")
        found = np.empty(self.at_s.shape[0])
        cdef double[::1] out = found
        cdef Place place = Place(0, 0, 0, False)
        cdef Py_ssize_t k
        cdef double start
        with nogil:
            for k in range(out.shape[0]):
                self.move(&place, k)
                start = values[place.index]
                out[k] = start + (values[place.index + 1] - start) * place.share
                if not (place.known or anywhere):
                    out[k] = NAN
        return found

    def odometer(self, const double[:] speed_mps, const uint8_t[:] crossed):
        cdef Py_ssize_t i, k, n = self.at_s.shape[0], samples = self.time_s.shape[0]
        if speed_mps.shape[0] != samples or crossed.shape[0] != samples - 1:
            raise ValueError("each sample needs its speed, and each interval its flag")
        speeds, distances, after_hole = np.empty(n), np.empty(n), np.zeros(n, dtype=bool)
        cdef double[::1] now_mps = speeds, now_m = distances, total_m = np.zeros(samples)
        cdef uint8_t[::1] parted = after_hole.view(np.uint8)
        cdef int32_t[::1] holes = np.zeros(samples, dtype=np.int32)
        cdef int32_t passed, last_passed = -1
        cdef Place place = Place(0, 0, 0, False)
        cdef double inside, inside_s, step_s, further_m
        with nogil:
            for i in range(samples - 1):
                step_s = crossed[i] * (self.time_s[i + 1] - self.time_s[i])
                total_m[i + 1] = total_m[i] + step_s * (speed_mps[i + 1] + speed_mps[i]) / 2
                holes[i + 1] = holes[i] + (not self.sound[i])
            for k in range(n):
                self.move(&place, k)
                if not place.known:
                    now_mps[k] = now_m[k] = NAN
                    continue
                i, inside = place.index, min(max(place.share, 0), 1)
                now_mps[k] = speed_mps[i] + (speed_mps[i + 1] - speed_mps[i]) * inside
                # Beyond either end the speed stays as it was there.
                inside_s = inside * (self.time_s[i + 1] - self.time_s[i])
                further_m = (speed_mps[i] + now_mps[k]) / 2 * inside_s
                further_m += now_mps[k] * (place.since_s - inside_s)
                now_m[k] = total_m[i] + further_m * self.sound[i]
                passed = holes[i + (place.share >= 1)]
                parted[k], last_passed = 0 <= last_passed < passed, passed
        return speeds, distances, after_hole


def add_up_steps(double[::1] distance_m, const uint8_t[:] known, const uint8_t[:] after_hole,
                 const double[:] spare_m):
    cdef Py_ssize_t k, last = -1, n = distance_m.shape[0]
    if not known.shape[0] == after_hole.shape[0] == spare_m.shape[0] == n:
        raise ValueError("the readings' arrays differ in length")
    cdef double step_m, last_m = 0, total_m = 0
    with nogil:
        for k in range(n):
            if not known[k]:
                continue
            if last >= 0:
                step_m = distance_m[k] - last_m
                if isnan(step_m) or after_hole[k]:
                    step_m = spare_m[k] - spare_m[last]
                total_m += 0 if step_m < 0 else step_m
            last, last_m, distance_m[k] = k, distance_m[k], total_m
