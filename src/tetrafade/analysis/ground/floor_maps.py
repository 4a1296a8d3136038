"""What there is to draw on each floor of a walk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.coverage.floors import WALK_MEAN_M
from tetrafade.analysis.ground.places import Ground
from tetrafade.analysis.ground.votes import Votes, votes
from tetrafade.analysis.settings import Settings
from tetrafade.drive.walks.waypoints import Floor, Walk, Waypoints


@dataclass(frozen=True, eq=False, repr=False)
class FloorMap:
    floor: Floor
    ways: list[Waypoints]  # of each file's walk
    x_m: Floats
    y_m: Floats
    mean_db: Floats
    joined: Mask  # to the point before
    tiles: Votes


def floor_maps(ground: Ground, walks: Sequence[Walk], settings: Settings) -> list[FloorMap]:
    """One for each floor that has readings, in the order first walked; then any other plans."""
    if not walks:
        return []
    tiles, spots = votes(ground, settings), ground.tally.spots[ground.spots.on_floor]
    step_m = np.diff(spots.at_m)
    longest_m = max(WALK_MEAN_M, 3 * float(np.median(step_m))) if len(step_m) else 0
    joined = (spots.file[1:] == spots.file[:-1]) & (spots.floor[1:] == spots.floor[:-1])
    # Points further apart than the way between them have a skipped stretch in between.
    joined &= np.hypot(np.diff(spots.x_m), np.diff(spots.y_m)) < step_m + 1
    joined = np.append(False, joined & (step_m < longest_m))[: len(spots)]
    planned = [floor.name for walk in walks for floor in walk.floors if floor.plan]
    maps = []
    for name in dict.fromkeys([*ground.frame.floors, *planned]):
        same = [(w, i, f) for w in walks for i, f in enumerate(w.floors) if f.name == name]
        own = spots.floor == name
        maps.append(
            FloorMap(
                max((floor for *_, floor in same), key=lambda floor: floor.plan is not None),
                [walk.waypoints[walk.waypoints.floor == index] for walk, index, _ in same],
                *(spots.x_m[own], spots.y_m[own], spots.mean_db[own], joined[own]),
                tiles[tiles.floor == name],
            )
        )
    return maps
