"""Gathers NMEA sentences into epochs, dates them, and ties them to a logger's clock."""

from array import array
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tetrafade._native import gps_fixes
from tetrafade._types import Floats, Mask
from tetrafade._units import DAY_S, ROLLOVER_DAYS
from tetrafade.drive.recording import Fixes, ReadLog
from tetrafade.stats.arrays.spans import Spans
from tetrafade_drivers.gps.nmea import Kind

# A row of the sentence table is its arrival, then the fields of a `Sentence`.
ARRIVAL, KIND, CHECKED, OF_DAY_S, DAY, LAT, LON, SPEED_MPS = range(8)
SENTENCE_FIELDS = 8
_LAG_EPOCHS = 64
_LAG_STEP_S = 2.0
_TAIL_ROWS = 64


@dataclass(frozen=True, eq=False, repr=False)
class Epochs:
    fixes: Fixes  # on GPS time: since 1970 where `dated`, else since a midnight
    arrival: Floats  # of each epoch's first sentence
    dated: bool


class _Gathered:
    """The columns that `gps_fixes.epochs` gives. They grow in place, so none is ever held twice."""

    def __init__(self) -> None:
        self.columns: list[array[Any]] = [array(kind) for kind in "ddddddB"]
        self.untimed = 0

    def add(self, table: Floats) -> "_Gathered":
        numbers, on_fix, untimed = gps_fixes.epochs(table)
        for column, more in zip(self.columns, [*numbers, on_fix], strict=True):
            column.frombytes(more.tobytes())
        self.untimed += untimed
        return self


class Gathering:
    """Groups sentences into epochs.

    Consecutive sentences with one time of day are an epoch. VTG, having none, joins in.

    A long log's sentences can be handed over as they come, and then take far less memory.
    """

    def __init__(self) -> None:
        self._clear()

    def _clear(self) -> None:
        self._first = _Gathered()
        # Whether a sentence with no checksum counts is known only at the end, so its piece waits.
        self._pieces: list[_Gathered | Floats] = []
        self._kinds = np.zeros(len(Kind))

    def take(self, table: Floats) -> int:
        """Takes the first rows, as far as an epoch that is sure to have ended. Gives how many."""
        tail = table[-_TAIL_ROWS:]
        sure = np.flatnonzero((tail[:, CHECKED] == 1) & ~np.isnan(tail[:, OF_DAY_S]))
        timed = np.cumsum(~np.isnan(tail[:, OF_DAY_S]))[sure]
        opening = sure[1:][(np.diff(tail[sure, OF_DAY_S]) != 0) & (np.diff(timed) == 1)]
        if not len(opening):
            return 0
        piece = table[: len(table) - len(tail) + opening[-1]]
        self._kinds += _kinds(piece)
        if not piece[:, CHECKED].all():
            self._pieces.append(piece.copy())
        elif isinstance(last := self._pieces[-1] if self._pieces else self._first, _Gathered):
            last.add(piece)
        else:
            self._pieces.append(_Gathered().add(piece))
        return len(piece)

    def epochs(self, rest: Floats, read_log: ReadLog) -> Epochs | None:
        """Gives the epochs of all that was taken and of `rest`, and lets the sentences go."""
        arrival, of_day_s, day, lat, lon, speed_mps, on_fix = self._joined(rest, read_log)
        kept = on_fix.view(bool)
        if not len(kept):
            return None
        placed = ~np.isnan(lat)
        time_s, dated = _date(of_day_s, day, placed, read_log)
        read_log.skipped["GPS epochs with no fix"] += int((kept & ~placed).sum())
        if not kept.any():  # ZDA alone says nothing of the fix
            return None
        rows = slice(None) if kept.all() else kept
        fixes = Fixes(time_s[rows], lat[rows], lon[rows], speed_mps[rows])
        return Epochs(fixes, arrival[rows], dated)

    def _joined(self, rest: Floats, read_log: ReadLog) -> list[NDArray[Any]]:
        whole, pieces, kinds = self._first, [*self._pieces, rest], self._kinds + _kinds(rest)
        self._clear()
        waiting = [each for each in pieces if isinstance(each, np.ndarray)]
        sound = _without_strays(waiting, kinds, read_log)
        while pieces:
            if isinstance(piece := pieces.pop(0), _Gathered):
                for column, more in zip(whole.columns, piece.columns, strict=True):
                    column.extend(more)
                whole.untimed += piece.untimed
            else:
                whole.add(sound.pop(0))
        read_log.skipped["NMEA sentences with no time"] += whole.untimed
        return [np.asarray(column) for column in whole.columns]


