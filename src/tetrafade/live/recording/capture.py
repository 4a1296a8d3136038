"""One capture: the links and the log, from start to close. It needs nothing of any screen."""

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
from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.profile import STANDARD, Profile

_COARSEST_STEP = 0.25  # of the time between polls
_FTDI_MOST_HZ = 62
_LONGEST_NAME = 1000
_SWAP_PATIENCE_S = 2.0  # some radios send NMEA on the PEI, but those answer AT as well


@dataclass(frozen=True)
class Plan:
    out: Path
    freq_hz: float
    radio: str
    gps: str | None = None
    rate_hz: float = 20.0
    duration_s: float | None = None
    baud: int | None = None
    gps_baud: int | None = None
    profile: Profile = STANDARD
    masked: bool = True
    rtscts: bool = False
    header: Mapping[str, object] = field(default_factory=dict)  # further keys for the log's header


class Capture:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.stop_wanted = False  # a plain flag, so that a signal handler can set it safely
        self.closed = threading.Event()
        self._failure: Exception | None = None
        self._marks = {"marker": count(1), "part": count(2)}
        with ExitStack() as undo:
            self.radio = RadioLink(
                *(plan.radio, plan.baud, plan.profile, plan.rate_hz),
                wants_position=plan.gps is None,
                masked=plan.masked,
                rtscts=plan.rtscts,
            )
            undo.callback(self.radio.stop)
            self._links: list[Link] = [self.radio]
            if plan.gps is not None:
                self._links.append(Link(plan.gps, plan.gps_baud, masked=plan.masked))
                undo.callback(self._links[-1].stop)
                self.radio.gps = self._links[-1]
            self.writer = LogWriter(plan.out, self._header())
            undo.pop_all()
        for link in self._links:
            link.start(self.writer)
        self._warn_of_timing()
        threading.Thread(target=self._watch, daemon=True).start()

    def mark(self, kind: EventKind, name: str = "") -> str:
        """From any thread. With no name, it is numbered."""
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
        if not self.radio.understood:
            advice = f"{self.radio.name}: no answer. `tetrafade probe` on it looks for the cause."
            raise DeviceError(self.radio.advice or advice)
        if not self.radio.levels:
            raise DeviceError(
                f"{self.radio.name}: answers AT but gave no level. `tetrafade probe` says why."
            )

    def _header(self) -> dict[str, object]:
        plan = self.plan
        devices = {
            role: {"port": link.name, "usb": (f := link.whereabouts.found) and f.description}
            for role, link in zip(("radio", "gps"), self._links, strict=False)
        }
        return {
            "freq_hz": plan.freq_hz,
            "rate_hz": plan.rate_hz,
            **devices,
            "profile": None if plan.profile == STANDARD else asdict(plan.profile),
            "masked": plan.masked,
            "tetrafade": VERSION,
            **plan.header,
        }

    def _warn_of_timing(self) -> None:
        rate_hz = self.plan.rate_hz
        if (step_s := system.clock_step_s()) * rate_hz > _COARSEST_STEP:
            warn(
                self.writer,
                f"This computer's clock ticks every {step_s * 1000:.2g} ms, too coarsely for "
                f"{rate_hz:g} polls a second. Fade durations will be rough: lower --rate.",
            )
        if self.radio.port.holds_data and rate_hz > _FTDI_MOST_HZ:
            warn(
                self.writer,
                f"An FTDI adapter allows {_FTDI_MOST_HZ} polls a second, unless its latency has "
                f"been lowered. {system.latency_advice(self.radio.name)}",
            )

    def _watch(self) -> None:
        nmea_since_s = None
        while not self.stop_wanted and not self.closed.wait(0.02):
            now_s = self.writer.now_s()
            if self.plan.duration_s is not None and now_s >= self.plan.duration_s:
                break
            nmea_since_s = nmea_since_s or (now_s if self.radio.heard_nmea else None)
            if (
                nmea_since_s
                and now_s > nmea_since_s + _SWAP_PATIENCE_S
                and not self.radio.understood
            ):
                break
        if self.radio.heard_nmea and not self.radio.understood:
            self._failure = DeviceError(
                f"{self.radio.name}: sends NMEA and does not answer AT, so it is the GPS. The "
                "ports are swapped: exchange --radio and --gps, and give a new --out."
            )
        try:
            for link in self._links:
                link.stop()
            self.writer.close()
        except TetrafadeError as error:
            self._failure = error
        finally:
            self.closed.set()
