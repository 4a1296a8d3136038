"""Puts local means on the ground, and finds which of them lie at one place.

The ground is a set of sheets, each a plane in metres: the globe near the route, each floor, and
each file that has no positions, straightened out. A place is east + j north on its sheet.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tetrafade._types import Floats, Ints, Labels, Mask, Plane
from tetrafade.analysis.coverage.floors import places_along
from tetrafade.analysis.coverage.tally import CoverageTally, LocalMeans
from tetrafade.analysis.ground.tally import Located
from tetrafade.analysis.ground.tiles import FLOOR_ZONES, ROUTE_ZONES, Points, Tiles, tile_sizes_m
from tetrafade.analysis.settings import Settings
from tetrafade.drive.geo import METRES_PER_DEGREE
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.arrays.spans import Spans

GLOBE = 0
# Two passes this near are at one place: a road's width and a GPS's error, or a tap's error.
_ROAD_REACH_M, _FLOOR_REACH_M = 15.0, 1.0
_SAME_PASS = 4  # reaches: points no further apart along the route are of one pass
_BETWEEN_FILES_M = 1e4
_MOST_POINTS = 64  # of one local mean, however sparse the log
_NO_SERVICE_DB = 10.0  # under the threshold, at the least


@dataclass(frozen=True, eq=False, repr=False)
class Places(Columns):
    sheet: Ints
    at_m: Plane

    @property
    def on_floor(self) -> Mask:
        return (self.sheet >= FLOOR_ZONES) & (self.sheet < ROUTE_ZONES)

    @property
    def reach_m(self) -> Floats:
        return np.where(self.on_floor, _FLOOR_REACH_M, _ROAD_REACH_M)

    def cells(self) -> Iterator[Ints]:
        """Each place's cell in four grids that are half a cell apart. Two places within reach of
        each other share a cell in at least one of them, and two that are three reaches apart in
        none."""
        steps = self.at_m / self.reach_m
        east, north = (np.floor(each).astype(np.int64) for each in (steps.real, steps.imag))
        for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
            yield (self.sheet << 48) + ((east + i >> 1) << 24) + (north + j >> 1)

    def first_near(self, others: "Places") -> Ints:
        """For each place, the first of `others` that is at it; their number where none is."""
        found = np.full(len(self), len(others))
        for own, theirs in zip(self.cells(), others.cells(), strict=True) if len(others) else ():
            cells, first = np.unique(theirs, return_index=True)
            at = np.searchsorted(cells[:-1], own)
            found = np.where(cells[at] == own, np.minimum(found, first[at]), found)
        return found

    def near(self, others: "Places") -> Mask:
        return self.first_near(others) < len(others)


@dataclass(frozen=True, eq=False, repr=False)
class Trail(Places):
    """Points along the route, no further apart than the reach."""

    row: Ints  # of the local means
    along_m: Floats  # the files lie end to end, far apart
    length_m: Floats

    def same_pass(self, along_m: Floats) -> Mask:
        return np.asarray(np.abs(self.along_m - along_m) <= _SAME_PASS * self.reach_m)


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """Where the sheets lie. Grounds that are to be compared share one."""

    lat: float
    lon: float
    floors: dict[str, int]  # floors of one name are one floor, whichever file they are in
    files: dict[str, int]

    @classmethod
    def of(cls, tallies: Sequence[CoverageTally]) -> Self:
        lat = lon = 0.0
        floors: dict[str, None] = {}
        files: dict[str, None] = {}
        for spots in (tally.spots for tally in tallies):
            if (placed := ~np.isnan(spots.lat)).any():
                lat, lon = spots.lat[placed.argmax()], spots.lon[placed.argmax()]
            floors |= dict.fromkeys(spots.floor[~np.isnan(spots.x_m)])
            files |= dict.fromkeys(spots.file[~placed & np.isnan(spots.x_m)])
        return cls(
            *(lat, lon),
            {name: FLOOR_ZONES + i for i, name in enumerate(floors)},
            {name: ROUTE_ZONES + i for i, name in enumerate(files)},
        )

    def flat(self, lat: Floats, lon: Floats) -> Plane:
        """The sinusoidal projection about the route's own meridian, which keeps areas."""
        east = ((lon - self.lon + 180) % 360 - 180) * np.cos(np.radians(lat))
        return np.asarray(METRES_PER_DEGREE * (east + 1j * (lat - self.lat)))

    def on_globe(self, at_m: Plane) -> tuple[Floats, Floats]:
        lat = self.lat + at_m.imag / METRES_PER_DEGREE
        lon = self.lon + at_m.real / METRES_PER_DEGREE / np.cos(np.radians(lat))
        return lat, (lon + 180) % 360 - 180

    def place(
        self,
        file: Labels,
        along_m: Floats,
        globe: tuple[Floats, Floats],
        indoors: tuple[Floats, Floats, Labels],
    ) -> Places:
        """`globe` is latitude and longitude, and `indoors` is x, y and the floor's name."""
        (x_m, y_m, floor), at_m = indoors, self.flat(*globe)
        sheet, walked = np.full(len(file), GLOBE), ~np.isnan(x_m)
        sheet[walked] = [self.floors.get(name, ROUTE_ZONES - 1) for name in floor[walked]]
        at_m[walked] = x_m[walked] + 1j * y_m[walked]
        lost = np.isnan(at_m)
        sheet[lost] = [self.files.get(name, ROUTE_ZONES - 1) for name in file[lost]]
        at_m[lost] = along_m[lost]
        return Places(sheet, at_m)

    def points(self, places: Places) -> Points:
        """On the tiles' own grid, which out of doors is UTM."""
        points = Points(places.sheet.copy(), places.at_m.real.copy(), places.at_m.imag.copy())
        if (own := places.sheet == GLOBE).any():
            utm = Points.on_globe(*self.on_globe(places.at_m[own]))
            points.zone[own] = utm.zone
            points.east_m[own], points.north_m[own] = utm.east_m, utm.north_m
        return points

    def tiles(self, places: Places, settings: Settings) -> Tiles:
        return self.points(places).tiles(tile_sizes_m(places.on_floor, settings))


