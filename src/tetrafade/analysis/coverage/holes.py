"""Holes: where the local mean is under the threshold, or there is no service."""

import numpy as np

from tetrafade.analysis.coverage.floors import places_along
from tetrafade.analysis.coverage.result import Hole
from tetrafade.analysis.coverage.tally import LocalMeans, Spots
from tetrafade.stats.arrays.spans import Spans

_DOUBT_DB, _DOUBT_SIGMAS = 1.0, 1.3
_DOUBTFUL_MEANS = 3.3
_UNTESTED_MEANS = 6.5  # a log at 1 Hz would not see a shorter stall as a gap


def find_holes(means: LocalMeans, spots: Spots, threshold_dbm: float) -> list[Hole]:
    """Longest first."""
    under = ~(means.mean_db >= threshold_dbm - 1e-9)
    apart = np.abs(means.start_m[1:] - means.end_m[:-1]) > _UNTESTED_MEANS * means.length_m[1:]
    apart |= (means.file[1:] != means.file[:-1]) | (np.diff(means.run) != 0)
    # Chance lifts an odd mean just over the threshold, at one poll rate and not at another.
    # So a short stretch that is not clearly covered does not cut a hole in two.
    between = Spans.runs(~under, apart)
    least_db = means.mean_db - _DOUBT_SIGMAS * means.error_db
    doubtful = between.reduce(np.maximum, least_db) < threshold_dbm + _DOUBT_DB
    doubtful &= between.reduce(np.add, means.tested_m / means.length_m) <= _DOUBTFUL_MEANS
    parted = np.concatenate([[True], apart, [True]])
    doubtful &= ~parted[between.first] & ~parted[between.stop]
    runs = Spans.runs(under | between[doubtful].mask(len(means)), apart)

    length_m = means.end_m[runs.stop - 1] - means.start_m[runs.first]
    dead = runs.reduce(np.add, means.unserved_m) >= runs.reduce(np.add, means.tested_m) / 2
    middle_m = means.start_m[runs.first] + length_m / 2
    x_m, y_m, floor = places_along(spots, means.file[runs.first], middle_m)
    return [
        Hole(
            file=means.file[runs.first[i]],
            distance_m=float(means.start_m[runs.first[i]]),
            length_m=float(length_m[i]),
            lat=float(means.lat[middle]),
            lon=float(means.lon[middle]),
            cause="no service" if dead[i] else "low level",
            bridged=bool(means.bridged[middle]),
            x_m=float(x_m[i]),
            y_m=float(y_m[i]),
            floor=floor[i],
        )
        for i, middle in sorted(enumerate(runs.middle), key=lambda each: -length_m[each[0]])
    ]
