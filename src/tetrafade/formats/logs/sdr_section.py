"""Reads a software radio's part of a capture log, whole or as it grows."""

import math
from array import array
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tetrafade._errors import DataError
from tetrafade._native import sdr_records
from tetrafade.air.faults.overload import OVERLOAD_SHARE
from tetrafade.air.findings import HEARD_ABOVE_NOISE_DB, Break, Carrier, Findings, Naming
from tetrafade.air.passband import Passband
from tetrafade.drive.drive import unknown
from tetrafade.drive.recording import Event, Instrument, Readings, ReadLog, Recording
from tetrafade.drive.scanner.band import Hearing
from tetrafade.formats.iq.collect import Collector
from tetrafade.formats.logs import _cross_calibration, _sdr_remarks, sdr_format
from tetrafade.formats.logs._sample_clock import SampleClock, tie
from tetrafade.formats.logs.log_state import LogState
from tetrafade_drivers.virtual import NETWORK

CLIPPED_SHARE = 1e-4
_LEEWAY_S, _MOST_AT_ONCE = 2.0, 1 << 19  # by which a count of samples may run ahead of the clock
_BATCH = 64
_FEW_CARRIERS, _CONTENDERS, _USUAL_WEIGHT = 8, 4, 0.2
_UNHEARD_S = 3.0  # a cell gives its slot number at least once a second
_SETTLING_S = 3.0  # the scanner's word on a loss may come this much later


class Progress(NamedTuple):
    """How far the scanner had got, and of how many values it had found how many clipped."""

    time_s: float = -math.inf
    samples: int = 0
    clipped: int = 0
    checked: int = 0


def _clipping(before: Progress, now: Progress) -> list[Break]:
    clipped, checked = now.clipped - before.clipped, now.checked - before.checked
    if clipped < max(OVERLOAD_SHARE * checked, 3) or checked <= 0 or now.samples <= before.samples:
        return []
    return [Break("overload", before.samples, now.samples, size=clipped / checked)]


