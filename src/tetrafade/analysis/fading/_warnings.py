"""What a reader must know before trusting a part's figures."""

import numpy as np

from tetrafade.analysis.fading import _meter
from tetrafade.analysis.fading.channel import Channel
from tetrafade.analysis.fading.result import FadingFigures, Sampling
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.settings import Settings
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import k_factor
from tetrafade.stats.instrument.meter import RESOLVED_PER_WAVELENGTH
from tetrafade.stats.instrument.spacing import BLIND_WAVELENGTHS

_SLIGHT_AVERAGING = 0.1  # wavelengths; more than this raises m by a tenth
_NOTABLE_SHARE = 0.1
_FAR_APART = 8.0  # wavelengths
_NEAR_FLOOR_DB = 15.0


def warnings(
    tally: FadingTally, figures: FadingFigures, channel: Channel | None, settings: Settings
) -> list[str]:
    sampling = figures.sampling
    found = [window_advice(tally, settings), *_about_the_meter(tally, sampling, settings)]
    if channel is not None:
        found += _about_the_channel(tally, figures, channel)
    elif len(tally.windows) and not (sampling.smoothed or sampling.no_fading):
        what = (
            "readings clear of the meter's limits"
            if _clear(tally) < 0.5
            else "independent readings"
        )
        found.append(f"The windows hold too few {what} for K, m or a model.")
    fast = tally.spacing.share_over(1 / (0.75 * RESOLVED_PER_WAVELENGTH))
    weighed = sampling.samples_per_wavelength or 0.0
    even = ratio(tally.spacing.steps.sum(), tally.spacing.travelled.sum())
    blind = tally.spacing.share_over(BLIND_WAVELENGTHS)
    if sampling.verdict == "resolved" and fast > _NOTABLE_SHARE:
        found.append(f"{fast:.0%} of the distance was passed too fast to be resolved.")
    elif blind > 0.03 and even > min(max(2 * weighed, 2), RESOLVED_PER_WAVELENGTH):
        found.append(
            f"The readings come in bursts: {blind:.0%} of the distance lies in stalls of over half "
            "a wavelength, and the fades there are missed. Poll evenly, and close other programs."
        )
    if tally.use.untimed:
        found.append(
            "With no times, rates a second and durations are unknown. Give --rate or --speed-kmh."
        )
    return [text for text in found if text]


def _clear(tally: FadingTally) -> float:
    patches = tally.channel.patches
    return float(ratio(patches.clear @ patches.span_m, patches.span_m.sum()))


def _about_the_channel(tally: FadingTally, figures: FadingFigures, channel: Channel) -> list[str]:
    found = []
    if figures.intervals is None:
        found.append(
            "There are too few windows for confidence intervals, so the curves, K and m are rough."
            + _shorter_window(tally)
        )
    if (apart := np.median(tally.spacing.typical())) > _FAR_APART:
        found.append(
            f"K and m may read low: fresh readings are {apart:.2g} wavelengths apart, and "
            "shadowing over less than that cannot be told from fading."
        )
    if figures.model and len(kinds := figures.model.kinds) > 1:
        each = ", ".join(f"K = {kind.k_factor:.2g} over {kind.share:.0%}" for kind in kinds)
        found.append(
            f"The route mixes kinds of channel ({each} of it), so its K and m are only averages. "
            "The estimate adds up the kinds, and --parts can show them apart."
        )
    elif channel.fit.best is None and figures.intervals:
        found.append(
            "None of Rayleigh, Rice and Nakagami fits. The route may mix kinds of channel over "
            "short distances. K, m and the model estimate use the closest, and are rough."
        )
    if channel.looks_noisy:
        found.append(
            "K and m may read low, and the estimate of deep fades high. The fades are shallow for "
            "their spread, which noise in the readings would explain, and the readings are too far "
            f"apart to measure it. Without noise, K could be {k_factor(channel.g)[1]:.2g}."
        )
    if channel.is_slow and channel.spread:
        found.append(
            f"There are too few crossings for the speed: the Doppler spread is "
            f"{channel.spread[0]:.2g} of that of even scattering. Directional scattering, as in a "
            "street canyon, does that; so would too high a speed or frequency. The estimate allows "
            "for it, but K and m are less sure."
        )
    return found


def _about_the_meter(tally: FadingTally, sampling: Sampling, settings: Settings) -> list[str]:
    found = []
    if any(meter.hold_s for meter in tally.meters) and sampling.fresh_rate_hz:
        found.append(
            f"The meter holds its value: of {sampling.reading_rate_hz:.3g} readings a second, "
            f"about {sampling.fresh_rate_hz:.3g} are fresh. It is judged by those."
        )
    unclear = 1 - _clear(tally)
    left_out = (
        f" K, m, fast fading and the estimate leave out the {unclear:.0%} of the route near it."
    )
    left_out *= unclear >= 0.005 and not sampling.smoothed
    if sampling.clipped:
        found.append(
            f"{sampling.clipped_share:.1%} of the readings are clipped at an end of the meter's "
            f"scale, which cuts off the fades and peaks beyond it.{left_out}"
        )
    if not len(tally.windows):
        return found
    if sampling.noise_floor_db is not None and (tally.use.floor_found or unclear > _NOTABLE_SHARE):
        found.append(
            f"There is a noise floor at about {sampling.noise_floor_db:.0f} on the levels' scale. "
            "It fills in the deepest fades, so their counts are too low."
            + left_out
            * (not sampling.clipped)
        )
        near = tally.channel.patches.floor_db > -_NEAR_FLOOR_DB
        if tally.use.floor_found and near.sum() > 0.25 * len(near):
            found[-1] += " Much of the route is near it, so K, m and every curve are less sure."
    if sampling.coarse_steps:
        found.append(
            f"The level moves in coarse steps of {sampling.step_db:g} dB, so the curves hold no "
            "finer detail, and a counted point may belong up to half a step away."
        )
    if sampling.noise_crossings:
        found.append(
            "There are more crossings than multipath at this speed can make. Meter noise adds "
            "them (so would moving scatterers, or too short a distance): try --hysteresis 2 or "
            "--average 0.1."
        )
    return [*found, _about_averaging(tally, sampling, settings)]


def _about_averaging(tally: FadingTally, sampling: Sampling, settings: Settings) -> str:
    unknown = _meter.averaging_is_unknown(tally)
    if sampling.no_fading:
        return ""
    if sampling.smoothed:
        return (
            "Smoothed readings mimic a direct wave, so no K, m or model is given. The plain "
            "moment values describe the meter's output only."
        ) + (
            " Directional scattering can look the same: if you know that the meter does not "
            "average, give --meter-averaging 0."
        ) * unknown
    if unknown:
        return (
            "The meter's own averaging is unknown, and any would raise K and m and spoil the "
            "model estimate. If you know it, give --meter-averaging SECONDS (0 for none)."
        )
    if (over := float(_meter.averaged(tally, settings).mean())) > _SLIGHT_AVERAGING:
        return (
            f"The meter averages over {over:.2g} of a wavelength at this speed. That fills in deep "
            "fades, which raises K and m and lowers the estimate of their number."
        )
    return ""


def _shorter_window(tally: FadingTally) -> str:
    fit = len(tally.windows)
    more = {length: n for length, n in tally.use.windows_by_length.items() if n >= 2 * fit}
    # Under 20 wavelengths a window's own mean is too rough a reference.
    workable = sorted(length for length in more if length >= 20)
    if not workable:
        return ""
    window = max((length for length in workable if more[length] >= 12), default=workable[0])
    return f" Only {fit} fit; --window {window:g} --step {window / 2:g} would give {more[window]}."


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
