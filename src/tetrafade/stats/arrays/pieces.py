"""Long drives are worked in pieces that stay in the processor's cache, on all its cores.

Where the pieces begin depends on the drive alone, so the number of cores changes no figure.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from tetrafade._types import Ints

READINGS = 1 << 17
STREAMED = 1 << 19  # for a pass that looks at each reading once, and so needs no cache

_Piece = TypeVar("_Piece")
_Found = TypeVar("_Found")
_Other = TypeVar("_Other")


def cores() -> int:
    return os.cpu_count() or 1


def pieces(first: Ints) -> list[slice]:
    """Slices of a table whose rows begin at the rising readings `first`. There is always one."""
    edges = np.flatnonzero(np.diff(first // READINGS)) + 1
    return [slice(*ends) for ends in pairwise([0, *edges.tolist(), len(first)])]


def slices(first: int, stop: int, size: int = READINGS) -> list[slice]:
    """Those readings, a piece at a time."""
    return [slice(at, min(at + size, stop)) for at in range(first, stop, size)]


def side_by_side(
    work: Callable[[_Piece], _Found], each: Sequence[_Piece], threads: int
) -> list[_Found]:
    if threads == 1 or len(each) < 2:
        return [work(piece) for piece in each]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, each))


def at_once(
    one: Callable[[], _Found], other: Callable[[], _Other], threads: int
) -> tuple[_Found, _Other]:
    if threads == 1:
        return one(), other()
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(one)
        second = other()
        return first.result(), second
