"""How much of a covered share may be owed to a meter's mean that was not wholly undone."""

from dataclasses import replace

import numpy as np

from tetrafade.analysis.coverage.share import covered_m
from tetrafade.analysis.coverage.tally import LocalMeans
from tetrafade.stats.arrays.power import NEPERS_PER_DB

_EDGE_DB = 10.0  # so steep a step between neighbours is no smooth slope, and counts as no more


def smoothed_over(means: LocalMeans, threshold_dbm: float) -> float:
    """The covered share, less what it would be with the rest of the meter's mean undone.

    Smoothing power with a kernel of variance s² adds s²/2 (L″ + c L′²) to the level L in dB, where
    c is ln(10)/10. That is taken off again: one step of Van Cittert's deconvolution.
    """
    if not means.blur_s2.any():
        return 0.0
    joined = np.abs(means.start_m[1:] - means.end_m[:-1]) < 1
    step_db = np.nan_to_num(np.diff(means.mean_db) * joined).clip(-_EDGE_DB, _EDGE_DB)
    back_db, on_db = np.append(0, -step_db), np.append(step_db, 0)
    bend_db = back_db + on_db + NEPERS_PER_DB * (back_db**2 + on_db**2) / 2
    # In squared lengths of a mean. Three neighbours can stand for no kernel wider than they are.
    variance = np.minimum(means.blur_s2 / np.maximum(means.moving_s, 1e-3) ** 2, 2 / 3)
    sharper = replace(means, mean_db=means.mean_db - variance / 2 * bend_db)
    lost_m = covered_m(means, threshold_dbm) - covered_m(sharper, threshold_dbm)
    return max(lost_m / float(means.tested_m.sum()), 0.0)
