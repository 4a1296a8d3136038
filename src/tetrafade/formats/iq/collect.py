"""Gathers a scanner's findings into a `Recording`, whether they come from samples or from a log.

collector = Collector(rate_hz, interval_s)
collector.add(findings)            # as often as there are any
collector.name(scanner.carriers()) # when that scanner has ended
collector.recording(read_log, clock, time_s, samples)
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats, Ints
from tetrafade.air.findings import Break, Carrier, Cell, Findings, merged, unexplained
from tetrafade.air.tetra import FRAME_S
from tetrafade.drive.drive import unknown
from tetrafade.drive.recording import Clock, Instrument, Readings, ReadLog, Recording
from tetrafade.drive.scanner.band import (
    ABSENT,
    BURST,
    Band,
    CarrierLog,
    Hearing,
    Stored,
)
from tetrafade.drive.scanner.best_server import lasting
from tetrafade.formats.iq import _remarks
from tetrafade.formats.iq._spill import Spill
from tetrafade.stats.arrays.spans import Spans

MOST_HELD_BYTES = 200 << 20  # of levels and bursts; more than this go to a temporary file
_STEP = np.dtype(np.int16)
_FILLING = 6
_BLIP_S = 1.0  # the readings between a gain step and its undoing within this time are dropped too
# Only the peaks between fades clip, and a mean of what lies between them would read low.
_BETWEEN_PEAKS_S = 1.5
_SLOT_MARGIN = 5  # readings either side of a terminal's slot, over which the level filter reaches


@dataclass
class _Heap:
    """One carrier's levels and bursts so far.

    Bytes grow in place, where a list of small arrays would take twice the memory.
    """

    runs: list[tuple[int, bytearray]] = field(default_factory=list)
    bursts: bytearray = field(default_factory=bytearray)
    stored_runs: list[tuple[int, Stored]] = field(default_factory=list)  # these came earlier
    stored_bursts: list[Stored] = field(default_factory=list)
    cells: list[tuple[int, Cell]] = field(default_factory=list)
    unsound: list[tuple[int, int]] = field(default_factory=list)


class Collector:
    def __init__(self, rate_hz: float, interval_s: float, hearing: Hearing | None = None) -> None:
        self._hearing = hearing
        self._spill: Spill | None = None
        self._held_bytes = 0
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
            rows = np.empty(len(bursts.sample), BURST)
            rows["reading"], rows["good"] = np.rint(bursts.sample / self._per_reading), bursts.good
            rows["sinr_db"], rows["bit_errors"] = bursts.sinr_db, bursts.bit_errors
            rows["cause"] = bursts.cause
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
        self._hold(len(steps))

    def add_bursts(self, carrier: int, rows: bytes) -> None:
        self._heaps[carrier].bursts.extend(rows)
        self._hold(len(rows))

    def _hold(self, more_bytes: int) -> None:
        self._held_bytes += more_bytes
        if self._held_bytes > MOST_HELD_BYTES:
            spill = self._spill = self._spill or Spill()
            for heap in self._heaps.values():
                heap.stored_runs += [(first, spill.put(data, _STEP)) for first, data in heap.runs]
                heap.stored_bursts.append(spill.put(heap.bursts, BURST))
                heap.runs, heap.bursts = [], bytearray()
            self._held_bytes = 0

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

    def unsound_samples(self, *, of_any_kind: bool = False) -> tuple[Ints, Ints]:
        """The first and last sample of each break in the whole band.

        A band keeps the spells of clipping and of a terminal's sending apart from these.
        """
        breaks = unexplained(self.breaks, self._rate_hz)
        breaks = [b for b in breaks if b.carrier is None and b.kind not in ("overload", "sending")]
        cuts = [(b.first_sample, b.stop_sample) for b in breaks]
        for spells in (self.overloaded(), self._terminal_slots()) if of_any_kind else ():
            cuts += (np.column_stack([spells.first, spells.stop]) * self._per_reading).tolist()
        for one, other in pairwise(each for each in breaks if each.kind == "gain"):
            soon = other.first_sample - one.first_sample < _BLIP_S * self._rate_hz
            if soon and abs(one.size + other.size) < abs(one.size) / 2:
                cuts.append((one.first_sample, other.stop_sample))
        first, stop = np.array(sorted(cuts), np.int64).reshape(-1, 2).T
        return first, stop

    def band(self, samples: int, calibration_db: float = 0.0) -> Band:
        """All the carriers gathered so far. `samples` is how far the stream ran."""
        slots = self._terminal_slots()
        logs = tuple(
            _joined(self._named[freq_hz], slots, self._interval_s)
            for freq_hz in sorted(self._named)
        )
        begins, ends = self.unsound_samples()
        first = np.maximum.accumulate(np.append(0, ends)) // self._per_reading + 1
        stop = np.minimum(np.append(begins, samples), samples) // self._per_reading
        # The filters take a few readings to fill, at the start and after a gap.
        spans = Spans(first.astype(np.int64) + _FILLING, stop.astype(np.int64) - _FILLING)
        return Band(
            *(self._interval_s, spans[spans.sizes > 0], logs, calibration_db),
            hearing=self._hearing,
            overloaded=self.overloaded(),
            sending=_united(slots, 2 * FRAME_S / self._interval_s),
        )

    def overloaded(self) -> Spans:
        """The readings from the first to the last peak of each spell of clipping."""
        ends = [self._readings(each) for each in self.breaks if each.kind == "overload"]
        return _united(_spans(ends), _BETWEEN_PEAKS_S / self._interval_s)

    def _terminal_slots(self) -> Spans:
        ends = []
        for each in filter(lambda each: each.kind == "sending", self.breaks):
            first, stop = (at / self._per_reading for at in (each.first_sample, each.stop_sample))
            starts = np.arange(first, stop, FRAME_S / self._interval_s)
            reach = -_SLOT_MARGIN + 1, min(each.size, FRAME_S) / self._interval_s + _SLOT_MARGIN + 1
            ends += (starts[:, None] + reach).tolist()
        return _united(_spans(ends), 0)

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


def _spans(ends: Sequence[Sequence[float]]) -> Spans:
    first, stop = np.array(ends).reshape(-1, 2).T.astype(np.int64).clip(0)
    return Spans(first, stop)[first < stop]


def _united(spans: Spans, within: float) -> Spans:
    """The spans in order, with those joined that overlap or lie that near."""
    spans = spans[np.argsort(spans.first, kind="stable")]
    stop = np.maximum.accumulate(spans.stop)
    groups = Spans.runs(np.ones(len(spans), dtype=bool), spans.first[1:] > stop[:-1] + within)
    return Spans(spans.first[groups.first], stop[groups.stop - 1])


def _joined(pieces: Sequence[tuple[Carrier, _Heap]], slots: Spans, interval_s: float) -> CarrierLog:
    """One frequency's log, less its unsound readings and those in a terminal's `slots`."""
    runs: list[tuple[int, Stored]] = []
    bursts: list[Stored] = []
    for _, heap in pieces:
        held = [(first, np.frombuffer(data, _STEP)) for first, data in heap.runs]
        runs += (own := [*heap.stored_runs, *held])
        bursts += [*heap.stored_bursts, np.frombuffer(heap.bursts, BURST)]
        for unsound in filter(len, (_united(_spans(heap.unsound), 0), slots)):
            for first, run in own:
                if len(within := unsound.within(first, first + len(run))):
                    run[:] = np.where(within.mask(len(run)), np.int16(ABSENT), run[:])
    cells: list[tuple[int, Cell]] = []
    for reading, cell in sorted((c for _, heap in pieces for c in heap.cells), key=lambda c: c[0]):
        if cells and cell.completes(cells[-1][1]):
            reading = cells.pop()[0]
        if not (cells and cells[-1][1].completes(cell)):
            cells.append((reading if cells else 0, cell))
    if len(pieces) > 1:
        bursts = [np.sort(np.concatenate([each[:] for each in bursts]))]
    carrier, kept = merged([each for each, _ in pieces]), lasting(cells, interval_s)
    if len(kept) < len(cells) and carrier.cell not in [cell for _, cell in kept]:
        carrier = replace(carrier, **vars(kept[-1][1]))
    return CarrierLog(carrier, tuple(runs), kept, tuple(bursts))
