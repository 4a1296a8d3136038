"""A test transmitter: TETRA cells as a software radio would record them. It only makes arrays.

Each cell is modulated and faded at two samples a symbol. Its spectrum is then laid into the
band's, so that one large transform serves any number of cells.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from tetrafade._types import Floats
from tetrafade._units import KMH_PER_MPS, LIGHT_MPS
from tetrafade.air.findings import Cell
from tetrafade.air.tetra import CHANNEL_HZ, MULTIFRAME_SLOTS, SLOT_SYMBOLS, SYMBOL_HZ, pulse_gain
from tetrafade.simulate import bursts
from tetrafade.simulate.channel import Scatter

Samples = NDArray[np.complex64]
Gain = Callable[[Floats], NDArray[np.complex128] | Floats]  # of time; full scale is 1
Response = Callable[[Floats], Floats]  # a filter's gain in amplitude, at offsets from the centre
_PHASORS = np.exp(2j * np.pi * np.arange(8) / 8).astype(np.complex64)
_BLOCKS = 4  # made at a time, which lets the transform use vectors
_NOISE = 1 << 19
_KNOT_SYMBOLS = 4  # the channel's gain is worked out this often


def steady(level_db: float) -> Gain:
    return lambda time_s: np.full(len(time_s), 10 ** (level_db / 20))


def fading(
    level_db: float, speed_kmh: float, freq_hz: float, seed: int, k_factor: float = 0.0
) -> Gain:
    """Clarke's channel about a mean of `level_db` dBFS. It repeats after 16,384 wavelengths."""
    scatter = Scatter(16_000, np.random.default_rng(seed))
    doppler_hz = speed_kmh / KMH_PER_MPS * freq_hz / LIGHT_MPS
    return lambda time_s: 10 ** (level_db / 20) * scatter.gain(time_s * doppler_hz, k_factor)


@dataclass(frozen=True, eq=False)
class Station:
    """One carrier of one cell."""

    freq_hz: float
    cell: Cell
    gain: Gain
    sync_share: float = 0.4  # of the slots; at 0 it sends only the compulsory BSCH
    first_symbol: int = 0  # where in its hyperframe it is at time 0
    timeslots: tuple[int, ...] = (1, 2, 3, 4)  # in the others it is silent, but for frame 18
    sharing: int = 0  # the mode that it announces
    bits: bursts.Bits | None = None  # sent over and over, in place of the cell's own bursts
    echoes: tuple[
        tuple[float, Gain], ...
    ] = ()  # further paths: each one's delay in s, and its gain

    def power(self, time_s: Floats) -> Floats:
        """The true power. Two paths add as alike as their pulses are, a raised cosine apart."""
        paths = [
            (delay_s * SYMBOL_HZ, g(time_s)) for delay_s, g in ((0.0, self.gain), *self.echoes)
        ]
        offsets_hz = np.arange(-12_150.0, 12_151, 50)
        shape = pulse_gain(offsets_hz) ** 2
        total = np.zeros(len(time_s))
        for (first, one), (second, other) in product(paths, paths):
            alike = (
                np.cos(math.tau * offsets_hz / SYMBOL_HZ * (first - second)) @ shape / shape.sum()
            )
            total += (one * np.conj(other)).real * alike
        return total


