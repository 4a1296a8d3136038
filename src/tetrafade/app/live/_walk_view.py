"""A walk as the page draws it. It has a version, so that it is sent only when it has changed."""

import numpy as np

from tetrafade.drive.walks.taps import Taps
from tetrafade.drive.walks.waypoints import Walk


class WalkView:
    def __init__(self) -> None:
        self.version = 0
        self.walk: Walk | None = None
        self._state: dict[str, object] = {}

    def refresh(self, taps: Taps | None, replayed: Walk | None) -> None:
        """Takes the latest state of the walk.

        While recording, `taps` is ahead of the walk that is read back from the log.
        """
        walk, last = taps.walk() if taps else replayed, self.walk
        if walk and not (last and last.waypoints is walk.waypoints and last.floors == walk.floors):
            self.version += 1
            self.walk = walk
            self._state = {
                "taps": len(taps.standing) if taps else 0,
                "paused": bool(taps and taps.paused),
                "query": _query(taps) if taps else "",
            }

    def as_json(self) -> dict[str, object] | None:
        if (walk := self.walk) is None:
            return None
        columns = walk.waypoints.by_name()
        rows = zip(*(np.round(each * 1, 3).tolist() for each in columns.values()), strict=True)
        return {
            "version": self.version,
            "floors": [
                {
                    "name": floor.name,
                    "metres_per_px": floor.metres_per_px,
                    "width_px": floor.plan and floor.plan.width_px,
                    "height_px": floor.plan and floor.plan.height_px,
                    "has_picture": bool(floor.plan and floor.plan.picture),
                }
                for floor in walk.floors
            ],
            "waypoints": [dict(zip(columns, row, strict=True)) for row in rows],
            **self._state,
        }


def _query(taps: Taps) -> str:
    """A query about the pace to the last tap, if it is unlikely and can still be undone."""
    if len(taps.standing) < 2:
        return ""
    points = taps.walk().waypoints
    latest = points.time_s > taps.standing[-2][0]
    for doubted, fault in (
        (points.too_fast, "faster than anyone walks. Is the tap, or the scale, wrong?"),
        (points.too_slow, "very slow. Did you stop without Pause, or miss a turn?"),
    ):
        if (doubted & latest).any():
            length_m = points.leg_m[latest].sum()
            took_s = points.leg_s[latest & (points.leg_m > 0)].sum()
            return f"{length_m:,.1f} m in {took_s:,.1f} s is {fault}"
    return ""
