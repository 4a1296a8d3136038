"""From what the user did on the live page to waypoints."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from tetrafade.drive.walks.waypoints import FASTEST_MPS, TAP_ERROR_M, Floor, Walk, Waypoints

ActionKind = Literal["tap", "undo", "pause", "resume", "scale"]


@dataclass(frozen=True)
class Action:
    """One thing that the user did on the page.

    Taps are kept in pixels, so that a scale can be corrected after the walk has begun.
    """

    kind: ActionKind
    floor: int = 0
    x_px: float = 0.0
    y_px: float = 0.0
    metres_per_px: float = 0.0


class _Point(NamedTuple):
    time_s: float
    x_m: float
    y_m: float
    floor: int
    joined: bool = True


class Taps:
    def __init__(self, floors: Sequence[Floor]) -> None:
        self.floors = list(floors)
        self.standing: list[tuple[float, Action]] = []  # the taps that were not undone
        self._pauses: list[tuple[float, float]] = []
        self._walk: Walk | None = None

    @property
    def paused(self) -> bool:
        return bool(self._pauses) and self._pauses[-1][1] == math.inf

    def take(self, time_s: float, action: Action) -> None:
        self._walk = None
        match action.kind:
            case "tap":
                self.standing.append((time_s, action))
            case "undo" if self.standing:
                self.standing.pop()
            case "pause" if not self.paused:
                self._pauses.append((time_s, math.inf))
            case "resume" if self.paused:
                self._pauses[-1] = self._pauses[-1][0], time_s
            case "scale":
                floor = self.floors[action.floor]
                self.floors[action.floor] = replace(floor, metres_per_px=action.metres_per_px)

    def walk(self) -> Walk:
        if self._walk is None:
            taps = [
                _Point(time_s, tap.x_px * scale, tap.y_px * scale, tap.floor)
                for time_s, tap in self.standing
                if (scale := self.floors[tap.floor].metres_per_px)
            ]
            points = [first._replace(joined=False) for first in taps[:1]]
            points += [point for pair in pairwise(taps) for point in self._leg(*pair)]
            time_s, x_m, y_m, floor, joined = np.array(points, np.float64).reshape(-1, 5).T
            waypoints = Waypoints(time_s, x_m, y_m, floor.astype(np.int64), joined == 1)
            self._walk = Walk(tuple(self.floors), waypoints, "taps on the plan")
        return self._walk

    def _leg(self, start: _Point, end: _Point) -> Iterator[_Point]:
        """The waypoints from one tap to the next, with a stop for each pause.

        The way is shared out over the time not paused, so a pause needs no tap of its own.
        """
        pauses = [
            (max(from_s, start.time_s), min(to_s, end.time_s))
            for from_s, to_s in self._pauses
            if from_s < end.time_s and to_s > start.time_s
        ]
        walking_s = end.time_s - start.time_s - sum(to_s - from_s for from_s, to_s in pauses)
        x_m, y_m = end.x_m - start.x_m, end.y_m - start.y_m
        moved_while_paused = pauses and math.hypot(x_m, y_m) > FASTEST_MPS * walking_s + TAP_ERROR_M
        if end.floor != start.floor or moved_while_paused or end.time_s <= start.time_s:
            yield end._replace(joined=False)
            return
        walked_s, since_s = 0.0, start.time_s
        for from_s, to_s in pauses:
            walked_s, since_s = walked_s + from_s - since_s, to_s
            share = walked_s / max(walking_s, 1e-6)
            for time_s in (from_s, to_s):
                if start.time_s < time_s < end.time_s:
                    yield _Point(
                        time_s, start.x_m + share * x_m, start.y_m + share * y_m, end.floor
                    )
        yield end
