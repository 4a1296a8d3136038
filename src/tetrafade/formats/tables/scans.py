"""Follows one cell through scans that each list several."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.drive.recording import Cells, ReadLog, is_cell

if TYPE_CHECKING:
    from tetrafade_drivers.terminal.pei import Neighbour


def no_such_cell(path: str, wanted: str, labels: Sequence[str]) -> DataError:
    found = f"It has {', '.join(labels[:12])}" if labels else "It names no cells"
    return DataError(f"{path}: has no level of cell {wanted!r}. {found}; change or drop --cell.")


def follow_cell(
    scans: Sequence[Sequence["Neighbour"]], wanted: str | None, read_log: ReadLog
) -> tuple[Floats, Cells, Floats]:
    """Each scan's level and cell (the strongest, or the one wanted) and the best other level."""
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
