"""The covered share, the holes, the levels exceeded and the cells, from a tally."""

import math
from typing import Any

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage._holes import find_holes
from tetrafade.analysis.coverage.result import CellSummary, Coverage, Exceeded, Outage
from tetrafade.analysis.coverage.tally import MOST_LISTED, CellSums, CoverageTally, LocalMeans
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.counting.counts import known, ratio
from tetrafade.stats.spatial.local_mean import share_at_least

_SHARES = (0.5, 0.9, 0.95, 0.99)
_DIPS_SHOWN = 100
_RAYLEIGH_DB = 4.34  # the standard error of a mean power, times the root of its readings
_NEAR_DB = 10.0
_ALIKE = 2.0  # neighbouring means that are judged together also err together


def coverage(tally: CoverageTally) -> list[Coverage]:
    sums, means, found = tally.sums, tally.local_means, []
    for (dbm, each), dips in zip(sums.thresholds.items(), tally.dips, strict=True):
        share = _share(_covered_m(means, dbm), means.tested_m.sum())
        holes = find_holes(means, tally.spots, dbm)
        found.append(
            Coverage(
                threshold_dbm=dbm,
                covered_share=_share(each.covered_m, sums.tested_m),
                local_mean_covered_share=share,
                local_mean_covered_interval=None if share is None else _interval(means, dbm, share),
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


def _covered_m(means: LocalMeans, level_db: float) -> float:
    served_m = means.tested_m - means.unserved_m
    return float(served_m @ share_at_least(means.mean_db, means.error_db, level_db))


def _interval(means: LocalMeans, threshold_dbm: float, share: float) -> Floats:
    """What the share might be, had every metre of this route been read."""
    total_m, heard = means.tested_m.sum(), means[~np.isnan(means.mean_db)]
    # Half a wavelength apart, 80 readings are all that there is to know of a mean.
    unread = np.maximum(1 / np.maximum(heard.readings, 1) - 1 / 80, 0)
    error_db = np.where(heard.error_db > 0, heard.error_db, _RAYLEIGH_DB * np.sqrt(unread))
    chance = share_at_least(heard.mean_db, error_db, threshold_dbm)
    variance = _ALIKE * (heard.tested_m**2 @ (chance * (1 - chance))) / total_m**2
    # A hole's edge falls anywhere within a mean, and the mean goes wholly one way.
    edges = np.abs(np.diff(chance))
    variance += float(edges**2 @ heard.tested_m[1:] ** 2) / 6 / total_m**2
    # Where means are inferred, all may be off together, as far as the fitted model is.
    usual_db = float(heard.tested_m @ heard.error_db / total_m)
    single = np.count_nonzero(heard.readings < 1.5) / max(len(heard), 1)
    shift_db = usual_db * (0.06 + (1.5 + 4 * single) / math.sqrt(max(len(heard), 1)))
    moved_m = _covered_m(heard, threshold_dbm - shift_db) - _covered_m(
        heard, threshold_dbm + shift_db
    )
    reach = 1.96 * math.sqrt(variance + (moved_m / 2 / total_m) ** 2)
    # The share moves by whole means, unless none is anywhere near the threshold.
    near = len(heard) < len(means) or np.abs(heard.mean_db - threshold_dbm).min() < _NEAR_DB
    reach += 0.5 / len(means) * bool(near or 0 < share < 1 - 1e-9)
    return np.array([max(share - reach, 0), min(share + reach, 1)])


def level_exceeded_db(means: LocalMeans, share: float) -> float:
    """The local mean that this share of the distance reaches; NaN if too little has service."""
    wanted_m = share * means.tested_m.sum() * (1 - 1e-9)
    low_db, high_db = np.nanmin(means.mean_db) - 10, np.nanmax(means.mean_db) + 10
    if _covered_m(means, low_db) < wanted_m:
        return math.nan
    for _ in range(16):
        middle_db = (low_db + high_db) / 2
        reached = _covered_m(means, middle_db) >= wanted_m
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
