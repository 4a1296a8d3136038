"""A result in plain sentences, for the terminal, the page and the figures alike."""

import math
import re

from tetrafade._types import Floats, Mask
from tetrafade._units import KMH_PER_MPS
from tetrafade.analysis.fading import sampling
from tetrafade.analysis.result import Part, Result, background, tally_of

SYNTHETIC = "Synthetic data: simulated, not measured."
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_LEFT_OUT = {
    "no_service": "with no service",
    "no_position": "with no position",
    "stopped": "at stops",
    "short_stretch": "in stretches shorter than a window",
    "outside_windows": "in no full window",
}
_ENDS = {"gaps": "gap", "steps_back": "backward time step", "cell_changes": "cell change"}


def printable(text: str) -> str:
    """Control characters in a name could steer a terminal or break an XML file."""
    return _UNPRINTABLE.sub("?", text)


def number(value: float | None, figures: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10**figures - 0.5 else f"{value:.{figures}g}"


def length(metres: float | None) -> str:
    if metres is None:
        return "-"
    return f"{number(metres / 1000)} km" if metres >= 1000 else f"{number(metres)} m"


def duration(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return "-"
    for unit_s, unit, from_s in ((3600, "h", 7200), (60, "min", 120), (1, "s", 1)):
        if seconds >= from_s:
            return f"{number(seconds / unit_s)} {unit}"
    return f"{number(seconds * 1000)} ms"


def percent(share: float | None) -> str:
    """Never 100 % for less than all."""
    return "-" if share is None else f"{math.floor(share * 1000 + 1e-6) / 10:g} %"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def with_interval(value: float | None, ends: Floats | None) -> str:
    if value is None or ends is None:
        return number(value)
    return f"{number(value)} ({number(ends[0])} to {number(ends[1])})"


def verdict_tag(part: Part) -> str:
    return part.sampling.verdict + (", smoothed" if part.sampling.smoothed else "")


def findings(result: Result) -> list[str]:
    part = result.overall
    found = [_route(result), _left_out(part), _channel(part), _direct_wave(part), _fades(part)]
    return [text for text in (*found, *_coverage(part), _local_mean(part)) if text]


def _route(result: Result) -> str:
    part, settings = result.overall, background(result).settings
    text = f"{counted(part.readings, 'reading')} over {length(part.distance_m)}"
    if part.duration_s:
        text += f" and {duration(part.duration_s)}"
    if part.speed_mps:
        text += f", moving at {number(part.speed_mps * KMH_PER_MPS, 2)} km/h"
    ends = [counted(n, _ENDS[why]) for why, n in part.stretch_ends.items() if n]
    return (
        f"{text}, at {settings.freq_hz / 1e6:.9g} MHz: {counted(part.windows, 'window')} of "
        f"{settings.window:g} wavelengths in {counted(part.stretches, 'stretch', 'stretches')}"
        f"{' (' + ', '.join(ends) + ')' if ends else ''}."
    )


def _left_out(part: Part) -> str:
    reasons = [f"{count:,} {_LEFT_OUT[why]}" for why, count in part.left_out.items() if count]
    share = sum(part.left_out.values()) / part.readings
    text = f"Left out of the windows: {share * 100:.1f} % of the readings ({', '.join(reasons)})."
    return text if reasons else ""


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


def _coverage(part: Part) -> list[str]:
    return [
        f"{percent(each.covered_share)} of the distance is at {each.threshold_dbm:g} dBm or "
        f"better, with {counted(each.outages, 'outage')}"
        + (f", the longest {length(each.longest_outages[0].length_m)}." if each.outages else ".")
        for each in part.coverage
        if each.covered_share is not None
    ]


def _local_mean(part: Part) -> str:
    if (mean := part.local_mean) is None:
        return ""
    text = (
        f"The local mean runs from {mean.lowest_db:.1f} to {mean.highest_db:.1f} {part.level_unit}"
    )
    if mean.shadowing_db is not None:
        text += f"; shadowing is {mean.shadowing_db:.1f} dB"
    if mean.decorrelation_m is not None:
        text += f", decorrelating over {length(mean.decorrelation_m)}"
    if mean.path_loss_exponent is not None:
        text += f"; the path-loss exponent is {mean.path_loss_exponent:.1f}"
    return text + "."


def parts_rows(result: Result) -> list[list[str]]:
    """The parts side by side; the first row is the heading."""
    rows = [["part", "length", "windows", "verdict", "K", "m", "fit", "covered"]]
    for part in result.parts:
        fit = "-" if part.fit is None else part.fit.best or "none"
        covered = percent(part.coverage[0].covered_share if part.coverage else None)
        rows.append(
            [
                *(printable(part.name), length(part.distance_m), f"{part.windows:,}"),
                *(verdict_tag(part), number(part.k_factor), number(part.nakagami_m), fit, covered),
            ]
        )
    return rows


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
