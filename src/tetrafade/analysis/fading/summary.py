"""Turns a fading tally into the result's figures."""

from typing import Any

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.fading import _meter
from tetrafade.analysis.fading._direct_wave import direct_wave
from tetrafade.analysis.fading._estimate import doppler, estimate_curves, sampled_rayleigh
from tetrafade.analysis.fading._fast import fast_curves
from tetrafade.analysis.fading.channel import Channel, estimate, local_g
from tetrafade.analysis.fading.remarks import remarks
from tetrafade.analysis.fading.result import (
    FadeDurations,
    FadingFigures,
    Intervals,
    PerWindow,
    Sampling,
)
from tetrafade.analysis.fading.sampling import holds, judge, speed_mps
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.remarks import Remarks
from tetrafade.analysis.settings import Settings
from tetrafade.stats.counting.bootstrap import Resampling, resample
from tetrafade.stats.counting.counts import CURVES, WINDOWS, Counts, known, ratio
from tetrafade.stats.counting.fades import FADE_LEVELS_DB, FRAME_S, SLOT_S, quantile_s, share_longer
from tetrafade.stats.fading.moments import group_sums, k_factor, likeliest_m, nakagami_m
from tetrafade.stats.fading.window_bias import true_over_counted

_USUAL_LEVELS_DB = np.arange(-30.0, 11)  # for an estimate, where no window gives any
_SLOTS = np.array([0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64], dtype=np.float64)


_INTERVALS_NOTE = (
    "95 %. The curves' are for what the windows would count on such a route, shadowing and all; "
    "for the fading alone, see fast_fading or model. Those of K and m are for the fading alone."
)


def fading_figures(tally: FadingTally, settings: Settings) -> tuple[FadingFigures, Remarks]:
    """The figures, and what a reader must know before trusting them."""
    seen = estimate(tally)
    smoothed = _meter.is_smoothed(tally, seen, settings)
    no_fading = _meter.shows_no_fading(tally, seen, smoothed)
    # Readings too sparse for a window are most often a terminal's, and one that averages mimics a
    # direct wave. So they must show that it does not.
    averages = smoothed or (smoothed is None and not len(tally.windows))
    channel = seen if seen and seen.is_measured and not (averages or no_fading) else None
    if channel and not len(tally.counts.levels_db):
        tally = tally.on_levels(_USUAL_LEVELS_DB)

    counts, use, windows = tally.counts, tally.use, tally.windows
    levels_db, timed = counts.levels_db, not use.untimed
    doppler_hz = speed_mps(tally) / settings.wavelength_m or np.nan
    model, wavelengths = None, use.stretch_m / settings.wavelength_m
    if channel:
        model = estimate_curves(channel, levels_db, doppler_hz, wavelengths, settings)
    sampling = judge(tally, seen, model, settings, smoothed=smoothed, no_fading=no_fading)
    fast = expected = None
    if channel and sampling.verdict == "resolved":
        fast = fast_curves(tally, channel, levels_db, settings)
    if counts.windows:
        expected = sampled_rayleigh(levels_db, tally.spacing.typical(), doppler_hz, settings)
    resampling = resample(counts.sizes[:, WINDOWS], settings.window / settings.step, settings.seed)
    intervals = _intervals(tally, resampling, channel, sampling, settings) if resampling else None

    g = np.array(channel.g[0] if channel else np.nan)
    plain_g, log_gap = (ratio(each.sum(), counts.windows) for each in (windows.g, windows.log_gap))
    curves: dict[str, Any] = {key: rows[0] for key, rows in _curves(counts.total(), timed).items()}
    figures = FadingFigures(
        windows=counts.windows,
        sampling=sampling,
        levels_db=levels_db,
        **curves,
        k_factor=known(k_factor(g)),
        nakagami_m=known(nakagami_m(g)),
        k_factor_moment=known(k_factor(plain_g)),
        nakagami_m_moment=known(nakagami_m(plain_g)),
        nakagami_m_ml=known(likeliest_m(log_gap)),
        intervals=intervals,
        fit=channel.fit if channel else None,
        fast_fading=fast,
        doppler=doppler(channel) if channel else None,
        model=model,
        sampled_rayleigh=expected,
        direct_wave=direct_wave(tally, channel) if channel else None,
        fade_durations=_fade_durations(tally) if counts.windows and timed else [],
        readings=use.readings,
        speed_mps=known(speed_mps(tally)),
        stretches=use.stretches,
        stretch_ends=use.ends,
        left_out=use.left_out,
        per_window=_per_window(tally, timed),
        _local_k_factor=k_factor(local_g(tally, channel)),
    )
    return figures, remarks(tally, figures, channel, settings)


def _curves(counts: Counts, timed: bool) -> dict[str, Floats]:
    unknown = np.full(counts.cfd.shape, np.nan)
    return {key: getattr(counts, key) if timed or key[-2:] != "_s" else unknown for key in CURVES}


def _intervals(
    tally: FadingTally,
    resampling: Resampling,
    channel: Channel | None,
    sampling: Sampling,
    settings: Settings,
) -> Intervals:
    counts, blocks = tally.counts, resampling.weights.shape[1]
    tables, sizes = (group_sums(v, resampling.block, blocks) for v in (counts.tables, counts.sizes))
    resampled = Counts(counts.levels_db, tables, sizes).weighted(resampling.weights)
    curves = _curves(resampled, not tally.use.untimed)
    ends = {key: resampling.interval(rows) for key, rows in curves.items()}
    k_ends = m_ends = None
    if channel is not None:
        g, fading = channel.g, max(channel.kinds, key=lambda kind: kind.share).fading()
        k_ends, m_ends = k_factor(g[:0:-1]), nakagami_m(g[:0:-1])
        # Where the counts hold, each interval is stretched to take in the scheme's own bias.
        sure = holds(sampling, counts.levels_db)
        cfd, lcr = true_over_counted(
            *(fading, g[0]),
            counts.levels_db + fading.reference_db(settings.normalize),
            *(settings.window, tally.spacing.typical()),
        )
        for key in CURVES[:-1]:
            factor = np.where(sure, {"cfd": cfd, "lcr": lcr, "afd": cfd / lcr}[key[:3]], 1)
            ends[key] *= [np.minimum(factor, 1), np.maximum(factor, 1)]
    ends["cfd"] = np.minimum(ends["cfd"], 1)
    return Intervals(**ends, k_factor=k_ends, nakagami_m=m_ends, note=_INTERVALS_NOTE)


def _fade_durations(tally: FadingTally) -> list[FadeDurations]:
    found = []
    for level_db, histogram in zip(FADE_LEVELS_DB, tally.fade_histograms, strict=True):
        median_s = quantile_s(histogram, 0.5)
        found.append(
            FadeDurations(
                *(level_db, int(histogram.sum())),
                *(median_s, median_s / SLOT_S, median_s / FRAME_S, quantile_s(histogram, 0.9)),
                *(_SLOTS, share_longer(histogram, _SLOTS * SLOT_S)),
            )
        )
    return found


def _per_window(tally: FadingTally, timed: bool) -> PerWindow | None:
    if tally.window_counts is None:
        return None
    windows, curves = tally.windows, _curves(tally.window_counts, timed)
    return PerWindow(
        time_s=windows.time_s,
        distance_m=windows.distance_m,
        readings=windows.readings,
        reference_db=windows.reference_db,
        k_factor_moment=k_factor(windows.g),
        nakagami_m_moment=nakagami_m(windows.g),
        nakagami_m_ml=likeliest_m(windows.log_gap),
        crossings=curves.pop("lcr_per_window"),
        **curves,
    )
