"""The page's section on coverage: the verdict, the holes, the tiles and the levels."""

from collections.abc import Sequence

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.acceptance import Votes
from tetrafade.analysis.coverage.squares import Grid
from tetrafade.analysis.ground.tiles import Tiles, tile_m
from tetrafade.analysis.result import Result, background
from tetrafade.report.exports.tile_columns import tested_tiles
from tetrafade.report.figures import colours
from tetrafade.report.page.blocks import Block, Fold, Heading, Map, Section, Table, Text
from tetrafade.report.page.maps import HOLES_SHOWN, tile_map
from tetrafade.report.text import coverage_rows, coverage_text, quantities, sentences

_MOST_TILES = 20_000
_CHANGE_COLOURS = ("#B2182B", "#F4793B", "#FDD08A", "#E8E8E8", "#C6E2F2", "#4A98D0", "#1F6FC0")


def coverage_section(result: Result, grid: Grid, limits_dbm: Sequence[float]) -> Section:
    part = result.overall
    blocks = _acceptance(result) + _holes(result)
    if len(result.parts) > 1:
        blocks += [Heading("Parts of the route"), Table(sentences.parts_rows(result))]
    if (mean := part.local_mean) is not None:
        blocks += [
            Heading("Levels and margins"),
            Table(coverage_rows.exceeded_rows(part)),
            Text(
                "The local mean is at that level or better over that share of the route. The fade "
                "margin is how far the local mean must lie over a level for that share of single "
                "readings to reach it. A dash means that the data cannot show the figure.",
                "note",
            ),
            Text(
                f"The local mean runs from {mean.lowest_db:.1f} to {mean.highest_db:.1f} "
                f"{part.level_unit}. {coverage_text.shadowing(part)}"
            ),
        ]
    blocks += _grid(result, grid, limits_dbm)
    if len(dips := coverage_rows.dip_rows(part, HOLES_SHOWN)) > 1:
        text = "A dip is a run of single readings under the threshold. Faster polling finds more."
        blocks.append(Fold("The longest dips", [Text(text, "note"), Table(dips)]))
    return Section("Coverage", blocks)


def _acceptance(result: Result) -> list[Block]:
    if (test := result.overall.acceptance) is None or (found := tested_tiles(result)) is None:
        return []
    verdict = f"{test.verdict.capitalize()}: {test.required_share * 100:g} % of tiles are required."
    alike = f" Neighbours share shadowing, so these count as only {test.independent_tiles:,.0f}."
    blocks: list[Block] = [
        Heading("Acceptance"),
        Text(
            f"{verdict} {coverage_text.acceptance(test)}", coverage_text.VERDICT_TONES[test.verdict]
        ),
        Text(
            "Each tile votes once, by the local mean nearest its middle."
            + alike * (test.independent_tiles < test.tiles),
            "note",
        ),
    ]
    return blocks + _votes_map(result, *found)


def _votes_map(result: Result, voted: Votes, untested: Tiles) -> list[Block]:
    voted = voted[voted.on_globe]
    # Failures first, so that they are the last to be left off a crowded map.
    voted = voted[np.argsort(voted.passed, kind="stable")[:_MOST_TILES]]
    fits = len(voted) + len(untested) <= _MOST_TILES
    untested = untested if fits else untested[:0]
    if not len(voted) + len(untested):
        return []
    index = np.append(2 - voted.passed, np.zeros(len(untested), dtype=np.int64))
    level_db = np.append(voted.mean_db, np.full(len(untested), np.nan))
    names, shades = (
        ["Not driven", "Passed", "Failed"],
        [colours.UNKNOWN, *colours.GRADE_COLOURS[6::-5]],
    )
    way = colours.Colouring("Each tile's vote", names, shades, index, level_db, "dBm")
    chart = tile_map(result, Tiles.stack([voted.bare(), untested]), [way])
    crowded = "There are too many tiles to draw; blank ground within the outline is not driven."
    return [Map("votes", chart), *[Text(crowded, "note")] * (not fits)]


def _holes(result: Result) -> list[Block]:
    if not (found := result.overall.coverage):
        text = "There are no coverage figures: the levels are not calibrated in dBm."
        return [Text(text, "absent")]
    first = found[0]
    blocks: list[Block] = [
        Heading("Covered distance"),
        Table(coverage_rows.threshold_rows(result.overall)),
        Text(
            f"These are shares of the {quantities.length(first.tested_m)} tested"
            f"{coverage_text.offset(result)}.{coverage_text.not_measured(first)} Covered is by "
            "local mean, since a receiver's sensitivity already allows for fading.",
            "note",
        ),
    ]
    if first.holes:
        some = "The longest holes" if first.hole_count > HOLES_SHOWN else "Holes"
        rows = coverage_rows.hole_rows(result, HOLES_SHOWN)
        blocks += [Heading(f"{some} at {first.threshold_dbm:g} dBm"), Table(rows, holes=True)]
    return blocks


def _grid(result: Result, grid: Grid, limits_dbm: Sequence[float]) -> list[Block]:
    shown = np.flatnonzero(grid.squares.on_globe)
    if not len(shown):
        return []
    every = len(shown) // _MOST_TILES + 1
    squares, shown = grid.squares[shown[::every]], shown[::every]
    level_db = np.where(squares.no_service_share > 0.5, np.nan, squares.mean_db)
    ways = [
        colours.by_level("Mean of the readings", level_db, result.overall.level_unit, limits_dbm),
        colours.by_limits("Margin to the second cell", squares.margin_db, "dB", (3, 6, 10, 15, 20)),
    ]
    blocks: list[Block] = []
    if grid.change is not None:
        limits_db, change_db = (-10, -6, -3, 3, 6, 10), grid.change.change_db[shown]
        ways.insert(
            0, colours.by_limits("After less before", change_db, "dB", limits_db, _CHANGE_COLOURS)
        )
        blocks.append(Text(_change(grid.change.change_db)))
    if any(ways):
        blocks.append(Map("grid", tile_map(result, squares, ways)))
    note = (
        "Readings are averaged in dB, which under Rayleigh fading is 2.5 dB under the local mean."
    )
    blocks.append(Text(note + f" One tile in {every} is drawn." * (every > 1), "note"))
    title = f"Grid of {tile_m(background(result).settings)} m"
    return [Heading(title), *blocks] if grid.change is not None else [Fold(title, blocks)]


def _change(change_db: Floats) -> str:
    change_db = change_db[~np.isnan(change_db)]
    if not len(change_db):
        return "The drives before and after share no tile with service, so nothing is compared."
    return (
        f"The first file is taken as before and the rest as after. In the "
        f"{quantities.counted(len(change_db), 'tile')} that both measured, the level changed by "
        f"{np.median(change_db):+.1f} dB at the median; {(change_db >= 3).sum():,} gained 3 dB or "
        f"more and {(change_db <= -3).sum():,} lost as much."
    )
