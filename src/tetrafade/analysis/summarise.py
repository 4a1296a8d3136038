"""Turns a tally into a part of the result."""

from typing import Any

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.figures import coverage_figures
from tetrafade.analysis.fading import channel as channels
from tetrafade.analysis.fading import sampling as verdicts
from tetrafade.analysis.fading.result import FadeDurations, Intervals, PerWindow, Sampling
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.fading.warnings import warnings
from tetrafade.analysis.result import Part
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.tally import Tally
from tetrafade.stats.bias import true_over_counted
from tetrafade.stats.bootstrap import Resampling, resample
from tetrafade.stats.counts import WINDOWS, Counts, known, ratio
from tetrafade.stats.fades import FADE_LEVELS_DB, FRAME_S, SLOT_S, quantile_s, share_longer
from tetrafade.stats.moments import group_sums, k_factor, likeliest_m, nakagami_m

CURVES = ("cfd", "lcr_per_window", "lcr_per_s", "lcr_per_wavelength", "afd_s", "afd_paper_s")
_SLOTS = np.array([0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64], dtype=np.float64)


def summarise(name: str, whole: Tally, settings: Settings) -> Part:
    tally = whole.fading
    counts, use, windows = tally.counts, tally.use, tally.windows
    levels_db, timed = counts.levels_db, not use.untimed
    resampling = resample(counts.sizes[:, WINDOWS], settings.window / settings.step, settings.seed)
    speed_mps = verdicts.speed_mps(tally)
    doppler_hz = speed_mps / settings.wavelength_m or np.nan

    channel = model = expected = None
    if counts.windows:
        spacings = verdicts.spacings(tally, settings)
        expected = channels.sampled_rayleigh(levels_db, spacings, doppler_hz, settings)
        if not verdicts.is_smoothed(tally, settings):
            channel = channels.estimate(tally, resampling, settings)
    if channel is not None:
        model = channels.model(channel, levels_db, doppler_hz, settings)
    sampling = verdicts.judge(tally, settings, model)
    fit = channel.fit if channel else None

    intervals = None
    if resampling is not None:
        intervals = _intervals(tally, resampling, channel, sampling, settings)

    g = np.array(channel.g if channel else np.nan)
    plain_g, log_gap = (ratio(each.sum(), counts.windows) for each in (windows.g, windows.log_gap))
    coverage, about_coverage = coverage_figures(
        whole.coverage, whole.instruments, settings, levels_db, model.cfd if model else None
    )
    curves: dict[str, Any] = {key: rows[0] for key, rows in _curves(counts.total(), timed).items()}
    return Part(
        name=name,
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
        fit=fit,
        model=model,
        sampled_rayleigh=expected,
        direct_wave=channels.direct_wave(tally, settings) if channel else None,
        fade_durations=_fade_durations(tally) if counts.windows and timed else [],
        **vars(coverage),
        readings=use.readings,
        speed_mps=known(speed_mps),
        stretches=use.stretches,
        stretch_ends=use.ends,
        left_out=use.left_out,
        warnings=warnings(tally, sampling, fit, settings, has_intervals=intervals is not None)
        + about_coverage,
        per_window=_per_window(tally, timed),
        _tally=whole,
    )


def _curves(counts: Counts, timed: bool) -> dict[str, Floats]:
    unknown = np.full(counts.cfd.shape, np.nan)
    return {key: getattr(counts, key) if timed or key[-2:] != "_s" else unknown for key in CURVES}


def _intervals(
    tally: FadingTally,
    resampling: Resampling,
    channel: channels.Channel | None,
    sampling: Sampling,
    settings: Settings,
) -> Intervals:
    counts, blocks = tally.counts, resampling.weights.shape[1]
    tables, sizes = (group_sums(v, resampling.block, blocks) for v in (counts.tables, counts.sizes))
    resampled = Counts(counts.levels_db, tables, sizes).weighted(resampling.weights)
    curves = _curves(resampled, not tally.use.untimed)
    ends = {key: resampling.interval(rows) for key, rows in curves.items()}
    k_ends = m_ends = None
    if channel is not None and channel.g_interval is not None:
        g = channel.g_interval[::-1]
        k_ends, m_ends = k_factor(g), nakagami_m(g)
        # Where the counts hold, each interval is stretched to take in the scheme's own bias.
        holds = verdicts.holds(sampling, counts.levels_db)
        cfd, lcr = true_over_counted(
            *(channel.fading, channel.g),
            counts.levels_db + channel.fading.reference_db(settings.normalize),
            *(settings.window, verdicts.spacings(tally, settings)),
        )
        for key in CURVES[:-1]:
            factor = np.where(holds, {"cfd": cfd, "lcr": lcr, "afd": cfd / lcr}[key[:3]], 1)
            ends[key] *= [np.minimum(factor, 1), np.maximum(factor, 1)]
    ends["cfd"] = np.minimum(ends["cfd"], 1)
    return Intervals(**ends, k_factor=k_ends, nakagami_m=m_ends)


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
