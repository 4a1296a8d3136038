"""The page's section on a scanner's carriers: cells, best server, errors and interference."""

from dataclasses import replace

import numpy as np

from tetrafade.analysis.carriers.result import ServerPoints
from tetrafade.analysis.result import Result, background
from tetrafade.report.figures.carrier_plots import error_plots
from tetrafade.report.figures.colours import UNKNOWN, Colouring, by_limits
from tetrafade.report.figures.plot_specs import BLACK, COLOURS
from tetrafade.report.page._plotly_charts import line_trace, plot_chart
from tetrafade.report.page.blocks import Block, Chart, Charts, Heading, Map, Section, Table, Text
from tetrafade.report.page.maps import route_map
from tetrafade.report.text import carrier_text

_PALETTE = (*COLOURS, "#F0E442", "#882255", "#332288", "#999933", "#44AA99", "#555555")
_ERROR_COLOURS = ("#C6E2F2", "#FDD08A", "#F4793B", "#B2182B")


def carrier_sections(result: Result) -> list[Section]:
    """The section on carriers, or none if no file is a software radio's."""
    known, pieces, start_m = background(result), [], 0.0
    for own, overview in zip(known.servers, known.overviews, strict=False):
        if own is not None:
            pieces.append(replace(own, distance_m=own.distance_m + start_m))
        start_m += overview.length_m
    if not pieces:
        return []
    points = ServerPoints.stack(pieces)
    blocks: list[Block] = [Text(text) for text in carrier_text.findings(result)]
    if len(rows := carrier_text.carrier_rows(result)) > 1:
        blocks.append(Table(rows))
    blocks += _best_server(result, points) + _errors(result, points)
    return [Section("Carriers", blocks)]


def _best_server(result: Result, points: ServerPoints) -> list[Block]:
    if not (cells := [name for name in dict.fromkeys(points.cell.tolist()) if name]):
        return []
    colours = [_PALETTE[number % len(_PALETTE)] for number in range(len(cells))]
    blocks: list[Block] = [Heading("Best server"), Table(carrier_text.serving_rows(result, cells))]
    if len(placed := _placed(points)):
        index = np.array([cells.index(name) + 1 if name else 0 for name in placed.cell])
        ways = [
            Colouring("Best server", ["None heard", *cells], [UNKNOWN, *colours], index),
            by_limits("Margin over the second cell", placed.margin_db, "dB", (0, 3, 6, 10, 20)),
        ]
        blocks.append(
            Map("servers", route_map(result, placed.lat, placed.lon, placed.joined, ways))
        )
    if not np.isnan(points.margin_db).all():
        note = "A cell serves until another is 3 dB better, so its margin can be a little negative."
        chart = _margin_chart(points, dict(zip(cells, colours, strict=True)))
        blocks += [Charts([chart], "synthetic" * result.synthetic), Text(note, "note")]
    return blocks


def _errors(result: Result, points: ServerPoints) -> list[Block]:
    if result.overall.quality is None:
        return [Text("There are no error rates: no synchronisation burst was decoded.", "absent")]
    blocks: list[Block] = [Heading("What fades cost")]
    if plots := error_plots(result):
        note = (
            "These are the synchronisation bursts of every carrier. Hollow points rest on few "
            "errors or bursts, and a step with no error has no point."
        )
        charts = [plot_chart(plot) for plot in plots]
        blocks += [Charts(charts, "synthetic" * result.synthetic), Text(note, "note")]
    else:
        blocks.append(Text("No burst had an error."))
    blocks.append(Heading("Bad quality at a good level"))
    if not points.interfered.any():
        return [*blocks, Text("Nowhere was the level good but the quality bad.")]
    if not len(placed := _placed(points)):
        return [*blocks, Text("It cannot be mapped: the data has no positions.", "absent")]
    causes = [None, "interference", "echoes", "interference or echoes"]
    names = ["None seen", "Interference", "Long echoes", "Interference or long echoes"]
    index = np.array([causes.index(each) for each in placed.cause])
    failed = 100 * placed.failed / np.where(placed.bursts > 0, placed.bursts, np.nan)
    ways = [
        Colouring("Cause", names, [UNKNOWN, COLOURS[5], COLOURS[0], COLOURS[1]], index),
        by_limits("Block errors", failed, "%", (1, 10, 30), _ERROR_COLOURS),
    ]
    chart = route_map(result, placed.lat, placed.lon, placed.joined, ways)
    return [*blocks, Map("interference", chart)]


def _placed(points: ServerPoints) -> ServerPoints:
    known = ~np.isnan(points.lat)
    return replace(points, joined=points.joined & np.roll(known, 1))[known]


def _margin_chart(points: ServerPoints, colours: dict[str, str]) -> Chart:
    unit, unit_m = ("km", 1000) if points.distance_m[-1] > 2000 else ("m", 1)
    along, data = points.distance_m / unit_m, []
    for name, colour in colours.items():
        own = np.where(points.cell == name, points.margin_db, np.nan)
        style = {"line": {"color": colour}, "marker": {"size": 4}}
        data.append(line_trace(name, along, own, mode="lines+markers", **style))
    if (bad := points.interfered).any():
        marker = {"color": BLACK, "symbol": "x", "size": 7}
        margin_db = np.nan_to_num(points.margin_db[bad])
        data.append(line_trace("Bad quality", along[bad], margin_db, mode="markers", marker=marker))
    layout = {
        "xaxis": {"title": {"text": f"Distance along the route ({unit})"}},
        "yaxis": {"title": {"text": "Margin (dB)"}},
    }
    return {"title": "Margin over the second cell", "data": data, "layout": layout}
