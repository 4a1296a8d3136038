"""Finds the columns that tell apart the transmitters whose rows take turns in one table.

Such a column leaves a value and soon comes back to it, and a level is nearer to the last one with
the same value than to the row before. A column worked out from the level, such as signal bars,
does that too, but it does not take regular turns. Names only settle what the rows leave open.
"""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.drive.recording import Cells, ReadLog
from tetrafade.formats.tables._labels import read_labels, tidy
from tetrafade.formats.tables._looks import ADDRESS
from tetrafade.formats.tables._names import is_quality, score, words
from tetrafade.formats.tables._patterns import Pattern, bursts, follows_level, lingers, pattern_of
from tetrafade.formats.tables._raw_table import RawTable
from tetrafade.formats.tables._roles import Roles
from tetrafade.formats.tables._serving import marked_rows, marks_one_of_several, serving_names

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
    flags = {i: found for i in labels if (found := serving_names(roles.names[i], labels[i]))}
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
            pattern = pattern_of(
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
        if marks_one_of_several(roles.names[i], labels[i], names, scan, bool(identity)):
            return Turns(identity, (i, marked_rows(read_labels(raw_table.fetch(i)), names)))
    if doubts and not identity:
        name = roles.names[doubts[0]]
        read_log.warnings.append(
            f"The level jumps whenever column {name!r} changes. If that column tells transmitters "
            f"apart, the jumps are not fades: give --column cell={name!r} to follow one."
        )
    return Turns(identity, None)


def _excerpt(heard: Mask) -> Ints:
    """Runs of consecutive readings from all over the table."""
    if np.count_nonzero(heard) <= _BLOCKS * _BLOCK_ROWS:
        return np.flatnonzero(heard)
    parts = np.array_split(heard, _BLOCKS)
    firsts = np.cumsum([0, *map(len, parts[:-1])])
    pairs = zip(firsts, parts, strict=True)
    return np.concatenate([first + np.flatnonzero(part)[:_BLOCK_ROWS] for first, part in pairs])


def _namedness(roles: Roles, index: int) -> int:
    """2 for a cell or an address, 1 for what may be one, and 0 if nothing says so."""
    name = roles.names[index]
    if (
        score("cell", name)
        or roles.stated("cell") == index
        or roles.looks(index).share(ADDRESS) > 0.5
    ):
        return 2
    return int(bool(score("carrier", name) or words(name) & _IDENTITY_WORDS))


def _could_name(roles: Roles, index: int) -> bool:
    """Measurements and times name nothing."""
    name, looks = roles.names[index], roles.looks(index)
    measures = ("level", "time", "speed", "distance", "lat", "lon")
    if is_quality(name) or any(score(role, name) for role in measures) or looks.is_stamp:
        return False
    negative = len(looks.numbers) and np.median(looks.numbers) < -1
    return bool(looks.texts) and not negative and not looks.is_unix and not looks.is_coordinate


def _tells_apart(
    roles: Roles, index: int, labels: Cells, pattern: Pattern, level_db: Floats, quick: bool
) -> bool | None:
    """None where it may. Rows that are not `quick` may be of one link that hops in frequency."""
    named = _namedness(roles, index)
    if not pattern.returns:  # unless each is heard only once, as in a survey of Wi-Fi networks
        passing = len(labels.names) > max(0.5 * len(level_db), 5)
        address = roles.looks(index).share(ADDRESS) > 0.5
        return passing and (address or (named == 2 and pattern.once_a_scan))
    # Many tools name the cell only now and then, so blanks alone show no second transmitter.
    given = labels.codes >= 0
    several = pattern_of(labels.codes[given], level_db[given], None).returns
    if several and (roles.stated("cell") == index or (named == 2 and pattern.regular)):
        return True
    if score("cell", roles.names[index]) and lingers(labels.codes):
        return False
    if several and named and pattern.regular and quick:
        return True
    explains = pattern.certainty > 4 and pattern.own_db < 0.85 * pattern.across_db - 0.5
    if named and ((several and pattern.once_a_scan) or (explains and pattern.regular)):
        return True
    if not explains or follows_level(labels, level_db):
        return False
    if pattern.regular or (named and pattern.own_db < 0.7 * pattern.across_db):
        return True
    text = not len(roles.looks(index).numbers)
    if text and pattern.once_a_scan:
        return True
    return None if pattern.own_db < 0.5 * pattern.across_db and pattern.across_db > 8 else False
