"""Before and after: what changed at the places that were seen both times."""

import math

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.coverage.share import RAYLEIGH_DB, common_error_db
from tetrafade.analysis.coverage.tally import CoverageTally
from tetrafade.analysis.ground.holes import hole_places
from tetrafade.analysis.ground.places import Frame, Ground, filled_db
from tetrafade.analysis.ground.result import Change, ChangedTiles, FloorChange
from tetrafade.analysis.ground.tiles import ROUTE_ZONES
from tetrafade.analysis.ground.votes import in_area
from tetrafade.analysis.settings import Settings
from tetrafade.stats.counting.counts import known, ratio
from tetrafade.stats.spatial.differences import changed, mean_interval_db, steady_offset_db
from tetrafade.stats.spatial.local_mean import share_at_least


class _Side:
    """One day's points that the other day came by too."""

    def __init__(self, ground: Ground, other: Ground, settings: Settings) -> None:
        trail = ground.trail
        tiles = ground.frame.tiles(trail, settings)
        self.kept = (trail.sheet < ROUTE_ZONES) & trail.near(other.trail) & in_area(tiles, settings)
        self.ground, self.tiles = ground, tiles

    def keep(self, identities: Ints) -> None:
        self.kept &= np.isin(self.tiles.identity(), identities)
        trail, self._count = self.ground.trail[self.kept], len(identities)
        self.tile = np.searchsorted(identities, self.tiles.identity()[self.kept])
        self.means, self._length_m = self.ground.means[trail.row], trail.length_m
        self.once_m = trail.length_m / self.ground.passes[self.kept]

    def mean(self, values: Floats) -> Floats:
        """In each tile, of the values that are known."""
        weight_m = self._length_m * ~np.isnan(values)
        sums = (weight_m * np.nan_to_num(values), weight_m)
        return ratio(*(np.bincount(self.tile, v, self._count).astype(np.float64) for v in sums))

    def heard_db(self) -> Floats:
        served = self.mean(1.0 - np.isnan(self.means.mean_db)) > 0.5
        return np.where(served, self.mean(self.means.mean_db), np.nan)

    def variance_db2(self, level_db: Floats) -> Floats:
        """Of each tile's mean: from the fading, and from where the local means happened to fall."""
        share = self._length_m / np.maximum(self.means.tested_m, 1e-9)
        readings = np.bincount(self.tile, share * np.maximum(self.means.readings, 1), self._count)
        rows = np.bincount(self.tile, share, self._count)
        within_db2 = self.mean((level_db - self.mean(level_db)[self.tile]) ** 2)
        return np.asarray(RAYLEIGH_DB**2 / readings + within_db2 / np.maximum(rows, 1) ** 2)

    def share(self, threshold_dbm: float, tiles: Mask) -> float | None:
        means, once_m = self.means, self.once_m * tiles[self.tile]
        served = 1 - means.unserved_m / np.maximum(means.tested_m, 1e-9)
        covered = served * share_at_least(means.mean_db, means.error_db, threshold_dbm)
        return known(np.clip(ratio(once_m @ covered, once_m.sum()), 0, 1))

    def holes(self, threshold_dbm: float) -> int:
        label = hole_places(self.ground, threshold_dbm, None)[1][self.kept]
        return len(np.unique(label[label >= 0]))


