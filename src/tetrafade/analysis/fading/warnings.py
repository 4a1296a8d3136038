"""What a reader must know before trusting a part's figures."""

import numpy as np

from tetrafade.analysis.fading.result import Fit, Sampling
from tetrafade.analysis.fading.sampling import window_density
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.settings import Settings
from tetrafade.stats.meter import RESOLVED_PER_WAVELENGTH


def warnings(
    tally: FadingTally,
    sampling: Sampling,
    fit: Fit | None,
    settings: Settings,
    *,
    has_intervals: bool,
) -> list[str]:
    found = [window_advice(tally, settings), *_about_the_meter(tally, sampling, settings)]
    if fit is None and len(tally.windows) and not sampling.smoothed:
        found.append("The windows hold too few independent readings for K, m or a model.")
    if fit is not None and not has_intervals:
        found.append("There are too few windows for confidence intervals, so K and m are rough.")
    elif fit is not None and fit.best is None:
        found.append(
            "None of Rayleigh, Rice and Nakagami fits. The route may mix kinds of channel: "
            "split it with --parts. The model estimate uses the closest, and is rough."
        )
    sparse = window_density(tally, settings) < 0.75 * RESOLVED_PER_WAVELENGTH
    if sampling.verdict == "resolved" and sparse.sum() > 0.1 * len(sparse):
        found.append(f"{sparse.mean():.0%} of the windows were passed too fast to be resolved.")
    if tally.use.untimed:
        found.append(
            "With no times, rates a second and durations are unknown. Give --rate or --speed-kmh."
        )
    return [text for text in found if text]


def _about_the_meter(tally: FadingTally, sampling: Sampling, settings: Settings) -> list[str]:
    found = []
    if any(meter.hold_s for meter in tally.meters) and sampling.fresh_rate_hz:
        found.append(
            f"The meter holds its value: of {sampling.reading_rate_hz:.3g} readings a second, "
            f"about {sampling.fresh_rate_hz:.3g} are fresh. It is judged by those."
        )
    if sampling.clipped:
        found.append(
            f"{sampling.clipped_share:.1%} of the readings are clipped at an end of the meter's "
            "scale. Fades and peaks beyond it are cut off, which raises K and m."
        )
    if not len(tally.windows):
        return found
    if sampling.coarse_steps:
        found.append(
            f"The level moves in coarse steps of {sampling.step_db:g} dB, so the curves hold no "
            "finer detail."
        )
    if sampling.noise_crossings:
        found.append(
            "There are more crossings than multipath at this speed can make. Meter noise adds "
            "them (so would moving scatterers, or too short a distance): try --hysteresis 2 or "
            "--average 0.1."
        )
    if sampling.smoothed:
        found.append(
            "Smoothed readings mimic a direct wave, so no K, m or model is given. The plain "
            "moment values describe the meter's output only."
        )
    elif np.isnan(tally.windows.averaging_s).any():
        found.append(
            "The meter's own averaging is unknown, and any would raise K and m and spoil the "
            "model estimate. If you know it, give --meter-averaging SECONDS (0 for none)."
        )
    return found


def window_advice(tally: FadingTally, settings: Settings) -> str:
    use, scheme = tally.use, settings.scheme
    used, moving = use.used, use.moving
    if used and used >= moving / 2:
        return ""
    if not moving:
        return (
            "No reading was taken on the move with both service and a position, so there is no "
            "window. Moving means more than one wavelength a second: check --freq and the GPS."
        )
    if use.left_out["short_stretch"] > moving / 2:
        cause = "shorter than a window"
        cause = f"the route is {cause}" if use.stretches == 1 else f"most stretches are {cause}"
    elif settings.step > settings.window and used:
        return "The step is longer than the window, so most readings lie in none. Shorten --step."
    else:
        cause = f"the readings are too sparse to put {scheme.min_readings} in a window"
    text = (
        f"Only {used / moving:.0%} of the moving readings are in a window"
        if used
        else "No window fits"
    )
    text += f": {cause} of {scheme.window:g} wavelengths ({scheme.window_m:,.3g} m)."
    others = use.used_by_length
    best = max(others.values(), default=0)
    if best <= 1.5 * used:
        return f"{text} No other length of window would do better."
    workable = [window for window, count in others.items() if count >= max(0.7 * best, 1.5 * used)]
    window = min(workable, key=lambda each: abs(np.log(each / settings.window)))
    return f"{text} --window {window:.0f} --step {window / 2:.10g} would work."
