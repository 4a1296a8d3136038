"""What kind of channel it was: K and m, the kinds along the route, and how fast it moves."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.fading.result import Fit
from tetrafade.analysis.fading.tally import ChannelTally, FadingTally
from tetrafade.stats.arrays import special
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.doppler import Motion, fit_motion
from tetrafade.stats.fading.fit import Shape, family, judge_shape
from tetrafade.stats.fading.kinds import find_kinds, scatter
from tetrafade.stats.fading.moments import RAYLEIGH_VARIANCE, g_of
from tetrafade.stats.fading.pairs import Plateau, fit_plateau, patch_variances
from tetrafade.stats.fading.theory import Fading

FEWEST_READINGS = 36  # independent ones: what Lee asks of a mere mean
SLOW_SPREAD = 0.7  # a weak direct wave, taken for none, lowers the spread nearly this far
_NEARLY_RAYLEIGH = 0.1
_LOCAL_PATCHES = 4  # on either side


@dataclass(frozen=True, eq=False, repr=False)
class Kind:
    """One kind of channel, wherever on the route it is. Variances are the envelope's."""

    share: float  # of the distance
    time_share: float
    variance: float
    low: float
    high: float
    name: str  # rayleigh, rice or nakagami

    def fading(self, variance: float | None = None) -> Fading:
        """As fitted, or as it would be with another variance."""
        name = "rice" if self.name == "rayleigh" and variance is not None else self.name
        return family(name, float(g_of(self.variance if variance is None else variance, name)))


@dataclass(frozen=True, eq=False, repr=False)
class Channel:
    plateau: Plateau
    motion: Motion | None
    shape: Shape
    kinds: list[Kind]
    patch_variance: Floats
    patch_readings: Floats  # independent ones

    @property
    def variance(self) -> float:
        return sum(kind.share * kind.variance for kind in self.kinds)

    @property
    def family(self) -> str:
        return self.shape.family if len(self.kinds) == 1 else "rice"

    @property
    def noise(self) -> float | None:
        """The variance that reading noise adds to the envelope, where that can be told."""
        return self.motion.noise if self.motion else None

    @property
    def looks_noisy(self) -> bool:
        """The fades are as shallow as if noise, which cannot be measured, had widened them."""
        return self.noise is None and self.family == "nakagami" and self.variance < 0.19

    @property
    def g(self) -> Floats:
        """The route's mean, with the lower and upper ends of its interval."""
        shares = np.array([kind.share for kind in self.kinds])
        each = g_of(np.array([(k.variance, k.low, k.high) for k in self.kinds]), self.family)
        g = shares @ each
        if self.looks_noisy:
            g[1] *= self.shape.quiet_variance / self.variance
        return np.asarray(g)

    @property
    def steepness(self) -> float:
        """The envelope's slope, over Rayleigh's, if waves came evenly from all round."""
        return sum(kind.share * kind.fading().steepness for kind in self.kinds)

    @property
    def spread(self) -> tuple[float, float] | None:
        """The Doppler spread over Clarke's, and the standard error of its logarithm."""
        if self.motion:
            return self.motion.steepness / self.steepness, self.motion.error
        return (self.plateau.delayed_spread, 0.25) if self.plateau.delayed_spread else None

    @property
    def pace_doubt(self) -> float:
        """A direct wave that is not at the middle of the scattered waves' Doppler shifts speeds
        deep fades more than shallow ones. This is the standard error that it leaves in ln LCR."""
        if all(kind.name == "rayleigh" for kind in self.kinds):
            return 0.0
        off = min(abs(math.log(self.spread[0])), 0.5) if self.spread else 0.0
        return max(0.25 * off, 0.35 * self.plateau.strained)

    @property
    def is_slow(self) -> bool:
        return self.spread is not None and self.spread[0] < SLOW_SPREAD

    @property
    def fit(self) -> Fit:
        misfits, limit = self.shape.misfits, self.shape.limit
        name = self.kinds[0].name if len(self.kinds) == 1 else min(misfits, key=misfits.__getitem__)
        fits = len(self.kinds) == 1 and misfits[name] <= limit
        return Fit(name if fits else None, name, misfits, limit)


