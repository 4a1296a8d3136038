"""Holes: where the local mean is under the threshold, or there is no service."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.tally import Holes, LocalMeans
from tetrafade.stats.spans import Spans

_DOUBT_DB, _DOUBT_SIGMAS = 1.0, 1.3
_DOUBTFUL_MEANS = 3.3
_UNTESTED_MEANS = 6.5  # a log at 1 Hz would not see a shorter stall as a gap


def find_holes(means: LocalMeans, threshold_dbm: float, fixed: Floats) -> Holes:
    """`fixed` is NaN for the rows that had no fix."""
    under = ~(means.mean_db >= threshold_dbm - 1e-9)
    apart = means.start_m[1:] - means.end_m[:-1] > _UNTESTED_MEANS * means.length_m[1:]
    # Chance lifts an odd mean just over the threshold, at one poll rate and not at another.
    # So a short stretch that is not clearly covered does not cut a hole in two.
    between = Spans.runs(~under)
    least_db = means.mean_db - _DOUBT_SIGMAS * means.error_db
    doubtful = between.reduce(np.maximum, least_db) < threshold_dbm + _DOUBT_DB
    doubtful &= between.reduce(np.add, means.tested_m / means.length_m) <= _DOUBTFUL_MEANS
    doubtful &= (between.first > 0) & (between.stop < len(means))
    runs = Spans.runs(under | between[doubtful].mask(len(means)), apart)

    start_m, end_m = means.start_m[runs.first], means.end_m[runs.stop - 1]
    middle = np.searchsorted(means.end_m, (start_m + end_m) / 2).clip(runs.first, runs.stop - 1)
    return Holes(
        means.file[runs.first],
        start_m,
        end_m - start_m,
        means.lat[middle],
        means.lon[middle],
        no_service=runs.reduce(np.add, means.unserved_m) >= runs.reduce(np.add, means.tested_m) / 2,
        bridged=np.isnan(fixed[middle]),
    )
