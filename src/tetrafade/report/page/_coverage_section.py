"""The page's section on coverage: the verdict, the holes, the tiles and the levels."""

from collections.abc import Sequence

import numpy as np

from tetrafade.analysis.ground.squares import Grid
from tetrafade.analysis.ground.tiles import tile_m
from tetrafade.analysis.result import Result, background
from tetrafade.report.figures import colours
from tetrafade.report.page._ground_sections import (
    MOST_TILES,
    acceptance_blocks,
    heat_blocks,
    marker_blocks,
)
from tetrafade.report.page.blocks import Block, Fold, Heading, Map, Section, Table, Text
from tetrafade.report.page.maps import HOLES_SHOWN, tile_map
from tetrafade.report.text import coverage_rows, coverage_text, meter_text, quantities, sentences


def coverage_section(result: Result, grid: Grid, limits_dbm: Sequence[float]) -> Section:
    part = result.overall
    blocks = acceptance_blocks(result) + _holes(result) + marker_blocks(result)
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
    blocks += heat_blocks(result, limits_dbm) + _grid(result, grid, limits_dbm)
    if len(dips := coverage_rows.dip_rows(part, HOLES_SHOWN)) > 1:
        text = "A dip is a run of single readings under the threshold. Faster polling finds more."
        blocks.append(Fold("The longest dips", [Text(text, "note"), Table(dips)]))
    return Section("Coverage", blocks)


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
    if coverage_text.statistic(result) == "median":
        blocks.append(
            Text("Wherever this report says local mean, the local median is used.", "note")
        )
    blocks += [Text(text, "note") for text in meter_text.notes(result.overall, "coverage")]
    if coverage_text.listed_holes(result):
        some = "The longest holes" if first.hole_place_count > HOLES_SHOWN else "Holes"
        rows = coverage_rows.hole_rows(result, HOLES_SHOWN)
        blocks += [Heading(f"{some} at {first.threshold_dbm:g} dBm"), Table(rows, holes=True)]
    if len(rows := coverage_rows.hole_rows(result, HOLES_SHOWN, outside=True)) > 1:
        blocks.append(Fold("Holes outside the area", [Table(rows)]))
    return blocks


def _grid(result: Result, grid: Grid, limits_dbm: Sequence[float]) -> list[Block]:
    shown = np.flatnonzero(grid.squares.on_globe)
    if not len(shown):
        return []
    every = len(shown) // MOST_TILES + 1
    squares, shown = grid.squares[shown[::every]], shown[::every]
    level_db = np.where(squares.no_service_share > 0.5, np.nan, squares.mean_db)
    ways = [
        colours.by_level("Mean of the readings", level_db, result, limits_dbm),
        colours.by_limits("Margin to the second cell", squares.margin_db, "dB", (3, 6, 10, 15, 20)),
    ]
    blocks: list[Block] = []
    if any(ways):
        blocks.append(Map("grid", tile_map(result, squares, ways)))
    note = (
        "Readings are averaged in dB, which under Rayleigh fading is 2.5 dB under the local mean."
    )
    blocks.append(Text(note + f" One tile in {every} is drawn." * (every > 1), "note"))
    title = f"Grid of {tile_m(background(result).settings)} m"
    return [Fold(title, blocks)]
