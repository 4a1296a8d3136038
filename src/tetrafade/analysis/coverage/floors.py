"""Coverage on a walk, where places are metres on a floor and a wall changes all within a pace."""

import numpy as np

from tetrafade._types import Floats, Ints, Labels
from tetrafade.drive.drive import Drive, details, unknown

WALK_MEAN_M = 3.0  # a small room, and about eight independent readings at 390 MHz
WALK_TILE_M = 3
FLOOR_ZONES = 1_000  # from here on, a zone of the grid is a floor


def walk_runs(drive: Drive) -> Ints:
    """A number for each reading, which rises wherever a walk breaks off or begins again."""
    if (walked := details(drive).walked) is None:
        return np.broadcast_to(np.int64(0), len(drive))
    points = walked.walk.waypoints
    run = np.cumsum(np.append(~points.joined, True))[np.searchsorted(points.time_s, walked.time_s)]
    return np.asarray(
        np.cumsum(np.append(False, (np.diff(run) != 0) | (np.diff(walked.floor) != 0)))
    )


def floor_places(drive: Drive, readings: Ints) -> tuple[Floats, Floats, Labels]:
    """x, y and the floor's name; unknown out of doors."""
    if (walked := details(drive).walked) is None:
        return unknown(len(readings)), unknown(len(readings)), np.full(len(readings), None)
    names = np.array([*(floor.name for floor in walked.walk.floors), None], dtype=object)
    return walked.x_m[readings], walked.y_m[readings], names[walked.floor[readings]]


def floor_zones(floor: Labels) -> dict[str, int]:
    """Floors of one name are one floor, whichever file they are in."""
    return {name: FLOOR_ZONES + i for i, name in enumerate(filter(None, dict.fromkeys(floor)))}
