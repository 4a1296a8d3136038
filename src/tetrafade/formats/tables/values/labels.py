"""Parses columns of names, such as a cell's, and joins several into one name."""

import re
from collections.abc import Sequence

import numpy as np

from tetrafade._types import Codes
from tetrafade.drive.recording import Cells
from tetrafade.formats.tables.raw.column import Column
from tetrafade.formats.tables.values.looks import BLANK

YES = {"true", "1", "yes", "y", "t", "wahr", "vrai", "ja", "oui"}
NO = {"false", "0", "no", "n", "f", "falsch", "faux", "nein", "non", ""}
_UNKNOWN = ("-1", "2147483647")  # as phones write it


def tidy(text: str) -> str:
    """Drops the decimals that a spreadsheet adds to a name. A placeholder becomes empty."""
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text.strip("\0"))
    return "" if BLANK.fullmatch(text) or text in _UNKNOWN else text


def read_labels(column: Column) -> Cells:
    found = column.labels()
    tidied = Cells.from_labels([*map(tidy, found.names), None])
    return Cells(tidied.codes[found.codes], tidied.names)


def carried_on(codes: Codes) -> Codes:
    """Gives each row with no label the label before it."""
    if codes.min(initial=0) >= 0:
        return codes
    return codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]


def joined(parts: Sequence[Cells]) -> Cells:
    """Joins each row's known labels with `/`, and numbers the names as they first appear."""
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
