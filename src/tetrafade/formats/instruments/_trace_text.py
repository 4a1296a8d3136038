"""The text of an analyser's export: settings, and then rows of numbers."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats

_MOST_SETTINGS = 1000
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?"
_UNIT = r"[kmg]?hz|[mun]?s|db[a-z]*"
_ROW = re.compile(rf"(?:p_\d+[= ]+)?((?:{_NUMBER}(?: *(?:{_UNIT}))?(?: +|$))+)")
_SETTING = re.compile(
    r"[!#/* ]*([a-z][a-z_ -]*?)(?: *[\[(](\w+)[\])])?(?: *[=:\t]+ *| +(?=[-+\d]))(.*)"
)
_REMARK = re.compile(r"! *(data unit|freq unit|time unit|data) +(.*)")


@dataclass(frozen=True)
class Trace:
    """A parsed export. All text is in lower case, with `u` for micro."""

    settings: dict[str, str]
    heading: str  # the line above the rows
    columns: list[Floats]
    row_units: list[str]  # those that follow the first row's numbers
    damaged: int
    more_traces: bool

    def setting(self, key: str) -> str | None:
        return next((text for name, text in self.settings.items() if re.fullmatch(key, name)), None)

    def quantity(self, key: str, units: Mapping[str, float]) -> float | None:
        match = re.match(rf"({_NUMBER}) *([a-z]*)", self.setting(key) or "")
        if not match or (match[2] and match[2] not in units):
            return None
        value = float(match[1]) * units.get(match[2], 1.0)
        return value if 0 <= value < 1e15 else None

    @property
    def points(self) -> int:
        return int(self.quantity("values|(number ?(of )?|sweep |ui data )?points", {}) or 0)


def parse_trace(data: bytes) -> Trace | None:
    """Parses an export. Gives None unless several rows of numbers follow the settings."""
    text = data.replace(b"\xc2\xb5", b"u").replace(b"\xb5", b"u").decode("utf-8", "replace")
    lines = [_tabbed(line) for line in text.lower().replace("−", "-").splitlines()]
    lines = [line for line in lines if line]
    rows = [_numbers(line) for line in lines[:_MOST_SETTINGS]]
    first = next((i for i in range(1, len(rows) - 2) if all(rows[i : i + 3])), None)
    if first is None:
        return None
    settings: dict[str, str] = {}
    for line in lines[:first]:
        if remark := _REMARK.match(line):
            settings.setdefault(remark[1], " ".join(remark[2].split()))
        elif match := _SETTING.match(line[:200]):
            value = " ".join([*match[3].split(), *filter(None, [match[2]])])
            settings.setdefault(re.sub(r"[-_ ]+", " ", match[1]).strip(), value)
    rows, stop = [], len(lines)
    for number in range(first, len(lines)):
        if re.match(r"end|trace|values|# *data done|\[", lines[number]):
            stop = number
            break
        rows.append(_numbers(lines[number]))
    width = Counter(len(row) for row in rows if row).most_common(1)[0][0]
    whole = [row for row in rows if len(row) == width]
    if len(whole) < 2:
        return None
    more = any(map(_numbers, lines[stop : stop + _MOST_SETTINGS]))
    units = re.findall(rf"\b(?:{_UNIT})\b", lines[first])
    columns = list(np.array(whole).T)
    return Trace(settings, lines[first - 1], columns, units, len(rows) - len(whole), more)


def _tabbed(line: str) -> str:
    """Rewrites a line with tabs between the cells, and points for decimal marks."""
    line = re.sub(r'"([-+]?\d+),(\d[^"]*)"', r"\1.\2", line).replace('"', "")
    if re.search(r"[;\t|]", line):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return re.sub(r"[,;|]", "\t", line).strip()


def _numbers(line: str) -> list[float]:
    match = len(line) < 400 and _ROW.fullmatch(line.replace("\t", " "))
    values = [float(each) for each in re.findall(_NUMBER, match[1])] if match else []
    return values if all(abs(value) < 1e15 for value in values) else []
