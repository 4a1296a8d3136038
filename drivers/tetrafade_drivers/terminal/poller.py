"""Decides what to ask a radio, and when. It is told the time, and does no I/O.

One command is out at a time. After a timeout nothing is asked but the fence, a bare `AT`, until a
bare `OK` shows that the radio has caught up; so a late reply is never taken for a new one.
"""

import math
from collections import deque
from dataclasses import dataclass

from tetrafade_drivers.terminal import pei
from tetrafade_drivers.terminal.profile import Profile

ECHO_OFF = "ATE0"  # the one command that is not a query; it alters only the serial link
_MAKER = "AT+GMI?"
_START = (ECHO_OFF, _MAKER, "AT+GMM?", "AT+GMR?")
_FENCE_TIMEOUT_S, _SLOW_TIMEOUT_S, _LONGEST_TIMEOUT_S = 0.5, 2.0, 5.0
_RETRY_S = 0.1
_SLOW_SHARE = 0.05  # of the link's time, at most, for each slow query
_LONGEST_REST_S = 120.0
_CATCH_UP_S = 0.1  # polls missed for longer than this are skipped, not sent in a burst
_ANSWERS: dict[str, tuple[type, ...]] = {
    "AT+CREG?": (pei.Serving,),
    "AT+GCLI?": (pei.CellList,),
    "AT+GPSPOS?": (pei.Position,),
}


@dataclass
class _SlowQuery:
    command: str
    every_s: float
    due_s: float = -math.inf
    takes_s: float = 0.0
    failures: int = 0


class Poller:
    def __init__(self, profile: Profile, rate_hz: float, *, wants_position: bool) -> None:
        self.answered = False  # something at the far end speaks AT
        self.wake_s = -math.inf  # when to call `due` next, if nothing arrives first
        self._queries = deque(profile.queries)
        self._period_s = 1 / rate_hz
        self._wants_position = wants_position
        self._start = deque(_START)
        self._slow = [_SlowQuery("AT+CREG?", 2.0)]
        self._out: str | None = None
        self._sent_s = 0.0
        self._in_step = False
        self._heard: set[type] = set()  # since the last reply ended
        self._level_timeout_s = _SLOW_TIMEOUT_S
        self._first_poll_s: float | None = None
        self._polls = 0
        self._slow_turn = True

    @property
    def awaits_reply(self) -> bool:
        return self._out is not None

    def overdue(self, now_s: float) -> str | None:
        """The command that has just timed out, if one has."""
        command = self._out
        if command is None or now_s < self.wake_s:
            return None
        self._in_step = False
        if command in self._queries:
            self._level_timeout_s = min(2 * self._level_timeout_s, _LONGEST_TIMEOUT_S)
        self._finish(command, now_s, succeeded=False)
        return command

    def due(self, now_s: float) -> bytes | None:
        """What to send now, if anything."""
        if self._out is not None or now_s < self.wake_s:
            return None
        self._out, self._sent_s = self._choose(now_s), now_s
        if self._out is None:
            return None
        timeout_s = self._level_timeout_s if self._out in self._queries else _SLOW_TIMEOUT_S
        self.wake_s = now_s + (_FENCE_TIMEOUT_S if self._out == pei.FENCE else timeout_s)
        # A first return clears whatever the radio has half received.
        return b"\r" * (not self.answered) + self._out.encode("ascii") + b"\r"

    def hear(self, event: pei.PeiEvent, now_s: float) -> None:
        if not isinstance(event, pei.Done):
            if not isinstance(event, pei.Unsolicited):
                self._heard.add(type(event))
            if self._out == _MAKER and "MOTOROLA" in getattr(event, "text", "").upper():
                self._slow[1:] = [_SlowQuery("AT+GCLI?", 5.0)]
                self._slow += [_SlowQuery("AT+GPSPOS?", 1.0)] * self._wants_position
            return
        heard, self._heard, self.answered = self._heard, set(), True
        if self._out == pei.FENCE:
            self._fence_answered(event, heard - {pei.Unknown}, now_s)
        # An OK with no answer before it is left over from a fence that was sent twice.
        elif self._out is not None and (event.error or heard or self._out == ECHO_OFF):
            wanted = (pei.Level,) if self._out in self._queries else _ANSWERS.get(self._out, ())
            succeeded = not event.error and (not wanted or not heard.isdisjoint(wanted))
            if succeeded and self._out in self._queries:
                self._queries = deque([self._out])
                self._level_timeout_s = min(max(10 * (now_s - self._sent_s), 1), _LONGEST_TIMEOUT_S)
            self._finish(self._out, now_s, succeeded=succeeded, passing=event.code in pei.PASSING)

    def _fence_answered(self, done: pei.Done, heard: set[type], now_s: float) -> None:
        if done.error:
            self._out, self.wake_s = None, now_s + _RETRY_S
        elif not heard:
            self._out, self.wake_s, self._in_step = None, now_s, True

    def _choose(self, now_s: float) -> str | None:
        if not self._in_step:
            return pei.FENCE
        if self._start:
            return self._start.popleft()
        poll_s = now_s
        if self._first_poll_s is not None:  # every poll is timed from the first, so none drifts
            poll_s = self._first_poll_s + self._polls * self._period_s
        slow = min(self._slow, key=lambda query: query.due_s)
        # One slow query may follow each level; more only if they will be done before the next.
        if slow.due_s <= now_s and (self._slow_turn or now_s + slow.takes_s < poll_s):
            self._slow_turn = False
            return slow.command
        if now_s < poll_s:
            self.wake_s = poll_s
            return None
        if self._first_poll_s is None:
            self._first_poll_s = now_s
        missed = math.floor((now_s - _CATCH_UP_S - self._first_poll_s) / self._period_s)
        self._polls, self._slow_turn = max(self._polls, missed) + 1, True
        return self._queries[0]

    def _finish(
        self, command: str, now_s: float, *, succeeded: bool, passing: bool = False
    ) -> None:
        self._out, self.wake_s = None, now_s
        if command in self._queries and not succeeded:
            self._queries.rotate()
        for slow in self._slow:
            if slow.command == command:
                slow.takes_s = now_s - self._sent_s
                slow.failures = 0 if succeeded or passing else min(slow.failures + 1, 10)
                rest_s = min(slow.every_s * 2**slow.failures, _LONGEST_REST_S)
                slow.due_s = self._sent_s + max(rest_s, slow.takes_s / _SLOW_SHARE)
