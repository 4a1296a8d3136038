"""Delimited text of any usual encoding, separator and line end, as a raw table."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

import polars as pl

from tetrafade._errors import DataError, UsageError
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables._raw_table import (
    HEAD_ROWS,
    RawTable,
    find_decimal,
    find_header,
    is_value,
    numbered,
)

MAX_ROW_BYTES = 100_000
_LARGE_BYTES = 1 << 18
_FRACTION = re.compile(r"-?\d{1,10}\.\d+(?:[eE][-+]?\d+)?")
_SPACE = " "
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", _SPACE: "space"}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1256", "cp850", "mac_roman", "cp932", "gb18030"]
_WORD = r'"[^"]*"|\S+(?: [AP]M\b)?(?: [(\[][^)\]]*[)\]])?'
_STAMPED_WORD = r"\d[-/.\d]{5,9} \d\d?:\S+(?: [AP]M\b)?|" + _WORD


def load(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    if len(data) > _LARGE_BYTES and not options.encoding and options.decimal != "comma":
        raw_table = _flawless(data)
        if raw_table is not None:
            read_log.format = "comma-separated table"
            return raw_table
    return _line_by_line(data, options, read_log)


def _flawless(data: bytes) -> RawTable | None:
    """A program's own CSV, header first and every row whole, in a fraction of the time and memory.

    Anything else gives None, and is left to the reader that can say what is wrong with it.
    """
    if not data.endswith(b"\n") or b'"' in data or b"#" in data:
        return None
    head = data[:_LARGE_BYTES].decode("utf-8", "replace").splitlines()[:-1][:HEAD_ROWS]
    rows = [line.split(",") for line in head]
    names, start = find_header(rows)
    if not names or start != 1 or len(names) < 2 or _separator(head, ReadOptions()) != ",":
        return None
    commas = data.count(b"\n") * (len(names) - 1)
    if data.count(b",") != commas or any(len(row) != len(names) for row in rows):
        return None
    # Whole numbers stay text, as they may be a cell's name or a compact date.
    schema = {
        str(i): pl.Float64 if all(map(_FRACTION.fullmatch, cells)) else pl.String
        for i, cells in enumerate(zip(*rows[1:], strict=True))
    }
    try:
        table = pl.read_csv(data, has_header=False, skip_lines=1, schema=schema, quote_char=None)
    except pl.exceptions.PolarsError:
        return None
    table = table.with_columns(pl.col(pl.String).fill_null(""))
    return RawTable(numbered(names, len(names)), table.to_series, table.height, decimal="point")


def _line_by_line(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    text = _decode(data, options, read_log).rstrip("\x1a\x00")
    lines = pl.Series([text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text])
    lines = lines.str.split("\n").explode()
    if (lines.str.len_bytes() > MAX_ROW_BYTES).any():
        check_line_lengths(lines.str.len_bytes(), read_log)
    lines = lines.filter(lines.str.contains(r'[^\s,;|"]'))
    head = [line for line in lines.head(HEAD_ROWS) if not line.lower().startswith("sep=")]
    lines = lines.slice(min(len(lines), HEAD_ROWS) - len(head))
    separator = _separator(head, options)
    word = _word_pattern(head) if separator == _SPACE else ""
    rows = [_split(line, separator, word) for line in head]
    names, start = find_header(rows)
    read_log.format = f"{_SEPARATORS[separator]}-separated table" if separator else "one column"
    read_log.skipped["title lines"] += max(start - bool(names), 0)
    body = lines.slice(start)
    comments = body.str.starts_with("#")
    read_log.skipped["comment lines"] += int(comments.sum())
    cells = _cells(body.filter(~comments), separator, word)
    decimal = (
        options.decimal or find_decimal(rows[start:]) or ("comma" if separator == ";" else None)
    )
    return _rectangle(cells, names, decimal, read_log, ended=text.endswith(("\n", "\r")))


def check_line_lengths(sizes_bytes: Iterable[int], read_log: ReadLog) -> None:
    for number, size_bytes in enumerate(sizes_bytes, 1):
        if size_bytes > MAX_ROW_BYTES:
            raise DataError(
                f"{read_log.path}: line {number} is over {MAX_ROW_BYTES:,} bytes, the limit. A "
                "table has a row on each line: check how the file was saved."
            )


def _decode(data: bytes, options: ReadOptions, read_log: ReadLog) -> str:
    try:
        return data.decode(options.encoding or "utf-8")
    except LookupError as error:
        raise UsageError(f"{options.encoding!r} is no encoding. Try cp1252 or utf-8.") from error
    except UnicodeError as error:
        if options.encoding:
            raise DataError(
                f"{read_log.path}: is not {options.encoding} ({error}). Change or drop --encoding."
            ) from error
    from charset_normalizer import from_bytes

    sample = b"\n".join(re.findall(rb"[^\n]{0,80}[\x80-\xff][^\n]{0,80}", data[: 1 << 20])[:200])
    fitting = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    # A few stray letters tell the code pages apart poorly, and Western European is the likeliest.
    few = len(re.findall(rb"[\x80-\xff]{3}", sample)) == 0
    encoding = "cp1252" if few or not fitting else fitting[0]
    read_log.notes.append(f"The text is not UTF-8, and is read as {encoding} (--encoding).")
    return data.decode(encoding, "replace")


def _split(line: str, separator: str, word: str = _WORD) -> list[str]:
    if separator == _SPACE:
        return [cell.strip('"') for cell in re.findall(word, re.sub(r"^([#%]) +", r"\1", line))]
    if not separator:
        return [line.strip('"')]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _separator(head: list[str], options: ReadOptions) -> str:
    """The first that cuts most lines alike; none for a single column."""
    lines = [line for line in head if re.search(r"\d", line) and line[0] != "#"]
    lines = lines[len(lines) // 2 :]
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines]
        if 2 * sum(len(row) > 1 and any(map(is_value, row)) for row in rows) <= len(rows):
            continue
        if separator == "," and _commas_are_decimal(head, lines, options):
            continue
        if separator == _SPACE and all(is_value(line) and line[-1].isalpha() for line in lines):
            continue  # a level and its unit
        return separator
    return ""


def _commas_are_decimal(head: list[str], lines: list[str], options: ReadOptions) -> bool:
    token = r"[-+]?\d+(,\d+)?|[^,]*|[\d:]+:\d\d,\d+"
    if not all(re.fullmatch(token, word) for line in lines for word in line.split()):
        return False
    if any("," in line for line in head if not re.search(r"\d", line)):
        return False  # the header has commas too
    named = not re.search(r"\d", head[0])
    return options.decimal == "comma" or named or all(re.search(r"(^|\s)-\d+,", s) for s in lines)


def _word_pattern(head: list[str]) -> str:
    """A date and a time are two columns only if the header has a name for each."""
    apart = [_split(line, _SPACE) for line in head]
    names, _ = find_header(apart)
    return _WORD if names and len(names) == len(apart[len(apart) // 2]) else _STAMPED_WORD


def _cells(lines: pl.Series, separator: str, word: str) -> pl.Series:
    """Each line is cut by itself, so that one stray quote cannot swallow those after it."""
    if separator == _SPACE:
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

    @cache
    def fetch(index: int) -> pl.Series:
        column = cells.list.get(index, null_on_oob=True)
        return pl.select(pl.when(whole > index).then(column)).to_series()

    return RawTable(numbered(names, width), fetch, len(cells), names is not None, decimal)
