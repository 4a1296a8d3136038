"""Follows one transmitter at a time through scans that each list several.

In a table the choice goes by local means, since taking the strongest row of each scan would fill in
the fades. The second-best's level is kept too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.drive.recording import Cells, ReadLog, is_cell
from tetrafade.drive.timeline import forward_time_s

if TYPE_CHECKING:
    from tetrafade_drivers.terminal.pei import Neighbour

_HYSTERESIS_DB = 3.0
_MEAN_OF_SCANS = 16
_MEAN_SPAN_S = (2.0, 30.0)  # long enough to average fading, and short enough to follow the route
_PATIENCE = 4  # a transmitter is given up when unheard for this many of the usual waits


@dataclass(frozen=True)
class Followed:
    rows: Ints
    second_db: Floats


def follow(
    codes: Codes,
    level_db: Floats,
    time_s: Floats | None,
    eligible: Mask,
    *,
    choose: bool,
    scan: Ints | None = None,
) -> Followed:
    """Picks at most one row of each scan, or without `choose` every eligible row.

    `codes` names each row's transmitter, and `scan` numbers the scans if they are known.
    """
    scan = _scans(codes, time_s) if scan is None else scan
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
    """Numbers the scans. One ends with its burst of rows, or when a transmitter comes up again."""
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
    """Picks the best row of each scan, with hysteresis.

    `ranked` has the rows to choose from, by scan and then strength.
    """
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


def bursts(time_s: Floats) -> Ints | None:
    """Numbers the groups of rows that were written at one moment, if rows come so."""
    steps_s = np.abs(np.diff(time_s))
    # The step in which most of the time passes, but for the longest, which may be a pause.
    ordered_s = np.sort(steps_s)[: len(steps_s) - max(len(steps_s) // 50, 1)]
    if not len(ordered_s) or not ordered_s[-1]:
        return None
    passed_s = np.cumsum(ordered_s)
    opens = steps_s > 0.2 * ordered_s[np.searchsorted(passed_s, passed_s[-1] / 2)]
    return np.append(0, np.cumsum(opens)) if opens.mean() < 0.9 else None


def no_such_cell(path: str, wanted: str, labels: Sequence[str]) -> DataError:
    found = f"It has {', '.join(labels[:12])}" if labels else "It names no cells"
    return DataError(f"{path}: has no level of cell {wanted!r}. {found}; change or drop --cell.")


def follow_cell(
    scans: Sequence[Sequence["Neighbour"]], wanted: str | None, read_log: ReadLog
) -> tuple[Floats, Cells, Floats]:
    """Follows the strongest or the wanted cell through a terminal's lists of neighbours.

    Gives each scan's level, its cell, and the best other level.
    """
    levels_db: list[float] = []
    labels: list[str] = []
    seconds_db: list[float] = []
    for scan in scans:
        heard = sorted(
            ((cell.level_dbm, _label(cell)) for cell in scan if cell.level_dbm is not None),
            key=lambda pair: (-pair[0], pair[1] != (labels[-1] if labels else "")),
        )
        matching = (pair for pair in heard if wanted is None or is_cell(pair[1], wanted))
        level_db, label = next(matching, (np.nan, ""))
        levels_db.append(level_db)
        labels.append(label)
        seconds_db.append(next((pair[0] for pair in heard if pair[1] != label), np.nan))
    if wanted is not None and not any(labels):
        known = sorted({_label(cell) for scan in scans for cell in scan} - {""})
        raise no_such_cell(read_log.path, wanted, known)
    read_log.columns["level"] = (
        f"cell {wanted} in each scan, no service where it is not heard (dBm)"
        if wanted
        else "the strongest cell of each scan (dBm); --cell follows one"
    )
    return np.array(levels_db), Cells.from_labels(labels), np.array(seconds_db)


def _label(cell: "Neighbour") -> str:
    return "" if cell.area == cell.carrier == "0" else f"{cell.area}/{cell.carrier}"
