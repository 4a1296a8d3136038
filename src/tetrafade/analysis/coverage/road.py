"""A drive laid out along its road, from which any range of its readings can be tallied."""

from dataclasses import replace

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.coverage._lengths import local_mean_m, measure_lengths
from tetrafade.analysis.coverage.tally import (
    MOST_LISTED,
    CellSums,
    CoverageTally,
    Dips,
    LocalMeans,
    RouteSums,
    ThresholdSums,
    Unread,
)
from tetrafade.analysis.instrument.observed import Observed
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import bridged_m
from tetrafade.drive.drive import Drive, Flaw, cell_codes, section
from tetrafade.stats.arrays.records import same
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.spatial.coverage import Owned

_MOST_UNREAD = 1000  # points in one gap


class Road:
    """Local means are found once for the whole drive, so that its parts add up to it."""

    def __init__(self, seen: Observed, settings: Settings) -> None:
        drive, stretches = seen.drive, seen.stretches
        self._drive, self._stretches, self._settings = drive, stretches, settings
        self._step_db, self._lost = seen.meter.step_db, stretches.unplaced
        self.along_m = bridged_m(drive) if self._lost.any() else drive.distance_m
        # Off a walk, as on the stairs, nothing is tested.
        untested = self._lost if drive.walked else None
        self._owned_m = Owned(self.along_m, stretches.gaps, untested)
        idle = stretches.stopped if untested is None else stretches.stopped | untested
        self._owned_s = Owned(drive.time_s, stretches.gaps, idle)
        self._lengths = measure_lengths(seen, self.along_m, self._owned_m, self._owned_s, settings)
        self._fixed = _leading(self._lost), len(drive) - _leading(self._lost[::-1])
        self.whole = self.tally(0, len(drive))

    def tally(self, first: int, stop: int) -> CoverageTally:
        """Readings `first` up to `stop`."""
        piece, lengths = section(self._drive, first, stop), self._lengths
        along_m, time_s = self.along_m, self._drive.time_s
        offset_db, limits_dbm = self._settings.offset_db, self._settings.thresholds_dbm
        start, end = np.clip(self._fixed, first, stop).tolist()
        whole = Spans(np.array([first]), np.array([stop]))
        outer = Spans(np.array([first, max(start, end)]), np.array([start, stop]))
        tested_m = float(self._owned_m.sums(whole)[0])
        dips, thresholds = [], {}
        for dbm in limits_dbm:
            listed, dip_m, lost_m = self._dips(piece, first, dbm - offset_db)
            dips.append(listed)
            fades = self._fades(first, stop, dbm - offset_db)
            covered_m = max(tested_m - lost_m, 0)
            thresholds[dbm] = ThresholdSums(covered_m, len(dip_m), dip_m.sum(), *fades)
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
            flawed_m=self._flawed_m(gaps),
            moving_s=self._owned_s.sums(whole)[0],
            thresholds=thresholds,
            cells=self._cells(first, stop),
        )
        return CoverageTally(
            sums,
            self._means(first, stop),
            lengths.spots[slice(*np.searchsorted(lengths.spot_middles, [first, stop]))],
            lengths.short_means[slice(*np.searchsorted(lengths.short_middles, [first, stop]))],
            tuple(dips),
            self._unread(gaps),
        )

    def _flawed_m(self, gaps: Ints) -> dict[Flaw, float]:
        if (flaws := self._drive.flaws) is None:
            return {}
        step_m = self.along_m[gaps + 1] - self.along_m[gaps]
        sums_m = np.bincount(np.maximum(flaws[gaps], flaws[gaps + 1]), step_m, len(Flaw) + 1)
        return {flaw: float(sums_m[flaw]) for flaw in Flaw if flaw >= Flaw.FROZEN and sums_m[flaw]}

    def _unread(self, gaps: Ints) -> Unread:
        """Points along the straight line across each gap, a local mean's length apart at most."""
        drive, apart_m = self._drive, local_mean_m(self._drive, self._settings)
        # Flawed readings make a gap each, so those in a row are taken together.
        parted = (np.diff(gaps) != 1) | (np.diff(self.along_m[gaps] // apart_m) != 0)
        runs = Spans.runs(np.ones(len(gaps), dtype=bool), parted)
        gaps, ends = gaps[runs.first], gaps[runs.stop - 1] + 1
        length_m = self.along_m[ends] - self.along_m[gaps]
        points = np.ceil(length_m / apart_m).astype(np.int64)
        points = points.clip(0, _MOST_UNREAD)
        gap, end, of = (np.repeat(each, points) for each in (gaps, ends, points))
        share = (Spans(np.zeros_like(points), points).index() + 0.5) / of
        lat, lon = drive.lat[gap], drive.lon[gap]
        lon = lon + share * ((drive.lon[end] - lon + 180) % 360 - 180)
        lat = lat + share * (drive.lat[end] - lat)
        each_m = np.repeat(length_m, points) / of
        at_m = self.along_m[gap] + share * of * each_m
        return Unread(same(drive.name, len(gap)), at_m, lat, (lon + 180) % 360 - 180, each_m)

    def _fades(self, first: int, stop: int, least_db: float) -> tuple[float, float]:
        """Counts the fades under a level while moving, and the time spent in them.

        A level that the meter can show lies midway between two of its decisions, so the counts at
        both are averaged. A fade that began in a gap is not counted, as the gap's time is not.
        """
        own, found = slice(first, stop), []
        gaps = self._stretches.gaps[first : stop - 1]
        for side_db in {-self._step_db / 4, self._step_db / 4}:
            under = ~(self._drive.level_db[own] >= least_db + side_db)
            runs = Spans.runs(under, gaps)
            lasted_s = self._owned_s.sums(Spans(runs.first + first, runs.stop + first))
            began = np.count_nonzero((lasted_s > 0) & ~np.append(False, gaps)[runs.first])
            found.append((max(int(began), int(lasted_s.any())), lasted_s.sum()))
        fades, faded_s = np.mean(found, axis=0).tolist()
        return fades, faded_s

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
        means = replace(means, start_m=start_m, end_m=end_m, moving_s=means.moving_s * share)
        means = replace(means, tested_m=tested_m, unserved_m=unserved_m)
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
            distance_m=self.along_m[own][listed.first],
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
