"""Measures the Doppler spread and the reading noise from the variogram at very short lags.

Over a fraction of a wavelength, fading changes the envelope in proportion to the lag and to the
Doppler spread, while noise changes it as much at any lag (the variogram's "nugget"). The mean
size of a change is summed, not its square, because a meter's steps leave that unbiased. Changes
are Gaussian, so half their mean square is π/4 times their mean size squared.
"""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.records import Sums
from tetrafade.stats.counting.bootstrap import Z_95
from tetrafade.stats.counting.counter import Signal
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import g_of, k_factor
from tetrafade.stats.fading.thinned import Thinned, believed_db
from tetrafade.stats.fading.variogram import Variogram
from tetrafade.stats.instrument.hold import is_fresh
from tetrafade.stats.instrument.meter import Meter

_BINS, _SHORTEST, _LONGEST = 20, 2.0**-9, 2.0  # half octaves of lag, in wavelengths
_AHEAD = sorted({round(2 ** (half / 2)) for half in range(24)})  # in readings; likewise
_MOST_ANCHORS = 20_000  # pairs at each lag, which give its mean to 1 %
_FEWEST_PAIRS = 100  # and these to 15 %
_LEAST_SHARE = 0.25  # of the fullest bin. Rarer lags are from starts and stops, where a GPS errs.
_SPREADS = np.geomspace(0.04, 2.5, 200)  # those tried, over Clarke's
_J0_ZERO = 2.405  # its first
_CLOSE = 0.13  # wavelengths: eight samples in one, at which Rayleigh fading is 0.3 of its sill
# The formula in `_fading` is exact only at no lag. Its relative error, for each part of the sill
# that has been reached, was measured on the proving ground.
_SHAPE_ERROR = 0.2
_DISTANCE_ERROR = 0.02  # of a GPS's speed, and so of every lag


@dataclass(frozen=True, eq=False, repr=False)
class Changes(Sums):
    """By bin of lag: pairs, their lags, and their first envelopes and changes, scaled alike."""

    pairs: Floats
    lag: Floats
    envelope: Floats
    change: Floats


NO_CHANGES = Changes(*np.zeros((4, _BINS)))


@dataclass(frozen=True, eq=False, repr=False)
class Motion:
    """How fast the envelope moves."""

    steepness: float  # its RMS slope over that of Clarke's Rayleigh fading
    error: float  # the standard error of the logarithm of that
    noise: float | None  # what reading noise adds to the variogram; None if it cannot be told


def changes(
    signal: Signal,
    clock_s: Floats,
    thinned: Thinned,
    around: Floats,
    meter: Meter,
    wavelength_m: float,
    pieces: int,
    weight: int,
) -> Changes:
    """Sums the changes from a sample of the thinned readings to the fresh ones soon after.

    Each is scaled by the mean power `around` it, so that strong and weak places count alike. The
    error in that mean cancels, since the envelopes are scaled by it too.
    The readings are one of so many `pieces` of a drive, each of which stands for `weight` like it.
    """
    level_db, distance_m = signal.level_db, signal.distance_m
    fresh = np.flatnonzero(is_fresh(level_db, clock_s, meter.hold_s)) if meter.hold_s else None
    stride = max(math.ceil(len(thinned.index) * pieces / _MOST_ANCHORS), 1)
    anchors = np.arange(0, len(thinned.index), stride)
    anchors = anchors[thinned.clear[anchors] & (around[anchors] > 0)]
    ends = thinned.stretches.stop
    last = thinned.index[ends[np.searchsorted(ends, anchors, side="right")] - 1]
    own = thinned.index[anchors]
    # A thinned reading is the likelier to follow a long step, so pairs look forward from it.
    rank = own if fresh is None else np.searchsorted(fresh, own)
    amplitude, scale = np.sqrt(thinned.power[anchors]), 1 / np.sqrt(around[anchors])
    sums, live = np.zeros((4, _BINS)), np.arange(len(own))
    for ahead in _AHEAD:
        other = rank[live] + ahead
        if fresh is not None:
            other = np.where(other < len(fresh), fresh.take(other, mode="clip"), len(level_db))
        lag = (distance_m.take(other, mode="clip") - distance_m[own[live]]) / wavelength_m
        near = (other <= last[live]) & (lag < _LONGEST)
        live, other, lag = live[near], other[near], lag[near]
        if not len(live):
            break
        if meter.hold_s:  # held values are measured whole holds apart, whenever they are polled
            holds = (clock_s[other] - clock_s[own[live]]) / meter.hold_s
            lag *= np.nan_to_num(ratio(np.maximum(np.rint(holds), ahead), holds), nan=1)
        change = np.sqrt(to_power(believed_db(level_db[other], meter))) - amplitude[live]
        slot = (2 * np.log2(np.maximum(lag / _SHORTEST, 1))).astype(np.int64)
        weights = None, lag, amplitude[live] * scale[live], np.abs(change) * scale[live]
        sums += [weight * stride * np.bincount(slot, each, _BINS)[:_BINS] for each in weights]
    return Changes(*sums)


