"""The link to a terminal, which is the only device that is ever written to."""

import threading
import time
from contextlib import suppress

from tetrafade.formats.logs import capture_format as log
from tetrafade.live.recording._links import Link, garbled_bytes, is_nmea
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.terminal.pei import Level, PeiParser
from tetrafade_drivers.terminal.poller import Poller
from tetrafade_drivers.terminal.profile import Profile

_BAUDS = (38400, 115200, 9600, 19200, 57600, 460800, 230400, 4800)
_LISTEN_S = 1.3  # a GPS speaks at least once a second
_LONGEST_NAP_S = 0.1


class RadioLink(Link):
    """Polls a terminal from a second thread, so that no poll waits for a read to time out."""

    _data, _notes, _bauds = log.FROM_RADIO, log.RADIO_NOTE, _BAUDS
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
        rtscts: bool = False,
        may_be_late: bool = False,
    ) -> None:
        if name.startswith("gpsd://"):
            raise DeviceError(f"{name}: gpsd serves a GPS, not a radio. Give it as --gps.")
        super().__init__(name, baud, masked=masked, rtscts=rtscts, may_be_late=may_be_late)
        self._profile, self._rate_hz, self._wants_position = profile, rate_hz, wants_position
        self.gps: Link | None = None  # whose port this one's may be mistaken for
        self.levels = 0
        self.timeouts = 0  # since it first answered
        self._answered = self._reconnected = self._listening = self._asked = False
        self._sends_nmea = False  # some radios do, on the PEI
        self._turn = threading.Condition()

    @property
    def understood(self) -> bool:
        return self._answered

    def _converse(self) -> None:
        again, self._reconnected, self._asked = self._reconnected, True, False
        if again and not self._sends_nmea:
            self._listen()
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

    def _listen(self) -> None:
        """Waits until the port has kept quiet. What talks unasked may be a GPS, at any rate."""
        own_baud, self._listening, advised = self.baud, True, False
        try:
            while self._talks_unasked():
                if self.nmea_since_opening and self.gps and not self.gps.nmea_since_opening:
                    self._change_places(self.gps)
                if not advised:
                    self._note(
                        f"advice {self.port.name}: it talks unasked, like a GPS, so nothing is "
                        "sent to it. Put each cable back into its own USB socket."
                    )
                    advised = True
                if self.gps and self.gps.baud != self.baud:
                    self._try_baud(self.gps.baud)
            if self.baud != own_baud:
                self._try_baud(own_baud)
        finally:
            self.baud, self._listening = own_baud, False

    def _talks_unasked(self) -> bool:
        until_s, garbled = self._sink.now_s() + _LISTEN_S, 0
        self.nmea_since_opening = False
        while self._sink.now_s() < until_s and not self._stopping.is_set():
            garbled += garbled_bytes(self._read())
        return not self._stopping.is_set() and (self.nmea_since_opening or garbled > 4)

    def _change_places(self, gps: Link) -> None:
        if self._answered and gps.heard_nmea and not gps.name.startswith("gpsd://"):
            self.whereabouts, gps.whereabouts = gps.whereabouts, self.whereabouts
            gps.reopen()
            raise DeviceError(f"{self.name}: the radio and the GPS have changed places.")

    def _expects_data(self) -> bool:
        return self._asked

    def _hear(self, line: bytes, time_s: float) -> None:
        if self._listening:
            self.nmea_since_opening |= is_nmea(line)
            return
        with self._turn:
            for event in self._parser.parse_line(line):
                self._poller.hear(event, time_s)
                self.levels += isinstance(event, Level)
            self._answered |= self._poller.answered
            self._asked = self._poller.awaits_reply
            self._turn.notify()
        if b"$" in line and not self._sends_nmea and is_nmea(line):
            self.heard_nmea, self._sends_nmea = True, self._poller.answered

    def _ask(self, over: threading.Event) -> None:
        while not over.is_set() and not self._stopping.is_set():
            with self._turn:
                now_s = self._sink.now_s()
                if late := self._poller.overdue(now_s):
                    self._sink.add(log.NOTE, f"timeout {late}".encode())
                    self.timeouts += self._answered
                command = self._poller.due(now_s)
                nap_s = min(max(self._poller.wake_s - now_s, 0), _LONGEST_NAP_S)
                if command is not None:
                    self._asked = True
                    self._sink.add(log.TO_RADIO, command)
                elif self._poller.awaits_reply:
                    self._turn.wait(nap_s)  # the reply ends this at once
                    continue
            if command is None:
                # Windows ends a timed wait on a 15.6 ms tick, which bunches polls. Not so a sleep.
                time.sleep(nap_s)
                continue
            # If the port is gone the reading thread finds out; if it is stuck, this times out.
            with suppress(DeviceError):
                self.port.write(command)
