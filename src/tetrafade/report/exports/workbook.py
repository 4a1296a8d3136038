"""report.xlsx: the summary, floors, holes, tiles and handovers, rounded as an engineer reads them.

Every cell is written by its kind, so no name can become a formula, a link or a number.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from tetrafade.analysis.coverage.result import Hole
from tetrafade.analysis.ground.result import CellChange
from tetrafade.analysis.ground.squares import Grid
from tetrafade.analysis.result import Part, Result, background, fading_warnings, tally_of
from tetrafade.project.particulars import Particulars
from tetrafade.report.exports.tile_columns import change_columns, tested_tiles, vote_columns
from tetrafade.report.text import job_text, quantities, sentences, verdict_text

NAME = "report.xlsx"
_MOST_ROWS = 200_000  # of a sheet; the CSV files have them all
_LONGEST_TEXT = 32_767  # of a cell
_FIRST_YEAR = 1900  # that Excel can show


@dataclass(frozen=True)
class _Column:
    heading: str
    values: Sequence[Any]
    decimals: int | None = None  # of a number

    @property
    def is_empty(self) -> bool:
        return all(map(_is_unknown, self.values))


def write_workbook(
    result: Result, grid: Grid, title: str, particulars: Particulars, folder: Path
) -> None:
    sheets = {
        "Floors": (_floors(result), "There is no verdict by floor: that needs a walk and a test."),
        "Holes": (
            _holes(result),
            "There are no holes."
            if result.overall.coverage
            else "Holes cannot be told: the levels are not in dBm.",
        ),
        "Tiles": (_tiles(result, grid), "There are no tiles: the data has no positions."),
        "Handovers": (_handovers(result), "No change of cell was logged."),
        **(
            {"Before and after": (_change(result), "They share no place.")} if result.change else {}
        ),
    }
    if result.overall.still:  # it has no places
        sheets = {
            "Hours": (_hours(result), "No time was tested."),
            "Handovers": sheets["Handovers"],
        }
    with (folder / NAME).open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        _write_summary(book, _summary(result, title, particulars))
        for name, (columns, why_empty) in sheets.items():
            _write_table(book, name, columns, why_empty)
        for sheet in book.worksheets():
            sheet.set_landscape()
            sheet.set_paper(9)  # A4
            sheet.fit_to_pages(1, 0)
            sheet.set_footer(f"&L{sentences.SYNTHETIC * result.synthetic}&R&A, &P / &N")


def _summary(
    result: Result, title: str, particulars: Particulars
) -> Iterator[tuple[str, Any, int]]:
    """Each row's label, its value, and the decimals of a number."""
    part, test = result.overall, result.overall.acceptance
    texts = [("Title", title), *[("Data", sentences.SYNTHETIC)] * result.synthetic]
    answers = (
        sentences.acceptance_answers(result)
        if test and not part.still
        else sentences.answers(result)
    )
    texts += [("Verdict", test.verdict)] if test else []
    texts += [(each.topic, f"{each.headline}. {each.sentence}") for each in answers]
    yield from ((label, text, 0) for label, text in texts)
    if test:
        yield "Required (%)", 100 * test.required_share, 3
        yield "Held against that (%)", _percent(test.judged_share), 1
    yield from _at_rest(part) if part.still else _on_the_move(part)
    yield "Readings", part.readings, 0
    yield "Handovers", part.cell_change_count, 0
    yield "Frequency (MHz)", background(result).settings.freq_hz / 1e6, 4
    texts = job_text.facts(result, particulars)
    texts += [("Log", each["path"]) for each in result.input["files"]]
    warnings = (text for text in result.warnings if not test or text not in fading_warnings(part))
    texts += [("Warning", job_text.for_the_customer(text)) for text in warnings]
    yield from ((label, text, 0) for label, text in texts)


def _on_the_move(part: Part) -> Iterator[tuple[str, Any, int]]:
    for each in part.coverage:
        at = f"at {each.threshold_dbm:g} dBm"
        yield f"Covered {at} (% of distance)", _percent(each.local_mean_covered_share), 1
        yield f"Holes {at}", each.hole_place_count, 0
        yield f"Length of holes {at} (m)", each.hole_place_m, 0
    yield "Distance (km)", part.distance_m / 1000, 2


def _at_rest(part: Part) -> Iterator[tuple[str, Any, int]]:
    if still := part.still:
        yield "Available (% of time)", _percent(still.availability), 1
        yield f"Mean level ({part.level_unit})", still.mean_db, 1
        yield "Time tested (h)", still.tested_s / 3600, 2


