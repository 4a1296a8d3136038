"""Estimates the channel from a route's tally: K and m, its kinds, and its Doppler spread.

`estimate` has the steps. Depths of fading are carried as the envelope's variance at unit mean
power, which is 0.215 for Rayleigh fading and less with a direct wave; `moments` turns it into g,
K and m.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.fading.result import Fit
from tetrafade.analysis.fading.tally import FadingTally, Segments
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.change_points import effective_readings, find_kinds
from tetrafade.stats.fading.distribution import Shape, family, judge_shape
from tetrafade.stats.fading.doppler import Motion, fit_motion
from tetrafade.stats.fading.moments import DIRECT_WAVE_G, RAYLEIGH_VARIANCE, g_of
from tetrafade.stats.fading.theory import Fading
from tetrafade.stats.fading.variogram import (
    LEAST_VARIANCE,
    Variogram,
    fit_variogram,
    segment_variances,
)

FEWEST_READINGS = 36  # independent ones: what Lee (1985) asks of a mere mean
# A direct wave of K = 1 that is taken for none lowers the measured spread to 1/√2.
_SLOW_SPREAD = 0.7
_SLOW_SPREAD_ERROR = 0.25  # of its logarithm, from longer lags; measured on the proving ground
_NEARLY_RAYLEIGH = 0.1  # in m, which is K = 0.43. A weaker direct wave is not worth a name.
_JUST_RAYLEIGH = 1.003 * RAYLEIGH_VARIANCE  # past the rounding in `g_of`, so that K is exactly 0
_OFF_CENTRE_ERROR = 0.25  # see `Channel.lcr_error`
_MOST_NOISE = 0.5  # of a segment's power; no first-order formula holds beyond
_LOCAL_SEGMENTS = 4  # on either side
_FEWEST_LOCAL_READINGS = 8  # as for a window


@dataclass(frozen=True, eq=False, repr=False)
class Kind:
    """One depth of fading, wherever on the route it is found."""

    share: float  # of the distance
    time_share: float
    variance: float
    low: float  # the ends of its 95 % interval
    high: float
    name: str  # rayleigh, rice or nakagami

    def fading(self, variance: float | None = None) -> Fading:
        """The distribution as fitted, or as it would be with another variance."""
        name = "rice" if self.name == "rayleigh" and variance is not None else self.name
        return family(name, float(g_of(self.variance if variance is None else variance, name)))


@dataclass(frozen=True, eq=False, repr=False)
class Channel:
    """All that is estimated of a route's fast fading."""

    variogram: Variogram
    motion: Motion | None
    shape: Shape
    kinds: list[Kind]  # from the shallowest fading
    segment_variance: Floats
    segment_background: Floats  # what shadowing and noise would add to that
    segment_readings: Floats  # effective ones

    @property
    def variance(self) -> float:
        return sum(kind.share * kind.variance for kind in self.kinds)

    @property
    def is_measured(self) -> bool:
        """False where the fading cannot be told from none at all, so that K has no upper end."""
        return self.kinds[-1].low > LEAST_VARIANCE

    @property
    def is_rayleigh(self) -> bool:
        return all(kind.name == "rayleigh" for kind in self.kinds)

    @property
    def family(self) -> str:
        return self.shape.family if len(self.kinds) == 1 else "rice"

    @property
    def noise(self) -> float | None:
        """What reading noise adds to the variogram, where that can be told."""
        return self.motion.noise if self.motion else None

    @property
    def looks_noisy(self) -> bool:
        """Whether noise that cannot be measured may be hiding part of a dominant direct wave.

        Rice fading that noise has widened has too few deep fades for its width, as Nakagami's has.
        """
        shallow = g_of(self.variance) < DIRECT_WAVE_G
        return bool(self.noise is None and self.family == "nakagami" and shallow)

    @property
    def g(self) -> Floats:
        """The route's mean, then the lower and upper ends of its interval."""
        shares = np.array([kind.share for kind in self.kinds])
        g = shares @ g_of(np.array([(k.variance, k.low, k.high) for k in self.kinds]), self.family)
        if self.looks_noisy:
            g[1] *= self.shape.quiet_variance / self.variance
        return np.asarray(g)

    @property
    def steepness(self) -> float:
        """The envelope's slope, over Rayleigh's, if waves came evenly from all round."""
        return sum(kind.share * kind.fading().steepness for kind in self.kinds)

    @property
    def spread(self) -> tuple[float, float] | None:
        """The Doppler spread over Clarke's, and the standard error of its logarithm.

        Slow fading gives it twice, from the shortest lags and from longer ones. Their disagreement
        is part of the error.
        """
        slow = self.variogram.slow_spread
        if self.motion:
            spread = self.motion.steepness / self.steepness
            return spread, math.hypot(self.motion.error, math.log((slow or spread) / spread))
        return (slow, _SLOW_SPREAD_ERROR) if slow else None

    @property
    def lcr_error(self) -> float:
        """The standard error in ln LCR where there is a direct wave and the spread is under 1.

        The scattering is then uneven, and the wave's shift from the middle of it is unknown. The
        error is taken in proportion to ln spread, by a factor measured on the proving ground.
        """
        if not self.spread or self.is_rayleigh:
            return 0.0
        return _OFF_CENTRE_ERROR * max(-math.log(self.spread[0]), 0)

    @property
    def is_slow(self) -> bool:
        return self.spread is not None and self.spread[0] < _SLOW_SPREAD

    @property
    def fit(self) -> Fit:
        misfits, limit = self.shape.misfits, self.shape.limit
        name = self.kinds[0].name if len(self.kinds) == 1 else min(misfits, key=misfits.__getitem__)
        fits = len(self.kinds) == 1 and misfits[name] <= limit
        return Fit(name if fits else None, name, misfits, limit)


