"""What any log supports, however slow: coverage, outages, the local mean and the cells."""

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.result import CellSummary, Coverage, LocalMean, Outage, known
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.tally import MOST_OUTAGES, Sums, Table, Tally, longest
from tetrafade.drive.drive import Drive, cell_codes, details
from tetrafade.drive.sites import ranges_m
from tetrafade.drive.stretches import Stretches
from tetrafade.stats.counts import ratio
from tetrafade.stats.coverage import find_outages, owned
from tetrafade.stats.shadowing import LOCAL_WAVELENGTHS, local_means, path_loss, shadowing

_OUTAGES_SHOWN = 100
_UNBROKEN_M = 100.0  # a longer hole in the local means starts a new run


def survey(
    drive: Drive, cut: Stretches, settings: Settings
) -> tuple[Table, tuple[Table, ...], Sums]:
    owned_m, owned_s = owned(drive.distance_m, cut.gaps), owned(drive.time_s, cut.gaps)
    placed_m = drive.distance_m[~np.isnan(drive.distance_m)]
    sums: Sums = {
        "distance_m": placed_m[-1] - placed_m[0] if len(placed_m) else 0.0,
        "duration_s": np.maximum(np.diff(drive.time_s), 0).sum(),
        "surveyed_m": owned_m.sum(),
    }
    length_m = LOCAL_WAVELENGTHS * settings.wavelength_m
    bins, mean_db = local_means(drive.level_db, drive.distance_m, cut.spans, length_m)
    bin_m = bins.reduce(np.add, owned_m)
    outages = []
    for threshold_dbm in settings.thresholds_dbm:
        covered = drive.level_db >= threshold_dbm
        table, found, lost_m = _outages(drive, cut, covered, owned_m, owned_s)
        outages.append(table)
        sums["covered_m", threshold_dbm] = owned_m[covered].sum()
        sums["mean_covered_m", threshold_dbm] = bin_m[mean_db >= threshold_dbm].sum()
        sums["outages", threshold_dbm], sums["outage_m", threshold_dbm] = found, lost_m
    sums["mean_m"] = bin_m.sum() + owned_m[np.isnan(drive.level_db)].sum()
    sums.update(_cell_sums(drive, owned_m, drive.level_db >= settings.thresholds_dbm[0]))

    middle = bins.middle
    at_m = (drive.distance_m[bins.first] + drive.distance_m[bins.stop - 1]) / 2
    range_m, site = ranges_m(drive, middle, settings.sites)
    breaks = (np.diff(cell_codes(drive)[middle]) != 0) | (np.diff(site) != 0)
    breaks |= cut.gaps[bins.stop[:-1] - 1] & (np.diff(at_m) > _UNBROKEN_M)
    run = np.concatenate([[0], np.cumsum(breaks)])[: len(bins)]
    means = {"mean_db": mean_db, "at_m": at_m, "range_m": range_m, "site": site, "run": run}
    # The unbroken length that would spread the positions as widely as these few readings do.
    means["over_m"] = bins.extent(drive.distance_m) * np.sqrt(
        (bins.sizes + 1) / np.maximum(bins.sizes - 1, 1)
    )
    return means, tuple(outages), sums


def _outages(
    drive: Drive, cut: Stretches, covered: Mask, owned_m: Floats, owned_s: Floats
) -> tuple[Table, int, float]:
    runs, length_m = find_outages(covered, owned_m, cut.gaps, cut.stopped)
    kept = np.sort(np.argsort(-length_m, kind="stable")[:MOST_OUTAGES])
    listed = runs[kept]
    table: Table = {
        "file": np.full(len(kept), drive.name, dtype=object),
        "time_s": drive.time_s[listed.first],
        "distance_m": drive.distance_m[listed.first],
        "length_m": length_m[kept],
        "duration_s": listed.reduce(np.add, owned_s) + 0 * drive.time_s[0],
        "lat": drive.lat[listed.middle],
        "lon": drive.lon[listed.middle],
        "no_service": np.isnan(listed.reduce(np.add, drive.level_db)),
    }
    return longest(table), len(runs), float(length_m.sum())


def _cell_sums(drive: Drive, owned_m: Floats, covered: Mask) -> Sums:
    if not details(drive).cell_names:
        return {}
    served = ~np.isnan(drive.level_db)
    columns = {
        "readings": None,
        "m": owned_m,
        "covered_m": owned_m * covered,
        "served_m": owned_m * served,
        "db_m": owned_m * np.nan_to_num(drive.level_db),
    }
    codes, slots = cell_codes(drive) + 1, len(details(drive).cell_names) + 1
    totals = {what: np.bincount(codes, weights, slots)[1:] for what, weights in columns.items()}
    return {
        ("cell", details(drive).cell_names[code], what): float(values[code])
        for code in np.flatnonzero(totals["readings"])
        for what, values in totals.items()
    }


def coverage(tally: Tally, settings: Settings) -> list[Coverage]:
    sums = tally.sums
    return [
        Coverage(
            dbm,
            _share(sums["covered_m", dbm], sums["surveyed_m"]),
            _share(sums["mean_covered_m", dbm], sums["mean_m"]),
            int(sums["outages", dbm]),
            known(ratio(1000 * sums["outages", dbm], sums["surveyed_m"])),
            known(ratio(sums["outage_m", dbm], sums["outages", dbm])),
            [
                Outage(*row)
                for row in zip(*(v[:_OUTAGES_SHOWN].tolist() for v in table.values()), strict=True)
            ],
        )
        for dbm, table in zip(settings.thresholds_dbm, tally.outages, strict=True)
    ]


def local_mean(tally: Tally, settings: Settings) -> LocalMean | None:
    means = tally.local_means
    if not len(means["mean_db"]):
        return None
    length_m = LOCAL_WAVELENGTHS * settings.wavelength_m
    exponent, residual_db = path_loss(means["mean_db"], means["range_m"], means["site"])
    used = ~np.isnan(residual_db)
    spread_db, decorrelation_m = shadowing(
        residual_db[used], means["at_m"][used], means["run"][used], float(means["over_m"].mean())
    )
    middle_db, lowest_db, highest_db = np.quantile(means["mean_db"], [0.5, 0, 1]).tolist()
    return LocalMean(
        *(length_m, middle_db, lowest_db, highest_db),
        *(known(spread_db), known(decorrelation_m), known(exponent)),
    )


def cells(tally: Tally, *, calibrated: bool) -> list[CellSummary]:
    sums = tally.sums
    names = [key[1] for key in sums if key[0] == "cell" and key[2] == "m"]
    return [
        CellSummary(
            name,
            int(sums["cell", name, "readings"]),
            sums["cell", name, "m"],
            known(ratio(sums["cell", name, "db_m"], sums["cell", name, "served_m"])),
            _share(sums["cell", name, "covered_m"], sums["cell", name, "m"])
            if calibrated
            else None,
        )
        for name in sorted(names, key=lambda name: -sums["cell", name, "m"])
    ]


def _share(part: float, whole: float) -> float | None:
    return known(np.minimum(ratio(part, whole), 1))
