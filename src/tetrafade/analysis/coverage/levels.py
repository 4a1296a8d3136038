"""What any log supports, however slow: coverage, outages, the local mean and the cells."""

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.coverage.result import CellSummary, Coverage, LocalMean, Outage
from tetrafade.analysis.coverage.tally import (
    MOST_OUTAGES,
    CellSums,
    CoverageTally,
    LocalMeans,
    Outages,
    RouteSums,
    ThresholdSums,
)
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, cell_codes, details
from tetrafade.drive.sites import ranges_m
from tetrafade.drive.stretches import Stretches
from tetrafade.stats.counts import known, ratio
from tetrafade.stats.coverage import find_outages, owned
from tetrafade.stats.shadowing import LOCAL_WAVELENGTHS, local_means, path_loss, shadowing

_OUTAGES_SHOWN = 100
_UNBROKEN_M = 100.0  # a longer hole in the local means starts a new run


def tally_coverage(drive: Drive, cut: Stretches, settings: Settings) -> CoverageTally:
    owned_m, owned_s = owned(drive.distance_m, cut.gaps), owned(drive.time_s, cut.gaps)
    placed_m = drive.distance_m[~np.isnan(drive.distance_m)]
    length_m = LOCAL_WAVELENGTHS * settings.wavelength_m
    bins, mean_db = local_means(drive.level_db, drive.distance_m, cut.spans, length_m)
    bin_m = bins.reduce(np.add, owned_m)
    outages, thresholds = [], {}
    for threshold_dbm in settings.thresholds_dbm:
        covered = drive.level_db >= threshold_dbm
        table, found, lost_m = _outages(drive, cut, covered, owned_m, owned_s)
        outages.append(table)
        thresholds[threshold_dbm] = ThresholdSums(
            owned_m[covered].sum(), bin_m[mean_db >= threshold_dbm].sum(), found, lost_m
        )
    sums = RouteSums(
        distance_m=placed_m[-1] - placed_m[0] if len(placed_m) else 0.0,
        duration_s=np.maximum(np.diff(drive.time_s), 0).sum(),
        measured_m=owned_m.sum(),
        mean_m=bin_m.sum() + owned_m[np.isnan(drive.level_db)].sum(),
        thresholds=thresholds,
        cells=_cell_sums(drive, owned_m, drive.level_db >= settings.thresholds_dbm[0]),
    )

    middle = bins.middle
    at_m = (drive.distance_m[bins.first] + drive.distance_m[bins.stop - 1]) / 2
    range_m, site = ranges_m(drive, middle, settings.sites)
    breaks = (np.diff(cell_codes(drive)[middle]) != 0) | (np.diff(site) != 0)
    breaks |= cut.gaps[bins.stop[:-1] - 1] & (np.diff(at_m) > _UNBROKEN_M)
    run = np.concatenate([[0], np.cumsum(breaks)])[: len(bins)]
    over_m = bins.extent(drive.distance_m) * np.sqrt(
        (bins.sizes + 1) / np.maximum(bins.sizes - 1, 1)
    )
    return CoverageTally(
        sums, LocalMeans(mean_db, at_m, over_m, range_m, site, run), tuple(outages)
    )


def _outages(
    drive: Drive, cut: Stretches, covered: Mask, owned_m: Floats, owned_s: Floats
) -> tuple[Outages, int, float]:
    runs, length_m = find_outages(covered, owned_m, cut.gaps, cut.stopped)
    kept = np.sort(np.argsort(-length_m, kind="stable")[:MOST_OUTAGES])
    listed = runs[kept]
    table = Outages(
        file=np.full(len(kept), drive.name, dtype=object),
        time_s=drive.time_s[listed.first],
        distance_m=drive.distance_m[listed.first],
        length_m=length_m[kept],
        duration_s=listed.reduce(np.add, owned_s) + 0 * drive.time_s[0],
        lat=drive.lat[listed.middle],
        lon=drive.lon[listed.middle],
        no_service=np.isnan(listed.reduce(np.add, drive.level_db)),
    )
    return table.longest(), len(runs), float(length_m.sum())


def _cell_sums(drive: Drive, owned_m: Floats, covered: Mask) -> dict[str, CellSums]:
    if not (names := details(drive).cell_names):
        return {}
    served = ~np.isnan(drive.level_db)
    weights = (
        None,
        owned_m,
        owned_m * covered,
        owned_m * served,
        owned_m * np.nan_to_num(drive.level_db),
    )
    codes = cell_codes(drive) + 1
    totals = np.array([np.bincount(codes, each, len(names) + 1)[1:] for each in weights])
    return {names[code]: CellSums(*totals[:, code].tolist()) for code in np.flatnonzero(totals[0])}


def coverage(tally: CoverageTally) -> list[Coverage]:
    sums = tally.sums
    return [
        Coverage(
            dbm,
            _share(each.covered_m, sums.measured_m),
            _share(each.mean_covered_m, sums.mean_m),
            each.outages,
            known(ratio(1000 * each.outages, sums.measured_m)),
            known(ratio(each.outage_m, each.outages)),
            [
                Outage(*row)
                for row in zip(
                    *(v.tolist() for v in table[:_OUTAGES_SHOWN].by_name().values()), strict=True
                )
            ],
        )
        for (dbm, each), table in zip(sums.thresholds.items(), tally.outages, strict=True)
    ]


def local_mean(tally: CoverageTally, settings: Settings) -> LocalMean | None:
    means = tally.local_means
    if not len(means.mean_db):
        return None
    length_m = LOCAL_WAVELENGTHS * settings.wavelength_m
    exponent, residual_db = path_loss(means.mean_db, means.range_m, means.site)
    used = ~np.isnan(residual_db)
    spread_db, decorrelation_m = shadowing(
        residual_db[used], means.at_m[used], means.run[used], float(means.over_m.mean())
    )
    middle_db, lowest_db, highest_db = np.quantile(means.mean_db, [0.5, 0, 1]).tolist()
    return LocalMean(
        *(length_m, middle_db, lowest_db, highest_db),
        *(known(spread_db), known(decorrelation_m), known(exponent)),
    )


def cells(tally: CoverageTally, *, calibrated: bool) -> list[CellSummary]:
    return [
        CellSummary(
            *(name, int(each.readings), each.distance_m, known(ratio(each.db_m, each.served_m))),
            _share(each.covered_m, each.distance_m) if calibrated else None,
        )
        for name, each in sorted(tally.sums.cells.items(), key=lambda item: -item[1].distance_m)
    ]


def _share(part: float, whole: float) -> float | None:
    return known(np.minimum(ratio(part, whole), 1))
