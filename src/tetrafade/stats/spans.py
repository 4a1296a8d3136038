"""Ranges of readings: stretches, windows and runs."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints, Mask


@dataclass(frozen=True)
class Spans:
    """Span i holds the readings from `first[i]` up to, but not including, `stop[i]`."""

    first: Ints
    stop: Ints

    @classmethod
    def whole(cls, readings: int) -> "Spans":
        return cls(np.array([0], dtype=np.int64), np.array([readings], dtype=np.int64))

    @classmethod
    def runs(cls, kept: Mask, breaks: Mask | None = None) -> "Spans":
        """Unbroken runs of kept readings. `breaks[k]` parts reading k from reading k + 1."""
        joined = kept[:-1] & kept[1:]
        if breaks is not None:
            joined &= ~breaks
        opens, closes = kept.copy(), kept.copy()
        opens[1:] &= ~joined
        closes[:-1] &= ~joined
        return cls(np.flatnonzero(opens), np.flatnonzero(closes) + 1)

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

    def extent(self, values: Floats) -> Floats:
        """The last reading's value less the first's."""
        return values[self.stop - 1] - values[self.first]

    def reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        """`operation` over each span, none of which may be empty."""
        if not len(self):
            return np.empty(0)
        edges = np.column_stack([self.first, self.stop]).ravel()
        # reduceat takes no index at the very end, so the last value is given a follower.
        padded = np.append(values, 0.0) if self.stop[-1] == len(values) else values
        return np.asarray(operation.reduceat(padded, edges)[::2], dtype=np.float64)

    def mask(self, readings: int) -> Mask:
        """Which readings lie in any span."""
        depth = np.zeros(readings + 1, dtype=np.int32)
        np.add.at(depth, self.first, 1)
        np.add.at(depth, self.stop, -1)
        return np.cumsum(depth[:-1], dtype=np.int32) > 0
