"""Judges whether the readings are close enough together to show the fades."""

import math
from collections.abc import Sequence

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade._units import KMH_PER_MPS
from tetrafade.analysis.fading.channel import Channel
from tetrafade.analysis.fading.result import Curves, Sampling
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.settings import Settings
from tetrafade.stats.arrays.power import NEPERS_PER_DB
from tetrafade.stats.counting.counts import known, ratio
from tetrafade.stats.fading.theory import RAYLEIGH, sampled_rayleigh_lcr
from tetrafade.stats.instrument import meter
from tetrafade.stats.instrument.meter import RESOLVED_PER_WAVELENGTH, Averaging, Meter
from tetrafade.stats.instrument.spacing import BLIND_WAVELENGTHS

_MOST_BLIND = 0.07  # of the distance, in steps too long to follow the fading across
_COUNTED_SHARE = 0.9
_NOISE_ADDS, _NOISE_EXCESS = 1.1, 1.2
_FAST_SPREAD = 1.15
_MOST_SPREAD = 1.5  # so that nothing beyond a direct wave from straight ahead, at 1.73, passes
_TRIED_DB = np.arange(-50.0, 11.0)


def speed_mps(tally: FadingTally) -> float:
    """The mean while moving; NaN if unknown."""
    # Where few readings are in a window, those are the slow parts of the route.
    if len(tally.windows) and tally.use.used >= tally.use.moving / 2:
        return float(ratio(tally.windows.span_m.sum(), tally.windows.span_s.sum()))
    return float(ratio(tally.use.stretch_m, tally.use.stretch_s))


def judge(
    tally: FadingTally,
    channel: Channel | None,
    model: Curves | None,
    settings: Settings,
    *,
    smoothed: bool | None,
    no_fading: bool,
) -> Sampling:
    use, wavelength_m = tally.use, settings.wavelength_m
    density = float(f"{tally.spacing.per_wavelength():.6g}")
    blind = tally.spacing.share_over(BLIND_WAVELENGTHS)
    verdict = meter.verdict(density)
    if verdict == "resolved" and (smoothed or blind > _MOST_BLIND):
        verdict = "partial"

    fresh_hz = float(ratio(use.fresh_steps, use.stretch_s))
    below_kmh = fresh_hz * wavelength_m / RESOLVED_PER_WAVELENGTH * KMH_PER_MPS
    needed_hz = RESOLVED_PER_WAVELENGTH * speed_mps(tally) / wavelength_m
    low_db = high_db = None
    if not smoothed:
        low_db, high_db = _holds_db(tally, channel if model else None, settings)
    step_db = max(each.step_db for each in tally.meters)
    clipped_share = use.clipped / max(use.moving, 1)
    remedy = f"at {math.ceil(needed_hz - 1e-6):,} readings per second" if needed_hz > 0 else ""
    if below_kmh > 0 and remedy:
        remedy = f"below {_two_figures(below_kmh)} km/h, or {remedy}"
    if fresh_hz > needed_hz:
        remedy = "if the readings came evenly, with no bursts, stalls or faster driving"
    noisy = bool(channel and model and _has_extra_crossings(tally, channel, model, settings))
    noise = channel.noise if channel else None
    averaging = _typical_averaging(tally.meters)
    return Sampling(
        verdict,
        _summary(verdict, density, bool(smoothed), low_db, remedy)
        + " Noise adds crossings that are not fades." * noisy
        + " No fading seen: the level is steady." * no_fading,
        known(density),
        smoothed,
        known(ratio(use.stretch_steps, use.stretch_s)),
        *(known(fresh_hz), None if smoothed else known(below_kmh), known(needed_hz)),
        *(low_db, high_db, step_db or None),
        coarse_steps=step_db > 1,
        clipped_share=clipped_share,
        clipped=clipped_share > 0.002,
        noise_crossings=noisy,
        few_crossings=bool(channel and channel.is_slow and not no_fading),
        no_fading=no_fading,
        noise_floor_db=known(max(each.noise_db for each in tally.meters)),
        reading_noise_db=None if noise is None else 2 * math.sqrt(noise) / NEPERS_PER_DB,
        meter_averaging_s=averaging.found_s,
        meter_averaging_interval_s=averaging.interval_s,
        averaging_used_s=known(averaging.time_s),
        averaging_basis=averaging.basis,
    )


