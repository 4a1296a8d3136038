"""What may befall a drive. The defaults are a kind one; `draw` combines troubles at random."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tetrafade.simulate.terminal import MULTIFRAME_S
from tetrafade.stats.instrument.meter import Mean

_CLEAN_SHARE = 0.2
_MOST_READINGS = 250_000


@dataclass(frozen=True)
class Conditions:
    length_m: float = 5000.0
    speed_mps: float = 14.0
    motion: Literal["steady", "swinging", "stop_and_go"] = "swinging"
    gps_lag_s: float = 0.0
    gps_drift_m: float = 0.0
    gps_speed: bool = True  # false if the log has positions alone
    tunnel_m: float = 0.0  # with no fix, and 35 dB less signal

    level_dbm: float = -80.0  # halfway along
    exponent: float = 0.0  # of path loss; 0 for none, and no site
    handover: bool = False
    shadowing_db: float = 0.0
    decorrelation_m: float = 50.0
    smooth_shadowing: bool = False
    k_factor: float = 0.0
    k_along: Literal["same", "streets", "near_site"] = "same"  # elsewhere it is Rayleigh
    direct_doppler: float = 0.0  # the cosine of the direct wave's bearing
    concentration: float = 0.0  # of the scattered waves, about `bearing_deg`
    bearing_deg: float = 0.0

    poll_hz: float = 20.0
    jitter: float = 0.0  # of an interval
    burst: int = 0  # readings between stalls
    stall_s: float = 0.0
    step_db: float = 0.0
    clips: bool = False  # at the ends of the CSQ scale
    hold_s: float = 0.0
    averaging_s: float = 0.0
    averaging_stated: bool = True
    mean: Mean = "power"
    mean_stated: bool = False
    noise_db: float = 0.0  # the spread of each reading's own error
    floor_dbm: float = -math.inf

    clean: bool = False  # nothing in it should draw a warning


def draw(rng: np.random.Generator) -> Conditions:
    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    def chance(share: float) -> bool:
        return bool(rng.random() < share)

    speed_mps, poll_hz = between(1.2, 36), between(1, 1000)
    length_m = between(3000, 9000) * min(speed_mps / 4, 1)
    plain = Conditions(
        length_m=length_m,
        speed_mps=speed_mps,
        motion="steady" if chance(0.5) else "swinging",
        shadowing_db=rng.uniform(0, 8),
        decorrelation_m=between(10, 100),
        smooth_shadowing=chance(0.35),
        k_factor=0.0 if chance(0.45) else between(1, 15),
        poll_hz=min(poll_hz, _MOST_READINGS * speed_mps / length_m),
    )
    if chance(_CLEAN_SHARE):  # often enough to fill a window
        return replace(plain, clean=True, poll_hz=max(plain.poll_hz, speed_mps / 3))

    sited, stalls, terminal = chance(0.6), chance(0.2), chance(0.4)
    k_along = "same" if chance(0.6) else "near_site" if sited and chance(0.5) else "streets"
    awkward = replace(
        plain,
        motion="stop_and_go" if chance(0.4) else plain.motion,
        gps_lag_s=rng.uniform(0, 1.5) * chance(0.5),
        gps_drift_m=rng.uniform(1, 4) * chance(0.5),
        gps_speed=chance(0.75),
        tunnel_m=rng.uniform(0.03, 0.2) * length_m * chance(0.2),
        level_dbm=rng.uniform(-100, -65),
        exponent=rng.uniform(2.5, 4) * sited,
        handover=sited and k_along != "near_site" and chance(0.4),
        k_factor=plain.k_factor if k_along == "same" else between(3, 15),
        k_along=k_along,  # type: ignore[arg-type]
        direct_doppler=math.cos(rng.uniform(0, math.pi)) * chance(0.3),
        concentration=between(2, 10) * chance(0.15),
        bearing_deg=rng.uniform(0, 180),
        jitter=rng.uniform(0.05, 0.4) * chance(0.5),
        burst=int(between(3, 500)) * stalls,
        stall_s=between(0.015, 2) * stalls,
        step_db=2.0 if terminal else 1.0 * chance(0.3),
        clips=terminal,
        hold_s=between(0.02, 1) * chance(0.15),
        averaging_s=between(0.01, 2) * chance(0.15),
        averaging_stated=chance(0.6),
        noise_db=rng.uniform(0.2, 1.5) * chance(0.2),
        floor_dbm=rng.uniform(-120, -105) if chance(0.2) else -math.inf,
    )
    if not (terminal and chance(0.5)):
        return awkward
    return replace(
        awkward,
        poll_hz=between(1, 20),
        hold_s=MULTIFRAME_S,
        averaging_s=between(1, 10),
        averaging_stated=chance(0.3),
        mean="db" if chance(0.5) else "power",
        mean_stated=chance(0.3),
    )
