"""Takes a GPS receiver's drift out of the distance. At a stop, all of its movement is drift."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tetrafade._types import Floats, Mask
from tetrafade.drive.geo import rough_metres
from tetrafade.stats.arrays.spans import Spans

_CREEP_MPS = 0.5  # a receiver at rest seldom reports more
_CREEP_M = 6.0
_CREEP_SHARE = 0.3  # of the drive's usual speed, so that a slow walk is not a stop
_MOST_NOISE_M = 3.0
_CLEAR_OF_NOISE = 6.0  # a chord this many times the noise is lengthened by it by 1.4 %
_CHORD_STEPS = (3, 7, 15)
_FEWEST_FIXES = 30


def without_creep_mps(time_s: Floats, speed_mps: Floats) -> Floats:
    """Reported speeds, with zero for the slight ones that a receiver gives at rest."""
    limit_mps = min(_CREEP_MPS, _CREEP_SHARE * float(np.quantile(speed_mps[::7], 0.9)))
    slow = speed_mps < limit_mps
    if not slow.any():
        return speed_mps
    # Noise lifts an odd second over the limit, and that does not end the stop.
    lifted = Spans.runs(~slow)
    brief = (lifted.extent(time_s) < 2) & (lifted.reduce(np.maximum, speed_mps) < 3 * limit_mps)
    stops = Spans.runs(slow | lifted[brief].mask(len(slow)))
    return np.where(stops[stops.extent(time_s) >= 4].mask(len(slow)), 0.0, speed_mps)


def without_drift_m(
    time_s: Floats, lat: Floats, lon: Floats, steps_m: Floats, sound: Mask
) -> Floats:
    """The distance really travelled in each step, between fixes a second or more apart."""
    if sound.sum() < _FEWEST_FIXES:
        return steps_m
    place_m = rough_metres(lat, lon)
    # Third differences are blind to steady acceleration, and across the heading to a slipping
    # clock too. Their median size there is 1.65 times the noise in a step.
    heading = np.exp(-1j * np.angle(place_m[9:] - place_m[:-9]))
    across_m = (np.diff(place_m, 3)[3:-3] * heading).imag
    noise_m = min(float(np.median(np.abs(across_m))) / 1.65, _MOST_NOISE_M)
    step_s = float(np.median(np.diff(time_s)))
    usual_m = float(np.quantile(np.abs(place_m[10:] - place_m[:-10]), 0.9)) / 10
    creep_m = min(_CREEP_MPS * step_s, _CREEP_SHARE * usual_m)

    stops = _stops(place_m, sound, noise_m, usual_m, creep_m)
    still = stops.mask(len(steps_m))
    steps_m = _along_chords_m(place_m, steps_m, Spans.runs(sound & ~still), noise_m)
    # A queue that inches forward goes farther than drift can.
    net_m = np.abs(place_m[stops.stop] - place_m[stops.first])
    net_m[net_m < _CREEP_M + 15 * noise_m] = 0
    steps_m[still] = np.repeat(net_m / stops.sizes, stops.sizes)
    return steps_m


def _stops(
    place_m: NDArray[np.complex128],
    sound: Mask,
    noise_m: float,
    usual_m: float,
    creep_m: float,
) -> Spans:
    """Runs of steps that together stay within the reach of drift."""
    # Drift grows as the root of the time and travel as the time, so a slow drive needs longer.
    steps = int(np.clip((7 * noise_m / max(usual_m, 1e-9)) ** 2, 8, min(40, len(sound))))
    reach_m = min(
        max(2.5 * noise_m * math.sqrt(steps), min(creep_m * steps, _CREEP_M)),
        0.45 * usual_m * steps,
    )
    windows_m = sliding_window_view(place_m, steps + 1)
    within = np.abs(windows_m[:, 1::2] - windows_m[:, :1]).max(1) < reach_m
    within &= (np.abs(windows_m[:, -1] - windows_m[:, 0]) < reach_m) & sliding_window_view(
        sound, steps
    ).all(1)
    first = np.flatnonzero(within)
    runs = Spans.runs(Spans(first, first + steps).mask(len(sound)))
    # A run takes in the last of the braking and the first of moving off. Those are travel.
    padded_m = np.pad(place_m, 2, mode="edge")
    halting = np.abs(padded_m[5:] - padded_m[:-5]) / 5 <= 0.5 * usual_m
    slow = np.flatnonzero(halting & (np.abs(np.diff(place_m)) <= max(2 * noise_m, creep_m)))
    start, end = np.searchsorted(slow, runs.first), np.searchsorted(slow, runs.stop) - 1
    return Spans(slow[start[start <= end]], slow[end[start <= end]] + 1)


def _along_chords_m(
    place_m: NDArray[np.complex128], steps_m: Floats, moving: Spans, noise_m: float
) -> Floats:
    """Measures each slow step as its share of a longer chord, since noise lengthens short ones."""
    index = np.flatnonzero(moving.mask(len(steps_m)))
    first, stop = (np.repeat(each, moving.sizes) for each in (moving.first, moving.stop))

    def pace_m(steps: int) -> Floats:
        a, b = np.maximum(index - steps // 2, first), np.minimum(index + steps // 2 + 1, stop)
        return np.asarray(np.abs(place_m[b] - place_m[a]) / (b - a))

    steps_m, usual_m, tried = steps_m.copy(), pace_m(_CHORD_STEPS[1]), 1
    for steps in _CHORD_STEPS:
        noisy = usual_m * math.sqrt(tried) < _CLEAR_OF_NOISE * noise_m
        steps_m[index[noisy]], tried = pace_m(steps)[noisy], steps
    return steps_m
