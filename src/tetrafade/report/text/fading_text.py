"""What a result says of fading, in sentences and rows. Only what the data supports is shown."""

import math

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.fading import sampling
from tetrafade.analysis.fading.remarks import DIRECT_WAVE_K
from tetrafade.analysis.result import Part, tally_of
from tetrafade.report.text.quantities import duration, length, number, with_interval

_FEWEST_CROSSINGS = 10  # for an average to mean anything; overlapping windows count each twice


def verdict_tag(part: Part) -> str:
    return part.sampling.verdict + (", smoothed" if part.sampling.smoothed else "")


def unless_averaged(part: Part) -> str:
    unknown = any(meter.averaging.basis == "unknown" for meter in tally_of(part).fading.meters)
    return ", if the meter does not average" if unknown else ""


def kind_of_fading(part: Part) -> tuple[str, str]:
    """A headline of a few words, and a sentence."""
    if part.sampling.no_fading:
        return "No fading seen", "The level is steady, as far as the meter can show."
    if part.sampling.smoothed:
        return "Not known", "The readings are smoothed, which hides the fast fading."
    if part.fit is None or part.model is None:
        return "Not known", "There are too few readings close enough together to tell."
    k, caveat = number(part.k_factor, 2), unless_averaged(part)
    if len(kinds := part.model.kinds) > 1:
        ends = " to ".join(number(round(kind.k_factor, 1)) for kind in (kinds[-1], kinds[0]))
        return "Mixed", f"The direct wave's strength changes along the route: K is {ends}{caveat}."
    if part.fit.best == "rayleigh":
        if (most := part.model.k_factor_interval[1]) > DIRECT_WAVE_K:
            doubt = f"one of up to K = {number(most, 2)} cannot be ruled out"
            return "Rayleigh", f"No direct wave is seen, but {doubt}{caveat}."
        return "Rayleigh", f"There is no direct wave, so deep fades are common{caveat}."
    if _may_be_the_meter(part):
        return (
            "A direct wave, or a meter that averages",
            f"The fades are as shallow as with K = {k}, and the data cannot tell which it is.",
        )
    if part.fit.best == "rice":
        more = ", or more if the readings have noise" * (part.sampling.reading_noise_db is None)
        low, high = (number(end, 2) for end in part.model.k_factor_interval.tolist())
        strength = f"A direct wave has {low} to {high} times the scattered power"
        return f"Rice, K = {k}", f"{strength}{more}{caveat}."
    m = part.nakagami_m or 1.0
    depth = f"Fades are {'shallower' if m > 1 else 'deeper'} than Rayleigh's{caveat}."
    if part.fit.best is None:
        return f"No model fits, m = {number(m, 2)}", depth
    return f"Nakagami, m = {number(m, 2)}", depth


def trust(part: Part) -> tuple[str, str]:
    """Whether the counted crossings and fades can be trusted: a headline, and a sentence."""
    found = part.sampling
    instead = " Rely on the curves from the fitted model." * bool(part.model)
    instead *= not _may_be_the_meter(part)
    if not part.windows:
        return "Nothing counted", "The readings are too few, or too far apart, to count fades."
    if found.no_fading:
        return "Nothing to count", "The level is steady, so any crossings are of ripple or noise."
    if found.smoothed:
        return "No: smoothed", "The counts describe the meter's output, not the channel."
    if found.verdict == "undersampled":
        return "No: undersampled", f"Most fades fall between readings.{instead}"
    if found.holds_down_to_db is None or found.holds_up_to_db is None:
        return "Only in part", f"At every level, over a tenth of the fades are missed.{instead}"
    span = f"from {found.holds_down_to_db:g} to {found.holds_up_to_db:+g} dB about the local mean"
    if found.verdict == "partial":
        return "Only in part", f"Short fades fall between readings; the counts hold {span}."
    if found.noise_crossings:
        return "Resolved, but noisy", "Noise in the readings adds crossings that are not fades."
    return "Yes: resolved", f"Nine fades in ten are counted {span}."


def _may_be_the_meter(part: Part) -> bool:
    """Averaging shows between readings that are close together, and otherwise leaves no trace."""
    unseen = bool(unless_averaged(part)) and part.doppler is None
    return unseen and (part.k_factor or 0) > DIRECT_WAVE_K


def fading_findings(part: Part) -> list[str]:
    found = _channel(part), _doppler(part), _direct_wave(part), _fades(part)
    return [text for text in found if text]


def _channel(part: Part) -> str:
    if part.sampling.no_fading:
        return "No fading seen, so there is no K, m or estimate."
    if part.fit is None or part.model is None:
        return ""
    k = with_interval(part.k_factor, part.model.k_factor_interval)
    m = with_interval(part.nakagami_m, part.model.nakagami_m_interval)
    fit = f"{part.fit.best.capitalize()} fits best" if part.fit.best else "No model fits"
    if len(part.model.kinds) > 1:
        fit = "The route mixes kinds of channel. On average"
    text = f"{fit}: K = {k} and m = {m}{unless_averaged(part)}."
    text += " In brackets are 95 % intervals for the fading alone, with shadowing taken out."
    if noise_db := part.sampling.reading_noise_db:
        text += f" Noise of {noise_db:.2g} dB in the readings is allowed for."
    elif noise_db is None and max(kind.k_factor for kind in part.model.kinds) > DIRECT_WAVE_K:
        text += " Noise in the readings cannot be measured at this spacing; any makes K read low."
    if not part.windows:
        return text
    return (
        f"{text} Uncorrected moments give K = {number(part.k_factor_moment)} and "
        f"m = {number(part.nakagami_m_moment)}."
    )


