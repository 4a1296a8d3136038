"""Typed records that merge, so that pieces, files and threads can be worked apart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Ints, Mask


@dataclass(frozen=True, eq=False, repr=False)
class Columns:
    """A table: every field is an array with one entry a row."""

    @classmethod
    def stack(cls, tables: Iterable[Self]) -> Self:
        columns = zip(*(table.by_name().values() for table in tables), strict=True)
        return cls(*(np.concatenate(pieces) for pieces in columns))

    def by_name(self) -> dict[str, NDArray[Any]]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Mask | Ints | slice) -> Self:
        return type(self)(*(column[rows] for column in self.by_name().values()))


@dataclass(frozen=True, eq=False, repr=False)
class Sums:
    """A record whose fields add up: numbers, arrays, other `Sums`, or dictionaries of those."""

    @classmethod
    def total(cls, records: Sequence[Self]) -> Self:
        return cls(*(_added([getattr(r, each.name) for r in records]) for each in fields(cls)))


def _added(values: Sequence[Any]) -> Any:
    if isinstance(values[0], Sums):
        return type(values[0]).total(values)
    if isinstance(values[0], dict):
        keys = dict.fromkeys(key for each in values for key in each)
        return {key: _added([each[key] for each in values if key in each]) for key in keys}
    return sum(values)


def same(value: str | float, rows: int) -> NDArray[Any]:
    """A read-only column of one value, which takes no memory."""
    return np.broadcast_to(np.array(value, object if isinstance(value, str) else np.float64), rows)


def renumbered(numbers: Sequence[NDArray[Any]], used: Sequence[int]) -> list[NDArray[Any]]:
    """Each array's numbers, moved past those that the arrays before it have `used`."""
    offsets = (np.cumsum(used) - used).tolist()
    return [each + offset for each, offset in zip(numbers, offsets, strict=True)]
