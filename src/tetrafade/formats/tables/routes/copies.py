"""Finds the rows that a tool wrote more than once."""

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.drive.recording import Cells, Readings
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.values.labels import joined, read_labels

_JUDGED_ROWS = 20_000


def copied_rows(rows: Readings, kept: Mask, raw_table: RawTable, roles: Roles) -> Ints:
    """Lists the readings that repeat an earlier row in every cell but a row number.

    Under a coarse clock, true readings share a stamp and are alike by chance. Their level then
    changes about as often within a stamp as from one stamp to the next, and none is a copy.
    """
    time_s = rows.time_s
    if time_s is None or (time_s[1:] > time_s[:-1]).all():
        return np.empty(0, np.int64)
    named = [raw_table.fetch(i) for role in ("cell", "carrier") for i in roles.named(role)[:1]]
    if len(time_s) > _JUDGED_ROWS:  # a fast logger's coarse clock shows at once
        head = np.arange(_JUDGED_ROWS)
        labels = [Cells.from_labels(column.texts(head)) for column in named]
        if (np.diff(time_s[head]) == 0).mean() > 0.5 and _by_stamp(
            rows.at(head), kept[head], labels
        ) is None:
            return np.empty(0, np.int64)
    if (found := _by_stamp(rows, kept, [read_labels(column) for column in named])) is None:
        return np.empty(0, np.int64)
    order, level_db, within = found
    # Within a stamp, equal levels are put side by side, each after the first that has it.
    stamp = np.append(0, np.cumsum(~within))
    resorted = np.lexsort((level_db, stamp))
    order, level_db = order[resorted], level_db[resorted]
    alike = within & (np.diff(level_db) == 0)
    earlier, later = order[:-1][alike], order[1:][alike]
    same = np.ones(len(later), dtype=bool)
    free = roles.free()
    for index in range(len(raw_table.names)):
        looks = roles.looks(index)
        if index in free and looks.is_counter:
            continue
        column = raw_table.fetch(index)
        pairs = zip(column.texts(earlier), column.texts(later), strict=True)
        same &= np.array([one == other for one, other in pairs], dtype=bool)
    return np.asarray(later[same])


def _by_stamp(rows: Readings, kept: Mask, labels: list[Cells]) -> tuple[Ints, Floats, Mask] | None:
    """Sorts the readings by cell and time. Gives None unless those that share both are copies.

    The result is their order, their levels, and which of them share a stamp with the next.
    """
    time_s, labels = rows.time_s, [rows.cells] if rows.cells else labels
    assert time_s is not None
    cell = joined(labels).codes if labels else np.zeros(len(time_s), np.int32)
    order = np.flatnonzero(kept)
    order = order[np.lexsort((time_s[order], cell[order]))]
    within = (np.diff(time_s[order]) == 0) & (np.diff(cell[order]) == 0)
    level_db = np.nan_to_num(rows.level_db[order], nan=-999)
    changes = np.diff(level_db) != 0
    if not within.any() or within.all() or changes[within].mean() > 0.5 * changes[~within].mean():
        return None
    return order, level_db, within
