"""The verdict: whether the readings are close enough together to show the fades."""

import math

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade._units import KMH_PER_MPS
from tetrafade.analysis.fading.result import Curves, Sampling
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.settings import Settings
from tetrafade.stats import meter
from tetrafade.stats.counts import known, ratio
from tetrafade.stats.meter import RESOLVED_PER_WAVELENGTH
from tetrafade.stats.theory import RAYLEIGH, sampled_rayleigh_lcr

_SMOOTHING_WAVELENGTHS = 0.25  # averaging over this much turns Rayleigh into K = 0.8
_COUNTED_SHARE = 0.9
_NOISE_EXCESS = 1.2
_ABOVE_NOISE_DB = 6.0
_TRIED_DB = np.arange(-50.0, 11.0)


def speed_mps(tally: FadingTally) -> float:
    """The mean while moving; NaN if unknown."""
    if len(tally.windows):
        return float(ratio(tally.windows.span_m.sum(), tally.windows.span_s.sum()))
    return float(ratio(tally.use.stretch_m, tally.use.stretch_s))


def is_smoothed(tally: FadingTally, settings: Settings) -> bool | None:
    seen = [meter.smoothed for meter in tally.meters]
    if any(seen) or (
        len(tally.windows) and np.median(_averaged(tally, settings)) >= _SMOOTHING_WAVELENGTHS
    ):
        return True
    return False if False in seen else None


def window_density(tally: FadingTally, settings: Settings) -> Floats:
    """Fresh readings a wavelength in each window."""
    windows = tally.windows
    spacing = ratio(windows.span_m / settings.wavelength_m, windows.fresh_steps)
    return ratio(1.0, np.maximum(spacing, _averaged(tally, settings)))


def spacings(tally: FadingTally, settings: Settings) -> Floats:
    """A few spacings of fresh readings, in wavelengths, that stand for all the windows'."""
    each = np.nan_to_num(1 / window_density(tally, settings))
    return np.quantile(each, (np.arange(9) + 0.5) / 9)


def _averaged(tally: FadingTally, settings: Settings) -> Floats:
    """The wavelengths that the meter is known to average over, in each window."""
    windows = tally.windows
    moved_m = windows.averaging_s * ratio(windows.span_m, windows.span_s)
    return np.nan_to_num(moved_m / settings.wavelength_m)


def judge(tally: FadingTally, settings: Settings, model: Curves | None) -> Sampling:
    use, wavelength_m = tally.use, settings.wavelength_m
    density = float(ratio(use.fresh_steps * wavelength_m, use.stretch_m))
    each = window_density(tally, settings)
    if len(each := each[~np.isnan(each)]):
        # Capped, so that a crawl in one place cannot vouch for the rest of the route.
        density = float(np.minimum(each, 2 * np.median(each)).mean())
    density = float(f"{density:.6g}")
    smoothed = is_smoothed(tally, settings)
    verdict = meter.verdict(density)
    if smoothed and verdict == "resolved":
        verdict = "partial"

    fresh_hz = float(ratio(use.fresh_steps, use.stretch_s))
    below_kmh = fresh_hz * wavelength_m / RESOLVED_PER_WAVELENGTH * KMH_PER_MPS
    needed_hz = RESOLVED_PER_WAVELENGTH * speed_mps(tally) / wavelength_m
    low_db, high_db = (None, None) if smoothed or not len(each) else _holds_db(tally, settings)
    step_db = max(meter.step_db for meter in tally.meters)
    clipped_share = use.clipped / max(use.moving, 1)
    remedy = f"at {math.ceil(needed_hz - 1e-6):,} readings a second" if needed_hz > 0 else ""
    if below_kmh > 0 and remedy:
        remedy = f"below {_two_figures(below_kmh)} km/h, or {remedy}"
    noisy = model is not None and _has_extra_crossings(tally, model)
    return Sampling(
        verdict,
        _summary(verdict, density, bool(smoothed), low_db, remedy)
        + " Noise adds crossings that are not fades." * noisy,
        known(density),
        smoothed,
        known(ratio(use.stretch_steps, use.stretch_s)),
        *(known(fresh_hz), None if smoothed else known(below_kmh), known(needed_hz)),
        *(low_db, high_db, step_db or None),
        coarse_steps=step_db > 1,
        clipped_share=clipped_share,
        clipped=clipped_share > 0.002,
        noise_crossings=noisy,
    )


def holds(sampling: Sampling, levels_db: Floats) -> Mask:
    """For each level, whether its crossings and fades are resolved."""
    if sampling.holds_down_to_db is None or sampling.holds_up_to_db is None:
        return np.zeros(len(levels_db), dtype=bool)
    return (levels_db >= sampling.holds_down_to_db) & (levels_db <= sampling.holds_up_to_db)


def _holds_db(tally: FadingTally, settings: Settings) -> tuple[float | None, float | None]:
    """Rayleigh's fades are the briefest at any level, so this errs on the safe side."""
    counted = sampled_rayleigh_lcr(
        _TRIED_DB, np.maximum(spacings(tally, settings), settings.average)
    )
    sure = counted >= _COUNTED_SHARE * RAYLEIGH.lcr(_TRIED_DB)
    mean_db = tally.windows.mean_db
    floor_db = max(meter.floor_db for meter in tally.meters)
    ceiling_db = min(meter.ceiling_db for meter in tally.meters)
    floors_db = np.fmax(tally.windows.noise_db + _ABOVE_NOISE_DB, floor_db)
    sure &= np.quantile(np.maximum(floors_db - mean_db, -99), 0.9) < _TRIED_DB
    sure &= np.quantile(np.minimum(ceiling_db - mean_db, 99), 0.1) >= _TRIED_DB
    if not sure.any():
        return None, None
    levels_db = np.round(_TRIED_DB[sure] - RAYLEIGH.reference_db(settings.normalize))
    return float(levels_db[0]), float(levels_db[-1])


def _has_extra_crossings(tally: FadingTally, model: Curves) -> bool:
    """More crossings about the model's peak than multipath at this speed can make."""
    expected, total = model.lcr_per_wavelength, tally.counts.total()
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
    text = f"{verdict.capitalize()}: {_two_figures(density)} fresh readings a wavelength"
    if smoothed:
        return (
            f"{text}, and smoothed: they show no fast fading, most likely because the meter "
            "averages. LCR and AFD describe the reported level, not the channel. Use a meter that "
            "does not average, or an IQ recording."
        )
    holds = "" if low_db is None else f" The counts hold down to {low_db:g} dB."
    if verdict == "resolved":
        return f"{text}.{holds}"
    missed = "Short fades" if verdict == "partial" else "Most fades"
    text += f". {missed} fall between readings, so the counted LCR is too low and the AFD too long."
    text += f"{holds} Fading would be resolved {remedy or 'at 8 readings a wavelength'}."
    if verdict == "undersampled":
        text += " An IQ recording from a software radio can do that; tetrafade reads them."
    return text


def _two_figures(value: float) -> str:
    """Rounded down, so that 7.96 is not shown as the 8 that it falls short of."""
    if value >= 100 or value <= 0:
        return f"{value:,.0f}"
    scale = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / scale + 1e-6) * scale:.2g}"
