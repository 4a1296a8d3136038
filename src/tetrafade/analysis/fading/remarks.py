"""The warnings and notes on a part's fading figures."""

import numpy as np

from tetrafade.analysis.fading import _meter
from tetrafade.analysis.fading.channel import Channel
from tetrafade.analysis.fading.result import FadingFigures, Sampling
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.remarks import Remarks
from tetrafade.analysis.settings import Settings
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import k_factor
from tetrafade.stats.instrument.meter import RESOLVED_PER_WAVELENGTH
from tetrafade.stats.instrument.spacing import BLIND_WAVELENGTHS

DIRECT_WAVE_K = 1.5  # from here on, averaging or noise in the readings could pass for K or hide it
_SLIGHT_AVERAGING = 0.1  # wavelengths; more than this raises m by a tenth
_NOTABLE_SHARE = 0.1
_NEAR_FLOOR_DB = 15.0
_SHORTEST_WINDOW = 20  # wavelengths; a shorter window's own mean is too rough a reference
_WINDOWS_FOR_INTERVALS = 12


def remarks(
    tally: FadingTally, figures: FadingFigures, channel: Channel | None, settings: Settings
) -> Remarks:
    said, sampling = Remarks(), figures.sampling
    if advice := window_advice(tally, settings):
        # No window would show the fades of a meter that has averaged them away.
        said.note("counts", advice) if sampling.smoothed else said.warn(advice)
    _about_the_polling(said, tally, sampling)
    _about_the_scale(said, tally, sampling)
    _about_averaging(said, tally, figures, settings)
    if channel is not None:
        _about_the_channel(said, tally, figures, channel)
    elif len(tally.channel.segments) and not (sampling.smoothed or sampling.no_fading):
        why = "the readings are too few, or too far apart, to tell fading from shadowing"
        why = "too few readings are within the meter's scale" if _clear(tally) < 0.5 else why
        said.note("channel", f"There is no K, m or model: {why}.")
    return said


def _about_the_polling(said: Remarks, tally: FadingTally, sampling: Sampling) -> None:
    fast = tally.spacing.share_over(1 / (0.75 * RESOLVED_PER_WAVELENGTH))
    weighed = sampling.samples_per_wavelength or 0.0
    even = ratio(tally.spacing.steps.sum(), tally.spacing.travelled.sum())
    blind = tally.spacing.share_over(BLIND_WAVELENGTHS)
    if sampling.verdict == "resolved" and fast > _NOTABLE_SHARE:
        said.warn(
            f"{fast:.0%} of the distance was passed too fast to be resolved. Drive more slowly, or "
            "poll faster."
        )
    elif blind > 0.03 and even > min(max(2 * weighed, 2), RESOLVED_PER_WAVELENGTH):
        said.warn(
            f"The readings come in bursts: {blind:.0%} of the distance lies in stalls of over half "
            "a wavelength, and the fades there are missed. Poll evenly, and close other programs."
        )
    if tally.use.untimed:
        said.warn(
            "With no times, rates per second and durations are unknown. Give --rate or --speed-kmh."
        )
    if any(meter.hold_s for meter in tally.meters) and sampling.fresh_rate_hz:
        said.note(
            "meter",
            f"The meter holds its value: of {sampling.reading_rate_hz:.3g} readings per second, "
            f"about {sampling.fresh_rate_hz:.3g} are fresh. It is judged by those.",
        )


def _clear(tally: FadingTally) -> float:
    segments = tally.channel.segments
    return float(ratio(segments.clear @ segments.span_m, segments.span_m.sum()))


def _about_the_scale(said: Remarks, tally: FadingTally, sampling: Sampling) -> None:
    unclear = 1 - _clear(tally)
    left_out = (
        f" K, m, fast fading and the estimate leave out the {unclear:.0%} of the route near it."
    )
    left_out *= unclear >= 0.005 and not sampling.smoothed
    if sampling.clipped:
        text = (
            f"{sampling.clipped_share:.1%} of the readings are clipped at an end of the meter's "
            f"scale, which cuts off the fades and peaks beyond it.{left_out}"
        )
        if sampling.clipped_share > _NOTABLE_SHARE and not sampling.smoothed:
            said.warn(f"{text} For the fading there, use a receiver with a wider range.")
        else:
            said.note("meter", text)
    if not len(tally.windows):
        return
    if sampling.noise_floor_db is not None and (tally.use.floor_found or unclear > _NOTABLE_SHARE):
        text = (
            f"There is a noise floor at about {sampling.noise_floor_db:.0f} on the levels' scale. "
            "It fills in the deepest fades, so their counts are too low."
        ) + left_out * (not sampling.clipped)
        near = tally.channel.segments.floor_db > -_NEAR_FLOOR_DB
        if tally.use.floor_found and near.mean() > 0.25:
            text += " Much of the route is near it, so K, m and every curve are less sure."
        said.warn(f"{text} Raise the receiver's gain, or use a better antenna.")
    if sampling.coarse_steps:
        said.note(
            "counts",
            f"The level moves in coarse steps of {sampling.step_db:g} dB, so the curves hold no "
            "finer detail, and a counted point may belong up to half a step away.",
        )
    if sampling.noise_crossings:
        said.warn(
            "There are more crossings than multipath at this speed can make. Meter noise adds "
            "them (so would moving scatterers, or too short a distance): try --hysteresis 2 or "
            "--average 0.1."
        )


