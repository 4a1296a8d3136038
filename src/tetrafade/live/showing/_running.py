"""LCR and AFD so far, from a drive of which only the last minute is ever in hand."""

import math

import numpy as np

from tetrafade.drive.drive import Drive
from tetrafade.drive.stretches import find_stretches
from tetrafade.stats.counting.counter import StreamCounter
from tetrafade.stats.counting.windows import Scheme

SHOWN_LEVELS_DB = np.array([-20.0, -10.0, 0.0])
_SETTLED_S = 5.0  # by then the next fix has placed a reading, and any stop around it has shown


class RunningCount:
    def __init__(self, scheme: Scheme) -> None:
        self.counter = StreamCounter(scheme, SHOWN_LEVELS_DB)
        self.distance_m = 0.0
        self._wavelength_m = scheme.wavelength_m
        self._fed_s = -math.inf
        self._anchor = (-math.inf, 0.0)  # the time and distance of the last placed reading fed

    def update(self, recent: Drive, now_s: float, *, final: bool) -> None:
        """Counts the readings that are new.

        `recent` overlaps what came before, and its distances start from anywhere.
        """
        time_s = recent.time_s
        placed = np.flatnonzero(~np.isnan(recent.distance_m))
        first = int(np.searchsorted(time_s, self._fed_s, side="right"))
        stop = len(recent) if final else int(np.searchsorted(time_s, now_s - _SETTLED_S))
        if walked := recent.walked:
            stop = min(stop, int(np.searchsorted(time_s, time_s[-1] - walked.awaiting_s, "right")))
        if len(placed):
            anchor = placed[
                min(int(np.searchsorted(time_s[placed], self._anchor[0])), len(placed) - 1)
            ]
            distance_m = recent.distance_m - recent.distance_m[anchor] + self._anchor[1]
            self.distance_m = float(distance_m[placed[-1]])
            stretches = find_stretches(recent, self._wavelength_m).spans
            for begin, end in zip(stretches.first.tolist(), stretches.stop.tolist(), strict=True):
                if first <= begin < stop:
                    self.counter.end_stretch()
                new = slice(max(begin, first), min(end, stop))
                self.counter.feed(recent.level_db[new], time_s[new], distance_m[new])
            if len(fed := placed[(placed >= first) & (placed < stop)]):
                self._anchor = float(time_s[fed[-1]]), float(distance_m[fed[-1]])
        if stop > first:
            self._fed_s = float(time_s[stop - 1])
