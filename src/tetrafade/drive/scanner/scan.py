"""Makes drives of a scanner's band: one for each carrier, and one that follows the best server.

They are made a piece at a time, so that a long recording is never held at eight bytes a reading.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tetrafade._errors import UsageError
from tetrafade._native import sdr_records
from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.air.findings import STEPS_PER_DB, Steps
from tetrafade.air.tetra import FRAME_S
from tetrafade.drive.drive import Drive, Flaw, unknown
from tetrafade.drive.recording import Event, is_cell
from tetrafade.drive.scanner.band import ABSENT, Band, CarrierLog
from tetrafade.drive.scanner.best_server import Role, choose, local_mean_db, roles, second_best_db
from tetrafade.drive.scanner.ripple import Ripple
from tetrafade.drive.walks.waypoints import Walked
from tetrafade.stats.arrays.threads import side_by_side

PIECE_ROWS = 10_000  # of the timeline: half a million readings
_MOST_AT_ONCE = 2  # carriers, each of which takes memory while its means are found


class Scan:
    """A scanner's band on the road: each carrier's local means, and the best server.

    `timeline` is the band's recording, aligned. `cell` limits the choice of server.
    """

    def __init__(self, timeline: Drive, band: Band, cell: str | None = None) -> None:
        self.timeline, self.band, self.rows = timeline, band, band.rows
        stops = band.spans.stop[np.searchsorted(band.spans.stop, self.rows, "right")]
        self._sizes = np.minimum(np.append(self.rows[1:], stops[-1]), stops) - self.rows
        self.labels = tuple(dict.fromkeys(name for log in band.carriers for name in log.labels))
        # A row for each carrier and a column for each row of the timeline; NaN where inaudible.
        self.mean_db = np.empty((count := len(band.carriers), len(self.rows)), np.float32)

        def fill(index: int) -> None:
            self.mean_db[index] = self._local_mean_db(band.carriers[index])

        side_by_side(fill, range(count), _MOST_AT_ONCE)
        self._ripple = Ripple(band, timeline, self.rows)
        # One frequency that was asked for by itself is followed, whatever it is.
        own = roles(band.carriers) if band.as_parts else [[Role.MAIN] * len(self.labels)] * count
        chosen = own if cell is None else self._of_cell(own, cell)
        self.serving = choose(partial(self._means_db, chosen, Role.MAIN), count, len(self.rows))
        if any(Role.UNKNOWN in each for each in chosen):
            second = choose(partial(self._means_db, chosen, Role.UNKNOWN), count, len(self.rows))
            self.serving = np.where(self.serving < 0, second, self.serving)  # -1 for none
        self.second_db = second_best_db(
            partial(self._means_db, own, Role.MAIN), count, self.serving
        )

    def _of_cell(self, own: list[list[Role]], cell: str) -> list[list[Role]]:
        """The roles where only one cell may serve. Any carrier may be named by frequency."""
        wanted = [[is_cell(label, cell) for label in log.labels] for log in self.band.carriers]
        pairs = [list(zip(*each, strict=False)) for each in zip(wanted, own, strict=True)]
        if not (found := [role for each in pairs for asked, role in each if asked]):
            raise UsageError(
                f"No carrier is of cell {cell!r}. Give one of: {', '.join(self.labels)}."
            )
        least = Role.NONE if any(found) else Role.MAIN
        return [[max(role, least) if asked else Role.NONE for asked, role in p] for p in pairs]

    def _means_db(self, own: list[list[Role]], role: Role, carrier: int) -> Floats:
        """A carrier's local means while it has that role, and NaN otherwise."""
        has = np.array(own[carrier]) == role
        if has.all() or not has.any():
            return self.mean_db[carrier] if has.all() else unknown(len(self.rows))
        at = self.band.carriers[carrier].label_at(self.rows)
        return np.where(has[at], self.mean_db[carrier], np.nan)

    def _local_mean_db(self, log: CarrierLog) -> Floats:
        total, count = np.zeros(len(self.rows)), np.zeros(len(self.rows))
        for rows in self.piece_rows():
            sizes, first = self._sizes[rows], int(self.rows[rows][0])
            stop = int(self.rows[rows][-1] + sizes[-1])
            if stop - first == sizes.sum():
                steps = log.steps_between(first, stop)
            else:
                steps = log.steps(self.readings(rows)[0])
            total[rows], count[rows] = sdr_records.power_sums(steps, sizes, _powers())
        return local_mean_db(total, count, self.timeline, log.carrier) + self.band.calibration_db

    def codes(self, carrier: int, readings: Ints) -> Codes:
        """The cell that sends a carrier at each of those readings, as an index into `labels`."""
        log = self.band.carriers[carrier]
        codes = np.array([*map(self.labels.index, log.labels)], np.int32)
        return codes[log.label_at(readings)] if len(codes) > 1 else np.full(len(readings), codes[0])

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

    def best_server(self, thinned: bool = False) -> "BestServer":
        """The best server's whole drive. Thinned, it is one piece long, and is only for showing."""
        drive = self.drive(slice(None), stride=len(self.piece_rows()) if thinned else 1)
        return BestServer(**vars(drive), scan=self)

    def drive(self, rows: slice, stride: int = 1, whole: bool = False) -> Drive:
        """The best server's drive over those rows."""
        return next(self.drives(rows, [None], stride, whole))

    def drives(
        self,
        rows: slice,
        carriers: Iterable[int | None],
        stride: int = 1,
        whole: bool = False,
        speeds: bool = True,
    ) -> Iterator[Drive]:
        """Makes a drive over those rows for each carrier, None being the best server.

        Unsound readings are left out, and leave a gap; with `whole` they stay, as NaN, and the
        levels are as they were stored. Without `speeds`, those are unknown.
        """
        readings, row = self.readings(rows, stride)
        near, line = slice(row[0], row[-1] + 2), self.timeline
        at, knots = readings.astype(np.float64), self.rows[near].astype(np.float64)
        known = [
            line.time_s,
            line.distance_m,
            line.lat,
            line.lon,
            line.speed_mps if speeds else None,
        ]
        if (walked := line.walked) is not None:
            known += [walked.time_s, walked.x_m, walked.y_m]
        columns = [
            unknown(len(at)) if values is None else np.interp(at, knots, values[near])
            for values in known
        ]
        np.round(columns[0], 6, out=columns[0])
        del at
        flaws = self._flaws(readings)
        for carrier in carriers:
            steps, codes, served = self._levels(readings, row, carrier, as_stored=whole)
            sound = (steps != ABSENT) | ~served
            kept = slice(None) if whole or sound.all() else sound
            time_s, distance_m, lat, lon, speed_mps, *walk = (each[kept] for each in columns)
            drive = replace(
                line,
                time_s=time_s,
                level_db=self.band.level_db(steps[kept]),
                distance_m=distance_m,
                lat=lat,
                lon=lon,
                speed_mps=speed_mps,
                cell_codes=_carried(codes[kept]),
                cell_names=self.labels,
                second_db=None,  # the timeline's own has a row for each of its rows
                flaws=None if flaws is None else flaws[kept],
                events=self._events(readings[kept], stride, marks=carrier is None),
                walked=walked
                and Walked(walked.walk, walk[0], walk[1], walk[2], walked.floor[row[kept]]),
            )
            if carrier is not None:
                found = self.band.carriers[carrier].carrier.calibrated(self.band.calibration_db)
                instrument = replace(line.instrument, noise_db=found.noise_db)
                drive = replace(drive, instrument=instrument, freq_hz=found.freq_hz)
            elif len(self.band.carriers) > 1:
                drive = replace(drive, second_db=self.second_db[row[kept]])
            yield drive

    def _flaws(self, readings: Ints) -> NDArray[np.uint8] | None:
        flaws = None
        spells = {Flaw.SENDING: self.band.sending, Flaw.OVERLOADED: self.band.overloaded}
        for flaw, spans in spells.items():
            if (own := spans.among(readings)).sizes.any():
                flaws = np.zeros(len(readings), np.uint8) if flaws is None else flaws
                flaws[own.mask(len(readings))] = flaw
        return flaws

    def _levels(
        self, readings: Ints, row: Ints, carrier: int | None, *, as_stored: bool
    ) -> tuple[Steps, Codes, Mask]:
        """Each reading's level and cell, and whether there is service."""
        rows = slice(row[0], row[-1] + 1)
        server = self.serving[rows]
        if carrier is not None:
            server = np.where(np.isnan(self.mean_db[carrier, rows]), -1, carrier)
        steps, codes = np.full(len(row), ABSENT, np.int16), np.full(len(row), -1, np.int32)
        changes = np.searchsorted(row, np.flatnonzero(np.diff(server)) + 1 + rows.start)
        for first, stop in pairwise(np.unique([0, *changes, len(row)]).tolist()):
            if (index := server[row[first] - rows.start]) >= 0:
                own, log = readings[first:stop], self.band.carriers[index]
                if not as_stored and (own[-1] - own[0] < 2 * len(own)):  # not thinned for showing
                    every = self._ripple.steps_between(index, int(own[0]), int(own[-1]) + 1)
                    steps[first:stop] = every if _in_a_row(own) else every[own - own[0]]
                else:
                    steps[first:stop] = log.steps(own)
                codes[first:stop] = self.codes(index, own)
        return steps, codes, codes >= 0

    def _events(self, readings: Ints, stride: int, marks: bool) -> tuple[Event, ...]:
        gaps = () if _in_a_row(readings) else np.flatnonzero(np.diff(readings) > stride) + 1
        if len(gaps) and len(sending := self.band.sending):  # a terminal's slot hides no road
            after, before = readings[gaps], readings[np.subtract(gaps, 1)]
            during = sending.first.searchsorted(after) > sending.stop.searchsorted(before, "right")
            brief = after - before < stride + 2 * FRAME_S / self.band.interval_s
            gaps = np.asarray(gaps)[~(during & brief)]
        events = [Event(int(index), "gap") for index in gaps]
        for event in self.timeline.events if len(readings) else ():
            reading = self.rows[min(event.index, len(self.rows) - 1)]
            # A part that began in an earlier piece goes on in this one.
            within = reading <= readings[-1] and (reading >= readings[0] or event.kind == "part")
            if within and (marks or event.kind == "gap"):
                events.append(replace(event, index=int(np.searchsorted(readings, reading))))
        return tuple(sorted(events, key=lambda event: event.index))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BestServer(Drive):
    """The drive that follows a scanner's best server, with the scan that holds every carrier."""

    scan: Scan


@cache
def _powers() -> Floats:
    """A table of the power of every stored level, indexed by its value taken as unsigned."""
    powers = 10 ** (np.arange(1 << 16).astype(np.int16) / (10 * STEPS_PER_DB))
    powers[ABSENT] = 0
    return powers


def _in_a_row(readings: Ints) -> bool:
    return not len(readings) or bool(readings[-1] - readings[0] == len(readings) - 1)


def _carried(codes: Codes) -> Codes:
    """Keeps the last cell through a spell of no service."""
    if codes.min(initial=0) >= 0:
        return codes
    return codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]