def _floors(result: Result) -> list[_Column]:
    test = result.overall.acceptance
    places = verdict_text.places(test) if test else []
    lows = [None if p.interval is None else _percent(float(p.interval[0])) for p in places]
    return [
        _Column("Floor or stairs", [p.name for p in places]),
        _Column("Verdict", [p.verdict for p in places]),
        _Column("Covered (%)", [_percent(p.share) for p in places], 1),
        _Column("At least (%)", lows if test and test.rule == "confidence" else [], 1),
        _Column("Tiles tested", [p.tiles for p in places], 0),
        _Column("Tiles passed", [p.passed for p in places], 0),
        _Column("Time on stairs (s)", [p.duration_s for p in places], 0),
        _Column("Reason", [p.reason for p in places]),
    ]


def _holes(result: Result) -> list[_Column]:
    """By place, timed by the longest pass. Those within the area are numbered as on the maps."""
    rows = [
        (each, hole, None if outside else number)
        for each in result.overall.coverage
        for outside in (False, True)
        for number, hole in enumerate(
            (h for h in each.hole_places if (h.in_area is False) == outside), 1
        )
    ]
    holes, numbers = [row[1] for row in rows], [row[2] for row in rows]
    clocks = _Clocks(result)
    start_s = [clocks.time_s(hole.file, hole.distance_m, "right") for hole in holes]
    end_s = [clocks.time_s(hole.file, hole.distance_m + hole.length_m, "left") for hole in holes]
    return [
        _Column("Threshold (dBm)", [each.threshold_dbm for each, *_ in rows], 1),
        _Column("Hole", numbers, 0),
        _Column("Length (m)", [h.length_m for h in holes], int(any(h.floor for h in holes))),
        _Column("Cause", [h.cause for h in holes]),
        *clocks.columns("Began", [h.file for h in holes], start_s),
        _Column("Lasted (s)", [max(b - a, 0) for a, b in zip(start_s, end_s, strict=True)], 0),
        *_place(holes),
        _Column("From chainage (m)", [h.from_chainage_m for h in holes], 0),
        _Column("To chainage (m)", [h.to_chainage_m for h in holes], 0),
        _Column("A hole on passes", [h.passes for h in holes], 0),
        _Column("Of passes", [h.of_passes for h in holes], 0),
        _Column("In the area", [h.in_area for h in holes]),
        _Column("Marker", [h.marker for h in holes]),
        _Column("Log", [h.file for h in holes]),
    ]


def _hours(result: Result) -> list[_Column]:
    still = result.overall.still
    hours = still.by_hour if still else []
    return [
        _Column(
            "Hour (UTC)" if still and still.hours_utc else "Hour from the start",
            [h.hour for h in hours],
            0,
        ),
        _Column("Tested (s)", [h.tested_s for h in hours], 0),
        _Column(f"Mean level ({result.overall.level_unit})", [h.mean_db for h in hours], 1),
        _Column("Available (%)", [_percent(h.availability) for h in hours], 1),
        _Column("Outages", [h.outages for h in hours], 0),
    ]


def _tiles(result: Result, grid: Grid) -> list[_Column]:
    unit = result.overall.level_unit
    if (found := tested_tiles(result)) is None:
        squares = grid.squares[grid.squares.on_globe]
        return [
            *_tile_place(squares.by_name()),
            _Column(f"Mean of the readings ({unit})", squares.mean_db.tolist(), 1),
            _Column("No service (%)", (100 * squares.no_service_share).tolist(), 1),
            _Column("Readings", squares.readings.tolist(), 0),
        ]
    table = vote_columns(result, *found)
    level = f"Local {background(result).settings.statistic} ({unit})"
    return [
        *_tile_place(table),
        _Column(level, table["local_mean_db"].tolist(), 1),
        _Column("Result", table["vote"].tolist()),
        _Column("Drive next", [each or None for each in table["drive_next"].tolist()]),
    ]


def _change(result: Result) -> list[_Column]:
    if not (tiles := background(result).changed):
        return []
    table, unit = change_columns(tiles), result.overall.level_unit
    return [
        *_tile_place(table),
        _Column(f"Before ({unit})", table["before_db"].tolist(), 1),
        _Column(f"After ({unit})", table["after_db"].tolist(), 1),
        _Column("Change (dB)", table["change_db"].tolist(), 1),
        _Column("Beyond chance", table["change"].tolist()),
    ]


def _handovers(result: Result) -> list[_Column]:
    found, unit = (
        tally_of(result.overall).ground.handovers.records(CellChange),
        result.overall.level_unit,
    )
    return [
        *_Clocks(result).columns("Time", [h.file for h in found], [h.time_s for h in found]),
        _Column("From cell", [h.from_cell for h in found]),
        _Column("To cell", [h.to_cell for h in found]),
        _Column(f"Before ({unit})", [h.before_db for h in found], 1),
        _Column(f"After ({unit})", [h.after_db for h in found], 1),
        _Column("No service (s)", [h.no_service_s for h in found], 1),
        _Column("Ping-pong", [h.ping_pong for h in found]),
        *_place(found),
        _Column("Log", [h.file for h in found]),
    ]


