"""Gathers a scanner's findings into a `Recording`, whether they come from samples or from a log.

collector = Collector(rate_hz, interval_s)
collector.add(findings)            # as often as there are any
collector.name(scanner.carriers()) # when that scanner has ended
collector.recording(read_log, clock, time_s, samples)
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats, Ints
from tetrafade.air.findings import Break, Carrier, Cell, Findings, Steps, merged
from tetrafade.drive.drive import unknown
from tetrafade.drive.recording import Clock, Instrument, Readings, ReadLog, Recording
from tetrafade.drive.scanner.band import ABSENT, Band, CarrierLog, SyncBursts
from tetrafade.formats.iq import _remarks
from tetrafade.stats.arrays.spans import Spans

_BURST = np.dtype([("reading", "i4"), ("good", "?"), ("sinr_db", "f2"), ("bit_errors", "u1")])
_FILLING = 6
_BLIP_S = 1.0  # the readings between a gain step and its undoing within this time are dropped too


@dataclass
class _Heap:
    """One carrier's levels and bursts so far.

    Bytes grow in place, where a list of small arrays would take twice the memory.
    """

    runs: list[tuple[int, bytearray]] = field(default_factory=list)
    bursts: bytearray = field(default_factory=bytearray)
    cells: list[tuple[int, Cell]] = field(default_factory=list)
    unsound: list[tuple[int, int]] = field(default_factory=list)


class Collector:
    def __init__(self, rate_hz: float, interval_s: float) -> None:
        self._rate_hz, self._interval_s = rate_hz, interval_s
        self._per_reading = rate_hz * interval_s
        self._heaps: dict[int, _Heap] = defaultdict(_Heap)
        self._named: dict[float, list[tuple[Carrier, _Heap]]] = defaultdict(list)
        self.breaks: list[Break] = []  # but for idle slots

    def add(self, findings: Findings) -> None:
        for levels in findings.levels:
            steps = levels.steps.astype(np.int16, copy=False).tobytes()
            self.add_steps(levels.carrier, levels.first, steps)
        for bursts in findings.bursts:
            rows = np.empty(len(bursts.sample), _BURST)
            rows["reading"], rows["good"] = np.rint(bursts.sample / self._per_reading), bursts.good
            rows["sinr_db"], rows["bit_errors"] = bursts.sinr_db, bursts.bit_errors
            self.add_bursts(bursts.carrier, rows.tobytes())
        for naming in findings.namings:
            reading = int(naming.sample // self._per_reading)
            self._heaps[naming.carrier].cells.append((reading, naming.cell))
        for each in findings.breaks:
            if each.carrier is not None:
                self._heaps[each.carrier].unsound.append(self._readings(each))
            if each.kind != "idle":
                self.breaks.append(each)

    def add_steps(self, carrier: int, first: int, steps: bytes) -> None:
        runs = self._heaps[carrier].runs
        if not runs or runs[-1][0] + len(runs[-1][1]) // 2 != first:
            runs.append((first, bytearray()))
        runs[-1][1].extend(steps)

    def add_bursts(self, carrier: int, rows: bytes) -> None:
        self._heaps[carrier].bursts.extend(rows)

    def name(self, carriers: Mapping[int, Carrier]) -> None:
        """Says what the numbers so far stand for. Another scanner may then use them afresh, with
        the sample count carried on. Carriers on one frequency become one."""
        for number, carrier in carriers.items():
            self._named[carrier.freq_hz].append((carrier, self._heaps.get(number) or _Heap()))
        self._heaps.clear()

    def lost_s(self, samples: Floats) -> Floats:
        """The time that the slot count shows to be missing before each of these samples."""
        lost = sorted((b.stop_sample, b.size) for b in self.breaks if b.kind == "lost")
        totals_s = np.cumsum([0.0, *(size for _, size in lost)])
        return np.asarray(totals_s[np.searchsorted([at for at, _ in lost], samples, "right")])

    def unsound_samples(self) -> tuple[Ints, Ints]:
        """The first and last sample of each break in the whole band."""
        cuts = [(b.first_sample, b.stop_sample) for b in self.breaks if b.carrier is None]
        for one, other in pairwise(each for each in self.breaks if each.kind == "gain"):
            soon = other.first_sample - one.first_sample < _BLIP_S * self._rate_hz
            if soon and abs(one.size + other.size) < abs(one.size) / 2:
                cuts.append((one.first_sample, other.stop_sample))
        first, stop = np.array(sorted(cuts), np.int64).reshape(-1, 2).T
        return first, stop

    def band(self, samples: int, calibration_db: float = 0.0) -> Band:
        """All the carriers gathered so far. `samples` is how far the stream ran."""
        logs = tuple(_joined(self._named[freq_hz]) for freq_hz in sorted(self._named))
        begins, ends = self.unsound_samples()
        first = np.maximum.accumulate(np.append(0, ends)) // self._per_reading + 1
        stop = np.minimum(np.append(begins, samples), samples) // self._per_reading
        # The filters take a few readings to fill, at the start and after a gap.
        spans = Spans(first.astype(np.int64) + _FILLING, stop.astype(np.int64) - _FILLING)
        return Band(self._interval_s, spans[spans.sizes > 0], logs, calibration_db)

    def recording(
        self,
        read_log: ReadLog,
        clock: Clock,
        time_s: Callable[[Floats], Floats],
        samples: int,
        calibration_db: float | None = None,
    ) -> Recording:
        """Makes a recording of all that was gathered.

        `time_s` gives the time on `clock` of sample counts. Add fixes and events by `replace`; an
        event's index is into the result's `readings`, which are the timeline.
        """
        band = self.band(samples, calibration_db or 0.0)
        if not any(log.runs for log in band.carriers) or not len(rows := band.rows):
            raise DataError(
                f"{read_log.path}: no TETRA carrier was found in it. `tetrafade scan` lists what "
                "is there; check the sample rate, or list the frequencies with --carriers."
            )
        read_log.warnings += _remarks.of_breaks(self.breaks, self._rate_hz)
        carriers = [log.carrier.calibrated(band.calibration_db) for log in band.carriers]
        noises_db = [each.noise_db for each in carriers if each.noise_db is not None]
        instrument = Instrument(
            "dBFS" if calibration_db is None else "dBm",
            band.interval_s,
            float(np.median(noises_db)) if noises_db else None,
        )
        describe(band, instrument.unit, read_log)
        return Recording(
            read_log,
            clock,
            Readings(unknown(len(rows)), time_s(np.asarray(rows * self._per_reading))),
            instrument=instrument,
            freq_hz=(carriers[0].freq_hz + carriers[-1].freq_hz) / 2,
            band=band,
        )

    def _readings(self, each: Break) -> tuple[int, int]:
        first = int(each.first_sample // self._per_reading)
        return first, int(each.stop_sample // self._per_reading) + 1


def describe(band: Band, unit: str, read_log: ReadLog) -> None:
    carriers = [log.carrier for log in band.carriers]
    which = f"{len(carriers)} carriers" if len(carriers) > 1 else carriers[0].name
    read_log.columns["level"] = f"power of {which}, every {band.interval_s * 1e3:.3g} ms ({unit})"
    read_log.warnings += _remarks.of_carriers(carriers)


def _joined(pieces: Sequence[tuple[Carrier, _Heap]]) -> CarrierLog:
    runs: list[tuple[int, Steps]] = []
    for _, heap in pieces:
        unsound = np.array(heap.unsound, np.int64).reshape(-1, 2)
        for first, data in heap.runs:
            steps = np.frombuffer(data, np.int16)
            ends = np.clip(unsound - first, 0, len(steps))
            for low, high in ends[ends[:, 0] < ends[:, 1]].tolist():
                steps[low:high] = ABSENT
            runs.append((first, steps))
    cells: list[tuple[int, Cell]] = []
    for reading, cell in sorted((c for _, heap in pieces for c in heap.cells), key=lambda c: c[0]):
        if cells and cell.completes(cells[-1][1]):
            reading = cells.pop()[0]
        if not (cells and cells[-1][1].completes(cell)):
            cells.append((reading if cells else 0, cell))
    rows = np.frombuffer(pieces[0][1].bursts, _BURST)
    if len(pieces) > 1:
        rows = np.sort(np.concatenate([np.frombuffer(heap.bursts, _BURST) for _, heap in pieces]))
    bursts = SyncBursts(rows["reading"], rows["good"], rows["sinr_db"], rows["bit_errors"])
    return CarrierLog(merged([each for each, _ in pieces]), tuple(runs), tuple(cells), bursts)
