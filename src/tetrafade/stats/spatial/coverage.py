"""Coverage and dips, by distance, so that a wait at the lights does not weigh on them."""

import numpy as np

from tetrafade._native import coverage_sums
from tetrafade._types import Floats, Mask
from tetrafade.stats.arrays.spans import Spans


class Owned:
    """Each reading's share of the road: half the step on either side, but for gaps.

    It is worked out for the readings asked for, since a whole drive's would be a large array.
    """

    def __init__(self, along_m: Floats, gaps: Mask, untested: Mask | None = None) -> None:
        """An `untested` reading owns nothing."""
        nothing = np.empty(0, dtype=np.uint8) if untested is None else untested.view(np.uint8)
        self._owned = coverage_sums.Owned(
            np.ascontiguousarray(along_m), gaps.view(np.uint8), nothing
        )
        self._readings = len(along_m)

    def __getitem__(self, readings: slice) -> Floats:
        first, stop, _ = readings.indices(self._readings)
        return self._owned.each(first, max(first, stop))

    def sums(self, spans: Spans) -> Floats:
        return self._owned.sums(spans.first, spans.stop)

    def level_sums(self, spans: Spans, level_db: Floats, least_db: float) -> Floats:
        """The road at `least_db` or better, with service, and that times its level."""
        return self._owned.level_sums(
            np.ascontiguousarray(level_db), least_db, spans.first, spans.stop
        )

    def sums_where(self, spans: Spans, chosen: Mask) -> Floats:
        """Of the `chosen` readings in each of these ordered spans."""
        if not len(spans) or not chosen[spans.first[0] : spans.stop[-1]].any():
            return np.zeros(len(spans))
        inside = chosen & spans.mask(len(chosen))
        ends = np.zeros(len(chosen), dtype=bool)
        ends[spans.stop - 1] = True
        runs = Spans.runs(inside, ends[:-1])
        span = np.searchsorted(spans.stop, runs.first, "right")
        return np.bincount(span, self.sums(runs), len(spans)).astype(np.float64)
