"""How long single fades last."""

import numpy as np

from tetrafade._native import fade_counter
from tetrafade._types import Floats, Ints, Mask
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counter import MARGIN_DB

SLOT_S = 0.085 / 6  # TETRA's: 255 symbols at 18,000 per second
FRAME_S = 4 * SLOT_S
FADE_LEVELS_DB = (-20.0, -15.0, -10.0, -5.0, 0.0)
# Sixteen bins an octave, with an edge on every power of two of a slot.
EDGES_S = SLOT_S * 2.0 ** (np.arange(-12 * 16, 16 * 16 + 1) / 16)


def fade_histograms(
    level_db: Floats, time_s: Floats, stretches: Spans, windows: Spans, reference_db: Floats
) -> Floats:
    """Counts fades by [level, bin of duration]: each once, if it lies wholly within the windows."""
    if not len(windows):
        return np.zeros((len(FADE_LEVELS_DB), len(EDGES_S) + 1))
    knot, references_db, opens = _reference_line(stretches, windows, reference_db)
    levels_db = np.array(FADE_LEVELS_DB) - MARGIN_DB
    line = knot, references_db, opens.view(np.uint8)
    return fade_counter.fade_counts(level_db, time_s, *line, levels_db, EDGES_S)


def _reference_line(
    stretches: Spans, windows: Spans, reference_db: Floats
) -> tuple[Ints, Floats, Mask]:
    """Knots, their references, and which of them open a run of windowed readings.

    The reference runs smoothly from one window's middle to the next, within each stretch.
    """
    every = np.ones(len(windows), dtype=bool)
    parted = np.diff(np.searchsorted(stretches.first, windows.first, side="right")) != 0

    def ends(groups: Spans) -> tuple[Ints, Ints]:
        return windows.first[groups.first], windows.stop[groups.stop - 1] - 1

    groups = Spans.runs(every, parted)
    knot = np.concatenate([windows.middle, *ends(groups)])
    order = np.argsort(knot, kind="stable")
    values_db = reference_db[
        np.concatenate([np.arange(len(windows)), groups.first, groups.stop - 1])
    ]
    first, last = ends(Spans.runs(every, parted | (windows.first[1:] > windows.stop[:-1])))
    at = np.unique(np.concatenate([knot, first, last]))
    return at, np.interp(at, knot[order], values_db[order]), np.isin(at, first)


def quantile_s(histogram: Floats, share: float) -> float:
    """The duration that this share of the fades is within, to the middle of a bin (2.2 %)."""
    if not histogram.any():
        return np.nan
    found = np.searchsorted(np.cumsum(histogram), share * histogram.sum())
    return float(EDGES_S[min(int(found), len(EDGES_S) - 1)] * 2 ** (-1 / 32))


def share_longer(histogram: Floats, duration_s: Floats) -> Floats:
    """The share of fades that outlast each duration; exact at powers of two of a slot."""
    within = np.cumsum(histogram)[np.searchsorted(EDGES_S, duration_s * (1 - 1e-9))]
    return 1 - within / histogram.sum() if histogram.any() else np.full(len(duration_s), np.nan)
