"""Rayleigh, Rice and Nakagami curves. Levels are in dB above the RMS; LCR is per wavelength."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.counting.counts import ratio

HIGHEST_DB = 20.0  # no fading reaches this, and the formulas lose their precision beyond it
_RAYLEIGH_DB = np.arange(-60.0, 1)
_ANGLES = 96  # points of an integral over half a turn, which is enough up to K = 1,000
_FINEST_SPACING = 1 / 256  # wavelengths; closer readings miss nothing that matters


class Fading(ABC):
    """A distribution of the envelope, with its crossings in Clarke's model."""

    @abstractmethod
    def cfd(self, level_db: Floats) -> Floats: ...

    @abstractmethod
    def lcr(self, level_db: Floats) -> Floats: ...

    @property
    @abstractmethod
    def steepness(self) -> float:
        """The envelope's RMS slope over that of Rayleigh fading."""

    @abstractmethod
    def _mean_envelope(self) -> float: ...

    @abstractmethod
    def _median_power(self) -> float: ...

    @abstractmethod
    def _deep_afd(self, rho: Floats) -> Floats:
        """CFD / LCR with their common exponential cancelled, for where both underflow."""

    def afd(self, level_db: Floats) -> Floats:
        """In wavelengths. NaN where the level is so high that no fade ever ends."""
        cfd, lcr = self.cfd(level_db), self.lcr(level_db)
        afd = ratio(cfd, np.where(lcr > 1e-300, lcr, 0))
        deep = cfd < 1e-10
        afd[deep] = self._deep_afd(np.sqrt(to_power(level_db[deep])))
        return afd

    def reference_db(self, normalize: str) -> float:
        """Where the normalisation puts 0 dB, relative to the RMS."""
        if normalize == "mean":
            return 20 * math.log10(self._mean_envelope())
        return 10 * math.log10(self._median_power()) if normalize == "median" else 0.0


@dataclass(frozen=True)
class Nakagami(Fading):
    """Power is gamma distributed with shape m. Rayleigh fading is m = 1."""

    m: float

    def cfd(self, level_db: Floats) -> Floats:
        if self.m == 1:  # spares a short log the import of SciPy
            return -np.expm1(-to_power(level_db))
        return np.asarray(special.gammainc(self.m, self.m * to_power(level_db)))

    def lcr(self, level_db: Floats) -> Floats:
        x = self.m * to_power(level_db)
        exponent = (self.m - 0.5) * np.log(x) - x - math.lgamma(self.m)
        return np.asarray(math.sqrt(2 * math.pi) * np.exp(exponent))

    @property
    def steepness(self) -> float:
        return 1 / math.sqrt(self.m)

    def _mean_envelope(self) -> float:
        return math.exp(math.lgamma(self.m + 0.5) - math.lgamma(self.m)) / math.sqrt(self.m)

    def _median_power(self) -> float:
        return float(special.gammaincinv(self.m, 0.5)) / self.m

    def _deep_afd(self, rho: Floats) -> Floats:
        series = special.hyp1f1(1, self.m + 1, self.m * rho**2)
        return np.asarray(rho * series / math.sqrt(2 * math.pi * self.m))


