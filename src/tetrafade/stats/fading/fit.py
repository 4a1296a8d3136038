"""Which of Rayleigh, Rice and Nakagami the fading follows, if any.

Each level is taken about the mean in dB of its neighbours. What is left of shadowing, and any
noise in the readings, is then a Gaussian blur. That changes a distribution's width but not its
lopsidedness, so each model is blurred to the width found and judged by its shape.
"""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.fading.moments import g_of, k_factor
from tetrafade.stats.fading.theory import RAYLEIGH, Fading, Nakagami, Rice

_BIN_DB = 0.25
_EDGES_DB = np.arange(-60, 25.01, _BIN_DB)
_MIDDLES_DB = (_EDGES_DB[1:] + _EDGES_DB[:-1]) / 2
_TOLERANCE = 0.08
_CHANCE = 3.0  # standard errors
_NAKAGAMI_ODDS = 6.0  # the log likelihood by which it must beat Rice


@dataclass(frozen=True, eq=False, repr=False)
class Shape:
    misfits: dict[str, float]
    limit: float
    family: str  # rice or nakagami, whichever is the likelier
    quiet_variance: float  # of the Rice channel that noise would blur into this shape


def family(name: str, g: float) -> Fading:
    if name == "rice" and g < 1:
        return Rice(float(k_factor(np.array(g))))
    return RAYLEIGH if name == "rayleigh" else Nakagami(max(1 / g, 0.5))


def histogram(about_mean_db: Floats) -> Floats:
    slot = np.clip((about_mean_db - _EDGES_DB[0]) / _BIN_DB, 0, len(_MIDDLES_DB) - 1)
    return np.bincount(slot.astype(np.int64), minlength=len(_MIDDLES_DB)).astype(np.float64)


def blurred(values: Floats, variance_db2: float, bin_db: float) -> Floats:
    """Along the last axis, by a Gaussian."""
    if variance_db2 <= 0:
        return values
    turns = np.fft.rfftfreq(2 * values.shape[-1], bin_db)
    spectrum = np.fft.rfft(values, 2 * values.shape[-1])
    spectrum *= np.exp(-2 * np.square(np.pi * turns) * variance_db2)
    return np.maximum(np.fft.irfft(spectrum)[..., : values.shape[-1]], 0)


def judge_shape(counts: Floats, independent: float, variance: float, shared: float) -> Shape:
    """`variance` is the envelope's, and `counts` a `histogram` of `independent` readings.

    The `shared` part of each reading's fading was lost with its neighbours' mean.
    """
    seen = counts / max(counts.sum(), 1)
    independent = max(independent, 1)
    models = {
        name: _expected(family(name, float(g_of(variance, name))), seen, shared)
        for name in ("rayleigh", "rice", "nakagami")
    }

    def misfit(expected: Floats) -> float:
        below = np.cumsum(expected)
        # Each gap is in units of its own binomial spread, so the tails count as the middle does.
        spread = np.sqrt(np.maximum(below * (1 - below), max(0.003, 5 / independent)))
        return float((np.abs(np.cumsum(seen) - below) / spread).max())

    def likelihood(expected: Floats) -> float:
        return float(independent * seen @ np.log(expected + 1e-5))

    odds = likelihood(models["nakagami"]) - likelihood(models["rice"])
    # With very many readings, a trifling difference must not decide.
    nakagami = odds > _NAKAGAMI_ODDS + 2e-4 * independent
    quiet = variance
    if nakagami:
        tried = variance * np.geomspace(1, 0.1, 13)
        each = [_expected(family("rice", g), seen, shared) for g in g_of(tried).tolist()]
        quiet = float(tried[np.argmax([likelihood(expected) for expected in each])])
    return Shape(
        {name: misfit(expected) for name, expected in models.items()},
        _TOLERANCE + _CHANCE / math.sqrt(independent),
        "nakagami" if nakagami else "rice",
        quiet,
    )


def _expected(model: Fading, seen: Floats, shared: float) -> Floats:
    """The model's histogram, with the mean and, where blurring can give it, the width seen."""
    mean_db, below = float(seen @ _MIDDLES_DB), model.cfd(_EDGES_DB)
    own_db = (_EDGES_DB - mean_db) / (1 - shared) + np.diff(below) @ _MIDDLES_DB
    expected = np.diff(np.interp(own_db, _EDGES_DB, below))
    wider_db2 = float((seen - expected) @ np.square(_MIDDLES_DB - mean_db))
    return blurred(expected, wider_db2, _BIN_DB)
