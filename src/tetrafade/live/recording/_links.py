"""A thread for each device: it keeps the port open, and logs every byte before looking at it."""

import re
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from tetrafade.formats.logs import capture_format as log
from tetrafade_drivers import system
from tetrafade_drivers.connection import READ_TIMEOUT_S, Unopened, open_port
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.gps import nmea
from tetrafade_drivers.lines import LineBuffer
from tetrafade_drivers.ports import TRACE_ADVICE, look_up
from tetrafade_drivers.terminal.masking import Masker

GPS_BAUDS = (9600, 4800, 38400, 115200, 57600, 19200, 230400, 460800)
REOPEN_S = 0.25
_DWELL_S = 1.6  # at each baud rate: three tries of AT, or a sentence of a slow GPS
_PATIENCE_S = 3.0
_SILENT_S, _LONGEST_SILENT_S, _SETTLED_S = 5.0, 20.0, 60.0
_GPSD_RECEIVER = re.compile(rb'"class":"DEVICE","path":"([^"]*)"')
_GPSD_CLOCK = re.compile(r"/(pps|ptp)[^/]*$")  # gpsd lists these too, but they give no fixes
_GPSD_ERROR = re.compile(rb'"message":"([^"]*)"')


class Sink(Protocol):
    def now_s(self) -> float: ...
    def add(self, channel: bytes, data: bytes) -> float: ...


def warn(sink: Sink, text: str) -> None:
    """Logs a warning, which is shown at once and with every later result from the log."""
    sink.add(log.NOTE, f"warning {text}".encode("utf-8", "replace"))


def is_nmea(line: bytes) -> bool:
    return any(each != nmea.DAMAGED for each in nmea.parse_line(line))


def garbled_bytes(data: bytes) -> int:
    return sum(byte > 127 or byte == 0 for byte in data)


