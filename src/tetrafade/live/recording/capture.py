"""One capture: the links and the log, from start to close. It needs nothing of any screen."""

import math
import threading
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path

from tetrafade._errors import TetrafadeError
from tetrafade._version import VERSION
from tetrafade.drive.recording import EventKind
from tetrafade.formats.logs import capture_format as log
from tetrafade.live.recording._links import Link, warn
from tetrafade.live.recording._log_writer import LogWriter
from tetrafade.live.recording._radio_link import RadioLink
from tetrafade.live.recording._sdr_link import SdrLink
from tetrafade.live.recording.sdr_plan import SdrPlan
from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.terminal.profile import STANDARD, Profile

_COARSEST_STEP = 0.25  # of the time between polls
_FTDI_MOST_HZ = 62
_LONGEST_NAME = 1000
_WATCH_S = 0.02
_SWAP_PATIENCE_S = 2.0  # some radios send NMEA on the PEI, but those answer AT as well


@dataclass(frozen=True)
class Plan:
    out: Path
    freq_hz: float
    radio: str | None = None
    gps: str | None = None
    rate_hz: float = 20.0
    duration_s: float | None = None
    baud: int | None = None
    gps_baud: int | None = None
    profile: Profile = STANDARD
    masked: bool = True
    rtscts: bool = False
    sdr: SdrPlan | None = None
    wait: bool = False  # the GPS, and a terminal beside a software radio, may come later
    header: Mapping[str, object] = field(default_factory=dict)  # further keys for the log's header


class Capture:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.stop_wanted = False  # a plain flag, so that a signal handler can set it safely
        self.closed = threading.Event()
        self._failure: Exception | None = None
        self._marks = {"marker": count(1), "part": count(2)}
        self.radio: RadioLink | None = None
        self.gps: Link | None = None
        self.sdr: SdrLink | None = None
        with ExitStack() as undo:
            if plan.radio is not None:
                self.radio = RadioLink(
                    *(plan.radio, plan.baud, plan.profile, plan.rate_hz),
                    wants_position=plan.gps is None,
                    masked=plan.masked,
                    rtscts=plan.rtscts,
                    may_be_late=plan.wait and plan.sdr is not None,
                )
                undo.callback(self.radio.stop)
            if plan.gps is not None:
                self.gps = Link(plan.gps, plan.gps_baud, masked=plan.masked, may_be_late=plan.wait)
                undo.callback(self.gps.stop)
            if plan.sdr is not None:  # last, as its samples start at once
                self.sdr = SdrLink(plan.sdr, plan.out)
                undo.callback(self.sdr.stop)
            self.writer = LogWriter(plan.out, self._header())
            undo.pop_all()
        self._links = [link for link in (self.radio, self.gps, self.sdr) if link is not None]
        if self.radio is not None:
            self.radio.gps = self.gps
            self._warn_of_timing(self.radio)
        for link in self._links:
            link.start(self.writer)
        threading.Thread(target=self._watch, daemon=True).start()

    def mark(self, kind: EventKind, name: str = "") -> str:
        """Logs a marker or a new part, from any thread. With no name, it is numbered."""
        numbered = f"{kind} {next(self._marks[kind])}"
        name = name[:_LONGEST_NAME] or numbered
        self.writer.add(log.NOTE, f"{kind} {name}".encode("utf-8", "replace"))
        return name

    def finish(self) -> None:
        """Waits for the log to close, and raises whatever spoiled the capture."""
        self.stop_wanted = True
        while not self.closed.wait(0.1):
            pass
        if self._failure is not None:
            raise self._failure
        if self.sdr is not None and not self.sdr.samples:
            raise DeviceError(
                f"{self.sdr.name}: no samples came. Check the receiver and its cable."
            )
        if self.sdr is None and (trouble := self._radio_trouble()):
            raise DeviceError(trouble)

    def _radio_trouble(self) -> str | None:
        if (radio := self.radio) is None or radio.levels:
            return None
        if radio.understood:
            return f"{radio.name}: answers AT but gave no level. `tetrafade probe` says why."
        return radio.advice or f"{radio.name}: no answer. `tetrafade probe` looks for the cause."

    def _header(self) -> dict[str, object]:
        plan = self.plan
        devices = {
            role: {"port": link.name, "usb": (f := link.whereabouts.found) and f.description}
            for role, link in (("radio", self.radio), ("gps", self.gps))
            if link is not None
        }
        return {
            "freq_hz": plan.freq_hz,
            "rate_hz": plan.rate_hz,
            **devices,
            **({"sdr": self.sdr.header()} if self.sdr else {}),
            "profile": None if plan.profile == STANDARD else asdict(plan.profile),
            "masked": plan.masked,
            "tetrafade": VERSION,
            **plan.header,
        }

    def _warn_of_timing(self, radio: RadioLink) -> None:
        rate_hz = self.plan.rate_hz
        if (step_s := system.clock_step_s()) * rate_hz > _COARSEST_STEP:
            warn(
                self.writer,
                f"This computer's clock ticks every {step_s * 1000:.2g} ms, too coarsely for "
                f"{rate_hz:g} polls per second. Fade durations will be rough: lower --rate.",
            )
        if radio.port.holds_data and rate_hz > _FTDI_MOST_HZ:
            warn(
                self.writer,
                f"An FTDI adapter allows {_FTDI_MOST_HZ} polls per second, unless its latency has "
                f"been lowered. {system.latency_advice(radio.name)}",
            )

    def _watch(self) -> None:
        swapped_s = 0.0
        while not self.stop_wanted and not self.closed.wait(_WATCH_S):
            if self.writer.now_s() >= (self.plan.duration_s or math.inf):
                break
            swapped_s += _WATCH_S * self._is_swapped()
            if swapped_s > _SWAP_PATIENCE_S and self._is_swapped():
                break
            if self.sdr is not None:
                self.sdr.mind_silence(_WATCH_S)
                if self.sdr.ended:
                    break
        if self._is_swapped():
            self._failure = DeviceError(
                f"{self.plan.radio}: sends NMEA and does not answer AT, so it is the GPS. The "
                "ports are swapped: exchange --radio and --gps, and give a new --out."
            )
        elif self.sdr is not None and (trouble := self._radio_trouble()):
            warn(self.writer, trouble)  # the drive is good without it
        try:
            for link in self._links:
                link.stop()
            self.writer.close()
        except TetrafadeError as error:
            self._failure = error
        finally:
            self.closed.set()

    def _is_swapped(self) -> bool:
        return self.radio is not None and self.radio.heard_nmea and not self.radio.understood
