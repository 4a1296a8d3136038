"""The link to a software radio. One thread only takes samples and notes when they came, so that
nothing delays that stamp; `_sdr_scanning` does the rest in another."""

import math
import threading
from pathlib import Path

from tetrafade.air.scanner import INTERVAL_S
from tetrafade.formats.logs import sdr_format
from tetrafade.live.recording._iq_keeper import IqKeeper
from tetrafade.live.recording._links import REOPEN_S, Sink, warn
from tetrafade.live.recording._sdr_scanning import Scanning
from tetrafade.live.recording.sdr_plan import SdrPlan, check_width
from tetrafade.live.recording.settled import TEXT_MODE, Settled
from tetrafade_drivers.sdr.receivers import open_receiver

_NOTE_EVERY_S = 0.25  # of samples
_AHEAD_S = 1.0  # a stream that gains this much on the clock is a file, which can wait
_SILENT_S = 6.0  # rtl_tcp itself gives up after five


class SdrLink:
    """Records a software radio. Only opening it raises DeviceError or UsageError."""

    def __init__(self, plan: SdrPlan, log_path: Path) -> None:
        self.name, self._plan = plan.source, plan
        self._iq_path = IqKeeper.free_path(log_path) if plan.keep_iq else None
        self._receiver = open_receiver(plan.source, plan.tuning)
        self.tuning = self._receiver.tuning
        try:
            check_width(plan, self.tuning)
            self._scanning = Scanning(self.tuning, plan.listed_hz)
        except BaseException:
            self._receiver.close()
            raise
        self.samples = 0
        self.ended = False  # the input has come to its end
        self._silent_s, self._told_of_text = 0.0, False
        self._stopping, self._handing_on = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def heard(self) -> bool:
        """Whether any carrier has been measured."""
        return self._scanning.heard

    def header(self) -> dict[str, object]:
        return {
            "source": self.name,
            "receiver": self._receiver.description,
            "rate_hz": self.tuning.rate_hz,
            "centre_hz": self.tuning.centre_hz,
            "width_hz": self.tuning.width_hz,
            "droop_corrected": self.tuning.rtl2832,
            "gain_db": self.tuning.gain_db if self._receiver.gains_db else None,
            "carriers_hz": self._plan.listed_hz,
            "interval_s": INTERVAL_S,
            "calibration_db": self._plan.calibration_db,
        }

    def start(self, sink: Sink) -> None:
        self._sink = sink
        keeper = IqKeeper(self._iq_path, self.tuning, sink) if self._iq_path else None
        self._scanning.start(sink, keeper)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._receiver.interrupt()
        if self._thread.ident is None:
            self._receiver.close()
            return
        # Nothing can end a wait on standard input, but that thread then hands on nothing more.
        self._thread.join(15 if self._receiver.gains_db else 0.3)
        with self._handing_on:
            self._scanning.finish()

    def mind_silence(self, waited_s: float) -> None:
        self._silent_s += waited_s
        if self._silent_s > _SILENT_S:
            self._silent_s = 0.0
            self._receiver.interrupt()

    def _note(self, text: str) -> None:
        self._sink.add(sdr_format.NOTE, text.encode("utf-8", "replace"))

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._note(f"open {self.name}")
            try:
                self._receive()
            except EOFError:
                self.ended = True
                return
            except Exception as error:  # not even a fault of our own may end the recording
                if not self._stopping.is_set():
                    self._note(f"lost {error}")
                    self._scanning.cut()
            self._receiver.close()
            self._open_again()
        self._receiver.close()

    def _open_again(self) -> None:
        said = ""
        while not self._stopping.wait(4 * REOPEN_S if said else REOPEN_S):
            try:
                self._receiver = open_receiver(self.name, self._plan.tuning)
                self._silent_s = 0.0
                return
            except Exception as error:
                if str(error) != said:
                    self._note(f"advice {(said := str(error))}")

    def _receive(self) -> None:
        stream, rate_hz = Settled(self._receiver), self.tuning.rate_hz
        overflows, noted, first_lag_s = 0, self.samples, None
        least = (math.inf, 0)  # the promptest arrival since the last note: its lag, and its count
        try:
            while not self._stopping.is_set():
                data, now_s = stream.read(), self._sink.now_s()
                if self._receiver.overflows > overflows:
                    overflows, least = self._receiver.overflows, self._note_arrival(*least)
                    self._scanning.cut(lost=True)
                if self._receiver.mended and not self._told_of_text:
                    self._told_of_text = True
                    warn(self._sink, TEXT_MODE)
                if not data:
                    continue
                self._silent_s = 0.0
                with self._handing_on:
                    if self._stopping.is_set():
                        return
                    self.samples += len(data) // stream.sample_bytes
                    lag_s = now_s - self.samples / rate_hz
                    first_lag_s = lag_s if first_lag_s is None else first_lag_s
                    least = min(least, (lag_s, self.samples))
                    if self.samples >= noted + _NOTE_EVERY_S * rate_hz:
                        noted, least = self.samples, self._note_arrival(*least)
                    self._scanning.put(data, now_s, can_wait=lag_s < first_lag_s - _AHEAD_S)
        finally:
            self._note_arrival(*least)

    def _note_arrival(self, lag_s: float, samples: int) -> tuple[float, int]:
        if samples:
            self._note(f"arrived {samples} {lag_s + samples / self.tuning.rate_hz:.6f}")
        return math.inf, 0
