"""The page's section on a scanner's carriers: cells, best server, margin and interference."""

from dataclasses import dataclass, replace

import numpy as np

from tetrafade.analysis.carriers.result import ServerPoints
from tetrafade.analysis.result import Result, background
from tetrafade.report import carrier_text
from tetrafade.report._plotly_charts import Chart, _colouring, _line, _map
from tetrafade.report.plot_specs import BLACK, COLOURS

_PALETTE = (*COLOURS, "#F0E442", "#882255", "#332288", "#999933", "#44AA99", "#555555")
_NAMED_ON_SCALE = 4


@dataclass(frozen=True)
class CarrierSection:
    findings: list[str]
    cells: list[list[str]]  # a heading, then a row for each carrier
    serving: list[list[str]]  # the same for each cell that served, by its number on the map
    charts: dict[str, list[Chart]]  # of servers, interference and margin, those there are


def carrier_section(result: Result) -> CarrierSection | None:
    known, pieces, start_m = background(result), [], 0.0
    for points, overview in zip(known.servers, known.overviews, strict=False):
        if points is not None:
            pieces.append(replace(points, distance_m=points.distance_m + start_m))
        start_m += overview.length_m
    if not pieces:
        return None
    points = ServerPoints.stack(pieces)
    cells = [name for name in dict.fromkeys(points.cell.tolist()) if name]
    found = (
        {"margin": [_margin_chart(points, cells)]} if np.isfinite(points.margin_db).any() else {}
    )
    if len(located := points[~np.isnan(points.lat)]) and cells:
        found["servers"] = [_server_map(result, located, cells)]
        if located.interfered.any():
            found["interference"] = [_interference_map(result, located)]
    return CarrierSection(
        carrier_text.findings(result),
        carrier_text.carrier_rows(result),
        carrier_text.serving_rows(result, cells),
        found,
    )


def _colour(number: int) -> str:
    return _PALETTE[number % len(_PALETTE)]


def _server_map(result: Result, points: ServerPoints, cells: list[str]) -> Chart:
    numbers = np.array([cells.index(name) + 1 if name else np.nan for name in points.cell])
    steps = [[(i + end) / len(cells), _colour(i)] for i in range(len(cells)) for end in (0, 1)]
    if server := _colouring("Best server", numbers, steps, (0.5, len(cells) + 0.5)):
        values = list(range(1, len(cells) + 1))
        names = [name.rpartition("/")[0] or name for name in cells]
        server["ticks"] = {
            "tickvals": values,
            "ticktext": names if len(cells) <= _NAMED_ON_SCALE else values,
        }
    margin = _colouring("Margin over the second cell (dB)", points.margin_db, "Cividis")
    return _map(result, points.lat, points.lon, [server, margin], size=9)


def _interference_map(result: Result, points: ServerPoints) -> Chart:
    scale = [[0, "#BBBBBB"], [0.5, "#BBBBBB"], [0.5, COLOURS[5]], [1, COLOURS[5]]]
    if where := _colouring("Interference", points.interfered.astype(float), scale, (-0.5, 1.5)):
        where["ticks"] = {"tickvals": [0, 1], "ticktext": ["none seen", "good level, bad quality"]}
    failed = 100 * points.failed / np.where(points.bursts > 0, points.bursts, np.nan)
    errors = _colouring("Block errors (%)", failed, [[0, "#BBBBBB"], [1, "#8B1A00"]], (0, 100))
    return _map(result, points.lat, points.lon, [where, errors], size=9)


def _margin_chart(points: ServerPoints, cells: list[str]) -> Chart:
    unit, unit_m = ("km", 1000) if points.distance_m[-1] > 2000 else ("m", 1)
    along, data = points.distance_m / unit_m, []
    for number, name in enumerate(cells):
        own = np.where(points.cell == name, points.margin_db, np.nan)
        style = {"line": {"color": _colour(number)}, "marker": {"size": 4}}
        data.append(_line(f"{number + 1}: {name}", along, own, mode="lines+markers", **style))
    if (bad := points.interfered).any():
        marker = {"color": BLACK, "symbol": "x", "size": 7}
        margin_db = np.nan_to_num(points.margin_db[bad])
        data.append(_line("Interference", along[bad], margin_db, mode="markers", marker=marker))
    layout = {
        "xaxis": {"title": {"text": f"Distance along the route ({unit})"}},
        "yaxis": {"title": {"text": "Margin over the second cell (dB)"}},
    }
    return {"data": data, "layout": layout}
