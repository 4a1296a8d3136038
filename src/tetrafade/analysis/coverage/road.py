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
from tetrafade.drive.drive import Drive, cell_codes, section
from tetrafade.drive.stretches import Stretches
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.instrument.meter import Meter
from tetrafade.stats.spatial.coverage import Owned


class Road:
    """Local means are found once for the whole drive, so that its parts add up to it."""

    def __init__(
        self, drive: Drive, stretches: Stretches, meter: Meter, settings: Settings
    ) -> None:
        self._drive, self._stretches, self._settings = drive, stretches, settings
        self._lost = stretches.unplaced
        self._along_m = bridged_m(drive) if self._lost.any() else drive.distance_m
        # Off a walk, as on the stairs, nothing is tested.
        untested = self._lost if drive.walked else None
        self._owned_m = Owned(self._along_m, stretches.gaps, untested)
        self._lengths = measure_lengths(
            drive, self._along_m, self._owned_m, stretches, meter, settings
        )
        self._fixed = _leading(self._lost), len(drive) - _leading(self._lost[::-1])
        stated = settings.meter_averaging_s, drive.instrument.averaging_s
        self._unknown_blur = bool(meter.smoothed) and stated == (None, None)

    def tally(self, first: int, stop: int) -> CoverageTally:
        """Readings `first` up to `stop`."""
        piece, lengths = section(self._drive, first, stop), self._lengths
        along_m, time_s = self._along_m, self._drive.time_s
        offset_db, limits_dbm = self._settings.offset_db, self._settings.thresholds_dbm
        start, end = np.clip(self._fixed, first, stop).tolist()
        whole = Spans(np.array([first]), np.array([stop]))
        outer = Spans(np.array([first, max(start, end)]), np.array([start, stop]))
        tested_m = float(self._owned_m.sums(whole)[0])
        dips, thresholds = [], {}
        for dbm in limits_dbm:
            listed, dip_m, lost_m = self._dips(piece, first, dbm - offset_db)
            dips.append(listed)
            thresholds[dbm] = ThresholdSums(max(tested_m - lost_m, 0), len(dip_m), dip_m.sum())
        gaps = np.flatnonzero(self._stretches.gaps[first:stop]) + first
        inner = gaps[gaps < stop - 1]  # any step back in time is among these
        back_s = np.minimum(time_s[inner + 1] - time_s[inner], 0).sum()
        sums = RouteSums(
            distance_m=along_m[end - 1] - along_m[start] if end > start else 0.0,
            duration_s=time_s[stop - 1] - time_s[first] - back_s,
            tested_m=tested_m,
            untested_m=(along_m[gaps + 1] - along_m[gaps]).sum(),
            bridged_m=self._owned_m.sums_where(whole, self._lost)[0],
            guessed_m=self._owned_m.sums(outer).sum(),
            unknown_blur_m=tested_m * self._unknown_blur,
            thresholds=thresholds,
            cells=self._cells(first, stop),
        )
        return CoverageTally(
            sums,
            self._means(first, stop),
            lengths.spots[slice(*np.searchsorted(lengths.spot_middles, [first, stop]))],
            lengths.short_means[slice(*np.searchsorted(lengths.short_middles, [first, stop]))],
            tuple(dips),
        )

    def _cells(self, first: int, stop: int) -> dict[str, CellSums]:
        if not (names := self._drive.cell_names):
            return {}
        # A cell serves for long at a time, so each of its spells is summed first.
        codes, offset_db = cell_codes(self._drive)[first:stop], self._settings.offset_db
        own = Spans.between(np.flatnonzero(codes[1:] != codes[:-1]) + 1, len(codes))
        spells = Spans(own.first + first, own.stop + first)
        least_db = self._settings.thresholds_dbm[0] - offset_db
        covered_m, served_m, db_m = self._owned_m.level_sums(spells, self._drive.level_db, least_db)
        db_m += offset_db * served_m
        sums = own.sizes, self._owned_m.sums(spells), covered_m, served_m, db_m
        cells = np.array([np.bincount(codes[own.first] + 1, v, len(names) + 1)[1:] for v in sums])
        return {names[c]: CellSums(*cells[:, c].tolist()) for c in np.flatnonzero(cells[0])}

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
        return means if (share > 1e-9).all() else means[share > 1e-9]

    def _dips(self, piece: Drive, first: int, least_db: float) -> tuple[Dips, Floats, float]:
        """The longest, the length of every one, and all that is not covered, stops included."""
        own = slice(first, first + len(piece))
        gaps = self._stretches.gaps[first : own.stop - 1]
        under = piece.level_db < least_db
        under |= self._stretches.unserved[own]
        runs = Spans.runs(under, gaps)
        in_drive = Spans(runs.first + first, runs.stop + first)
        every_m = self._owned_m.sums(in_drive)
        # One that lies wholly within a stop is no dip.
        moved = every_m - self._owned_m.sums_where(in_drive, self._stretches.stopped) > 1e-9
        runs, length_m = runs[moved], every_m[moved]
        kept = np.argsort(-length_m, kind="stable")[:MOST_LISTED]
        listed, last = runs[kept], len(piece) - 1
        # Each end reaches halfway to the next reading, unless a gap lies there.
        opens, closes = listed.first == 0, listed.stop > last
        opens[~opens], closes[~closes] = (
            gaps[listed.first[~opens] - 1],
            gaps[listed.stop[~closes] - 1],
        )
        before, after, time_s = listed.first - ~opens, listed.stop - closes, piece.time_s
        unserved = listed.among(np.flatnonzero(self._stretches.unserved[own])).sizes > 0
        dips = Dips(
            file=np.full(len(kept), piece.name, dtype=object),
            distance_m=self._along_m[own][listed.first],
            length_m=length_m[kept],
            lat=piece.lat[listed.middle],
            lon=piece.lon[listed.middle],
            no_service=unserved,
            time_s=time_s[listed.first],
            duration_s=(listed.extent(time_s) + time_s[after] - time_s[before]) / 2,
        )
        return dips, length_m, float(every_m.sum())


def _leading(mask: Mask) -> int:
    """How many it begins with."""
    return int(np.argmin(mask)) if mask[0] else 0