class Ground:
    """A route's local means by place. Each view of them is found when it is first asked for."""

    def __init__(self, tally: CoverageTally, frame: Frame | None = None) -> None:
        self.tally, self.means = tally, tally.local_means
        self.frame = frame or Frame.of([tally])
        self._file_m = 2 * np.abs(self.means.end_m).max(initial=0) + _BETWEEN_FILES_M

    @cached_property
    def places(self) -> Places:
        """The middle of each local mean."""
        means = self.means
        along_m = (means.start_m + means.end_m) / 2
        indoors = places_along(self.tally.spots, means.file, along_m)
        return self.frame.place(means.file, along_m, (means.lat, means.lon), indoors)

    @cached_property
    def spots(self) -> Places:
        each = self.tally.spots
        indoors = each.x_m, each.y_m, each.floor
        return self.frame.place(each.file, each.at_m, (each.lat, each.lon), indoors)

    def locate(self, rows: Located) -> Places:
        indoors = rows.x_m, rows.y_m, rows.floor
        return self.frame.place(rows.file, rows.distance_m, (rows.lat, rows.lon), indoors)

    @cached_property
    def file(self) -> Ints:
        """A number for each local mean's file."""
        names = self.means.file
        return np.cumsum(np.append(False, names[1:] != names[:-1]))[: len(names)]

    @cached_property
    def trail(self) -> Trail:
        means, places = self.means, self.places
        span_m = means.end_m - means.start_m
        counts = np.clip(np.ceil(span_m / places.reach_m), 1, _MOST_POINTS).astype(np.int64)
        row = np.repeat(np.arange(len(means)), counts)
        off_m = (Spans(0 * counts, counts).index() + 0.5 - counts[row] / 2) * (span_m / counts)[row]
        # Each half of a mean points to its neighbour; where the route breaks, it goes straight on.
        middle_m = (means.start_m + means.end_m) / 2
        joined = (np.diff(self.file) == 0) & (np.diff(means.run) == 0)
        joined &= (np.diff(places.sheet) == 0) & (means.start_m[1:] - means.end_m[:-1] < 1)
        way = np.diff(places.at_m) * joined / np.maximum(np.diff(middle_m), 1e-9)
        way = np.pad(way / np.maximum(np.abs(way), 1), 1)
        back, on = (np.where(a == 0, b, a) for a, b in ((way[:-1], way[1:]), (way[1:], way[:-1])))
        at_m = places.at_m[row] + off_m * np.where(off_m > 0, on[row], back[row])
        if (walked := places.on_floor[row]).any():  # a walk turns within a mean, as its spots show
            own = row[walked]
            along_m = middle_m[own] + off_m[walked]
            x_m, y_m, floor = places_along(self.tally.spots, means.file[own], along_m)
            same = np.array([self.frame.floors.get(name) for name in floor]) == places.sheet[own]
            at_m[walked] = np.where(same, x_m + 1j * y_m, at_m[walked])
        return Trail(
            places.sheet[row],
            at_m,
            row,
            (middle_m + self.file * self._file_m)[row] + off_m,
            (means.tested_m / counts)[row],
        )

    @cached_property
    def passes(self) -> Floats:
        """How many times the route came by each point of the trail."""
        trail, passes = self.trail, np.ones(len(self.trail))
        for cells in trail.cells() if len(trail) else ():
            order = np.argsort(cells, kind="stable")
            fresh = np.append(True, np.diff(cells[order]) != 0)
            earlier_m = np.empty(len(trail))
            earlier_m[order] = np.roll(trail.along_m[order], 1)
            visits = fresh | ~trail.same_pass(earlier_m)[order]
            cell = np.cumsum(fresh) - 1
            passes[order] = np.maximum(passes[order], np.bincount(cell, visits)[cell])
        return passes

    @cached_property
    def once(self) -> LocalMeans:
        """The means, with each place's length shared between the passes that came by it."""
        means = self.means
        own_m = np.bincount(self.trail.row, self.trail.length_m / self.passes, len(means))
        unserved_m = own_m * means.unserved_m / np.maximum(means.tested_m, 1e-9)
        return replace(means, tested_m=own_m.astype(np.float64), unserved_m=unserved_m)

    def unmeasured(self) -> tuple[Places, Floats]:
        """Points where the route had no readings and no other pass had any, and their lengths."""
        unread, means = self.tally.unread, self.means
        lat, lon = unread.lat.copy(), unread.lon.copy()
        for name in set(unread.file[np.isnan(lat)]):  # there was no fix either
            own, lost = means[means.file == name], (unread.file == name) & np.isnan(lat)
            if len(own):
                at_m = self.frame.flat(own.lat, own.lon)
                at_m = np.interp(unread.at_m[lost], (own.start_m + own.end_m) / 2, at_m)
                lat[lost], lon[lost] = self.frame.on_globe(at_m)
        indoors = places_along(self.tally.spots, unread.file, unread.at_m)
        places = self.frame.place(unread.file, unread.at_m, (lat, lon), indoors)
        if not len(places):
            return places, unread.length_m
        # The pass itself was measured up to each end of its gap, and that excuses nothing.
        trail, excused = self.trail, np.zeros(len(places), dtype=bool)
        trail_m = trail.along_m - self._file_m * self.file[trail.row]
        for order in (np.arange(len(trail)), np.arange(len(trail))[::-1]) if len(trail) else ():
            first = places.first_near(trail[order])
            met = order[first.clip(max=len(trail) - 1)]
            other = means.file[trail.row[met]] != unread.file
            other |= np.abs(trail_m[met] - unread.at_m) > _SAME_PASS * places.reach_m
            excused |= (first < len(trail)) & other
        return places[~excused], unread.length_m[~excused]


def filled_db(mean_db: Floats, threshold_db: float) -> Floats:
    """With no service put at the lowest level heard, and well under the threshold."""
    lowest_db = np.fmin.reduce(mean_db, initial=threshold_db - _NO_SERVICE_DB)
    return np.where(np.isnan(mean_db), lowest_db, mean_db)
