"""Streams an IQ file through the scanner."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC
from itertools import groupby

import numpy as np

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Floats
from tetrafade.air.findings import Break, Carrier, Findings, merged, unexplained
from tetrafade.air.passband import Passband
from tetrafade.air.samples import Pairs, Unpacker
from tetrafade.air.scanner import Scanner
from tetrafade.air.tetra import CHANNEL_HZ
from tetrafade.drive.recording import Clock, ReadLog
from tetrafade.drive.scanner.band import Hearing
from tetrafade.formats.iq import _remarks
from tetrafade.formats.iq._files import Segment, is_iq, open_iq, parse_start
from tetrafade.formats.iq.collect import Collector
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade_drivers.sdr.receiver import USABLE_SHARE
from tetrafade_drivers.sdr.rtl_tcp import is_rate

_PIECE_SAMPLES = 1 << 16  # stays in the processor's cache


class Stream:
    """A file's segments, end to end. What the user states overrides the file."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._iq = iq = open_iq(source, options)
        self._progress = options.progress
        self.read_log = ReadLog(
            str(source.path), iq.format, notes=list(iq.notes), warnings=list(iq.warnings)
        )
        self.unpacker = Unpacker(iq.component)
        self.rate_hz = options.iq_rate_hz or iq.rate_hz or 0.0
        if not self.rate_hz > 0:
            raise UsageError(
                f"{source.path}: does not record its sample rate. Give --iq-rate, like 2.4M."
            )
        self.passband = _passband(iq.receiver, self.rate_hz)
        if self.passband.rtl2832:
            self.read_log.notes.append("The levels allow for the droop of an RTL-SDR's filter.")
        given = [replace(s, centre_hz=options.iq_centre_hz or s.centre_hz) for s in iq.segments]
        if options.iq_start:
            given = [replace(each, start=None) for each in given]
            given[0] = replace(given[0], start=parse_start(options.iq_start))
        start = given[0].start
        self.clock = Clock.ELAPSED if start is None else Clock.UTC if start.tzinfo else Clock.LOCAL
        self.segments: list[Segment] = []
        self._starts_s: list[float] = []
        for segment in given:
            self._append(segment)
        self.firsts = np.cumsum([0, *map(self._samples, self.segments)])  # and then the end
        self.duration_s = float(self.firsts[-1] / self.rate_hz)

    def hearing(self, listed_hz: Sequence[float] | None) -> Hearing:
        centres_hz = [each.centre_hz or 0.0 for each in self.segments]
        whole = Hearing.of_tunings(centres_hz, self.passband.reach_hz(self.rate_hz))
        return Hearing.of_listed(listed_hz) if listed_hz else whole

    def _samples(self, segment: Segment) -> int:
        return (segment.stop_byte - segment.first_byte) // self.unpacker.sample_bytes

    def _append(self, segment: Segment) -> None:
        last, start = self.segments[-1] if self.segments else None, segment.start
        due_s = 0.0
        if last is not None:
            due_s = self._starts_s[-1] + (self._samples(last) + segment.lost_samples) / self.rate_hz
        start_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp() if start else due_s
        if (  # SigMF may list a new capture where nothing has changed
            last is not None
            and (segment.first_byte, segment.centre_hz) == (last.stop_byte, last.centre_hz)
            and not segment.lost_samples
            and abs(start_s - due_s) < 1e-3
        ):
            self.segments[-1] = replace(last, stop_byte=segment.stop_byte)
        else:
            self.segments.append(segment)
            self._starts_s.append(start_s)

    def pieces(self, segment: Segment) -> Iterator[Pairs]:
        piece_bytes = _PIECE_SAMPLES * self.unpacker.sample_bytes
        with self._iq.path.open("rb") as file:
            file.seek(segment.first_byte)
            for at in range(segment.first_byte, segment.stop_byte, piece_bytes):
                yield self.unpacker.feed(file.read(min(piece_bytes, segment.stop_byte - at)))
                self._progress(at / self.segments[-1].stop_byte)

    def time_s(self, samples: Floats, lost_s: Callable[[Floats], Floats]) -> Floats:
        """The time of each of those sample counts.

        A segment with a time of its own starts afresh, whatever was lost before it.
        """
        index = np.searchsorted(self.firsts[1:-1], samples, "right")
        stamped = np.array([each.start is not None for each in self.segments])
        since = np.maximum.accumulate(self.firsts[:-1] * stamped).astype(np.float64)
        starts_s = np.array(self._starts_s) - lost_s(since)
        within_s = (samples - self.firsts[index]) / self.rate_hz + lost_s(samples)
        return np.asarray(starts_s[index] + within_s)