def estimate(whole: FadingTally) -> Channel | None:
    """Estimates the channel, or gives None if there are too few readings.

    1. The variogram gives the depth of the fading, free of shadowing.
    2. Its shortest lags give the Doppler spread and any reading noise. With noise, both are fitted
       again, since each needs the other.
    3. The histogram of levels says which distribution the fading follows.
    4. Change points divide the route into kinds of channel, each with a variogram of its own.
    """
    tally, segments = whole.channel, whole.channel.segments
    variogram = fit_variogram(segments.pairs)
    if variogram is None:
        return None

    held = any(meter.hold_s for meter in whole.meters)
    motion = fit_motion(tally.changes, variogram, held=held)
    if motion and motion.noise:
        variogram = fit_variogram(segments.pairs, motion.noise) or variogram
        motion = fit_motion(tally.changes, variogram, held=held) or motion

    variance, background = segment_variances(segments.pairs, variogram)
    readings = effective_readings(variance + background, segments.readings * ~np.isnan(variance))
    if readings.sum() < FEWEST_READINGS:
        return None
    variance, background = np.nan_to_num(variance), np.nan_to_num(background)
    independent = min(tally.shape.sum(), readings.sum())
    shape = judge_shape(tally.shape, independent, variogram.variance, variogram.interval[0])

    number = find_kinds(variance, background, readings)
    kinds = _distinct_kinds(number, segments, readings, variogram, shape)
    return Channel(variogram, motion, shape, kinds, variance, background, readings)


