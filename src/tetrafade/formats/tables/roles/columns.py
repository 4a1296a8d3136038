"""Decides which column of a table is which: by the user's word, or by name and values."""

from collections.abc import Callable

import numpy as np

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Floats
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.column import Column
from tetrafade.formats.tables.raw.headings import (
    is_lesser,
    is_vetoed,
    names_service,
    names_unit,
    score,
    words,
)
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.values.looks import Looks

_SURE = 7.5  # a name that scores less, such as "rx", only hints at a level


class Roles:
    """Hands out a table's columns to their roles, each column once.

    A method that chooses gives the column's index, or None.
    """

    def __init__(self, raw_table: RawTable, options: ReadOptions, read_log: ReadLog) -> None:
        self.names, self.headed = raw_table.names, raw_table.headed
        self._table, self._read_log = raw_table, read_log
        self.envelopes = raw_table.envelopes
        self._rivals: list[int] = []  # the columns that could be the level, the chosen one first
        self._looks: dict[int, Looks] = {}
        self._stated = {role: self._find(role, name) for role, name in options.columns.items()}
        self._taken = {index for index in self._stated.values() if index is not None}

    def is_stated(self, role: str) -> bool:
        return role in self._stated

    def stated(self, role: str) -> int | None:
        return self._stated.get(role)

    def looks(self, index: int) -> Looks:
        if index not in self._looks:
            self._looks[index] = Looks(self._table.fetch(index))
        return self._looks[index]

    def free(self) -> list[int]:
        return [i for i in range(len(self.names)) if i not in self._taken]

    def named(self, role: str) -> list[int]:
        """The free columns whose names suggest the role, likeliest first."""
        scores = {i: score(role, self.names[i]) for i in self.free()}
        return sorted((i for i in scores if scores[i]), key=lambda i: -scores[i])

    def called(self, role: str, test: Callable[[str], object]) -> list[int]:
        """The column stated for the role, or else the free ones whose names pass the test."""
        if role in self._stated:
            return [i for i in [self._stated[role]] if i is not None]
        return [i for i in self.free() if test(self.names[i])]

    def nameless(self) -> list[int]:
        """The free columns whose names suggest no role."""
        roles = ("level", "time", "distance", "lat", "lon", "speed", "cell", "north", "east")
        return [i for i in self.free() if not any(score(role, self.names[i]) for role in roles)]

    def take(self, found: list[int]) -> int | None:
        """Takes the first of the candidates, so that no other role can have it."""
        self._taken.update(found[:1])
        return found[0] if found else None

    def release(self, index: int) -> None:
        """Gives back a column that turned out not to fit its role."""
        self._taken.discard(index)

    def level(self) -> int | None:
        """Chooses the column of received levels."""
        if "level" in self._stated:
            return self._stated["level"]
        named = [i for i in self.named("level") if not self._is_no_level(i)]
        found = [i for i in named if len(self._numbers(i))]
        if named and not is_lesser(self.names[named[0]]) and self.has_service_flag():
            # Where the radio never had service, its own column is empty, and is still the one.
            found = [i for i in found if not is_lesser(self.names[i])]
        found.sort(key=self._doubts)
        if not found and len(self.names) == 1:
            found = [i for i in self.free() if len(self._numbers(i))]
        elif not found and not named:
            by_values = self._level_by_values()
            if by_values is not None:
                return by_values
            found = list(self.envelopes)
        self._rivals = found
        return self.take(found or named)

    def note_rival_levels(self) -> None:
        """Says which other columns could have been the level. A close call is an assumption."""
        if len(self._rivals) < 2:
            return
        level, *others = self._rivals
        listed = ", ".join(repr(self.names[i]) for i in others[:3]) + " or others" * (
            len(others) > 3
        )
        self._read_log.notes.append(
            f"Several columns could be the level. {self.names[level]!r} is taken, not {listed}; "
            "--column level=NAME chooses."
        )
        close = [i for i in others if self._doubts(i) <= self._doubts(level)]
        if close := [i for i in close if not is_lesser(self.names[i])]:
            more = f" or {len(close) - 1} more" * (len(close) > 1)
            self._read_log.assumed.append(f"the level is not {self.names[close[0]]}{more}")

    def has_service_flag(self) -> bool:
        return self.stated("no_service") is not None or any(map(names_service, self.names))

    def numeric(self, role: str) -> int | None:
        """Chooses the best-named column that holds numbers."""
        if role in self._stated:
            return self._stated[role]
        found = [i for i in self.named(role) if self.looks(i).share(r"\d") > 0.5]
        return self.take(sorted(found, key=lambda i: not len(self.looks(i).numbers)))

    def label(self, role: str) -> int | None:
        """Chooses the best-named column that is mostly filled."""
        if role in self._stated:
            return self._stated[role]
        found = self.named(role)
        filled = {i: len(self.looks(i).texts) for i in found}
        return self.take([i for i in found if filled[i] > 0.5 * max(filled.values())])

    def listing(self) -> str:
        """Lists the columns, for an error message."""
        names = self.names
        if self.headed:
            return f"The columns are {', '.join(map(repr, names[:40]))}{' ...' * (len(names) > 40)}"
        firsts = [self.looks(i).texts[:1] for i in range(min(len(names), 20))]
        shown = ", ".join(f"{i + 1}: {first[0]}" for i, first in enumerate(firsts) if first)
        return f"It has no header; its columns, by number, begin {shown}"

    def _find(self, role: str, name: str) -> int | None:
        names = self.names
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

    def _level_by_values(self) -> int | None:
        found = [
            i
            for i in self.nameless()
            if not is_vetoed("level", self.names[i])
            and not words(self.names[i]) & {"x", "y", "z"}
            and self.looks(i).is_dbm
            and i not in self.envelopes
        ]
        if len(found) != 1:
            return None
        if self.headed:
            self._read_log.warnings.append(
                f"No column is named as a level. {self.names[found[0]]!r} is taken, because its "
                "values look like dBm; --column level=NAME chooses."
            )
        return self.take(found)

    def _numbers(self, index: int) -> Floats:
        texts, path = self.looks(index).texts, self._read_log.path
        try:
            values = Column("", texts, self._table.decimal).numbers(path)
        except DataError:  # it is raised again if the column is chosen
            values = Column("", texts, "comma").numbers(path)
        return values[~np.isnan(values)]

    def _is_no_level(self, index: int) -> bool:
        looks, name = self.looks(index), self.names[index]
        if looks.is_unix or looks.is_stamp or not len(looks.numbers):
            return looks.is_unix or looks.is_stamp
        if words(name) & {"db", "dbm", "dbuv", "dbfs", "mw", "w"}:
            return False
        if looks.is_counter and len(self.names) > 1 and "csq" not in words(name):
            return True
        if score("level", name) < _SURE:
            return looks.is_coordinate or bool(np.median(np.abs(looks.numbers)) > 1000)
        return looks.is_coordinate and looks.distinct > 1 and looks.numbers[0] > -20

    def _doubts(self, index: int) -> tuple[bool, bool, bool]:
        """What speaks against a level column, the gravest first.

        Signal bars and a fixed setting are no levels if there is anything better. Nor is a column
        that is mostly text, or one of codes beside one in dBm.
        """
        values = self._numbers(index)
        crude = bool(values.min() == values.max() or np.isin(values, np.arange(6)).all())
        name, digits = self.names[index], self.looks(index).share(r"\d")
        unread = len(values) < 0.5 * digits * len(self.looks(index).texts)
        stated = any(names_unit("level", self.names[i]) for i in self.named("level"))
        return crude, unread, bool(stated and not names_unit("level", name) and values.min() >= 0)
