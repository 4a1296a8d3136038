"""Stairs and lifts: the time between leaving one floor and setting off on another."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.ground.readings._locating import MEAN_S, Route
from tetrafade.analysis.ground.tally import Flights, no_rows
from tetrafade.stats.arrays.spans import Spans

_FEWEST_READINGS = 4  # in a mean: fewer would be mostly fading
_SHORTEST_S = 2.0  # anything briefer is the join between two floors' logs


def flights(route: Route, doubt_db: float) -> Flights:
    walked = route.drive.walked
    if walked is None:
        return no_rows(Flights)
    points, found = walked.walk.waypoints, [no_rows(Flights)]
    for arrival in (np.flatnonzero(np.diff(points.floor)) + 1).tolist():
        ends = points[arrival - 1 : arrival + 1]
        first, stop = np.searchsorted(walked.time_s, ends.time_s + np.array([1e-6, -1e-6])).tolist()
        # A scanner's drive comes in pieces, and each answers for its own time alone.
        whole_s = float(np.ptp(ends.time_s.clip(walked.time_s[0], walked.time_s[-1])))
        if stop - first < 2 or np.ptp(ends.time_s) < _SHORTEST_S:
            continue
        names = np.array([walked.walk.floors[each].name for each in ends.floor], dtype=object)
        end, own = int(names[1] < names[0]), slice(first, stop)
        lasted_s, level_db = route.lasted_s[own], route.drive.level_db[own]
        mean_db = _means_db(route, first, stop) - route.settings.offset_db
        unread_s = whole_s - lasted_s.sum() if route.gaps[max(first - 1, 0) : stop].any() else 0
        row = {
            "x_m": ends.x_m[end],
            "y_m": ends.y_m[end],
            "tested_s": lasted_s.sum(),
            "covered_s": lasted_s @ (mean_db >= route.least_db),
            "covered_if_raised_s": lasted_s @ (mean_db + doubt_db >= route.least_db),
            "unread_s": max(unread_s, 0),
            "readings": len(level_db),
            "passed": np.count_nonzero(level_db >= route.least_db),
        }
        labels = {"floor": names[end], "other_floor": names[1 - end], "name": " to ".join(names)}
        columns = route.located(np.array([first]))
        columns |= {key: np.array([value], np.float64) for key, value in row.items()}
        columns |= {key: np.array([value], object) for key, value in labels.items()}
        found.append(Flights(**columns))
    return Flights.stack(found)


def _means_db(route: Route, first: int, stop: int) -> Floats:
    """For each reading, the mean power of its few seconds; NaN for no service."""
    count = stop - first
    seconds = route.time_s[stop - 1] - route.time_s[first]
    means = max(min(round(seconds / MEAN_S), count // _FEWEST_READINGS), 1)
    edges = np.linspace(first, stop, means + 1).astype(np.int64)
    mean_db = np.repeat(route.mean_db(Spans(edges[:-1], edges[1:])), np.diff(edges))
    return np.where(np.isnan(route.drive.level_db[first:stop]), np.nan, mean_db)
