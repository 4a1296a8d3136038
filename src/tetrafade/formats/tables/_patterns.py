"""Patterns in a table's rows that show whether several transmitters take turns in them."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Codes, Floats, Ints
from tetrafade.drive.recording import Cells, ReadLog
from tetrafade.formats.tables._looks import loose_numbers


@dataclass(frozen=True)
class Pattern:
    returns: bool  # values are left and soon taken up again
    regular: bool  # and they repeat at once far less often than chance would have it
    own_db: float  # the mean step from the last row with the same value
    across_db: float  # the mean step from the row before, for the same rows
    certainty: float  # the difference between those two, in standard errors
    once_a_scan: bool  # rows come in bursts, in which no value is there twice


def pattern_of(codes: Codes | Ints, level_db: Floats, scan: Ints | None) -> Pattern:
    order = np.argsort(codes, kind="stable")
    same = codes[order][1:] == codes[order][:-1]
    row, last = order[1:][same], order[:-1][same]
    back = (row - last > 1) & (row - last <= 200)
    chance = (np.unique(codes, return_counts=True)[1] ** 2).sum() / max(len(codes), 1)
    regular = chance >= 3 and np.count_nonzero(row - last == 1) < 0.5 * chance
    once = scan is not None and np.count_nonzero(scan[row] == scan[last]) <= 0.05 * len(codes)
    once = once and np.count_nonzero(np.diff(np.asarray(scan)) == 0) > 0.05 * len(codes)
    if back.sum() < max(0.08 * len(codes), 4):
        return Pattern(False, False, 0, 0, 0, bool(once))
    row, last = row[back], last[back]
    own_db, across_db = (np.abs(level_db[row] - level_db[earlier]) for earlier in (last, row - 1))
    gain_db = across_db - own_db
    certainty = gain_db.mean() / (gain_db.std() / np.sqrt(len(row)) + 1e-9)
    return Pattern(True, bool(regular), own_db.mean(), across_db.mean(), certainty, bool(once))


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


def warn_of_alternation(level_db: Floats, read_log: ReadLog) -> None:
    """A fading level is never much nearer to an earlier reading than to the last."""
    level_db = level_db[:100_000]
    level_db = level_db[~np.isnan(level_db)]
    if len(level_db) < 12 or (step_db := np.abs(np.diff(level_db)).mean()) < 8:
        return
    for lag in range(2, min(len(level_db) // 4, 33)):
        lagged_db = np.abs(level_db[lag:] - level_db[:-lag]).mean()
        if lagged_db < step_db * (0.85 - 2 / np.sqrt(len(level_db))):
            read_log.warnings.append(
                f"The levels alternate: they jump {step_db:.0f} dB from row to row, and come back "
                f"every {lag} rows. If the rows are of several transmitters, these fades are not "
                "real. Export one transmitter's rows, or add a column that names them."
            )
            return


def lingers(codes: Codes) -> bool:
    """Whether a value stays for a while, and not for a set time: a radio handing to and fro."""
    runs = np.diff(np.flatnonzero(np.diff(codes)))
    chance = ((np.unique(codes, return_counts=True)[1] / len(codes)) ** 2).sum()
    stays = (np.diff(codes) == 0).mean() > max(0.55, chance + 0.05)
    return bool(stays and len(runs) > 2 and (runs[2:] != runs[:-2]).mean() > 0.5)


def follows_level(labels: Cells, level_db: Floats) -> bool:
    """Whether the column is another measurement, or sorts the levels into classes."""
    given = labels.codes >= 0
    values = loose_numbers(list(labels.names))[labels.codes[given]]
    graded = len(np.unique(values)) > 4 and not np.isnan(values).any() and np.ptp(level_db[given])
    if graded and (len(labels.names) > 64 or abs(np.corrcoef(values, level_db[given])[0, 1]) > 0.8):
        return True
    ranges_db = np.array(
        sorted(
            (own.min(), own.max())
            for own in (level_db[labels.codes == code] for code in np.unique(labels.codes))
        )
    )
    between_db = ranges_db[1:, 0] - ranges_db[:-1, 1]
    return bool((between_db >= 0).all() and np.median(between_db) < 3)
