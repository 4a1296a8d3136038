"""Chooses how many threads work at once. No figure depends on the choice.

A call may use every core. Work that runs side by side shares them out, so that a job which divides
itself again does not start more threads than there are cores.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

_Piece = TypeVar("_Piece")
_Found = TypeVar("_Found")
_Other = TypeVar("_Other")

_allowed: ContextVar[int | None] = ContextVar("threads", default=None)


def available() -> int:
    """The number of threads that the caller may keep busy."""
    return _allowed.get() or os.cpu_count() or 1


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Lets the work inside use that many threads."""
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def share_out(jobs: int) -> tuple[int, int]:
    """How many of `jobs` run at once, and how many threads each of them may then use."""
    workers = max(min(available(), jobs), 1)
    return workers, available() // workers


def side_by_side(
    work: Callable[[_Piece], _Found], each: Sequence[_Piece], most: int | None = None
) -> list[_Found]:
    """Does `work` on each piece, and keeps their order. `most` at once, where memory is dear."""
    workers, threads = share_out(min(len(each), most or len(each)))
    if workers == 1:
        return [work(piece) for piece in each]

    def with_its_share(piece: _Piece) -> _Found:
        with limited_to(threads):
            return work(piece)

    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(with_its_share, each))


def at_once(one: Callable[[], _Found], other: Callable[[], _Other]) -> tuple[_Found, _Other]:
    """Does two different jobs together. Each keeps all the threads, as one usually ends early."""
    if available() == 1:
        return one(), other()
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(copy_context().run, one)
        second = other()
        return first.result(), second
