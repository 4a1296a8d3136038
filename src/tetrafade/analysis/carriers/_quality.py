"""What fades and interference cost: the errors in synchronisation bursts, against the level."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.air.findings import CHECKED_BITS, ECHO, INTERFERENCE
from tetrafade.analysis.carriers.result import Cause, ErrorCurve, Quality, ServerPoints
from tetrafade.drive.scanner.band import SyncBursts
from tetrafade.drive.scanner.scan import Scan
from tetrafade.stats.arrays.pieces import slices
from tetrafade.stats.arrays.records import Sums
from tetrafade.stats.arrays.spans import Spans

GOOD_SNR_DB, BAD_SINR_DB = 15.0, 10.0  # noise alone spoils no burst at the first
_STEP_DB, _LOWEST_DB, _STEPS = 2.0, -300.0, 300
_BAD_SHARE, _FEWEST_BAD = 0.2, 3  # of a place's strong bursts
# A cell may send one burst a second, so a place takes in its neighbours until it has this many.
_POOLED, _FURTHEST_S = 12, 10.0
_TOLD_SHARE = 0.6  # of the spoiled bursts must agree on a cause
_POINTS = 3000
_BURSTS, _FAILED, _STRONG, _SPOILED, _ECHOED, _JAMMED = range(6)


@dataclass(frozen=True, eq=False, repr=False)
class QualityTally(Sums):
    """Sums of reception quality. The tables' rows are bursts, failures, bit errors and SINR."""

    by_level: Floats
    by_depth: Floats
    strong: int
    spoiled: int  # though strong
    echoed: int  # of those, by their training sequence
    jammed: int


def tally_quality(scan: Scan, carrier: int, along: Floats) -> tuple[QualityTally, QualityTally]:
    """Tallies all of a carrier's bursts, and those while it served, which also go into `along`."""
    bursts = scan.band.carriers[carrier].bursts
    each = [_tallies(scan, carrier, bursts[rows], along) for rows in slices(0, len(bursts) or 1)]
    every, served = zip(*each, strict=True)
    return QualityTally.total(every), QualityTally.total(served)


def _tallies(
    scan: Scan, carrier: int, bursts: SyncBursts, along: Floats
) -> tuple[QualityTally, QualityTally]:
    log, band = scan.band.carriers[carrier], scan.band
    readings = bursts.reading.astype(np.int64)
    row = np.maximum(np.searchsorted(scan.rows, readings, "right") - 1, 0)
    span = np.minimum(np.searchsorted(band.spans.stop, readings, "right"), len(band.spans) - 1)
    level_db = band.level_db(log.steps(readings))
    depth_db = level_db - scan.mean_db[carrier, row]
    sound = (band.spans.first[span] <= readings) & (readings < band.spans.stop[span])
    sound &= ~np.isnan(depth_db)
    over = band.overloaded  # what clipping spoils says nothing of the air
    sound &= over.first.searchsorted(readings, "right") == over.stop.searchsorted(readings, "right")
    failed, sinr_db = ~bursts.good, bursts.sinr_db.astype(np.float64)
    strong = level_db >= (log.carrier.noise_db or 0) + band.calibration_db + GOOD_SNR_DB
    spoiled = strong & (failed | (sinr_db < BAD_SINR_DB))
    kinds = strong, spoiled, *(spoiled & (bursts.cause == each) for each in (ECHO, INTERFERENCE))

    def tally(kept: Mask) -> QualityTally:
        def table(values_db: Floats) -> Floats:
            step = np.clip(np.rint((values_db[kept] - _LOWEST_DB) / _STEP_DB), 0, _STEPS - 1)
            weights = (kept, failed, bursts.bit_errors, sinr_db)
            return np.array([np.bincount(step.astype(int), w[kept], _STEPS) for w in weights])

        counts = (int(each[kept].sum()) for each in kinds)
        return QualityTally(table(level_db), table(depth_db), *counts)

    served = sound & (scan.serving[row] == carrier)
    first = int(row.min(initial=len(scan.rows)))
    for sums, weights in zip(along, (served, failed, *kinds), strict=True):
        found = np.bincount(row[served] - first, weights[served])
        sums[first : first + len(found)] += found
    return tally(sound), tally(served)


def no_bursts(scan: Scan) -> Floats:
    return np.zeros((_JAMMED + 1, len(scan.rows)))


