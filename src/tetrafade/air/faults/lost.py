"""Finds lost samples from the slot numbers that cells broadcast."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats
from tetrafade.air.findings import Break
from tetrafade.air.tetra import HYPERFRAME_SLOTS, SLOT_S, SLOT_SYMBOLS

_CYCLE_S = HYPERFRAME_SLOTS * SLOT_S  # the count repeats after this
_WAIT_S = 1.2  # for the other carriers' compulsory BSCH
_ALONE_S = 10.0  # a longer jump of one carrier is as likely to be another site of the same name
_MARGIN_S = 0.006


def _tolerance_s(span_s: float) -> float:
    """How far slot timing may move over `span_s` with no loss, from echoes and the crystal."""
    return 1.5e-4 + 1.5e-4 * span_s


def _wrapped(time_s: float) -> float:
    return math.remainder(time_s, _CYCLE_S)


@dataclass(frozen=True)
class Jump:
    """A place, between two samples, where a carrier's slots ran ahead of the sample count."""

    first: int
    stop: int
    ahead_s: float
    span_s: float  # between the two broadcasts that show it


class SlotCount:
    """Compares one carrier's slot numbers with the sample count."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last: tuple[int, int, int] | None = None
        self._heard = self._steady_from = 0
        self._moved: tuple[int, int] | None = None

    def forget(self) -> None:
        self._last = None

    def hear(self, sample: int, jumped: bool) -> None:
        if jumped:
            self._moved = (self._moved[0] if self._moved else self._heard), sample
        self._heard = sample

    def vouches(self, first: int, stop: int) -> bool:
        return self._last is not None and self._steady_from <= first and stop <= self._last[0]

    def keeps_time(self, symbols: Floats, slots: Floats) -> bool:
        """Whether slots with these numbers began just where the last one's would put them."""
        if self._last is None or self._moved is not None:
            return False
        since = (slots - self._last[2]) % HYPERFRAME_SLOTS * SLOT_SYMBOLS
        return not np.count_nonzero(symbols - self._last[1] - since)

    def check(self, sample: int, symbol: int, slot: int) -> list[Jump]:
        last, moved = self._last, self._moved
        self._last, self._moved = (sample, symbol, slot), None
        if last is not None:
            slots, span_s = (slot - last[2]) % HYPERFRAME_SLOTS, (sample - last[0]) / self._rate_hz
            ahead_s = _wrapped(slots * SLOT_S - span_s)
            # The count of symbols still agrees where the stated sample rate is a little wrong.
            if symbol - last[1] == slots * SLOT_SYMBOLS or abs(ahead_s) < _tolerance_s(span_s):
                return []
        self._steady_from = sample
        if last is None:
            return []
        first, stop = moved or (last[0], sample)
        return [Jump(max(first, last[0]), stop + round(SLOT_S * self._rate_hz), ahead_s, span_s)]


class Losses:
    """Decides which jumps are lost samples.

    Lost samples move every carrier alike. A jump that the others deny is one carrier's own.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._waiting: list[tuple[int, int, Jump]] = []  # since when, and whose
        self._known: list[Jump] = []

    def add(self, sample: int, carrier: int, jumps: Iterable[Jump]) -> None:
        self._waiting += [(sample, carrier, jump) for jump in jumps]

    def settle(self, sample: float, counts: Iterable[SlotCount]) -> list[Break]:
        found, counts = [], list(counts)
        margin = round(_MARGIN_S * self._rate_hz)
        while self._waiting and self._waiting[0][0] + _WAIT_S * self._rate_hz < sample:
            # The jump that is placed most closely goes first, and explains the wider ones.
            oldest = self._waiting[0][2]
            entry = min(
                (each for each in self._waiting if _overlap(each[2], oldest)),
                key=lambda each: each[2].stop - each[2].first,
            )
            self._waiting.remove(entry)
            _, carrier, jump = entry
            known_s = sum(each.ahead_s for each in self._known if _overlap(each, jump))
            ahead_s = _wrapped(jump.ahead_s - known_s)
            if abs(ahead_s) < 2 * _tolerance_s(jump.span_s):
                continue
            agree = 1 + sum(
                _overlap(other, jump)
                and abs(other.ahead_s - jump.ahead_s) < 2 * _tolerance_s(other.span_s + jump.span_s)
                for *_, other in self._waiting
            )
            ends = jump.first - margin, jump.stop + margin
            if sum(count.vouches(jump.first, jump.stop) for count in counts) >= agree:
                found.append(Break("timing", *ends, carrier))
                continue
            self._known = [*self._known[-200:], Jump(jump.first, jump.stop, ahead_s, jump.span_s)]
            sure = ahead_s > 0 and (agree > 1 or ahead_s < _ALONE_S)
            found.append(Break("lost", *ends, size=ahead_s if sure else 0.0))
        return found


def _overlap(one: Jump, other: Jump) -> bool:
    return one.first <= other.stop and other.first <= one.stop
