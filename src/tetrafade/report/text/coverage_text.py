"""What a result says of coverage, in sentences."""

import math
from dataclasses import dataclass
from typing import Literal

from tetrafade._types import Floats
from tetrafade.analysis.coverage.result import (
    Acceptance,
    Coverage,
    Hole,
    PathLossLine,
)
from tetrafade.analysis.result import Part, Result, background, tally_of
from tetrafade.report.text.quantities import counted, length, number, percent, printable

Tone = Literal["plain", "good", "bad", "unsure"]
VERDICT_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "undecided": "unsure"}
_SLIGHT_DB, _HEAVY_DB = 2.0, 8.0  # of shadowing
_UNCALIBRATED = "The levels are not calibrated in dBm, so they cannot be held against a threshold."


@dataclass(frozen=True)
class Answer:
    topic: str  # a word or two
    question: str
    headline: str
    sentence: str
    tone: Tone = "plain"


def is_covered(result: Result) -> Answer:
    part, opening = result.overall, ("Coverage", "Is it covered?")
    if not part.coverage:
        return Answer(*opening, "Cannot be told", _UNCALIBRATED)
    first = part.coverage[0]
    if first.local_mean_covered_share is None:
        return Answer(*opening, "Cannot be told", "No distance was driven with readings.")
    share = percent(first.local_mean_covered_share)
    text = f"the {length(first.tested_m)} tested has a local mean of {first.threshold_dbm:g} dBm"
    text += f" or better{offset(result)}.{not_measured(first)}"
    if tally_of(part).coverage.local_means.cannot_show(first.threshold_dbm):
        share = f"Perhaps {share}"
        text += " The meter's scale ends too near that level to be sure."
    if (test := part.acceptance) is None:
        return Answer(*opening, f"{share} covered", f"That share of {text}")
    headline = f"{test.verdict.capitalize()}: {percent(test.share)} of tiles"
    sentence = f"{test.required_share * 100:g} % are required. {share} of {text}"
    return Answer(
        *opening, headline if test.tiles else "Undecided", sentence, VERDICT_TONES[test.verdict]
    )


def offset(result: Result) -> str:
    return _after(background(result).settings.offset_db)


def _after(offset_db: float) -> str:
    return f", after an offset of {offset_db:+g} dB" if offset_db else ""


def not_measured(coverage: Coverage) -> str:
    lengths = (
        (coverage.bridged_m, "had no fix and is bridged"),
        (coverage.untested_m, "is untested"),
    )
    said = [f"{length(m)} {what}" for m, what in lengths if m >= max(1, 0.001 * coverage.tested_m)]
    return f" {'; '.join(said)}." if said else ""


def where_are_holes(result: Result) -> Answer:
    opening = "Holes", "Where are the holes?"
    if not (found := result.overall.coverage) or not found[0].tested_m:
        return Answer(*opening, "Cannot be told", "There is no coverage figure.")
    first = found[0]
    if not first.holes:
        text = f"The local mean does not fall under {first.threshold_dbm:g} dBm."
        if (first.local_mean_covered_share or 0) < 0.998:
            text = "What is not covered is too brief, or too uncertain, to be placed."
        return Answer(*opening, "No holes", text + _short_holes(result.overall))
    worst = first.holes[0]
    place = "" if math.isnan(worst.lat) and not worst.floor else f" ({position(worst)})"
    text = (
        f"is {length(worst.length_m)} of {worst.cause}, {length(from_start_m(result, worst))} into "
    )
    text += printable(worst.file) if len(result.input["files"]) > 1 else "the route"
    if first.hole_count == 1:
        return Answer(*opening, "1 hole", f"It {text}{place}.")
    headline = f"{counted(first.hole_count, 'hole')}, {length(first.hole_m)} in all"
    return Answer(*opening, headline, f"The longest {text}{place}.{_short_holes(result.overall)}")


def _short_holes(part: Part) -> str:
    """About ten readings are needed to tell a weak local mean from a fade."""
    if (mean := part.local_mean) is None or mean.readings >= 10:
        return ""
    shortest_m = 10 * max(mean.length_m / mean.readings, part.distance_m / part.readings)
    return (
        f" At this poll rate, one under about {length(float(f'{shortest_m:.1g}'))} can be missed."
    )


def from_start_m(result: Result, hole: Hole) -> float:
    origins_m = {each.name: each.origin_m for each in background(result).overviews}
    return max(hole.distance_m - origins_m.get(hole.file, 0), 0)


def position(hole: Hole) -> str:
    if hole.floor:
        return f"{printable(hole.floor)}, x {hole.x_m:.0f} m, y {hole.y_m:.0f} m"
    near = "near " * hole.bridged
    return "-" if math.isnan(hole.lat) else f"{near}{hole.lat:.5f}, {hole.lon:.5f}"


def acceptance(test: Acceptance) -> str:
    """The verdict's grounds."""
    confidence = f"{test.confidence * 100:g} % confidence"
    text = (
        f"{test.passed:,} of {counted(test.tiles, 'tile')} of {test.tile_m} m reach "
        f"{test.threshold_dbm:g} dBm{_after(test.offset_db)}. "
    )
    low, high = percent(test.interval[0]), percent(math.ceil(test.interval[1] * 1000) / 1000)
    if test.verdict == "pass":
        text += f"With {confidence}, at least {low} of such places do."
    elif test.verdict == "fail":
        text += f"With {confidence}, at most {high} of such places do."
    elif test.interval[0] >= test.required_share:
        text += "But the meter's scale does not reach that level, so some of them may not."
    else:
        text += f"At {confidence} the true share may be from {low} to {high}. "
        text += (
            "It is too near the requirement for any drive to settle."
            if test.more_tiles is None
            else f"About {number(float(f'{test.more_tiles:.2g}'))} more tiles would settle it."
        )
    if test.untested_tiles is not None:
        text += f" Not yet driven: {counted(test.untested_tiles, 'tile')} of the area."
    return text


def _between(ends: Floats | None, called: str = "") -> str:
    if ends is None:
        return ""
    low, high = (number(float(f"{each:.2g}")) for each in ends)
    return f" ({called}{low} or more)" if math.isinf(ends[1]) else f" ({called}{low} to {high})"


def shadowing(part: Part) -> str:
    if (mean := part.local_mean) is None or mean.shadowing_db is None:
        return ""
    if (ends := mean.shadowing_interval_db) is not None and ends[0] == 0:
        if mean.shadowing_db >= _SLIGHT_DB or ends[1] > _HEAVY_DB:
            return "The shadowing cannot be told from this drive."
        return f"No shadowing stands out from the fading; it is under {number(ends[1], 2)} dB."
    text = f"Shadowing is {mean.shadowing_db:.1f} dB{_between(ends, '99 % interval ')}"
    if mean.decorrelation_m is not None:
        text += f", decorrelating over {mean.decorrelation_m:.0f} m"
        text += _between(mean.decorrelation_interval_m)
    return text + "."


def exponent(line: PathLossLine) -> str:
    low, high = line.exponent_interval
    return f"{line.exponent:.1f} ({low:.1f} to {high:.1f})"


def path_loss(part: Part) -> str:
    if (loss := part.path_loss) is None:
        return ""
    censored = f", with {100 * loss.censored_share:.0f} % of the means censored"
    return f"The path-loss exponent is {exponent(loss)}{censored * (loss.censored_share >= 0.01)}."
