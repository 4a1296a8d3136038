"""The covered share, the holes, the levels exceeded and the cells, from a tally."""

import math
from typing import Any

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.holes import find_holes, hole_rows
from tetrafade.analysis.coverage.result import CellSummary, Coverage, Exceeded, Outage
from tetrafade.analysis.coverage.share import covered_m, interval
from tetrafade.analysis.coverage.tally import MOST_LISTED, CellSums, CoverageTally, LocalMeans
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.counting.counts import known, ratio

_SHARES = (0.5, 0.9, 0.95, 0.99)
_DIPS_SHOWN = 100


def coverage(tally: CoverageTally) -> list[Coverage]:
    sums, means, found = tally.sums, tally.local_means, []
    for (dbm, each), dips in zip(sums.thresholds.items(), tally.dips, strict=True):
        share = _share(covered_m(means, dbm), means.tested_m.sum())
        holes = find_holes(means, tally.spots, hole_rows(means, dbm))
        found.append(
            Coverage(
                threshold_dbm=dbm,
                covered_share=_share(each.covered_m, sums.tested_m),
                local_mean_covered_share=share,
                local_mean_covered_interval=None if share is None else interval(means, dbm, share),
                tested_m=float(sums.tested_m),
                untested_m=float(sums.untested_m),
                bridged_m=float(sums.bridged_m),
                hole_count=len(holes),
                hole_m=float(sum(hole.length_m for hole in holes)),
                holes=holes[:MOST_LISTED],
                outages=each.dips,
                outages_per_km=known(ratio(1000 * each.dips, sums.tested_m)),
                mean_outage_m=known(ratio(each.dip_m, each.dips)),
                longest_outages=[Outage(**row) for row in _rows(dips[:_DIPS_SHOWN])],
            )
        )
    return found


def _rows(table: Columns) -> list[dict[str, Any]]:
    columns = table.by_name()
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def level_exceeded_db(means: LocalMeans, share: float) -> float:
    """The local mean that this share of the distance reaches; NaN if too little has service."""
    wanted_m = share * means.tested_m.sum() * (1 - 1e-9)
    low_db, high_db = np.nanmin(means.mean_db) - 10, np.nanmax(means.mean_db) + 10
    if covered_m(means, low_db) < wanted_m:
        return math.nan
    for _ in range(16):
        middle_db = (low_db + high_db) / 2
        reached = covered_m(means, middle_db) >= wanted_m
        low_db, high_db = (middle_db, high_db) if reached else (low_db, middle_db)
    return round(float(low_db + high_db) / 2, 2)


def exceeded(means: LocalMeans, levels_db: Floats, cfd: Floats | None) -> list[Exceeded]:
    found = []
    for share in _SHARES:
        level_db = level_exceeded_db(means, share)
        on_scale = means.floor_db.max() < level_db < means.ceiling_db.min()
        found.append(
            Exceeded(share, level_db if on_scale else None, _margin_db(levels_db, cfd, share))
        )
    return found


def _margin_db(levels_db: Floats, cfd: Floats | None, share: float) -> float | None:
    if cfd is None or not (given := cfd > 0).any():
        return None
    ends: dict[str, Any] = {"left": np.nan, "right": np.nan}
    return known(-np.interp(math.log(1 - share), np.log(cfd[given]), levels_db[given], **ends))


def cells(tally: CoverageTally, *, calibrated: bool) -> list[CellSummary]:
    def longest_first(item: tuple[str, CellSums]) -> float:
        return -round(item[1].distance_m, 3)  # so that rounding does not decide a tie

    return [
        CellSummary(
            *(name, int(each.readings), each.distance_m, known(ratio(each.db_m, each.served_m))),
            _share(each.covered_m, each.distance_m) if calibrated else None,
        )
        for name, each in sorted(tally.sums.cells.items(), key=longest_first)
    ]


def _share(part: float, whole: float) -> float | None:
    return known(np.clip(ratio(part, whole), 0, 1))
