"""Cuts a drive into the lengths over which local means are taken."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tetrafade._native import road_steps
from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.coverage.floors import walk_runs
from tetrafade.analysis.instrument.observed import Observed
from tetrafade.drive.drive import Drive, is_timed, route_starts
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.spatial.coverage import Owned

_SPOTS_A_MEAN = 8
_BRIEF_S = 0.5  # a slow log would miss a shorter loss of service, so it makes no row of its own
_CELL_M, _SIDE_CELLS = 0.25, 8  # a wall is sought between the two metres on either side
_WALL_DB = 11.0  # Rayleigh fading alone parts the means of two such sides by 3 dB or so


def cut_into_lengths(
    seen: Observed, along_m: Floats, owned_m: Owned, length_m: float
) -> tuple[Spans, Spans]:
    """Cuts the drive into short lengths, and says which of them make up each local mean.

    A few strong readings outweigh many weak ones, so a mean that reached through a door would hide
    the room behind it. Means therefore end at a lasting loss of service, at a wall on a walk, at
    the end of a route, and at an edge that was restored from a meter's running mean.
    """
    drive = seen.drive
    walls = seen.restoration.edges(along_m, length_m) if seen.restoration else np.empty(0, np.int64)
    place, per_m = along_m, _SPOTS_A_MEAN / length_m
    if drive.walked:
        run = walk_runs(drive)
        found = _walls(replace(drive, level_db=seen.road_db), along_m, run)
        walls = np.union1d(np.union1d(walls, found), np.flatnonzero(np.diff(run)) + 1)
    elif starts := route_starts(drive):
        walls = np.union1d(walls, starts)
    if drive.walked or len(walls):
        place, per_m = _between(walls, along_m, length_m), _SPOTS_A_MEAN
    edges = road_steps.cuts(np.ascontiguousarray(place), per_m)
    if len(walls):  # the readings on either side of one may lie within rounding of each other
        edges = np.union1d(edges, walls)
    dead = _lasting(drive, seen.stretches.unserved, owned_m, length_m)
    if dead.any():
        edges = np.union1d(edges, np.flatnonzero(np.diff(dead)) + 1)
    short = Spans.between(edges, len(drive))
    changes = np.diff(np.floor(place[short.first] * per_m / _SPOTS_A_MEAN)) != 0
    changes |= np.diff(dead[short.first])
    return short, Spans.between(np.flatnonzero(changes) + 1, len(short))


def _between(walls: Ints, along_m: Floats, length_m: float) -> Floats:
    """Each reading's place, counted in means of about `length_m` laid from wall to wall."""
    pieces = Spans.between(walls, len(along_m))
    extent_m = pieces.extent(along_m) + 1e-6
    means = np.maximum(np.round(extent_m / length_m), 1)
    before, start_m, per_m = (
        np.repeat(each, pieces.sizes)
        for each in (np.cumsum(means) - means, along_m[pieces.first], means / extent_m)
    )
    return np.asarray(before + (along_m - start_m) * per_m)


def _walls(drive: Drive, along_m: Floats, run: Ints) -> Ints:
    """Finds the first reading after each step in level that fading cannot explain."""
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


def _lasting(drive: Drive, unserved: Mask, owned_m: Owned, length_m: float) -> Mask:
    """The readings in spells of no service that any log would see."""
    if not unserved.any() or not is_timed(drive):
        return unserved
    runs = Spans.runs(unserved)
    lasted_s = drive.time_s[np.minimum(runs.stop, len(drive) - 1)] - drive.time_s[runs.first]
    long = owned_m.sums(runs) >= length_m
    return runs[long | (lasted_s >= _BRIEF_S)].mask(len(drive))
