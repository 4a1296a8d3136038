"""Finds the columns that tell apart the transmitters whose rows take turns in one table.

Such a column leaves a value and soon comes back to it, and a level is nearer to the last one with
the same value than to the row before. A column worked out from the level, such as signal bars,
does that too, but it does not take regular turns. Names only settle what the rows leave open.
"""

import re
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.drive.recording import Cells, ReadLog
from tetrafade.formats.tables.raw.headings import is_lesser, is_quality, score, words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.routes.following import bursts
from tetrafade.formats.tables.values.labels import NO, YES, read_labels, tidy
from tetrafade.formats.tables.values.looks import ADDRESS, loose_numbers

_SERVING = re.compile(r"(?i)serv|regist|primary|pcell|camped|connected|active")
_NEIGHBOUR = re.compile(r"(?i)neighb|ncell|nachbar")
_BLOCKS, _BLOCK_ROWS = 8, 500
_IDENTITY_WORDS = {
    *("id", "mac", "bssid", "ssid", "addr", "address", "gateway", "gw", "gwaddr", "eui", "node"),
    *("beacon", "sender", "from", "source", "transmitter", "tx", "station", "antenna", "link"),
    *("freq", "frequency", "hz", "khz", "mhz", "bsic", "ap"),
}


@dataclass(frozen=True)
class Turns:
    """How the rows of several transmitters are told apart. Both are empty if there is only one."""

    identity: list[int]  # the columns that together name a transmitter
    serving: tuple[int, Mask] | None  # a column that marks the serving one's rows, and those rows


def find_turns(
    raw_table: RawTable,
    roles: Roles,
    cell_columns: list[int],
    time_s: Floats | None,
    level_db: Floats,
    heard: Mask,
    read_log: ReadLog,
) -> Turns:
    """Finds up to three columns that together name a transmitter, and any serving flag."""
    if roles.is_stated("cell"):
        candidates = cell_columns
    else:
        candidates = [*cell_columns, *(i for i in roles.free() if _could_name(roles, i))]
    if not candidates:
        return Turns([], None)
    rows = _excerpt(heard)
    labels = {i: Cells.from_labels(map(tidy, raw_table.fetch(i).texts(rows))) for i in candidates}
    level_db, scan = level_db[rows], None if time_s is None else bursts(time_s[rows])
    quick = time_s is not None and len(rows) > 1 and bool(np.median(np.diff(time_s[rows])) < 0.5)
    quick &= scan is None
    flags = {i: found for i in labels if (found := _serving_names(roles.names[i], labels[i]))}
    identity: list[int] = []
    doubts: list[int] = []
    known = np.zeros(len(rows), np.int64)
    while len(identity) < 3:
        # Among the rows that are not yet told apart, another column may take turns.
        order = np.argsort(known, kind="stable")
        ranked = []
        for i in (i for i in labels if i not in identity and i not in flags):
            each = Cells(labels[i].codes[order], labels[i].names)
            scans = None if scan is None else (scan + known * len(rows))[order]
            pattern = _pattern_of(
                each.codes + known[order] * (len(rows) + 1), level_db[order], scans
            )
            verdict = _tells_apart(roles, i, each, pattern, level_db[order], quick)
            if verdict:
                blank = round(float((each.codes < 0).mean()), 1)
                ranked.append((blank, -_namedness(roles, i), round(pattern.own_db), i))
            elif verdict is None:
                doubts.append(i)
        if not ranked:
            break
        identity.append(min(ranked)[-1])
        key = known * (len(rows) + 1) + labels[identity[-1]].codes
        known = np.unique(key, return_inverse=True)[1]
    for i, names in flags.items():
        if _marks_one_of_several(roles.names[i], labels[i], names, scan, bool(identity)):
            return Turns(identity, (i, _marked_rows(read_labels(raw_table.fetch(i)), names)))
    if doubts and not identity:
        name = roles.names[doubts[0]]
        read_log.warnings.append(
            f"The level jumps whenever column {name!r} changes. If that column tells transmitters "
            f"apart, the jumps are not fades: give --column cell={name!r} to follow one."
        )
    return Turns(identity, None)


def _excerpt(heard: Mask) -> Ints:
    """Picks runs of consecutive readings from all over the table."""
    if np.count_nonzero(heard) <= _BLOCKS * _BLOCK_ROWS:
        return np.flatnonzero(heard)
    parts = np.array_split(heard, _BLOCKS)
    firsts = np.cumsum([0, *map(len, parts[:-1])])
    pairs = zip(firsts, parts, strict=True)
    return np.concatenate([first + np.flatnonzero(part)[:_BLOCK_ROWS] for first, part in pairs])


def _namedness(roles: Roles, index: int) -> int:
    """Rates a column: 2 for a cell or an address, 1 for what may be one, and otherwise 0."""
    name = roles.names[index]
    if (
        score("cell", name)
        or roles.stated("cell") == index
        or roles.looks(index).share(ADDRESS) > 0.5
    ):
        return 2
    return int(bool(score("carrier", name) or words(name) & _IDENTITY_WORDS))


def _could_name(roles: Roles, index: int) -> bool:
    """Whether a column could name a transmitter, as measurements and times cannot."""
    name, looks = roles.names[index], roles.looks(index)
    measures = ("level", "time", "speed", "distance", "lat", "lon")
    if is_lesser(name) and re.search(r"\d", name):  # one of a row's list of neighbours
        return False
    if is_quality(name) or any(score(role, name) for role in measures) or looks.is_stamp:
        return False
    negative = len(looks.numbers) and np.median(looks.numbers) < -1
    return bool(looks.texts) and not negative and not looks.is_unix and not looks.is_coordinate


