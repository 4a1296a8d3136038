"""Takes out of a carrier's levels the ripple that echoes and interference put there.

One path gives TETRA's power no slow ripple. Two paths a part of a symbol apart, or two cells, add
with a phase that depends on the data, and the readings then scatter about the true power. That
would pass for extra crossings, or for a noisy meter. But the power of a fading channel holds
nothing faster than twice the Doppler shift, whereas the ripple is white. A low-pass filter that
passes the one takes off most of the other, and leaves the fades as they are.
"""

from functools import cache

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade._units import LIGHT_MPS
from tetrafade.air.findings import STEPS_PER_DB, Steps
from tetrafade.drive.drive import Drive
from tetrafade.drive.scanner.band import ABSENT, Band
from tetrafade.stats.arrays.spans import Spans

_BLOCK = 2000  # readings that share a filter
_NEAR_BLOCKS, _FEWEST_BURSTS = 2, 3  # either side, whose bursts say whether a block has a ripple
_CLEAR_DB = 15.0  # a burst nearer the noise cannot show other distortion
_LEAST_DISTORTION, _MOST_BURSTS = 0.005, 0.4  # a ripple adds no crossings while it is less
_SLOWEST_MPS = 0.3  # at a standstill, the fades have the pace of other traffic
# Of the power's mean square. A ripple is less; this much is fading, so the speed is wrong.
_MOST_REMOVED = 0.04
_LEAST_DOPPLER_HZ = 8.0  # other traffic moves, though the receiver may not
_SPARE = 1.15  # for an error in the speed
_KAISER_BETA, _CYCLES = 5.65, 3.6  # 60 dB: the taps span so many cycles of the transition's width
_STEPS_AN_OCTAVE = 6
_DEEPEST = 0.05  # of the reading itself; the filter's negative lobes may go below zero


class Ripple:
    """Reads a band's levels, filtered wherever the bursts are worse than the noise explains.

    `timeline` has a row for each of the readings numbered `rows`.
    """

    def __init__(self, band: Band, timeline: Drive, rows: Ints) -> None:
        self._band = band
        self._blocks = int(rows[-1]) // _BLOCK + 1
        self._rippled: dict[int, Mask] = {}
        edges = np.clip(np.arange(2 * self._blocks + 1) * _BLOCK / 2, rows[0], rows[-1])
        step_m, step_s = (
            np.diff(np.interp(edges, rows, each)) for each in (timeline.distance_m, timeline.time_s)
        )
        speed_mps = step_m / np.maximum(step_s, 1e-9)
        self._speed_mps = speed_mps.reshape(-1, 2).max(1)  # NaN where there is no distance

    def steps_between(self, carrier: int, first: int, stop: int) -> Steps:
        log = self._band.carriers[carrier]
        steps = log.steps_between(first, stop)
        if carrier not in self._rippled:
            self._rippled[carrier] = self._distorted(carrier) & (self._speed_mps > _SLOWEST_MPS)
        blocks = np.arange(first // _BLOCK, min((stop - 1) // _BLOCK + 1, self._blocks))
        for block in blocks[self._rippled[carrier][blocks]].tolist():
            doppler_hz = self._speed_mps[block] * log.carrier.freq_hz / LIGHT_MPS
            if (taps := _taps_for(doppler_hz, self._band.interval_s)) is not None:
                start, half = block * _BLOCK, len(taps) // 2
                ends = start - half, start + _BLOCK + half
                own = log.steps_between(*ends)
                own[~self._band.spans.within(*ends).mask(len(own))] = ABSENT
                own = _smoothed(own, taps)
                low, high = max(start, first), min(start + _BLOCK, stop)
                steps[low - first : high - first] = own[low - start + half : high - start + half]
        return steps

    def _distorted(self, carrier: int) -> Mask:
        log = self._band.carriers[carrier]
        bursts = log.bursts
        readings = np.maximum.accumulate(bursts.reading.astype(np.int64))
        snr_db = log.steps(readings) / STEPS_PER_DB - (log.carrier.noise_db or 0)
        clear = (snr_db > _CLEAR_DB) & self._band.spans.among(readings).mask(len(readings))
        excess = 10 ** (-bursts.sinr_db[clear].astype(np.float64) / 10) - 10 ** (
            -snr_db[clear] / 10
        )
        block = np.clip(readings[clear] // _BLOCK, 0, self._blocks - 1)
        every, distorted = (
            np.convolve(
                np.pad(np.bincount(block, weights, self._blocks), _NEAR_BLOCKS),
                np.ones(2 * _NEAR_BLOCKS + 1),
                "valid",
            )
            for weights in (None, excess > _LEAST_DISTORTION)
        )
        return np.asarray(distorted >= np.maximum(_MOST_BURSTS * every, _FEWEST_BURSTS))


def _taps_for(doppler_hz: float, interval_s: float) -> Floats | None:
    """The filter for that Doppler shift; None if the scanner's own is as narrow."""
    cycles = 2 * _SPARE * max(doppler_hz, _LEAST_DOPPLER_HZ) * interval_s
    return _taps(int(np.ceil(_STEPS_AN_OCTAVE * np.log2(cycles)))) if cycles < 0.2 else None


@cache
def _taps(step: int) -> Floats:
    """Flat up to the edge, and shut from one and a half times that."""
    edge = 2 ** (step / _STEPS_AN_OCTAVE)  # in cycles a reading
    half = int(_CYCLES / edge)
    taps = np.sinc(2.5 * edge * np.arange(-half, half + 1)) * np.kaiser(2 * half + 1, _KAISER_BETA)
    return np.asarray(taps / taps.sum())


def _smoothed(steps: Steps, taps: Floats) -> Steps:
    """Filters the levels as power. Those too near an end or an absent reading are left as read."""
    out, half = steps.copy(), len(taps) // 2
    runs = Spans.runs(steps != ABSENT)
    runs = runs[runs.sizes > len(taps)]
    for first, stop in zip(runs.first.tolist(), runs.stop.tolist(), strict=True):
        power = 10 ** (steps[first:stop] / (10 * STEPS_PER_DB))
        mean = np.maximum(np.convolve(power, taps, "valid"), _DEEPEST * power[half:-half])
        if np.square(mean - power[half:-half]).sum() < _MOST_REMOVED * np.square(power).sum():
            out[first + half : stop - half] = np.rint(10 * STEPS_PER_DB * np.log10(mean))
    return out
