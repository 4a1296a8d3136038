"""Tests which of Rayleigh, Rice and Nakagami the fading follows, if any.

Each level is taken about the mean in dB of its neighbours. What is left of shadowing, and any
noise in the readings, is then a Gaussian blur. That changes a distribution's width but not its
skew, so each model is brought to the width found and is judged by its shape alone.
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
# A model fits up to this misfit, which is 4 points of the CFD at the median and 0.8 at 1 %, plus
# so many standard errors. No real channel follows a model exactly.
_TOLERANCE, _CHANCE = 0.08, 3.0
_LEAST_TAIL, _FEWEST_IN_TAIL = 0.003, 5  # the share, and the readings, that a tail is judged on
_QUIETER = np.geomspace(1, 0.1, 13)  # the shares of the variance that are tried for being fading
_STRAY = 1e-5  # the chance of a stray reading in any bin, lest one decide the likelihood
# Nakagami is chosen only if it is likelier than Rice by "very strong" evidence (Kass and Raftery
# 1995), and by enough for each reading that a trifling difference on a long drive cannot decide.
_NAKAGAMI_EVIDENCE, _NAKAGAMI_EVIDENCE_EACH = math.log(150), 2e-4


@dataclass(frozen=True, eq=False, repr=False)
class Shape:
    """How well each model fits the histogram of levels."""

    misfits: dict[str, float]
    limit: float
    family: str  # rice or nakagami, whichever is the likelier
    quiet_variance: float  # of the Rice channel that noise would blur into this shape


def family(name: str, g: float) -> Fading:
    """The distribution of that name with this g. Fading worse than Rayleigh's is Nakagami's."""
    if name == "rice" and g < 1:
        return Rice(float(k_factor(np.array(g))))
    return RAYLEIGH if name == "rayleigh" else Nakagami(max(1 / g, 0.5))


def histogram(about_mean_db: Floats) -> Floats:
    slot = np.clip((about_mean_db - _EDGES_DB[0]) / _BIN_DB, 0, len(_MIDDLES_DB) - 1)
    return np.bincount(slot.astype(np.int64), minlength=len(_MIDDLES_DB)).astype(np.float64)


def blurred(values: Floats, variance_db2: float, bin_db: float) -> Floats:
    """Convolves the last axis with a Gaussian."""
    if variance_db2 <= 0:
        return values
    turns = np.fft.rfftfreq(2 * values.shape[-1], bin_db)
    spectrum = np.fft.rfft(values, 2 * values.shape[-1])
    spectrum *= np.exp(-2 * np.square(np.pi * turns) * variance_db2)
    return np.maximum(np.fft.irfft(spectrum)[..., : values.shape[-1]], 0)


def judge_shape(counts: Floats, independent: float, variance: float, lowest: float) -> Shape:
    """Holds a `histogram` of so many `independent` readings against each model of this variance.

    The misfit is the Kolmogorov-Smirnov distance with Anderson and Darling's weights: the largest
    gap between the two CFDs, over √(F(1 - F)), so that the tails count as the middle does.

    Too high a variance gives Rice too many deep fades, which would pass for Nakagami. So Rice is
    also tried at the `lowest` variance that the data allow.
    """
    seen = counts / max(counts.sum(), 1)
    independent = max(independent, 1)
    models = {name: _expected(name, variance, seen) for name in ("rayleigh", "rice", "nakagami")}

    def misfit(expected: Floats) -> float:
        below, least = np.cumsum(expected), max(_LEAST_TAIL, _FEWEST_IN_TAIL / independent)
        spread = np.sqrt(np.maximum(below * (1 - below), least))
        return float((np.abs(np.cumsum(seen) - below) / spread).max())

    def likelihood(expected: Floats) -> float:
        return float(independent * seen @ np.log(expected + _STRAY))

    models["rice"] = max(models["rice"], _expected("rice", lowest, seen), key=likelihood)
    evidence = likelihood(models["nakagami"]) - likelihood(models["rice"])
    nakagami = evidence > _NAKAGAMI_EVIDENCE + _NAKAGAMI_EVIDENCE_EACH * independent
    quiet = variance
    if nakagami:
        tried = (variance * _QUIETER).tolist()
        quiet = max(tried, key=lambda each: likelihood(_expected("rice", each, seen)))
    return Shape(
        {name: misfit(expected) for name, expected in models.items()},
        _TOLERANCE + _CHANCE / math.sqrt(independent),
        "nakagami" if nakagami else "rice",
        quiet,
    )


def _expected(name: str, variance: float, seen: Floats) -> Floats:
    """The model's histogram, with the mean and, where blurring can give it, the width seen."""
    mean_db = float(seen @ _MIDDLES_DB)
    below = family(name, float(g_of(variance, name))).cfd(_EDGES_DB)
    own_db = _EDGES_DB - mean_db + np.diff(below) @ _MIDDLES_DB
    expected = np.diff(np.interp(own_db, _EDGES_DB, below))
    wider_db2 = float((seen - expected) @ np.square(_MIDDLES_DB - mean_db))
    return blurred(expected, wider_db2, _BIN_DB)
