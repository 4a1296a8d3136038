"""What kind of channel it was: K and m, the best fit, the model, and the direct wave's reach."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.fading.result import Curves, DirectWave, Fit
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.settings import Settings
from tetrafade.stats.bootstrap import Resampling, resample
from tetrafade.stats.counts import ratio
from tetrafade.stats.fit import choose, family
from tetrafade.stats.moments import (
    DIRECT_WAVE_G,
    corrected_g,
    direct_wave_evidence,
    group_sums,
    k_factor,
    nakagami_m,
)
from tetrafade.stats.spans import Spans
from tetrafade.stats.theory import RAYLEIGH, Fading, sampled_rayleigh_lcr

_RINGS = 16
_FEWEST_WINDOWS = 4
_FEWEST_READINGS = 36  # independent ones: what Lee asks of a mere mean


@dataclass(frozen=True)
class Channel:
    g: float
    g_interval: Floats | None
    fit: Fit
    fading: Fading


def estimate(
    tally: FadingTally, resampling: Resampling | None, settings: Settings
) -> Channel | None:
    windows = tally.windows
    g = float(corrected_g(windows.pairs.sum(0, keepdims=True))[0])
    if np.isnan(g) or not windows.paired_g.any():
        return None
    # Readings closer than half a wavelength are not independent, nor are overlapping windows.
    each = np.minimum(windows.paired, 2 * windows.span_m / settings.wavelength_m + 1)
    independent = max(each.sum() * min(settings.step / settings.window, 1), each.max())
    if independent < _FEWEST_READINGS:
        return None
    interval = None
    if resampling is not None:
        interval = _g_interval(windows.pairs, windows.row, resampling)
    choice = choose(
        tally.fit_counts.cfd[0],
        independent,
        float(np.average(windows.paired_g, weights=windows.paired)),
        g,
        rayleigh_allowed=interval is not None and interval[0] <= 1 <= interval[1],
    )
    fit = Fit(choice.name if choice.fits else None, choice.name, choice.misfits, choice.limit)
    return Channel(g, interval, fit, family(choice.name, g))


def _g_interval(pairs: Floats, row: Ints, resampling: Resampling) -> Floats:
    blocks = group_sums(pairs, resampling.block[row], resampling.weights.shape[1])
    return resampling.interval(corrected_g(np.tensordot(resampling.weights, blocks, 1)))


def model(channel: Channel, levels_db: Floats, doppler_hz: float, settings: Settings) -> Curves:
    fading = channel.fading
    above_rms_db = levels_db + fading.reference_db(settings.normalize)
    doubt = "" if channel.fit.best else " No distribution fits well; this is the closest."
    return Curves(
        f"An estimate from the fitted distribution and the speed, not a count.{doubt}",
        channel.fit.closest,
        fading.cfd(above_rms_db),
        fading.lcr(above_rms_db),
        fading.lcr(above_rms_db) * doppler_hz,
        fading.afd(above_rms_db) / doppler_hz,
    )


def sampled_rayleigh(
    levels_db: Floats, spacings: Floats, doppler_hz: float, settings: Settings
) -> Curves:
    above_rms_db = levels_db + RAYLEIGH.reference_db(settings.normalize)
    cfd, lcr = RAYLEIGH.cfd(above_rms_db), sampled_rayleigh_lcr(above_rms_db, spacings)
    lcr = np.where(above_rms_db < 20, np.maximum(lcr, 0), 0)
    note = "What would be counted if the channel were Rayleigh, at this spacing of readings."
    return Curves(note, "rayleigh", cfd, lcr, lcr * doppler_hz, ratio(cfd, lcr) / doppler_hz)


def direct_wave(tally: FadingTally, settings: Settings) -> DirectWave | None:
    ranged = np.flatnonzero(~np.isnan(tally.windows.range_m))
    if not len(ranged):
        return None
    range_m, pairs = tally.windows.range_m[ranged], tally.windows.pairs[ranged]
    rings = min(_RINGS, max(len(ranged) // (3 * _FEWEST_WINDOWS), 1))
    ring = np.searchsorted(np.linspace(range_m.min(), range_m.max(), rings + 1)[1:-1], range_m)
    found, ring, sizes = np.unique(ring, return_inverse=True, return_counts=True)
    g = corrected_g(group_sums(pairs, ring, len(found)))
    g_intervals = np.array([_own_interval(pairs[ring == i], settings) for i in range(len(found))])

    # The edge is where the evidence, summed outwards from the site, stops growing.
    order = np.argsort(range_m)
    last = int(np.argmax(np.cumsum(direct_wave_evidence(pairs)[order])))
    inner_g = _own_interval(pairs[range_m <= range_m[order[last]]], settings)
    dominates = bool(inner_g[1] < DIRECT_WAVE_G)
    return DirectWave(
        float(range_m[order[last : last + 2]].mean()) if dominates else None,
        dominates and last >= len(order) - _FEWEST_WINDOWS,
        np.bincount(ring, range_m) / sizes,
        sizes.tolist(),
        k_factor(g),
        nakagami_m(g),
        nakagami_m(g_intervals.T[::-1]),
    )


def local_g(tally: FadingTally) -> Floats:
    """The corrected g about each window. One window alone is too few readings, so nine pool."""
    pairs, file = tally.windows.pairs, tally.windows.file
    files = Spans.runs(np.ones(len(file), dtype=bool), file[1:] != file[:-1])
    index = np.arange(len(file))
    first = np.maximum(index - 4, np.repeat(files.first, files.sizes))
    stop = np.minimum(index + 5, np.repeat(files.stop, files.sizes))
    totals = np.concatenate([np.zeros((1, *pairs.shape[1:])), np.cumsum(pairs, axis=0)])
    return corrected_g(totals[stop] - totals[first])


def _own_interval(pairs: Floats, settings: Settings) -> Floats:
    resampling = resample(np.ones(len(pairs)), settings.window / settings.step, settings.seed)
    if resampling is None:
        return np.full(2, np.nan)
    return _g_interval(pairs, np.arange(len(pairs)), resampling)
