"""What is kept of a drive's coverage once its readings are gone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats, Ints, Labels, Mask
from tetrafade.drive.drive import Flaw
from tetrafade.stats.arrays.records import Columns, Sums, renumbered
from tetrafade.stats.spatial.shadowing import ShortMeans

MOST_LISTED = 1000  # the longest dips and holes are kept at each threshold; all are counted


@dataclass(frozen=True, eq=False, repr=False)
class LocalMeans(Columns):
    """A row for each 40 wavelengths of road. No service has rows of its own, with no mean."""

    file: Labels
    length_m: Floats  # of a whole row
    start_m: Floats
    end_m: Floats
    tested_m: Floats
    unserved_m: Floats
    mean_db: Floats
    error_db: Floats  # the mean's standard error, where its readings are few
    readings: Floats  # independent ones
    floor_db: Floats  # where the meter's scale ends
    ceiling_db: Floats
    hidden_db: Floats  # the highest noise floor that could be in the means unseen
    lat: Floats  # bridged, where there was no fix
    lon: Floats
    range_m: Floats  # unknown where there was no fix, or the cell changed
    site: Ints
    bridged: Mask  # there was no fix
    run: Ints  # of a walk. Means of different runs are not neighbours
    doubt_db: Floats  # the true means are this much higher if the meter averages in dB
    likely_db: Floats  # that, times the chance that it does
    moving_s: Floats  # the time taken over it, less any stops
    blur_s2: Floats  # the variance of any running mean that may be left in it

    def cannot_show(self, level_db: float) -> bool:
        """Whether a notable part lies at an end of the meter's scale, and so does this level."""
        low_db, high_db = self.floor_db + 2, self.ceiling_db - 3
        clipped = (self.mean_db < low_db) & (level_db < low_db)
        clipped |= (self.mean_db > high_db) & (level_db > high_db)
        return bool(self.tested_m[clipped].sum() > 0.01 * self.tested_m.sum())


@dataclass(frozen=True, eq=False, repr=False)
class Spots(Columns):
    """Points a few metres apart, each with the local mean that it lies in. Tiles vote by these."""

    file: Labels
    at_m: Floats
    lat: Floats
    lon: Floats
    mean_db: Floats
    error_db: Floats
    x_m: Floats  # on a walk
    y_m: Floats
    floor: Labels
    doubt_db: Floats  # as the local means have it

    @property
    def walked(self) -> bool:
        return bool(len(self)) and not np.isnan(self.x_m).any()


@dataclass(frozen=True, eq=False, repr=False)
class Unread(Columns):
    """Points on road that was driven but not measured: in a gap, or for a reading's flaw."""

    file: Labels
    at_m: Floats
    lat: Floats
    lon: Floats
    length_m: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Dips(Columns):
    """Runs of single readings under the threshold. The JSON calls them outages."""

    file: Labels
    time_s: Floats
    distance_m: Floats
    length_m: Floats
    duration_s: Floats
    lat: Floats
    lon: Floats
    no_service: Mask

    def longest(self) -> "Dips":
        return self[np.argsort(-self.length_m, kind="stable")[:MOST_LISTED]]


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdSums(Sums):
    covered_m: float
    dips: int
    dip_m: float
    fades: float  # under the threshold, counted on the move
    faded_s: float


@dataclass(frozen=True, eq=False, repr=False)
class CellSums(Sums):
    readings: float
    distance_m: float
    covered_m: float
    served_m: float
    db_m: float  # level times distance


@dataclass(frozen=True, eq=False, repr=False)
class RouteSums(Sums):
    distance_m: float
    duration_s: float
    tested_m: float  # with readings
    untested_m: float  # driven, with none
    bridged_m: float  # tested, with no fix
    guessed_m: float  # of that, before the first fix or after the last
    flawed_m: dict[Flaw, float]  # of the untested, by what was wrong with its readings
    moving_s: float
    thresholds: dict[float, ThresholdSums]
    cells: dict[str, CellSums]


@dataclass(frozen=True, eq=False, repr=False)
class CoverageTally:
    sums: RouteSums
    local_means: LocalMeans
    spots: Spots
    short_means: ShortMeans
    dips: tuple[Dips, ...]  # one a threshold
    unread: Unread

    @classmethod
    def merge(cls, tallies: Sequence["CoverageTally"]) -> "CoverageTally":
        runs = [t.short_means.run for t in tallies]
        runs = renumbered(runs, [int(run.max(initial=-1)) + 1 for run in runs])
        dips = zip(*(t.dips for t in tallies), strict=True)
        return cls(
            RouteSums.total([t.sums for t in tallies]),
            LocalMeans.stack(t.local_means for t in tallies),
            Spots.stack(t.spots for t in tallies),
            replace(ShortMeans.stack(t.short_means for t in tallies), run=np.concatenate(runs)),
            tuple(Dips.stack(same).longest() for same in dips),
            Unread.stack(t.unread for t in tallies),
        )
