"""The ground that a network is meant to cover."""

from dataclasses import dataclass, field

import numpy as np

from tetrafade._types import Floats, Mask

Polygon = tuple[Floats, ...]  # the outer ring, then any holes; each has rows of longitude, latitude


@dataclass(frozen=True, eq=False)
class Area:
    name: str
    _polygons: tuple[Polygon, ...] = field(repr=False)  # too long for the result's settings

    @property
    def rings(self) -> list[Floats]:
        return [ring for polygon in self._polygons for ring in polygon]

    @property
    def outlines(self) -> list[Floats]:
        return [polygon[0] for polygon in self._polygons]

    def holds(self, lat: Floats, lon: Floats) -> Mask:
        import shapely  # only a run with an area needs it

        inside = np.zeros(len(lat), dtype=bool)
        for outer, *holes in self._polygons:
            inside |= shapely.contains_xy(shapely.Polygon(outer, holes), lon, lat)
        return inside
