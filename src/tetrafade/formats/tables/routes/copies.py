"""Finds the rows that a tool wrote more than once."""

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.drive.recording import Readings
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.values.labels import joined, read_labels


def copied_rows(rows: Readings, kept: Mask, raw_table: RawTable, roles: Roles) -> Ints:
    """Lists the readings that repeat an earlier row in every cell but a row number.

    Under a coarse clock, true readings share a stamp and are alike by chance. Their level then
    changes about as often within a stamp as from one stamp to the next, and none is a copy.
    """
    time_s = rows.time_s
    if time_s is None or (time_s[1:] > time_s[:-1]).all():
        return np.empty(0, np.int64)
    named = [index for role in ("cell", "carrier") for index in roles.named(role)[:1]]
    labels = [rows.cells] if rows.cells else [read_labels(raw_table.fetch(i)) for i in named]
    cell = joined(labels).codes if labels else np.zeros(len(time_s), np.int32)
    order = np.flatnonzero(kept)
    order = order[np.lexsort((time_s[order], cell[order]))]
    within = (np.diff(time_s[order]) == 0) & (np.diff(cell[order]) == 0)
    level_db: Floats = np.nan_to_num(rows.level_db[order], nan=-999)
    changes = np.diff(level_db) != 0
    if not within.any() or within.all() or changes[within].mean() > 0.5 * changes[~within].mean():
        return np.empty(0, np.int64)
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