def _tells_apart(
    roles: Roles, index: int, labels: Cells, pattern: "_Pattern", level_db: Floats, quick: bool
) -> bool | None:
    """Whether the column tells transmitters apart; None if that is in doubt.

    Rows that are not `quick` may be of one link that hops in frequency.
    """
    named = _namedness(roles, index)
    if not pattern.returns:  # unless each is heard only once, as in a survey of Wi-Fi networks
        passing = len(labels.names) > max(0.5 * len(level_db), 5)
        address = roles.looks(index).share(ADDRESS) > 0.5
        return passing and (address or (named == 2 and pattern.once_a_scan))
    # Many tools name the cell only now and then, so blanks alone show no second transmitter.
    given = labels.codes >= 0
    several = _pattern_of(labels.codes[given], level_db[given], None).returns
    if several and (roles.stated("cell") == index or (named == 2 and pattern.regular)):
        return True
    if score("cell", roles.names[index]) and _lingers(labels.codes):
        return False
    if several and named and pattern.regular and quick:
        return True
    explains = pattern.certainty > 4 and pattern.own_db < 0.85 * pattern.across_db - 0.5
    if named and ((several and pattern.once_a_scan) or (explains and pattern.regular)):
        return True
    if not explains or _follows_level(labels, level_db):
        return False
    if pattern.regular or (named and pattern.own_db < 0.7 * pattern.across_db):
        return True
    text = not len(roles.looks(index).numbers)
    if text and pattern.once_a_scan:
        return True
    return None if pattern.own_db < 0.5 * pattern.across_db and pattern.across_db > 8 else False


@dataclass(frozen=True)
class _Pattern:
    returns: bool  # values are left and soon taken up again
    regular: bool  # and they repeat at once far less often than chance would have it
    own_db: float  # the mean step from the last row with the same value
    across_db: float  # the mean step from the row before, for the same rows
    certainty: float  # the difference between those two, in standard errors
    once_a_scan: bool  # rows come in bursts, in which no value is there twice


def _pattern_of(codes: Codes | Ints, level_db: Floats, scan: Ints | None) -> _Pattern:
    """Measures how a column's values come back, and how well they explain the level's steps."""
    order = np.argsort(codes, kind="stable")
    same = codes[order][1:] == codes[order][:-1]
    row, last = order[1:][same], order[:-1][same]
    back = (row - last > 1) & (row - last <= 200)
    chance = (np.unique(codes, return_counts=True)[1] ** 2).sum() / max(len(codes), 1)
    regular = chance >= 3 and np.count_nonzero(row - last == 1) < 0.5 * chance
    once = scan is not None and np.count_nonzero(scan[row] == scan[last]) <= 0.05 * len(codes)
    once = once and np.count_nonzero(np.diff(np.asarray(scan)) == 0) > 0.05 * len(codes)
    if back.sum() < max(0.08 * len(codes), 4):
        return _Pattern(False, False, 0, 0, 0, bool(once))
    row, last = row[back], last[back]
    own_db, across_db = (np.abs(level_db[row] - level_db[earlier]) for earlier in (last, row - 1))
    gain_db = across_db - own_db
    certainty = gain_db.mean() / (gain_db.std() / np.sqrt(len(row)) + 1e-9)
    return _Pattern(True, bool(regular), own_db.mean(), across_db.mean(), certainty, bool(once))


def _lingers(codes: Codes) -> bool:
    """Whether a value stays for a while, and not for a set time: a radio handing to and fro."""
    runs = np.diff(np.flatnonzero(np.diff(codes)))
    chance = ((np.unique(codes, return_counts=True)[1] / len(codes)) ** 2).sum()
    stays = (np.diff(codes) == 0).mean() > max(0.55, chance + 0.05)
    return bool(stays and len(runs) > 2 and (runs[2:] != runs[:-2]).mean() > 0.5)


def _follows_level(labels: Cells, level_db: Floats) -> bool:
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


def _serving_names(name: str, labels: Cells) -> set[str]:
    """The values that mark a serving row, if the column says which rows are."""
    values = {each.lower() for each in labels.names} | ({""} if (labels.codes < 0).any() else set())
    if not 2 <= len(values) <= 5:
        return set()
    if values <= YES | NO and values & YES and values & NO:
        return NO if _NEIGHBOUR.search(name) else YES if _SERVING.search(name) else set()
    if values in ({"s", "n"}, {"sc", "nc"}):
        return values & {"s", "sc"}
    denied = {each for each in values if re.match(r"(not?|non|un|in|dis)|second", each)}
    serving = {each for each in values - denied if _SERVING.search(each)}
    neighbours = {each for each in values if _NEIGHBOUR.search(each)}
    found = serving - neighbours or (values - neighbours if neighbours else set())
    return found if found != values and not any("service" in each for each in values) else set()


def _marks_one_of_several(
    name: str, labels: Cells, serving: set[str], scan: Ints | None, several: bool
) -> bool:
    """Whether a flag marks the serving row of each scan.

    A flag such as `connected` may instead be the state of the one link, which lasts.
    """
    marked = _marked_rows(labels, serving)
    entered = np.count_nonzero(marked[1:] & ~marked[:-1])
    if entered < 3:
        return False
    if several or re.search(r"(?i)serving|neighb", " ".join([name, *labels.names])):
        shared = scan is not None and len(np.intersect1d(scan[marked], scan[~marked])) > 2
        return bool(shared or entered > 0.04 * len(marked))
    return bool(entered > 0.8 * marked.sum() and entered > 0.04 * len(marked))


def _marked_rows(labels: Cells, names: set[str]) -> Mask:
    return np.array([name.lower() in names for name in (*labels.names, "")])[labels.codes]
