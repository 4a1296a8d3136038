"""Coverage and dips, by distance, so that a wait at the lights does not weigh on them."""

import numpy as np

from tetrafade import _passes
from tetrafade._types import Floats, Mask
from tetrafade.stats.spans import Spans


def owned(values: Floats, gaps: Mask) -> Floats:
    """Each reading's share of a rising quantity: half the step on either side, but for gaps."""
    return _passes.owned(np.ascontiguousarray(values), gaps.view(np.uint8))


def find_dips(covered: Mask, owned_m: Floats, gaps: Mask, stopped: Mask) -> tuple[Spans, Floats]:
    """Each run without coverage that is not wholly within a stop, and its length."""
    runs = Spans.runs(~covered, gaps)
    length_m = runs.reduce(np.add, owned_m)
    moved = (runs.reduce(np.add, owned_m * ~stopped) if stopped.any() else length_m) > 0
    return runs[moved], length_m[moved]
