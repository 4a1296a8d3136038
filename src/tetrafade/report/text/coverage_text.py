"""What a result says of coverage, in sentences."""

import math
from dataclasses import dataclass
from typing import Literal

from tetrafade._types import Floats
from tetrafade.analysis.coverage.result import (
    Coverage,
    Hole,
    HolePlace,
    PathLossLine,
)
from tetrafade.analysis.ground.result import CellChange, Clinging, Marker
from tetrafade.analysis.result import Part, Result, background, tally_of
from tetrafade.report.text import verdict_text
from tetrafade.report.text.carrier_text import span_heard
from tetrafade.report.text.quantities import chainage, counted, length, number, percent, printable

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
        text = f"No distance was measured.{not_measured(first)}{span_heard(result)}"
        return Answer(*opening, "Cannot be told", text)
    share = percent(first.local_mean_covered_share)
    text = f"the {length(first.tested_m)} tested has a local {statistic(result)} of "
    text += f"{first.threshold_dbm:g} dBm or better{offset(result)}.{not_measured(first)}"
    if tally_of(part).coverage.local_means.cannot_show(first.threshold_dbm):
        share = f"Perhaps {share}"
        text += " The meter's scale ends too near that level to be sure."
    if (test := part.acceptance) is None:
        return Answer(*opening, f"{share} covered", f"That share of {text}{span_heard(result)}")
    sentence = f"{test.reason} {share} of {text}"
    if test.scope == "building" or (test.scope, test.rule) == ("roads", "confidence"):
        sentence = test.reason + not_measured(first)  # the headline has that share already
    return Answer(*opening, verdict_text.headline(test), sentence, VERDICT_TONES[test.verdict])


def offset(result: Result) -> str:
    offset_db = background(result).settings.offset_db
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
    holes, beyond = listed_holes(result), len(listed_holes(result, outside=True))
    outside = f" Outside the area: {counted(beyond, 'hole')}." * bool(beyond)
    if not holes:
        text = f"The local {statistic(result)} does not fall under {first.threshold_dbm:g} dBm"
        text += " on the road that was measured" * (first.untested_m > 0.01 * first.tested_m)
        text += " within the area." if beyond else "."
        if (first.local_mean_covered_share or 0) < 0.998 and not beyond:
            text = "What is not covered is too brief, or too uncertain, to be placed."
        return Answer(*opening, "No holes", text + outside + _short_holes(result.overall))
    worst = holes[0]
    text = f"is {length(worst.length_m)} of {worst.cause}, "
    if worst.floor:
        text += f"on {position(worst)}"
    elif not math.isnan(worst.from_chainage_m):
        text += f"at {position(worst)}"
        text += f" in {printable(worst.file)}" * (len(result.input["files"]) > 1)
    elif route := _route_of(result, worst):
        text += f"on the route of {printable(route)}"
        text += f" ({position(worst)})" * (not math.isnan(worst.lat))
    else:
        text += f"{length(from_start_m(result, worst))} into "
        text += printable(worst.file) if len(result.input["files"]) > 1 else "the route"
        text += f" ({position(worst)})" * (not math.isnan(worst.lat))
    text += f", near {printable(worst.marker or '')}" * bool(worst.marker)
    text += f", seen on {worst.passes} of {worst.of_passes} passes" * (worst.of_passes > 1)
    if first.hole_place_count == 1:
        return Answer(*opening, "1 hole", f"It {text}.{outside}")
    headline = f"{counted(first.hole_place_count, 'hole')}, {length(first.hole_place_m)} in all"
    return Answer(*opening, headline, f"The longest {text}.{outside}{_short_holes(result.overall)}")


def _route_of(result: Result, hole: Hole) -> str:
    """Where a table holds several routes, the name of the one that has the hole."""
    if len(result.parts) < 2 or background(result).settings.parts != "file":
        return ""
    if not any("route" in file["columns"] for file in result.input["files"]):
        return ""
    found = (
        part.name
        for part in result.parts
        for each in part.coverage[0].holes
        if each.file == hole.file and abs(each.distance_m - hole.distance_m) < 1e-3
    )
    return next(found, "")


def listed_holes(result: Result, *, outside: bool = False) -> list[HolePlace]:
    """By place at the first threshold, in the order of their numbers on the maps."""
    every = (hole for each in result.overall.coverage[:1] for hole in each.hole_places)
    return [hole for hole in every if (hole.in_area is False) == outside]


def statistic(result: Result) -> str:
    return background(result).settings.statistic


def _short_holes(part: Part) -> str:
    """Says how short a hole can be missed.

    A mean of power hides one shorter than itself. Of single readings, about ten are needed to tell
    a weak local mean from a fade.
    """
    if part.sampling.smoothed and (over_s := part.sampling.averaging_used_s) and part.speed_mps:
        shortest_m = max(over_s * part.speed_mps, 2 * part.distance_m / part.readings)
        return f" The meter's mean can hide one under about {length(float(f'{shortest_m:.1g}'))}."
    if (mean := part.local_mean) is None or mean.readings >= 10:
        return ""
    shortest_m = 10 * max(mean.length_m / mean.readings, part.distance_m / part.readings)
    return (
        f" At this poll rate, one under about {length(float(f'{shortest_m:.1g}'))} can be missed."
    )


def from_start_m(result: Result, hole: Hole) -> float:
    origins_m = {each.name: each.origin_m for each in background(result).overviews}
    return max(hole.distance_m - origins_m.get(hole.file, 0), 0)


def position(of: Hole | CellChange | Clinging | Marker) -> str:
    if of.floor:
        return f"{printable(of.floor)}, x {of.x_m:.0f} m, y {of.y_m:.0f} m"
    if isinstance(of, Hole) and not math.isnan(of.from_chainage_m):
        return f"km {chainage(of.from_chainage_m)} to {chainage(of.to_chainage_m)}"
    near = "near " * (isinstance(of, Hole) and of.bridged)
    return "-" if math.isnan(of.lat) else f"{near}{of.lat:.5f}, {of.lon:.5f}"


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
    off = f"; {100 * loss.censored_share:.0f} % of the route was off the meter's scale"
    return f"The path-loss exponent is {exponent(loss)}{off * (loss.censored_share >= 0.01)}."
