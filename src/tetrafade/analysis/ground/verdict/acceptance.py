"""Judges each place of a route by itself. The route passes only if all of them do."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tetrafade.analysis.ground.places import Ground
from tetrafade.analysis.ground.result import Acceptance, PlaceVerdict, Scope, Verdict
from tetrafade.analysis.ground.tally import GroundTally
from tetrafade.analysis.ground.tiles import ROUTE_ZONES, tile_m, tiles_of
from tetrafade.analysis.ground.verdict._area import AreaFinding, judge_area
from tetrafade.analysis.ground.verdict._deciding import Finding, decide, down
from tetrafade.analysis.ground.verdict._findings import OUTDOORS, Survey, stairs_finding, stairways
from tetrafade.analysis.ground.votes import untested
from tetrafade.analysis.settings import Settings
from tetrafade.stats.arrays import special

_MOST_NAMED = 6


def acceptance(ground: Ground, tally: GroundTally, settings: Settings, whole: bool) -> Acceptance:
    """Only the `whole` route answers for the area; a part of it speaks for its own roads."""
    survey = Survey(ground, tally.counted, settings)
    voted, left = survey.voted, untested(survey.voted, settings)

    def judged(name: str, sheet: int, found: Finding | None, if_none: str) -> PlaceVerdict:
        if found is None:
            return PlaceVerdict(name, "untested", if_none)
        votes = voted.passed[survey.voted_on == sheet]
        return replace(decide(name, found, settings), tiles=len(votes), passed=int(votes.sum()))

    sheets = dict.fromkeys(tally.floors, ROUTE_ZONES - 1) | ground.frame.floors
    floors = [
        judged(name, sheet, survey.finding(sheet), "It was not walked.")
        for name, sheet in sheets.items()
    ]
    stairs = list(_stairs(tally, settings))
    roads, area, outdoors = survey.finding(OUTDOORS), None, None
    if roads and settings.area and whole and settings.rule == "confidence":
        every = tiles_of(settings.area, tile_m(settings))
        undriven = ~np.isin(every.identity(), voted.identity())
        area = judge_area(ground, survey.means_on == OUTDOORS, roads, every, undriven, settings)
    if not floors or not ground.places.on_floor.all() or (settings.area and whole):
        nothing = "No reading lies within the area." if settings.area else "Nothing was measured."
        outdoors = judged("Outdoors", OUTDOORS, area.finding if area else roads, nothing)

    places = [*floors, *stairs, *filter(None, [outdoors])]
    scope: Scope = "building" if floors else "area" if area else "roads"
    measured = [each for each in places if each.interval is not None]
    # A building is as good as its worst place, and one that was not tested may be anything.
    ends = np.min([[1.0, 1.0], *(_ends(each) for each in places)], axis=0)
    share = min((each.share or 0.0 for each in measured), default=None)
    readings = passed = None
    plain = float(voted.passed.mean()) if len(voted) else None
    if settings.rule == "readings":
        own = tally.counted[survey.counted_on != 0]
        readings, passed = int(own.readings.sum()), int(own.passed.sum())
        plain = passed / readings if readings else None
    return Acceptance(
        verdict=_verdict(places),
        required_share=(settings.require or 0) / 100,
        confidence=settings.confidence / 100,
        threshold_dbm=settings.thresholds_dbm[0],
        offset_db=settings.offset_db,
        tile_m=tile_m(settings, on_floor=bool(floors) and roads is None),
        tiles=len(voted),
        passed=int(voted.passed.sum()),
        share=plain,
        interval=ends,
        independent_tiles=_independent_tiles(area, len(voted), settings),
        more_tiles=area.more_tiles if area else None,
        untested_tiles=None if left is None else len(left),
        along_route=bool((voted.zone >= ROUTE_ZONES).any()),
        rule=settings.rule,
        statistic=settings.statistic,
        scope=scope,
        judged_share=share,
        reason=_reason(places, scope, None if left is None else len(left)),
        readings=readings,
        readings_passed=passed,
        floors=floors,
        stairs=stairs,
        outdoors=outdoors if floors else None,
        _drive_next=area.drive_next if area else None,
    )


def _ends(place: PlaceVerdict) -> list[float]:
    return [0.0, 1.0] if place.interval is None else place.interval.tolist()


def _stairs(tally: GroundTally, settings: Settings) -> Iterator[PlaceVerdict]:
    seen: Counter[tuple[str, str]] = Counter()
    for flights in stairways(tally.flights):
        seen[pair := (flights.floor[0], flights.other_floor[0])] += 1
        name = f"Stairs or lift{f' {seen[pair]}' * (seen[pair] > 1)} from {flights.name[0]}"
        if (found := stairs_finding(flights, settings)) is None:
            yield PlaceVerdict(name, "untested", "It has no readings.")
        else:
            yield replace(decide(name, found, settings), duration_s=float(flights.tested_s.sum()))


def _verdict(places: Sequence[PlaceVerdict]) -> Verdict:
    verdicts = {each.verdict for each in places}
    return "fail" if "fail" in verdicts else "pass" if verdicts == {"pass"} else "undecided"


def _reason(places: Sequence[PlaceVerdict], scope: Scope, left: int | None) -> str:
    if scope == "area" or (len(places) == 1 and places[0].verdict == "untested"):
        return places[0].reason
    if scope == "roads":
        rest = f", and not for the {left:,} other tiles of the area" if left else ""
        return f"{places[0].reason} This speaks only for the roads driven{rest}."
    walked = "This speaks only for the ground walked, and not for any room that was left out."
    if len(places) == 1:
        return f"{places[0].reason} {walked}"
    passing = sum(each.verdict == "pass" for each in places)
    said = [f"Of {len(places):,} places, {passing:,} {'passes' if passing == 1 else 'pass'}."]
    for verdict in ("fail", "undecided", "untested"):
        own = [each for each in places if each.verdict == verdict]
        names = [p.name if p.share is None else f"{p.name} ({down(p.share)})" for p in own]
        if names:
            more = f"; and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
            opening = "Failed" if verdict == "fail" else verdict.capitalize()
            said.append(f"{opening}: {'; '.join(names[:_MOST_NAMED])}{more}.")
    if _verdict(places) == "undecided":
        said += [each.reason for each in places if each.verdict == "undecided"][:1]
    return " ".join([*said, walked])


def _independent_tiles(area: AreaFinding | None, tiles: int, settings: Settings) -> float:
    """As many as would give a binomial share the same interval. Ground that is judged for itself
    alone is no sample of anything, and each tile of it counts in full."""
    if area is None:
        return float(tiles)
    share = area.finding.share
    error = (
        (share.high - share.low) / 2 / max(float(special.ndtri(settings.confidence / 100)), 1e-3)
    )
    return float(np.clip(share.value * (1 - share.value) / max(error**2, 1e-18), 1, tiles))
