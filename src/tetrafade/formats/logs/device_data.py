"""Collects what a radio and a GPS said, line by line. Capture, replay and logs all use it."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tetrafade._types import Floats
from tetrafade.drive.geo import from_utm
from tetrafade.drive.recording import Cells, Event, EventKind, Readings, ReadLog
from tetrafade.formats.logs._epochs import LAT, LON, SENTENCE_FIELDS, Epochs, Gathering
from tetrafade.formats.tables.routes.following import follow_cell
from tetrafade.stats.arrays.pieces import slices
from tetrafade_drivers.gps import nmea
from tetrafade_drivers.terminal import pei
from tetrafade_drivers.terminal.profile import Profile

LEVEL_FIELDS = 3  # arrival, dBm, whole
_NEIGHBOURS_FRESH_S = 30.0
_SETTLED_AT_ONCE = 1 << 17  # numbers; settling fewer would be mostly setting up


class DeviceData:
    """What the devices said, filed by arrival: seconds, or any number that never decreases."""

    def __init__(self, read_log: ReadLog, profile: Profile) -> None:
        self.read_log = read_log
        self.levels = array("d")
        self.sentences = array("d")
        self.serving: list[tuple[float, str]] = []
        self.scans: list[tuple[float, tuple[pei.Neighbour, ...]]] = []
        self.identity: dict[str, str] = {}
        self.last_error: str | None = None
        self.positions: list[tuple[float, pei.Position]] = []
        self._events: list[tuple[float, Event]] = []
        self._profile = profile
        self._parser = pei.PeiParser(profile)
        self._asked = ""
        self._gathering = Gathering()
        self._settled_levels: list[array[Any]] = [
            array("d"),
            array("d"),
            array("B"),
        ]  # a column each

    def sent(self, arrival: float, data: bytes) -> None:
        if events := self._parser.end_list():
            self._file(arrival, events)
        self._asked = data.strip().decode("ascii", "replace")

    def radio_line(self, arrival: float, line: bytes) -> None:
        if events := self._parser.parse_line(line):
            self._file(arrival, events)

    def cell_list(self, arrival: float, rows: Sequence[bytes]) -> None:
        self.scans.append((arrival, self._parser.cells(rows)))

    def gps_line(self, arrival: float, line: bytes) -> None:
        found = nmea.parse_line(line)
        if not found:
            self.read_log.skipped["lines from the GPS that are not NMEA"] += 1
        for sentence in found:
            if isinstance(sentence, nmea.Skipped):
                self.read_log.skipped[sentence.reason] += 1
            else:
                self.sentences.extend((arrival, *sentence))

    def event(self, arrival: float, kind: EventKind, name: str) -> None:
        self._events.append((arrival, Event(0, kind, name)))

    def forget(self, before: float) -> None:
        """Drops what is older, but for the cell and neighbours still in force."""
        for table, width in ((self.levels, LEVEL_FIELDS), (self.sentences, SENTENCE_FIELDS)):
            del table[: bisect_left(table[::width], before) * width]
        lists: tuple[list[Any], ...] = (self.serving, self.scans, self.positions, self._events)
        for entries in lists:
            del entries[: max(bisect_left(entries, before, key=lambda entry: entry[0]) - 1, 0)]

    def settle(self) -> None:
        """Moves what has piled up in `levels` and `sentences` to where it takes less memory. It
        is for a log that is read whole: `readings` and `epochs` may then be called only once."""
        if len(self.levels) >= _SETTLED_AT_ONCE:
            self._settle_levels()
        if len(self.sentences) >= _SETTLED_AT_ONCE:
            taken = self._gathering.take(np.frombuffer(self.sentences).reshape(-1, SENTENCE_FIELDS))
            del self.sentences[: taken * SENTENCE_FIELDS]

    def readings(self, cell: str | None) -> tuple[Readings, tuple[Event, ...]] | None:
        """The levels, with their arrivals as `time_s`."""
        has_levels = bool(self.levels or self._settled_levels[0])
        if self.scans and (cell is not None or not has_levels):
            level_db, cells, second_db = follow_cell(
                [s[1] for s in self.scans], cell, self.read_log
            )
            arrival = np.array([scan[0] for scan in self.scans])
            readings = Readings(level_db, arrival, cells=cells, second_db=second_db)
        elif has_levels:
            arrival, level_db = self._whole_levels()
            others_db = self._second_db(arrival)
            readings = Readings(level_db, arrival, cells=self._cells(arrival), second_db=others_db)
            self.read_log.columns.setdefault("level", f"replies to {self._profile.query} (dBm)")
        else:
            return None
        index = np.searchsorted(arrival, [when for when, _ in self._events])
        pairs = zip(self._events, index.tolist(), strict=True)
        return readings, tuple(replace(event, index=place) for (_, event), place in pairs)

    def epochs(self) -> Epochs | None:
        """The fixes from the GPS, or failing that from the radio's own receiver."""
        rest = np.frombuffer(self.sentences).reshape(-1, SENTENCE_FIELDS)
        epochs, source = self._gathering.epochs(rest, self.read_log), "NMEA sentences"
        if self.positions and (epochs is None or np.isnan(epochs.fixes.lat).all()):
            epochs = Gathering().epochs(self._position_table(), self.read_log)
            source = "+GPSPOS replies"
        if epochs is not None:
            self.read_log.columns["position"] = source
        return epochs

    def _file(self, arrival: float, events: Sequence[pei.PeiEvent]) -> None:
        for event in events:
            match event:
                case pei.Level():
                    self._level(arrival, event)
                case pei.Done(error=str()):
                    self.last_error = event.error
                    self.read_log.skipped[f"radio errors: {event.error}"] += 1
                    if event.code == pei.NO_NETWORK and self._asked in self._profile.queries:
                        self._level(arrival, pei.Level(None))
                case pei.Serving(area=str(area)) if not self.serving or self.serving[-1][1] != area:
                    self.serving.append((arrival, area))
                case pei.CellList():
                    self.scans.append((arrival, event.cells))
                case pei.Position():
                    self.positions.append((arrival, event))
                case pei.Identity():
                    self.identity[event.part] = event.text
                case pei.Unsolicited():
                    self.read_log.skipped["unsolicited lines from the radio"] += 1
                case pei.Unknown(off_scale=True):
                    self._off_scale(event.text)
                case pei.Unknown():
                    self.read_log.skipped["lines not understood"] += 1

    def _level(self, arrival: float, level: pei.Level) -> None:
        if self._asked == pei.FENCE:
            self.read_log.skipped["levels that came after their query had timed out"] += 1
        else:
            level_dbm = math.nan if level.level_dbm is None else level.level_dbm
            self.levels.extend((arrival, level_dbm, level.whole))

    def _off_scale(self, reply: str) -> None:
        scale = f"{self._profile.lowest:g} to {self._profile.highest:g}"
        reason = f"level codes past the scale of {scale} (see --profile)"
        self.read_log.skipped[reason] += 1
        if self.read_log.skipped[reason] == 2:  # one alone may be noise on the line
            self.read_log.warnings.append(
                f"Level codes like {reply[:40]!r} exceed the scale of {scale} and are left out, "
                "which biases the result. If this radio has another scale, give it with --profile."
            )

    def _settle_levels(self) -> None:
        table, self.levels = np.frombuffer(self.levels).reshape(-1, LEVEL_FIELDS), array("d")
        for settled, column in zip(self._settled_levels, table.T, strict=True):
            settled.frombytes(column.astype(settled.typecode, copy=False).tobytes())

    def _whole_levels(self) -> tuple[Floats, Floats]:
        if self._settled_levels[0]:
            self._settle_levels()
            arrival, level_db, whole = map(np.asarray, self._settled_levels)
        else:
            arrival, level_db, whole = np.frombuffer(self.levels).reshape(-1, LEVEL_FIELDS).T.copy()
        # Where the radio sends a second field, `+CSQ: 2` is what is left of `+CSQ: 26,99`.
        kept = (whole == 1) | (np.count_nonzero(whole) < 0.5 * len(whole))
        self.read_log.skipped["level replies cut short"] += int(np.count_nonzero(~kept))
        return (arrival, level_db) if kept.all() else (arrival[kept], level_db[kept])

    def _cells(self, arrival: Floats) -> Cells | None:
        if not self.serving:
            return None
        self.read_log.columns["cell"] = "the location area in +CREG replies"
        cells = Cells.from_labels([None, *(area for _, area in self.serving)])
        named = np.array([when for when, _ in self.serving])
        codes = np.empty(len(arrival), np.int32)
        for rows in slices(0, len(arrival)):
            codes[rows] = cells.codes[np.searchsorted(named, arrival[rows], side="right")]
        return Cells(codes, cells.names)

    def _second_db(self, arrival: Floats) -> Floats | None:
        if not self.scans:
            return None
        scanned = np.array([-np.inf, *(when for when, _ in self.scans)])
        areas = [None, *(area for _, area in self.serving)]
        since = np.searchsorted([when for when, _ in self.serving], scanned[1:], side="right")
        pairs = zip(self.scans, since.tolist(), strict=True)
        best_db = np.array([np.nan, *(_best_other_db(scan[1], areas[i]) for scan, i in pairs)])
        # Line numbers can stand in for seconds here, so the scans' own spacing counts too.
        fresh = max(_NEIGHBOURS_FRESH_S, 3 * np.median(np.diff(scanned[1:], prepend=scanned[1])))
        second_db = np.empty(len(arrival))
        for rows in slices(0, len(arrival)):
            latest = np.searchsorted(scanned, arrival[rows], side="right") - 1
            is_fresh = arrival[rows] - scanned[latest] <= fresh
            second_db[rows] = np.where(is_fresh, best_db[latest], np.nan)
        return second_db

    def _position_table(self) -> Floats:
        """The radio's positions as GGA rows. A stale fix repeats a time, and joins that epoch."""
        nan = math.nan
        table = np.array(
            [
                (when, nmea.Kind.GGA, True, fix.of_day_s, nan, fix.north, fix.east, nan)
                for when, fix in self.positions
            ],
            dtype=np.float64,
        )
        zones = np.array([fix.zone or 0 for _, fix in self.positions])
        for zone in set(zones.tolist()) - {0}:
            rows = zones == zone
            table[rows, LAT], table[rows, LON] = from_utm(table[rows, LON], table[rows, LAT], zone)
        return table


def _best_other_db(cells: Sequence[pei.Neighbour], serving: str | None) -> float:
    heard = sorted([(cell.level_dbm, cell.area) for cell in cells if cell.level_dbm is not None])
    # The list does not mark the serving cell: it is the strongest in its area, or of all.
    if heard and serving not in (None, heard[-1][1]):
        return heard[-1][0]
    return heard[-2][0] if len(heard) > 1 else math.nan
