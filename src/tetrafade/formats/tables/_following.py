"""Follows one transmitter at a time through a table's rows, and keeps the second-best's level.

The choice goes by local means. Taking the strongest row of each scan would fill in the fades.
"""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.drive.timeline import forward_time_s
from tetrafade.formats.tables._patterns import bursts

_HYSTERESIS_DB = 3.0
_MEAN_OF_SCANS = 16
_MEAN_SPAN_S = (2.0, 30.0)  # long enough to average fading, and short enough to follow the route
_PATIENCE = 4  # a transmitter is given up when unheard for this many of the usual waits


@dataclass(frozen=True)
class Followed:
    rows: Ints
    second_db: Floats


def follow(
    codes: Codes, level_db: Floats, time_s: Floats | None, eligible: Mask, *, choose: bool
) -> Followed:
    """`codes` names each row's transmitter. Without `choose`, every eligible row is followed."""
    scan = _scans(codes, time_s)
    strength_db = _local_means_db(codes, level_db, scan, time_s)
    ranked = np.lexsort((-strength_db, scan))  # each scan's rows, the best first
    rows = np.flatnonzero(eligible)
    if choose:
        rows = _best_rows(ranked[eligible[ranked]], codes, scan, strength_db)
    others = ranked[~np.isin(ranked, rows)]
    scans, best = np.unique(scan[others], return_index=True)
    second_db = np.full(scan[-1] + 1, np.nan)
    second_db[scans] = level_db[others[best]]
    return Followed(rows, second_db[scan[rows]])


def _scans(codes: Codes, time_s: Floats | None) -> Ints:
    """A scan ends with its burst of rows, or when a transmitter comes up again."""
    burst = None if time_s is None else bursts(time_s)
    opens = np.zeros(len(codes), bool) if burst is None else np.diff(burst, prepend=0) > 0
    seen: set[int] = set()
    for row, (code, new) in enumerate(zip(codes.tolist(), opens.tolist(), strict=True)):
        if new or code in seen:
            opens[row] = True
            seen.clear()
        if code >= 0 or burst is None:  # neighbours may all go without a name
            seen.add(code)
    return np.cumsum(opens)


def _local_means_db(codes: Codes, level_db: Floats, scan: Ints, time_s: Floats | None) -> Floats:
    """For each row, the mean level of its transmitter in the scans around it."""
    reach = _MEAN_OF_SCANS // 2
    if time_s is not None and scan[-1]:
        starts_s = forward_time_s(time_s)[np.diff(scan, prepend=-1) > 0]
        if (scan_s := float(np.quantile(np.diff(starts_s), 0.5) or np.diff(starts_s).mean())) > 0:
            span_s = np.clip(_MEAN_OF_SCANS * scan_s, *_MEAN_SPAN_S)
            reach = int(np.clip(span_s / scan_s / 2, 2, scan[-1] + 2))
    key = codes.astype(np.int64) * (scan[-1] + 2 * reach + 1) + scan
    order = np.argsort(key, kind="stable")
    key = key[order]
    first, stop = np.searchsorted(key, key - reach), np.searchsorted(key, key + reach, "right")
    # Means of dB rank transmitters as means of power do, and a running sum of them stays exact.
    sums_db = np.append(0, np.cumsum(np.nan_to_num(level_db[order], nan=-200)))
    means_db = np.empty(len(codes))
    means_db[order] = (sums_db[stop] - sums_db[first]) / (stop - first)
    return means_db


def _best_rows(ranked: Ints, codes: Codes, scan: Ints, strength_db: Floats) -> Ints:
    """At most one row a scan. `ranked` has the rows to choose from, by scan and then strength."""
    by_code = ranked[np.argsort(codes[ranked], kind="stable")]
    heard_again = np.full(len(codes), -1)
    same, waits = np.diff(codes[by_code]) == 0, np.diff(scan[by_code])
    usual = min(np.quantile(np.append(waits[same], 1), 0.9), _MEAN_OF_SCANS)
    soon = same & (waits <= _PATIENCE * usual)
    heard_again[by_code[:-1][soon]] = by_code[1:][soon]
    again, scans, strengths_db = heard_again.tolist(), scan.tolist(), strength_db.tolist()
    chosen, due = [], -1
    for best in ranked[np.diff(scan[ranked], prepend=-1) > 0].tolist():
        if due < 0 or strengths_db[best] > strengths_db[due] + _HYSTERESIS_DB:
            due = best
        if scans[due] <= scans[best]:
            chosen.append(due)
            due = again[due]
    return np.array(chosen, np.int64)
