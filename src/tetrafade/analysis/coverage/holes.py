"""Holes: where the local mean is under the threshold, or there is no service."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.floors import places_along
from tetrafade.analysis.coverage.result import Hole
from tetrafade.analysis.coverage.tally import LocalMeans, Spots
from tetrafade.stats.arrays.spans import Spans

_DOUBT_DB, _DOUBT_SIGMAS = 1.0, 1.3
_DOUBTFUL_MEANS = 3.3
_UNTESTED_MEANS = 6.5  # a log at 1 Hz would not see a shorter stall as a gap
SHORTEST_HOLE_M = 1.0  # about a wavelength: anything shorter is a fade, or a wait with no service


def hole_rows(means: LocalMeans, threshold_dbm: float) -> Spans:
    """The local means that make up each hole of each pass, longest first."""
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
    return runs[
        np.argsort(-length_m, kind="stable")[: np.count_nonzero(length_m >= SHORTEST_HOLE_M)]
    ]


def find_holes(means: LocalMeans, spots: Spots, runs: Spans) -> list[Hole]:
    """Describes the holes that `hole_rows` found."""
    length_m = means.end_m[runs.stop - 1] - means.start_m[runs.first]
    excess_m = np.append(0, np.cumsum(means.unserved_m - means.tested_m / 2))
    dead = excess_m[runs.stop] >= excess_m[runs.first] - 1e-6
    middle_m = means.start_m[runs.first] + length_m / 2
    x_m, y_m, floor = places_along(spots, means.file[runs.first], middle_m)
    lat, lon = _between_rows(means, runs, middle_m)
    return [
        Hole(
            file=means.file[runs.first[i]],
            distance_m=float(means.start_m[runs.first[i]]),
            length_m=float(length_m[i]),
            lat=float(lat[i]),
            lon=float(lon[i]),
            cause="no service" if dead[i] else "low level",
            bridged=bool(means.bridged[middle]),
            x_m=float(x_m[i]),
            y_m=float(y_m[i]),
            floor=floor[i],
        )
        for i, middle in enumerate(runs.middle.tolist())
    ]


def _between_rows(means: LocalMeans, runs: Spans, at_m: Floats) -> tuple[Floats, Floats]:
    """The position at a distance within each run, from those of the means on either side of it."""
    rows, run = runs.index(), np.repeat(np.arange(len(runs)), runs.sizes)
    middle_m = (means.start_m + means.end_m) / 2
    passed = np.bincount(run[middle_m[rows] <= at_m[run]], minlength=len(runs))
    one = runs.first + np.maximum(passed - 1, 0)
    other = np.minimum(one + 1, runs.stop - 1)
    share = ((at_m - middle_m[one]) / np.maximum(middle_m[other] - middle_m[one], 1e-9)).clip(0, 1)
    east = means.lon[one] + share * ((means.lon[other] - means.lon[one] + 180) % 360 - 180)
    lat = means.lat[one] + share * (means.lat[other] - means.lat[one])
    return lat, east - 360 * np.rint(east / 360)
