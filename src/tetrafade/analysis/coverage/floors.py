"""Coverage on a walk, where places are metres on a floor and a wall changes all within a pace."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tetrafade._types import Floats, Ints, Labels
from tetrafade.analysis.coverage.tally import Spots
from tetrafade.drive.drive import Drive, unknown
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans

WALK_MEAN_M = 3.0  # a small room, and about eight independent readings at 390 MHz
WALK_TILE_M = 3
FLOOR_ZONES = 1_000  # from here on, a zone of the grid is a floor
_CELL_M, _SIDE_CELLS = 0.25, 8
_WALL_DB = 11.0  # Rayleigh fading alone parts the means of two such sides by 3 dB or so


def walk_runs(drive: Drive) -> Ints:
    """A number for each reading, which rises wherever a walk breaks off or begins again."""
    if (walked := drive.walked) is None:
        return np.broadcast_to(np.int64(0), len(drive))
    points = walked.walk.waypoints
    run = np.cumsum(np.append(~points.joined, True))[np.searchsorted(points.time_s, walked.time_s)]
    breaks = (np.diff(run) != 0) | (np.diff(walked.floor) != 0) | np.diff(np.isnan(walked.x_m))
    return np.cumsum(np.append(False, breaks))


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
    walls = []
    for first in np.flatnonzero((step_db >= _WALL_DB) & (step_db == largest_db)).tolist():
        near = np.arange(cells.first[first], cells.stop[first + 2 * side - 1])
        near = near[heard[near]]
        walls.append(near[_likeliest_step(to_power(drive.level_db[near]))])
    return np.array(walls, dtype=np.int64)


def _likeliest_step(power: Floats) -> int:
    """To the reading, under Rayleigh fading: one strong reading on the weak side is too many."""
    before = np.arange(1, len(power))
    after = before[::-1]
    means = np.cumsum(power)[:-1] / before, np.cumsum(power[::-1])[-2::-1] / after
    return int(np.argmin(before * np.log(means[0]) + after * np.log(means[1]))) + 1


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


def floor_zones(floor: Labels) -> dict[str, int]:
    """Floors of one name are one floor, whichever file they are in."""
    return {name: FLOOR_ZONES + i for i, name in enumerate(filter(None, dict.fromkeys(floor)))}
