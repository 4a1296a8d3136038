"""Coverage and dips, by distance, so that a wait at the lights does not weigh on them."""

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.stats.spans import Spans


def owned(values: Floats, gaps: Mask) -> Floats:
    """Each reading's share of a rising quantity: half the step on either side, but for gaps."""
    halves = np.diff(values) / 2
    halves[gaps | np.isnan(halves)] = 0
    shares = np.zeros(len(values))
    shares[:-1] += halves
    shares[1:] += halves
    return shares


def find_dips(covered: Mask, owned_m: Floats, gaps: Mask, stopped: Mask) -> tuple[Spans, Floats]:
    """Each run without coverage that is not wholly within a stop, and its length."""
    runs = Spans.runs(~covered, gaps)
    moved = runs.reduce(np.add, owned_m * ~stopped) > 0
    return runs[moved], runs[moved].reduce(np.add, owned_m)
