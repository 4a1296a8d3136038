"""Scans a software radio's samples in a thread of its own, and logs what is found.

If it falls behind, it first stops decoding. Only if that is not enough are samples dropped, and
then the log says exactly which.
"""

import queue
import threading
import time
from contextlib import suppress
from dataclasses import replace

from tetrafade.air.findings import Break, Carrier, Findings
from tetrafade.air.passband import Passband
from tetrafade.air.samples import Unpacker
from tetrafade.air.scanner import Scanner
from tetrafade.formats.logs import sdr_format
from tetrafade.live.recording._iq_keeper import IqKeeper
from tetrafade.live.recording._links import Sink, warn
from tetrafade_drivers.sdr.receiver import Tuning

_MOST_WAITING_BYTES = 48 << 20  # ten seconds at 2.4 MS/s
_WIDE_BYTES_PER_S, _WIDE_TIMES = 8e6, 3  # a wider stream may have so many times that
_BEHIND_S, _CAUGHT_UP_S = 0.5, 0.1
_LOAD_OVER_S, _SHED_FOR_S = 2.0, 10.0
_SUMMARY_EVERY_S, _LOOK_EVERY_S, _REPORT_EVERY_S = 10.0, 1.0, 0.4
_PIECE_BYTES = 1 << 17  # stays in the processor's cache
# Samples and when they came; a gap of so many samples, or 0 if unknown; a break; or the end.
_Item = tuple[bytes, float] | int | Break | None


