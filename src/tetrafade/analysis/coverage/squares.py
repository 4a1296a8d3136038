"""Coverage in squares of 100 m on the UTM grid, merged over drives."""

from collections.abc import Sequence

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.table import Table, stack
from tetrafade.drive.drive import Drive, details, unknown
from tetrafade.drive.geo import from_utm, to_utm, utm_zones
from tetrafade.stats.counts import ratio
from tetrafade.stats.spans import Spans

SQUARE_M = 100.0
GRADE_LIMITS_DBM = (-103.0, -97.0, -94.0, -88.0, -85.0, -79.0)  # from which grades -1 to 4 hold
NO_SIGNAL_GRADE, WEAKEST_GRADE = -3, -2
_PACE_M = 5.0  # each such length of road weighs the same, however long it took
_KEYS = ("zone", "east_m", "north_m")
_SUMS = ("readings", "paces", "served", "level_db", "margins", "margin_db")


def grid_sums(drive: Drive, along_m: Floats) -> Table:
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
    sums = (
        paces.sizes,
        np.ones(len(paces)),
        *weighed(drive.level_db),
        *weighed(drive.level_db - second_db),
    )
    return _merged(dict(zip((*_KEYS, *_SUMS), (zone, *corner_m, *sums), strict=True)))


def squares(
    sums: Sequence[Table], limits_dbm: Sequence[float] | None, *, compare: bool = False
) -> Table:
    """No `limits_dbm`, no grades. `compare` sets the first drive against the rest."""
    total = _merged(stack(sums))
    level_db = ratio(total["level_db"], total["served"])
    table = {key: total[key] for key in _KEYS}
    table["lat"], table["lon"] = corners(table, 0.5, 0.5)
    table.update(
        readings=total["readings"].astype(np.int64),
        mean_db=level_db,
        no_service_share=np.round(1 - total["served"] / total["paces"], 9),
        margin_db=ratio(total["margin_db"], total["margins"]),
    )
    if limits_dbm is not None:
        # The mean of what little was heard would flatter a square that is mostly without service.
        graded = WEAKEST_GRADE + np.searchsorted(limits_dbm, np.round(level_db, 6), side="right")
        table["grade"] = np.where(table["no_service_share"] > 0.5, NO_SIGNAL_GRADE, graded)
    if compare:
        table["before_db"], table["after_db"] = _mean_db(sums[:1], total), _mean_db(sums[1:], total)
        table["change_db"] = table["after_db"] - table["before_db"]
    return table


def corners(table: Table, east: float, north: float) -> tuple[Floats, Floats]:
    """Latitude and longitude of a point in each square: (0, 0) is south-west, (1, 1) north-east."""
    lat, lon = np.zeros((2, len(table["zone"])))
    for zone in np.unique(table["zone"]).tolist():
        inside = table["zone"] == zone
        lat[inside], lon[inside] = from_utm(
            table["east_m"][inside] + east * SQUARE_M,
            table["north_m"][inside] + north * SQUARE_M,
            zone,
        )
    return lat, lon


def _identity(table: Table) -> Ints:
    return np.asarray((table["zone"] * 10**8 + table["east_m"]) * 10**8 + table["north_m"])


def _merged(table: Table) -> Table:
    _, first, square = np.unique(_identity(table), return_index=True, return_inverse=True)
    return {
        **{key: table[key][first] for key in _KEYS},
        **{key: np.bincount(square, table[key], len(first)) for key in _SUMS},
    }


def _mean_db(sums: Sequence[Table], total: Table) -> Floats:
    some, mean_db = _merged(stack(sums)), np.full(len(total["zone"]), np.nan)
    mean_db[np.searchsorted(_identity(total), _identity(some))] = ratio(
        some["level_db"], some["served"]
    )
    return mean_db
