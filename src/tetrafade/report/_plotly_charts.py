"""Plots, the level trace and the maps as plotly.js figures."""

import base64
import html
from dataclasses import replace
from typing import Any

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.squares import Grid
from tetrafade.analysis.overview import Events, Line, RoutePoints
from tetrafade.analysis.result import Result, background
from tetrafade.report import quantities
from tetrafade.report._map_features import point_features, routes
from tetrafade.report.plot_specs import BLACK, COLOURS, GREY, Plot, Series

Chart = dict[str, Any]
_SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x", "pentagon")
_EVENTS = {  # kind: colour and shape
    "stop": (GREY, "square"),
    "gap": (COLOURS[1], "x"),
    "no service": (COLOURS[5], "triangle-down"),
    "cell change": (COLOURS[2], "diamond"),
    "marker": (COLOURS[3], "star"),
    "part": (BLACK, "triangle-right"),
}
_MOST_SQUARES = 12_000


def _text(name: str) -> str:
    """Plotly reads tags in its labels."""
    return html.escape(quantities.printable(name), quote=False)


def _packed(values: Floats, kind: str = "f4") -> dict[str, str]:
    with np.errstate(over="ignore"):
        data = np.asarray(values, dtype=f"<{kind}").tobytes()
    return {"dtype": kind, "bdata": base64.b64encode(data).decode()}


def _line(name: str, x: Floats, y: Floats, **more: Any) -> Chart:
    return {"name": _text(name), "x": _packed(x), "y": _packed(y), "mode": "lines", **more}


def _upright(x: float, label: str) -> Chart:
    return {
        "type": "line",
        "yref": "paper",
        "x0": x,
        "x1": x,
        "y0": 0,
        "y1": 1,
        "line": {"color": BLACK, "width": 1, "dash": "dash"},
        "label": {
            "text": _text(label),
            "textposition": "end",
            "textangle": 0,
            "xanchor": "left",
            "yanchor": "top",
            "font": {"size": 11},
        },
    }


def plot_chart(plot: Plot) -> Chart:
    def axis(label: str, ends: tuple[float, float], log: bool) -> Chart:
        kind = (
            {"type": "log", "dtick": 1 if ends[1] / ends[0] > 200 else "D2", "tickformat": "~g"}
            if log
            else {}
        )
        return {
            "title": {"text": label},
            "range": (np.log10(ends) if log else np.array(ends)).tolist(),
            **kind,
        }

    shades = [
        {
            "type": "rect",
            "yref": "paper",
            "x0": start,
            "x1": end,
            "y0": 0,
            "y1": 1,
            "fillcolor": "rgba(0,0,0,0.06)",
            "line": {"width": 0},
            "layer": "below",
        }
        for start, end in plot.shaded
    ]
    return {
        "title": plot.title,
        "data": [trace for series in plot.series for trace in _traces(series)],
        "layout": {
            "xaxis": axis(plot.x_label, plot.x_range, plot.log_x),
            "yaxis": axis(plot.y_label, plot.y_range, True),
            "shapes": shades + [_upright(x, label) for label, x in plot.rules.items()],
        },
    }


def _traces(series: Series) -> list[Chart]:
    x, y, colour = series.x, np.where(series.y > 0, series.y, np.nan), series.colour
    main = _line(series.name, x, y, legendgroup=_text(series.name))
    main["line"] = {"color": colour, "dash": series.dash, "width": 1 if colour == GREY else 1.8}
    if series.kind == "specks":
        main.update(mode="markers", marker={"color": colour, "size": 4, "opacity": 0.6})
    if series.kind != "counts":
        return [main]
    sure = np.ones(len(x), dtype=bool) if series.sure is None else series.sure
    fills = [colour if each else "white" for each in sure]
    marker = {"symbol": _SHAPES[series.shape % len(_SHAPES)], "size": 6, "color": fills}
    main.update(mode="lines+markers", marker={**marker, "line": {"color": colour, "width": 1}})
    main["line"]["width"] = 1
    if series.band is None:
        return [main]
    both = ~np.isnan(series.band + y).any(axis=0)
    low, high = np.maximum(series.band[:, both], 1e-12)
    band = _line("", np.append(x[both], x[both][::-1]), np.append(low, high[::-1]))
    band.update(fill="toself", fillcolor=colour, opacity=0.18, line={"width": 0}, hoverinfo="skip")
    return [{**band, "showlegend": False, "legendgroup": main["legendgroup"]}, main]


