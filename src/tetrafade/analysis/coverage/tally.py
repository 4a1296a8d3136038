"""What is kept of a drive's coverage once its readings are gone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats, Ints, Labels, Mask
from tetrafade.stats.records import Columns, Sums, renumbered

MOST_OUTAGES = 1000  # the longest are kept at each threshold; all are counted


@dataclass(frozen=True)
class LocalMeans(Columns):
    mean_db: Floats
    at_m: Floats
    over_m: Floats  # the unbroken length that would spread the positions as its readings do
    range_m: Floats
    site: Ints
    run: Ints  # means of one run may be compared with each other


@dataclass(frozen=True)
class Outages(Columns):
    file: Labels
    time_s: Floats
    distance_m: Floats
    length_m: Floats
    duration_s: Floats
    lat: Floats
    lon: Floats
    no_service: Mask

    def longest(self) -> "Outages":
        return self[np.argsort(-self.length_m, kind="stable")[:MOST_OUTAGES]]


@dataclass(frozen=True)
class ThresholdSums(Sums):
    covered_m: float
    mean_covered_m: float
    outages: int
    outage_m: float


@dataclass(frozen=True)
class CellSums(Sums):
    readings: float
    distance_m: float
    covered_m: float
    served_m: float
    db_m: float  # level times distance


@dataclass(frozen=True)
class RouteSums(Sums):
    distance_m: float
    duration_s: float
    measured_m: float
    mean_m: float  # with a local mean, or with no service
    thresholds: dict[float, ThresholdSums]
    cells: dict[str, CellSums]


@dataclass(frozen=True)
class CoverageTally:
    sums: RouteSums
    local_means: LocalMeans
    outages: tuple[Outages, ...]  # one a threshold

    @classmethod
    def merge(cls, tallies: Sequence["CoverageTally"]) -> "CoverageTally":
        runs = [t.local_means.run for t in tallies]
        runs = renumbered(runs, [int(run.max(initial=-1)) + 1 for run in runs])
        by_threshold = zip(*(t.outages for t in tallies), strict=True)
        return cls(
            RouteSums.total([t.sums for t in tallies]),
            replace(LocalMeans.stack(t.local_means for t in tallies), run=np.concatenate(runs)),
            tuple(Outages.stack(same).longest() for same in by_threshold),
        )
