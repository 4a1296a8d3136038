"""Answers "what can I hear here?": steps a software radio across a band, and advises a capture."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from tetrafade._errors import UsageError
from tetrafade.air.findings import Break, Carrier
from tetrafade.air.samples import Unpacker
from tetrafade.air.scanner import Scanner
from tetrafade.air.tetra import CHANNEL_HZ
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.iq.scanning import Survey
from tetrafade.formats.logs.sdr_section import CLIPPED_SHARE
from tetrafade.live.recording.sdr_plan import centre_for_hz, reach_hz
from tetrafade.live.recording.settled import Settled
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.sdr.receiver import Receiver, Tuning
from tetrafade_drivers.sdr.receivers import open_receiver
from tetrafade_drivers.system import steady_s

_BACK_OFF_DB = 10.0
_HEADROOM_DB = 10.0  # for fading peaks, and for driving nearer to a site
_MOST_TUNINGS = 200
_SILENT_S = 6.0


@dataclass
class _Listened:
    tuning: Tuning
    gains_db: tuple[float, ...]
    carriers: list[Carrier] = field(default_factory=list)
    breaks: list[Break] = field(default_factory=list)
    duration_s: float = 0.0
    arrived_hz: float = 0.0
    peak: float = 1e-6
    clipped: bool = False
    swapped: bool = False
    dc_db: float | None = None

    @property
    def can_back_off(self) -> bool:
        return self.tuning.gain_db > min(self.gains_db, default=math.inf)


def centres_hz(low_hz: float, high_hz: float, rate_hz: float) -> list[float]:
    """The tunings that cover a band: between channels, with every channel in reach of one."""
    step_hz = CHANNEL_HZ * max(2 * reach_hz(rate_hz) // CHANNEL_HZ - 1, 1)
    if (count := math.ceil((high_hz - low_hz + CHANNEL_HZ) / step_hz)) > _MOST_TUNINGS:
        raise UsageError(f"That band takes {count:,} tunings. Give a narrower --freq.")
    spare_hz = high_hz - low_hz - (count - 1) * step_hz
    first_hz = low_hz + CHANNEL_HZ * (spare_hz / 2 // CHANNEL_HZ + 0.5)
    return [first_hz + k * step_hz for k in range(count)]


def scan_band(
    source: str, tunings: Sequence[Tuning], each_s: float, say: Callable[[str], None]
) -> tuple[Survey, Tuning | None]:
    """Listens at each tuning, at one gain. Gives what was heard, and the best tuning to capture."""
    steps: list[_Listened] = []
    gain_db = tunings[0].gain_db
    while len(steps) < len(tunings):
        tuning = replace(tunings[len(steps)], gain_db=gain_db)
        say(f"Listening around {tuning.centre_hz / 1e6:.10g} MHz.")
        with closing(open_receiver(source, tuning)) as receiver:
            steps.append(step := _listen(source, receiver, each_s))
        if step.clipped and step.can_back_off:
            say(f"A gain of {step.tuning.gain_db:g} dB clips. Starting again with less.")
            gain_db, steps = min(gain_db, step.tuning.gain_db) - _BACK_OFF_DB, []
    carriers = _each_once(steps)
    found = Survey(_read_log(source, steps), sum(step.duration_s for step in steps), True, carriers)
    found.breaks = [each for step in steps for each in step.breaks]
    found.swapped, found.dc_db = any(step.swapped for step in steps), steps[-1].dc_db
    return found, _advised([each for each in carriers if each.tetra], steps)


def _listen(source: str, receiver: Receiver, for_s: float) -> _Listened:
    tuning = receiver.tuning
    step = _Listened(tuning, receiver.gains_db)
    scanner, unpacker = Scanner(tuning.rate_hz, tuning.centre_hz), Unpacker(tuning.component)
    waited_s = 0.0
    for data, wait_s in _pieces(receiver):
        samples = unpacker.feed(data)[: 2 * (math.ceil(for_s * tuning.rate_hz) - scanner.position)]
        step.breaks += scanner.feed(samples).breaks
        step.peak, waited_s = max(step.peak, float(samples.max(initial=0))), waited_s + wait_s
        step.duration_s = scanner.position / tuning.rate_hz
        step.clipped = unpacker.clipped > CLIPPED_SHARE * unpacker.checked + 2
        if step.duration_s >= for_s or (step.clipped and step.can_back_off):
            break
    if not scanner.position:
        raise DeviceError(f"{source}: no samples came. Check the receiver and its cable.")
    step.breaks = [each for each in step.breaks + scanner.finish().breaks if each.kind != "idle"]
    step.carriers = [*scanner.carriers().values(), *scanner.others()]
    step.swapped, step.dc_db = scanner.swapped, scanner.dc_db
    step.arrived_hz = scanner.position / max(waited_s, 1e-6)
    return step


def _pieces(receiver: Receiver) -> Iterator[tuple[bytes, float]]:
    """Reads pieces of samples, each with the time since the last. A silent receiver is given up."""
    stream, heard_s, over = Settled(receiver), steady_s(), threading.Event()
    started = False

    def mind_silence() -> None:
        while not over.wait(0.5):
            if steady_s() > heard_s + _SILENT_S:
                receiver.interrupt()

    threading.Thread(target=mind_silence, daemon=True).start()
    try:
        with suppress(EOFError):
            while True:
                if data := stream.read():
                    before_s, heard_s = heard_s, steady_s()
                    yield data, (heard_s - before_s) * started
                    started = True
    finally:
        over.set()


def _each_once(steps: list[_Listened]) -> list[Carrier]:
    """Lists each carrier once.

    Where tunings overlap, a carrier is taken from the one that decoded it, or had it nearest.
    """
    heard = [
        (not each.bsch_good, abs(each.freq_hz - step.tuning.centre_hz), index, each)
        for index, step in enumerate(steps)
        for each in step.carriers
    ]
    kept: list[tuple[int, Carrier]] = []
    for _, _, index, each in sorted(heard, key=lambda row: row[:2]):
        if all(i == index or abs(each.freq_hz - c.freq_hz) > CHANNEL_HZ / 2 for i, c in kept):
            kept.append((index, each))
    return sorted((each for _, each in kept), key=lambda each: each.freq_hz)


def _read_log(source: str, steps: list[_Listened]) -> ReadLog:
    read_log, tuning = ReadLog(source, "software radio"), steps[0].tuning
    centres = ", ".join(f"{step.tuning.centre_hz / 1e6:.10g}" for step in steps)
    gain = f", with a gain of {tuning.gain_db:g} dB" * bool(steps[0].gains_db)
    read_log.notes.append(f"Tuned to {centres} MHz at {tuning.rate_hz / 1e6:g} MS/s{gain}.")
    if any(step.clipped for step in steps):
        read_log.warnings.append("The samples are clipped. Use less gain, or fit an attenuator.")
    if any(each.kind == "lost" for step in steps for each in step.breaks):
        read_log.warnings.append("The cells' slot count shows lost samples. Lower --iq-rate.")
    arrived_hz = float(np.median([step.arrived_hz for step in steps]))
    # A cell that decodes proves the rate, however slowly this computer took the samples.
    decoded = any(each.bsch_good for step in steps for each in step.carriers)
    if abs(arrived_hz / tuning.rate_hz - 1) > 0.08 and steps[0].duration_s > 1 and not decoded:
        read_log.warnings.append(
            f"Samples came at about {arrived_hz / 1e6:.2g} MS/s, not the rate asked for. Check "
            "--iq-rate and --iq-format."
        )
    return read_log


def _advised(carriers: list[Carrier], steps: list[_Listened]) -> Tuning | None:
    if not carriers:
        return None
    tuning = steps[0].tuning
    # One channel is kept in hand, as the centre must fall between two.
    width_hz = max(2 * reach_hz(tuning.rate_hz) - CHANNEL_HZ, 0)
    groups = [[c for c in carriers if 0 <= c.freq_hz - low.freq_hz <= width_hz] for low in carriers]
    best = max(groups, key=lambda group: (len(group), max(c.level_db or -200 for c in group)))
    if not steps[0].gains_db:  # nor is the tuning ours to set
        return tuning
    centre_hz = centre_for_hz([each.freq_hz for each in best], tuning.rate_hz)
    # The new tuning may take in the strongest signals of each old one that it overlaps.
    peak = sum(s.peak for s in steps if abs(s.tuning.centre_hz - centre_hz) < tuning.rate_hz)
    most_db = tuning.gain_db + min(-_HEADROOM_DB - 20 * math.log10(peak), 0)
    gains_db = steps[0].gains_db
    gain_db = max((each for each in gains_db if each <= most_db), default=min(gains_db))
    return replace(tuning, centre_hz=centre_hz, gain_db=gain_db)