class Link:
    """The link to a GPS, which is only listened to. Only opening it raises DeviceError.

    With `may_be_late`, a port that will not open is tried again as one that was unplugged is.
    """

    _data, _notes = log.FROM_GPS, log.GPS_NOTE
    _bauds: Sequence[int] = GPS_BAUDS
    _flag = "--gps-baud"
    _silence = "no NMEA. Check the cable and the receiver's power, and that it is set to NMEA."

    def __init__(
        self,
        name: str,
        baud: int | None,
        *,
        masked: bool = True,
        rtscts: bool = False,
        may_be_late: bool = False,
    ) -> None:
        self.name, self.whereabouts = name, look_up(name)
        self.baud, self.rtscts = baud or self._bauds[0], rtscts
        try:
            self.port = open_port(name, self.baud, self.whereabouts.found, rtscts=rtscts)
        except DeviceError as error:
            if not may_be_late:
                raise
            self.port = Unopened(name, error)
        self._tried = self._bauds if baud is None and self.port.has_baud else (self.baud,)
        self._gpsd_error = ""
        self.advice: str | None = None  # why nothing useful has been heard
        self.heard_nmea = False
        self.nmea_since_opening = False
        self.shared = bool(system.other_readers(name))  # another program reads the port too
        self._masked = masked
        self._silent_reads, self._silent_s = 0, _SILENT_S
        self._stopping, self._reopening = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def understood(self) -> bool:
        return self.heard_nmea

    def start(self, sink: Sink) -> None:
        self._sink = sink
        if self.shared:
            self._warn_of_second_reader()
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(4)
        self.port.close()

    def reopen(self) -> None:
        self._reopening.set()

    def _note(self, text: str) -> None:
        self._sink.add(self._notes, text.encode("utf-8", "replace"))

    def _run(self) -> None:
        if isinstance(self.port, Unopened):
            self._note(f"advice {self.port.why}")
            self._open_again()
        while not self._stopping.is_set():
            self._note(f"open {self.port.name}" + f" at {self.baud} baud" * self.port.has_baud)
            self._masker, self._lines, self._silent_reads = Masker(), LineBuffer(), 0
            try:
                self._converse()
            except Exception as error:  # not even a fault of our own may end the recording
                self._note(f"lost {error}")
            self.nmea_since_opening = False
            self.port.close()
            self._open_again()

    def _open_again(self) -> None:
        tries, said = 0, ""
        while not self._stopping.wait(REOPEN_S):
            self._reopening.clear()
            try:
                if isinstance(self.port, Unopened):  # USB has yet to say what is there
                    self.whereabouts = look_up(self.name)
                place = self.whereabouts
                self.port = open_port(
                    place.present_name(), self.baud, place.found, rtscts=self.rtscts
                )
                return
            except Exception as error:  # listing the ports can fail while one is vanishing
                tries += 1
                if tries * REOPEN_S > _PATIENCE_S and str(error) != said:
                    self._note(f"advice {(said := str(error))}")

    def _converse(self) -> None:
        began_s, turns, garbled = self._sink.now_s(), 0, 0
        while not self._stopping.is_set():
            data = self._read()
            garbled += 0 if self.understood else garbled_bytes(data)
            waited_s = self._sink.now_s() - began_s
            searching = not (self.understood or self.heard_nmea)
            if searching and waited_s > (turns + 1) * _DWELL_S:
                turns += 1
                if self.advice is None and turns >= len(self._tried) and waited_s > _PATIENCE_S:
                    self.advice = f"{self.name}: {self._why_not(garbled > 4)}"
                    self._note(f"advice {self.advice}")
                if len(self._tried) > 1:
                    self._try_baud(self._tried[turns % len(self._tried)])
            if not searching or turns > len(self._tried):  # a search has its full round first
                self._mind_silence(waited_s)

    def _read(self) -> bytes:
        if self._reopening.is_set():
            raise DeviceError(f"{self.name}: the radio and the GPS have changed places.")
        if data := self.port.read():
            self._silent_reads = 0
            time_s = self._sink.add(self._data, self._masker.feed(data) if self._masked else data)
            for line in self._lines.feed(data):
                self._hear(line, time_s)
        elif self._expects_data():
            self._silent_reads += 1  # unlike the clock, these do not run on while the laptop sleeps
        if self.port.stolen_reads > 2 and not self.shared:
            self.shared = True
            self._warn_of_second_reader()
        return data

    def _expects_data(self) -> bool:
        return True

    def _mind_silence(self, open_for_s: float) -> None:
        """Has a silent port opened again, since a dead socket or adapter gives no error."""
        if (silent_s := self._silent_reads * READ_TIMEOUT_S) > self._silent_s:
            # A device that is merely slow must not be cut off time after time.
            longer_s = min(2 * self._silent_s, _LONGEST_SILENT_S)
            self._silent_s = _SILENT_S if open_for_s > _SETTLED_S else longer_s
            raise DeviceError(
                self.advice
                if self.advice and not self.understood
                else f"{self.name}: silent for {silent_s:.0f} s, so it is being opened again."
            )

    def _try_baud(self, baud: int) -> None:
        with suppress(DeviceError):  # not every adapter has every rate
            self.port.set_baud(baud)
            self.baud = baud
            self._lines.clear()
            self._note(f"baud {baud}")

    def _hear(self, line: bytes, time_s: float) -> None:
        if not self.nmea_since_opening and is_nmea(line):
            self.heard_nmea = self.nmea_since_opening = True
        if line.startswith(b'{"class":"DEVICES"') and self.name.count("/") < 3:
            paths = [path.decode("utf-8", "replace") for path in _GPSD_RECEIVER.findall(line)]
            paths = [path for path in paths if not _GPSD_CLOCK.search(path)]
            if len(paths) > 1:
                warn(
                    self._sink,
                    f"gpsd has {len(paths)} receivers, whose fixes are mixed. Name one, as in "
                    f"--gps {self.name}{paths[0]}.",
                )
        elif line.startswith(b'{"class":"ERROR"') and (said := _GPSD_ERROR.search(line)):
            self._gpsd_error = said[1].decode("utf-8", "replace").rstrip(".")
            self.advice = f"{self.name}: {self._why_not(garbled=False)}"
            self._note(f"advice {self.advice}")

    def _why_not(self, garbled: bool) -> str:
        if (found := self.whereabouts.found) and found.kind == "TETRA trace":
            return TRACE_ADVICE
        if self.shared:
            return f"another program takes its data. {system.second_reader_advice(self.name)}"
        if self._gpsd_error:
            return f'gpsd says "{self._gpsd_error}". `gpspipe -w` lists the paths of its receivers.'
        if self.name.startswith("gpsd://"):
            return "gpsd answers, but sends no NMEA. Check that it has a receiver: `gpspipe -r`."
        if not self.port.has_baud:
            return "connected, but nothing useful comes. Check the device and its baud rate there."
        if len(self._tried) == 1:
            heard = "only garbled bytes" if garbled else "nothing useful"
            return (
                f"{heard} at {self.baud} baud, so the baud rate is probably wrong. Leave out "
                f"{self._flag} to search for it; if that fails too, check the cable."
            )
        if garbled:
            return f"garbled bytes at every usual baud rate. Find the right one for {self._flag}."
        return self._silence

    def _warn_of_second_reader(self) -> None:
        warn(
            self._sink,
            f"Another program is reading {self.name}, and takes some of its data. "
            + system.second_reader_advice(self.name),
        )
