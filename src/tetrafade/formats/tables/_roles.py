"""Decides which column of a table is which: by the user's word, by name, or by content."""

import numpy as np
import polars as pl

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Floats
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables._names import score
from tetrafade.formats.tables._numbers import as_text, read_numbers
from tetrafade.formats.tables._raw_table import RawTable

_SAMPLE_ROWS = 5000
_CLOCK = r"\d:\d\d|\d[-/.]\d\d?[-/.]\d+[ T_]\d"
_DATE = r"^\d{1,4}[-/. ]+\w{1,9}[-/. ]+\d{1,4}( 00:00:00(\.0+)?)?$|^[A-Za-z]{3,9} \d\d?, \d{4}$"


class Roles:
    """Each method gives a column's index, or None. A column is given one role only."""

    def __init__(self, raw_table: RawTable, options: ReadOptions, read_log: ReadLog) -> None:
        self._grid, self._read_log = raw_table, read_log
        self._stated = {role: self._find(role, name) for role, name in options.columns.items()}
        self._taken = {index for index in self._stated.values() if index is not None}

    def is_stated(self, role: str) -> bool:
        return role in self._stated

    def level(self) -> int | None:
        if "level" in self._stated:
            return self._stated["level"]
        named = self._named("level")
        found = [i for i in named if self._is_filled(i)]
        # Signal bars and a meter's fixed setting are no levels, if there is anything better.
        found.sort(key=self._is_crude)
        if not found and (not self._grid.headed or len(self._grid.names) == 1):
            found = [i for i in self._free() if self._looks_like_levels(i)]
            if len(found) > 1:
                return None
        if len(found) > 1:
            others = ", ".join(repr(self._grid.names[i]) for i in found[1:4])
            self._read_log.warnings.append(
                f"Several columns could be the level. {self._grid.names[found[0]]!r} is taken, not "
                f"{others}{' or others' * (len(found) > 4)}; --column level=NAME chooses."
            )
        return self._take(found or named)

    def time(self) -> tuple[int | None, int | None]:
        """The column of times, and a column of dates that goes with it."""
        dates = [i for i in self._free() if self._share(i, _DATE) > 0.5 and self._is_date(i)]
        if "time" in self._stated:
            return self._stated["time"], self._take(dates)
        found = [i for i in self._named("time") if i not in dates and self._share(i, r"\d") > 0.5]
        found = found or [i for i in self._free() if i not in dates and self._is_clock(i)]
        distinct = {i: self._sample(i).n_unique() for i in found}
        found.sort(key=lambda i: distinct[i] < 0.9 * max(distinct.values()))
        if len(found) > 1:
            self._read_log.notes.append(
                f"Time is from {self._grid.names[found[0]]!r}, not {self._grid.names[found[1]]!r}; "
                "--column time=NAME chooses."
            )
        return self._take(found), self._take(dates)

    def numeric(self, role: str) -> int | None:
        if role in self._stated:
            return self._stated[role]
        return self._take([i for i in self._named(role) if self._share(i, r"\d") > 0.5])

    def label(self, role: str) -> int | None:
        if role in self._stated:
            return self._stated[role]
        found = self._named(role)
        filled = {i: int(self._sample(i).str.contains(r"\w").sum()) for i in found}
        return self._take([i for i in found if filled[i] > 0.5 * max(filled.values())])

    def unused(self) -> list[int]:
        return [i for i in self._free() if self._is_filled(i)]

    def listing(self) -> str:
        names = self._grid.names
        if self._grid.headed:
            return f"The columns are {', '.join(map(repr, names[:40]))}{' ...' * (len(names) > 40)}"
        firsts = [self._sample(i).head(1).to_list() for i in range(min(len(names), 20))]
        shown = ", ".join(f"{i + 1}: {first[0]}" for i, first in enumerate(firsts) if first)
        return f"It has no header; its columns, by number, begin {shown}"

    def _find(self, role: str, name: str) -> int | None:
        names = self._grid.names
        folded = [" ".join(each.casefold().split()) for each in names]
        wanted = " ".join(name.casefold().split())
        if name in names or wanted in folded:
            return names.index(name) if name in names else folded.index(wanted)
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names):
            return int(name) - 1
        if wanted == "none":
            return None
        starting = [i for i, each in enumerate(folded) if each.startswith(wanted + " ")]
        if len(starting) == 1:  # the name without its unit
            return starting[0]
        raise UsageError(
            f"{self._read_log.path}: has no column {name!r} for --column {role}. {self.listing()}."
        )

    def _free(self) -> list[int]:
        return [i for i in range(len(self._grid.names)) if i not in self._taken]

    def _named(self, role: str) -> list[int]:
        scores = {i: score(role, self._grid.names[i]) for i in self._free()}
        return sorted((i for i in scores if scores[i]), key=lambda i: -scores[i])

    def _take(self, found: list[int]) -> int | None:
        self._taken.update(found[:1])
        return found[0] if found else None

    def _sample(self, index: int) -> pl.Series:
        column = self._grid.column(index).drop_nulls()
        return as_text(column.gather_every(len(column) // _SAMPLE_ROWS + 1)).drop_nulls()

    def _share(self, index: int, pattern: str) -> float:
        sample = self._sample(index)
        sample = sample.filter(~sample.str.contains(r"(?i)^(-+|n/?a|nan|null|none)$"))
        return int(sample.str.contains(pattern).sum()) / max(len(sample), 1)

    def _numbers(self, index: int) -> Floats:
        try:
            values = read_numbers(self._sample(index), self._grid.decimal, self._read_log.path)
        except DataError:  # it is raised again if the column is chosen
            values = read_numbers(self._sample(index), "comma", self._read_log.path)
        return values[~np.isnan(values)]

    def _is_filled(self, index: int) -> bool:
        return len(self._numbers(index)) > 0

    def _is_crude(self, index: int) -> bool:
        values = self._numbers(index)
        return bool(np.ptp(values) == 0 or np.isin(values, np.arange(6)).all())

    def _is_date(self, index: int) -> bool:
        """`12.00.01` has the shape of a date, but changes far more often."""
        sample = self._sample(index)
        return sample.n_unique() <= 2 + len(sample) // 50

    def _is_clock(self, index: int) -> bool:
        values = self._numbers(index)
        rising = len(values) > 2 and values[-1] > values[0] and (np.diff(values) >= 0).all()
        unix = rising and any(1e9 < values[0] / scale < 4e9 for scale in (1, 1e3, 1e6, 1e9))
        return self._share(index, _CLOCK) > 0.5 or bool(unix and not self._grid.headed)

    def _looks_like_levels(self, index: int) -> bool:
        values = self._numbers(index)
        if len(self._grid.names) == 1 or not len(values):
            return len(values) > 0
        # A longitude can lie in the same range, but hardly moves.
        return bool(
            -150 < np.median(values) < -20 and np.abs(np.diff(values)).sum() > len(values) / 50
        )
