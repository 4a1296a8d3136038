"""Coverage in the grid's tiles, merged over drives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.ground.tiles import Points, Tiles, tile_m
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, unknown
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio

NO_SIGNAL_GRADE, WEAKEST_GRADE = -3, -2
_PACES_A_TILE = 20  # each such length of road weighs the same, however long it took


@dataclass(frozen=True, eq=False, repr=False)
class SquareSums(Tiles):
    readings: Floats
    paces: Floats
    served: Floats
    level_db: Floats
    margins: Floats
    margin_db: Floats

    def merged(self) -> "SquareSums":
        _, first, square = np.unique(self.identity(), return_index=True, return_inverse=True)
        zone, east_m, north_m, size_m, *sums = self.by_name().values()
        totals = (np.bincount(square, each, len(first)).astype(np.float64) for each in sums)
        return SquareSums(zone[first], east_m[first], north_m[first], size_m[first], *totals)


@dataclass(frozen=True, eq=False, repr=False)
class Squares(Tiles):
    lat: Floats
    lon: Floats
    readings: Ints
    mean_db: Floats
    no_service_share: Floats
    margin_db: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Change(Columns):
    before_db: Floats
    after_db: Floats
    change_db: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    squares: Squares
    grade: Ints | None  # uncalibrated levels have none
    change: Change | None


def grid_sums(drive: Drive, along_m: Floats, settings: Settings) -> SquareSums:
    size_m = tile_m(settings)
    pace = np.floor(along_m / (size_m / _PACES_A_TILE))
    paces = Spans.runs(~np.isnan(drive.lat), pace[1:] != pace[:-1])
    tiles = Points.on_globe(drive.lat[paces.middle], drive.lon[paces.middle]).tiles(size_m)

    def weighed(values: Floats) -> tuple[Floats, Floats]:
        given = ~np.isnan(values)
        sums = paces.reduce(np.add, given), paces.reduce(np.add, np.where(given, values, 0))
        return sums[0] / paces.sizes, sums[1] / paces.sizes

    second_db = drive.second_db
    second_db = unknown(len(drive)) if second_db is None else second_db
    served, level_db = weighed(drive.level_db + settings.offset_db)
    margins, margin_db = weighed(drive.level_db - second_db)
    return SquareSums(
        **tiles.by_name(),
        readings=paces.sizes.astype(np.float64),
        paces=np.ones(len(paces)),
        served=served,
        level_db=level_db,
        margins=margins,
        margin_db=margin_db,
    ).merged()


def make_grid(
    sums: Sequence[SquareSums], limits_dbm: Sequence[float] | None, *, compare: bool = False
) -> Grid:
    """No `limits_dbm`, no grades. `compare` sets the first drive against the rest."""
    total = SquareSums.stack(sums).merged()
    squares = Squares(
        *(total.zone, total.east_m, total.north_m, total.size_m, *total.point(0.5, 0.5)),
        readings=total.readings.astype(np.int64),
        mean_db=ratio(total.level_db, total.served),
        no_service_share=np.round(1 - total.served / total.paces, 9),
        margin_db=ratio(total.margin_db, total.margins),
    )
    grade = change = None
    if limits_dbm is not None:
        # The mean of what little was heard would flatter a square that is mostly without service.
        grade = grades(
            np.where(squares.no_service_share > 0.5, np.nan, squares.mean_db), limits_dbm
        )
    if compare:
        before_db, after_db = _mean_db(sums[:1], total), _mean_db(sums[1:], total)
        change = Change(before_db, after_db, after_db - before_db)
    return Grid(squares, grade, change)


def grades(level_db: Floats, limits_dbm: Sequence[float]) -> Ints:
    """NaN is no service."""
    steps = np.searchsorted(limits_dbm, np.round(level_db, 6), side="right")
    return np.where(np.isnan(level_db), NO_SIGNAL_GRADE, WEAKEST_GRADE + steps)


def _mean_db(sums: Sequence[SquareSums], total: SquareSums) -> Floats:
    some, mean_db = SquareSums.stack(sums).merged(), np.full(len(total), np.nan)
    mean_db[np.searchsorted(total.identity(), some.identity())] = ratio(some.level_db, some.served)
    return mean_db
