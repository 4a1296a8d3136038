"""What a result says of the acceptance test, in sentences and tables."""

import numpy as np

from tetrafade.analysis.ground.result import Acceptance, PlaceVerdict
from tetrafade.report.text.quantities import counted, duration, percent, printable

_MOST_NAMED = 3
_ROUGH = 0.03  # an interval this wide makes a share a rough one
_SHARE_OF = {"area": "the area", "roads": "the roads driven", "building": "the way walked"}


def places(test: Acceptance) -> list[PlaceVerdict]:
    """A building's floors and stairs, and any roads judged with it."""
    return [*test.floors, *test.stairs, *filter(None, [test.outdoors])]


def headline(test: Acceptance) -> str:
    """The verdict with its share; for a building, with the places that decide it."""
    verdict = test.verdict.capitalize()
    if len(places(test)) < 2:
        of = _SHARE_OF[test.scope] if test.rule == "confidence" else test.rule
        if test.judged_share is None or (test.interval == (0, 1)).all():
            return verdict
        if test.scope == "roads" and test.rule == "confidence" and np.ptp(test.interval) > _ROUGH:
            of = "the road measured"  # much of what was driven may have no readings
        about = "about " * (test.scope == "area" and bool(np.ptp(test.interval) > _ROUGH))
        return f"{verdict}: {about}{percent(test.judged_share)} of {of}"
    if test.verdict == "pass":
        return "Pass: every floor" + ", and the stairs" * bool(test.stairs)
    if test.verdict == "fail":
        return f"Fail: {_named(test, 'fail')}"
    said = [_named(test, "undecided"), (left := _named(test, "untested")) and f"{left} untested"]
    return f"Undecided: {'; '.join(filter(None, said))}"


def _named(test: Acceptance, verdict: str) -> str:
    names = [printable(p.name) for p in (*test.floors, test.outdoors) if p and p.verdict == verdict]
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED:,} more"]
    if stairs := sum(each.verdict == verdict for each in test.stairs):
        names.append(counted(stairs, "stair or lift", "stairs or lifts"))
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def rule(test: Acceptance) -> str:
    """The rule in force, in one sentence."""
    required = f"{test.required_share * 100:g} %"
    level = f"{test.threshold_dbm:g} dBm or better"
    level += f" after an offset of {test.offset_db:+g} dB" * bool(test.offset_db)
    if test.rule == "confidence":
        text = (
            f"with {test.confidence * 100:g} % confidence, {required} of {_SHARE_OF[test.scope]} "
            f"must have a local {test.statistic} of {level}"
        )
    elif test.rule == "tiles":
        text = (
            f"{required} of the {test.tile_m} m tiles tested must have a local {test.statistic} of "
            f"{level} nearest their middle, by a plain count rounded down"
        )
    else:
        text = (
            f"{required} of the single readings must be {level}, by a plain count rounded down, "
            "in which no service fails"
        )
    if len(test.floors) > 1:
        text = f"on each floor, {text}"
    if test.stairs:
        of = "readings" if test.rule == "readings" else "time"
        text += f"; and so must {required} of the {of} on each stair or lift"
    return f"{text[0].upper()}{text[1:]}."


def tiles(test: Acceptance) -> str:
    """The plain count of tiles, whatever the rule."""
    text = f"Of {counted(test.tiles, 'tile')} tested, {test.passed:,} reach it."
    if test.untested_tiles:
        text += f" Not yet driven: {counted(test.untested_tiles, 'tile')} of the area."
    return text


def place_rows(test: Acceptance) -> list[list[str]]:
    """A row for each place of a building; the first row is the heading."""

    def row(place: PlaceVerdict) -> list[str]:
        tested = duration(place.duration_s) if place.duration_s else counted(place.tiles, "tile")
        low = None if place.interval is None else float(place.interval[0])
        return [
            *(printable(place.name), place.verdict, percent(place.share), percent(low)),
            "-" if place.verdict == "untested" else tested,
        ]

    rows = [["place", "verdict", "covered", "at least", "tested"], *map(row, places(test))]
    return rows if test.rule == "confidence" else [[*each[:3], each[4]] for each in rows]
