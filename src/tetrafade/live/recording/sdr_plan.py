"""What a software radio is to measure, and where to tune it for that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tetrafade._errors import UsageError
from tetrafade.air.tetra import CHANNEL_HZ
from tetrafade_drivers.sdr.receiver import USABLE_SHARE, Tuning

USUAL_RATE_HZ, USUAL_GAIN_DB = 2.4e6, 30.0
_COMMON_RATES_HZ = USUAL_RATE_HZ, 6e6, 8e6, 10e6, 20e6
_CLEAR_HZ = 100e3  # any further from the centre's spike is no better


@dataclass(frozen=True)
class SdrPlan:
    source: str
    tuning: Tuning
    listed_hz: tuple[float, ...] | None = None  # None for every TETRA carrier
    calibration_db: float | None = None
    keep_iq: bool = False
    band_hz: tuple[float, float] | None = None  # all of which must be taken in


def rate_for_band_hz(low_hz: float, high_hz: float) -> float:
    """The least of the rates that receivers commonly have, which takes in that band."""
    needed_hz = (high_hz - low_hz) / USABLE_SHARE
    return next((hz for hz in _COMMON_RATES_HZ if hz >= needed_hz), needed_hz)


def reach_hz(rate_hz: float, width_hz: float | None = None) -> float:
    """How far from the centre a carrier may lie. A receiver loses level towards its edges."""
    return max(((width_hz or USABLE_SHARE * rate_hz) - CHANNEL_HZ) / 2, 0.0)


def centre_near_hz(freq_hz: float) -> float:
    """A tuning for one carrier: between two channels, and clear of its own."""
    return freq_hz + 1.5 * CHANNEL_HZ


def centre_for_hz(
    listed_hz: Sequence[float], rate_hz: float, width_hz: float | None = None
) -> float:
    """A tuning between channels that has all these in reach, as far from its centre as can be."""
    carriers_hz, steps = np.array(listed_hz), int(rate_hz / CHANNEL_HZ)
    centres_hz = carriers_hz[0] + CHANNEL_HZ * (np.arange(steps, -steps, -1) - 0.5)
    apart_hz = np.abs(carriers_hz - centres_hz[:, None])
    nearest_hz, furthest_hz = np.minimum(apart_hz.min(1), _CLEAR_HZ), apart_hz.max(1)
    if not (fits := furthest_hz <= reach_hz(rate_hz, width_hz)).any():
        raise UsageError(
            f"The carriers span {np.ptp(carriers_hz) / 1e6:.4g} MHz, and at this --iq-rate the "
            f"receiver takes in {2 * reach_hz(rate_hz, width_hz) / 1e6:.4g} MHz. List fewer "
            "--carriers, or raise the rate."
        )
    return float(centres_hz[np.lexsort((furthest_hz, -nearest_hz, ~fits))[0]])


def check_width(plan: SdrPlan, tuning: Tuning) -> None:
    """Refuses a plan that a receiver's filter cannot hold. `tuning` is as the receiver set it."""
    width_hz = tuning.width_hz or USABLE_SHARE * tuning.rate_hz
    ends_hz = [*(plan.band_hz or ())]
    if width_hz < USABLE_SHARE * plan.tuning.rate_hz:  # the user may go a little beyond that share
        ends_hz += [hz + side * CHANNEL_HZ / 2 for hz in plan.listed_hz or () for side in (-1, 1)]
    needed_hz = 2 * max((abs(hz - tuning.centre_hz) for hz in ends_hz), default=0)
    if needed_hz > width_hz + CHANNEL_HZ / 2:
        raise UsageError(
            f"{plan.source}: at {tuning.rate_hz / 1e6:.4g} MS/s it takes in {width_hz / 1e6:.4g} "
            f"MHz, and {needed_hz / 1e6:.4g} MHz are needed. Raise --iq-rate, or ask for less."
        )


def check_in_band(listed_hz: Sequence[float], tuning: Tuning) -> None:
    for hz in listed_hz:
        if abs(hz - tuning.centre_hz) > tuning.rate_hz / 2 - CHANNEL_HZ / 3:
            raise UsageError(
                f"{hz / 1e6:.10g} MHz lies outside the {tuning.rate_hz / 1e6:.4g} MHz received "
                f"around {tuning.centre_hz / 1e6:.10g} MHz. Check --iq-centre, or leave it out."
            )