def compare(
    tallies: tuple[CoverageTally, CoverageTally], settings: Settings, *, calibrated: bool
) -> tuple[Change, ChangedTiles]:
    """`tallies` are before, then after."""
    frame, threshold_dbm = Frame.of(tallies[::-1]), settings.thresholds_dbm[0]
    old, new = (Ground(each, frame) for each in tallies)
    sides = before, after = _Side(old, new, settings), _Side(new, old, settings)
    both = np.intersect1d(before.tiles[before.kept].identity(), after.tiles[after.kept].identity())
    for side in sides:
        side.keep(both)
    first = np.unique(after.tile, return_index=True)[1]
    tiles, order = after.tiles[after.kept][first], np.argsort(first)  # along the route
    heard_db = np.append(before.means.mean_db, after.means.mean_db)
    filled = filled_db(heard_db, threshold_dbm if calibrated else np.inf)
    before_db, after_db = np.split(np.nan_to_num(filled, posinf=0), [len(before.means)])
    change_db = after.mean(after_db) - before.mean(before_db)
    error_db = np.sqrt(before.variance_db2(before_db) + after.variance_db2(after_db))
    common_db = math.hypot(*(common_error_db(s.means) for s in sides)) if len(both) else 0.0
    sure = np.zeros(len(tiles), dtype=bool)
    sure[order] = changed(change_db[order], error_db[order], common_db)
    served_db = after.heard_db() - before.heard_db()
    served = order[~np.isnan(served_db[order])]
    along_db = served_db[served]

    def shares(own: Mask) -> list[float | None]:
        return [side.share(threshold_dbm, own) if calibrated else None for side in sides]

    floor, floors = np.full(len(tiles), None), []
    for name, zone in frame.floors.items():
        if (own := tiles.zone == zone).any():
            floor[own], own_db = name, served_db[own & ~np.isnan(served_db)]
            own_mean_db = _mean(own_db)
            floors.append(FloorChange(name, int(own.sum()), own_mean_db, *shares(own)))
    before_share, after_share = shares(np.ones(len(tiles), dtype=bool))
    holes = [side.holes(threshold_dbm) if calibrated and len(both) else None for side in sides]
    change = Change(
        tiles=len(tiles),
        length_m=float(after.once_m.sum()),
        mean_db=_mean(along_db),
        mean_interval_db=mean_interval_db(along_db, error_db[served], common_db)
        if len(served)
        else None,
        better_tiles=int((sure & (change_db > 0)).sum()),
        worse_tiles=int((sure & (change_db < 0)).sum()),
        before_share=before_share,
        after_share=after_share,
        before_holes=holes[0],
        after_holes=holes[1],
        steady_offset=steady_offset_db(along_db) is not None,
        floors=floors,
        before_files=list(dict.fromkeys(tallies[0].local_means.file)),
    )
    return change, ChangedTiles(
        **tiles.by_name(),
        floor=floor,
        before_db=before.heard_db(),
        after_db=after.heard_db(),
        change_db=change_db,
        changed=sure,
    )


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None


def change_warnings(change: Change) -> list[str]:
    if not change.tiles:
        return [
            "Before and after share no place, so nothing is compared. Both need positions on the "
            "same streets, or waypoints on floors of the same names."
        ]
    if change.steady_offset:
        return [
            f"Before and after differ by a steady {change.mean_db:+.1f} dB, alike all along the "
            "route. Another antenna, cable or radio does that, as does a change of power at the "
            "only site. Check that both were measured with the same equipment."
        ]
    return []


def offset_warnings(ground: Ground) -> list[str]:
    """Of files that are pooled, though they differ steadily where they took the same streets."""
    if not ground.file.any():
        return []
    trail = ground.trail
    trail = trail[~np.isnan(ground.means.mean_db[trail.row])]
    # Each local mean is set against the first of an earlier file at its place.
    file, first = ground.file[trail.row], trail.first_near(trail)
    later = np.flatnonzero((file[first] != file) & (np.diff(trail.row, prepend=-1) != 0))
    rows, others = trail.row[later], trail.row[first[later]]
    pair = ground.file[rows] * len(ground.file) + ground.file[others]
    apart_db, names, found = (
        ground.means.mean_db[rows] - ground.means.mean_db[others],
        ground.means.file,
        [],
    )
    for each in np.unique(pair).tolist():
        own = np.flatnonzero(pair == each)
        if (offset_db := steady_offset_db(apart_db[own])) is not None:
            found.append((abs(offset_db), offset_db, names[rows[own[0]]], names[others[own[0]]]))
    if not found:
        return []
    _, offset_db, name, other = max(found)
    more = f" So do {len(found) - 1:,} more pairs of files." * (len(found) > 1)
    return [
        f"{name} differs from {other} by a steady {offset_db:+.1f} dB on the same streets, as with "
        f"another antenna, cable or radio.{more} They are pooled as they are. Check the equipment, "
        "or give the earlier one as --before if the network changed."
    ]