def _distinct_kinds(
    number: Ints, segments: Segments, readings: Floats, whole: Variogram, shape: Shape
) -> list[Kind]:
    """Fits each kind by itself, and joins any two that their own fits do not tell apart.

    Change points assume the same shadowing all along the route. A kind's own variogram does not,
    so a stretch whose shadowing is merely gentle is not left as a direct wave.
    """

    def own_fit(own: Mask) -> Kind | None:
        enough = readings[own].sum() >= FEWEST_READINGS
        fit = fit_variogram(segments.pairs[own], whole.noise) if enough else None
        return _kind(own, segments, fit, None) if fit else None

    def differ(shallow: Kind | None, deep: Kind | None) -> bool:
        return bool(shallow and deep and shallow.high < min(deep.variance, RAYLEIGH_VARIANCE))

    while number.max():
        kinds = [own_fit(number == n) for n in range(number.max() + 1)]
        alike = [n for n, pair in enumerate(pairwise(kinds)) if not differ(*pair)]
        if not alike:
            return [kind for kind in kinds if kind]
        number = number - (number > alike[0])
    return [_kind(number == 0, segments, whole, shape)]


def _kind(own: Mask, segments: Segments, fit: Variogram, shape: Shape | None) -> Kind:
    """The kind in the segments that are its `own`. Only a whole route has a `shape` to go by."""
    # A variance under its own standard error is not known to be as small as it looks.
    low, high = fit.interval
    variance = min(max(fit.variance, fit.error), high)
    high += _filled_in(variance, segments[own])

    # Near Rayleigh, K swings widely with the least error in m. So a direct wave is named only if
    # the whole of m's interval is clear of 1, and until then K's interval reaches 0.
    highest_m, lowest_m = 1 / g_of(np.array([low, high]))
    near_rayleigh = lowest_m <= 1 + _NEARLY_RAYLEIGH and highest_m >= 1 - _NEARLY_RAYLEIGH
    if near_rayleigh:
        low, high = min(low, RAYLEIGH_VARIANCE), max(high, _JUST_RAYLEIGH)
    if near_rayleigh and (shape is None or shape.misfits["rayleigh"] <= shape.limit):
        name = "rayleigh"
    elif variance >= RAYLEIGH_VARIANCE:
        name = "nakagami"
    else:
        name = shape.family if shape else "rice"
    share, time_share = (
        float(ratio(each[own].sum(), each.sum()))
        for each in segments.clear * np.array([segments.span_m, segments.span_s])
    )
    return Kind(share, time_share, variance, low, high, name)


def _filled_in(variance: float, segments: Segments) -> float:
    """By how much a noise floor that does not show could have lowered the envelope's variance.

    Noise of n times the signal turns an envelope a into √(a² + n). To first order, that takes
    n (1 - variance) / (2m - 1) from the variance of Nakagami fading.
    """
    share = to_power(segments.hidden_db).clip(0, _MOST_NOISE)
    noise = np.nan_to_num(ratio(share / (1 - share) @ segments.readings, segments.readings.sum()))
    m = max(1 / float(g_of(variance)), 1)
    return float(noise) * (1 - variance) / (2 * m - 1)


def local_g(tally: FadingTally, channel: Channel | None) -> Floats:
    """Gives g about each window, from its own segment and those on either side."""
    windows = tally.windows
    if channel is None or not len(windows):
        return np.full(len(windows), np.nan)
    # A file's last segments are not beside the next file's first.
    files = Spans.runs(np.ones(len(windows), dtype=bool), windows.file[1:] != windows.file[:-1])
    lowest, highest = (
        windows.segment[at].repeat(files.sizes) for at in (files.first, files.stop - 1)
    )
    first = np.maximum(windows.segment - _LOCAL_SEGMENTS, lowest)
    stop = np.minimum(windows.segment + _LOCAL_SEGMENTS, highest) + 1

    def pooled(values: Floats | float) -> Floats:
        sums = np.append(0, np.cumsum(channel.segment_readings * values))
        return np.asarray(sums[stop] - sums[first])

    readings = pooled(1.0)
    readings[readings < _FEWEST_LOCAL_READINGS] = np.nan
    variance = pooled(channel.segment_variance) / readings
    # As for a kind, a variance under its own standard error is not known to be as small.
    error = (variance + pooled(channel.segment_background) / readings) * np.sqrt(2 / readings)
    return g_of(np.maximum(variance, error), channel.family)
