"""A table before its columns have roles, and how to find its header among title rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING

from tetrafade._errors import DataError
from tetrafade._types import Ints
from tetrafade.formats.tables.raw.column import Column, Entries, Selected
from tetrafade.formats.tables.raw.headings import roles_named

if TYPE_CHECKING:
    import polars as pl

HEAD_ROWS = 300
CONVERTED = ["time", "time_s", "level_db", "lat", "lon", "speed_mps", "distance_m", "cell"]
_VALUE = re.compile(
    r"[-+−–(']?\s?[.,]?\d[\d\s.,:/_'+\-TZeE)]*(?:[a-zA-Zµμ°/]{0,5})"
    r"|(?:\w+\.? ){1,3}\d[\d\s,]+:\d\d.*"
    r"|\d\d?[-. ]+[^\W\d]{3,9}[-. ]+\d\d.*"
)
_KIND = re.compile(r"[A-Za-z]\w{1,23}")
_FINE = re.compile(r"[.,]\d{4}")
_UNIT = re.compile(r"(?i)[\[(]?(db\S*|[mµun]?s|sec|k?m|km/?h|m/s|mph|kn|deg\w*|°|mw|utc|-|%)[\])]?")


@dataclass(frozen=True)
class RawTable:
    names: list[str]  # the columns' numbers where there is no header
    fetch: Callable[[int], Column]  # only the columns that are needed get built
    rows: int
    headed: bool = True
    decimal: str | None = None
    envelopes: tuple[int, ...] = ()  # the columns that were complex, and now hold dB

    @classmethod
    def of(
        cls,
        names: list[str],
        entries: Callable[[int], Entries],
        rows: int,
        headed: bool = True,
        decimal: str | None = None,
    ) -> "RawTable":
        return cls(names, lambda i: Column(names[i], entries(i), decimal), rows, headed, decimal)

    def column(self, index: int) -> "pl.Series":
        return self.fetch(index).series()

    def selected(self, rows: Ints) -> "RawTable":
        return replace(self, fetch=lambda i: Selected(self.fetch(i), rows), rows=len(rows))


def is_converted(names: list[str]) -> bool:
    """Whether these are the headings that `convert` writes."""
    return names[: len(CONVERTED)] == CONVERTED


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    return len(cell) < 64 and _VALUE.fullmatch(cell.strip()) is not None


def find_header(rows: Sequence[Sequence[str]]) -> tuple[list[str] | None, int]:
    """Finds the column names, if there are any, and the index of the first row of data."""
    values = [sum(map(is_value, row)) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    data = [i for i in range(len(rows)) if values[i] and not rows[i][0].startswith(("#", "%"))]
    if not data:
        return None, len(rows)
    width = sorted(filled[i] for i in data)[len(data) // 2]
    middle = data[len(data) // 2]
    candidates = [
        (roles_named(list(rows[i])), filled[i], i)
        for i in range(middle)
        if values[i] <= filled[i] / 4 and filled[i] > width / 2 and not _is_units(rows[i])
    ]
    if not candidates and middle > data[0] and _heads_frequencies(rows[data[0]], rows[middle]):
        return [" ".join(cell.split()) for cell in rows[data[0]]], data[0] + 1
    if not candidates:
        return None, next(
            i for i in data if filled[i] >= width / 2 and 2 * values[i] >= values[middle]
        )
    # A header repeated further down must not hide the rows above it.
    best = rows[max(candidates)[2]]
    header = next(i for _, _, i in candidates if rows[i] == best)
    names = [" ".join(cell.split()) for cell in best]
    names[0] = names[0].lstrip("#%/ ")
    following = rows[header + 1]
    if not _is_units(following):
        return names, header + 1
    units = [*following, *[""] * len(names)]
    return [f"{name} {unit}".strip() for name, unit in zip(names, units, strict=False)], header + 2


def _heads_frequencies(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether the row is a scanner's header, with a frequency or channel over each level."""
    pairs = list(zip(row, below, strict=False))
    named = [cell for cell, under in pairs if is_value(under) and not is_value(cell)]
    tuned = sum(is_value(cell) and cell[0] != "-" and under[:1] == "-" for cell, under in pairs)
    return tuned > 1 and roles_named(named) > 0


def _is_units(row: Sequence[str]) -> bool:
    cells = [cell.strip() for cell in row if cell.strip(" -")]
    return (
        bool(cells)
        and sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > 0.6 * len(cells)
        and (len(cells) > 1 or len(row) > 1)
    )


def check_one_kind(rows: Sequence[Sequence[str]], names: list[str] | None, path: str) -> None:
    """Refuses a log whose lines each name their kind of record, and have fields of their own."""
    for place in range(3):  # the kind may follow a date and a time
        kinds: dict[str, list[tuple[str, ...]]] = defaultdict(list)
        for row in rows:
            if len(row) > place + 1 and _KIND.fullmatch(row[place]) and any(map(is_value, row)):
                kinds[row[place]].append(_shapes(row[place + 1 :]))
        usual = {k: Counter(own).most_common(1)[0][0] for k, own in kinds.items() if len(own) > 2}
        if 2 * sum(len(kinds[kind]) for kind in usual) < len(rows):
            continue
        widest = place + 1 + max(map(len, usual.values()), default=0)
        if names and len(names) >= widest and names[place] not in kinds:
            continue  # one header covers them all
        if any(_clash(*pair) for pair in combinations(usual.values(), 2)):
            raise DataError(
                f"{path}: is no table, but a log with records of several kinds "
                f"({', '.join(list(usual)[:5])}), in which a column means something else on each "
                "line. In the program that wrote it, export the time, the position and the level "
                "as CSV."
            )


def _shapes(cells: Sequence[str]) -> tuple[str, ...]:
    """What each cell is, up to the last filled one: empty, text, a fine decimal or a number."""
    texts = [cell.strip() for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return tuple(
        text and ("text" if not is_value(text) else "fine" if _FINE.search(text) else "number")
        for text in texts
    )


def _clash(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    pairs = zip(one, other, strict=False)
    return len(one) != len(other) and any(a and b and a != b for a, b in pairs)


def find_decimal(rows: Sequence[Sequence[str]]) -> str | None:
    """The decimal mark, from the numbers in which it cannot be a thousands mark."""
    cells = "\n".join(cell.strip() for row in rows for cell in row)
    commas, points = (
        len(re.findall(rf"(?m)^[-−]?(?:\d+{mark}(?:\d\d?|\d{{4,}})|0{mark}\d+)$", cells))
        for mark in (",", r"\.")
    )
    return None if commas == points == 0 else "comma" if commas > points else "point"


def numbered(names: Sequence[str] | None, width: int) -> list[str]:
    """Gives every column a name: its own, or else its number."""
    names = names or []
    return [names[i] if i < len(names) and names[i] else str(i + 1) for i in range(width)]
