"""Coverage on a walk, where places are metres on a floor and a wall changes all within a pace."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tetrafade._types import Floats, Ints, Labels
from tetrafade.drive.drive import Drive, details, unknown
from tetrafade.stats.spans import Spans

WALK_MEAN_M = 3.0  # a small room, and about eight independent readings at 390 MHz
WALK_TILE_M = 3
FLOOR_ZONES = 1_000  # from here on, a zone of the grid is a floor
_CELL_M, _SIDE_CELLS = 0.25, 8
_WALL_DB = 11.0  # Rayleigh fading alone parts the means of two such sides by 3 dB or so


def walk_runs(drive: Drive) -> Ints:
    """A number for each reading, which rises wherever a walk breaks off or begins again."""
    if (walked := details(drive).walked) is None:
        return np.broadcast_to(np.int64(0), len(drive))
    points = walked.walk.waypoints
    run = np.cumsum(np.append(~points.joined, True))[np.searchsorted(points.time_s, walked.time_s)]
    return np.asarray(
        np.cumsum(np.append(False, (np.diff(run) != 0) | (np.diff(walked.floor) != 0)))
    )


def between_walls(drive: Drive, along_m: Floats, length_m: float) -> Floats:
    """Each reading's place along a walk, counted in local means of about `length_m`.

    A few strong readings outweigh many weak ones, so a mean that reached through a door would
    hide the room behind it. Means therefore end at each sudden step, and fill the way between.
    """
    run = walk_runs(drive)
    breaks = np.diff(run) != 0
    breaks[_walls(drive, along_m, run) - 1] = True
    pieces = Spans.runs(np.ones(len(drive), dtype=bool), breaks)
    extent_m = pieces.extent(along_m) + 1e-6
    means = np.maximum(np.round(extent_m / length_m), 1)
    before, start_m, per_m = (
        np.repeat(each, pieces.sizes)
        for each in (np.cumsum(means) - means, along_m[pieces.first], means / extent_m)
    )
    return np.asarray(before + (along_m - start_m) * per_m)


def _walls(drive: Drive, along_m: Floats, run: Ints) -> Ints:
    """The first reading after each step in level that fading cannot explain."""
    heard = (drive.speed_mps > 0) & ~np.isnan(drive.level_db)
    cells = Spans.runs(heard, np.diff(along_m // _CELL_M) != 0)
    side = _SIDE_CELLS
    if len(cells) < 2 * side:
        return np.empty(0, dtype=np.int64)
    sums_db = np.cumsum(np.append(0, cells.reduce(np.add, drive.level_db) / cells.sizes))
    step_db = np.abs(sums_db[2 * side :] - 2 * sums_db[side:-side] + sums_db[: -2 * side]) / side
    step_db[run[cells.first[: len(step_db)]] != run[cells.first[2 * side - 1 :]]] = 0
    largest_db = sliding_window_view(np.pad(step_db, side - 1), 2 * side - 1).max(axis=1)
    return cells.first[np.flatnonzero((step_db >= _WALL_DB) & (step_db == largest_db)) + side]


def floor_places(drive: Drive, readings: Ints) -> tuple[Floats, Floats, Labels]:
    """x, y and the floor's name; unknown out of doors."""
    if (walked := details(drive).walked) is None:
        return unknown(len(readings)), unknown(len(readings)), np.full(len(readings), None)
    names = np.array([*(floor.name for floor in walked.walk.floors), None], dtype=object)
    return walked.x_m[readings], walked.y_m[readings], names[walked.floor[readings]]


def floor_zones(floor: Labels) -> dict[str, int]:
    """Floors of one name are one floor, whichever file they are in."""
    return {name: FLOOR_ZONES + i for i, name in enumerate(filter(None, dict.fromkeys(floor)))}