class SdrSection:
    """Gathers a software radio's records.

    A whole log goes straight into a collector. Of a growing one, only `recent` is kept.
    """

    def __init__(self, state: LogState) -> None:
        self._state = state
        about = state.header.get("sdr")
        self.about = about if isinstance(about, dict) else {}
        self.rate_hz, self._interval_s = (
            self._number(key) or 0 for key in ("rate_hz", "interval_s")
        )
        if not (1e3 < self.rate_hz < 1e10 and 1e-5 < self._interval_s < 1):
            raise DataError(
                f"{state.heard.read_log.path}: line 2 is damaged, and the software radio's levels "
                "cannot be timed without it. Copy that line from a log with the same settings."
            )
        given_db = state.options.iq_calibration_db
        self.calibration_db = self._number("calibration_db") if given_db is None else given_db
        self.carriers: dict[int, Carrier] = {}
        self.recent: deque[tuple[float, Findings]] = deque()
        self.progress = deque([Progress()], maxlen=10)
        self.link_note = ("", "")
        self._usual: dict[int, float] = {}  # each carrier's level lately, in a growing log
        self._contended_s: dict[int, float] = {}  # when it was last among the strongest
        self._noise_db: float | None = None
        self.arrived_s = self.lost_s = -math.inf  # when samples last came, and were last lost
        self.shed: list[list[float]] = []  # the first and last sample of each spell undecoded
        self.clock: SampleClock | None = None
        self.hearing = self._hearing()
        self.broke_s: dict[str, float] = {}  # when each kind of break was last logged
        self._whole = Collector(self.rate_hz, self._interval_s, self.hearing)
        self._waiting: list[bytes] = []  # records on their way into it
        self._namings: list[Naming] = []
        self._arrivals = array("d")  # a sample count and a time, in turn
        self._decoded: dict[int, array[float]] = defaultdict(lambda: array("d"))

    def _number(self, key: str) -> float | None:
        value = self.about.get(key)
        return float(value) if isinstance(value, int | float) and abs(value) < 1e15 else None

    def _hearing(self) -> Hearing | None:
        listed_hz, centre_hz = self.about.get("carriers_hz"), self._number("centre_hz")
        if isinstance(listed_hz, list) and listed_hz:
            known = all(isinstance(hz, int | float) and 0 < hz < 1e15 for hz in listed_hz)
            return Hearing.of_listed(listed_hz) if known else None
        reach_hz = Passband(self._number("width_hz")).reach_hz(self.rate_hz)
        return Hearing.of_tunings([centre_hz], reach_hz) if centre_hz else None

    def take(self, time_s: float, channel: bytes, data: bytes) -> None:
        try:
            if channel != sdr_format.READINGS:
                self._note(time_s, *data.decode("utf-8", "replace").partition(" ")[::2])
            elif self._state.forgets:
                self._keep_recent(time_s, sdr_format.decode_readings(data))
            else:
                self._waiting.append(sdr_format.inflated(data))
                if len(self._waiting) == _BATCH:
                    self._collect()
        except sdr_format.DAMAGE:  # the readings that it held are absent, which ends a stretch
            self._state.heard.read_log.skipped["damaged log lines"] += 1

    def _keep_recent(self, time_s: float, found: Findings) -> None:
        for bursts in found.bursts:
            if bursts.good.any():
                self._decoded[bursts.carrier].append(bursts.sample[bursts.good.argmax()])
        self.recent.append((time_s, found))
        for levels in found.levels if len(self.carriers) > _FEW_CARRIERS else ():
            level = float(levels.steps[::8].mean()) if len(levels.steps) else 0.0
            usual = self._usual.get(levels.carrier, level)
            self._usual[levels.carrier] = usual + (level - usual) * _USUAL_WEIGHT
        mains = [k for k in self._usual if k in self.carriers and self.carriers[k].is_main]
        for number in sorted(mains or self._usual, key=self._usual.__getitem__)[-_CONTENDERS:]:
            self._contended_s[number] = time_s

    def _shown(self) -> Mapping[int, Carrier]:
        """The carriers that a live screen must work through: of many, those that may serve."""
        options, since_s = self._state.options, self.recent[0][0] if self.recent else 0.0
        shown = {k: c for k, c in self.carriers.items() if self._contended_s.get(k, -1) >= since_s}
        return self.carriers if options.cell or options.listed_hz or not shown else shown

    def _collect(self) -> None:
        levels, bursts, damaged = sdr_records.unpack(self._waiting, self.rate_hz * self._interval_s)
        self._waiting.clear()
        self._state.heard.read_log.skipped["damaged log lines"] += damaged
        for run in levels:
            self._whole.add_steps(*run)
        for carrier, heard, rows in bursts:
            self._whole.add_bursts(carrier, rows)
            if heard:
                self._decoded[carrier].extend(heard)

    def _add(self, time_s: float, found: Findings) -> None:
        if not self._state.forgets:
            self._whole.add(found)
        elif found.breaks:
            self.recent.append((time_s, found))

    def _note(self, time_s: float, kind: str, text: str) -> None:
        if kind == "arrived":
            self._arrive(time_s, *text.split()[:2])
        elif kind == "scanned":
            progress = Progress(time_s, *map(sdr_format.sample, text.split()[:3]))
            self._check(progress.samples, time_s)
            if "width_hz" not in self.about:  # 0.2.0 logged no spells of clipping
                self._add(time_s, Findings(breaks=_clipping(self.progress[-1], progress)))
            self.progress.append(progress)
            self._noise_db = next(map(sdr_format.seconds, text.split()[3:4]), None)
        elif kind == "carrier":
            self.carriers.update([sdr_format.decode_carrier(text)])
        elif kind == "cell":
            self._namings.append(sdr_format.decode_naming(text))
        elif kind in ("break", "spell"):
            self._break(time_s, sdr_format.decode_break(text))
        elif kind == "shed":
            self.shed.append([sdr_format.sample(text), math.inf])
        elif kind == "decoding" and self.shed:
            self.shed[-1][1] = sdr_format.sample(text)
        elif kind in ("open", "lost", "advice"):
            self.link_note = kind, text
            self._state.heard.read_log.skipped["times the receiver was lost"] += kind == "lost"

    def _break(self, time_s: float, each: Break) -> None:
        self._check(each.stop_sample, time_s)
        self._add(time_s, Findings(breaks=[each]))
        if each.kind == "lost" or (each.kind == "gap" and each.size):
            self.lost_s = time_s
        self.broke_s[each.kind] = time_s

    def _arrive(self, time_s: float, count: str, at: str) -> None:
        """Notes when samples arrived.

        One wrong digit here could move every sample before it, so each must follow the last.
        """
        samples, arrived_s = sdr_format.sample(count), sdr_format.seconds(at)
        self._check(samples, time_s)
        last_samples, last_s = self._arrivals[-2:] or (0, 0)
        if not (last_samples < samples and last_s - 1e-5 <= arrived_s <= time_s + 1e-5):
            raise ValueError(count, at)
        self._arrivals.extend((samples, arrived_s))
        self.arrived_s = time_s

    def _check(self, samples: int, time_s: float) -> None:
        last_samples, last_s = self._arrivals[-2:] or (0, 0)
        if samples > last_samples + (time_s - last_s + _LEEWAY_S) * self.rate_hz + _MOST_AT_ONCE:
            raise ValueError(samples)

    def forget(self, before_s: float) -> None:
        self._collect()
        while self.recent and self.recent[0][0] < before_s:
            self.recent.popleft()
        del self._arrivals[: 2 * max(bisect_left(self._arrivals[1::2], before_s) - 1, 0)]
        for samples in self._decoded.values() if self._arrivals else ():
            del samples[: max(bisect_left(samples, self._arrivals[0]) - 1, 0)]

    def amend(self, recording: Recording) -> Recording:
        """Puts the carriers in place of any terminal's readings, unless those are asked for."""
        self._collect()
        live, read_log = self._state.forgets, recording.read_log
        if self._state.options.columns.get("level") == "radio":
            return recording
        if not self._arrivals:
            read_log.warnings.append("The software radio sent no samples.")
            return replace(recording, readings=None) if live else recording
        collector, samples = self._collector(), self.progress[-1].samples
        clock = self._tie(collector, samples - live * _SETTLING_S * self.rate_hz)
        self._remark(collector.breaks, clock, read_log)
        collector.add(Findings(breaks=clock.gaps))
        try:
            scanned = collector.recording(
                read_log, recording.clock, clock.time_s, samples, self.calibration_db
            )
        except DataError as error:
            return self._with_no_carrier(recording, clock, error)
        row_s = np.asarray(scanned.readings and scanned.readings.time_s)
        if recording.readings is not None and scanned.band is not None and not live:
            band = replace(scanned.band, calibration_db=0.0)
            meter = _cross_calibration.calibrate(recording.readings, self._scale_dbm, band, row_s)
            read_log.notes += [
                _cross_calibration.describe(meter, self._number("gain_db")),
                "Levels are the software radio's; --column level=radio gives the terminal's.",
            ]
        if self.about.get("droop_corrected"):
            read_log.notes.append("The levels allow for the droop of an RTL-SDR's filter.")
        read_log.columns.pop("cell", None)
        synthetic = any((each.mcc, each.mnc) == NETWORK for each in self.carriers.values())
        return replace(
            recording,
            readings=scanned.readings,
            band=scanned.band,
            events=tuple(
                Event(int(np.searchsorted(row_s, time_s)), kind, name)
                for time_s, kind, name in self._state.marks
            ),
            instrument=replace(
                scanned.instrument, synthetic=synthetic or recording.instrument.synthetic
            ),
            freq_hz=scanned.freq_hz,
        )

    @property
    def weakest_db(self) -> float | None:
        """The weakest level that the receiver can hear."""
        noises_db = [each.noise_db for each in self.carriers.values() if each.noise_db is not None]
        noise_db = float(np.median(noises_db)) if noises_db else self._noise_db
        return noise_db and noise_db + HEARD_ABOVE_NOISE_DB + (self.calibration_db or 0)

    def pace_trouble(self) -> str | None:
        clock, decoded = self.clock, bool(self._decoded)
        return _sdr_remarks.of_pace(clock, decoded=decoded) if clock else None

    @property
    def _scale_dbm(self) -> tuple[float, float]:
        profile = self._state.profile
        ends = [profile.offset_db + profile.scale_db * c for c in (profile.lowest, profile.highest)]
        return min(ends), max(ends)

    def _collector(self) -> Collector:
        collector, carriers = self._whole, self._shown() if self._state.forgets else self.carriers
        if self._state.forgets:
            collector = Collector(self.rate_hz, self._interval_s, self.hearing)
            for _, found in self.recent:
                levels = [each for each in found.levels if each.carrier in carriers]
                bursts = [each for each in found.bursts if each.carrier in carriers]
                collector.add(Findings(levels, bursts, breaks=found.breaks))
            if self._arrivals[0] > self.rate_hz:  # what lies before has been forgotten
                collector.add(Findings(breaks=[Break("gap", 0, int(self._arrivals[0]) - 1)]))
        collector.add(Findings(namings=self._namings))
        collector.name(carriers)
        return collector

    def _tie(self, collector: Collector, settled: float) -> SampleClock:
        gaps = [(b.first_sample, b.stop_sample) for b in collector.breaks if b.kind == "gap"]
        undecoded = np.array([*self.shed, *gaps], np.float64).reshape(-1, 2)
        # A capture that was killed may not have had the scanner's word on its last seconds.
        judged = self.progress[-1].samples - _SETTLING_S * self.rate_hz * (not self._state.closed)

        def witness(first: float, stop: float) -> bool:
            for samples in self._decoded.values():
                low, high = bisect_left(samples, first) - 1, bisect_left(samples, stop)
                if low >= 0 and high < len(samples) and first < judged:
                    steady = np.diff(samples[low : high + 1]).max() < _UNHEARD_S * self.rate_hz
                    between = (undecoded[:, 0] < samples[high]) & (undecoded[:, 1] > samples[low])
                    if steady and not between.any():
                        return True
            return False

        arrivals = np.array(self._arrivals).reshape(-1, 2)
        self.clock = clock = tie(self.rate_hz, arrivals, collector.breaks, witness, settled)
        if clock.gaps:
            found_s = clock.time_s(np.array([clock.gaps[-1].stop_sample], np.float64))[0]
            self.lost_s = max(self.lost_s, float(found_s) + _SETTLING_S)
        return clock

    def _remark(self, breaks: list[Break], clock: SampleClock, read_log: ReadLog) -> None:
        _, samples, clipped, checked = self.progress[-1]
        shed_s = sum(min(stop, samples) - first for first, stop in self.shed) / self.rate_hz
        read_log.warnings += filter(None, [self.pace_trouble()])
        read_log.warnings += _sdr_remarks.of_losses(breaks, clock, shed_s)
        if clipped > CLIPPED_SHARE * checked > 0:
            read_log.warnings.append(_sdr_remarks.of_clipping(clipped / checked))

    def _with_no_carrier(
        self, recording: Recording, clock: SampleClock, error: DataError
    ) -> Recording:
        if self._state.forgets:  # the screen still shows the route, with no service along it
            samples = np.arange(self._arrivals[0], self.progress[-1].samples, self.rate_hz / 20)
            readings = Readings(unknown(len(samples)), clock.time_s(samples))
            unit = Instrument("dBFS" if self.calibration_db is None else "dBm")
            readings_now = readings if len(samples) else None
            return replace(recording, readings=readings_now, events=(), instrument=unit)
        if recording.readings is None:
            raise DataError(" ".join([str(error), *recording.read_log.warnings])) from error
        recording.read_log.warnings.append(
            "The software radio heard no TETRA carrier, so the levels are the terminal's."
        )
        return recording
