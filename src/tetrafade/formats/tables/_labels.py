"""The names of cells, from the one or more columns that make them up."""

import re
from collections.abc import Sequence

import numpy as np

from tetrafade._types import Codes
from tetrafade.drive.recording import Cells
from tetrafade.formats.tables._looks import BLANK
from tetrafade.formats.tables.column import Column

_UNKNOWN = ("-1", "2147483647")  # as phones write it


def tidy(text: str) -> str:
    """Empty for a placeholder, and without the decimals that a spreadsheet adds."""
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text.strip("\0"))
    return "" if BLANK.fullmatch(text) or text in _UNKNOWN else text


def read_labels(column: Column) -> Cells:
    found = column.labels()
    tidied = Cells.from_labels([*map(tidy, found.names), None])
    return Cells(tidied.codes[found.codes], tidied.names)


def carried_on(codes: Codes) -> Codes:
    """Each unknown takes the label before it."""
    if codes.min(initial=0) >= 0:
        return codes
    return codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]


def joined(parts: Sequence[Cells]) -> Cells:
    """The known parts of each row with `/` between them, numbered as they first appear."""
    changed = np.arange(len(parts[0].codes)) == 0
    for part in parts:
        changed[1:] |= part.codes[1:] != part.codes[:-1]
    starts = np.flatnonzero(changed)
    key = np.zeros(len(starts), np.int64)
    for part in parts:
        key = np.unique(key * (len(part.names) + 1) + part.codes[starts] + 1, return_inverse=True)[
            1
        ]
    firsts = starts[np.unique(key, return_index=True)[1]]
    order = np.argsort(firsts)
    named = Cells.from_labels(
        "/".join(part.names[part.codes[row]] for part in parts if part.codes[row] >= 0)
        for row in firsts[order].tolist()
    )
    codes = named.codes[np.argsort(order)][key]
    return Cells(np.repeat(codes, np.diff(starts, append=len(changed))), named.names)
