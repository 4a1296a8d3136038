"""How fast the envelope moves, from readings within a fraction of a wavelength of each other.

The mean size of a change is used, not its square, because a meter's steps leave it unbiased.
Fading changes in proportion to the lag at first; noise changes as much at any lag.
"""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.records import Sums
from tetrafade.stats.counting.counter import Signal
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import g_of, k_factor
from tetrafade.stats.fading.pairs import Plateau
from tetrafade.stats.fading.thinned import Thinned, believed_db
from tetrafade.stats.instrument.meter import Meter

_BINS, _SHORTEST, _LONGEST = 20, 2.0**-9, 2.0  # half octaves, in wavelengths
_MOST_ANCHORS, _FEWEST_PAIRS = 20_000, 100
_AHEAD = sorted({round(2 ** (half / 2)) for half in range(24)})
_SPREADS = np.geomspace(0.04, 2.5, 200)
_SMOOTH_WITHIN = 0.65  # wavelengths; shadowing is taken to change steadily over less


@dataclass(frozen=True, eq=False, repr=False)
class Changes(Sums):
    """By lag: pairs, their lags, and the envelope's changes at unit mean power."""

    pairs: Floats
    lag: Floats
    change: Floats


NO_CHANGES = Changes(*np.zeros((3, _BINS)))


@dataclass(frozen=True, eq=False, repr=False)
class Motion:
    steepness: float  # the envelope's RMS slope over that of Clarke's Rayleigh fading
    error: float  # the standard error of its logarithm
    noise: float | None  # the variance that reading noise adds to the envelope; None if untold


def changes(
    signal: Signal,
    fresh: Ints | None,
    thinned: Thinned,
    meter: Meter,
    wavelength_m: float,
    pieces: int,
    weight: int,
) -> Changes:
    """From a sample of the thinned readings to each of those that soon follow it.

    They are one of so many `pieces` of a drive, each of which stands for `weight` like it.
    """
    level_db, distance_m = signal.level_db, signal.distance_m
    stride = max(math.ceil(len(thinned.index) * pieces / _MOST_ANCHORS), 1)
    anchors = np.arange(0, len(thinned.index), stride)
    anchors = anchors[~np.isnan(thinned.mean_power[anchors])]
    ends = thinned.stretches.stop
    last = thinned.index[ends[np.searchsorted(ends, anchors, side="right")] - 1]
    own = thinned.index[anchors]
    # A thinned reading is the likelier to follow a long step, so pairs look forward from it.
    rank = own if fresh is None else np.searchsorted(fresh, own)
    amplitude, scale = np.sqrt(thinned.power[anchors]), 1 / np.sqrt(thinned.mean_power[anchors])
    sums, live = np.zeros((3, _BINS)), np.arange(len(own))
    for ahead in _AHEAD:
        other = rank[live] + ahead
        if fresh is not None:
            other = np.where(other < len(fresh), fresh.take(other, mode="clip"), len(level_db))
        lag = (distance_m.take(other, mode="clip") - distance_m[own[live]]) / wavelength_m
        near = (other <= last[live]) & (lag < _LONGEST)
        live, other, lag = live[near], other[near], lag[near]
        if not len(live):
            break
        change = np.sqrt(to_power(believed_db(level_db[other], meter))) - amplitude[live]
        slot = (2 * np.log2(np.maximum(lag / _SHORTEST, 1))).astype(np.int64)
        weights = None, lag, np.abs(change) * scale[live]
        sums += [weight * stride * np.bincount(slot, each, _BINS)[:_BINS] for each in weights]
    return Changes(*sums)


def shadowing_within(plateau: Plateau, lag: Floats) -> Floats:
    """What shadowing adds to the envelope's variance at short lags."""
    return plateau.slope * lag**2 / (lag + _SMOOTH_WITHIN)


def fit_motion(found: Changes, plateau: Plateau, usual: float, *, held: bool) -> Motion | None:
    """None where even the nearest readings have little fading in common.

    `usual` is a short step, but one that is common along the route. Much shorter ones come from
    starts and stops, where a GPS's lag and drift make them wrong. A `held` value's own time
    is known only to within a poll, which would pass for noise.
    """
    used = found.pairs >= max(_FEWEST_PAIRS, 0.25 * found.pairs.max())
    used &= found.lag >= 0.6 * usual * found.pairs
    pairs, lag = found.pairs[used], ratio(found.lag, found.pairs)[used]
    seen = np.pi / 4 * np.square(found.change[used] / pairs)
    seen -= shadowing_within(plateau, lag)
    variance = plateau.variance
    if not len(seen) or not seen[0] > 0:
        return None
    rising = np.cumsum(seen - seen[0] > 0.55 * (variance + plateau.noise - seen[0])) == 0
    tells_noise = lag[0] < 0.07 or (rising.sum() >= 2 and seen[0] < 0.3 * variance + plateau.noise)
    tells_noise = tells_noise and not held
    if not tells_noise and seen[0] > (0.3 if plateau.delayed_spread else 0.6) * variance:
        return None
    if rising.sum() < 2:
        rising = np.arange(len(seen)) < 1 + tells_noise
    pairs, lag, seen = pairs[rising], lag[rising], np.maximum(seen[rising], 1e-9)

    k = float(k_factor(g_of(variance)))
    j0 = special.j0(np.minimum(2 * np.pi * _SPREADS[:, None] * lag, 2.4))
    shared = (j0**2 + 2 * k * j0) / (1 + 2 * k)
    # The last factor gives the envelope its exact slope at no lag.
    slope = (1 + 2 * k) / (4 * (k + 1) ** 2 * variance)
    fading = variance * (1 - shared) * (1 + (slope - 1) * shared**2)
    inexact = 0.4 if plateau.delayed_spread else 0.1
    errors = np.hypot(2 / np.sqrt(pairs), 0.01 + inexact * (seen - seen[0]) / variance)
    weight = 1 / np.square(errors * seen)
    noise = np.maximum((seen - fading) @ weight / weight.sum(), 0) * tells_noise
    best = int(np.argmin(np.square(seen - fading - noise[:, None]) @ weight))
    error = math.hypot(0.02 + 0.2 * min(seen[0] / variance, 1), 1.5 / math.sqrt(pairs.max()))
    # What the shapes' own error could leave is no noise.
    noisy = noise[best] > 0.15 * seen[0] and noise[best] > 0.004 * variance * lag[0] / 0.03
    return Motion(
        float(_SPREADS[best] / math.sqrt(k + 1)),
        error,
        float(noise[best] / (1 - variance)) * bool(noisy) if tells_noise else None,
    )