def _place(found: Sequence[Hole | CellChange]) -> list[_Column]:
    return [
        _Column("Latitude (°)", [each.lat for each in found], 5),
        _Column("Longitude (°)", [each.lon for each in found], 5),
        _Column("Floor", [each.floor for each in found]),
        _Column("x (m)", [each.x_m for each in found], 1),
        _Column("y (m)", [each.y_m for each in found], 1),
    ]


def _tile_place(table: dict[str, Any]) -> list[_Column]:
    zones = [f"{abs(z)}{'NS'[z < 0]}" if abs(z) <= 60 else None for z in table["zone"].tolist()]
    return [
        _Column("Floor", list(table.get("floor", ()))),
        _Column("Latitude (°)", table["lat"].tolist(), 5),
        _Column("Longitude (°)", table["lon"].tolist(), 5),
        _Column("UTM zone", zones),
        _Column("Corner, east or x (m)", table["east_m"].tolist(), 0),
        _Column("Corner, north or y (m)", table["north_m"].tolist(), 0),
        _Column("Side (m)", table["size_m"].tolist(), 0),
    ]


class _Clocks:
    """From a place in a log to its time."""

    def __init__(self, result: Result) -> None:
        self._of = {
            log.timing.name: log.timing for log in background(result).read_logs if log.timing
        }

    def time_s(self, file: str, distance_m: float, side: Any) -> float:
        """At a stop, `side` says whether its start (left) or its end (right) is meant."""
        if (timing := self._of.get(file)) is None:
            return math.nan
        after = min(
            max(int(np.searchsorted(timing.distance_m, distance_m, side)), 1), len(timing.time_s)
        )
        near = slice(after - 1, after + 1)
        return float(np.interp(distance_m, timing.distance_m[near], timing.time_s[near]))

    def columns(
        self, heading: str, files: Sequence[str], times_s: Sequence[float]
    ) -> list[_Column]:
        clocks = [self._of.get(file) for file in files]
        zone = "UTC" if all(each.is_utc for each in clocks if each) else "the log's clock"
        moments = [
            each and job_text.moment(each.start_s, s)
            for each, s in zip(clocks, times_s, strict=True)
        ]
        return [_Column(f"{heading} ({zone})", moments), _Column("Into the log (s)", times_s, 0)]


def _percent(share: float | None) -> float | None:
    """Rounded down, as everywhere in the report."""
    return None if share is None else math.floor(share * 1000 + 1e-6) / 10


def _is_unknown(value: object) -> bool:
    return value is None or value == "" or (isinstance(value, float) and not math.isfinite(value))


def _write_summary(book: Any, rows: Iterable[tuple[str, Any, int]]) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.set_column(0, 0, 36)
    sheet.set_column(1, 1, 110)
    bold = book.add_format({"bold": True, "valign": "top"})
    plain = book.add_format({"text_wrap": True, "valign": "top", "align": "left"})
    for row, (label, value, decimals) in enumerate(rows):
        sheet.write_string(row, 0, label, bold)
        _write_cell(sheet, row, 1, value, decimals, plain)


def _write_table(book: Any, name: str, columns: Sequence[_Column], why_empty: str) -> None:
    """A column in which nothing is known is left out."""
    sheet = book.add_worksheet(name)
    if not (columns := [each for each in columns if not each.is_empty]):
        sheet.write_string(0, 0, why_empty)
        return
    bold = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E6F1F7"})
    for index, column in enumerate(columns):
        first = [each for each in column.values[:200] if not _is_unknown(each)]
        shape = "@" if column.decimals is None else f"{0:.{column.decimals}f}"
        dated = any(isinstance(each, datetime) for each in column.values)
        style = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss" if dated else shape})
        widths = (len(each) for each in first if isinstance(each, str))
        sheet.set_column(
            index, index, min(max(len(column.heading) + 4, 20 * dated, *widths, 8), 90) + 1
        )
        sheet.write_string(0, index, column.heading, bold)
        for row, value in enumerate(islice(column.values, _MOST_ROWS), 1):
            _write_cell(sheet, row, index, value, column.decimals or 0, style)
    rows = max(len(each.values) for each in columns)
    if rows > _MOST_ROWS:
        sheet.write_string(_MOST_ROWS + 2, 0, f"These are the first of {rows:,}. The CSV has all.")
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.autofilter(0, 0, min(rows, _MOST_ROWS), len(columns) - 1)


def _write_cell(sheet: Any, row: int, column: int, value: Any, decimals: int, style: Any) -> None:
    if _is_unknown(value):
        return
    if isinstance(value, datetime):
        if value.year >= _FIRST_YEAR:
            sheet.write_datetime(row, column, value, style)
    elif isinstance(value, bool):
        sheet.write_string(row, column, "yes" if value else "no", style)
    elif isinstance(value, str):
        text = quantities.printable(value)[: _LONGEST_TEXT - 1]
        # XlsxWriter takes a string within <r> and </r> for markup of its own.
        sheet.write_string(row, column, text + " " * text.endswith("</r>"), style)
    else:
        sheet.write_number(row, column, round(value, decimals), style)
