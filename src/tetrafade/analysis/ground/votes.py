"""Each tile's one vote, for the plain count and the maps."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Labels, Mask
from tetrafade.analysis.coverage.holes import SHORTEST_HOLE_M
from tetrafade.analysis.coverage.tally import Spots
from tetrafade.analysis.ground.places import Ground
from tetrafade.analysis.ground.tiles import Tiles, tile_m, tile_sizes_m, tiles_of
from tetrafade.analysis.settings import Settings
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.spatial.local_mean import share_at_least

_SAME_PLACE = 0.15  # of a tile: passes this near to each other met the same local mean


@dataclass(frozen=True, eq=False, repr=False)
class Votes(Tiles):
    mean_db: Floats  # NaN for no service
    passed: Mask
    passed_if_raised: Mask  # by the doubt about how the meter averages
    floor: Labels  # on a walk


def votes(ground: Ground, settings: Settings) -> Votes:
    """A tile votes by the local mean nearest its middle. The mean of a whole tile would iron
    out the shadowing within it, and pass a network that its users would not."""
    spots, places = ground.tally.spots, ground.spots
    if (scraps := _scraps(spots)).any():
        spots, places = spots[~scraps], places[~scraps]
    points = ground.frame.points(places)
    tiles = points.tiles(tile_sizes_m(places.on_floor, settings))
    place_m, identity = points.east_m + 1j * points.north_m, tiles.identity()
    off_m = np.abs(place_m - (tiles.east_m + 1j * tiles.north_m) - (0.5 + 0.5j) * tiles.size_m)
    order = np.lexsort((off_m, identity))
    _, first, tile = np.unique(identity[order], return_index=True, return_inverse=True)
    chosen = order[first]

    # Of each pass by that place, its nearest spot. The passes share one vote between them.
    apart_m = np.abs(place_m[order] - place_m[chosen][tile])
    near = np.flatnonzero(apart_m <= _SAME_PLACE * tiles.size_m[order])
    visit = np.cumsum(np.diff(identity, prepend=0) != 0)[order]
    near = near[np.argsort(apart_m[near], kind="stable")]
    near = near[np.unique(visit[near], return_index=True)[1]]
    met = spots[order[near]]

    def mean(values: Floats) -> Floats:
        given = ~np.isnan(values)
        sums = (np.bincount(tile[near][given], v, len(first)) for v in (values[given], None))
        return ratio(*(each.astype(np.float64) for each in sums))

    served = mean(1.0 - np.isnan(met.mean_db)) > 0.5
    level_db, error_db = np.where(served, mean(met.mean_db), np.nan), mean(met.error_db) * served
    tiles = tiles[chosen]
    inside = in_area(tiles, settings)

    def passed(mean_db: Floats) -> Mask:
        chance = share_at_least(mean_db, error_db, settings.thresholds_dbm[0])
        return _likeliest(chance[inside], tiles[inside])

    return Votes(
        **tiles[inside].by_name(),
        mean_db=level_db[inside],
        passed=passed(level_db),
        passed_if_raised=passed(level_db + mean(met.doubt_db)),
        floor=spots.floor[chosen][inside],
    )


def _scraps(spots: Spots) -> Mask:
    """No service that is too short to be a hole, as at the foot of the stairs, has no vote."""
    runs = Spans.runs(np.isnan(spots.mean_db))
    runs = runs[(runs.first > 0) & (runs.stop < len(spots))]
    between_m = spots.at_m[runs.stop] - spots.at_m[runs.first - 1]
    return runs[(between_m >= 0) & (between_m < SHORTEST_HOLE_M)].mask(len(spots))


def _likeliest(chance: Floats, tiles: Tiles) -> Mask:
    """Means inferred from few readings are drawn together, and too few would fall short. So on
    each floor, and out of doors, as many tiles fail as are expected to: the likeliest ones."""
    passed, group = np.ones(len(tiles), dtype=bool), tiles.zone * tiles.on_floor
    for each in np.unique(group):
        own = np.flatnonzero(group == each)
        failing = round(float((1 - chance[own]).sum()))
        passed[own[np.argsort(chance[own], kind="stable")[:failing]]] = False
    return passed


def in_area(tiles: Tiles, settings: Settings) -> Mask:
    """An area is drawn on the globe, and leaves out no floor."""
    if settings.area is None:
        return np.ones(len(tiles), dtype=bool)
    every = tiles_of(settings.area, tile_m(settings))
    return np.isin(tiles.identity(), every.identity()) | tiles.on_floor


def untested(voted: Tiles, settings: Settings) -> Tiles | None:
    if settings.area is None:
        return None
    every = tiles_of(settings.area, tile_m(settings))
    return every[~np.isin(every.identity(), voted.identity())]
