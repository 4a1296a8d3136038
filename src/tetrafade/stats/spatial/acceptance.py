"""Whether a share of places is covered, judged from tiles that are not quite independent."""

import math

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays import special

_STEADY_DB2 = 0.25  # levels that differ less than this have no shadowing to share
_ORIGINS = 300
_MOST_TILES = 1e6


def bounds(share: float, tiles: float, confidence: float) -> Floats:
    """Clopper and Pearson's, for independent tiles. Each end holds by itself at `confidence`."""
    passed, failed = share * tiles, (1 - share) * tiles
    low = special.betaincinv(passed, failed + 1, 1 - confidence) if passed > 0 else 0
    high = special.betaincinv(passed + 1, failed, confidence) if failed > 0 else 1
    return np.array([low, high], dtype=np.float64)


def tiles_to_settle(share: float, tiles: float, required: float, confidence: float) -> float:
    """The independent tiles that would give a verdict if the share stayed; NaN if too many."""
    while tiles < _MOST_TILES:
        low, high = bounds(share, tiles, confidence)
        if low >= required or high < required:
            return tiles
        tiles *= 1.02
    return math.nan


def design_effect(
    place_m: NDArray[np.complex128],
    sheet: Ints,
    level_db: Floats,
    tile_m: float,
    decorrelation_m: float,
    sigmas: float,
) -> float:
    """How many tiles are worth one independent one, given that neighbours share shadowing.

    Places on different sheets are unrelated. `decorrelation_m` is infinite if it is not known.
    The threshold lies `sigmas` standard deviations under the mean level.
    """
    origins = np.unique(np.linspace(0, len(sheet) - 1, _ORIGINS).astype(int))

    def apart_m(origin: int) -> Floats:
        return np.where(sheet == sheet[origin], np.abs(place_m - place_m[origin]), np.inf)

    # The likeness of neighbouring tiles, trend and all, sets a limit to the distance.
    pairs, total_m, halves_db2 = 0, 0.0, 0.0
    for origin in origins.tolist():
        each_m = apart_m(origin)
        near = (each_m > 0.5 * tile_m) & (each_m < 1.5 * tile_m)
        pairs, total_m = pairs + int(near.sum()), total_m + each_m[near].sum()
        halves_db2 += np.square(level_db[near] - level_db[origin]).sum() / 2
    alike = 1 - halves_db2 / pairs / level_db.var() if pairs and level_db.var() > _STEADY_DB2 else 0
    limit_m = -total_m / max(pairs, 1) / math.log(min(max(alike, 0.02), 0.99))
    distance_m = max(min(decorrelation_m, 1.5 * limit_m), 1e-6)

    # Two votes agree less than their levels do. Owen's T gives how much.
    spans = np.linspace(0, 8, 200)
    rho, share = np.exp(-spans), float(special.ndtr(sigmas))
    votes = 1 - 2 * special.owens_t(sigmas, np.sqrt((1 - rho) / (1 + rho))) / (share * (1 - share))
    sums = [np.interp(apart_m(each) / distance_m, spans, votes, right=0).sum() for each in origins]
    return max(float(np.mean(sums)), 1.0)
