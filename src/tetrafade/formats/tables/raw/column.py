"""One column of a table, and its entries as text, numbers or labels.

A small plain table is held in lists, because importing polars takes longer than reading it.
"""

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from tetrafade._types import Codes, Floats, Ints
from tetrafade.drive.recording import Cells

if TYPE_CHECKING:
    import polars as pl

Entries: TypeAlias = "list[str] | pl.Series"
SAMPLE_ROWS = 5000
_DIGIT = re.compile(r"\d")


class Column:
    """A column of a table. `decimal` is the table's decimal mark, if it is known."""

    def __init__(self, name: str, entries: Entries, decimal: str | None = None) -> None:
        self.name, self.decimal, self.rows = name, decimal, len(entries)
        self._entries = entries

    def pieces(self) -> Iterator[Entries]:
        """Yields the entries in order, in pieces that fit in memory."""
        yield self._entries

    def texts(self, rows: Ints) -> list[str]:
        """The trimmed text of those rows. An empty cell gives an empty string."""
        if isinstance(self._entries, list):
            return [self._entries[row].strip() for row in rows.tolist()]
        from tetrafade.formats.tables.raw.entries import as_text

        some = self._entries.gather(rows)
        plain = some if some.dtype.to_python() is str else as_text(some)
        return [(text or "").strip() for text in plain.to_list()]

    def sample(self) -> list[str]:
        """Filled cells from all over the column."""
        if not isinstance(self._entries, list) and self._entries.null_count():
            return Column(self.name, self._entries.drop_nulls()).sample()
        return [text for text in self.texts(spread_rows(self.rows)) if text]

    def head(self, count: int) -> list[str]:
        """The first filled cells, or where those come late, some others."""
        first = [text for text in self.texts(np.arange(min(count, self.rows))) if text]
        return first or self.sample()[:count]

    def numbers(self, path: str) -> Floats:
        """Parses the column into a new array, with NaN for whatever is not a finite number."""
        values, at = np.empty(self.rows), 0
        for piece in self.pieces():
            values[at : at + len(piece)] = self._numbers(piece, path)
            at += len(piece)
        return values

    def labels(self) -> Cells:
        """Numbers the column's distinct texts in the order in which they appear."""
        index: dict[str, int] = {}
        codes: list[Codes] = [np.empty(0, np.int32)]
        for piece in self.pieces():
            if isinstance(piece, list):
                found = Cells.from_labels(text.strip() for text in piece)
            else:
                from tetrafade.formats.tables.raw.entries import as_labels, as_text

                found = as_labels(as_text(piece))
            places = [index.setdefault(name, len(index)) for name in found.names]
            codes.append(np.array([*places, -1], np.int32)[found.codes])
        return Cells(np.concatenate(codes), tuple(index))

    def series(self) -> "pl.Series":
        import polars as pl

        pieces = [as_series(piece, self.name) for piece in self.pieces()]
        if len({piece.dtype for piece in pieces}) > 1:
            pieces = [piece.cast(pl.String).fill_null("") for piece in pieces]
        return pl.concat(pieces)

    def _numbers(self, piece: Entries, path: str) -> Floats:
        if isinstance(piece, list) and (values := _plain(piece, self.decimal)) is not None:
            return values
        from tetrafade.formats.tables.raw.entries import read_numbers

        return read_numbers(as_series(piece, self.name), self.decimal, path)


class Selected(Column):
    """Some rows of a column, in a given order."""

    def __init__(self, whole: Column, chosen: Ints) -> None:
        super().__init__(whole.name, [], whole.decimal)
        self.rows, self._whole, self._chosen = len(chosen), whole, chosen

    def pieces(self) -> Iterator[Entries]:
        yield self._whole.series().gather(self._chosen)

    def texts(self, rows: Ints) -> list[str]:
        return self._whole.texts(self._chosen[rows])

    def numbers(self, path: str) -> Floats:
        return self._whole.numbers(path)[self._chosen]

    def labels(self) -> Cells:
        found = self._whole.labels()
        return Cells(found.codes[self._chosen], found.names)


def spread_rows(rows: int) -> Ints:
    """Picks up to `SAMPLE_ROWS` rows, evenly spaced."""
    return np.arange(0, rows, rows // SAMPLE_ROWS + 1)


def known_sample(values: Floats) -> Floats:
    """The values that are not NaN; of a long column only some, as a copy would double it."""
    some = values[:: len(values) // 500_000 | 1]
    known = some[~np.isnan(some)]
    return known if len(known) else values[~np.isnan(values)]


def as_series(entries: Entries, name: str) -> "pl.Series":
    import polars as pl

    return pl.Series(name, entries, pl.String) if isinstance(entries, list) else entries.alias(name)


def _plain(texts: list[str], decimal: str | None) -> Floats | None:
    """Parses plain numbers without polars. Gives None if any is written in another way."""
    values = []
    for text in texts:
        if "_" in text or (decimal == "comma" and "." in text):
            return None
        try:
            value = float(text.replace(",", ".") if decimal == "comma" else text)
        except ValueError:
            if _DIGIT.search(text):
                return None
            value = math.nan
        values.append(value if math.isfinite(value) else math.nan)
    return np.array(values, np.float64)
