"""The result. Its attributes are the JSON's keys; NaN or None here is null there."""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tetrafade._types import Floats
from tetrafade.drive.recording import ReadLog

if TYPE_CHECKING:
    from tetrafade.analysis.settings import Settings
    from tetrafade.analysis.tally import Tally

SCHEMA = 1


@dataclass(frozen=True)
class Sampling:
    """What the readings are close enough together to show."""

    verdict: str  # resolved, partial or undersampled
    summary: str
    samples_per_wavelength: float | None  # fresh ones
    smoothed: bool | None
    reading_rate_hz: float | None
    fresh_rate_hz: float | None
    resolved_below_kmh: float | None
    resolved_at_hz: float | None
    holds_down_to_db: float | None  # between these, nine crossings in ten are counted
    holds_up_to_db: float | None
    step_db: float | None
    coarse_steps: bool
    clipped_share: float
    clipped: bool
    noise_crossings: bool


@dataclass(frozen=True)
class Intervals:
    """95 %: the lower end, then the upper. For a curve, each end is a list along the levels."""

    cfd: Floats
    lcr_per_window: Floats
    lcr_per_s: Floats
    lcr_per_wavelength: Floats
    afd_s: Floats
    afd_paper_s: Floats
    k_factor: Floats | None
    nakagami_m: Floats | None


@dataclass(frozen=True)
class Fit:
    best: str | None  # rayleigh, rice or nakagami; None if none fits
    closest: str
    misfit: dict[str, float]
    limit: float


@dataclass(frozen=True)
class Curves:
    """Curves from theory, on the result's levels. `note` says what they stand for."""

    note: str
    distribution: str
    cfd: Floats
    lcr_per_wavelength: Floats
    lcr_per_s: Floats
    afd_s: Floats


@dataclass(frozen=True)
class DirectWave:
    """K and m in rings around the base station."""

    dominates_within_m: float | None  # K is above 1 out to here
    beyond_drive: bool  # it still is at the drive's farthest point
    range_m: Floats
    windows: list[int]
    k_factor: Floats
    nakagami_m: Floats
    nakagami_m_interval: Floats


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
class FadeDurations:
    level_db: float
    fades: int
    median_s: float
    median_slots: float
    median_frames: float
    ninetieth_s: float
    slots: Floats
    share_longer: Floats  # than each of `slots`; four slots are a frame


@dataclass(frozen=True)
class CellSummary:
    name: str
    readings: int
    distance_m: float
    mean_db: float | None
    covered_share: float | None


@dataclass(frozen=True)
class PerWindow:
    """A row for each window; the curves have a column for each level."""

    time_s: Floats
    distance_m: Floats
    readings: Floats
    reference_db: Floats
    k_factor_moment: Floats
    nakagami_m_moment: Floats
    nakagami_m_ml: Floats
    cfd: Floats
    crossings: Floats
    lcr_per_s: Floats
    lcr_per_wavelength: Floats
    afd_s: Floats
    afd_paper_s: Floats


@dataclass(frozen=True, eq=False)
class Part:
    """A route, or one part of it."""

    name: str
    windows: int
    sampling: Sampling
    levels_db: Floats
    cfd: Floats
    lcr_per_window: Floats
    lcr_per_s: Floats
    lcr_per_wavelength: Floats
    afd_s: Floats
    afd_paper_s: Floats
    k_factor: float | None
    nakagami_m: float | None
    k_factor_moment: float | None
    nakagami_m_moment: float | None
    nakagami_m_ml: float | None
    intervals: Intervals | None
    fit: Fit | None
    model: Curves | None
    sampled_rayleigh: Curves | None
    direct_wave: DirectWave | None
    fade_durations: list[FadeDurations]
    coverage: list[Coverage]
    local_mean: LocalMean | None
    cells: list[CellSummary]
    level_unit: str
    readings: int
    duration_s: float | None
    distance_m: float
    speed_mps: float | None
    stretches: int
    stretch_ends: dict[str, int]
    left_out: dict[str, int]
    warnings: list[str]
    per_window: PerWindow | None
    _tally: "Tally" = field(repr=False)


@dataclass(frozen=True, eq=False)
class Result:
    """What `tetrafade.analyze` gives."""

    schema: int
    version: str
    synthetic: bool
    settings: dict[str, Any]
    input: dict[str, Any]
    warnings: list[str]
    overall: Part
    parts: list[Part]
    _settings: "Settings" = field(repr=False)
    _read_logs: list[ReadLog] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `analyze --json` prints."""
        return dict(plain(self))


def plain(value: Any) -> Any:
    """As strict JSON can hold it."""
    if is_dataclass(value):
        names = (each.name for each in fields(value) if not each.name.startswith("_"))
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def known(value: float | Floats) -> float | None:
    """One number, or None for NaN."""
    number = float(np.asarray(value).item())
    return number if math.isfinite(number) else None