def on_logger_clock(epochs: Epochs) -> tuple[Fixes, float | None]:
    """The fixes on the clock of their arrival, and how far that runs ahead of GPS time.

    A sentence can arrive late but never early, so the least lag nearby is the truest. That
    follows drift and steps of either clock, and undoes the bunching of a stalled port.
    """
    valid = ~np.isnan(epochs.fixes.lat)
    if not valid.any():  # a receiver's time cannot be trusted before its first fix
        return replace(epochs.fixes, time_s=epochs.arrival), None
    rows = slice(None) if valid.all() else valid
    lag_s = epochs.arrival[rows] - epochs.fixes.time_s[rows]
    gps_fixes.least_ahead(lag_s, _LAG_EPOCHS, _LAG_STEP_S)
    time_s = epochs.arrival.copy()
    time_s[rows] = epochs.fixes.time_s[rows]
    time_s[rows] += lag_s
    return replace(epochs.fixes, time_s=time_s), float(np.median(lag_s, overwrite_input=True))


def _kinds(table: Floats) -> Floats:
    return np.bincount(table[:, KIND].astype(np.intp), minlength=len(Kind)).astype(np.float64)


def _without_strays(tables: list[Floats], kinds: Floats, read_log: ReadLog) -> list[Floats]:
    """Drops sentences with no checksum, of kinds for which the receiver usually sends one.

    `kinds` counts all of the log's sentences.
    """
    unchecked = np.sum([_kinds(each[each[:, CHECKED] == 0]) for each in tables], axis=0)
    if not unchecked.any():
        return tables
    expected = unchecked < 0.2 * kinds
    read_log.skipped["NMEA sentences that lost their checksum"] += int(unchecked[expected].sum())
    if trusted := int(unchecked[~expected].sum()):
        read_log.notes.append(
            f"{trusted:,} NMEA sentences have no checksum and are taken on trust."
        )
    return [
        each[(each[:, CHECKED] != 0) | ~expected[each[:, KIND].astype(np.intp)]] for each in tables
    ]


def _date(of_day_s: Floats, day: Floats, valid: Mask, read_log: ReadLog) -> tuple[Floats, bool]:
    """Gives each epoch's time with its date, and whether any date was known. Overwrites `day`."""
    # A receiver with no fix may send any time and date, so those with one set the calendar.
    days = gps_fixes.days_on(of_day_s, valid if valid.any() else ~valid)
    known = ~np.isnan(day)
    dated = known & valid if (known & valid).any() else known
    if dated.any():
        day -= days
        first_day = day[dated.argmax()]
        if (dated & (day != first_day)).any():
            first_day = _mend_dates(day[dated], read_log)[np.maximum(np.cumsum(dated) - 1, 0)]
        days += first_day
    elif valid.any():
        read_log.notes.append("The GPS gives no date, only the time of day.")
    days *= DAY_S
    days += of_day_s
    return days, bool(dated.any())


def _mend_dates(first_day: Floats, read_log: ReadLog) -> Floats:
    """Corrects week rollovers, and single dates that slipped.

    `first_day` is the date on which each dated epoch says that the log began.
    """
    behind = first_day.max() - first_day
    rolled = (behind > 0) & (behind % ROLLOVER_DAYS == 0)
    if rolled.any():
        read_log.notes.append(
            f"{rolled.sum():,} GPS dates fell back 1024 weeks (week rollover) and are corrected."
        )
        first_day = np.where(rolled, first_day.max(), first_day)
    # Some receivers change the date a moment before or after midnight.
    runs = Spans.runs(np.ones(len(first_day), dtype=bool), np.diff(first_day) != 0)
    value = first_day[runs.first]
    slips = np.flatnonzero((runs.sizes[1:-1] <= 3) & (value[:-2] == value[2:])) + 1
    value[slips] = value[slips - 1]
    return np.repeat(value, runs.sizes)
