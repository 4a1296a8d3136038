"""Follows one transmitter through a scanner's table that has a column for each channel."""

import re
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.drive.recording import Cells, LevelUnit, ReadLog, is_cell
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import too_large
from tetrafade.formats.tables.raw.headings import is_lesser, is_vetoed, score, words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.routes.following import follow, no_such_cell
from tetrafade.formats.tables.routes.transmitters import Chosen, listed, only_cells, tuned_name
from tetrafade.formats.tables.values.labels import joined, read_labels
from tetrafade.formats.tables.values.levels import read_level_column

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_FREQUENCY_WORDS = {"freq", "frequency", "hz", "khz", "mhz"}
_CHANNEL_WORDS = {"ch", "chan", "channel", "carrier", "scan", "scanned", "cell", "site", "kanal"}
_CHANNEL_WORDS |= {"arfcn", "earfcn", "uarfcn", "bcch", "pci", "la", "bts", "bs", *_FREQUENCY_WORDS}
_RECEIVER_WORDS = {"sim", "modem", "ant", "antenna", "ms", "ue", "phone", "radio"}
_MOST_LEVELS = 50_000_000


@dataclass(frozen=True)
class Channel:
    """A column of levels, named by the number in its heading or by other columns of its row."""

    level: int
    number: str
    named_by: list[int]


def find_channels(roles: Roles, level: int | None) -> list[Channel]:
    """Finds level columns whose headings differ only in a number, if those are channels.

    `rssi_1` and `rssi_2` may be two antennas, so a word or a partner column has to say so.
    """
    if roles.is_stated("level") or not roles.headed or roles.envelopes:
        return []
    families: dict[tuple[str, str], dict[str, int]] = {}
    for index, name in enumerate(roles.names):
        for match in _NUMBER.finditer(name[:200]):
            families.setdefault((name[: match.start()], name[match.end() :]), {})[match[0]] = index
    for (before, after), members in families.items():
        first, stem = next(iter(members.values())), f"{before} {after}"
        if len(members) < 2 or is_lesser(roles.names[first]) or words(stem) & _RECEIVER_WORDS:
            continue
        if level is not None and level not in members.values():
            continue
        if level is None and (
            is_vetoed("level", before + after.replace("MHz", ""))
            or not any(roles.looks(i).is_dbm for i in members.values())
        ):
            continue
        partners = [
            others
            for (a, b), others in families.items()
            if others.keys() == members.keys() and others is not members and _names_one(f"{a} {b}")
        ]
        bare = not stem.strip() and all(float(n.replace(",", ".")) > 64 for n in members)
        if partners or bare or words(stem) & _CHANNEL_WORDS:
            found = [Channel(i, n, [p[n] for p in partners[:2]]) for n, i in members.items()]
            for index in (i for each in found for i in (each.level, *each.named_by)):
                roles.take([index])
            return found
    return []


def _names_one(stem: str) -> bool:
    named = (
        score("cell", stem) or score("carrier", stem) or words(stem) & {"bcch", *_FREQUENCY_WORDS}
    )
    return bool(named) and not words(stem) & {"rxlev", "lev", "dbm", "db", "bsic"}


def follow_channels(
    raw_table: RawTable,
    channels: list[Channel],
    time_s: Floats | None,
    options: ReadOptions,
    read_log: ReadLog,
) -> tuple[Floats, Chosen, LevelUnit]:
    """Gives each row the level of the wanted channel, the one at `--freq`, or else the best."""
    count, names = len(channels), raw_table.names
    if count * raw_table.rows > _MOST_LEVELS:
        raise too_large(read_log.path)
    values = [raw_table.fetch(each.level).numbers(read_log.path) for each in channels]
    # From here on the table is read as if it had a row for each channel of each scan.
    level_db, heard, unit = read_level_column(
        raw_table.fetch(channels[0].level), options, read_log, np.column_stack(values).ravel()
    )
    cells = _channel_names(raw_table, channels)
    rows = np.flatnonzero(heard)
    first = channels[0]
    heading = " ".join(names[i] for i in first.named_by or [first.level])
    wanted, eligible = options.cell, heard
    if (
        wanted is None
        and options.freq_hz
        and (words(heading) & _FREQUENCY_WORDS or heading == first.number)
    ):
        wanted = tuned_name(cells.names, options.freq_hz)
    if wanted is not None:
        eligible = np.array([*(is_cell(name, wanted) for name in cells.names), False])[cells.codes]
        if not (eligible & heard).any():
            raise no_such_cell(read_log.path, wanted, cells.names)
    own_db, second_db = np.full((2, raw_table.rows), np.nan)
    kept: Mask = np.zeros(raw_table.rows, dtype=bool)
    codes = np.full(raw_table.rows, -1, np.int32)
    if len(rows):
        scan = np.unique(rows // count, return_inverse=True)[1]
        at_s = None if time_s is None else time_s[rows // count]
        found = follow(
            cells.codes[rows], level_db[rows], at_s, eligible[rows], choose=True, scan=scan
        )
        chosen = rows[found.rows]
        at = chosen // count
        own_db[at], second_db[at], codes[at] = (
            level_db[chosen],
            found.second_db,
            cells.codes[chosen],
        )
        kept[at] = True
    any_heard = heard.reshape(-1, count).any(axis=1)
    read_log.skipped["rows with no level"] += int((~any_heard).sum())
    read_log.skipped["rows of other cells"] += int((any_heard & ~kept).sum())
    cells, others = only_cells(Cells(codes, cells.names), np.flatnonzero(kept))
    stem = "#".join(names[first.level].rsplit(first.number, 1))
    read_log.columns["level"] = read_log.columns["level"].replace(names[first.level], stem)
    read_log.columns["cell"] = (
        " / ".join(names[i] for i in first.named_by) or "each column's heading"
    )
    text = f"It has a level column for each of {count} channels. "
    text += f"Channel {wanted}" if wanted else "The one with the best local mean"
    text += f" is followed: {listed(cells.names)}. --cell chooses"
    read_log.notes.append(text + f"; others are {listed(others)}" * bool(others) + ".")
    if options.cell is None:
        which = "the channel at --freq" if wanted else "the best channel"
        read_log.assumed.append(f"{which} is wanted ({listed(cells.names)}; --cell)")
    return own_db, Chosen(kept, cells, second_db), unit


def _channel_names(raw_table: RawTable, channels: list[Channel]) -> Cells:
    """Names the channel of each level, row after row."""
    index: dict[str, int] = {}
    codes = np.empty((raw_table.rows, len(channels)), np.int32)
    for place, channel in enumerate(channels):
        labels = Cells(np.zeros(raw_table.rows, np.int32), (channel.number,))
        if channel.named_by:
            labels = joined([read_labels(raw_table.fetch(i)) for i in channel.named_by])
        known = [index.setdefault(name, len(index)) for name in labels.names]
        codes[:, place] = np.array([*known, -1])[labels.codes]
    return Cells(codes.ravel(), tuple(index))
