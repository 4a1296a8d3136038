"""Parts a band into channels by fast convolution, and reads each channel's power.

The stream is worked in steps of overlapping blocks, in groups of eight. One large
transform of each block serves every channel, which then costs only a small one.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from tetrafade._native import iq_receiver
from tetrafade._types import Floats, Ints
from tetrafade.air.faults.overload import Clipping
from tetrafade.air.findings import Steps
from tetrafade.air.samples import Pairs

Singles = NDArray[np.float32]
# TETRA's spectrum ends 12.15 kHz out and its neighbour's begins at 12.85 kHz. Cutting a little
# inside costs 0.01 dB, and lets the filter be short.
WIDTH_HZ = 23_800.0
_FILTER_S = 2e-3
_NARROW = 1024
_LEAST_NARROW_HZ = 44_000  # leaves the power's line at the symbol rate clear of aliases
_CELL_BINS = 8
_SMOOTHING_INTERVALS = 9


@dataclass(frozen=True, eq=False)
class Step:
    """One step of the stream: samples `first_sample` to `stop_sample`, and their readings."""

    first_sample: int
    stop_sample: int
    whole: bool  # otherwise the stream ended within it
    first_reading: int
    starts: Ints  # of each reading's filter, in a channel's history and power laid end to end
    clipped: Floats  # the share of each block's samples
    position: int  # the samples taken in when it was complete
    mean: complex  # of its samples
    spectra: list[iq_receiver.Transform]

    def remove_mean(self) -> None:
        for each in self.spectra:
            each.subtract(self.mean.real, self.mean.imag)


class Channelizer:
    """Several threads may read channels of one step. If `ahead`, another may make the next."""

    def __init__(
        self, rate_hz: float, interval_s: float, groups: int, *, ahead: bool = False
    ) -> None:
        self.rate_hz, self.interval_s = rate_hz, interval_s
        self._clipping = Clipping()
        self.thinning = 2.0 ** math.floor(math.log2(rate_hz / _LEAST_NARROW_HZ))
        self.narrow_hz = rate_hz / self.thinning
        self._size = round(_NARROW * self.thinning)
        self._keep = _NARROW - 16 * math.ceil(_FILTER_S * self.narrow_hz / 16)
        self._hop = round(self._keep * self.thinning)
        self._margin = (self._size - self._hop) // 2
        self._blocks = groups * iq_receiver.LANES
        self._spectra = cycle(
            [[iq_receiver.Transform(self._size) for _ in range(groups)] for _ in range(1 + ahead)]
        )
        self._spare_narrow: list[iq_receiver.Transform] = []  # each reader needs one to itself
        self._samples = np.zeros(2 * (self._blocks * self._hop + 2 * self._margin), np.float32)
        self._bin_hz = rate_hz / self._size
        cells = np.arange(self._size // _CELL_BINS) * _CELL_BINS + (_CELL_BINS - 1) / 2
        self.cells_hz: Floats = (cells - self._size / 2) * self._bin_hz
        self.step_s = self._blocks * self._hop / rate_hz
        self.smooth, self.plain = _level_filters(interval_s * self.narrow_hz)
        self.edge = math.ceil(_FILTER_S / 2 * self.narrow_hz)
        self.history = len(self.smooth) + self.edge
        self._mean = 0j
        self.worked_position = 0  # that of the step being worked
        self.restart(0)

    def restart(self, sample: int) -> None:
        self.position = self._first = sample
        self._held = 2 * self._margin
        self._samples[: self._held] = 0
        self._reading = math.ceil(sample / self.rate_hz / self.interval_s)

    def take(self, samples: Pairs) -> tuple[Pairs, Step | None]:
        """Takes samples in. Gives those left over, and the step if one is now complete."""
        count = min(len(samples) // 2 * 2, len(self._samples) - self._held)
        self._samples[self._held : self._held + count] = samples[:count]
        self._held += count
        self.position += count // 2
        return samples[count:], self._step() if self._held == len(self._samples) else None

    def flush(self) -> Step | None:
        """Completes a step with silence; None once every sample has been in a step."""
        if self._first >= self.position:
            return None
        self._samples[self._held :].view(np.complex64)[:] = self._mean  # any DC spike goes on
        return self._step()

    def _step(self) -> Step:
        stride = 2 * iq_receiver.LANES * self._hop
        spectra = next(self._spectra)
        means = [
            each.take(self._samples[i * stride :], self._hop) for i, each in enumerate(spectra)
        ]
        self._mean = sum(means) / len(means)
        own = self._samples[2 * self._margin : -2 * self._margin]
        clipped = self._clipping.shares(own, self._blocks)
        whole, self._held = self._held == len(self._samples), 4 * self._margin
        self._samples[: self._held] = self._samples[-self._held :]
        first, self._first = self._first, self._first + self._blocks * self._hop
        stop = min(self._first, self.position)

        per_reading, half = self.interval_s * self.rate_hz, len(self.smooth) // 2
        reach = (half + self.edge) * self.thinning
        readings = np.arange(self._reading, math.ceil((stop - reach) / per_reading))
        middles = np.rint((readings * per_reading - first) / self.thinning).astype(np.int64)
        step = Step(
            *(first, stop, whole, self._reading, middles - half + self.history),
            *(clipped, self.position, self._mean, spectra),
        )
        self._reading += len(readings)
        return step

    def density(self, step: Step) -> Floats:
        """The step's power spectral density, per hertz, at `cells_hz`."""
        cells = np.zeros(len(self.cells_hz))
        # Two groups are enough, spread over the step.
        for each in step.spectra[:: len(step.spectra) // 2] if step.whole else step.spectra:
            each.add_density(_CELL_BINS, cells)
        blocks = (
            2 * iq_receiver.LANES
            if step.whole
            else (step.stop_sample - step.first_sample) / self._hop
        )
        return cells / (1.5 * blocks * _CELL_BINS * self._size * self.rate_hz)

    def noise_width_hz(self, offset_hz: float) -> float:
        """The noise bandwidth of a carrier's channel, less any that lies outside the band."""
        gains = _gains(WIDTH_HZ, self.narrow_hz).astype(np.float64)
        at_hz = offset_hz + (np.arange(len(gains)) - len(gains) // 2) * self._bin_hz
        return float(np.square(gains[np.abs(at_hz) <= self.rate_hz / 2]).sum() * self._bin_hz)

    def tuned_hz(self, offset_hz: float) -> float:
        return round(offset_hz / self._bin_hz) * self._bin_hz

    def channel(
        self,
        step: Step,
        offset_hz: float,
        width_hz: float,
        turns: float,
        samples: bool,
        power: Singles,
    ) -> tuple[Pairs | None, float]:
        """Cuts one channel out of the step, and writes its power into `power`.

        `turns` is the mixer's phase, which is carried from step to step.
        """
        centre, each = round(offset_hz / self._bin_hz), iq_receiver.LANES * self._keep
        a_block, gains = centre * self._hop / self._size, _gains(width_hz, self.narrow_hz)
        out = np.empty(2 * len(power), np.float32) if samples else None
        try:
            narrow = self._spare_narrow.pop()
        except IndexError:
            narrow = iq_receiver.Transform(_NARROW)
        for i, wide in enumerate(step.spectra):
            wide.channel(
                *(centre, gains, centre * self._margin / self._size - turns, -a_block),
                narrow,
                None if out is None else out[2 * each * i :],
                power[each * i : each * (i + 1)],
            )
            turns = (turns + iq_receiver.LANES * a_block) % 1
        self._spare_narrow.append(narrow)
        return out, turns

    @property
    def block_samples(self) -> int:
        return self._hop

    @property
    def step_length(self) -> int:
        """The length of a step, in a channel's samples."""
        return self._blocks * self._keep


@dataclass(frozen=True, eq=False)
class Power:
    """A channel's readings in one step, from `first` on."""

    first: int
    steps: Steps
    plain_db: Singles  # the mean over each interval, which shows a jump sharply
    total: float  # of the power
    samples: Pairs | None


class Tuner:
    """One channel of the band. `offset_hz` may be changed between steps."""

    def __init__(self, band: Channelizer, offset_hz: float, width_hz: float = WIDTH_HZ) -> None:
        self.offset_hz, self.width_hz = offset_hz, width_hz
        self._band = band
        self._turns = 0.0
        self._power = np.zeros(band.history + band.step_length, np.float32)
        self._sound_from = band.history + band.edge

    def read(self, step: Step, samples: bool = False) -> Power:
        band, power = self._band, self._power
        power[: band.history] = power[band.step_length :]
        out, self._turns = band.channel(
            step, self.offset_hz, self.width_hz, self._turns, samples, power[band.history :]
        )
        early = int(np.searchsorted(step.starts, self._sound_from)) if self._sound_from else 0
        self._sound_from = max(self._sound_from - band.step_length, 0)
        levels = iq_receiver.levels(power, step.starts[early:], band.smooth, band.plain)
        return Power(step.first_reading + early, *levels, out)


@cache
def _gains(width_hz: float, narrow_hz: float) -> Singles:
    """The channel filter's gain at the bins about its centre: 70 dB down 1.1 kHz outside."""
    half = int(_FILTER_S / 2 * narrow_hz)
    taps = np.sinc(np.arange(-half, half + 1) * width_hz / narrow_hz) * np.kaiser(2 * half + 1, 6.8)
    gains = np.fft.fft(np.roll(np.pad(taps / taps.sum(), (0, _NARROW - len(taps))), -half)).real
    reach = math.ceil((width_hz / 2 + 1500) / narrow_hz * _NARROW)
    return np.asarray(gains[np.arange(-reach, reach + 1)], np.float32)


def _level_filters(per_reading: float) -> tuple[Singles, Singles]:
    """A low-pass filter for power, and the plain mean of one interval.

    TETRA's pulses are orthogonal and its symbols of one size, so its power holds almost no slow
    ripple: what a plain mean shows comes from the mean's own sharp ends. A smooth filter lets none
    of that in, and needs no lock on the symbols, so it holds in the deepest fade.
    """
    half = 8 * math.ceil(_SMOOTHING_INTERVALS * per_reading / 16)
    at = np.arange(-half, half) / per_reading
    window = np.kaiser(2 * half + 1, 5)[:-1]
    taps = np.sinc(0.64 * at) * window
    # With no second moment it follows a parabola exactly, and a fade's power is one.
    taps -= window * (taps @ at**2) / (window @ at**2)
    half = 8 * math.ceil(per_reading / 16)
    plain = np.abs(np.arange(-half, half) + 0.5) <= max(per_reading / 2, 0.5)
    return (taps / taps.sum()).astype(np.float32), (plain / plain.sum()).astype(np.float32)