class Scanning:
    def __init__(self, tuning: Tuning, listed_hz: tuple[float, ...] | None) -> None:
        self._rate_hz = tuning.rate_hz
        self._scanner = Scanner(
            tuning.rate_hz,
            tuning.centre_hz,
            listed_hz,
            passband=Passband(tuning.width_hz, tuning.rtl2832),
        )
        self._unpacker = Unpacker(tuning.component)
        self._bytes_per_s = tuning.rate_hz * self._unpacker.sample_bytes
        self._waiting: queue.SimpleQueue[_Item] = queue.SimpleQueue()
        self._put_bytes = self._taken_bytes = 0  # each is written by one thread only
        self._dropped = 0
        self._can_wait = False
        self._load = 0.0  # seconds of work for a second of samples, lately
        self._shed_s = 0.0
        self._noise_db: float | None = None
        self._logged: dict[int, tuple[float, Carrier]] = {}
        self._looked_s = self._reported_s = 0.0
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self, sink: Sink, keeper: IqKeeper | None) -> None:
        self._sink, self._keeper = sink, keeper
        self._thread.start()

    def put(self, data: bytes, time_s: float, *, can_wait: bool) -> None:
        self._can_wait = can_wait
        while can_wait and self._behind_s > _BEHIND_S:
            time.sleep(0.005)
        # Once dropping, it drops until half is clear, so as to leave one gap and not hundreds.
        most_bytes = _MOST_WAITING_BYTES * (
            _WIDE_TIMES if self._bytes_per_s > _WIDE_BYTES_PER_S else 1
        )
        if self._put_bytes - self._taken_bytes > most_bytes / (1 + bool(self._dropped)):
            self._dropped += len(data) // self._unpacker.sample_bytes
            return
        self._tell_of_dropped()
        self._put_bytes += len(data)
        self._waiting.put((data, time_s))

    def cut(self, *, lost: bool = False) -> None:
        """Marks a break in the samples. `lost` means that the receiver itself reported a loss."""
        self._tell_of_dropped()
        if lost:
            self._waiting.put(Break("lost", 0, 0))
        self._waiting.put(0)

    def finish(self) -> None:
        self._tell_of_dropped()
        self._waiting.put(None)
        self._thread.join()
        if self._keeper is not None:
            self._keeper.close()

    @property
    def heard(self) -> bool:
        return bool(self._logged)

    @property
    def _behind_s(self) -> float:
        return (self._put_bytes - self._taken_bytes) / self._bytes_per_s

    @property
    def _scanned_s(self) -> float:
        return self._scanner.position / self._rate_hz

    def _tell_of_dropped(self) -> None:
        if self._dropped:
            self._waiting.put(self._dropped)
            self._dropped = 0

    def _run(self) -> None:
        failed = False
        while True:
            item, position = self._waiting.get(), self._scanner.position
            try:
                self._work(item)
            except Exception as error:  # not even a fault of our own may end the recording
                if not failed:
                    warn(self._sink, f"The scanner failed ({error!r}), which left gaps.")
                failed = True
                self._keep_count(item, position)
            if item is None:
                return

    def _keep_count(self, item: _Item, position: int) -> None:
        count = len(item[0]) // self._unpacker.sample_bytes if isinstance(item, tuple) else item
        owed = position + (count if isinstance(count, int) else 0) - self._scanner.position
        with suppress(Exception):
            self._log(self._scanner.skip(max(owed, 0)))

    def _work(self, item: _Item) -> None:
        scanner = self._scanner
        if item is None:
            self._log(scanner.finish(), last=True)
        elif isinstance(item, Break):
            placed = replace(item, first_sample=scanner.position, stop_sample=scanner.position)
            self._log(Findings(breaks=[placed]))
        elif isinstance(item, int):
            if self._keeper is not None:
                self._keeper.cut()
            self._log(scanner.skip(item), last=True)
        else:
            data, began_s = item[0], time.perf_counter()
            self._taken_bytes += len(data)
            if self._keeper is not None:
                self._keeper.add(*item)
            for at in range(0, len(data), _PIECE_BYTES):
                self._log(scanner.feed(self._unpacker.feed(data[at : at + _PIECE_BYTES])))
            self._mind_the_load(time.perf_counter() - began_s, len(data) / self._bytes_per_s)

    def _mind_the_load(self, took_s: float, of_s: float) -> None:
        """Stops decoding while the scanner cannot keep up, and resumes it when it can.

        A burst of late samples is soon worked off, and is no reason to stop decoding.
        """
        self._load += (min(took_s / of_s, 4) - self._load) * min(of_s / _LOAD_OVER_S, 1)
        scanner, behind_s = self._scanner, 0.0 if self._can_wait else self._behind_s
        rested = self._scanned_s > self._shed_s + _SHED_FOR_S
        if scanner.decoding and behind_s > _BEHIND_S and self._load > 0.9 and self.heard:
            scanner.decoding, self._shed_s = False, self._scanned_s
            self._sink.add(sdr_format.NOTE, b"shed %d" % scanner.position)
        elif not scanner.decoding and rested and behind_s < _CAUGHT_UP_S:
            scanner.decoding = True
            self._sink.add(sdr_format.NOTE, b"decoding %d" % scanner.position)

    def _log(self, found: Findings, *, last: bool = False) -> None:
        now_s, unpacker = self._scanned_s, self._unpacker
        # Levels are of no use without their carrier, so a new one is logged before them.
        news = found.namings or any(each.carrier not in self._logged for each in found.levels)
        if news or last or now_s > self._looked_s + _LOOK_EVERY_S:
            self._looked_s, self._noise_db = now_s, self._scanner.noise_db
            for number, carrier in self._scanner.carriers().items():
                logged_s, logged = self._logged.get(number, (0.0, None))
                stale = carrier != logged and (last or now_s > logged_s + _SUMMARY_EVERY_S)
                if logged is None or stale or _identity(carrier) != _identity(logged):
                    self._logged[number] = now_s, carrier
                    self._sink.add(sdr_format.NOTE, sdr_format.encode_carrier(number, carrier))
        for channel, data in sdr_format.encode(found):
            self._sink.add(channel, data)
        if found.levels or last or now_s > self._reported_s + _REPORT_EVERY_S:
            self._reported_s = now_s
            counts = (self._scanner.position, unpacker.clipped, unpacker.checked)
            noise = b"" if self._noise_db is None else b" %.1f" % self._noise_db
            self._sink.add(sdr_format.NOTE, b"scanned %d %d %d%b" % (*counts, noise))


def _identity(carrier: Carrier) -> object:
    return (
        carrier.freq_hz,
        carrier.cell,
        carrier.tetra,
        carrier.announced,
        carrier.continuous,
        carrier.suspect,
    )
