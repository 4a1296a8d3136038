"""How far from the base station a direct wave dominates."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.fading.channel import FEWEST_READINGS, Channel
from tetrafade.analysis.fading.result import DirectWave
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.stats.counting.bootstrap import Z_95
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import (
    DIRECT_WAVE_G,
    envelope_variance,
    g_of,
    group_sums,
    k_factor,
    nakagami_m,
)

_MOST_RINGS, _WINDOWS_IN_RING = 16, 12  # for a plot that can be read
_LAST_WINDOWS = 4  # an edge among these is not known to lie within the drive
_SURE = 3.0  # standard errors: more than usual, since the edge is put where it looks best


def direct_wave(tally: FadingTally, channel: Channel) -> DirectWave | None:
    """Gives K in rings around the site, and the range out to which K is over 1.

    That edge is a change point, found by a cumulative sum (Page 1954): segments are taken in
    order of range, each adds its readings times how far its variance is under that of K = 1, and
    the edge is where the sum peaks. Its interval is wherever the sum is within chance of the peak.
    Clipped places have no readings here, so they speak neither for nor against.
    """
    segments = tally.channel.segments
    ranged = np.flatnonzero(~np.isnan(segments.range_m) & (channel.segment_readings > 0))
    window_m = tally.windows.range_m[~np.isnan(tally.windows.range_m)]
    if not len(ranged) or not len(window_m):
        return None
    order = ranged[np.argsort(segments.range_m[ranged], kind="stable")]
    range_m, readings = segments.range_m[order], channel.segment_readings[order]
    variance = channel.segment_variance[order]
    background = np.average(channel.segment_background[order], weights=readings)

    def error(mean: Floats, count: Floats) -> Floats:
        """The standard error of a variance that is measured on so many effective readings."""
        chance = (mean + background) * np.sqrt(ratio(2.0, count))
        return np.asarray(np.hypot(chance, channel.variogram.separation_error))

    rings = min(_MOST_RINGS, max(len(window_m) // _WINDOWS_IN_RING, 1))
    edges_m = np.linspace(window_m.min(), window_m.max(), rings + 1)[1:-1]
    ring, own = np.searchsorted(edges_m, range_m), np.searchsorted(edges_m, window_m)
    sizes, count = np.bincount(own, minlength=rings), group_sums(readings, ring, rings)
    shown = sizes > 0
    enough = np.where(count >= FEWEST_READINGS, count, 0)
    mean = np.maximum(ratio(group_sums(readings * variance, ring, rings), enough), 0)[shown]
    off = error(mean, count[shown])
    mean = np.maximum(mean, off)  # as for a kind of channel
    g = g_of(mean + Z_95 * off * np.array([[0], [1], [-1]]), channel.family)

    limit = envelope_variance(DIRECT_WAVE_G)
    evidence = np.cumsum(readings * (limit - variance))
    last = int(np.argmax(evidence))
    inner = readings[: last + 1].sum()
    dominates = inner >= FEWEST_READINGS and evidence[last] / inner > _SURE * error(limit, inner)
    between = np.abs(np.cumsum(readings) - inner)
    chance = (limit + background) * np.sqrt(2 * between)
    could_be = np.flatnonzero(evidence[last] - evidence <= _SURE * chance)
    ends_m = range_m[[could_be[0], min(could_be[-1] + 1, len(range_m) - 1)]]
    return DirectWave(
        float(range_m[last : last + 2].mean()) if dominates else None,
        bool(dominates and range_m[last] >= np.sort(window_m)[-_LAST_WINDOWS:][0]),
        np.bincount(own, window_m, rings)[shown] / sizes[shown],
        sizes[shown].tolist(),
        k_factor(g[0]),
        nakagami_m(g[0]),
        nakagami_m(g[1:]),
        ends_m if dominates else None,
    )
