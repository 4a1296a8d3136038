"""Finds how the lines of a text table are cut into cells."""

import csv
import re
from collections.abc import Iterable

from tetrafade._errors import DataError
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.table import find_header, is_value

MAX_ROW_BYTES = 100_000
SPACE = " "
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", SPACE: "space"}
_WORD = r'"[^"]*"|\S+(?: [AP]M\b)?(?: [(\[][^)\]]*[)\]])?'
_STAMPED_WORD = r"\d[-/.\d]{5,9} \d\d?:\S+(?: [AP]M\b)?|" + _WORD


def check_line_lengths(sizes_bytes: Iterable[int], read_log: ReadLog) -> None:
    for number, size_bytes in enumerate(sizes_bytes, 1):
        if size_bytes > MAX_ROW_BYTES:
            raise DataError(
                f"{read_log.path}: line {number} is over {MAX_ROW_BYTES:,} bytes, the limit. A "
                "table has a row on each line: check how the file was saved."
            )


def split_line(line: str, separator: str, word: str = _WORD) -> list[str]:
    if separator == SPACE:
        return [cell.strip('"') for cell in re.findall(word, re.sub(r"^([#%]) +", r"\1", line))]
    if not separator:
        return [line.strip('"')]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def find_separator(head: list[str], options: ReadOptions) -> str:
    """Finds the first separator that cuts most lines. A single column has none."""
    lines = [line for line in head if re.search(r"\d", line) and line[0] != "#"]
    lines = lines[len(lines) // 2 :]
    for separator in SEPARATORS:
        rows = [split_line(line, separator) for line in lines]
        if 2 * sum(len(row) > 1 and any(map(is_value, row)) for row in rows) <= len(rows):
            continue
        if separator == "," and _commas_are_decimal(head, lines, options):
            continue
        if separator == SPACE and all(is_value(line) and line[-1].isalpha() for line in lines):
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


def word_pattern(head: list[str]) -> str:
    """Gives the pattern of one cell in a table separated by spaces.

    A date and a time are two columns only if the header has a name for each.
    """
    apart = [split_line(line, SPACE) for line in head]
    names, _ = find_header(apart)
    return _WORD if names and len(names) == len(apart[len(apart) // 2]) else _STAMPED_WORD
