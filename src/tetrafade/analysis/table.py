"""Columns by name."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Table: TypeAlias = dict[str, NDArray[Any]]  # columns of equal length


def stack(tables: Iterable[Table]) -> Table:
    tables = list(tables)
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
