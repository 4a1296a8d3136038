"""Ranges of readings: stretches, windows and runs."""

from dataclasses import dataclass

import numpy as np

from tetrafade._native import road_steps
from tetrafade._types import Floats, Ints, Mask


@dataclass(frozen=True, eq=False, repr=False)
class Spans:
    """Ranges of readings. Span i runs from `first[i]` up to, but not including, `stop[i]`."""

    first: Ints
    stop: Ints

    @classmethod
    def whole(cls, readings: int) -> "Spans":
        return cls(np.array([0], dtype=np.int64), np.array([readings], dtype=np.int64))

    @classmethod
    def between(cls, cuts: Ints, readings: int) -> "Spans":
        """All the readings, with a new span from each of the rising `cuts`."""
        edges = np.concatenate([[0], cuts, [readings]])
        return cls(edges[:-1], edges[1:])

    @classmethod
    def runs(cls, kept: Mask, breaks: Mask | None = None) -> "Spans":
        """Unbroken runs of kept readings. `breaks[k]` parts reading k from reading k + 1."""
        parted = kept[:-1] != kept[1:]
        if breaks is not None:
            parted |= breaks
        edges = np.concatenate([[0], np.flatnonzero(parted) + 1, [len(kept)]])[: len(kept) + 1]
        wanted = kept[edges[:-1]]
        return cls(edges[:-1][wanted], edges[1:][wanted])

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: Mask | Ints | slice) -> "Spans":
        return Spans(self.first[which], self.stop[which])

    @property
    def sizes(self) -> Ints:
        return self.stop - self.first

    @property
    def middle(self) -> Ints:
        return (self.first + self.stop) // 2

    def among(self, index: Ints) -> "Spans":
        """The same spans, where only the readings in the rising `index` are counted."""
        return Spans(np.searchsorted(index, self.first), np.searchsorted(index, self.stop))

    def cut_along(self, place: Floats, length: float) -> "Spans":
        """Cuts the spans again at each whole `length` of `place`. They must hold every reading."""
        first = np.sort(np.append(self.first, road_steps.cuts(place, 1 / length)), kind="stable")
        edges = np.append(first, len(place))
        return Spans(edges[:-1], edges[1:])[np.diff(edges) > 0]

    def extent(self, values: Floats) -> Floats:
        """Each span's last value less its first."""
        return values[self.stop - 1] - values[self.first]

    def reduce(self, operation: np.ufunc, values: Floats | Mask) -> Floats:
        """`operation` over each span, none of which may be empty."""
        if not len(self):
            return np.empty(0)
        if (self.first[1:] == self.stop[:-1]).all():
            return operation.reduceat(values[: self.stop[-1]], self.first, dtype=np.float64)
        # reduceat takes no index at the very end, so the spans that reach it are done apart.
        end = int(self.stop.max())
        inner = self.stop < end
        found = np.empty(len(self))
        if inner.any():
            edges = np.column_stack([self.first[inner], self.stop[inner]]).ravel()
            own = values[: edges.max() + 1]
            found[inner] = operation.reduceat(own, edges, dtype=np.float64)[::2]
        for row in np.flatnonzero(~inner):
            found[row] = operation.reduce(values[self.first[row] : end], dtype=np.float64)
        return found

    def mask(self, readings: int) -> Mask:
        """Which readings lie in any span. The spans begin in order."""
        stop = np.maximum.accumulate(self.stop)
        first = np.maximum(self.first, np.append(0, stop[:-1])[: len(self)])
        edges = np.concatenate([[0], np.column_stack([first, stop]).ravel(), [readings]])
        return np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))

    def within(self, first: int, stop: int) -> "Spans":
        """What lies of these ordered spans in a piece of the readings, counted from its start."""
        own = self[np.searchsorted(self.stop, first, "right") : np.searchsorted(self.first, stop)]
        return Spans(np.maximum(own.first, first) - first, np.minimum(own.stop, stop) - first)

    def index(self) -> Ints:
        """Every reading of each span in turn."""
        before = np.cumsum(self.sizes) - self.sizes
        return np.asarray(np.repeat(self.first - before, self.sizes) + np.arange(self.sizes.sum()))

    def sample(self, readings: int, blocks: int = 32) -> "Spans":
        """Picks about that many of their readings, in evenly spread blocks; or all, if fewer."""
        after = np.cumsum(self.sizes)
        if not len(self) or after[-1] <= readings:
            return self
        size = readings // blocks
        starts = np.linspace(0, after[-1] - size, blocks).astype(np.int64)
        # Blocks are laid on the readings' ranks, and each is then cut to the spans that it meets.
        met = Spans(
            np.searchsorted(after, starts, "right"),
            np.searchsorted(after - self.sizes, starts + size),
        )
        span, start = met.index(), np.repeat(starts, met.sizes)
        start += (self.stop - after)[span]
        return Spans(np.maximum(self.first[span], start), np.minimum(self.stop[span], start + size))
