"""The first screen's two views of the route, which point at each other: its map and its trace."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tetrafade._types import Floats, Labels, Mask
from tetrafade.analysis.coverage.tally import LocalMeans
from tetrafade.analysis.overview import Events, Line
from tetrafade.analysis.result import Result, background, tally_of
from tetrafade.analysis.threshold_fades import fade_model, fades_along
from tetrafade.report.exports.map_features import k_factor_at
from tetrafade.report.figures import colours
from tetrafade.report.figures.plot_specs import BLACK, COLOURS, GREY
from tetrafade.report.page._plotly_charts import label_text, line_trace, packed
from tetrafade.report.page.blocks import Chart
from tetrafade.report.page.maps import HOLES_SHOWN, route_map
from tetrafade.report.text import quantities
from tetrafade.report.text.coverage_text import listed_holes
from tetrafade.stats.arrays.spans import Spans

_POSTS = 16  # labels along an axis of chainage, at most
_FADES_PER_S = (0.03, 0.1, 0.3, 1, 3, 10)
_MOST_MEANS = 16_000
_EVENTS = {  # kind: colour and shape
    "stop": (GREY, "square"),
    "gap": (COLOURS[1], "x"),
    "frozen meter": (COLOURS[1], "square-open"),
    "under the noise": (COLOURS[1], "triangle-down-open"),
    "overload": (COLOURS[1], "triangle-up-open"),
    "terminal sending": (GREY, "circle-open"),
    "no service": (COLOURS[5], "triangle-down"),
    "cell change": (COLOURS[2], "diamond"),
    "marker": (COLOURS[3], "star"),
    "part": (BLACK, "triangle-right"),
}


class AlongRoute:
    """The files are laid end to end on one axis of distance."""

    def __init__(self, result: Result) -> None:
        self._result, self._overviews = result, background(result).overviews
        starts_m = np.cumsum([0, *(each.length_m for each in self._overviews)])
        self._unit, self._unit_m = ("km", 1000) if starts_m[-1] > 2000 else ("m", 1)
        self._starts = starts_m / self._unit_m
        self._shift_m = {
            each.name: start_m - each.origin_m
            for each, start_m in zip(self._overviews, starts_m, strict=False)
        }
        self._means, self._joined = _thinned(tally_of(result.overall).coverage.local_means)
        self._at_m = (self._means.start_m + self._means.end_m) / 2
        self._along = self._on_axis(self._means.file, self._at_m)

    def _on_axis(self, files: Labels | list[str], distance_m: Floats) -> Floats:
        shift_m = np.array([self._shift_m[name] for name in files], dtype=np.float64)
        return np.asarray((shift_m + distance_m) / self._unit_m)

    def map(self, limits_dbm: Sequence[float]) -> Chart | None:
        placed, part = ~np.isnan(self._means.lat), self._result.overall
        if not placed.any():
            return None
        means = self._means[placed]
        k_factor = np.full(len(means), np.nan)
        for name in self._shift_m:
            own = means.file == name
            k_factor[own] = k_factor_at(self._result, name, self._at_m[placed][own])
        ways = [colours.by_level("Local mean", means.mean_db, self._result, limits_dbm)]
        for each in part.coverage:
            index = (means.mean_db >= each.threshold_dbm).astype(np.int64)
            label, shades = f"Covered at {each.threshold_dbm:g} dBm", colours.GRADE_COLOURS[1::5]
            ways.append(
                colours.Colouring(label, ["Hole", "Covered"], shades, index, means.mean_db, "dBm")
            )
        settings = background(self._result).settings
        model = fade_model(part, part.local_mean, settings)
        for each in (each for each in part.coverage if each.fades):
            per_s = fades_along(means, each.threshold_dbm, model, settings.wavelength_m)
            label = f"Estimated fades under {each.threshold_dbm:g} dBm"
            ways.append(colours.by_limits(label, per_s, "per second", _FADES_PER_S))
        ways.append(colours.by_limits("K factor", k_factor, "", (0.5, 1, 2, 4, 8, 16)))
        return route_map(
            self._result, means.lat, means.lon, self._joined[placed], ways, self._along[placed]
        )

    def trace(self) -> Chart:
        part = self._result.overall
        readings = Line.stack(
            Line(
                np.append(each.trace.distance_m / self._unit_m + start, np.nan),
                np.append(each.trace.level_db, np.nan),
            )
            for each, start in zip(self._overviews, self._starts, strict=False)
        )
        breaks = np.flatnonzero(~self._joined)
        mean = (np.insert(each, breaks, np.nan) for each in (self._along, self._means.mean_db))
        pointed = f"%{{y:.1f}} {part.level_unit} at %{{x:.5~g}} {self._unit}"
        data = [
            line_trace(
                "Readings",
                readings.distance_m,
                readings.level_db,
                line={"color": "#A9D3EE", "width": 1},
                hoverinfo="skip",
            ),
            line_trace(
                "Local mean",
                *mean,
                line={"color": BLACK, "width": 1.5},
                hovertemplate=pointed + "<extra></extra>",
            ),
        ]
        for each in part.coverage:
            name, style = (
                f"{each.threshold_dbm:g} dBm",
                {"color": COLOURS[5], "width": 1, "dash": "dash"},
            )
            level_db = np.full(2, each.threshold_dbm)
            data.append(
                line_trace(name, self._starts[[0, -1]], level_db, line=style, hoverinfo="skip")
            )
        holes, spans = self._holes()
        lanes = self._events()
        end = max(self._starts[-1], 1)
        top = 1 - 0.05 * len(lanes)
        layout: Chart = {
            "xaxis": {
                "title": {"text": f"Distance along the route ({self._unit})", "standoff": 4},
                "range": [-0.01 * end, 1.01 * end],
            },
            "yaxis": {
                "title": {"text": f"Level ({part.level_unit})"},
                "domain": [0, top],
                "nticks": 8,
            },
            "yaxis2": _hidden_axis([min(top, 0.99), 1], [-0.7, len(lanes) - 0.3]),
            "yaxis3": {**_hidden_axis([0, top], [0, 1]), "overlaying": "y"},
        }
        if all(each.chainage for each in self._overviews):
            self._by_chainage(layout["xaxis"], data[1], np.insert(self._along, breaks, np.nan))
        return {"data": [*data, *holes, *lanes], "layout": layout, "holes": spans}

    def _by_chainage(self, axis: Chart, mean: Chart, along: Floats) -> None:
        """Labels the axis and the local means by chainage. They are still laid out by distance."""
        at: list[float] = []
        names: list[str] = []
        pointed = np.full(len(along), "", dtype=object)
        for each, start, stop in zip(self._overviews, self._starts, self._starts[1:], strict=False):
            assert each.chainage is not None
            distance_m, chainage_m = each.chainage.posts(self._starts[-1] * self._unit_m / _POSTS)
            at += (start + (distance_m - each.origin_m) / self._unit_m).tolist()
            names += map(quantities.chainage, chainage_m)
            own = (along >= start) & (along <= stop)
            own_m = each.chainage.at((along[own] - start) * self._unit_m + each.origin_m)
            pointed[own] = list(map(quantities.chainage, own_m))
        axis.update(tickvals=at, ticktext=names, title={"text": "Chainage (km + m)", "standoff": 4})
        template = f"%{{y:.1f}} {self._result.overall.level_unit} at km %{{text}}<extra></extra>"
        mean.update(text=pointed.tolist(), hovertemplate=template)

    def _holes(self) -> tuple[list[Chart], list[Chart]]:
        """Bands over the trace, and the ends of those that the table lists."""
        holes = [hole for each in self._result.overall.coverage[:1] for hole in each.holes]
        if not holes:
            return [], []
        start = self._on_axis([h.file for h in holes], np.array([h.distance_m for h in holes]))
        end = start + np.array([h.length_m for h in holes]) / self._unit_m
        bands = {
            "name": "Holes",
            "x": packed(np.column_stack([start, start, end, end, np.nan * end]).ravel(), "f8"),
            "y": packed(np.tile([0, 1, 1, 0, np.nan], len(holes))),
            "yaxis": "y3",
            "mode": "lines",
            "line": {"width": 0},
            "fill": "toself",
            "fillcolor": "rgba(178,24,43,0.25)",
            "hoverinfo": "skip",
        }
        listed = listed_holes(self._result)[:HOLES_SHOWN]
        start = self._on_axis([h.file for h in listed], np.array([h.distance_m for h in listed]))
        return [bands], [
            {
                "start": at,
                "end": at + hole.length_m / self._unit_m,
                "text": f"Hole {n}: {quantities.length(hole.length_m)}, {hole.cause}",
            }
            for n, (hole, at) in enumerate(zip(listed, start, strict=True), 1)
        ]

    def _events(self) -> list[Chart]:
        events = Events.stack(
            replace(each.events, distance_m=each.events.distance_m / self._unit_m + start)
            for each, start in zip(self._overviews, self._starts, strict=False)
        )
        lanes: list[Chart] = []
        for kind, (colour, shape) in _EVENTS.items():
            x, names = (
                events.distance_m[events.kind == kind],
                list(events.name[events.kind == kind]),
            )
            if kind == "part" and len(self._overviews) > 1:
                x, names = np.append(x, self._starts[:-1]), [*names, *self._shift_m]
            if len(x):
                lane = line_trace(kind.capitalize(), x, np.full(len(x), len(lanes)), mode="markers")
                lane.update(marker={"color": colour, "symbol": shape, "size": 8}, yaxis="y2")
                lanes.append(
                    {**lane, "text": list(map(label_text, names)), "hoverinfo": "name+text"}
                )
        return lanes


def _hidden_axis(domain: list[float], ends: list[float]) -> Chart:
    return {"domain": domain, "visible": False, "fixedrange": True, "range": ends}


def _thinned(means: LocalMeans) -> tuple[LocalMeans, Mask]:
    """The worst of every few, so that no hole is lost; and whether each joins the one before."""
    parted = (means.file[1:] != means.file[:-1]) | (
        means.start_m[1:] - means.end_m[:-1] > means.length_m[1:]
    )
    parted |= np.diff(means.run) != 0
    piece = np.cumsum(np.append(False, parted))[: len(means)]
    group = np.arange(len(means)) // (len(means) // _MOST_MEANS + 1)
    groups = Spans.runs(np.ones(len(means), dtype=bool), np.diff(group) != 0)
    kept = np.lexsort((np.nan_to_num(means.mean_db, nan=-np.inf), group))[groups.first]
    return means[kept], np.diff(piece[kept], prepend=-1) == 0