def fit_motion(found: Changes, fit: Variogram, *, held: bool) -> Motion | None:
    """Fits the spread and the noise by weighted least squares, up to half of the sill.

    It is None where even the nearest readings are past that.

    To tell noise from fading takes a very short lag and a longer one. It cannot be done for a
    `held` value, whose time is known only to within a poll, which would pass for noise.
    """
    used = found.pairs >= max(_FEWEST_PAIRS, _LEAST_SHARE * found.pairs.max())
    pairs, lag = found.pairs[used], ratio(found.lag, found.pairs)[used]
    relative = np.pi / 4 * np.square(found.change[used] / found.envelope[used])
    seen = (1 - fit.variance) * (relative - fit.shadowing(lag))  # at unit mean power
    if not len(seen) or not seen[0] > 0:
        return None
    variance, sill = fit.variance, fit.variance + fit.noise
    second = int(np.argmax(lag >= math.sqrt(2) * lag[0]))  # one lag can straddle two bins
    tells_noise = lag[0] <= _CLOSE and second > 0 and not held
    if seen[0] > sill / 2 and not tells_noise:
        return None
    # The lags up to halfway from the first to the sill, and at least those that tell the noise.
    rising = np.cumsum(seen > max((seen[0] + sill) / 2, seen[0])) == 0
    rising[: second + 1] |= tells_noise
    pairs, lag, seen = pairs[rising], lag[rising], np.maximum(seen[rising], seen[0] / 2)

    k = float(k_factor(g_of(variance)))
    fading = _fading(_SPREADS[:, None] * lag, variance, k)
    # The square of a mean of n sizes has a relative error of 2√(π/2 - 1)/√n, or 1.5/√n.
    errors = np.hypot(1.5 / np.sqrt(pairs), _SHAPE_ERROR * (seen - seen[0]) / variance)
    weight = 1 / np.square(errors * seen)
    noise = np.maximum((seen - fading) @ weight / weight.sum(), 0) * tells_noise
    best = int(np.argmin(np.square(seen - fading - noise[:, None]) @ weight))
    reached = min(seen[0] / variance, 1)
    # So close, shadowing's part is extrapolated, and may be from none to twice what was taken off.
    # The slope goes as the root of what is left.
    of_shadowing = float(fit.shadowing(lag[-1:])[0] / max(seen[-1] - noise[best], 1e-9)) / 2 / Z_95
    error = math.hypot(_DISTANCE_ERROR + _SHAPE_ERROR * reached, errors[0], min(of_shadowing, 1))
    # Less than this could be the formula's own error, or chance.
    is_noisy = noise[best] > math.hypot(_SHAPE_ERROR, Z_95 * errors[0]) * seen[0]
    return Motion(
        float(_SPREADS[best] / math.sqrt(k + 1)),
        error,
        float(noise[best] / (1 - variance)) * bool(is_noisy) if tells_noise else None,
    )


def _fading(lag: Floats, variance: float, k: float) -> Floats:
    """Half the mean square change of a Rice envelope in Clarke's model, up to J0's first zero.

    Its power has the correlation r = (J0² + 2K J0) / (1 + 2K), and the envelope nearly the same,
    which gives variance * (1 - r). At short lags Rice's exact slope gives (πh)² / (K + 1) instead.
    The last factor goes from the one to the other as r² does.
    """
    j0 = special.j0(np.minimum(2 * np.pi * lag, _J0_ZERO))
    r = (j0**2 + 2 * k * j0) / (1 + 2 * k)
    exact = (1 + 2 * k) / (2 * (k + 1) ** 2 * variance) / 2
    return np.asarray(variance * (1 - r) * (1 + (exact - 1) * r**2))
