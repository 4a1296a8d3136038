"""The result's records about coverage. Their attributes are the JSON's keys."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Outage:
    file: str
    time_s: float
    distance_m: float
    length_m: float
    duration_s: float
    lat: float
    lon: float
    no_service: bool


@dataclass(frozen=True)
class Coverage:
    threshold_dbm: float
    covered_share: float | None  # of the distance
    local_mean_covered_share: float | None
    outages: int
    outages_per_km: float | None
    mean_outage_m: float | None
    longest_outages: list[Outage]


@dataclass(frozen=True)
class LocalMean:
    length_m: float
    median_db: float
    lowest_db: float
    highest_db: float
    shadowing_db: float | None
    decorrelation_m: float | None
    path_loss_exponent: float | None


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
    cells: list[CellSummary]
