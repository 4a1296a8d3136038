"""How a vehicle moves, and what an imperfect logger, meter and GPS make of it."""

import math

import numpy as np
from scipy import signal

from tetrafade._types import Floats
from tetrafade.simulate.proving.conditions import Conditions
from tetrafade.stats.instrument.meter import CSQ_ENDS_DBM

_TICK_S = 0.02
_DRIFT_S = 30.0  # over which a GPS's error changes


def motion(how: Conditions, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Time, speed and distance."""
    time_s = np.arange(0, 3.5 * how.length_m / how.speed_mps + 200, _TICK_S)
    speed_mps = np.full(len(time_s), how.speed_mps)
    if how.motion == "swinging":
        speed_mps *= 1 + 0.2 * np.sin(2 * np.pi * time_s / rng.uniform(30, 90))
    elif how.motion == "stop_and_go":
        knots_s, knots_mps = [0.0], [0.0]
        while knots_s[-1] < time_s[-1]:
            top_mps = how.speed_mps * rng.uniform(0.7, 1)
            lasts_s = top_mps / 1.5, rng.uniform(25, 60), top_mps / 1.5, rng.uniform(10, 50)
            knots_s += (knots_s[-1] + np.cumsum(lasts_s)).tolist()
            knots_mps += [top_mps, top_mps, 0, 0]
        speed_mps = np.interp(time_s, knots_s, knots_mps)
    distance_m = np.cumsum(speed_mps) * _TICK_S
    end = np.searchsorted(distance_m, how.length_m)
    return time_s[:end], speed_mps[:end], distance_m[:end]


def poll_times_s(how: Conditions, duration_s: float, rng: np.random.Generator) -> Floats:
    count = int(duration_s * how.poll_hz)
    intervals_s = (1 + how.jitter * rng.uniform(-1, 1, count) * math.sqrt(3)) / how.poll_hz
    if how.burst:
        intervals_s[:: how.burst] += how.stall_s
    time_s = np.cumsum(intervals_s)
    return time_s[time_s < duration_s]


def measured_s(how: Conditions, poll_s: Floats) -> Floats:
    """When the value that each poll gets was measured."""
    return poll_s // how.hold_s * how.hold_s if how.hold_s else poll_s


def averaged(how: Conditions, power: Floats, tick_s: float) -> Floats:
    """A running mean of evenly timed powers, or of their logarithms."""
    ticks = max(round(how.averaging_s / tick_s), 1)
    values = np.log(power) if how.mean == "db" else power
    padded = np.append(np.full(ticks - 1, values[0]), values)
    means = signal.oaconvolve(padded, np.full(ticks, 1 / ticks), "valid")
    return np.asarray(np.exp(means) if how.mean == "db" else np.maximum(means, 1e-20))


def reported_dbm(how: Conditions, power: Floats, at_s: Floats, rng: np.random.Generator) -> Floats:
    """A held value keeps its noise too."""
    which = np.unique(at_s, return_inverse=True)[1]
    floor = 10 ** (how.floor_dbm / 10) * rng.gamma(50, 1 / 50, len(power))[which]
    level_dbm = 10 * np.log10(power + floor) + rng.normal(0, how.noise_db, len(power))[which]
    if how.step_db:
        level_dbm = np.round((level_dbm + 113) / how.step_db) * how.step_db - 113
    return np.asarray(np.clip(level_dbm, *CSQ_ENDS_DBM) if how.clips else level_dbm)


def drift_m(how: Conditions, fixes: int, rng: np.random.Generator) -> Floats:
    """North and east, for fixes a second apart."""
    kept = math.exp(-1 / _DRIFT_S)
    pushes = rng.normal(0, how.gps_drift_m * math.sqrt(1 - kept**2), (2, fixes))
    return np.asarray(signal.lfilter([1], [1, -kept], pushes))