def _cause(spoiled: float, echoed: float, jammed: float) -> Cause:
    if jammed >= _TOLD_SHARE * spoiled:
        return "interference"
    return "echoes" if echoed >= _TOLD_SHARE * spoiled else "interference or echoes"


def route_cause(servers: Sequence[ServerPoints]) -> Cause | None:
    """The cause of a route's bad places. One that is named at few of them may be by chance."""
    causes = Counter(cause for each in servers for cause in each.cause[each.interfered])
    told = [
        each for each in ("interference", "echoes") if causes[each] > _BAD_SHARE * causes.total()
    ]
    if len(told) == 2:
        return "interference and echoes"
    if told and causes[told[0]] > causes["interference or echoes"]:
        return "interference" if told == ["interference"] else "echoes"
    return "interference or echoes" if causes else None


def carrier_cause(tally: QualityTally) -> Cause | None:
    bad = tally.spoiled >= max(_BAD_SHARE * tally.strong / 2, _FEWEST_BAD)
    return _cause(tally.spoiled, tally.echoed, tally.jammed) if bad else None


def quality(tally: QualityTally, cause: Cause | None) -> Quality | None:
    bursts, failed, bit_errors, _ = tally.by_level.sum(1)
    if not bursts:
        return None
    return Quality(
        int(bursts),
        float(failed / bursts),
        float(bit_errors / bursts / CHECKED_BITS),
        tally.spoiled / tally.strong if tally.strong else None,
        cause,
        _curve(tally.by_level),
        _curve(tally.by_depth),
    )


def _curve(table: Floats) -> ErrorCurve:
    steps = np.flatnonzero(table[0])
    bursts, failed, bit_errors, sinr_db = table[:, steps]
    return ErrorCurve(
        np.asarray(_LOWEST_DB + _STEP_DB * steps, np.float64),
        bursts.astype(np.int64),
        *(failed / bursts, bit_errors / bursts / CHECKED_BITS, sinr_db / bursts),
    )


def server_points(scan: Scan, along: Floats, local_m: float) -> ServerPoints:
    line, serving = scan.timeline, scan.serving
    codes: Ints = np.full(len(serving), -1)
    for carrier in range(len(scan.band.carriers)):
        codes[serving == carrier] = scan.codes(carrier, scan.rows[serving == carrier])
    placed = ~np.isnan(line.distance_m)
    distance_m = np.nan_to_num(line.distance_m - line.distance_m[np.argmax(placed)])
    bin_m = max(local_m / 2, distance_m.max() / _POINTS)
    bins = Spans.runs(placed, (np.diff(distance_m // bin_m) != 0) | (np.diff(codes) != 0))
    sums, at = [bins.reduce(np.add, each) for each in along], bins.middle
    level_db = np.where(serving[at] < 0, np.nan, scan.mean_db[serving[at], at].astype(np.float64))
    _, _, strong, *spoils = _pooled(sums, line.time_s[at])
    bad = (spoils[0] >= np.maximum(_BAD_SHARE * strong, _FEWEST_BAD)) & (serving[at] >= 0)
    causes = np.full(len(at), None, dtype=object)
    causes[bad] = list(map(_cause, *(each[bad] for each in spoils)))
    return ServerPoints(
        *(distance_m[at], line.lat[at], line.lon[at]),
        bins.first == np.append(-1, bins.stop)[:-1],
        np.array([*scan.labels, None], dtype=object)[codes[at]],
        *(level_db, level_db - scan.second_db[at], sums[_BURSTS], sums[_FAILED]),
        *(bad, causes),
    )


def _pooled(sums: Sequence[Floats], time_s: Floats) -> list[Floats]:
    """Each place's sums, with those of as many neighbours as it takes to judge it."""
    own = np.arange(len(time_s))
    totals = [np.cumsum(np.append(0, each)) for each in sums]
    strong, time_s = totals[_STRONG], np.maximum.accumulate(time_s)
    more = np.maximum(_POOLED - sums[_STRONG], 0) / 2
    first = strong.searchsorted(strong[:-1] - more, "right") - 1
    stop = strong.searchsorted(strong[1:] + more)
    first = np.clip(first, time_s.searchsorted(time_s - _FURTHEST_S), own)
    stop = np.clip(stop, own + 1, time_s.searchsorted(time_s + _FURTHEST_S, "right"))
    return [each[stop] - each[first] for each in totals]
