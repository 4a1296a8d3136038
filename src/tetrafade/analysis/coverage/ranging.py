"""Path loss: the local means against their range from each site."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tetrafade._types import Mask
from tetrafade.analysis.coverage.result import PathLoss, SitePathLoss
from tetrafade.analysis.coverage.tally import LocalMeans
from tetrafade.analysis.settings import Settings
from tetrafade.drive.geo import rough_metres
from tetrafade.stats.arrays import special
from tetrafade.stats.spatial.path_loss import FEWEST_MEANS, Line, Ranged, fit_line

# Fading carries readings this far from their mean often enough for clipping to bend it.
_CLEAR_OF_FLOOR_DB, _CLEAR_OF_CEILING_DB = 2.0, 6.0
_NEAREST_M = 20.0
_PLACE_M = 100.0
_USUAL_SHARE = 0.95
_FARTHEST_GUESS = 3.0  # times the farthest range driven


def ranged(means: LocalMeans) -> tuple[LocalMeans, Ranged]:
    """Picks the means that have a range, and marks those off the meter's scale as bounds."""
    means = means[means.range_m > _NEAREST_M]
    dead = np.isnan(means.mean_db)
    if dead.all():
        means, dead = means[:0], dead[:0]
    low_db = np.maximum(means.floor_db + _CLEAR_OF_FLOOR_DB, _service_ends_db(means, dead))
    high_db = np.maximum(means.ceiling_db - _CLEAR_OF_CEILING_DB, low_db)
    under, over = dead | (means.mean_db < low_db), means.mean_db > high_db
    level_db = np.where(under, low_db, np.where(over, high_db, means.mean_db))
    return means, Ranged(level_db, means.range_m, means.site, over.astype(np.int64) - under)


def _service_ends_db(means: LocalMeans, dead: Mask) -> float:
    """A level that no service is surely under: that of the means beside it, if they are weak."""
    if not dead.any():
        return -math.inf
    weakest = min(dead.mean(), 0.1)
    beside = (np.convolve(dead, [1, 0, 1])[1:-1] > 0) & ~dead
    return float(min(np.median(means.mean_db[beside]), np.quantile(means.mean_db[~dead], weakest)))


def site_line(means: LocalMeans, bounds: Ranged) -> Line | None:
    """Fits the path-loss line, and adds the means' own error to the spread about it."""
    if not len(means) or (line := fit_line(bounds, _passes(means))) is None:
        return None
    # An inferred mean is drawn toward its neighbours, by as much as it is unsure.
    unsure_db2 = float(np.mean(means.error_db[bounds.beyond == 0] ** 2))
    return replace(line, sigma_db=math.sqrt(line.sigma_db**2 + unsure_db2))


def _passes(means: LocalMeans) -> float:
    """How many times the usual place was driven through."""
    place_m = rough_metres(means.lat, means.lon) / _PLACE_M
    square = np.floor(place_m.real) + 1j * np.floor(place_m.imag)
    visits = square[np.append(True, square[1:] != square[:-1])]
    counts = np.unique(visits, return_counts=True)[1]
    return float(counts @ counts / counts.sum())


def path_loss(all_means: LocalMeans, settings: Settings, *, calibrated: bool) -> PathLoss | None:
    means, bounds = ranged(all_means)
    if (pooled := site_line(means, bounds)) is None:
        return None
    share = settings.require / 100 if settings.require else _USUAL_SHARE
    sites = []
    for index in np.unique(means.site).tolist():
        own = means.site == index
        if (line := pooled if own.all() else site_line(means[own], bounds[own])) is not None:
            keys = _keys(line, bounds[own])
            reach_m = _reach_m(line, settings.thresholds_dbm[0], share)
            known = calibrated and reach_m <= _FARTHEST_GUESS * keys["farthest_m"]
            name = settings.sites[index].name
            sites.append(
                SitePathLoss(
                    **keys, name=name, reach_m=reach_m if known else None, reach_share=share
                )
            )
    return PathLoss(**_keys(pooled, bounds), sites=sites)


def why_no_exponent(all_means: LocalMeans) -> str:
    """Says what `path_loss` lacked, and what to do about it."""
    means, bounds = ranged(all_means)
    measured = bounds.beyond == 0
    opening = "There is no path-loss exponent:"
    most = int(np.bincount(means.site[measured]).max(initial=0))
    if most >= FEWEST_MEANS:
        range_m = bounds.range_m[measured]
        return (
            f"{opening} the route lies {range_m.min():,.0f} to {range_m.max():,.0f} m from its "
            "site, and the range from one site must at least double. Check the site's position, "
            "or drive toward it and away."
        )
    text = f"{opening} it needs {FEWEST_MEANS} local means of one site over a doubling of range, "
    if len(means) < FEWEST_MEANS or measured.sum() >= FEWEST_MEANS:
        return f"{text}and the drive has {most:,}. Drive farther, or poll faster."
    return (
        f"{text}and {np.count_nonzero(~measured):,} of the {len(means):,} have no service or lie "
        "at the ends of the meter's scale. Drive where the level is within it."
    )


def _keys(line: Line, bounds: Ranged) -> dict[str, Any]:
    return {
        "exponent": line.exponent,
        "exponent_interval": line.exponent_interval,
        "level_at_1km_db": line.at_1km_db,
        "sigma_db": line.sigma_db,
        "censored_share": float(np.mean(bounds.beyond != 0)),
        "nearest_m": float(bounds.range_m.min()),
        "farthest_m": float(bounds.range_m.max()),
    }


def _reach_m(line: Line, threshold_dbm: float, share: float) -> float:
    """The range at which `share` of locations reach the threshold, under log-normal shadowing."""
    if line.exponent_interval[0] <= 0:
        return math.inf
    spare_db = line.at_1km_db - float(special.ndtri(share)) * line.sigma_db - threshold_dbm
    return float(1000 * 10 ** min(spare_db / (10 * line.exponent), 9))