def _passband(receiver: str, rate_hz: float) -> Passband:
    """That of the receiver which a recording names. At another's rate, it was resampled."""
    if re.search(r"rtl[-_ ]?(sdr|2832)", receiver, re.IGNORECASE) and is_rate(rate_hz):
        return Passband(USABLE_SHARE * rate_hz, rtl2832=True)
    return Passband()


@dataclass
class Survey:
    """What was heard in a recording. With no known centre, frequencies are offsets from it."""

    read_log: ReadLog
    duration_s: float
    centred: bool
    carriers: list[Carrier] = field(default_factory=list)  # by frequency
    breaks: list[Break] = field(default_factory=list)
    swapped: bool = False
    dc_db: float | None = None
    hearing: Hearing | None = None


def survey(source: Source, options: ReadOptions) -> Survey:
    """Lists every signal, and keeps no levels."""
    if not is_iq(source, options):
        raise DataError(
            f"{source.path}: is not an IQ recording that tetrafade knows. For raw samples, give "
            "--iq-format, --iq-rate and --iq-centre."
        )
    stream = Stream(source, options)
    found = run(stream, None, options.iq_average_s / 2, None)
    found.read_log.warnings += warnings_of(found.breaks, found.carriers, stream.rate_hz)
    found.hearing = stream.hearing(None) if found.centred else None
    _remarks.of_samples(stream.unpacker, found.read_log)
    found.carriers = [each.calibrated(options.iq_calibration_db or 0) for each in found.carriers]
    return found


def warnings_of(breaks: Sequence[Break], carriers: Sequence[Carrier], rate_hz: float) -> list[str]:
    return _remarks.of_breaks(breaks, rate_hz) + _remarks.of_ghosts(carriers)


def run(
    stream: Stream,
    listed_hz: Sequence[float] | None,
    interval_s: float,
    collector: Collector | None,
    also: Callable[[int, Pairs, Scanner], None] | None = None,
) -> Survey:
    """Feeds the whole stream to a scanner, and sums up what it heard.

    `also` is given each piece too, with its segment's number.
    """
    found = Survey(stream.read_log, stream.duration_s, all(s.centre_hz for s in stream.segments))

    def use(findings: Findings) -> None:
        found.breaks += [each for each in findings.breaks if each.kind != "idle"]
        if collector is not None:
            collector.add(findings)

    for centre_hz, segments in groupby(enumerate(stream.segments), lambda s: s[1].centre_hz or 0.0):
        reach_hz = stream.rate_hz / 2
        within_hz = listed_hz and [hz for hz in listed_hz if abs(hz - centre_hz) < reach_hz]
        scanner = Scanner(
            stream.rate_hz, centre_hz, within_hz, interval_s, prompt=False, passband=stream.passband
        )
        for index, segment in segments:
            if index:
                first = int(stream.firsts[index])
                findings = scanner.skip(first - scanner.position)
                findings.breaks[-1] = Break("gap", first, first)
                use(findings)
            for samples in stream.pieces(segment):
                use(scanner.feed(samples))
                if also is not None:
                    also(index, samples, scanner)
        use(scanner.finish())
        carriers = scanner.carriers()
        if collector is not None:
            collector.name(carriers)
            _remark(scanner, list(carriers.values()), stream.read_log)
        found.carriers += [*carriers.values(), *scanner.others()]
        found.swapped |= scanner.swapped
        found.dc_db = scanner.dc_db
    found.breaks = unexplained(found.breaks, stream.rate_hz)
    if found.swapped:
        stream.read_log.notes.append("I and Q are swapped, and the frequencies allow for it.")
    found.carriers.sort(key=lambda each: each.freq_hz)
    found.carriers = [
        merged(list(same)) for _, same in groupby(found.carriers, lambda c: c.freq_hz)
    ]
    return found


def _remark(scanner: Scanner, carriers: Sequence[Carrier], read_log: ReadLog) -> None:
    for each in filter(lambda each: each.tetra, carriers):
        offset_hz = each.freq_hz + (each.freq_error_hz or 0) - scanner.centre_hz
        spike = scanner.dc_db is not None and scanner.dc_db > (each.noise_db or 0) - 6
        what = f"The carrier on {each.name}"
        _remarks.of_place(what, offset_hz, CHANNEL_HZ, scanner.rate_hz, spike, read_log)
