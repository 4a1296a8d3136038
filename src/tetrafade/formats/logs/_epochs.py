"""Gathers NMEA sentences into epochs, dates them, and ties them to a logger's clock."""

from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade._units import DAY_S, ROLLOVER_DAYS
from tetrafade.drive.recording import Fixes, ReadLog
from tetrafade.stats.spans import Spans
from tetrafade_drivers.nmea import Kind

# A row of the sentence table is its arrival, then the fields of a `Sentence`.
ARRIVAL, KIND, CHECKED, OF_DAY_S, DAY, LAT, LON, SPEED_MPS = range(8)
SENTENCE_FIELDS = 8
_LAG_EPOCHS = 64
_LAG_STEP_S = 2.0


@dataclass(frozen=True)
class Epochs:
    fixes: Fixes  # on GPS time: since 1970 where `dated`, else since a midnight
    arrival: Floats  # of each epoch's first sentence
    dated: bool


def gather(table: Floats, read_log: ReadLog) -> Epochs | None:
    """Consecutive sentences with one time of day are an epoch. VTG, having none, joins in."""
    table = _without_strays(table, read_log)
    timed = np.flatnonzero(~np.isnan(table[:, OF_DAY_S]))
    if not len(timed):
        read_log.skipped["NMEA sentences with no time"] += len(table)
        return None
    first = timed[np.diff(table[timed, OF_DAY_S], prepend=-1) != 0]
    opens = np.zeros(len(table), dtype=np.int32)
    opens[first] = 1
    epoch = np.cumsum(opens) - 1
    kind = table[:, KIND].astype(np.int8)
    usable = (epoch >= 0) & (~np.isnan(table[:, OF_DAY_S]) | (kind == Kind.VTG))
    read_log.skipped["NMEA sentences with no time"] += int((~usable).sum())

    def choose(column: int, *kinds: Kind) -> Ints:
        """For each epoch, its first row of the most preferred kind that has a value, or -1."""
        chosen = np.full(len(first), -1)
        given = usable & ~np.isnan(table[:, column])
        for preferred in reversed(kinds):
            rows = np.flatnonzero(given & (kind == preferred))
            rows = rows[np.diff(epoch[rows], prepend=-1) != 0]
            chosen[epoch[rows]] = rows
        return chosen

    def take(column: int, rows: Ints) -> Floats:
        return np.where(rows >= 0, table[rows, column], np.nan)

    placing = (Kind.RMC, Kind.GGA, Kind.GNS, Kind.GLL)
    placed = choose(LAT, *placing)
    placed[(choose(OF_DAY_S, Kind.RMC) >= 0) & (kind[placed] != Kind.RMC)] = -1  # RMC says void
    speed_mps = take(SPEED_MPS, np.where(placed >= 0, choose(SPEED_MPS, Kind.RMC, Kind.VTG), -1))
    day = take(DAY, choose(DAY, Kind.RMC, Kind.ZDA))
    time_s, dated = _date(table[first, OF_DAY_S], day, placed >= 0, read_log)
    kept = choose(OF_DAY_S, *placing) >= 0  # ZDA alone says nothing of the fix
    read_log.skipped["GPS epochs with no fix"] += int((kept & (placed < 0)).sum())
    if not kept.any():
        return None
    fixes = Fixes(time_s[kept], take(LAT, placed)[kept], take(LON, placed)[kept], speed_mps[kept])
    return Epochs(fixes, table[first[kept], ARRIVAL], dated)


def on_logger_clock(epochs: Epochs) -> tuple[Fixes, float | None]:
    """The fixes on the clock of their arrival, and how far that runs ahead of GPS time.

    A sentence can arrive late but never early, so the least lag nearby is the truest. That
    follows drift and steps of either clock, and undoes the bunching of a stalled port.
    """
    valid = ~np.isnan(epochs.fixes.lat)
    if not valid.any():  # a receiver's time cannot be trusted before its first fix
        return replace(epochs.fixes, time_s=epochs.arrival), None
    lag_s = (epochs.arrival - epochs.fixes.time_s)[valid]
    run = np.cumsum(np.abs(np.diff(lag_s, prepend=lag_s[0])) > _LAG_STEP_S)
    reach = 1
    while reach < _LAG_EPOCHS:
        ahead_s = np.where(run[reach:] == run[:-reach], lag_s[reach:], np.inf)
        lag_s[:-reach] = np.minimum(lag_s[:-reach], ahead_s)
        reach *= 2
    time_s = epochs.arrival.copy()
    time_s[valid] = epochs.fixes.time_s[valid] + lag_s
    return replace(epochs.fixes, time_s=time_s), float(np.median(lag_s))


def _without_strays(table: Floats, read_log: ReadLog) -> Floats:
    """Where a receiver sends checksums, a sentence without one has been damaged."""
    unchecked = table[:, CHECKED] == 0
    if not unchecked.any():
        return table
    kind = table[:, KIND].astype(np.int64)
    expected = np.bincount(kind, unchecked) < 0.2 * np.bincount(kind)
    strays = unchecked & expected[kind]
    read_log.skipped["NMEA sentences that lost their checksum"] += int(strays.sum())
    if trusted := int((unchecked & ~strays).sum()):
        read_log.notes.append(
            f"{trusted:,} NMEA sentences have no checksum and are taken on trust."
        )
    return table.compress(~strays, axis=0)


def _date(of_day_s: Floats, day: Floats, valid: Mask, read_log: ReadLog) -> tuple[Floats, bool]:
    # A receiver with no fix may send any time and date, so those with one set the calendar.
    guide = np.flatnonzero(valid) if valid.any() else np.arange(len(valid))
    midnights = np.cumsum(np.round(-np.diff(of_day_s[guide], prepend=of_day_s[guide[0]]) / DAY_S))
    before = np.maximum(np.searchsorted(guide, np.arange(len(valid)), side="right") - 1, 0)
    days = midnights[before] + np.round((of_day_s[guide[before]] - of_day_s) / DAY_S)
    known = ~np.isnan(day)
    dated = np.flatnonzero(known & valid if (known & valid).any() else known)
    if not len(dated):
        if valid.any():
            read_log.notes.append("The GPS gives no date, only the time of day.")
        return days * DAY_S + of_day_s, False
    first_day = _mend_dates(day[dated] - days[dated], read_log)
    latest = np.maximum(np.searchsorted(dated, np.arange(len(valid)), side="right") - 1, 0)
    return (first_day[latest] + days) * DAY_S + of_day_s, True


def _mend_dates(first_day: Floats, read_log: ReadLog) -> Floats:
    """`first_day` is the date on which each dated epoch says that the log began."""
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
