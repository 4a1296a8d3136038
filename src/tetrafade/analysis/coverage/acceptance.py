"""Pass, fail or undecided: each tile of the grid votes once."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Labels, Mask
from tetrafade.analysis.coverage.floors import floor_zones
from tetrafade.analysis.coverage.result import Acceptance
from tetrafade.analysis.coverage.tally import Spots
from tetrafade.analysis.ground.tiles import ROUTE_ZONES, Points, Tiles, tile_m, tiles_of
from tetrafade.analysis.settings import Settings
from tetrafade.stats.arrays import special
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.spatial.acceptance import bounds, design_effect, tiles_to_settle
from tetrafade.stats.spatial.local_mean import share_at_least
from tetrafade.stats.spatial.shadowing import Shadowing

_SAME_PLACE = 0.15  # of a tile: passes this near to each other met the same local mean
_SLIGHT_SHADOWING_DB = 2.0
_ALLOWANCE = 1.25  # for a decorrelation distance that reads short


@dataclass(frozen=True, eq=False, repr=False)
class Votes(Tiles):
    at_east_m: Floats  # where the local mean was taken
    at_north_m: Floats
    mean_db: Floats  # NaN for no service
    passed: Mask
    floor: Labels  # on a walk


def _points(spots: Spots) -> Points:
    """With no latitude and longitude, tiles are lengths along each file's route."""
    placed = ~np.isnan(spots.lat)
    file = np.cumsum(np.append(False, spots.file[1:] != spots.file[:-1]))[: len(spots)]
    points = Points(ROUTE_ZONES + file, spots.at_m.copy(), np.zeros(len(spots)))
    if placed.any():
        globe = Points.on_globe(spots.lat[placed], spots.lon[placed])
        points.zone[placed] = globe.zone
        points.east_m[placed], points.north_m[placed] = globe.east_m, globe.north_m
    for name, zone in floor_zones(spots.floor[~np.isnan(spots.x_m)]).items():
        own = spots.floor == name
        points.zone[own] = zone
        points.east_m[own], points.north_m[own] = spots.x_m[own], spots.y_m[own]
    return points


def votes(spots: Spots, settings: Settings) -> Votes:
    """A tile votes by the local mean nearest its middle. The mean of a whole tile would iron
    out the shadowing within it, and pass a network that its users would not."""
    points, size_m = _points(spots), tile_m(settings, spots)
    tiles = points.tiles(size_m)
    place_m = points.east_m + 1j * points.north_m
    off_m = np.abs(place_m - (tiles.east_m + 1j * tiles.north_m) - (0.5 + 0.5j) * size_m)
    order = np.lexsort((off_m, tiles.identity()))
    _, first, tile = np.unique(tiles.identity()[order], return_index=True, return_inverse=True)
    chosen = order[first]

    # Of each pass by that place, its nearest spot. The passes share one vote between them.
    apart_m = np.abs(place_m[order] - place_m[chosen][tile])
    near = np.flatnonzero(apart_m <= _SAME_PLACE * size_m)
    visit = np.cumsum(np.diff(tiles.identity(), prepend=0) != 0)[order]
    near = near[np.argsort(apart_m[near], kind="stable")]
    near = near[np.unique(visit[near], return_index=True)[1]]
    mean_db, error_db = spots.mean_db[order[near]], spots.error_db[order[near]]

    def mean(values: Floats) -> Floats:
        given = ~np.isnan(values)
        sums = (np.bincount(tile[near][given], v, len(first)) for v in (values[given], None))
        return ratio(*(each.astype(np.float64) for each in sums))

    served = mean(1.0 - np.isnan(mean_db)) > 0.5
    level_db = np.where(served, mean(mean_db), np.nan)
    chance = share_at_least(level_db, mean(error_db), settings.thresholds_dbm[0])
    tiles = tiles[chosen]
    inside = np.ones(len(tiles), dtype=bool)
    if settings.area is not None:
        inside = np.isin(tiles.identity(), tiles_of(settings.area, size_m).identity())
    # Means inferred from few readings are drawn together, and too few would fall short. So as many
    # tiles fail as are expected to, and they are the likeliest ones.
    chance, chosen = chance[inside], chosen[inside]
    passed = np.ones(len(chance), dtype=bool)
    passed[np.argsort(chance, kind="stable")[: round(float((1 - chance).sum()))]] = False
    return Votes(
        **tiles[inside].by_name(),
        at_east_m=points.east_m[chosen],
        at_north_m=points.north_m[chosen],
        mean_db=level_db[inside],
        passed=passed,
        floor=spots.floor[chosen],
    )


def untested(voted: Tiles, settings: Settings) -> Tiles | None:
    if settings.area is None:
        return None
    every = tiles_of(settings.area, tile_m(settings))
    return every[~np.isin(every.identity(), voted.identity())]


def acceptance(
    spots: Spots, shadows: Shadowing | None, settings: Settings, *, off_scale: bool = False
) -> Acceptance | None:
    """`off_scale`: the meter could not show the threshold, so no tile is known to pass."""
    if settings.require is None:
        return None
    voted, required, confidence = (
        votes(spots, settings),
        settings.require / 100,
        settings.confidence / 100,
    )
    tiles, passed, left = len(voted), int(voted.passed.sum()), untested(voted, settings)
    size_m = tile_m(settings, spots)
    # A walk is judged on the very ground walked, so no shadowing lies unseen between its tiles.
    alike = _tiles_alike(voted, size_m, shadows, settings) if tiles and not spots.walked else 1.0
    share = passed / max(tiles, 1)
    low, high = ends = bounds(share, tiles / alike, confidence)
    needed = tiles_to_settle(share if tiles else 1, max(tiles / alike, 1), required, confidence)
    decided = (low >= required and not off_scale) or high < required
    return Acceptance(
        verdict="undecided" if not decided else "pass" if low >= required else "fail",
        required_share=required,
        confidence=confidence,
        threshold_dbm=settings.thresholds_dbm[0],
        offset_db=settings.offset_db,
        tile_m=size_m,
        tiles=tiles,
        passed=passed,
        share=share if tiles else None,
        interval=ends,
        independent_tiles=tiles / alike,
        more_tiles=None
        if decided or off_scale or math.isnan(needed)
        else math.ceil(needed * alike - tiles),
        untested_tiles=None if left is None else len(left),
        along_route=bool((voted.zone >= ROUTE_ZONES).any()),
    )


def _tiles_alike(voted: Votes, size_m: int, shadows: Shadowing | None, settings: Settings) -> float:
    decorrelation_m = math.inf
    if shadows is not None:
        # What is left without shadowing is the lie of the land, which is no matter of chance.
        slight = shadows.spread_interval_db[0] == 0 and shadows.spread_db < _SLIGHT_SHADOWING_DB
        likely_m = np.fmin(
            _ALLOWANCE * shadows.decorrelation_m, shadows.decorrelation_interval_m[1]
        )
        decorrelation_m = 0.0 if slight else float(likely_m)
    level_db = np.nan_to_num(voted.mean_db, nan=np.nanmin(voted.mean_db, initial=0))
    place_m = voted.at_east_m + 1j * voted.at_north_m
    # Neighbours fail together less often the further the threshold lies in the levels' tail.
    required = float(special.ndtri((settings.require or 50) / 100))
    seen = (level_db.mean() - settings.thresholds_dbm[0]) / max(level_db.std(), 1e-3)
    sigmas = (required + min(max(seen, required), 6)) / 2
    return design_effect(place_m, voted.zone, level_db, size_m, decorrelation_m, sigmas)
