"""A drive laid out along its road, from which any range of its readings can be tallied."""

from dataclasses import replace

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.coverage._lengths import measure_lengths
from tetrafade.analysis.coverage.tally import (
    MOST_LISTED,
    CellSums,
    CoverageTally,
    Dips,
    LocalMeans,
    RouteSums,
    ThresholdSums,
)
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import bridged_m
from tetrafade.drive.drive import Drive, cell_codes, details, section
from tetrafade.drive.stretches import Stretches
from tetrafade.stats.coverage import find_dips, owned
from tetrafade.stats.meter import Meter


class Road:
    """Local means are found once for the whole drive, so that its parts add up to it."""

    def __init__(self, drive: Drive, cut: Stretches, meter: Meter, settings: Settings) -> None:
        self._drive, self._cut, self._settings = drive, cut, settings
        self._along_m = bridged_m(drive)
        self._owned_m = owned(self._along_m, cut.gaps)
        self._lost = np.isnan(drive.distance_m)
        if details(drive).walked:  # off the walk, as on the stairs, nothing is tested
            self._owned_m[self._lost] = 0
        self._lengths = measure_lengths(drive, self._along_m, self._owned_m, cut, meter, settings)
        self._fixed = int(np.argmin(self._lost)), len(drive) - int(np.argmin(self._lost[::-1]))
        stated = settings.meter_averaging_s, details(drive).instrument.averaging_s
        self._unknown_blur = bool(meter.smoothed) and stated == (None, None)

    def tally(self, first: int, stop: int) -> CoverageTally:
        """Readings `first` up to `stop`."""
        piece, lengths = section(self._drive, first, stop), self._lengths
        along_m, owned_m = self._along_m[first:stop], self._owned_m[first:stop]
        offset_db, limits_dbm = self._settings.offset_db, self._settings.thresholds_dbm
        dips, thresholds = [], {}
        for dbm in limits_dbm:
            covered = piece.level_db >= dbm - offset_db
            listed, dip_m = self._dips(piece, first, covered)
            dips.append(listed)
            thresholds[dbm] = ThresholdSums(owned_m[covered].sum(), len(dip_m), dip_m.sum())
        gaps = np.flatnonzero(self._cut.gaps[first:stop]) + first
        start, end = np.clip(np.array(self._fixed) - first, 0, len(piece)).tolist()
        tested_m = float(owned_m.sum())
        sums = RouteSums(
            distance_m=along_m[end - 1] - along_m[start] if end > start else 0.0,
            duration_s=np.maximum(np.diff(piece.time_s), 0).sum(),
            tested_m=tested_m,
            untested_m=(self._along_m[gaps + 1] - self._along_m[gaps]).sum(),
            bridged_m=owned_m[self._lost[first:stop]].sum(),
            guessed_m=owned_m[:start].sum() + owned_m[end:].sum(),
            unknown_blur_m=tested_m * self._unknown_blur,
            thresholds=thresholds,
            cells=_cell_sums(piece, owned_m, limits_dbm[0], offset_db),
        )
        return CoverageTally(
            sums,
            self._means(first, stop),
            lengths.spots[slice(*np.searchsorted(lengths.spot_middles, [first, stop]))],
            lengths.short_means[slice(*np.searchsorted(lengths.short_middles, [first, stop]))],
            tuple(dips),
        )

    def _means(self, first: int, stop: int) -> LocalMeans:
        """A mean that straddles an end counts for its share inside."""
        spans = self._lengths.mean_spans
        rows = slice(
            np.searchsorted(spans.stop, first, "right"), np.searchsorted(spans.first, stop)
        )
        means, spans = self._lengths.means[rows], spans[rows]
        start_m, end_m, share = means.start_m.copy(), means.end_m.copy(), np.ones(len(means))
        for row in {0, len(means) - 1} if len(means) else ():
            before_m = self._owned_m[spans.first[row] : first].sum()
            after_m = self._owned_m[stop : spans.stop[row]].sum()
            start_m[row] += before_m
            end_m[row] -= after_m
            share[row] -= (before_m + after_m) / means.tested_m[row]
        tested_m, unserved_m = means.tested_m * share, means.unserved_m * share
        means = replace(
            means, start_m=start_m, end_m=end_m, tested_m=tested_m, unserved_m=unserved_m
        )
        return means[share > 1e-9]

    def _dips(self, piece: Drive, first: int, covered: Mask) -> tuple[Dips, Floats]:
        """The longest, and the length of every one."""
        own = slice(first, first + len(piece))
        gaps = self._cut.gaps[first : own.stop - 1]
        runs, length_m = find_dips(covered, self._owned_m[own], gaps, self._cut.stopped[own])
        kept = np.argsort(-length_m, kind="stable")[:MOST_LISTED]
        listed, last = runs[kept], len(piece) - 1
        # Each end reaches halfway to the next reading, unless a gap lies there.
        parted = np.concatenate([[True], gaps, [True]])
        before = np.where(parted[listed.first], listed.first, listed.first - 1)
        after = np.where(parted[listed.stop], listed.stop - 1, np.minimum(listed.stop, last))
        time_s = piece.time_s
        unserved = [
            np.isnan(piece.level_db[a:b]).any()
            for a, b in zip(listed.first, listed.stop, strict=True)
        ]
        dips = Dips(
            file=np.full(len(kept), piece.name, dtype=object),
            distance_m=self._along_m[own][listed.first],
            length_m=length_m[kept],
            lat=piece.lat[listed.middle],
            lon=piece.lon[listed.middle],
            no_service=np.array(unserved, dtype=bool),
            time_s=time_s[listed.first],
            duration_s=(listed.extent(time_s) + time_s[after] - time_s[before]) / 2,
        )
        return dips, length_m


def _cell_sums(
    drive: Drive, owned_m: Floats, threshold_dbm: float, offset_db: float
) -> dict[str, CellSums]:
    if not (names := details(drive).cell_names):
        return {}
    level_db = drive.level_db + offset_db
    weights = (
        None,
        owned_m,
        owned_m * (level_db >= threshold_dbm),
        owned_m * ~np.isnan(level_db),
        owned_m * np.nan_to_num(level_db),
    )
    codes = cell_codes(drive) + 1
    totals = np.array([np.bincount(codes, each, len(names) + 1)[1:] for each in weights])
    return {names[code]: CellSums(*totals[:, code].tolist()) for code in np.flatnonzero(totals[0])}