def _typical_averaging(meters: Sequence[Meter]) -> Averaging:
    """Of several files, the median of those in which it was found; or else of all."""
    each = [one.averaging for one in meters]
    each = [one for one in each if one.found_s] or [one for one in each if one.time_s >= 0] or each
    return sorted(each, key=lambda one: one.found_s or one.time_s)[len(each) // 2]


def holds(sampling: Sampling, levels_db: Floats) -> Mask:
    """For each level, whether its crossings and fades are resolved."""
    if sampling.holds_down_to_db is None or sampling.holds_up_to_db is None:
        return np.zeros(len(levels_db), dtype=bool)
    return (levels_db >= sampling.holds_down_to_db) & (levels_db <= sampling.holds_up_to_db)


def _holds_db(
    tally: FadingTally, channel: Channel | None, settings: Settings
) -> tuple[float | None, float | None]:
    """Rayleigh's fades are the briefest at any level, so this errs on the safe side."""
    if not len(tally.windows):
        return None, None
    spread = channel.spread[0] if channel and channel.spread else 1.0
    pace = spread if spread > _FAST_SPREAD else 1.0
    spacings = np.maximum(tally.spacing.typical(), settings.average) * pace
    sure = sampled_rayleigh_lcr(_TRIED_DB, spacings) >= _COUNTED_SHARE * RAYLEIGH.lcr(_TRIED_DB)
    windows = tally.windows
    sure &= np.quantile(np.maximum(windows.floor_db - windows.mean_db, -99), 0.9) < _TRIED_DB
    sure &= np.quantile(np.minimum(windows.ceiling_db - windows.mean_db, 99), 0.1) >= _TRIED_DB
    if not sure.any():
        return None, None
    levels_db = np.round(_TRIED_DB[sure] - RAYLEIGH.reference_db(settings.normalize))
    return float(levels_db[0]), float(levels_db[-1])


def _has_extra_crossings(
    tally: FadingTally, channel: Channel, model: Curves, settings: Settings
) -> bool:
    """More crossings than the fading itself makes, or than multipath at this speed can."""
    spread = channel.spread[0] if channel.spread else 1.0
    noise = channel.noise
    if channel.looks_noisy and _holds_db(tally, channel, settings)[0] is not None:
        noise = channel.variance - channel.shape.quiet_variance  # as the fading's shape suggests
    if noise and not (settings.hysteresis_db or settings.average):
        own = np.square(np.pi * spread * channel.steepness * tally.spacing.typical())
        if np.sqrt(1 + 2 * noise / own).mean() > _NOISE_ADDS:
            return True
    expected = model.lcr_per_wavelength * min(_MOST_SPREAD / spread, 1)
    total = tally.counts.total()
    peak = expected > max(0.5 * expected.max(initial=0), 0.1)
    if not peak.any():
        return False
    excess = total.lcr_per_wavelength[0, peak].sum() / expected[peak].sum()
    return bool(excess > _NOISE_EXCESS + 2 / math.sqrt(total.crossings[0, peak].max() + 1))


def _summary(
    verdict: str, density: float, smoothed: bool, low_db: float | None, remedy: str
) -> str:
    if math.isnan(density):
        return "Undersampled: no run of moving readings is left to judge."
    text = f"{verdict.capitalize()}: {_two_figures(density)} fresh samples per wavelength"
    if smoothed:
        return (
            f"{text}, and smoothed: they show too little fast fading, most likely as the meter "
            "averages. The counted LCR and AFD describe the reported level, not the channel. To "
            "count the channel's fades, use a meter that does not average, or an IQ recording."
        )
    holds = "" if low_db is None else f" The counts hold down to {low_db:g} dB."
    if verdict == "resolved":
        return f"{text}.{holds}"
    missed = "Short fades" if verdict == "partial" else "Most fades"
    text += f". {missed} fall between readings, so the counted LCR is too low and the AFD too long."
    text += f"{holds} Fading would be resolved {remedy or 'at 8 samples per wavelength'}."
    if verdict == "undersampled":
        text += " An IQ recording from a software radio can do that; tetrafade reads them."
    return text


def _two_figures(value: float) -> str:
    """Rounded down, so that 7.96 is not shown as the 8 that it falls short of."""
    if value >= 100 or value <= 0:
        return f"{value:,.0f}"
    scale = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / scale + 1e-6) * scale:.2g}"
