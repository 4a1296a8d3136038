"""The result's records about fading. Their attributes are the JSON's keys."""

from dataclasses import dataclass, field
from typing import Literal

from tetrafade._types import Floats, Ints
from tetrafade.stats.counting.counts import CountedCurves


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
class Intervals(CountedCurves):
    """95 %: the lower end, then the upper. For a curve, each end is a list along the levels."""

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
class FadingCurves:
    """Curves of the fast fading alone, on the result's levels. `note` says what they stand for.

    As an interval, each holds the lower ends along the levels, and then the upper.
    """

    note: str
    cfd: Floats
    lcr_per_wavelength: Floats
    lcr_per_s: Floats
    afd_s: Floats


@dataclass(frozen=True, eq=False)
class Curves(FadingCurves):
    """Curves from theory."""

    distribution: str


@dataclass(frozen=True)
class Share:
    """One kind of channel on a route."""

    share: float  # of the distance
    k_factor: float
    nakagami_m: float


@dataclass(frozen=True, eq=False)
class Estimate(Curves):
    intervals: FadingCurves
    holds_down_to_db: float | None  # beyond these, the drive has too few readings to support it
    holds_up_to_db: float | None
    kinds: list[Share]
    k_factor: float  # the route's, but 0 where the estimate takes the fading for Rayleigh's
    k_factor_interval: Floats
    nakagami_m_interval: Floats


@dataclass(frozen=True, eq=False)
class FastFading(FadingCurves):
    """Counted with the shadowing taken out. NaN at levels that the readings cannot show."""

    intervals: FadingCurves | None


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
class FadingFigures(CountedCurves):
    """A part's keys about fading."""

    windows: int
    sampling: Sampling
    levels_db: Floats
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
    _local_k_factor: Floats = field(repr=False)


def local_k_factor(figures: FadingFigures) -> Floats:
    """Gives K about each window, for maps and tables; NaN where the data supports none."""
    return figures._local_k_factor  # noqa: SLF001
