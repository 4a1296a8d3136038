"""What a result says of coverage, in sentences and rows."""

import math
from dataclasses import dataclass
from typing import Literal

from tetrafade._types import Floats
from tetrafade.analysis.coverage.result import (
    Acceptance,
    Coverage,
    Hole,
    PathLossLine,
    SitePathLoss,
)
from tetrafade.analysis.result import Part, Result, background
from tetrafade.report.quantities import counted, duration, length, number, percent, printable

Tone = Literal["plain", "good", "bad", "unsure"]
VERDICT_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "undecided": "unsure"}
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
    text += f" or better{offset(result)}.{_not_measured(first)}"
    if (test := part.acceptance) is None:
        return Answer(*opening, f"{share} covered", f"That share of {text}")
    headline = f"{test.verdict.capitalize()}: {percent(test.share)} of tiles"
    sentence = f"{test.required_share * 100:g} % are required. {share} of {text}"
    return Answer(
        *opening, headline if test.tiles else "Undecided", sentence, VERDICT_TONES[test.verdict]
    )


def offset(result: Result) -> str:
    offset_db = background(result).settings.offset_db
    return f", after an offset of {offset_db:+g} dB" if offset_db else ""


def _not_measured(coverage: Coverage) -> str:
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
        return Answer(*opening, "No holes", text + _short_holes(result.overall))
    worst = first.holes[0]
    place = "" if math.isnan(worst.lat) and not worst.floor else f" ({position(worst)})"
    text = (
        f"is {length(worst.length_m)} of {worst.cause}, {length(from_start_m(result, worst))} into "
    )
    text += printable(worst.file) if len(result.input["files"]) > 1 else "the route"
    if first.hole_count == 1:
        return Answer(*opening, f"1 hole, of {length(first.hole_m)}", f"It {text}{place}.")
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
        f"{test.threshold_dbm:g} dBm (offset {test.offset_db:+g} dB). "
    )
    low, high = percent(test.interval[0]), percent(math.ceil(test.interval[1] * 1000) / 1000)
    if test.verdict == "pass":
        text += f"With {confidence}, at least {low} of such places do."
    elif test.verdict == "fail":
        text += f"With {confidence}, at most {high} of such places do."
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


def _between(ends: Floats | None, figures: int = 2) -> str:
    if ends is None:
        return ""
    low, high = (number(float(f"{each:.{figures}g}")) for each in ends)
    return f" ({low} or more)" if math.isinf(ends[1]) else f" ({low} to {high})"


def shadowing(part: Part) -> str:
    if (mean := part.local_mean) is None or mean.shadowing_db is None:
        return ""
    text = f"Shadowing is {mean.shadowing_db:.1f} dB{_between(mean.shadowing_interval_db)}"
    if mean.decorrelation_m is not None:
        text += f", decorrelating over {mean.decorrelation_m:.0f} m"
        text += _between(mean.decorrelation_interval_m)
    return text + ", at 99 %."


def exponent(line: PathLossLine) -> str:
    low, high = line.exponent_interval
    return f"{line.exponent:.1f} ({low:.1f} to {high:.1f})"


def path_loss(part: Part) -> str:
    if (loss := part.path_loss) is None:
        return ""
    censored = f", with {100 * loss.censored_share:.0f} % of the means censored"
    return f"The path-loss exponent is {exponent(loss)}{censored * (loss.censored_share >= 0.01)}."


def reach(site: SitePathLoss) -> str:
    if site.reach_m is None:
        return "-"
    driven = site.nearest_m <= site.reach_m <= site.farthest_m
    return length(float(f"{site.reach_m:.2g}")) + " (not driven)" * (not driven)


def site_rows(part: Part) -> list[list[str]]:
    sites = part.path_loss.sites if part.path_loss else []
    share = f" for {sites[0].reach_share * 100:g} %" if sites else ""
    return [["site", "exponent", "at 1 km", "spread", "censored", f"range{share}"]] + [
        [
            *(
                printable(each.name),
                exponent(each),
                f"{each.level_at_1km_db:.1f} {part.level_unit}",
            ),
            *(f"{each.sigma_db:.1f} dB", percent(each.censored_share), reach(each)),
        ]
        for each in sites
    ]


def threshold_rows(part: Part) -> list[list[str]]:
    rows = [["threshold", "covered", "holes", "in holes", "by single readings", "dips"]]
    return rows + [
        [
            *(f"{each.threshold_dbm:g} dBm", percent(each.local_mean_covered_share)),
            *(f"{each.hole_count:,}", length(each.hole_m)),
            *(percent(each.covered_share), f"{each.outages:,}"),
        ]
        for each in part.coverage
    ]


def hole_rows(result: Result, most: int) -> list[list[str]]:
    rows = [["hole", "length", "cause", "from", "position", "file"]] + [
        [
            *(str(n), length(hole.length_m), hole.cause, length(from_start_m(result, hole))),
            *(position(hole), printable(hole.file)),
        ]
        for each in result.overall.coverage[:1]
        for n, hole in enumerate(each.holes[:most], 1)
    ]
    return rows if len(result.input["files"]) > 1 else [row[:-1] for row in rows]


def dip_rows(part: Part, most: int) -> list[list[str]]:
    return [["file", "at", "length", "duration", "cause"]] + [
        [
            *(dip.file, length(dip.distance_m), length(dip.length_m), duration(dip.duration_s)),
            "no service" if dip.no_service else "low level",
        ]
        for each in part.coverage[:1]
        for dip in each.longest_outages[:most]
    ]


def exceeded_rows(part: Part) -> list[list[str]]:
    found = part.local_mean.exceeded if part.local_mean else []

    def shown(value_db: float | None, unit: str) -> str:
        return "-" if value_db is None else f"{value_db:.1f} {unit}"

    return [
        ["share", *(f"{each.share * 100:g} %" for each in found)],
        ["local mean exceeded", *(shown(each.level_db, part.level_unit) for each in found)],
        ["fade margin", *(shown(each.fade_margin_db, "dB") for each in found)],
    ]


def cell_rows(part: Part, most: int) -> list[list[str]]:
    return [["cell", "readings", "distance", f"mean ({part.level_unit})", "readings covered"]] + [
        [
            *(each.name, f"{each.readings:,}", length(each.distance_m)),
            *(number(each.mean_db), percent(each.covered_share)),
        ]
        for each in part.cells[:most]
    ]
