"""The level between the streets, from the model that judges an area."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Mask, Plane
from tetrafade.analysis.ground.places import GLOBE, Ground, filled_db
from tetrafade.analysis.ground.tiles import Tiles, tile_m, tiles_of
from tetrafade.analysis.ground.votes import in_area
from tetrafade.analysis.settings import Settings
from tetrafade.stats.spatial.area_share import PLACE_M, Blocks, Sample, sample_variogram
from tetrafade.stats.spatial.kriging import krige

_FEWEST_POINTS = 400  # stand for an area, however large its tiles
_MOST_TILES = 12_000
_BESIDE_TILES = 4  # with no area, the map reaches so far from a road


@dataclass(frozen=True, eq=False, repr=False)
class Surface(Tiles):
    """It is for the eye alone: no vote comes from it."""

    level_db: Floats
    error_db: Floats  # the standard error of that
    guess_db: Floats  # how far that error exceeds its usual size on the roads


def sample_of(ground: Ground, rows: Mask, threshold_db: float) -> Sample:
    """A lone reading is one trial, however much road it stands for."""
    means = ground.once[rows]
    length_m = np.clip(means.tested_m, 1e-3, PLACE_M)
    level_db = filled_db(means.mean_db, threshold_db)
    return Sample(ground.places.at_m[rows], length_m, level_db, means.error_db)


def area_points(ground: Ground, tiles: Tiles) -> Plane:
    """A row for each tile, of points spread evenly over it."""
    side = int(np.ceil(np.sqrt(_FEWEST_POINTS / len(tiles))))
    steps = ((np.arange(side) + 0.5) / side).tolist()
    return np.column_stack([ground.frame.flat(*tiles.point(e, n)) for e in steps for n in steps])


def surface(ground: Ground, settings: Settings) -> Surface | None:
    """Over the area, or else beside the roads. None where too little was driven."""
    driven = ground.frame.tiles(ground.places, settings)
    rows = (ground.places.sheet == GLOBE) & in_area(driven, settings)
    if np.isnan(ground.means.mean_db[rows]).all():
        return None
    sample = sample_of(ground, rows, settings.thresholds_dbm[0])
    if not sample.shows_a_variogram:
        return None
    size_m = tile_m(settings)
    tiles = tiles_of(settings.area, size_m) if settings.area else _beside(driven[rows].distinct())
    rng = np.random.default_rng(settings.seed)
    variogram = sample_variogram(sample, area_points(ground, tiles).ravel(), rng)[0]
    while len(tiles) > _MOST_TILES:
        tiles = tiles.coarsened(size_m := 2 * size_m)
    near = Blocks.of(sample.at_m, sample.length_m / PLACE_M, max(size_m, PLACE_M), len(sample))
    known = near.middle(sample.at_m), near.mean(sample.level_db), near.weight
    level_db, error_db = krige(variogram, *known, ground.frame.flat(*tiles.point(0.5, 0.5)))
    on_roads = np.isin(tiles.identity(), driven[rows].coarsened(size_m).identity())
    guess_db = error_db - np.median(error_db[on_roads])
    return Surface(**tiles.by_name(), level_db=level_db, error_db=error_db, guess_db=guess_db)


def _beside(tiles: Tiles) -> Tiles:
    steps = range(-_BESIDE_TILES, _BESIDE_TILES + 1)
    tiles = Tiles.stack(tiles.moved(step, 0) for step in steps).distinct()
    return Tiles.stack(tiles.moved(0, step) for step in steps).distinct()
