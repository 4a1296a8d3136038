"""Tells a carrier's idle slots from its fades. A fade is smooth; an idle slot starts at once."""

import math

from tetrafade.air._channelizer import Channelizer
from tetrafade.air.findings import Break, Findings
from tetrafade.air.tetra import SLOT_S

_DROPS, _WITHIN_S = 3, 4.0  # this many abrupt silences show a carrier not to be continuous


class IdleSlots:
    """Finds the slots that a carrier did not send.

    Once a carrier is known to pause, every slot that is not clearly heard counts as idle.
    """

    def __init__(self, band: Channelizer) -> None:
        self.continuous = True
        self.announced = False  # the cell says that it shares the carrier
        self._slot, self._within = round(SLOT_S * band.rate_hz), _WITHIN_S * band.rate_hz
        self._margin = round(band.history / 2 * band.thinning)  # the level filter's reach
        self._drops: list[int] = []
        self._unheard: list[tuple[int, int]] = []
        self._seen_to = 0
        self._excused_to = -math.inf

    def excuse(self, until_sample: int) -> None:
        """Notes that the silences up to there are a terminal's doing, and not the carrier's."""
        if not self.announced:
            self.continuous, self._excused_to = True, until_sample
            self._drops, self._unheard = [], []

    def start(self, sample: int) -> None:
        self._seen_to = sample

    def hear(self, at: int, found: Findings, last_at: int | None = None) -> None:
        """Notes a burst in the slot that starts at sample `at`, and in each up to `last_at`."""
        if at > self._seen_to + self._slot // 2:  # the receiver was still searching
            self.miss(at - self._slot, False, found)
        self._seen_to = (at if last_at is None else last_at) + self._slot

    def miss(self, at: int, abruptly: bool, found: Findings) -> None:
        first, self._seen_to = self._seen_to, at + self._slot
        if at < self._excused_to:
            return
        if self._unheard and self._unheard[-1][1] == first:
            first = self._unheard.pop()[0]
        self._unheard.append((first, self._seen_to))
        self._drops = [each for each in self._drops if each > at - self._within] + [at] * abruptly
        if not self.announced and len(self._drops) < (_DROPS if self.continuous else 1):
            while self._unheard[0][1] < at - self._within:
                del self._unheard[0]
            return
        self.continuous = False
        for first, stop in self._unheard:
            first -= self._margin
            if found.breaks and first < found.breaks[-1].stop_sample:
                first = found.breaks.pop().first_sample
            found.breaks.append(Break("idle", first, stop + self._margin, 0))
        self._unheard = []
