"""From a tally to all that a part of the result says of places."""

from dataclasses import replace

from tetrafade.analysis.coverage.result import CoverageFigures
from tetrafade.analysis.coverage.tally import CoverageTally
from tetrafade.analysis.ground.change import offset_warnings
from tetrafade.analysis.ground.holes import with_hole_places
from tetrafade.analysis.ground.places import Ground
from tetrafade.analysis.ground.result import Acceptance, CellChange, Clinging, GroundFigures, Marker
from tetrafade.analysis.ground.tally import GroundTally
from tetrafade.analysis.settings import Settings

_MOST_LISTED = 10_000  # of handovers; all are counted, and cell_changes.csv has them all


def ground_figures(
    along: CoverageFigures,
    tallies: tuple[CoverageTally, GroundTally],
    settings: Settings,
    *,
    whole: bool,
) -> tuple[CoverageFigures, GroundFigures, list[str]]:
    """The figures `along` the road with their holes merged by place, the rest, and any warnings."""
    ground, tally = Ground(tallies[0]), tallies[1]
    test = None
    if settings.require is not None and along.coverage:
        from tetrafade.analysis.ground.verdict.acceptance import acceptance  # slow to import

        test = acceptance(ground, tally, settings, whole)
    coverage = [
        with_hole_places(each, ground, tally.markers, settings.area) for each in along.coverage
    ]
    figures = GroundFigures(
        acceptance=test,
        cell_change_count=len(tally.handovers),
        cell_changes=tally.handovers[:_MOST_LISTED].records(CellChange),
        clinging=tally.clings.records(Clinging),
        markers=tally.markers.records(Marker),
    )
    warnings = _acceptance_warnings(test, settings)
    if whole and along.local_mean is not None:
        warnings += offset_warnings(ground)
    return replace(along, coverage=coverage), figures, warnings


def _acceptance_warnings(test: Acceptance | None, settings: Settings) -> list[str]:
    if settings.require is None:
        return []
    if test is None:
        return [
            "Acceptance has no verdict: the levels are not calibrated in dBm. Give "
            "--iq-calibration for a software radio, or --level-unit dBm for a table that is."
        ]
    outdoor_tiles = test.outdoors.tiles if test.outdoors else test.tiles
    if settings.area is not None and not outdoor_tiles:
        return [
            f"Acceptance has no tiles: no reading has a position within {settings.area.name}. "
            "Check that its corners are longitude first, then latitude."
        ]
    if test.along_route:
        return [
            "Acceptance counts lengths of the route as tiles, as there is no latitude and "
            "longitude. A road driven twice then counts twice: give --gps if it was."
        ]
    if test.rule != "confidence" and (left := test.untested_tiles or 0) > outdoor_tiles:
        return [
            f"The plain count speaks only for the tiles driven, which are {outdoor_tiles:,} of the "
            f"area's {outdoor_tiles + left:,}. Leave out --rule for a verdict on the whole area."
        ]
    return []
