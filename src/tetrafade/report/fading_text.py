"""What a result says of fading, in sentences and rows."""

import math

from tetrafade._types import Mask
from tetrafade.analysis.fading import sampling
from tetrafade.analysis.result import Part, tally_of
from tetrafade.report.quantities import (
    duration,
    length,
    number,
    with_interval,
)


def verdict_tag(part: Part) -> str:
    return part.sampling.verdict + (", smoothed" if part.sampling.smoothed else "")


def unless_averaged(part: Part) -> str:
    unknown = any(math.isnan(each) for each in tally_of(part).fading.windows.averaging_s)
    return ", if the meter does not average" if unknown else ""


def _channel(part: Part) -> str:
    if part.fit is None:
        return ""
    k = with_interval(part.k_factor, part.intervals.k_factor if part.intervals else None)
    m = with_interval(part.nakagami_m, part.intervals.nakagami_m if part.intervals else None)
    fit = f"{part.fit.best.capitalize()} fits best" if part.fit.best else "No model fits"
    return (
        f"{fit}: K = {k} and m = {m}{unless_averaged(part)}. "
        f"The paper's plain moments give K = {number(part.k_factor_moment)} and "
        f"m = {number(part.nakagami_m_moment)}."
    )


def _direct_wave(part: Part) -> str:
    if (wave := part.direct_wave) is None:
        return ""
    if wave.dominates_within_m is None:
        return "No range from the site is shown to have a dominant direct wave."
    mixed = "" if wave.beyond_drive else " The whole route's K and m average two kinds of channel."
    reach = "out to the drive's farthest point," if wave.beyond_drive else "out to"
    return (
        f"A direct wave dominates {reach} {length(wave.dominates_within_m)} from the "
        f"site{unless_averaged(part)}.{mixed}"
    )


def _fades(part: Part) -> str:
    fades = next((each for each in part.fade_durations if each.level_db == -10), None)
    if fades is None or fades.fades < 10 or part.sampling.verdict != "resolved":
        return ""
    one_slot = fades.share_longer[fades.slots == 1][0]
    return (
        f"Fades below -10 dB last {duration(fades.median_s)} at the median "
        f"({number(fades.median_slots, 2)} TETRA slots); {one_slot * 100:.0f} % outlast a slot."
    )


def level_rows(part: Part) -> list[list[str]]:
    """The curves at a few levels; the first row is the heading."""
    levels_db = part.levels_db.tolist()
    shown = [i for i, level_db in enumerate(levels_db) if level_db % 5 == 0 and level_db >= -30]
    if len(levels_db) <= 12 or len(shown) < 3:
        shown = list(range(0, len(levels_db), len(levels_db) // 13 + 1))
    rows = [["level", "CFD", "LCR/window", "LCR/wavelength", "LCR/s", "AFD"]]
    rows[0] += ["est. LCR/s", "est. AFD"] if part.model else []
    for i in shown:
        counts = (part.cfd, part.lcr_per_window, part.lcr_per_wavelength, part.lcr_per_s)
        row = [f"{levels_db[i]:g} dB" + " *" * (not holds(part)[i])]
        row += [number(curve[i], 4 if curve is part.lcr_per_window else 3) for curve in counts]
        row.append(duration(part.afd_s[i]))
        if part.model:
            row += [number(part.model.lcr_per_s[i]), duration(part.model.afd_s[i])]
        rows.append(row)
    return rows


def level_notes(part: Part) -> list[str]:
    notes = ["* The sampling cannot resolve this level."] if not all(holds(part)) else []
    return notes + (
        ["est.: estimated from the fit and the speed, not counted."] if part.model else []
    )


def holds(part: Part) -> Mask:
    return sampling.holds(part.sampling, part.levels_db)


def fading_findings(part: Part) -> list[str]:
    return [text for text in (_channel(part), _direct_wave(part), _fades(part)) if text]
