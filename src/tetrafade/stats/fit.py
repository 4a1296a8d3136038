"""Which of Rayleigh, Rice and Nakagami the distribution follows, if any."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.moments import k_factor
from tetrafade.stats.power import NEPERS_PER_DB
from tetrafade.stats.theory import RAYLEIGH, Fading, Nakagami, Rice

FIT_LEVELS_DB = np.concatenate([np.arange(-40.0, -3), np.arange(-3, 3, 0.25), np.arange(3.0, 13)])
_TOLERANCE = 0.06
_CHANCE = 3.0  # standard errors
_NEARLY_RAYLEIGH = 0.1


@dataclass(frozen=True)
class Choice:
    name: str
    fits: bool
    misfits: dict[str, float]
    limit: float


def family(name: str, g: float) -> Fading:
    if name == "rice":
        return Rice(float(k_factor(np.array(g))))
    return Nakagami(max(1 / g, 0.5)) if name == "nakagami" else RAYLEIGH


def choose(
    cfd: Floats, independent: float, plain_g: float, g: float, rayleigh_allowed: bool
) -> Choice:
    """`cfd` is on FIT_LEVELS_DB about each window's RMS, from `independent` readings.

    What the windows add to the fading is put into each model too: shadowing and rounding widen
    it to the plain g, and few readings narrow it.
    """
    blur = math.sqrt(max(math.log1p(plain_g) - math.log1p(g), 0))
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    shifted_db = FIT_LEVELS_DB - (blur * nodes[:, None] - blur**2 / 2) / NEPERS_PER_DB

    def misfit(model: Fading) -> float:
        expected = weights @ model.cfd(shifted_db) / weights.sum()
        # Each gap is in units of its own binomial spread, so the tails count as the middle does.
        spread = np.sqrt(np.maximum(expected * (1 - expected), max(0.003, 5 / independent)))
        return float((np.abs(cfd - expected) / spread).max())

    seen_g = max(min(g, plain_g), 1e-4)
    misfits = {name: misfit(family(name, seen_g)) for name in ("rayleigh", "rice", "nakagami")}
    limit = _TOLERANCE + _CHANCE / math.sqrt(independent)
    if rayleigh_allowed or abs(1 / g - 1) <= _NEARLY_RAYLEIGH:
        # Few readings a window narrow even Rayleigh's distribution.
        misfits["rayleigh"] = min(misfits["rayleigh"], misfit(family("nakagami", seen_g)))
        if misfits["rayleigh"] <= limit:
            return Choice("rayleigh", True, misfits, limit)
    name = "rice" if g < 1 and misfits["rice"] <= misfits["nakagami"] else "nakagami"
    return Choice(name, misfits[name] <= limit, misfits, limit)
