"""Coverage on a walk, where places are metres on a floor and a wall changes all within a pace."""

import numpy as np

from tetrafade._types import Floats, Ints, Labels
from tetrafade.analysis.coverage.tally import Spots
from tetrafade.drive.drive import Drive, route_starts, unknown

WALK_MEAN_M = 3.0  # a small room, and about eight independent readings at 390 MHz


def walk_runs(drive: Drive) -> Ints:
    """A number for each reading, which rises where a walk breaks off or a new route begins."""
    if (walked := drive.walked) is None:
        if starts := route_starts(drive):
            return np.searchsorted(starts, np.arange(len(drive)), "right")
        return np.broadcast_to(np.int64(0), len(drive))
    points = walked.walk.waypoints
    run = np.cumsum(np.append(~points.joined, True))[np.searchsorted(points.time_s, walked.time_s)]
    breaks = (np.diff(run) != 0) | (np.diff(walked.floor) != 0) | np.diff(np.isnan(walked.x_m))
    return np.cumsum(np.append(False, breaks))


def floor_places(drive: Drive, readings: Ints) -> tuple[Floats, Floats, Labels]:
    """x, y and the floor's name; unknown out of doors."""
    if (walked := drive.walked) is None:
        nowhere = unknown(len(readings))
        return nowhere, nowhere, np.broadcast_to(np.array(None), len(readings))
    names = np.array([*(floor.name for floor in walked.walk.floors), None], dtype=object)
    return walked.x_m[readings], walked.y_m[readings], names[walked.floor[readings]]


def places_along(spots: Spots, file: Labels, at_m: Floats) -> tuple[Floats, Floats, Labels]:
    """The same, for distances along the named files."""
    x_m, y_m = np.full((2, len(at_m)), np.nan)
    floor, spots = np.full(len(at_m), None), spots[~np.isnan(spots.x_m)]
    for name in set(file) & set(spots.file):
        own, wanted = spots[spots.file == name], file == name
        nearest = own[np.searchsorted((own.at_m[1:] + own.at_m[:-1]) / 2, at_m[wanted])]
        x_m[wanted], y_m[wanted], floor[wanted] = nearest.x_m, nearest.y_m, nearest.floor
    return x_m, y_m, floor
