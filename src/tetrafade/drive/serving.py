"""Makes drives of a scanner's band: one for each carrier, and one that follows the best server.

The best server is chosen by local mean, with hysteresis. Taking the highest of each reading would
be selection diversity, which erases the fades. Drives are made a piece at a time, so that a long
recording is never held at eight bytes a reading.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade._units import LIGHT_MPS
from tetrafade.air.findings import STEPS_PER_DB
from tetrafade.drive.band import ABSENT, Band
from tetrafade.drive.drive import Drive, details
from tetrafade.drive.recording import Event, is_cell
from tetrafade.stats.shadowing import LOCAL_WAVELENGTHS
from tetrafade.stats.spans import Spans

HYSTERESIS_DB = 3.0
PIECE_ROWS = 20_000  # of the timeline: a million readings
_AUDIBLE_DB = 3.0  # above the noise; below it, the level is the noise's and counts as no service
_MEAN_S, _LONGEST_MEAN_S = 2.0, 20.0  # for the local mean: with no distance, and at a standstill
_NEAR_ROWS = 10


class Scan:
    """`timeline` is the band's recording, aligned. `cell` limits the choice of server."""

    def __init__(self, timeline: Drive, band: Band, cell: str | None = None) -> None:
        self.timeline, self.band, self.rows = timeline, band, band.rows
        stops = band.spans.stop[np.searchsorted(band.spans.stop, self.rows, "right")]
        self._sizes = np.minimum(np.append(self.rows[1:], stops[-1]), stops) - self.rows
        self.labels = tuple(dict.fromkeys(name for log in band.carriers for name in log.labels))
        # A row for each carrier and a column for each row of the timeline; NaN where inaudible.
        self.mean_db = np.array([self._local_mean_db(i) for i in range(len(band.carriers))])
        choice_db = self.mean_db
        if cell is not None:
            wanted = np.array([is_cell(label, cell) for label in self.labels])
            if not wanted.any():
                raise UsageError(
                    f"No carrier is of cell {cell!r}. Give one of: {', '.join(self.labels)}."
                )
            codes = [self.codes(i, self.rows) for i in range(len(band.carriers))]
            choice_db = np.where(wanted[codes], choice_db, np.nan)
        self.serving = _serving(choice_db)  # -1 for none
        self.second_db = self._second_db()

    def codes(self, carrier: int, readings: Ints) -> Codes:
        """Indices into `labels`."""
        log = self.band.carriers[carrier]
        return np.array([*map(self.labels.index, log.labels)], np.int32)[log.label_at(readings)]

    def piece_rows(self) -> list[slice]:
        count = math.ceil(len(self.rows) / PIECE_ROWS)
        size = math.ceil(len(self.rows) / count)
        return [slice(first, first + size) for first in range(0, len(self.rows), size)]

    def readings(self, rows: slice, stride: int = 1) -> tuple[Ints, Ints]:
        """The readings that those rows stand for, and each one's row."""
        ends = np.cumsum(self._sizes[rows])
        at = np.arange(0, ends[-1], stride)
        row = (
            np.repeat(np.arange(len(ends)), self._sizes[rows])
            if stride == 1
            else np.searchsorted(ends, at, "right")
        )
        return at + (self.rows[rows] - ends + self._sizes[rows])[row], row + (rows.start or 0)

    def pieces(self, carrier: int | None = None) -> Iterator[Drive]:
        """Of one carrier, or else of the best server."""
        drives = (self.drive(rows, carrier) for rows in self.piece_rows())
        return (drive for drive in drives if len(drive))

    def best_server(self, thinned: bool = False) -> Drive:
        """The whole drive. Thinned, it is no longer than a piece, and serves only to show."""
        drive = self.drive(slice(None), stride=len(self.piece_rows()) if thinned else 1)
        return replace(drive, _details=replace(details(drive), scan=self))

    def drive(
        self, rows: slice, carrier: int | None = None, stride: int = 1, whole: bool = False
    ) -> Drive:
        """Unsound readings are left out, and leave a gap; with `whole` they stay, as NaN."""
        readings, row = self.readings(rows, stride)
        server = self.serving[row]
        if carrier is not None:
            server = np.where(np.isnan(self.mean_db[carrier, row]), -1, carrier)
        steps, codes = np.full(len(row), ABSENT, np.int16), np.full(len(row), -1, np.int32)
        for index in range(len(self.band.carriers)) if carrier is None else [carrier]:
            if (served := server == index).any():
                steps[served] = self.band.carriers[index].steps(readings[served])
                codes[served] = self.codes(index, readings[served])
        if not whole and not (kept := (steps != ABSENT) | (server < 0)).all():
            readings, row, steps, codes = readings[kept], row[kept], steps[kept], codes[kept]
        drive = self._placed(readings, self.band.level_db(steps), stride)
        own = replace(details(drive), cell_codes=_carried(codes), cell_names=self.labels)
        if carrier is None:
            second_db = self.second_db[row] if len(self.band.carriers) > 1 else None
            return replace(drive, _details=replace(own, second_db=second_db))
        found = self.band.carriers[carrier].carrier.calibrated(self.band.calibration_db)
        own = replace(own, instrument=replace(own.instrument, noise_db=found.noise_db))
        return replace(drive, freq_hz=found.freq_hz, _details=own)

    def _placed(self, readings: Ints, level_db: Floats, stride: int) -> Drive:
        line, own = self.timeline, details(self.timeline)
        at, knots = readings.astype(np.float64), self.rows.astype(np.float64)

        def between(values: Floats) -> Floats:
            return np.asarray(np.interp(at, knots, values))

        gaps = np.flatnonzero(np.diff(readings) > stride) + 1
        events = [Event(index, "gap") for index in gaps.tolist()]
        for event in own.events if len(readings) else ():
            reading = self.rows[min(event.index, len(self.rows) - 1)]
            if reading <= readings[-1] and (reading >= readings[0] or event.kind == "part"):
                events.append(replace(event, index=int(np.searchsorted(readings, reading))))
        if (walked := own.walked) is not None:
            floor = walked.floor[np.searchsorted(self.rows, readings, "right") - 1]
            places = map(between, (walked.time_s, walked.x_m, walked.y_m))
            walked = type(walked)(walked.walk, next(places), next(places), next(places), floor)
        return replace(
            line,
            time_s=np.round(between(line.time_s), 6),
            level_db=level_db,
            distance_m=between(line.distance_m),
            lat=between(line.lat),
            lon=between(line.lon),
            speed_mps=between(line.speed_mps),
            _details=replace(
                own, walked=walked, events=tuple(sorted(events, key=lambda e: e.index))
            ),
        )

    def _local_mean_db(self, carrier: int) -> Floats:
        log, line = self.band.carriers[carrier], self.timeline
        powers = 10 ** (np.arange(1 << 16).astype(np.int16) / (10 * STEPS_PER_DB))
        powers[ABSENT] = 0
        total, count = np.zeros(len(self.rows)), np.zeros(len(self.rows))
        for rows in self.piece_rows():
            steps, starts = log.steps(self.readings(rows)[0]), np.cumsum(self._sizes[rows])
            starts -= self._sizes[rows]
            total[rows] = np.add.reduceat(powers[steps], starts)
            count[rows] = np.add.reduceat(steps != ABSENT, starts, dtype=np.int32)
        step_s = np.abs(np.diff(line.time_s, prepend=line.time_s[0]))
        step_m = np.abs(np.diff(line.distance_m, prepend=line.distance_m[0]))
        moved = step_m * log.carrier.freq_hz / LIGHT_MPS / LOCAL_WAVELENGTHS
        along = np.cumsum(
            np.where(np.isnan(moved), step_s / _MEAN_S, np.maximum(moved, step_s / _LONGEST_MEAN_S))
        )
        about = Spans(
            np.searchsorted(along, along - 0.5), np.searchsorted(along, along + 0.5, "right")
        )
        mean = about.reduce(np.add, total) / np.maximum(about.reduce(np.add, count), 1)

        least = 10 ** (((log.carrier.noise_db or -190) + _AUDIBLE_DB) / 10)
        near = np.convolve(np.pad(count, _NEAR_ROWS), np.ones(2 * _NEAR_ROWS + 1), "valid")
        silent = (mean < least) | (near == 0)
        # The mean lags where a carrier stops or starts at once, so the noise up to there goes too.
        low = Spans.runs(silent | (total <= least * count))
        silent = low[low.reduce(np.add, silent.astype(np.float64)) > 0].mask(len(silent))
        mean_db = 10 * np.log10(np.where(silent, np.nan, mean)) + self.band.calibration_db
        return np.asarray(mean_db, np.float32)

    def _second_db(self) -> Floats:
        """The best local mean of any other cell. A cell's further carriers are no rivals."""
        logs, second_db = self.band.carriers, np.full(len(self.rows), np.nan)
        numbers: dict[object, int] = {}
        owners = []
        for log in logs:
            keys = [cell if cell.main_carrier_hz else log for _, cell in log.cells] or [log]
            own = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
            owners.append(own[log.label_at(self.rows)])
        serving = np.array(owners)[self.serving, np.arange(len(self.rows))]
        for owner, mean_db in zip(owners, self.mean_db, strict=True):
            rival: Mask = (owner != serving) & (self.serving >= 0)
            second_db = np.fmax(second_db, np.where(rival, mean_db, np.nan))
        return np.round(second_db, 2)


def _serving(mean_db: Floats) -> Ints:
    """A carrier serves until another beats it by the hysteresis, or it is no longer heard."""
    heard_db = np.where(np.isnan(mean_db), -np.inf, mean_db)
    best_db = heard_db.max(0)
    best = np.where(np.isinf(best_db), -1, heard_db.argmax(0))
    ends = [np.flatnonzero(~(each + HYSTERESIS_DB > best_db)) for each in heard_db]
    ends.append(np.flatnonzero(best >= 0))  # of having no server
    serving, at = np.empty(len(best), np.int64), 0
    while at < len(best):
        own = ends[best[at]]
        later = np.searchsorted(own, at, "right")
        stop = int(own[later]) if later < len(own) else len(best)
        serving[at:stop], at = best[at], stop
    return serving


def _carried(codes: Codes) -> Codes:
    """Through a spell of no service the cell stays what it was."""
    return codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]
