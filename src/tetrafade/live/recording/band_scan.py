"""Answers "what can I hear here?": steps a software radio across a band, and advises a capture."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from tetrafade._errors import UsageError
from tetrafade.air.findings import Break, Carrier, unexplained
from tetrafade.air.passband import Passband
from tetrafade.air.samples import Unpacker
from tetrafade.air.scanner import Scanner
from tetrafade.air.tetra import CHANNEL_HZ
from tetrafade.drive.recording import ReadLog
from tetrafade.drive.scanner.band import Hearing
from tetrafade.formats.iq.scanning import Survey, warnings_of
from tetrafade.formats.logs.sdr_section import CLIPPED_SHARE
from tetrafade.live.recording import scan_advice
from tetrafade.live.recording.sdr_plan import reach_hz
from tetrafade.live.recording.settled import TEXT_MODE, Settled
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.sdr.receiver import Receiver, Tuning
from tetrafade_drivers.sdr.receivers import open_receiver
from tetrafade_drivers.system import steady_s

_BACK_OFF_DB = 10.0
_NOISE_S = 0.7  # at the advised gain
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
    noise_db: float | None = None
    text_mode: bool = False

    @property
    def can_back_off(self) -> bool:
        return self.tuning.gain_db > min(self.gains_db, default=math.inf)


def centres_hz(
    low_hz: float, high_hz: float, rate_hz: float, width_hz: float | None = None
) -> list[float]:
    """The tunings that cover a band: between channels, with every channel in reach of one."""
    step_hz = CHANNEL_HZ * max(2 * reach_hz(rate_hz, width_hz) // CHANNEL_HZ - 1, 1)
    if (count := math.ceil((high_hz - low_hz + CHANNEL_HZ) / step_hz)) > _MOST_TUNINGS:
        raise UsageError(f"That band takes {count:,} tunings. Give a narrower --freq.")
    spare_hz = high_hz - low_hz - (count - 1) * step_hz
    first_hz = low_hz + CHANNEL_HZ * (spare_hz / 2 // CHANNEL_HZ + 0.5)
    return [first_hz + k * step_hz for k in range(count)]


def scan_band(
    source: str,
    asked: Tuning,
    band_hz: tuple[float, float] | None,
    each_s: float,
    say: Callable[[str], None],
) -> tuple[Survey, float, scan_advice.Advice | None]:
    """Listens across a band, or else at the tuning asked for, at one gain.

    Gives what was heard, by how many dB the gain had to be lowered, and what to capture.
    """
    steps: list[_Listened] = []
    centres = centres_hz(*band_hz, asked.rate_hz) if band_hz else [asked.centre_hz]
    gain_db, first_gain_db = asked.gain_db, None
    while len(steps) < len(centres):
        tuning = replace(asked, centre_hz=centres[len(steps)], gain_db=gain_db)
        with closing(open_receiver(source, tuning)) as receiver:
            real = receiver.tuning  # only now is its width known
            laid = centres_hz(*band_hz, real.rate_hz, real.width_hz) if band_hz else centres
            if laid != centres:
                centres, steps = laid, []
                continue
            say(f"Listening around {tuning.centre_hz / 1e6:.10g} MHz.")
            steps.append(step := _listen(source, receiver, each_s))
        first_gain_db = real.gain_db if first_gain_db is None else first_gain_db
        if step.clipped and step.can_back_off:
            say(f"A gain of {real.gain_db:g} dB clips. Starting again with less.")
            gain_db, steps = min(gain_db, real.gain_db) - _BACK_OFF_DB, []
    carriers, real = _each_once(steps), steps[0].tuning
    found = Survey(_read_log(source, steps), sum(step.duration_s for step in steps), True, carriers)
    found.breaks = [each for step in steps for each in step.breaks]
    found.swapped, found.dc_db = any(step.swapped for step in steps), steps[-1].dc_db
    found.hearing = Hearing.of_tunings(centres, Passband(real.width_hz).reach_hz(real.rate_hz))
    swaps = [each for each in found.breaks if each.kind in ("swapped", "sending")]
    found.read_log.warnings += warnings_of(swaps, carriers, real.rate_hz)
    return found, (first_gain_db or 0) - real.gain_db, _advised(source, carriers, steps)


def _listen(source: str, receiver: Receiver, for_s: float) -> _Listened:
    tuning = receiver.tuning
    step = _Listened(tuning, receiver.gains_db)
    scanner, unpacker = (
        Scanner(
            tuning.rate_hz, tuning.centre_hz, passband=Passband(tuning.width_hz, tuning.rtl2832)
        ),
        Unpacker(tuning.component),
    )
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
    step.breaks = unexplained(step.breaks, tuning.rate_hz)
    step.swapped, step.dc_db, step.noise_db = scanner.swapped, scanner.dc_db, scanner.noise_db
    step.text_mode = bool(receiver.mended)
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
        (
            not each.bsch_good or bool(each.suspect),
            abs(each.freq_hz - step.tuning.centre_hz),
            index,
            each,
        )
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
    if any(step.text_mode for step in steps):
        read_log.warnings.append(TEXT_MODE)
    arrived_hz = float(np.median([step.arrived_hz for step in steps]))
    # A cell that decodes proves the rate, however slowly this computer took the samples.
    decoded = any(each.bsch_good for step in steps for each in step.carriers)
    if abs(arrived_hz / tuning.rate_hz - 1) > 0.08 and steps[0].duration_s > 1 and not decoded:
        read_log.warnings.append(
            f"Samples came at about {arrived_hz / 1e6:.2g} MS/s, not the rate asked for. Check "
            "--iq-rate and --iq-format."
        )
    return read_log


def _advised(
    source: str, carriers: list[Carrier], steps: list[_Listened]
) -> scan_advice.Advice | None:
    if not any(each.tetra and not each.suspect for each in carriers):
        return None
    scanned = steps[0].tuning
    if not steps[0].gains_db:  # nor is the tuning ours to set
        return scan_advice.advise(carriers, scanned, steps[0].noise_db)
    centre_hz = scan_advice.best_centre_hz(carriers, scanned)
    # The new tuning may take in the strongest signals of each old one that it overlaps.
    peak = sum(s.peak for s in steps if abs(s.tuning.centre_hz - centre_hz) < scanned.rate_hz)
    gain_db = scan_advice.gain_for_db(peak or 1, scanned.gain_db, steps[0].gains_db)
    tuning = replace(scanned, centre_hz=centre_hz, gain_db=gain_db)
    step = min(steps, key=lambda each: abs(each.tuning.centre_hz - centre_hz))
    if (
        gain_db != scanned.gain_db
    ):  # the tuner's noise falls with the gain, the converter's does not
        with closing(open_receiver(source, tuning)) as receiver:
            step = _listen(source, receiver, _NOISE_S)
    noise_db = step.noise_db and step.noise_db + scanned.gain_db - gain_db
    return scan_advice.advise(carriers, tuning, noise_db)
