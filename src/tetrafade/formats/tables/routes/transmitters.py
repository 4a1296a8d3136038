"""Names each row's cell, and picks the rows to follow where several transmitters take turns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.drive.recording import Cells, ReadLog, is_cell
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.headings import score, words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.routes._turns import Turns, find_turns
from tetrafade.formats.tables.routes.following import follow, no_such_cell
from tetrafade.formats.tables.values.labels import carried_on, joined, read_labels, tidy
from tetrafade.formats.tables.values.looks import loose_numbers

_HALF_CHANNEL_HZ = 12_500
_OTHERS = "rows of other cells"


@dataclass(frozen=True)
class Chosen:
    """The rows to follow. `cells` and `second_db` have an entry for every row of the table."""

    kept: Mask
    cells: Cells | None = None
    second_db: Floats | None = None


def choose_rows(
    raw_table: RawTable,
    roles: Roles,
    time_s: Floats | None,
    level_db: Floats,
    kept: Mask,
    options: ReadOptions,
    read_log: ReadLog,
) -> Chosen:
    """Picks the rows of one series from `kept`, the rows that are readings."""
    columns, wanted = _cell_columns(roles), options.cell
    heard = kept & ~np.isnan(level_db)
    turns = find_turns(raw_table, roles, columns, time_s, level_db, heard, read_log)
    if turns.identity or turns.serving:
        if wanted is None and not turns.serving and options.freq_hz:
            wanted = _tuned_to(roles, turns.identity, options.freq_hz)
        return _among_several(
            raw_table, roles, columns, turns, time_s, level_db, kept, wanted, read_log
        )
    cells = None
    if columns:
        read_log.columns["cell"] = " / ".join(roles.names[index] for index in columns)
        parts = [read_labels(raw_table.fetch(index)) for index in columns]
        cells = joined([Cells(carried_on(part.codes), part.names) for part in parts])
    if wanted is not None:
        if cells is None or not (own := _rows_of(cells, wanted)).any():
            raise no_such_cell(read_log.path, wanted, cells.names if cells else ())
        read_log.skipped[_OTHERS] += int((~own).sum())
        kept = kept & own
    return Chosen(kept, cells)


def _cell_columns(roles: Roles) -> list[int]:
    """Finds the columns that make up a cell's name.

    A change of carrier ends a stretch as a change of cell does, so both go into the name.
    """
    found = [roles.label("cell")]
    if not roles.is_stated("cell"):
        node = roles.label("node") if found[0] is not None else None
        found = [node, *found, roles.label("carrier")]
    return [index for index in found if index is not None]


def _tuned_to(roles: Roles, identity: list[int], freq_hz: float) -> str | None:
    """Finds the name of the frequency that is the carrier, written in MHz, kHz or Hz."""
    for index in identity:
        names = list(dict.fromkeys(map(tidy, roles.looks(index).texts)))
        tuned = words(roles.names[index]) & {"freq", "frequency", "hz", "khz", "mhz"}
        if tuned and (name := tuned_name(names, freq_hz)):
            return name
    return None


def tuned_name(names: Sequence[str], freq_hz: float) -> str | None:
    """Picks the name that is the carrier's frequency, if one is."""
    off_hz = np.abs(loose_numbers(list(names)) * np.array([[1e6], [1e3], [1]]) - freq_hz).min(
        axis=0
    )
    return names[int(np.nanargmin(off_hz))] if (off_hz <= _HALF_CHANNEL_HZ).any() else None


def _rows_of(cells: Cells, wanted: str) -> Mask:
    return np.array([*(is_cell(name, wanted) for name in cells.names), False])[cells.codes]


def _among_several(
    raw_table: RawTable,
    roles: Roles,
    columns: list[int],
    turns: Turns,
    time_s: Floats | None,
    level_db: Floats,
    kept: Mask,
    wanted: str | None,
    read_log: ReadLog,
) -> Chosen:
    """Follows the wanted, the serving or the best transmitter, and says which."""
    flag, serving = turns.serving or (None, kept)
    rows = np.flatnonzero(kept)
    columns = [i for i in dict.fromkeys([*columns, *turns.identity]) if i != flag]
    columns.sort(key=lambda i: score("carrier", roles.names[i]) > 0)
    parts = {index: read_labels(raw_table.fetch(index)) for index in columns}
    codes = np.where(serving, 0, -1).astype(np.int32)
    if turns.identity:
        codes = joined([parts[index] for index in turns.identity]).codes
    cells = joined(list(parts.values())) if parts else None
    eligible = serving
    if wanted is not None:
        eligible = _wanted_rows(raw_table, roles, cells, codes, wanted, read_log)
    found = follow(
        *(codes[rows], level_db[rows], None if time_s is None else time_s[rows], eligible[rows]),
        choose=bool(turns.identity),
    )
    chosen = rows[found.rows]
    read_log.skipped[_OTHERS] += len(rows) - len(chosen)
    second_db, kept = np.full(len(kept), np.nan), np.zeros(len(kept), bool)
    second_db[chosen], kept[chosen] = found.second_db, True
    if wanted is not None:
        how = f"Cell {wanted} is followed"
    elif flag is not None:
        how = f"The serving one by {roles.names[flag]!r} is followed"
    else:
        how = "The one with the best local mean is followed"
    by = " and ".join(repr(roles.names[index]) for index in turns.identity)
    text = f"The rows are of several transmitters{f', told apart by {by}' * bool(by)}. {how}"
    if cells is not None:
        read_log.columns["cell"] = " / ".join(roles.names[index] for index in columns)
        cells, others = only_cells(cells, chosen)
        text += f": {listed(cells.names)}. --cell chooses"
        text += f"; others are {listed(others)}" * bool(others)
    read_log.notes.append(text + ".")
    if wanted is None and flag is None and cells is not None:
        read_log.assumed.append(f"the best transmitter is wanted ({listed(cells.names)}; --cell)")
    for index in [*columns, *([] if flag is None else [flag])]:
        roles.take([index])
    return Chosen(kept, cells, second_db)


def _wanted_rows(
    raw_table: RawTable,
    roles: Roles,
    cells: Cells | None,
    codes: Codes,
    wanted: str,
    read_log: ReadLog,
) -> Mask:
    """Finds the rows of `--cell`, by its name or by one that another column gives it."""
    if cells is not None and (own := _rows_of(cells, wanted)).any():
        return own
    for index in roles.free():
        if wanted.casefold() in map(str.casefold, roles.looks(index).texts):
            own = _rows_of(read_labels(raw_table.fetch(index)), wanted)
            if len(np.unique(codes[own])) == 1:
                return own
    raise no_such_cell(read_log.path, wanted, cells.names if cells else ())


def only_cells(cells: Cells, rows: Ints) -> tuple[Cells, list[str]]:
    """The cells with only the names that those rows have, and the other names."""
    used = np.unique(cells.codes[rows])
    used = used[used >= 0]
    renumbered = np.full(len(cells.names) + 1, -1, np.int32)
    renumbered[used] = np.arange(len(used))
    others = [name for name, code in zip(cells.names, renumbered, strict=False) if code < 0]
    return Cells(renumbered[cells.codes], tuple(cells.names[code] for code in used)), others


def listed(names: tuple[str, ...] | list[str]) -> str:
    return ", ".join(names[:3]) + f" and {len(names) - 3:,} more" * (len(names) > 3)


def warn_of_alternation(level_db: Floats, read_log: ReadLog) -> None:
    """Warns if the levels look like those of several transmitters that no column tells apart.

    A fading level is never much nearer to an earlier reading than to the last.
    """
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
