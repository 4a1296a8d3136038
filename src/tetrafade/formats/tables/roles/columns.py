"""Decides which column of a table is which: by the user's word, or by name and values."""

import numpy as np

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Floats
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ROLES, ReadOptions
from tetrafade.formats.tables.raw.column import Column
from tetrafade.formats.tables.raw.headings import is_vetoed, score, words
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

    def nameless(self) -> list[int]:
        """The free columns whose names suggest no role."""
        roles = (*ROLES, "north", "east")
        return [i for i in self.free() if not any(score(role, self.names[i]) for role in roles)]

    def take(self, found: list[int]) -> int | None:
        """Takes the first of the candidates, so that no other role can have it."""
        self._taken.update(found[:1])
        return found[0] if found else None

    def level(self) -> int | None:
        """Chooses the column of received levels."""
        if "level" in self._stated:
            return self._stated["level"]
        named = [i for i in self.named("level") if not self._is_no_level(i)]
        found = [i for i in named if len(self._numbers(i))]
        # Signal bars and a meter's fixed setting are no levels, if there is anything better.
        found.sort(key=self._is_crude)
        if not found and len(self.names) == 1:
            found = [i for i in self.free() if len(self._numbers(i))]
        elif not found and not named:
            return self._level_by_values()
        if len(found) > 1:
            others = ", ".join(repr(self.names[i]) for i in found[1:4])
            self._read_log.warnings.append(
                f"Several columns could be the level. {self.names[found[0]]!r} is taken, not "
                f"{others}{' or others' * (len(found) > 4)}; --column level=NAME chooses."
            )
        return self.take(found or named)

    def numeric(self, role: str) -> int | None:
        """Chooses the best-named column that holds numbers."""
        if role in self._stated:
            return self._stated[role]
        return self.take([i for i in self.named(role) if self.looks(i).share(r"\d") > 0.5])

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
        if score("level", name) < _SURE:
            return looks.is_coordinate or bool(np.median(np.abs(looks.numbers)) > 1000)
        return looks.is_coordinate and looks.distinct > 1 and looks.numbers[0] > -20

    def _is_crude(self, index: int) -> bool:
        values = self._numbers(index)
        return bool(values.min() == values.max() or np.isin(values, np.arange(6)).all())