def _doppler(part: Part) -> str:
    if part.doppler is None:
        return ""
    low, high = part.doppler.interval
    return (
        f"The Doppler spread is {part.doppler.spread:.2f} ({low:.2f} to {high:.2f}) times that of "
        "waves from all round at this speed"
        + (", if the readings have no noise." if part.sampling.reading_noise_db is None else ".")
    )


def _direct_wave(part: Part) -> str:
    if (wave := part.direct_wave) is None:
        return ""
    if wave.dominates_within_m is None:
        return "No range from the site is shown to have a dominant direct wave."
    reach = "out to the drive's farthest point," if wave.beyond_drive else "out to"
    ends_m = wave.dominates_within_interval_m
    doubt = "" if wave.beyond_drive or ends_m is None else f" ({' to '.join(map(length, ends_m))})"
    return (
        f"A direct wave dominates {reach} {length(wave.dominates_within_m)}{doubt} from the "
        f"site{unless_averaged(part)}."
    )


def _fades(part: Part) -> str:
    fades = next((each for each in part.fade_durations if each.level_db == -10), None)
    if fades is None or fades.fades < 10 or part.sampling.verdict != "resolved":
        return ""
    one_slot = fades.share_longer[fades.slots == 1][0]
    return (
        f"Fades below -10 dB, shadowing included, last {duration(fades.median_s)} at the median "
        f"({number(fades.median_slots, 2)} TETRA slots); {one_slot * 100:.0f} % outlast a slot."
    )


def level_rows(part: Part) -> list[list[str]]:
    """The curves at a few levels; the first row is the heading."""
    levels_db = part.levels_db.tolist()
    shown = [i for i, level_db in enumerate(levels_db) if level_db % 5 == 0 and level_db >= -30]
    if len(levels_db) <= 12 or len(shown) < 3:
        shown = list(range(0, len(levels_db), len(levels_db) // 13 + 1))
    counted_afd_s = where(has_average(part), part.afd_s)
    if fast := part.fast_fading:
        columns = {"CFD": fast.cfd, "LCR/wavelength": fast.lcr_per_wavelength}
        columns |= {"LCR/s": fast.lcr_per_s, "AFD": fast.afd_s}
        columns |= {"raw LCR/window": part.lcr_per_window, "raw AFD": counted_afd_s}
    elif part.model and not part.windows:
        estimates = {"est. CFD": part.model.cfd, "est. LCR/s": part.model.lcr_per_s}
        estimates["est. AFD"] = part.model.afd_s
        columns = {name: where(has_estimate(part), each) for name, each in estimates.items()}
    else:
        columns = {"CFD": part.cfd, "LCR/window": part.lcr_per_window}
        columns |= {"LCR/wavelength": part.lcr_per_wavelength, "LCR/s": part.lcr_per_s}
        columns["AFD"] = counted_afd_s
        if part.model:
            columns["est. LCR/s"] = where(has_estimate(part), part.model.lcr_per_s)
            columns["est. AFD"] = where(has_estimate(part), part.model.afd_s)

    def cell(name: str, value: float) -> str:
        return duration(value) if "AFD" in name else number(value, 4 if "window" in name else 3)

    rows = [["level", *columns]]
    for i, sure in zip(shown, holds(part)[shown], strict=True):
        cells = [cell(name, values[i]) for name, values in columns.items()]
        rows.append([f"{levels_db[i]:g} dB" + " *" * (part.windows and not sure), *cells])
    return rows


def level_notes(part: Part) -> list[str]:
    notes = []
    if part.fast_fading:
        notes.append("The first four columns are of fast fading alone, with shadowing taken out.")
        notes.append("raw: the windowed counts, with shadowing left in.")
    if part.windows and not all(holds(part)):
        notes.append("* The sampling cannot resolve this level.")
    if part.model and not part.fast_fading:
        notes.append("est.: estimated from the fit and the speed, not counted.")
        if part.doppler is None:
            notes.append("It assumes even scattering; a street canyon can have a tenth of the LCR.")
    if any("-" in row for row in level_rows(part)):
        notes.append("-: the data does not support a figure here.")
    return notes


def holds(part: Part) -> Mask:
    return sampling.holds(part.sampling, part.levels_db)


def has_average(part: Part) -> Mask:
    """For each level, whether enough fades were counted for their mean duration."""
    return part.lcr_per_window * part.windows >= _FEWEST_CROSSINGS


def has_estimate(part: Part) -> Mask:
    """For each level, whether the drive has readings enough about it to support the estimate."""
    model = part.model
    if model is None or model.holds_down_to_db is None or model.holds_up_to_db is None:
        return np.zeros(len(part.levels_db), dtype=bool)
    return (part.levels_db >= model.holds_down_to_db) & (part.levels_db <= model.holds_up_to_db)


def where(supported: Mask, values: Floats) -> Floats:
    return np.where(supported, values, math.nan)
