"""Coverage in squares of 100 m on the UTM grid, merged over drives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.drive.drive import Drive, details, unknown
from tetrafade.drive.geo import from_utm, to_utm, utm_zones
from tetrafade.stats.counts import ratio
from tetrafade.stats.records import Columns
from tetrafade.stats.spans import Spans

SQUARE_M = 100.0
GRADE_LIMITS_DBM = (-103.0, -97.0, -94.0, -88.0, -85.0, -79.0)  # from which grades -1 to 4 hold
NO_SIGNAL_GRADE, WEAKEST_GRADE = -3, -2
_PACE_M = 5.0  # each such length of road weighs the same, however long it took


@dataclass(frozen=True)
class Corners(Columns):
    """Each square's south-west corner."""

    zone: Ints
    east_m: Ints
    north_m: Ints

    def point(self, east: float, north: float) -> tuple[Floats, Floats]:
        """Latitude and longitude in each square: (0, 0) is south-west, (1, 1) north-east."""
        lat, lon = np.zeros((2, len(self)))
        for zone in np.unique(self.zone).tolist():
            inside = self.zone == zone
            lat[inside], lon[inside] = from_utm(
                self.east_m[inside] + east * SQUARE_M, self.north_m[inside] + north * SQUARE_M, zone
            )
        return lat, lon

    def identity(self) -> Ints:
        return np.asarray((self.zone * 10**8 + self.east_m) * 10**8 + self.north_m)


@dataclass(frozen=True)
class SquareSums(Corners):
    readings: Floats
    paces: Floats
    served: Floats
    level_db: Floats
    margins: Floats
    margin_db: Floats

    def merged(self) -> "SquareSums":
        _, first, square = np.unique(self.identity(), return_index=True, return_inverse=True)
        zone, east_m, north_m, *sums = self.by_name().values()
        totals = (np.bincount(square, each, len(first)).astype(np.float64) for each in sums)
        return SquareSums(zone[first], east_m[first], north_m[first], *totals)


@dataclass(frozen=True)
class Squares(Corners):
    lat: Floats
    lon: Floats
    readings: Ints
    mean_db: Floats
    no_service_share: Floats
    margin_db: Floats


@dataclass(frozen=True)
class Change(Columns):
    before_db: Floats
    after_db: Floats
    change_db: Floats


@dataclass(frozen=True)
class Grid:
    squares: Squares
    grade: Ints | None  # uncalibrated levels have none
    change: Change | None


def grid_sums(drive: Drive, along_m: Floats) -> SquareSums:
    paces = Spans.runs(~np.isnan(drive.lat), np.diff(along_m // _PACE_M) != 0)
    lat, lon = drive.lat[paces.middle], drive.lon[paces.middle]
    zone, corner_m = utm_zones(lat, lon), np.zeros((2, len(paces)), dtype=np.int64)
    for each in np.unique(zone).tolist():
        inside = zone == each
        metres = np.nan_to_num(to_utm(lat[inside], lon[inside], each))
        corner_m[:, inside] = metres // SQUARE_M * SQUARE_M

    def weighed(values: Floats) -> tuple[Floats, Floats]:
        given = paces.reduce(np.add, ~np.isnan(values) * 1.0) / paces.sizes
        return given, paces.reduce(np.add, np.nan_to_num(values)) / paces.sizes

    second_db = details(drive).second_db
    second_db = unknown(len(drive)) if second_db is None else second_db
    return SquareSums(
        zone,
        corner_m[0],
        corner_m[1],
        paces.sizes.astype(np.float64),
        np.ones(len(paces)),
        *weighed(drive.level_db),
        *weighed(drive.level_db - second_db),
    ).merged()


def make_grid(
    sums: Sequence[SquareSums], limits_dbm: Sequence[float] | None, *, compare: bool = False
) -> Grid:
    """No `limits_dbm`, no grades. `compare` sets the first drive against the rest."""
    total = SquareSums.stack(sums).merged()
    squares = Squares(
        *(total.zone, total.east_m, total.north_m, *total.point(0.5, 0.5)),
        readings=total.readings.astype(np.int64),
        mean_db=ratio(total.level_db, total.served),
        no_service_share=np.round(1 - total.served / total.paces, 9),
        margin_db=ratio(total.margin_db, total.margins),
    )
    grade = change = None
    if limits_dbm is not None:
        # The mean of what little was heard would flatter a square that is mostly without service.
        steps = np.searchsorted(limits_dbm, np.round(squares.mean_db, 6), side="right")
        grade = np.where(squares.no_service_share > 0.5, NO_SIGNAL_GRADE, WEAKEST_GRADE + steps)
    if compare:
        before_db, after_db = _mean_db(sums[:1], total), _mean_db(sums[1:], total)
        change = Change(before_db, after_db, after_db - before_db)
    return Grid(squares, grade, change)


def _mean_db(sums: Sequence[SquareSums], total: SquareSums) -> Floats:
    some, mean_db = SquareSums.stack(sums).merged(), np.full(len(total), np.nan)
    mean_db[np.searchsorted(total.identity(), some.identity())] = ratio(some.level_db, some.served)
    return mean_db
