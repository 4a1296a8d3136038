"""The covered share of a set of local means, and how far the readings leave it in doubt."""

import math
from dataclasses import replace

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.tally import LocalMeans
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.spatial.local_mean import share_at_least

RAYLEIGH_DB = 4.34  # the standard error of a mean power, times the root of its readings
_MOST_READINGS = 80  # half a wavelength apart, they are all that there is to know of a mean
_SIGMAS = 1.96
_NEAR_DB = 10.0
_PARTS = 1e6  # an interval is rounded outwards to these, so that it can reach 0 and 1
_LEAST_SIGNAL = 0.01  # of the power, so that a mean at the floor still has a level
# These two were set on the proving ground, so that 95 % of the intervals hold.
ALIKE = 2.0  # neighbouring means that are inferred together also err together
_FIT_ERRORS = 4.0  # the fitted model's error, in those of a plain average of the means


def covered_m(means: LocalMeans, level_db: float) -> float:
    served_m = means.tested_m - means.unserved_m
    return float(served_m @ share_at_least(means.mean_db, means.error_db, level_db))


def interval(means: LocalMeans, threshold_dbm: float, share: float) -> Floats:
    """What the share might be, had every metre been read, and whichever mean the meter takes.

    The lower end takes off any noise floor that the readings allow, but do not show.
    """
    reach = _SIGMAS * share_error(means, threshold_dbm, share)
    raised = share
    if means.doubt_db.any():
        in_db = replace(means, mean_db=means.mean_db + means.doubt_db)
        raised = covered_m(in_db, threshold_dbm) / means.tested_m.sum()
    ends = np.array([share - held_up(means, threshold_dbm) - reach, raised + reach]).clip(0, 1)
    return np.array([np.floor(ends[0] * _PARTS) / _PARTS, np.ceil(ends[1] * _PARTS) / _PARTS])


def held_up(means: LocalMeans, threshold_dbm: float) -> float:
    """The share that would not be covered, were a noise floor that does not show taken off."""
    signal = np.maximum(1 - to_power(means.hidden_db - means.mean_db), _LEAST_SIGNAL)
    quiet = replace(means, mean_db=means.mean_db + 10 * np.log10(signal))
    lost_m = covered_m(means, threshold_dbm) - covered_m(quiet, threshold_dbm)
    return float(lost_m / means.tested_m.sum())


def share_error(means: LocalMeans, threshold_dbm: float, share: float) -> float:
    """The standard error of the covered share. It has four parts.

    Each mean of length l is covered with some chance p, which adds l² p (1 - p) to the variance.
    A hole's edge falls anywhere in a mean, and the mean goes wholly one way, which adds l²/6.
    All the means may be off together (`common_error`). And the share moves by whole means, so half
    of one is added as a continuity correction, unless none is near the threshold.
    """
    total_m, heard = means.tested_m.sum(), means[~np.isnan(means.mean_db)]
    unread = np.maximum(1 / np.maximum(heard.readings, 1) - 1 / _MOST_READINGS, 0)
    error_db = np.where(heard.error_db > 0, heard.error_db, RAYLEIGH_DB * np.sqrt(unread))
    chance = share_at_least(heard.mean_db, error_db, threshold_dbm)
    variance = ALIKE * (heard.tested_m**2 @ (chance * (1 - chance))) / total_m**2
    edges = np.abs(np.diff(chance))
    variance += float(edges**2 @ heard.tested_m[1:] ** 2) / 6 / total_m**2
    error = math.sqrt(variance + common_error(means, threshold_dbm) ** 2)
    near = len(heard) < len(means) or np.abs(heard.mean_db - threshold_dbm).min() < _NEAR_DB
    return error + 0.5 / _SIGMAS / len(means) * bool(near or 0 < share < 1 - 1e-9)


def common_error(means: LocalMeans, threshold_dbm: float) -> float:
    """The part of `share_error` that comes of `common_error_db`."""
    shift_db = common_error_db(means)
    lowered_m, raised_m = (covered_m(means, threshold_dbm + s) for s in (shift_db, -shift_db))
    return float((raised_m - lowered_m) / 2 / means.tested_m.sum())


def common_error_db(means: LocalMeans) -> float:
    """Where means are inferred, all may be off together, as far as the fitted model is."""
    total_m, heard = means.tested_m.sum(), means[~np.isnan(means.mean_db)]
    usual_db = float(heard.tested_m @ heard.error_db / total_m)
    return usual_db * _FIT_ERRORS / math.sqrt(max(len(heard), 1))