def level_chart(result: Result) -> Chart:
    overviews, part = background(result).overviews, result.overall
    starts_m = np.cumsum([0, *(overview.length_m for overview in overviews)])
    unit, unit_m = ("km", 1000) if starts_m[-1] > 2000 else ("m", 1)

    def along(lines: list[Line]) -> Line:
        return Line.stack(
            Line(
                np.append(line.distance_m + start_m, np.nan) / unit_m,
                np.append(line.level_db, np.nan),
            )
            for line, start_m in zip(lines, starts_m, strict=False)
        )

    trace, mean = along([o.trace for o in overviews]), along([o.mean for o in overviews])
    events = Events.stack(
        replace(o.events, distance_m=(o.events.distance_m + start_m) / unit_m)
        for o, start_m in zip(overviews, starts_m, strict=False)
    )
    data = [
        _line("Level", trace.distance_m, trace.level_db, line={"color": COLOURS[4], "width": 1}),
        _line("Local mean", mean.distance_m, mean.level_db, line={"color": BLACK, "width": 1.5}),
    ]
    for coverage in part.coverage:
        ends, level = np.array([0, starts_m[-1] / unit_m]), np.full(2, coverage.threshold_dbm)
        style = {"color": COLOURS[5], "width": 1, "dash": "dash"}
        data.append(_line(f"{coverage.threshold_dbm:g} dBm", ends, level, line=style))
    marks = {
        kind: (events.distance_m[events.kind == kind], events.name[events.kind == kind])
        for kind in _EVENTS
    }
    if len(overviews) > 1:
        names = np.array([overview.name for overview in overviews], dtype=object)
        marks["part"] = (
            np.append(marks["part"][0], starts_m[:-1] / unit_m),
            np.append(marks["part"][1], names),
        )
    present = [kind for kind in marks if len(marks[kind][0])]
    for lane, kind in enumerate(present):
        x, names = marks[kind]
        marker = {"color": _EVENTS[kind][0], "symbol": _EVENTS[kind][1], "size": 8}
        lanes = _line(kind.capitalize(), x, np.full(len(x), lane), mode="markers", marker=marker)
        data.append(
            {**lanes, "yaxis": "y2", "text": list(map(_text, names)), "hoverinfo": "name+text"}
        )
    top = 1 - 0.035 * len(present)
    layout = {
        "xaxis": {"title": {"text": f"Distance along the route ({unit})"}},
        "yaxis": {"title": {"text": f"Level ({part.level_unit})"}, "domain": [0, top]},
        "yaxis2": {
            "domain": [min(top, 0.99), 1],
            "visible": False,
            "fixedrange": True,
            "range": [-0.7, len(present) - 0.3],
        },
    }
    return {"data": data, "layout": layout}


def _mercator(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """In degrees of longitude, so that street tiles are squares on these axes."""
    return lon, np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85)))))


def _colouring(
    label: str, values: Floats, scale: Any, ends: tuple[float, float] | None = None
) -> Chart | None:
    if np.isnan(values).all():
        return None
    low, high = ends or (float(np.nanmin(values)), float(np.nanmax(values)) + 1e-6)
    shown = [None if np.isnan(value) else round(value, 2) for value in values.tolist()]
    return {"label": label, "values": shown, "scale": scale, "low": low, "high": high}


def _map(
    result: Result, lat: Floats, lon: Floats, colourings: list[Chart | None], **marker: Any
) -> Chart:
    x, y = _mercator(lat, lon)
    data: list[Chart] = [
        {
            "x": _packed(x, "f8"),
            "y": _packed(y, "f8"),
            "mode": "markers",
            "showlegend": False,
            "marker": marker,
            "hovertemplate": "%{marker.color}<extra></extra>",
        }
    ]
    points = list(point_features(result))
    for kind, symbol, size in (("marker", "star", 11), ("site", "triangle-up", 14)):
        if chosen := [point for point in points if point.kind == kind]:
            lons, lats = np.array([point.points[0] for point in chosen]).T
            x, y = _mercator(lats, lons)
            data.append(
                {
                    "name": kind.capitalize(),
                    "x": x.tolist(),
                    "y": y.tolist(),
                    "cliponaxis": False,
                    "mode": "markers+text" if len(chosen) <= 20 else "markers",
                    "hoverinfo": "text",
                    "text": [_text(point.name) for point in chosen],
                    "textposition": "top center",
                    "marker": {"symbol": symbol, "size": size, "color": BLACK},
                }
            )
    layout = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}}
    return {"data": data, "layout": layout, "colourings": [each for each in colourings if each]}


def route_chart(result: Result) -> Chart | None:
    if not (found := routes(result)):
        return None
    route = RoutePoints.stack(overview.route for overview, _ in found)
    k_factor = np.concatenate([k for _, k in found])
    outage = [[0, "#BBBBBB"], [0.01, COLOURS[1]], [1, "#8B1A00"]]
    most_k = max(float(np.nanquantile(np.append(k_factor, 0), 0.95)), 2)
    colourings = [
        _colouring(f"Level ({result.overall.level_unit})", route.level_db, "Viridis"),
        _colouring("K factor", k_factor, "Cividis", (0, most_k)),
        _colouring("Outage (% of readings)", 100 * route.outage_share, outage, (0, 100)),
    ]
    return _map(result, route.lat, route.lon, colourings, size=7)


def grid_chart(result: Result, grid: Grid) -> Chart | None:
    if not len(grid.squares):
        return None
    some = slice(None, None, len(grid.squares) // _MOST_SQUARES + 1)
    squares = grid.squares[some]
    colourings = [
        _colouring(f"Mean level ({result.overall.level_unit})", squares.mean_db, "Viridis")
    ]
    if grid.grade is not None:
        colourings.append(_colouring("Grade", grid.grade[some].astype(float), "Viridis", (-3, 4)))
    colourings.append(_colouring("Margin to the second cell (dB)", squares.margin_db, "Cividis"))
    if grid.change is not None:
        change_db = grid.change.change_db[some]
        most_db = max(float(np.nanmax(np.abs(change_db), initial=0)), 1)
        scale = [[0, COLOURS[5]], [0.5, "#DDDDDD"], [1, COLOURS[0]]]
        colourings.insert(
            0, _colouring("After less before (dB)", change_db, scale, (-most_db, most_db))
        )
    chart = _map(result, squares.lat, squares.lon, colourings, symbol="square")
    # The page keeps the squares at their true size as it zooms.
    chart["square"] = float(np.median(squares.point(1, 0.5)[1] - squares.point(0, 0.5)[1]))
    return chart