@dataclass(frozen=True)
class Rice(Fading):
    """A direct wave of K times the power of the scattered ones, which come from all round."""

    k_factor: float
    doppler: float = 0.0  # the direct wave's shift over the greatest: 0 from the side, 1 ahead

    def cfd(self, level_db: Floats) -> Floats:
        power = np.minimum(to_power(level_db), 1e3)
        return np.asarray(special.chndtr(2 * (self.k_factor + 1) * power, 2, 2 * self.k_factor))

    def lcr(self, level_db: Floats) -> Floats:
        direct, level = math.sqrt(self.k_factor), np.sqrt((self.k_factor + 1) * to_power(level_db))
        bell = np.exp(-((direct - level) ** 2)) * special.i0e(2 * direct * level)
        return np.asarray(math.sqrt(2 * math.pi) * level * bell * self._quickening(level))

    @property
    def steepness(self) -> float:
        """A moving direct wave adds to it by its mean quickening over all crossings."""
        if not self.doppler:
            return 1 / math.sqrt(self.k_factor + 1)
        # The mean size of the slope is twice the integral of the LCR over the envelope.
        rho = np.linspace(0, 4, 400)[1:]  # no crossings to speak of lie above 12 dB
        lcr = self.lcr(20 * np.log10(rho))
        return float(np.trapezoid(lcr, rho)) / math.sqrt(math.pi / 2)

    def _quickening(self, level: Floats) -> Floats | float:
        """The factor by which the direct wave's Doppler shift f raises the LCR (Rice 1948).

        It is the mean of exp(-x²) + √π x erf(x), with x = f √(2K) sin θ, over the angle θ between
        the direct wave and the sum of all, whose density is as exp(2 √K `level` cos θ). The sum
        can point anywhere in a deep fade, so those are quickened most.
        """
        if not self.doppler:
            return 1.0
        angle = (np.arange(_ANGLES) + 0.5) * np.pi / _ANGLES
        weight = np.exp(np.multiply.outer(2 * math.sqrt(self.k_factor) * level, np.cos(angle) - 1))
        x = self.doppler * math.sqrt(2 * self.k_factor) * np.sin(angle)
        each = np.exp(-(x**2)) + math.sqrt(math.pi) * x * special.erf(x)
        return np.asarray(weight @ each / weight.sum(-1))

    def _mean_envelope(self) -> float:
        k = self.k_factor
        bessels = (1 + k) * special.i0e(k / 2) + k * special.i1e(k / 2)
        return math.sqrt(math.pi / (4 * (k + 1))) * float(bessels)

    def _median_power(self) -> float:
        return float(special.chndtrix(0.5, 2, 2 * self.k_factor)) / (2 * (self.k_factor + 1))

    def _deep_afd(self, rho: Floats) -> Floats:
        direct, level = math.sqrt(max(self.k_factor, 1e-6)), rho * math.sqrt(self.k_factor + 1)
        order = np.arange(1, 60 + 12 * direct)[:, None]  # of Marcum's series; enough to converge
        series = ((level / direct) ** order * special.ive(order, 2 * direct * level)).sum(0)
        lcr = math.sqrt(2 * math.pi) * level * special.i0e(2 * direct * level)
        return np.asarray(series / (lcr * self._quickening(level)))


RAYLEIGH = Nakagami(1.0)


def with_spread(fadings: Sequence[Fading], shares: Sequence[float], spread: float) -> list[Fading]:
    """Gives these kinds' direct waves the Doppler shift that best explains a measured spread.

    Scattering alone seldom gives a spread over 1, but a direct wave from ahead or behind does: it
    raises the envelope's slope by up to √3. A spread under 1 is left to the scattering.
    """

    def shifted(doppler: float) -> list[Fading]:
        return [replace(f, doppler=doppler) if isinstance(f, Rice) else f for f in fadings]

    if spread <= 1 or not any(isinstance(each, Rice) for each in fadings):
        return list(fadings)
    tried = np.linspace(0, 1, 6)
    slopes = np.array([[each.steepness for each in shifted(f)] for f in tried.tolist()]) @ shares
    return shifted(math.sqrt(np.interp(spread, slopes / slopes[0], tried**2)))


def sampled_rayleigh_lcr(level_db: Floats, spacings: Floats) -> Floats:
    """What is counted of Rayleigh fading read at these spacings d (wavelengths), on average.

    Two readings are bivariate Rayleigh with r = |J0(2πd)|, so the first is above a level ρ and the
    second below with probability exp(-ρ²) [Q1(a, ra) - Q1(ra, a)], where a² = 2ρ² / (1 - r²).
    """
    distinct, times = np.unique(np.maximum(spacings, _FINEST_SPACING), return_counts=True)
    spacing = distinct[:, None]
    power = np.minimum(to_power(level_db), 10 ** (HIGHEST_DB / 10))
    r2 = special.j0(2 * np.pi * spacing) ** 2
    a2 = 2 * power / (1 - r2)
    between = special.chndtr(a2, 2, r2 * a2) - special.chndtr(r2 * a2, 2, a2)
    return np.asarray(times @ (np.exp(-power) * between / spacing) / times.sum())


def counted_share(cfd: Floats, lcr: Floats, spacings: Floats) -> Floats:
    """The share of any channel's crossings that readings at these spacings would count.

    Its fades, or its peaks if those are briefer, are taken to be missed as often as Rayleigh's
    fades of the same mean length.
    """
    seen = sampled_rayleigh_lcr(_RAYLEIGH_DB, spacings) / RAYLEIGH.lcr(_RAYLEIGH_DB)
    briefer = np.nan_to_num(ratio(np.minimum(cfd, 1 - cfd), lcr))
    return np.interp(briefer, RAYLEIGH.afd(_RAYLEIGH_DB), seen)
