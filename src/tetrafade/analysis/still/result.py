"""The result's records about standing still. Their attributes are the JSON's keys."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LevelExceeded:
    share: float  # of the time
    level_db: float | None  # None if it lies in no service


@dataclass(frozen=True)
class Hour:
    """One hour of the day, over all the days. The last two are for the first threshold."""

    hour: int
    tested_s: float
    mean_db: float | None
    availability: float | None
    outages: int | None


@dataclass(frozen=True)
class Still:
    window_s: float | None
    tested_s: float
    untested_s: float
    no_service_s: float
    mean_db: float | None  # the mean power
    median_db: float | None
    spread_db: float | None  # the standard deviation
    lowest_db: float | None
    highest_db: float | None
    exceeded: list[LevelExceeded]
    availability: float | None  # the share of the time at the first threshold or better
    hours_utc: bool  # otherwise the log has no date, and hours count from its start
    by_hour: list[Hour]
