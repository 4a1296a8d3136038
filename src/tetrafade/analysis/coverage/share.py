"""The covered share of a set of local means, and how far the readings leave it in doubt."""

import math
from dataclasses import replace

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.tally import LocalMeans
from tetrafade.stats.spatial.local_mean import share_at_least

RAYLEIGH_DB = 4.34  # the standard error of a mean power, times the root of its readings
_SIGMAS = 1.96
_NEAR_DB = 10.0
_ALIKE = 2.0  # neighbouring means that are judged together also err together


def covered_m(means: LocalMeans, level_db: float) -> float:
    served_m = means.tested_m - means.unserved_m
    return float(served_m @ share_at_least(means.mean_db, means.error_db, level_db))


def interval(means: LocalMeans, threshold_dbm: float, share: float) -> Floats:
    """What the share might be, had every metre been read, and whichever mean the meter takes."""
    reach = _SIGMAS * share_error(means, threshold_dbm, share)
    raised = share
    if means.doubt_db.any():
        in_db = replace(means, mean_db=means.mean_db + means.doubt_db)
        raised = covered_m(in_db, threshold_dbm) / means.tested_m.sum()
    return np.array([max(share - reach, 0), min(raised + reach, 1)])


def share_error(means: LocalMeans, threshold_dbm: float, share: float) -> float:
    """The standard error behind `interval`."""
    total_m, heard = means.tested_m.sum(), means[~np.isnan(means.mean_db)]
    # Half a wavelength apart, 80 readings are all that there is to know of a mean.
    unread = np.maximum(1 / np.maximum(heard.readings, 1) - 1 / 80, 0)
    error_db = np.where(heard.error_db > 0, heard.error_db, RAYLEIGH_DB * np.sqrt(unread))
    chance = share_at_least(heard.mean_db, error_db, threshold_dbm)
    variance = _ALIKE * (heard.tested_m**2 @ (chance * (1 - chance))) / total_m**2
    # A hole's edge falls anywhere within a mean, and the mean goes wholly one way.
    edges = np.abs(np.diff(chance))
    variance += float(edges**2 @ heard.tested_m[1:] ** 2) / 6 / total_m**2
    error = math.sqrt(variance + common_error(means, threshold_dbm) ** 2)
    # The share moves by whole means, unless none is anywhere near the threshold.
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
    single = np.count_nonzero(heard.readings < 1.5) / max(len(heard), 1)
    return usual_db * (0.06 + (1.5 + 4 * single) / math.sqrt(max(len(heard), 1)))
