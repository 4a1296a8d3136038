"""A thread for each device: it keeps the port open, and logs every byte before looking at it."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from tetrafade.formats.logs import capture_format as log
from tetrafade_drivers import nmea
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.lines import LineBuffer
from tetrafade_drivers.masking import Masker
from tetrafade_drivers.pei import Level, PeiParser
from tetrafade_drivers.poller import Poller
from tetrafade_drivers.ports import Port, look_up, present_name
from tetrafade_drivers.profile import Profile

RADIO_BAUDS = (38400, 115200, 9600, 19200, 57600, 460800, 230400, 4800)
GPS_BAUDS = (9600, 4800, 38400, 115200, 57600, 19200, 230400, 460800)
_DWELL_S = 1.6  # at each baud rate: three tries of AT, or a sentence of a slow GPS
_PATIENCE_S = 3.0
_REOPEN_S = 0.25


class Sink(Protocol):
    def now_s(self) -> float: ...
    def add(self, channel: bytes, data: bytes) -> float: ...


class Link:
    """A GPS. It is only ever listened to. Opening raises DeviceError; nothing does afterwards."""

    _data, _notes, _bauds = log.FROM_GPS, log.GPS_NOTE, GPS_BAUDS
    _flag = "--gps-baud"
    _silence = "no NMEA. Check the cable and the receiver's power, and that it is set to NMEA."

    def __init__(self, name: str, baud: int | None, *, masked: bool = True) -> None:
        self.name, self.found = name, look_up(name)
        self._tried: Sequence[int] = self._bauds if baud is None else (baud,)
        self.baud = self._tried[0]
        self.advice: str | None = None  # why nothing useful has been heard
        self.heard_nmea = False
        self._masked = masked
        self._port = Port(name, self.baud)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def understood(self) -> bool:
        return self.heard_nmea

    def start(self, sink: Sink) -> None:
        self._sink = sink
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(3)
        self._port.close()

    def _note(self, text: str) -> None:
        self._sink.add(self._notes, text.encode("utf-8", "replace"))

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._note(f"open {self._port.name} at {self.baud} baud")
            try:
                self._converse()
            except Exception as error:  # not even a fault of our own may end the recording
                self._note(f"lost {error}")
            self._port.close()
            while not self._stopping.wait(_REOPEN_S):
                with suppress(DeviceError, OSError):
                    self._port = Port(present_name(self.name, self.found), self.baud)
                    break

    def _converse(self) -> None:
        masker, lines = Masker(), LineBuffer()
        began_s, turns, garbled = self._sink.now_s(), 0, 0
        while not self._stopping.is_set():
            if data := self._port.read():
                time_s = self._sink.add(self._data, masker.feed(data) if self._masked else data)
                for line in lines.feed(data):
                    self._hear(line, time_s)
                garbled += (
                    sum(byte > 127 or byte == 0 for byte in data) if not self.understood else 0
                )
            waited_s = self._sink.now_s() - began_s
            if not (self.understood or self.heard_nmea) and waited_s > (turns + 1) * _DWELL_S:
                turns += 1
                if self.advice is None and turns >= len(self._tried) and waited_s > _PATIENCE_S:
                    self._advise(self._why_not(garbled > 4))
                if len(self._tried) > 1:
                    lines.clear()
                    self._try_baud(self._tried[turns % len(self._tried)])

    def _try_baud(self, baud: int) -> None:
        with suppress(DeviceError):  # not every adapter has every rate
            self._port.set_baud(baud)
            self.baud = baud
            self._note(f"baud {baud}")

    def _hear(self, line: bytes, time_s: float) -> None:
        if not self.heard_nmea:
            self.heard_nmea = any(each != nmea.DAMAGED for each in nmea.parse_line(line))

    def _why_not(self, garbled: bool) -> str:
        if len(self._tried) == 1:
            heard = "only garbled bytes" if garbled else "nothing useful"
            return (
                f"{heard} at {self.baud} baud, so the baud rate is probably wrong. Leave out "
                f"{self._flag} to search for it; if that fails too, check the cable."
            )
        if garbled:
            return f"garbled bytes at every usual baud rate. Find the right one for {self._flag}."
        return self._silence

    def _advise(self, text: str) -> None:
        self.advice = f"{self.name}: {text}"
        self._note(f"advice {self.advice}")


class RadioLink(Link):
    """A radio. A second thread asks, so that no poll waits for a read to time out."""

    _data, _notes, _bauds = log.FROM_RADIO, log.RADIO_NOTE, RADIO_BAUDS
    _flag = "--baud"
    _silence = (
        "no answer to AT at any usual baud rate. Check that the radio is on, that its PEI is "
        "enabled and that the cable is a data cable. A radio with two ports may use the other."
    )

    def __init__(
        self,
        name: str,
        baud: int | None,
        profile: Profile,
        rate_hz: float,
        *,
        wants_position: bool,
        masked: bool = True,
    ) -> None:
        super().__init__(name, baud, masked=masked)
        self._profile, self._rate_hz, self._wants_position = profile, rate_hz, wants_position
        self.levels = 0
        self._answered = False
        self._turn = threading.Condition()

    @property
    def understood(self) -> bool:
        return self._answered

    def _converse(self) -> None:
        # A radio that was unplugged may have restarted, so each connection starts afresh.
        self._parser = PeiParser(self._profile)
        self._poller = Poller(self._profile, self._rate_hz, wants_position=self._wants_position)
        over = threading.Event()
        asking = threading.Thread(target=self._ask, args=(over,), daemon=True)
        asking.start()
        try:
            super()._converse()
        finally:
            with self._turn:
                over.set()
                self._turn.notify()
            asking.join()

    def _hear(self, line: bytes, time_s: float) -> None:
        with self._turn:
            for event in self._parser.parse_line(line):
                self._poller.hear(event, time_s)
                self.levels += isinstance(event, Level)
            self._answered |= self._poller.answered
            self._turn.notify()
        if not self._answered and not self.heard_nmea:
            super()._hear(line, time_s)

    def _ask(self, over: threading.Event) -> None:
        while not over.is_set() and not self._stopping.is_set():
            with self._turn:
                now_s = self._sink.now_s()
                if late := self._poller.overdue(now_s):
                    self._sink.add(log.NOTE, f"timeout {late}".encode())
                if (command := self._poller.due(now_s)) is None:
                    self._turn.wait(min(self._poller.wake_s - now_s, 0.1))
                    continue
                self._sink.add(log.TO_RADIO, command)
            # If the port is gone the reading thread finds out; if it is stuck, this times out.
            with suppress(DeviceError):
                self._port.write(command)
