"""A result in plain sentences, for the terminal, the page and the figures alike."""

from tetrafade._units import KMH_PER_MPS
from tetrafade.analysis.result import Part, Result, background
from tetrafade.report.still import text as still_text
from tetrafade.report.text import coverage_text, meter_text, place_text, verdict_text
from tetrafade.report.text.coverage_text import Answer, Tone
from tetrafade.report.text.fading_text import kind_of_fading, trust, verdict_tag
from tetrafade.report.text.quantities import counted, duration, length, number, percent, printable

SYNTHETIC = "Synthetic data: simulated, not measured."
_LEFT_OUT = {
    "no_service": "with no service",
    "no_position": "with no position",
    "stopped": "at stops",
    "frozen": "from a frozen meter",
    "deaf": "too near the receiver's noise",
    "overloaded": "while the receiver clipped",
    "sending": "while a terminal was sending",
    "short_stretch": "in stretches shorter than a window",
    "outside_windows": "in no full window",
}
_ENDS = {"gaps": "gap", "steps_back": "backward time step", "cell_changes": "handover"}


def answers(result: Result) -> list[Answer]:
    """What a reader wants to know first."""
    part = result.overall
    if part.still:
        return still_text.answers(result, part.still)
    return [*_coverage_answers(result), *fading_answers(result)]


def acceptance_answers(result: Result) -> list[Answer]:
    """What a customer wants to know first, with nothing on fading."""
    found = _coverage_answers(result)
    if test := result.overall.acceptance:
        required = f"{test.required_share * 100:g} % at {test.threshold_dbm:g} dBm"
        found.append(Answer("Rule", "What was required?", required, verdict_text.rule(test)))
    return found


def _coverage_answers(result: Result) -> list[Answer]:
    found = [coverage_text.is_covered(result), coverage_text.where_are_holes(result)]
    return [place_text.what_changed(result.change), *found] if result.change else found


def fading_answers(result: Result) -> list[Answer]:
    part, found = result.overall, []
    tone: Tone = "plain" if part.sampling.verdict == "resolved" else "unsure"
    if fades := meter_text.fades(result):
        found.append(Answer("Fades", "How often does the signal drop out?", *fades))
    if meter := meter_text.meter(part):
        return [*found, Answer("Meter", "What does the meter show?", *meter)]
    return [
        *found,
        Answer("Fading", "What kind of fading?", *kind_of_fading(part)),
        Answer("Counts", "Can the counts of fades be trusted?", *trust(part), tone),
    ]


def route(result: Result) -> str:
    part = result.overall
    if part.still:
        return still_text.record(result)
    text = f"{counted(part.readings, 'reading')} over {length(part.distance_m)}"
    if part.duration_s:
        text += f" and {duration(part.duration_s)}"
    if part.speed_mps:
        text += f", moving at {number(part.speed_mps * KMH_PER_MPS, 2)} km/h"
    return f"{text}, at {background(result).settings.freq_hz / 1e6:.9g} MHz."


def about_the_windows(result: Result) -> list[str]:
    part = result.overall
    ends = [counted(n, _ENDS[why]) for why, n in part.stretch_ends.items() if n]
    text = (
        f"Fades were counted in {counted(part.windows, 'window')} of "
        f"{background(result).settings.window:g} wavelengths, in "
        f"{counted(part.stretches, 'unbroken stretch', 'unbroken stretches')}"
        f"{' (' + ', '.join(ends) + ')' if ends else ''}."
    )
    return [each for each in (text, _left_out(part)) if each]


def _left_out(part: Part) -> str:
    reasons = [f"{count:,} {_LEFT_OUT[why]}" for why, count in part.left_out.items() if count]
    share = sum(part.left_out.values()) / part.readings
    text = f"Left out of the windows: {share * 100:.1f} % of the readings ({', '.join(reasons)})."
    return text if reasons else ""


def parts_rows(result: Result) -> list[list[str]]:
    """The parts side by side; the first row is the heading."""
    rows = [["part", "length", "windows", "sampling", "K", "m", "fit", "covered"]]
    for part in result.parts:
        fit = "-" if part.fit is None else part.fit.best or "none"
        covered = percent(part.coverage[0].local_mean_covered_share if part.coverage else None)
        rows.append(
            [
                *(printable(part.name), length(part.distance_m), f"{part.windows:,}"),
                *(verdict_tag(part), number(part.k_factor), number(part.nakagami_m), fit, covered),
            ]
        )
    if result.overall.acceptance:
        verdicts = (part.acceptance.verdict if part.acceptance else "-" for part in result.parts)
        rows = [[*row, text] for row, text in zip(rows, ["test", *verdicts], strict=True)]
    return rows