def estimate(whole: FadingTally) -> Channel | None:
    """None if there are too few readings."""
    tally, usual = whole.channel, float(whole.spacing.typical()[3])
    pairs = tally.patches.pairs
    plateau = fit_plateau(pairs)
    if plateau is None:
        return None
    held = any(meter.hold_s for meter in whole.meters)
    motion = fit_motion(tally.changes, plateau, usual, held=held)
    noise = (motion and motion.noise) or 0.0
    if noise:
        plateau = fit_plateau(pairs, noise) or plateau
        motion = fit_motion(tally.changes, plateau, usual, held=held) or motion
    variance, readings = patch_variances(pairs, plateau)
    if readings.sum() < FEWEST_READINGS:
        return None
    variance += plateau.variance - np.average(variance, weights=readings)
    readings *= 2 / scatter(variance, readings)
    independent = min(tally.shape.sum(), readings.sum())
    shape = judge_shape(tally.shape, independent, plateau.variance, min(plateau.shared, 0.5))

    found = find_kinds(variance, readings)
    while True:
        kinds = [
            _kind(found == number, tally, plateau, shape, variance, readings)
            for number in range(found.max() + 1)
        ]
        # Two kinds are one unless their own fits tell them apart too.
        alike = [i for i, (a, b) in enumerate(pairwise(kinds)) if a.high > b.low]
        if not alike:
            break
        found = found - (found > alike[0])
    return Channel(plateau, motion, shape, kinds, variance, readings)


def _kind(
    own: Mask,
    tally: ChannelTally,
    plateau: Plateau,
    shape: Shape,
    variance: Floats,
    readings: Floats,
) -> Kind:
    """The kind of channel in the patches that are its `own`."""
    patches, alone = tally.patches, bool(own.all())
    # A patch at a border holds some of the next kind too.
    pure = own & np.append(own[1:], True) & np.append(True, own[:-1])
    pure = pure if readings[pure].sum() > 0.4 * readings[own].sum() else own
    fitted = plateau if alone else fit_plateau(patches.pairs[pure], plateau.noise)
    middle, low, high = ends = _ends(fitted, variance[pure], readings[pure], plateau)
    if _near_rayleigh(*ends):  # so near it, K swings widely with the least error
        low, high = min(low, RAYLEIGH_VARIANCE), max(high, 1.003 * RAYLEIGH_VARIANCE)
    share, time_share = (
        float(ratio(each[own].sum(), each.sum()))
        for each in patches.clear * np.array([patches.span_m, patches.span_s])
    )
    return Kind(share, time_share, middle, low, high, _name(*ends, shape, alone=alone))


def _ends(
    fitted: Plateau | None, variance: Floats, readings: Floats, whole: Plateau
) -> tuple[float, float, float]:
    """One kind's variance and its interval: by its own fit, unless its patches say it better."""
    pooled = max(float(np.average(variance, weights=readings + 1e-9)), 1e-4)
    error = math.hypot(pooled * math.sqrt(2 / max(readings.sum(), 1)), whole.own_error)
    reach = 2.2
    if fitted is whole or (fitted and fitted.error < 2 * error):
        fitted = fitted or whole
        pooled, error = fitted.variance, fitted.error * (1 - fitted.variance)
        reach = float(special.stdtrit(max(fitted.freedom, 4), 0.985))
    change = min(reach * math.hypot(error, 0.2 * whole.noise) / pooled, 3)
    # Chance errs in proportion, and the allowance for shadowing by a sum; this lies between.
    low = pooled * max(1 - change / (1 + change / 4), 0.05)
    return pooled, low, min(pooled * (1 + change * (1 + change / 4)), 0.9)


def _near_rayleigh(variance: float, low: float, high: float) -> bool:
    return (
        low <= RAYLEIGH_VARIANCE <= high or abs(1 / float(g_of(variance)) - 1) <= _NEARLY_RAYLEIGH
    )


def _name(variance: float, low: float, high: float, shape: Shape, *, alone: bool) -> str:
    near = _near_rayleigh(variance, low, high)
    if near and (not alone or shape.misfits["rayleigh"] <= shape.limit):
        return "rayleigh"
    if variance >= RAYLEIGH_VARIANCE:
        return "nakagami"
    return shape.family if alone else "rice"


def local_g(tally: FadingTally) -> Floats:
    """The corrected g about each window. One patch alone is too few readings, so nine pool."""
    channel = estimate(tally)
    if channel is None:
        return np.full(len(tally.windows), np.nan)
    patch, readings = tally.windows.patch, channel.patch_readings
    # A file's last patches are not beside the next file's first.
    files = np.flatnonzero(np.append(True, tally.windows.file[1:] != tally.windows.file[:-1]))
    own = np.searchsorted(files, np.arange(len(patch)), side="right")
    bounds = np.concatenate([[0], patch[files[1:]], [len(readings)]])
    first = np.maximum(patch - _LOCAL_PATCHES, bounds[own - 1])
    stop = np.minimum(patch + _LOCAL_PATCHES + 1, bounds[own])
    sums = np.cumsum(np.pad([readings * channel.patch_variance, readings], ((0, 0), (1, 0))), 1)
    pooled = sums[:, stop] - sums[:, first]
    return g_of(ratio(pooled[0], np.where(pooled[1] >= 8, pooled[1], 0)), channel.family)
