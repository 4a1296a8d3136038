"""The result's records about coverage. Their attributes are the JSON's keys."""

import math
from dataclasses import dataclass, field
from typing import Literal

from tetrafade._types import Floats


@dataclass(frozen=True)
class Outage:
    """A dip: a run of single readings under the threshold."""

    file: str
    time_s: float
    distance_m: float
    length_m: float
    duration_s: float
    lat: float
    lon: float
    no_service: bool


@dataclass(frozen=True)
class Hole:
    file: str
    distance_m: float  # of its start
    length_m: float
    lat: float  # of its middle
    lon: float
    cause: Literal["no service", "low level"]
    bridged: bool  # there was no fix, so its place and length come from those on either side
    x_m: float  # of its middle, on a walk
    y_m: float
    floor: str | None
    from_chainage_m: float = math.nan  # of its ends in the order driven, on a railway
    to_chainage_m: float = math.nan


@dataclass(frozen=True, kw_only=True)
class HolePlace(Hole):
    """The holes of every pass by one place. Its file, distance and position are the longest's."""

    passes: int  # on which it was a hole
    of_passes: int  # that went through it
    in_area: bool | None  # None with no area
    marker: str | None  # one that was set there


@dataclass(frozen=True, eq=False)
class FadeIntervals:
    per_s: Floats
    mean_s: Floats | None
    time_share: Floats


@dataclass(frozen=True, eq=False)
class Fades:
    """How often the signal itself falls under a threshold, and for how long."""

    basis: Literal["counted", "estimated", "assumed"]  # the last two: from a K measured, or not
    per_s: float
    per_km: float | None
    mean_s: float | None
    mean_slots: float | None
    mean_frames: float | None
    time_share: float
    intervals: FadeIntervals


@dataclass(frozen=True, eq=False)
class Coverage:
    threshold_dbm: float
    covered_share: float | None  # of the distance, by single readings
    local_mean_covered_share: float | None
    local_mean_covered_interval: Floats | None  # for this route, had every metre been read
    tested_m: float
    untested_m: float
    bridged_m: float
    hole_count: int
    hole_m: float
    holes: list[Hole]
    outages: int
    outages_per_km: float | None
    mean_outage_m: float | None
    longest_outages: list[Outage]
    fades: Fades | None = None
    hole_place_count: int = 0  # within any area, as is the next
    hole_place_m: float = 0.0
    hole_places: list[HolePlace] = field(default_factory=list)


@dataclass(frozen=True)
class Exceeded:
    share: float
    level_db: float | None  # None if it lies in no service, or beyond the meter's scale
    fade_margin_db: float | None  # how far under the local mean fading stays for this share


@dataclass(frozen=True, eq=False)
class LocalMean:
    length_m: float
    readings: float  # independent ones in a usual mean
    median_db: float
    lowest_db: float
    highest_db: float
    exceeded: list[Exceeded]
    shadowing_db: float | None
    shadowing_interval_db: Floats | None
    decorrelation_m: float | None
    decorrelation_interval_m: Floats | None
    path_loss_exponent: float | None


@dataclass(frozen=True, eq=False)
class PathLossLine:
    exponent: float
    exponent_interval: Floats
    level_at_1km_db: float
    sigma_db: float
    censored_share: float
    nearest_m: float
    farthest_m: float


@dataclass(frozen=True, eq=False)
class SitePathLoss(PathLossLine):
    name: str
    reach_m: float | None  # where the line leaves `reach_share` of places at the threshold
    reach_share: float


@dataclass(frozen=True, eq=False)
class PathLoss(PathLossLine):
    """One slope for all the sites, and their mean level."""

    sites: list[SitePathLoss]


@dataclass(frozen=True)
class CellSummary:
    name: str
    readings: int
    distance_m: float
    mean_db: float | None
    covered_share: float | None


@dataclass(frozen=True, eq=False)
class CoverageFigures:
    """The keys of a part that any log supports, however slow."""

    level_unit: str
    duration_s: float | None
    distance_m: float
    coverage: list[Coverage]
    local_mean: LocalMean | None
    path_loss: PathLoss | None
    cells: list[CellSummary]
