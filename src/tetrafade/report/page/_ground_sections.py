"""The page's blocks about places: the verdict, the heat map, before and after, and handovers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tetrafade.analysis.ground.result import Acceptance, drive_next
from tetrafade.analysis.ground.surface import surface
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.result import Result, background
from tetrafade.report.exports.tile_columns import ground_of, tested_tiles
from tetrafade.report.figures import colours
from tetrafade.report.page.blocks import Block, Fold, Heading, Html, Map, Section, Table, Text
from tetrafade.report.page.floors import change_drawings
from tetrafade.report.page.maps import handover_map, tile_map
from tetrafade.report.text import coverage_text, place_text, quantities, verdict_text

MOST_TILES = 20_000
_ROWS_SHOWN = 50
_GUESS_DB = (1.5, 3.0)  # of added error, from which the heat map is faded, and then all but blank


def acceptance_blocks(result: Result) -> list[Block]:
    if (test := result.overall.acceptance) is None:
        return []
    tone = coverage_text.VERDICT_TONES[test.verdict]
    blocks: list[Block] = [
        Heading("Acceptance"),
        Text(f"The rule: {verdict_text.rule(test)}"),
        Text(f"{verdict_text.headline(test)}. {test.reason}", tone),
    ]
    if len(places := verdict_text.places(test)) > 1:
        blocks.append(Table(verdict_text.place_rows(test)))
        blocks += [
            Text(f"{p.name}: {p.reason}", "note") for p in places if p.verdict == "undecided"
        ]
    note = f"A tile has the local {test.statistic} nearest its middle. {verdict_text.tiles(test)}"
    if test.scope == "area":
        note += (
            " The verdict uses every local mean, and how far it lies from the threshold. Ground "
            "between the roads is inferred by kriging, and the interval allows for that."
        )
    return [*blocks, Text(note, "note"), *_votes_map(result, test)]


def _votes_map(result: Result, test: Acceptance) -> list[Block]:
    if (found := tested_tiles(result)) is None:
        return []
    voted, left = found
    voted = voted[voted.on_globe]
    # Failures first, so that they are the last to be left off a crowded map.
    voted = voted[np.argsort(voted.passed, kind="stable")[:MOST_TILES]]
    wanted = np.isin(left.identity(), (drive_next(test) or left[:0]).identity())
    if not (fits := len(voted) + len(left) <= MOST_TILES):
        left = left[wanted][:: np.count_nonzero(wanted) // MOST_TILES + 1]
        wanted = np.ones(len(left), dtype=bool)
    if not len(voted) + len(left):
        return []
    index = np.append(3 - voted.passed, wanted)
    level_db = np.append(voted.mean_db, np.full(len(left), np.nan))
    names = ["Not driven", "Drive here next", "Passed", "Failed"]
    shades = [colours.UNKNOWN, colours.WANTED, colours.COVERED, colours.UNCOVERED]
    way = colours.Colouring("Tiles", names, shades, index, level_db, "dBm")
    chart = tile_map(result, Tiles.stack([voted.bare(), left]), [way])
    crowded = "There are too many tiles to draw; blank ground within the outline is not driven."
    return [Map("votes", chart), *[Text(crowded, "note")] * (not fits)]


def heat_blocks(result: Result, limits_dbm: Sequence[float]) -> list[Block]:
    if result.overall.local_mean is None:
        return []
    if (found := surface(ground_of(result), background(result).settings)) is None:
        return []
    way = colours.by_level("Inferred level", found.level_db, result, limits_dbm)
    ways = [
        way and replace(way, faded=np.searchsorted(_GUESS_DB, found.guess_db)),
        colours.by_limits("Its standard error", found.error_db, "dB", (1.5, 3, 4.5, 6, 9)),
    ]
    note = (
        "The level is inferred from the roads by kriging. It is faded where its standard error is "
        f"{_GUESS_DB[0]:g} dB more than on the roads, and all but blank from {_GUESS_DB[1]:g} dB "
        "more: there it is a guess. Single places lie above and below it, so small holes do not "
        "show. No tile votes by this map."
    )
    chart = tile_map(result, found.bare(), ways, roads=True)
    return [Fold("Heat map between the streets", [Map("heat", chart), Text(note, "note")])]


def change_sections(result: Result) -> list[Section]:
    if (change := result.change) is None or (tiles := background(result).changed) is None:
        return []
    answer = place_text.what_changed(change)
    blocks: list[Block] = [
        Text(f"{answer.headline}. {answer.sentence}", answer.tone),
        Text(
            f"Before: {', '.join(change.before_files)}. Only places that were seen both times "
            "count here. A tile is coloured only if it changed by more than fading would do.",
            "note",
        ),
    ]
    if change.floors:
        blocks.append(Table(place_text.floor_change_rows(change)))
        blocks += [Html(svg) for svg in change_drawings(result)]
    if len(shown := tiles[tiles.on_globe]):
        shown = shown[np.argsort(~shown.changed, kind="stable")[:MOST_TILES]]
        ways = [
            colours.by_change(shown.change_db, shown.changed),
            *(
                colours.by_level(label, level_db, result, ())
                for label, level_db in (("Before", shown.before_db), ("After", shown.after_db))
            ),
        ]
        blocks.append(Map("change", tile_map(result, shown.bare(), ways)))
    return [Section("Change", blocks)]


def handover_sections(result: Result) -> list[Section]:
    if not (text := place_text.handovers(result)):
        return []
    part, blocks = result.overall, list[Block]([Text(text)])
    if chart := handover_map(result):
        blocks.append(Map("handovers", chart))
    if part.cell_changes:
        blocks.append(Table(place_text.handover_rows(result, _ROWS_SHOWN)))
        note = "The levels are the mean of the 2 s before the change, and of the 2 s after it."
        if part.cell_change_count > _ROWS_SHOWN:
            note += f" cell_changes.csv has all {part.cell_change_count:,}."
        blocks.append(Text(note, "note"))
    if part.clinging:
        note = (
            "The cell was within 15 dB of the threshold, or under it, and another was heard at "
            "least 6 dB better for 10 s or more. Check the cell's reselection thresholds and its "
            "list of neighbours."
        )
        rows = place_text.clinging_rows(result, _ROWS_SHOWN)
        blocks += [Heading("Clinging to a weak cell"), Table(rows), Text(note, "note")]
    return [Section("Handovers", blocks)]


def marker_blocks(result: Result) -> list[Block]:
    if not (count := len(result.overall.markers)):
        return []
    more = Text(f"markers.csv has all {quantities.counted(count, 'marker')}.", "note")
    table = Table(place_text.marker_rows(result, _ROWS_SHOWN))
    return [Heading("Markers"), table, *[more] * (count > _ROWS_SHOWN)]