def _about_averaging(
    said: Remarks, tally: FadingTally, figures: FadingFigures, settings: Settings
) -> None:
    if figures.sampling.no_fading:
        return
    if figures.sampling.smoothed:
        guessed = any(meter.averaging.basis in ("assumed", "unknown") for meter in tally.meters)
        said.note(
            "channel",
            "Smoothed readings mimic a direct wave, so no K, m or model is given. The plain "
            "moment values describe the meter's output only."
            + " Directional scattering can look the same: if you know that the meter does not "
            "average, give --meter-averaging 0." * guessed,
        )
    elif any(meter.averaging.basis == "unknown" for meter in tally.meters):
        text = (
            "The meter's own averaging is unknown, and any would raise K and m and spoil the "
            "model estimate. If you know it, give --meter-averaging SECONDS (0 for none)."
        )
        may_be_the_meter = (figures.k_factor or 0) > DIRECT_WAVE_K and figures.doppler is None
        said.warn(text) if may_be_the_meter else said.note("channel", text)
    elif (over := _meter.averaged(tally, settings)) > _SLIGHT_AVERAGING:
        said.warn(
            f"The meter averages over {over:.2g} of a wavelength at this speed. That fills in deep "
            "fades, which raises K and m and lowers the estimate of their number. Drive more "
            "slowly, or shorten the averaging."
        )


def _about_the_channel(
    said: Remarks, tally: FadingTally, figures: FadingFigures, channel: Channel
) -> None:
    if figures.intervals is None and len(tally.windows):
        said.warn(
            "There are too few windows for confidence intervals, so the counted curves are rough. "
            + _more_windows(tally)
        )
    if figures.model and len(kinds := figures.model.kinds) > 1:
        each = ", ".join(f"K = {kind.k_factor:.2g} over {kind.share:.0%}" for kind in kinds)
        said.note(
            "channel",
            f"The route mixes kinds of channel ({each} of it), so its K and m are only averages. "
            "The estimate adds up the kinds, and --parts can show them apart.",
        )
    elif channel.fit.best is None and (figures.intervals or not len(tally.windows)):
        said.warn(
            "None of Rayleigh, Rice and Nakagami fits, so K, m and the model estimate are rough. "
            "The route may mix kinds of channel: divide it with --parts."
        )
    if channel.looks_noisy:
        said.note(
            "channel",
            "K and m may read low, and the estimate of deep fades high. The fades are shallow for "
            "their spread, which noise in the readings would explain, and the readings are too far "
            f"apart to measure it. Without noise, K could be {k_factor(channel.g)[1]:.2g}.",
        )
    if channel.is_slow and channel.spread:
        said.warn(
            f"There are too few crossings for the speed: the Doppler spread is "
            f"{channel.spread[0]:.2g} of that of even scattering. Check --freq and the speed's "
            "unit. If they are right, the waves come from one direction, as in a street canyon. "
            "The estimate allows for that, but K and m are less sure."
        )


def _more_windows(tally: FadingTally) -> str:
    fit = len(tally.windows)
    more = {length: n for length, n in tally.use.windows_by_length.items() if n >= 2 * fit}
    workable = sorted(length for length in more if length >= _SHORTEST_WINDOW)
    if not workable:
        return "Record a longer route."
    enough = (length for length in workable if more[length] >= _WINDOWS_FOR_INTERVALS)
    window = max(enough, default=workable[0])
    return f"Only {fit} fit; --window {window:g} --step {window / 2:g} would give {more[window]}."


def window_advice(tally: FadingTally, settings: Settings) -> str:
    """Says why most readings are in no window, if that is so, and which window would serve."""
    use, scheme = tally.use, settings.scheme
    used, moving = use.used, use.moving
    flawed = sum(use.left_out.get(why, 0) for why in ("sending", "deaf", "overloaded"))
    if (used and used >= moving / 2) or flawed > moving:  # the receiver's warning has that cause
        return ""
    if not moving:
        return (
            "No fades were counted: no reading was taken on the move with both service and a "
            "position. Moving means more than one wavelength per second. Check --freq and the GPS, "
            "or give --still."
        )
    if use.left_out["short_stretch"] > moving / 2:
        cause = "shorter than a window"
        cause = f"the route is {cause}" if use.stretches == 1 else f"most stretches are {cause}"
    elif settings.step > settings.window and used:
        return "The step is longer than the window, so most readings lie in none. Shorten --step."
    else:
        cause = f"the readings are too sparse to put {scheme.min_readings} in a window"
    text = (
        f"Fades were counted on only {used / moving:.0%} of the moving readings"
        if used
        else "No fades were counted"
    )
    text += f": {cause} of {scheme.window:g} wavelengths ({scheme.window_m:,.3g} m)."
    others = use.used_by_length
    best = max(others.values(), default=0)
    if best <= 1.5 * used:
        return f"{text} No other length of window would do better; record a longer route."
    workable = [window for window, count in others.items() if count >= max(0.7 * best, 1.5 * used)]
    window = min(workable, key=lambda each: abs(np.log(each / settings.window)))
    return f"{text} --window {window:.0f} --step {window / 2:.10g} would work."
