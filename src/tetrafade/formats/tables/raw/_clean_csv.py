"""Loads a CSV file with its header first and every row whole, quickly and in little memory.

A small one is held in lists. A large one stays on disk, and only the columns that are needed are
read, piece by piece. Anything else is left to `_text`, which can say what is wrong with it.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tetrafade._types import Floats, Ints, no_progress
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import HEAD_BYTES, Source
from tetrafade.formats.tables.raw._separators import (
    MAX_ROW_BYTES,
    SEPARATORS,
    SPACE,
    find_separator,
)
from tetrafade.formats.tables.raw.column import Column, Entries
from tetrafade.formats.tables.raw.headings import score
from tetrafade.formats.tables.raw.table import (
    HEAD_ROWS,
    RawTable,
    find_decimal,
    find_header,
    is_converted,
    numbered,
)

if TYPE_CHECKING:
    import polars as pl

_PIECE_BYTES = 1 << 22
_FRACTION = re.compile(r"-?\d{1,10}\.\d+(?:[eE][-+]?\d+)?")
_NUMBER = re.compile(r"(-?\d{1,15}(\.\d+)?([eE][-+]?\d+)?)?")


def load(source: Source, options: ReadOptions, read_log: ReadLog) -> RawTable | None:
    """Gives the table, or None if the file has any flaw."""
    whole = source.checked_size_bytes() < HEAD_BYTES
    head = source.head if whole else source.head.rpartition(b"\n")[0]
    if options.encoding or not _is_clean(head):
        return None
    lines = head.decode().replace("\r\n", "\n").removesuffix("\n").split("\n")
    separator = find_separator(lines[:HEAD_ROWS], options) if all(lines) else ""
    if separator in ("", SPACE):
        return None
    rows = [line.split(separator) for line in lines[: None if whole else HEAD_ROWS]]
    names, start = find_header(rows[:HEAD_ROWS])
    if not names or start != 1 or any(len(row) != len(names) for row in rows):
        return None
    names = numbered(names, len(names))
    decimal = options.decimal or find_decimal(rows[1:HEAD_ROWS])
    decimal = decimal or {";": "comma", ",": "point"}.get(separator)
    if not whole:
        file = _LargeFile(source, separator, names, rows[1:], decimal)
        if not file.survey():
            return None
        raw_table = RawTable(names, lambda i: _FileColumn(file, i), file.rows, True, decimal)
    elif _ends_whole(source.head, separator) and (
        is_converted(names) or all("".join(row).strip() for row in rows)
    ):
        columns = [list(column) for column in zip(*rows[1:], strict=True)]
        raw_table = RawTable.of(names, columns.__getitem__, len(rows) - 1, True, decimal)
    else:
        return None
    read_log.format = f"{SEPARATORS[separator]}-separated table"
    return raw_table


def _is_clean(data: bytes) -> bool:
    if any(sign in data for sign in (b'"', b"\0", b"\x1a")) or data.startswith(b"#"):
        return False
    if (b"#" in data and b"\n#" in data) or (
        b"\r" in data and data.count(b"\r") > data.count(b"\r\n") + data.endswith(b"\r")
    ):
        return False
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeError:
        return False


def _may_have_long_lines(data: bytes) -> bool:
    step = MAX_ROW_BYTES // 2
    return any(data.find(b"\n", at, at + step) < 0 for at in range(0, len(data) - step, step))


def _ends_whole(data: bytes, separator: str) -> bool:
    """Whether the last row is whole. With no line end, a short last cell may have been cut."""
    if data.endswith(b"\n"):
        return True
    lines = data.splitlines()[1:][-200:]
    sizes = [len(line.rpartition(separator.encode())[2]) for line in lines]
    return len(sizes) > 1 and sizes[-1] >= min(sizes[:-1])


class _LargeFile:
    def __init__(
        self,
        source: Source,
        separator: str,
        names: list[str],
        head: list[list[str]],
        decimal: str | None,
    ) -> None:
        self.names, self.decimal, self.rows = names, decimal, 0
        self._source, self._separator = source, separator
        self._head = list(zip(*head, strict=True))
        self._excerpts: dict[bytes, list[list[str]]] = {}
        self._ready: dict[int, Floats] = {}
        # The columns that are likely to be wanted as numbers share one pass over the file.
        numeric = [i for i in range(len(names)) if self._all(i, _NUMBER)]
        self._likely = {
            max(scored)[2]
            for role in ("level", "time", "distance", "lat", "lon", "speed")
            if (scored := [(s, -i, i) for i in numeric if (s := score(role, names[i]))])
        }

    def survey(self) -> bool:
        """Counts the rows. False if any is flawed."""
        row = self._separator.encode() * (len(self.names) - 1) + b"\n"
        content, tail = bytes(set(range(256)) - set(row)), b""
        for piece in self._pieces():
            # With the cells taken out, every line is the same.
            frame = piece.translate(None, content) + b"\n" * (not piece.endswith(b"\n"))
            rows = len(frame) // len(row)
            if frame != row * rows or not _is_clean(piece) or _may_have_long_lines(piece):
                return False
            self.rows += rows
            tail = tail[-MAX_ROW_BYTES:] + piece[-MAX_ROW_BYTES:]
        return self.rows > 0 and _ends_whole(tail, self._separator)

    def excerpt(self, rows: Ints) -> list[list[str]]:
        """Reads the cells of a few rows."""
        if (key := rows.tobytes()) not in self._excerpts:
            found, first, last = {}, 0, rows.max(initial=0)
            for piece in self._pieces():
                edges = np.append(-1, _line_ends(piece))
                for row in rows[(rows >= first) & (rows < first + len(edges) - 1)].tolist():
                    line = piece[edges[row - first] + 1 : edges[row - first + 1]]
                    found[row] = line.decode().split(self._separator)
                if (first := first + len(edges) - 1) > last:
                    break
            self._excerpts[key] = [found[row] for row in rows.tolist()]
        return self._excerpts[key]

    def column_pieces(self, index: int) -> Iterator[Entries]:
        # Whole numbers stay text, as they may be a cell's name or a compact date.
        for piece in self._pieces():
            yield self._parse(piece, [index], self._all(index, _FRACTION))[0]

    def numbers(self, index: int, path: str) -> Floats:
        if index not in self._ready:
            indices, self._likely, at = sorted({index, *self._likely}), set(), 0
            self._ready.update({i: np.empty(self.rows) for i in indices})
            for piece in self._pieces():
                for i, series in zip(indices, self._parse(piece, indices, True), strict=True):
                    column = Column(self.names[i], series, self.decimal)
                    self._ready[i][at : at + column.rows] = column.numbers(path)
                at += column.rows
        return self._ready.pop(index)

    def _all(self, index: int, pattern: re.Pattern[str]) -> bool:
        return bool(self._head) and all(map(pattern.fullmatch, self._head[index]))

    def _pieces(self) -> Iterator[bytes]:
        """Yields the file in pieces of whole lines, from the one after the header."""
        held: list[bytes] = []
        size_bytes, start = 0, self._source.head.find(b"\n") + 1
        for chunk in self._source.stream(no_progress):
            for at in range(start, len(chunk), _PIECE_BYTES):
                part = chunk[at : at + _PIECE_BYTES]
                size_bytes += len(part)
                if size_bytes >= _PIECE_BYTES and (end := part.rfind(b"\n") + 1):
                    yield b"".join([*held, memoryview(part)[:end]])
                    held, part, size_bytes = [], part[end:], 0
                held.append(part)
            start = max(start - len(chunk), 0)
        if rest := b"".join(held):
            yield rest

    def _parse(self, piece: bytes, indices: list[int], numeric: bool) -> "list[pl.Series]":
        import polars as pl

        def read(kind: type[pl.DataType]) -> list[pl.Series]:
            schema = {str(i): kind if i in indices else pl.String for i in range(len(self.names))}
            table = pl.scan_csv(
                piece, has_header=False, separator=self._separator, schema=schema, quote_char=None
            )
            return table.select(map(str, indices)).collect().get_columns()

        if numeric and self.decimal != "comma":
            try:
                return read(pl.Float64)
            except pl.exceptions.PolarsError:  # some cell is no plain number
                pass
        return [series.fill_null("") for series in read(pl.String)]


class _FileColumn(Column):
    def __init__(self, file: _LargeFile, index: int) -> None:
        super().__init__(file.names[index], [], file.decimal)
        self.rows, self._file, self._index = file.rows, file, index

    def pieces(self) -> Iterator[Entries]:
        return self._file.column_pieces(self._index)

    def texts(self, rows: Ints) -> list[str]:
        return [row[self._index].strip() for row in self._file.excerpt(rows)]

    def numbers(self, path: str) -> Floats:
        return self._file.numbers(self._index, path)


def _line_ends(piece: bytes) -> Ints:
    ends = np.flatnonzero(np.frombuffer(piece, np.uint8) == ord("\n"))
    return ends if piece.endswith(b"\n") else np.append(ends, len(piece))
