"""The grid's tiles: squares on the UTM grid, or on any other sheet that is measured in metres."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.settings import Settings
from tetrafade.drive.area import Area
from tetrafade.drive.geo import from_utm, to_utm, utm_zones
from tetrafade.stats.arrays.records import Columns

USUAL_TILE_M, WALK_TILE_M = 100, 3
FLOOR_ZONES = 1_000  # from here on, a zone is a floor
ROUTE_ZONES = 5_000  # from here on, a zone is one file's route, straightened out
_MOST_TILES = 4_000_000
_REACH_M = 2**24  # of a sheet, each way from its origin


@dataclass(frozen=True, eq=False, repr=False)
class Tiles(Columns):
    """Each tile's south-west corner. A zone beyond ±60 is a sheet that is not on the globe."""

    zone: Ints
    east_m: Ints
    north_m: Ints
    size_m: Ints

    @property
    def on_globe(self) -> Mask:
        return np.asarray(np.abs(self.zone) <= 60)

    @property
    def on_floor(self) -> Mask:
        return (self.zone >= FLOOR_ZONES) & (self.zone < ROUTE_ZONES)

    def point(self, east: float, north: float) -> tuple[Floats, Floats]:
        """Latitude and longitude in each tile: (0, 0) is south-west, (1, 1) north-east."""
        lat, lon = np.full((2, len(self)), np.nan)
        east_m, north_m = self.east_m + east * self.size_m, self.north_m + north * self.size_m
        for zone in np.unique(self.zone[self.on_globe]).tolist():
            own = self.zone == zone
            lat[own], lon[own] = from_utm(east_m[own], north_m[own], zone)
        return lat, lon

    def bare(self) -> "Tiles":
        """Without whatever else a table says of them."""
        return Tiles(self.zone, self.east_m, self.north_m, self.size_m)

    def distinct(self) -> "Tiles":
        return self.bare()[np.unique(self.identity(), return_index=True)[1]]

    def moved(self, east: int, north: int) -> "Tiles":
        """By so many tiles."""
        corner_m = self.east_m + east * self.size_m, self.north_m + north * self.size_m
        return Tiles(self.zone, *corner_m, self.size_m)

    def coarsened(self, size_m: int) -> "Tiles":
        corner_m = self.east_m // size_m * size_m, self.north_m // size_m * size_m
        return Tiles(self.zone, *corner_m, np.full(len(self), size_m)).distinct()

    def identity(self) -> Ints:
        """One number for each tile, which sorts as zone, east and north do."""
        return np.asarray((self.zone * 2 * _REACH_M + self.east_m) * 2 * _REACH_M + self.north_m)


@dataclass(frozen=True, eq=False, repr=False)
class Points(Columns):
    zone: Ints
    east_m: Floats
    north_m: Floats

    @classmethod
    def on_globe(cls, lat: Floats, lon: Floats) -> "Points":
        zone, metres = utm_zones(lat, lon), np.zeros((2, len(lat)))
        for each in np.unique(zone).tolist():
            own = zone == each
            metres[:, own] = np.nan_to_num(to_utm(lat[own], lon[own], each))
        return cls(zone, metres[0], metres[1])

    def tiles(self, size_m: int | Ints) -> Tiles:
        """The tile that each point lies in."""
        east_m, north_m = (
            (v // size_m).astype(np.int64) * size_m for v in (self.east_m, self.north_m)
        )
        return Tiles(self.zone, east_m, north_m, np.full(len(self), size_m))


def tile_m(settings: Settings, *, on_floor: bool = False) -> int:
    return int(settings.tile_m or (WALK_TILE_M if on_floor else USUAL_TILE_M))


def tile_sizes_m(on_floor: Mask, settings: Settings) -> Ints:
    return np.where(on_floor, tile_m(settings, on_floor=True), tile_m(settings))


@lru_cache(maxsize=2)
def tiles_of(area: Area, size_m: int) -> Tiles:
    """Those whose middle is in the area."""
    found, tried = [], 0
    for ring in area.outlines:
        # The edge of the polygon's box, closely enough spaced to follow the projection's curve.
        lon, lat = (np.linspace(v.min(), v.max(), 64) for v in ring.T)
        lon, lat = (each.ravel() for each in np.meshgrid(lon, lat))
        zones = utm_zones(lat, lon)
        for zone in np.unique(zones).tolist():
            near = np.abs(np.abs(zones) - abs(zone)) <= 1
            east_m, north_m = (
                np.arange(np.nanmin(v) // size_m, np.nanmax(v) // size_m + 1) * size_m
                for v in to_utm(lat[near], lon[near], zone)
            )
            if (tried := tried + len(east_m) * len(north_m)) > _MOST_TILES:
                raise UsageError(
                    f"{area.name}: spans over {_MOST_TILES:,} tiles of {size_m} m. Give a larger "
                    "--tile, or a smaller area."
                )
            east_m, north_m = (each.ravel() for each in np.meshgrid(east_m, north_m))
            tiles = Points(np.full(len(east_m), zone), east_m, north_m).tiles(size_m)
            middle = tiles.point(0.5, 0.5)
            found.append(tiles[area.holds(*middle) & (utm_zones(*np.nan_to_num(middle)) == zone)])
    return Tiles.stack(found).distinct()
