"""The route so far, a point a second. It only ever grows, so a page can ask for just the rest."""

import math
from typing import NamedTuple

import numpy as np

from tetrafade._types import Floats
from tetrafade.drive.drive import Drive
from tetrafade.drive.timeline import forward_time_s, gap_limit_s, usual_interval_s
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio

_FIX_WAIT_S = 3.0  # a reading has no position until the next fix comes
_LATEST_S = 5.0


class Point(NamedTuple):
    time_s: float  # of its last reading
    level_db: float | None  # the mean power since the point before. None: mostly no service
    joined: bool  # to the point before
    lat: float | None
    lon: float | None


class Mark(NamedTuple):
    time_s: float
    name: str


class Trail:
    def __init__(self) -> None:
        self.points: list[Point] = []
        self.marks: list[Mark] = []
        self._until_s = -math.inf

    def extend(self, recent: Drive, now_s: float, *, final: bool) -> None:
        """Adds the new part of the route.

        `recent` overlaps what came before. On a walk, points are timed by the walk's clock.
        """
        walked, time_s = recent.walked, forward_time_s(recent.time_s)
        # A software radio's readings come late and in batches, and a part of a second is no mean.
        whole_s = min(now_s - (0 if walked else _FIX_WAIT_S), max(time_s[-1], now_s - _LATEST_S))
        settled_s = math.inf if final else math.floor(whole_s)
        first = int(np.searchsorted(time_s, self._until_s, side="right"))
        stop = int(np.searchsorted(time_s, settled_s))
        if stop <= first:
            return
        new, shown_s = slice(first, stop), walked.time_s if walked else time_s
        steps_s = np.diff(time_s[new], prepend=self._until_s)
        broken = steps_s > gap_limit_s(usual_interval_s(time_s))
        seconds = Spans.runs(
            np.ones(stop - first, dtype=bool), broken[1:] | (np.diff(time_s[new] // 1) != 0)
        )
        power = to_power(recent.level_db[new])
        served = seconds.reduce(np.add, ~np.isnan(power) * 1.0)
        mean_db = 10 * np.log10(ratio(seconds.reduce(np.add, np.nan_to_num(power)), served))
        mean_db[2 * served < seconds.sizes] = np.nan
        last = first + seconds.stop - 1
        self.points += map(
            Point,
            np.round(shown_s[last], 3).tolist(),
            _rounded(mean_db, 1),
            (~broken[seconds.first]).tolist(),
            _rounded(recent.lat[last], 6),
            _rounded(recent.lon[last], 6),
        )
        floors = {floor.name for floor in walked.walk.floors} if walked else set()
        self.marks += [
            Mark(float(shown_s[event.index]), event.name)
            for event in recent.events
            if event.kind != "gap" and first <= event.index < stop
            if event.kind == "marker" or event.name not in floors
        ]
        self._until_s = float(time_s[stop - 1])


def _rounded(values: Floats, decimals: int) -> list[float | None]:
    return [each if math.isfinite(each) else None for each in np.round(values, decimals).tolist()]
