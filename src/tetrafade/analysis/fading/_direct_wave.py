"""How far from the base station a direct wave dominates."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.fading.channel import FEWEST_READINGS, Channel
from tetrafade.analysis.fading.result import DirectWave
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import (
    DIRECT_WAVE_G,
    envelope_variance,
    g_of,
    group_sums,
    k_factor,
    nakagami_m,
)

_RINGS, _FEWEST_WINDOWS = 16, 4
_SURE = 3.0  # standard errors: more than usual, since the edge is put where it looks best


def direct_wave(tally: FadingTally, channel: Channel) -> DirectWave | None:
    """Clipped places have no readings here, so they speak neither for nor against."""
    patches = tally.channel.patches
    ranged = np.flatnonzero(~np.isnan(patches.range_m) & (channel.patch_readings > 0))
    window_m = tally.windows.range_m[~np.isnan(tally.windows.range_m)]
    if not len(ranged) or not len(window_m):
        return None
    order = ranged[np.argsort(patches.range_m[ranged], kind="stable")]
    range_m, readings = patches.range_m[order], channel.patch_readings[order]
    variance = channel.patch_variance[order]

    def error(mean: Floats, count: Floats) -> Floats:
        chance = np.abs(mean) * np.sqrt(ratio(2.5, count))
        return np.asarray(np.hypot(chance, channel.plateau.own_error))

    rings = min(_RINGS, max(len(window_m) // (3 * _FEWEST_WINDOWS), 1))
    edges_m = np.linspace(window_m.min(), window_m.max(), rings + 1)[1:-1]
    ring, own = np.searchsorted(edges_m, range_m), np.searchsorted(edges_m, window_m)
    sizes, count = np.bincount(own, minlength=rings), group_sums(readings, ring, rings)
    shown = sizes > 0
    enough = np.where(count >= FEWEST_READINGS, count, 0)
    mean = np.maximum(ratio(group_sums(readings * variance, ring, rings), enough), 1e-4)[shown]
    reach = np.exp(np.minimum(2 * error(mean, count[shown]) / mean, 3))
    g = g_of(np.array([mean, mean * reach, mean / reach]), channel.family)

    # The edge is where the evidence, summed outwards from the site, stops growing.
    limit = envelope_variance(DIRECT_WAVE_G)
    evidence = np.cumsum(readings * (limit - variance))
    last = int(np.argmax(evidence))
    inner = readings[: last + 1].sum()
    dominates = inner >= FEWEST_READINGS and evidence[last] / inner > _SURE * error(limit, inner)
    # The edge could be wherever the evidence falls short of its peak by no more than chance.
    between = np.abs(np.cumsum(readings) - inner)
    could_be = np.flatnonzero(evidence[last] - evidence <= 2.5 * limit * np.sqrt(2.5 * between))
    ends_m = range_m[[could_be[0], min(could_be[-1] + 1, len(range_m) - 1)]]
    return DirectWave(
        float(range_m[last : last + 2].mean()) if dominates else None,
        bool(dominates and range_m[last] >= np.sort(window_m)[-_FEWEST_WINDOWS:][0]),
        np.bincount(own, window_m, rings)[shown] / sizes[shown],
        sizes[shown].tolist(),
        k_factor(g[0]),
        nakagami_m(g[0]),
        nakagami_m(g[1:]),
        ends_m if dominates else None,
    )
