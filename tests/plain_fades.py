"""The plain way to time single fades, which the compiled pass is held equal to."""

import numpy as np

from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counter import MARGIN_DB
from tetrafade.stats.counting.fades import EDGES_S, FADE_LEVELS_DB


def fade_histograms(level_db, time_s, stretches, windows, reference_db):
    """[level, bin]. Each fade counts once, and only if it begins and ends within the windows."""
    histograms = np.zeros((len(FADE_LEVELS_DB), len(EDGES_S) + 1))
    if not len(windows):
        return histograms
    # The reference runs smoothly from one window's middle to the next, within each stretch.
    owner = np.searchsorted(stretches.first, windows.first, side="right")
    groups = Spans.runs(np.ones(len(windows), dtype=bool), np.diff(owner) != 0)
    ends = np.concatenate([groups.first, groups.stop - 1])
    knots = np.concatenate(
        [windows.middle, windows.first[groups.first], windows.stop[groups.stop - 1] - 1]
    )
    order = np.argsort(knots, kind="stable")
    references_db = np.concatenate([reference_db, reference_db[ends]])[order]
    y_db = level_db - np.interp(np.arange(len(level_db)), knots[order], references_db)

    inside = windows.mask(len(level_db))
    joined = np.append(inside[:-1] & inside[1:], False)  # reading k to reading k + 1
    joined[stretches.stop - 1] = False
    for row, fade_db in enumerate(FADE_LEVELS_DB):
        fades = Spans.runs(inside & (y_db < fade_db - MARGIN_DB), ~joined[:-1])
        fades = fades[joined[fades.first - 1] & joined[fades.stop - 1]]
        start_s = (time_s[fades.first - 1] + time_s[fades.first]) / 2
        end_s = (time_s[fades.stop - 1] + time_s[fades.stop]) / 2
        bins = np.searchsorted(EDGES_S, end_s - start_s)
        histograms[row] = np.bincount(bins, minlength=histograms.shape[1])
    return histograms
