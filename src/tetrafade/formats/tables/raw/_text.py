"""Loads delimited text of any usual encoding, separator and line end, and counts its faults."""

import re
from collections import Counter
from functools import cache

import polars as pl

from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw._encodings import decode
from tetrafade.formats.tables.raw._lines import row_lines
from tetrafade.formats.tables.raw._separators import (
    MAX_ROW_BYTES,
    SEPARATORS,
    SPACE,
    check_line_lengths,
    find_separator,
    split_line,
    word_pattern,
)
from tetrafade.formats.tables.raw.table import (
    HEAD_ROWS,
    RawTable,
    check_one_kind,
    find_decimal,
    find_header,
    is_converted,
    numbered,
)


def load(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    text = decode(data, options, read_log).rstrip("\x1a\x00")
    lines = row_lines(text)
    if (lines.str.len_bytes() > MAX_ROW_BYTES).any():
        check_line_lengths(lines.str.len_bytes(), read_log)
    filled = lines.str.contains(r'[^\s,;|"]')
    if is_converted(lines[0].split(",")):  # where an empty row may be a reading of no service
        filled |= lines.str.contains(",")
    lines = lines.filter(filled)
    head = [line for line in lines.head(HEAD_ROWS) if not line.lower().startswith("sep=")]
    lines = lines.slice(min(len(lines), HEAD_ROWS) - len(head))
    separator = find_separator(head, options)
    word = word_pattern(head) if separator == SPACE else ""
    rows = [split_line(line, separator, word) for line in head]
    names, start = find_header(rows)
    check_one_kind(rows, names, read_log.path)
    read_log.format = f"{SEPARATORS[separator]}-separated table" if separator else "one column"
    read_log.skipped["title lines"] += max(start - bool(names), 0)
    body = lines.slice(start)
    comments = body.str.starts_with("#")
    read_log.skipped["comment lines"] += int(comments.sum())
    cells = _cells(body.filter(~comments), separator, word)
    if names and _last_cell_is_late(rows[start:], len(names)):
        cells = _rejoined(cells, len(names))
        read_log.warnings.append(
            f"Each row's last cell, {names[-1]!r}, stands at the start of the next line, and is "
            "put back. Check the program that wrote the file."
        )
    decimal = (
        options.decimal or find_decimal(rows[start:]) or ("comma" if separator == ";" else None)
    )
    return _rectangle(cells, names, decimal, read_log, ended=text.endswith(("\n", "\r")))


def _cells(lines: pl.Series, separator: str, word: str) -> pl.Series:
    """Cuts each line into cells by itself, so that a stray quote cannot swallow later lines."""
    if separator == SPACE:
        cells = lines.str.extract_all(word)
    elif not lines.str.contains('"', literal=True).any():
        return lines.str.split(separator or "\n")
    else:
        mark = f"\\x{ord(separator or chr(10)):02x}"
        field = rf' *"(?:[^"]|"")*" *{mark}|[^{mark}]*{mark}'
        cells = (lines + (separator or "\n")).str.extract_all(field)
        cells = cells.list.eval(pl.element().str.head(-1).str.strip_chars())
    unquoted = (
        pl.element().str.replace(r'^=?"(.*)"$', "${1}").str.replace_all('""', '"', literal=True)
    )
    return cells.list.eval(unquoted)


def _last_cell_is_late(rows: list[list[str]], width: int) -> bool:
    """Whether the logger ended each line one cell too soon, which shifts every later row."""
    if len(rows) < 3 or width < 3 or len(rows[0]) != width - 1 or len(rows[1]) != width:
        return False
    first, second = ([re.sub(r"\d+", "9", cell) for cell in row] for row in rows[:2])
    return second[0] != first[0] and second[1] == first[0]


def _rejoined(cells: pl.Series, width: int) -> pl.Series:
    """Moves each line's first cell to the end of the row before."""
    own = pl.concat([cells.head(1), cells.slice(1).list.slice(1)])
    rows = pl.select(pl.concat_list(own, cells.list.first().shift(-1))).to_series()
    return rows if len(own[-1]) == width - 1 else rows.head(-1)


def _rectangle(
    cells: pl.Series,
    names: list[str] | None,
    decimal: str | None,
    read_log: ReadLog,
    *,
    ended: bool,
) -> RawTable:
    """Drops rows that ran together, and blanks the cell in which a row was cut off."""
    sizes = cells.list.len()
    tally = Counter(dict(sizes.value_counts().iter_rows()))
    usual = max(tally, key=lambda size: (tally[size], size), default=0)
    width = max(usual, len(names or []))
    if max(tally, default=0) > width:
        spilt = cells.list.slice(width).list.join("").str.strip_chars() != ""
        read_log.skipped["rows with too many cells"] += int(spilt.sum())
        cells, sizes = cells.filter(~spilt), sizes.filter(~spilt)
    # Some writers leave out empty cells at the end. Where few rows are short, they were cut.
    rare = sum(rows for size, rows in tally.items() if size < usual) < 0.2 * len(cells) + 1
    whole = sizes - ((sizes < usual) & rare).cast(sizes.dtype)
    if not ended and len(cells) > 20:
        lengths = cells.tail(200).list.last().str.len_chars().to_numpy()
        if lengths[-1] < lengths[:-1].min():
            whole[len(whole) - 1] = sizes[-1] - 1

    shortest = whole.to_numpy().min(initial=width)

    @cache
    def fetch(index: int) -> pl.Series:
        column = cells.list.get(index, null_on_oob=True)
        if index < shortest:
            return column
        return pl.select(pl.when(whole > index).then(column)).to_series()

    return RawTable.of(numbered(names, width), fetch, len(cells), names is not None, decimal)
