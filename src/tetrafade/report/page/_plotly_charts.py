"""Plots as plotly.js figures."""

import base64
import html
from typing import Any

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.report.figures.path_loss_plots import LevelPlot
from tetrafade.report.figures.plot_specs import BLACK, GREY, Plot, Series
from tetrafade.report.page.blocks import Chart
from tetrafade.report.text import quantities

_SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x", "pentagon")


def label_text(name: str) -> str:
    """Escapes a name, since Plotly reads tags in its labels."""
    return html.escape(quantities.printable(name), quote=False)


def packed(values: Floats | Ints | Mask, kind: str = "f4") -> dict[str, str]:
    with np.errstate(over="ignore"):
        data = np.asarray(values, dtype=f"<{kind}").tobytes()
    return {"dtype": kind, "bdata": base64.b64encode(data).decode()}


def line_trace(name: str, x: Floats, y: Floats, **more: Any) -> Chart:
    return {"name": label_text(name), "x": packed(x), "y": packed(y), "mode": "lines", **more}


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
            "text": label_text(label),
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

    log_y = not isinstance(plot, LevelPlot)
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
        "data": [trace for series in plot.series for trace in _traces(series, log_y)],
        "layout": {
            "xaxis": axis(plot.x_label, plot.x_range, plot.log_x),
            "yaxis": axis(plot.y_label, plot.y_range, log_y),
            "shapes": shades + [_upright(x, label) for label, x in plot.rules.items()],
        },
    }


def _traces(series: Series, log_y: bool) -> list[Chart]:
    x, y, colour = series.x, np.where((series.y > 0) | (not log_y), series.y, np.nan), series.colour
    main = line_trace(series.name, x, y, legendgroup=label_text(series.name))
    main["line"] = {"color": colour, "dash": series.dash, "width": 1 if colour == GREY else 1.8}
    if series.kind == "specks":
        main.update(mode="markers", marker={"color": colour, "size": 4, "opacity": 0.6})
    if series.kind == "counts":
        sure = np.ones(len(x), dtype=bool) if series.sure is None else series.sure
        fills = [colour if each else "white" for each in sure]
        marker = {"symbol": _SHAPES[series.shape % len(_SHAPES)], "size": 6, "color": fills}
        main.update(mode="lines+markers", marker={**marker, "line": {"color": colour, "width": 1}})
        main["line"]["width"] = 1
    if series.band is None:
        return [main]
    both = ~np.isnan(series.band + y).any(axis=0)
    low, high = np.maximum(series.band[:, both], 1e-12 if log_y else -np.inf)
    band = line_trace("", np.append(x[both], x[both][::-1]), np.append(low, high[::-1]))
    band.update(fill="toself", fillcolor=colour, opacity=0.18, line={"width": 0}, hoverinfo="skip")
    return [{**band, "showlegend": False, "legendgroup": main["legendgroup"]}, main]