class _Symbols:
    """A station's symbols, made a multiframe at a time."""

    def __init__(self, station: Station, lead: int, rng: np.random.Generator) -> None:
        self._station, self._rng, self._phase = station, rng, 0
        self._number, unused = divmod(station.first_symbol - lead, MULTIFRAME_SLOTS * SLOT_SYMBOLS)
        if station.bits is not None:
            unused = (station.first_symbol - lead) % (len(station.bits) // 2)
        self._held = self._more()[unused:]

    def take(self, count: int, used: int) -> Samples:
        while len(self._held) < count:
            self._held = np.concatenate([self._held, self._more()])
        taken, self._held = self._held[:count], self._held[used:]
        return taken

    def _more(self) -> Samples:
        s, slots = self._station, np.arange(MULTIFRAME_SLOTS)
        extra = self._rng.random(MULTIFRAME_SLOTS) < s.sync_share
        bits = s.bits
        if bits is None:
            bits = bursts.multiframe(s.cell, s.freq_hz, self._number, extra, s.sharing, self._rng)
        phases = self._phase + np.cumsum(bursts.eighths(bits))
        self._number, self._phase = self._number + 1, int(phases[-1] % 8)
        symbols = _PHASORS[phases % 8]
        if s.bits is None:
            symbols *= np.repeat(np.isin(slots % 4 + 1, s.timeslots) | (slots >= 68), SLOT_SYMBOLS)
        return symbols


class Transmitter:
    """Makes the samples of a band of stations.

    `noise_db` is the noise in 25 kHz, in dBFS. Carriers appear `ppm` too high. With a receiver's
    `response`, what it lets through from beyond the band folds in; without, that is dropped.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        rate_hz: int,
        centre_hz: float,
        noise_db: float = -60.0,
        ppm: float = 0.0,
        seed: int = 0,
        response: Response | None = None,
    ) -> None:
        self.rate_hz, self._response = rate_hz, response
        self._stations = stations
        self._offsets_hz = [each.freq_hz * (1 + ppm * 1e-6) - centre_hz for each in stations]
        # Lengths are in symbols, and each is a whole number of samples too.
        unit = SYMBOL_HZ // math.gcd(rate_hz, SYMBOL_HZ)
        self._margin = math.ceil(36 / unit) * unit
        self._size = max(math.ceil(720 / unit) * unit, 4 * self._margin)
        self._hop = self._size - 2 * self._margin
        self._rng, *rngs = np.random.default_rng(seed).spawn(len(stations) + 1)
        self._symbols = [_Symbols(s, self._margin, g) for s, g in zip(stations, rngs, strict=True)]
        noise = self._rng.standard_normal(2 * (_NOISE + self._samples(self._hop)), dtype=np.float32)
        noise *= math.sqrt(10 ** (noise_db / 10) * rate_hz / CHANNEL_HZ / 4)
        self._noise = noise.view(np.complex64)
        self._pulse = 2 * pulse_gain(fft.fftfreq(2 * self._size, 0.5 / SYMBOL_HZ)).astype("f4")
        from_end = np.minimum(np.arange(2 * self._size), np.arange(2 * self._size)[::-1])
        self._taper = np.sin(np.pi / 2 * np.minimum(from_end / self._margin, 1)) ** 2
        self._made = 0
        self._held: Samples = np.empty(0, np.complex64)

    def read(self, count: int) -> Samples:
        """The next `count` samples. They do not depend on how many are asked for at a time."""
        pieces = [self._held]
        for _ in range(math.ceil((count - len(self._held)) / self._samples(_BLOCKS * self._hop))):
            pieces.append(self._more())
        samples = np.concatenate(pieces) if len(pieces) > 1 else self._held
        self._held = samples[count:]
        return samples[:count]

    def write_cu8(self, path: Path, duration_s: float) -> Path:
        total = round(duration_s * self.rate_hz)
        with path.open("wb") as file:
            for first in range(0, total, 1 << 18):
                file.write(as_cu8(self.read(min(1 << 18, total - first))).tobytes())
        return path

    def _samples(self, symbols: int) -> int:
        return symbols * self.rate_hz // SYMBOL_HZ

    def _more(self) -> Samples:
        size, margin = self._samples(self._size), self._samples(self._margin)
        band = np.zeros((_BLOCKS, size), np.complex64)
        for index, offset_hz in enumerate(self._offsets_hz):
            centre = round(offset_hz * self._size / SYMBOL_HZ)
            spectra = fft.fftshift(self._spectra(index, centre), axes=1)
            lowest = centre - self._size
            if self._response is not None:
                bins = lowest + np.arange(2 * self._size)
                band[:, bins % size] += spectra * self._response(bins * SYMBOL_HZ / self._size)
                continue
            # Bins below the centre lie at the far end, and those outside the band are dropped.
            for first, stop in ((-(size // 2), 0), (0, size // 2)):
                first, stop = max(first, lowest), min(stop, centre + self._size)
                if first < stop:
                    band[:, first : stop or None] += spectra[:, first - lowest : stop - lowest]
        self._made += _BLOCKS * self._hop
        samples = fft.ifft(band, norm="forward", overwrite_x=True)[:, margin:-margin]
        count = samples.shape[1]
        # Two random runs of stored noise cost a tenth as much as fresh noise, and never recur.
        for block, starts in zip(samples, self._rng.integers(0, _NOISE, (_BLOCKS, 2)), strict=True):
            for first in starts:
                block += self._noise[first : first + count]
        return np.asarray(samples, np.complex64).ravel()

    def _spectra(self, index: int, centre: int) -> Samples:
        starts = self._hop * np.arange(_BLOCKS)[:, None]
        length = (_BLOCKS - 1) * self._hop + self._size
        symbols = self._symbols[index].take(length, _BLOCKS * self._hop)
        sent = np.tile(fft.fft(symbols[starts + np.arange(self._size)]), 2) * self._pulse
        first, within = self._made - self._margin, np.arange(2 * self._size) / 2
        knots = np.arange(0, length + _KNOT_SYMBOLS, _KNOT_SYMBOLS)
        station, knots_s = self._stations[index], np.maximum(first + knots, 0) / SYMBOL_HZ
        wave = fft.ifft(sent) * np.interp(starts + within, knots, station.gain(knots_s))
        for delay_s, gain in station.echoes:
            late = np.exp(-2j * np.pi * delay_s * fft.fftfreq(2 * self._size, 0.5 / SYMBOL_HZ))
            wave += fft.ifft(sent * late) * np.interp(starts + within, knots, gain(knots_s))
        # Placing the bins shifts by `centre`; the rest of the offset is made here.
        turns = self._offsets_hz[index] / SYMBOL_HZ
        shift = np.exp(2j * np.pi * turns * (first + starts)) * (
            self._taper * np.exp(2j * np.pi * (turns - centre / self._size) * within)
        )
        return np.asarray(fft.fft((wave * shift).astype(np.complex64), norm="forward"))


def as_cu8(samples: NDArray[np.complex64] | NDArray[np.complex128]) -> NDArray[np.uint8]:
    """Converts samples to an RTL-SDR's bytes: I, Q, I, Q about 127.5, clipped at full scale."""
    values = samples.view(samples.real.dtype) * 128
    values += 128
    return np.asarray(np.clip(values, 0, 255, out=values).astype(np.uint8))
