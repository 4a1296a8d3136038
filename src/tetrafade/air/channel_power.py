"""The power in one channel of a wide IQ stream, a piece at a time.

A short filter centred on the channel thins the stream to about three channel widths; a sharp one
then keeps the channel alone. The first does nearly all the work, so it runs as one matrix
product on the samples as they lie, with the shift in frequency folded into its taps.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats
from tetrafade.air.samples import Pairs

_STOP_DB = 70.0
_EDGE = 0.08  # of the width; TETRA's neighbouring channels all but touch
_NOISE_QUANTILE = 0.15
_LOOK_EVERY, _LEAST_LOOKS = 128, 256  # pieces; spectra


def _low_pass(cutoff_hz: float, edge_hz: float, rate_hz: float) -> Floats:
    if cutoff_hz >= rate_hz / 2:
        return np.ones(1)
    # Kaiser's formulas. scipy.signal has them, but takes longer to import than most files to read.
    count = math.ceil((_STOP_DB - 7.95) / 2.285 / (math.tau * edge_hz / rate_hz) + 1) | 1
    taps = np.sinc(2 * cutoff_hz / rate_hz * (np.arange(count) - count // 2))
    taps *= np.kaiser(count, 0.1102 * (_STOP_DB - 8.7))
    return np.asarray(taps / taps.sum())


class ChannelPower:
    def __init__(self, rate_hz: float, offset_hz: float, width_hz: float, average_s: float) -> None:
        self._thinning = max(int(rate_hz / (3 * width_hz)), 1)
        thin_hz = rate_hz / self._thinning
        wide = _low_pass(thin_hz / 2, thin_hz - width_hz, rate_hz)
        self._sharp = _low_pass(width_hz / 2, _EDGE * width_hz, thin_hz)
        self._per_reading = max(round(average_s * thin_hz), 1)
        self.interval_s = self._per_reading / thin_hz
        self.noise_width_hz = float(np.square(self._sharp).sum() * thin_hz)
        # Only samples that fill both filters give output; this is the first reading's middle.
        late = len(self._sharp) - 1 + self._per_reading - 1
        self.first_s = (len(wide) - 1) / 2 / rate_hz + late / 2 / thin_hz

        self._phases = math.ceil(len(wide) / self._thinning)
        taps = np.zeros(self._phases * self._thinning, dtype=np.complex128)
        taps[: len(wide)] = wide * np.exp(-2j * np.pi * offset_hz / rate_hz * np.arange(len(wide)))
        # Rows alternate I and Q, and columns the real and imaginary parts of each phase's sum.
        by_phase = taps.reshape(self._phases, self._thinning).T
        rows = np.stack([by_phase, 1j * by_phase], axis=1).reshape(-1, self._phases)
        self._matrix = rows.astype(np.complex64, order="C").view(np.float32)
        self._turns_per_output = offset_hz / thin_hz
        self._turns = 0.0
        self._samples = np.empty(0, dtype=np.float32)
        self._sums = np.empty((0, self._phases), dtype=np.complex64)
        self._thinned = np.empty(0, dtype=np.complex128)
        self._power = np.empty(0)

    def feed(self, samples: Pairs) -> Floats:
        """The mean power of each reading that these samples complete."""
        thinned = np.concatenate([self._thinned, self._thin(samples)])
        if len(thinned) < len(self._sharp):
            self._thinned = thinned
            return np.empty(0)
        size = 1 << len(thinned).bit_length()
        spectrum = np.fft.fft(thinned, size) * np.fft.fft(self._sharp, size)
        channel = np.fft.ifft(spectrum)[len(self._sharp) - 1 : len(thinned)]
        self._thinned = thinned[len(channel) :]
        power = np.concatenate([self._power, channel.real**2 + channel.imag**2])
        whole = len(power) // self._per_reading * self._per_reading
        self._power = power[whole:]
        return np.asarray(power[:whole].reshape(-1, self._per_reading).mean(1))

    def _thin(self, samples: Pairs) -> NDArray[np.complex128]:
        if len(self._samples):
            samples = np.concatenate([self._samples, samples])
        whole = len(samples) - len(samples) % (2 * self._thinning)
        self._samples = samples[whole:].copy()
        rows = samples[:whole].reshape(-1, 2 * self._thinning)
        sums = np.concatenate([self._sums, (rows @ self._matrix).view(np.complex64)])
        count = max(len(sums) - self._phases + 1, 0)
        self._sums = sums[count:]
        thinned = np.zeros(count, dtype=np.complex128)
        for phase in range(self._phases):
            thinned += sums[phase : phase + count, phase]
        turns = self._turns + self._turns_per_output * np.arange(count + 1)
        self._turns = turns[-1] % 1
        return np.asarray(thinned * np.exp(-2j * np.pi * turns[:-1]))


class ChannelMeter:
    """Keeps a channel's readings, with the noise and any DC spike that bear on them."""

    def __init__(self, rate_hz: float, offset_hz: float, width_hz: float, average_s: float) -> None:
        self._channel = ChannelPower(rate_hz, offset_hz, width_hz, average_s)
        self.offset_hz, self.interval_s = offset_hz, self._channel.interval_s
        self._rate_hz, self._on_dc = rate_hz, abs(offset_hz) < width_hz
        self._size = 1 << max(math.ceil(math.log2(4 * rate_hz / width_hz)), 6)
        self._density = np.zeros(self._size)
        self._powers = bytearray()
        self._pieces = self._looks = self._samples = 0
        self._sum = 0j

    def feed(self, samples: Pairs) -> None:
        self._powers += self._channel.feed(samples).tobytes()
        self._samples += len(samples) // 2
        if self._on_dc:
            self._sum += complex(samples.view(np.complex64).sum())
        if not self._pieces % _LOOK_EVERY or self._looks < _LEAST_LOOKS:
            self._look(samples.view(np.complex64)[: _LEAST_LOOKS * self._size])
        self._pieces += 1

    def _look(self, some: NDArray[np.complex64]) -> None:
        blocks = some[: len(some) // self._size * self._size].reshape(-1, self._size)
        window = np.kaiser(self._size, 12)
        spectra = np.fft.fft(blocks * window)
        self._density += np.square(np.abs(spectra)).sum(0) / (window @ window * self._rate_hz)
        self._looks += len(blocks)

    def power(self) -> Floats:
        return np.frombuffer(self._powers)

    def middles_s(self, readings: int) -> Floats:
        return self._channel.first_s + self.interval_s * np.arange(readings, dtype=np.float64)

    def noise(self) -> float:
        """The channel's noise power, from the spectrum's quietest parts. Some must be empty."""
        # A receiver's own filter darkens the band's edges.
        inner = np.abs(np.fft.fftfreq(self._size)) < 0.35
        density = np.quantile(self._density[inner], _NOISE_QUANTILE) / max(self._looks, 1)
        return float(density * self._channel.noise_width_hz)

    def dc_power(self) -> float:
        """The power of the DC spike; 0 unless it stands far above the spectrum beside it."""
        beside = self._density[[-1, 1]].mean() / max(self._looks, 1)
        power = abs(self._sum / max(self._samples, 1)) ** 2
        return power if power * self._samples > 30 * beside * self._rate_hz else 0.0
