"""A synthetic mobile channel, as a function of the distance travelled."""

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats

_POINTS_PER_WAVELENGTH = 16  # cubic interpolation between them is good to about -70 dB


class Scatter:
    """A scattered field of unit mean power. It repeats after `length_wavelengths`.

    It is Clarke's, unless `concentration` (von Mises's κ) gathers the waves about `bearing_deg`
    from the heading.
    """

    def __init__(
        self,
        length_wavelengths: float,
        rng: np.random.Generator,
        concentration: float = 0.0,
        bearing_deg: float = 0.0,
    ) -> None:
        period = 1 << max(10, int(np.ceil(np.log2(length_wavelengths + 1))))
        doppler_bins = np.arange(-period, period + 1)
        # A bin's power is the spectrum's integral over it, which stays finite at the band edge.
        edges = np.clip((np.arange(-period, period + 2) - 0.5) / period, -1, 1)
        amplitude = np.sqrt(np.diff(np.arcsin(edges)) / (2 * np.pi))
        if concentration:
            angle = np.arccos(doppler_bins / period) * np.array([[1], [-1]])
            weight = np.exp(concentration * np.cos(angle - np.radians(bearing_deg))).mean(0)
            amplitude *= np.sqrt(weight / np.i0(concentration))
        spectrum = np.zeros(period * _POINTS_PER_WAVELENGTH, dtype=np.complex128)
        noise = rng.standard_normal((2, len(doppler_bins)))
        spectrum[doppler_bins] = amplitude * (noise[0] + 1j * noise[1])
        self._field = np.fft.ifft(spectrum, norm="forward")

    def gain(
        self, at_wavelengths: Floats, k_factor: float | Floats = 0, doppler: float = 0.0
    ) -> NDArray[np.complex128]:
        """The complex gain, of unit mean power.

        The direct wave turns `doppler` times per wavelength.
        """
        position = at_wavelengths * _POINTS_PER_WAVELENGTH
        index = np.floor(position).astype(np.int64)
        u = position - index
        a, b, c, d = (self._field.take((index + k) % len(self._field)) for k in (-1, 0, 1, 2))
        scattered = (u * (u - 1) * ((u + 1) * d - (u - 2) * a)) / 6 + (
            (u + 1) * (u - 2) * ((u - 1) * b - u * c)
        ) / 2
        direct = np.exp(2j * np.pi * doppler * at_wavelengths) if doppler else 1
        gain = (scattered + np.sqrt(k_factor) * direct) / np.sqrt(k_factor + 1)
        return np.asarray(gain, dtype=np.complex128)

    def level_db(self, at_wavelengths: Floats, k_factor: float | Floats = 0) -> Floats:
        return 20 * np.log10(np.abs(self.gain(at_wavelengths, k_factor)))


class Shadowing:
    """Log-normal shadowing whose correlation falls to 1/e over `decorrelation_m`.

    The correlation is exponential, as Gudmundson's, or Gaussian if it is to be `smooth`.
    """

    _POINTS_PER_DECORRELATION = 64

    def __init__(
        self,
        length_m: float,
        sigma_db: float,
        decorrelation_m: float,
        rng: np.random.Generator,
        *,
        smooth: bool = False,
    ) -> None:
        self._spacing_m = decorrelation_m / self._POINTS_PER_DECORRELATION
        size = 1 << max(10, int(np.ceil(np.log2(length_m / self._spacing_m + 2))))
        lag = np.minimum(np.arange(size), size - np.arange(size))
        spectrum = np.fft.rfft(
            np.exp(-((lag / self._POINTS_PER_DECORRELATION) ** (1 + smooth)))
        ).real
        white = np.fft.rfft(rng.standard_normal(size))
        self._level_db = sigma_db * np.fft.irfft(white * np.sqrt(np.abs(spectrum)), size)

    def level_db(self, distance_m: Floats) -> Floats:
        position = distance_m / self._spacing_m
        index = np.floor(position).astype(np.int64)
        before, after = (self._level_db.take((index + k) % len(self._level_db)) for k in (0, 1))
        return np.asarray(before + (after - before) * (position - index), dtype=np.float64)


def path_loss_db(range_m: Floats, exponent: float = 3.5) -> Floats:
    """The loss relative to 1 km from the site."""
    return 10 * exponent * np.log10(np.maximum(range_m, 10.0) / 1000)
