"""The result's records about fading. Their attributes are the JSON's keys."""

from dataclasses import dataclass
from typing import Literal

from tetrafade._types import Floats, Ints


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
    few_crossings: bool  # fewer than even scattering makes at this speed
    no_fading: bool
    noise_floor_db: float | None  # on the levels' own scale
    reading_noise_db: float | None  # its spread; None where the readings are too far apart to tell
    meter_averaging_s: float | None  # as found in the readings
    meter_averaging_interval_s: tuple[float, float] | None
    averaging_used_s: float | None
    averaging_basis: Literal["stated", "found", "assumed", "unknown"]


@dataclass(frozen=True, eq=False)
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
    note: str  # what they are for


@dataclass(frozen=True)
class Fit:
    best: str | None  # rayleigh, rice or nakagami; None if none fits
    closest: str
    misfit: dict[str, float]
    limit: float


@dataclass(frozen=True, eq=False)
class Curves:
    """Curves from theory, on the result's levels. `note` says what they stand for."""

    note: str
    distribution: str
    cfd: Floats
    lcr_per_wavelength: Floats
    lcr_per_s: Floats
    afd_s: Floats


@dataclass(frozen=True, eq=False)
class CurveIntervals:
    """The lower ends along the levels, then the upper. `note` says what they are for."""

    note: str
    cfd: Floats
    lcr_per_wavelength: Floats
    lcr_per_s: Floats
    afd_s: Floats


@dataclass(frozen=True)
class Share:
    """One kind of channel on a route."""

    share: float  # of the distance
    k_factor: float
    nakagami_m: float


@dataclass(frozen=True, eq=False)
class Estimate(Curves):
    intervals: CurveIntervals
    holds_down_to_db: float | None  # beyond these, the drive has too few readings to support it
    holds_up_to_db: float | None
    kinds: list[Share]
    k_factor: float  # the route's, but 0 where the estimate takes the fading for Rayleigh's
    k_factor_interval: Floats
    nakagami_m_interval: Floats


@dataclass(frozen=True, eq=False)
class FastFading:
    """Counted with the shadowing taken out. NaN at levels that the readings cannot show."""

    note: str
    cfd: Floats
    lcr_per_wavelength: Floats
    lcr_per_s: Floats
    afd_s: Floats
    intervals: CurveIntervals | None


@dataclass(frozen=True, eq=False)
class Doppler:
    spread: float  # the RMS spread over that of even scattering at the same speed
    interval: Floats


@dataclass(frozen=True, eq=False)
class DirectWave:
    """K and m in rings around the base station."""

    dominates_within_m: float | None  # K is above 1 out to here
    beyond_drive: bool  # it still is at the drive's farthest point
    range_m: Floats
    windows: list[int]
    k_factor: Floats
    nakagami_m: Floats
    nakagami_m_interval: Floats
    dominates_within_interval_m: Floats | None


@dataclass(frozen=True, eq=False)
class FadeDurations:
    level_db: float
    fades: int
    median_s: float
    median_slots: float
    median_frames: float
    ninetieth_s: float
    slots: Floats
    share_longer: Floats  # than each of `slots`; four slots are a frame


@dataclass(frozen=True, eq=False)
class PerWindow:
    """A row for each window; the curves have a column for each level."""

    time_s: Floats
    distance_m: Floats
    readings: Ints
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
class FadingFigures:
    """A part's keys about fading."""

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
    fast_fading: FastFading | None
    doppler: Doppler | None
    model: Estimate | None
    sampled_rayleigh: Curves | None
    direct_wave: DirectWave | None
    fade_durations: list[FadeDurations]
    readings: int
    speed_mps: float | None
    stretches: int
    stretch_ends: dict[str, int]
    left_out: dict[str, int]
    per_window: PerWindow | None
