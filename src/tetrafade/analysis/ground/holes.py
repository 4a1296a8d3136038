"""Merges each pass's holes into holes by place."""

from dataclasses import replace

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.coverage.holes import find_holes, hole_rows
from tetrafade.analysis.coverage.result import Coverage, Hole, HolePlace
from tetrafade.analysis.coverage.tally import MOST_LISTED
from tetrafade.analysis.ground.places import GLOBE, Ground, Trail
from tetrafade.analysis.ground.tally import Markers
from tetrafade.drive.area import Area
from tetrafade.stats.arrays.spans import Spans


def with_hole_places(
    coverage: Coverage, ground: Ground, markers: Markers, area: Area | None
) -> Coverage:
    if not coverage.hole_count:
        return coverage
    places, label = hole_places(ground, coverage.threshold_dbm, area)
    holed = np.flatnonzero(label >= 0)
    nearest = np.append(label[holed], -1)[ground.locate(markers).first_near(ground.trail[holed])]
    for name, i in zip(markers.name[::-1], nearest[::-1].tolist(), strict=True):
        if i >= 0:
            places[i] = replace(places[i], marker=name)
    counted = [each for each in places if each.in_area is not False]
    outside = [each for each in places if each.in_area is False]
    return replace(
        coverage,
        hole_place_count=len(counted),
        hole_place_m=float(sum(each.length_m for each in counted)),
        hole_places=sorted(
            counted[:MOST_LISTED] + outside[:MOST_LISTED], key=lambda each: -each.length_m
        ),
    )


def hole_places(
    ground: Ground, threshold_dbm: float, area: Area | None
) -> tuple[list[HolePlace], Ints]:
    """Longest first; and which of them each point of the trail lies in, or -1.

    Holes that touch are one place (single linkage). Its length is that of its longest hole, and
    whatever the others add beyond that, so that no ground is counted twice.
    """
    rows, trail = hole_rows(ground.means, threshold_dbm), ground.trail
    label = np.full(len(trail), -1)
    if not len(rows):
        return [], label
    holes = find_holes(ground.means, ground.tally.spots, rows)
    spans = rows.among(trail.row)
    index, hole = spans.index(), np.repeat(np.arange(len(rows)), spans.sizes)
    points = trail[index]
    first = points.first_near(points)
    new = points.same_pass(points.along_m[first])
    place = _linked(hole[~new], hole[first][~new], len(rows))
    share = np.bincount(hole, points.length_m * new) / np.bincount(hole, points.length_m)
    length_m = np.bincount(place, share * [each.length_m for each in holes], len(rows))
    label[index] = place[hole]
    passes, clear = _passes(trail, points, place[hole], label, length_m.astype(np.float64))
    passes = np.minimum(passes, np.bincount(place, minlength=len(rows)))
    inside = None
    if area is not None:
        held = area.holds(*ground.frame.on_globe(points.at_m)) & (points.sheet == GLOBE)
        inside = np.bincount(place[hole], held | points.on_floor, len(rows)) > 0

    def merged(longest: Hole, i: int) -> HolePlace:
        return HolePlace(
            **{**vars(longest), "length_m": float(length_m[i])},
            passes=int(passes[i]),
            of_passes=int(passes[i] + clear[i]),
            in_area=None if inside is None else bool(inside[i]),
            marker=None,
        )

    leaders = np.unique(place)
    leaders = leaders[np.argsort(-length_m[leaders], kind="stable")]
    rank = np.full(len(rows) + 1, -1)
    rank[leaders] = np.arange(len(leaders))
    return [merged(holes[i], i) for i in leaders.tolist()], rank[label]


def _linked(one: Ints, other: Ints, count: int) -> Ints:
    """For each of `count` items, the lowest that a chain of these pairs leads to."""
    lowest = np.arange(count)
    while (lowest[one] != lowest[other]).any():
        low, high = np.sort([lowest[one], lowest[other]], axis=0)
        np.minimum.at(lowest, high, low)
        while (lowest != lowest[lowest]).any():
            lowest = lowest[lowest]
    return lowest


def _passes(
    trail: Trail, points: Trail, place: Ints, label: Ints, length_m: Floats
) -> tuple[Ints, Ints]:
    """For each place, the passes that met a hole there, and those that went through and met none.
    A road that merely crosses it is neither."""
    at = np.where(label >= 0, label, np.append(place, -1)[trail.first_near(points)])
    order = np.flatnonzero(at >= 0)
    order = order[np.argsort(at[order], kind="stable")]
    by = trail[order]
    breaks = (np.diff(at[order]) != 0) | ~by[1:].same_pass(by.along_m[:-1])
    runs = Spans.runs(np.ones(len(by), dtype=bool), breaks)
    own, met = at[order][runs.first], runs.reduce(np.add, label[order] >= 0) > 0
    through = runs.reduce(np.add, by.length_m) > length_m[own] / 2
    passes, clear = (np.bincount(own[w], minlength=len(length_m)) for w in (met, through & ~met))
    return passes, clear
