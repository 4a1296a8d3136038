"""Maps for the page: a route or a set of tiles, each with several ways to colour it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.overview import RoutePoints
from tetrafade.analysis.result import Result, background
from tetrafade.report.exports.map_features import place_features, routes
from tetrafade.report.figures.colours import UNCOVERED, UNKNOWN, Colouring
from tetrafade.report.page._plotly_charts import label_text, packed
from tetrafade.report.page.blocks import Chart
from tetrafade.report.text.coverage_text import listed_holes

HOLES_SHOWN = 15
_MOST_HANDOVERS = 3_000


def mercator(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Projects to Web Mercator, in degrees of longitude, on which street tiles are squares."""
    return lon, np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85)))))


def route_map(
    result: Result,
    lat: Floats,
    lon: Floats,
    joined: Mask,
    colourings: Sequence[Colouring | None],
    along: Floats | None = None,
) -> Chart:
    """Makes a map of the route.

    `joined` is to the point before. `along` ties each point to the level trace.
    """
    chart = _map(result, lat, lon, colourings)
    chart["joined"] = packed(joined, "u1")
    return chart if along is None else {**chart, "along": packed(along, "f8")}


def handover_map(result: Result) -> Chart | None:
    """The route, coloured by what went wrong at a handover, with each one marked."""
    part, found = result.overall, routes(result)
    if not found:
        return None
    route = RoutePoints.stack(each.route for each in found)
    file = np.repeat([each.name for each in found], [len(each.route) for each in found])
    index = np.ones(len(route), dtype=np.int64)
    for spell in part.clinging:
        into_s = route.time_s - spell.time_s
        index[(file == spell.file) & (into_s >= 0) & (into_s <= spell.duration_s)] = 0
    way = Colouring("Route", ["Clinging to a weak cell", "Driven"], [UNCOVERED, UNKNOWN], index)
    shown = [each for each in part.cell_changes if not np.isnan(each.lat)][:_MOST_HANDOVERS]
    chart = route_map(result, route.lat, route.lon, route.joined, [way])
    chart["marks"]["handover"] = {
        **_placed(chart["origin"], *np.array([(h.lat, h.lon) for h in shown]).reshape(-1, 2).T),
        "kind": [2 if each.no_service_s > 0 else int(each.ping_pong) for each in shown],
        "text": [
            label_text(f"{h.from_cell} to {h.to_cell}: {h.before_db:.0f} to {h.after_db:.0f}")
            + f" {part.level_unit}"
            for h in shown
        ],
    }
    return chart


def tile_map(
    result: Result, tiles: Tiles, colourings: Sequence[Colouring | None], *, roads: bool = False
) -> Chart:
    lat, lon = tiles.point(0.5, 0.5)
    chart, (x, y) = _map(result, lat, lon, colourings), mercator(lat, lon)
    if roads and (found := routes(result)):
        route = RoutePoints.stack(each.route for each in found)
        line = (np.insert(v, np.flatnonzero(~route.joined), np.nan) for v in (route.lat, route.lon))
        chart["marks"]["road"] = _placed(chart["origin"], *line)
    # Mercator keeps shapes, so the way from the middle to one corner gives the other three.
    corner_x, corner_y = mercator(*tiles.point(1, 1))
    return {**chart, "corner": [packed(_wrapped(corner_x - x)), packed(corner_y - y)]}


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def _placed(origin: Sequence[float], lat: Floats, lon: Floats) -> Chart:
    x, y = mercator(lat, lon)
    return {"x": packed(_wrapped(x - origin[0])), "y": packed(y - origin[1])}


def _map(result: Result, lat: Floats, lon: Floats, colourings: Sequence[Colouring | None]) -> Chart:
    """Makes what every map has: its points, marks and colourings.

    Places are given from the first point, so that they fit in few bytes.
    """
    origin = [float(each[0]) for each in mercator(lat[:1], lon[:1])]
    placed = partial(_placed, origin)
    marks = {}
    places = list(place_features(result))
    for kind in ("site", "marker"):
        chosen = [each for each in places if each.kind == kind]
        lons, lats = np.array([each.points[0] for each in chosen]).reshape(-1, 2).T
        marks[kind] = {**placed(lats, lons), "text": [label_text(each.name) for each in chosen]}
    holes = listed_holes(result)[:HOLES_SHOWN]
    marks["hole"] = placed(np.array([h.lat for h in holes]), np.array([h.lon for h in holes]))
    if area := background(result).settings.area:
        lons, lats = np.vstack([np.vstack([ring, [np.nan] * 2]) for ring in area.rings]).T
        marks["area"] = placed(lats, lons)
    return {
        "origin": origin,
        **placed(lat, lon),
        "marks": marks,
        "colourings": [_colouring(each) for each in colourings if each],
    }


def _colouring(colouring: Colouring) -> Chart:
    return {
        "label": colouring.label,
        "names": list(colouring.names),
        "colours": list(colouring.colours),
        "index": packed(colouring.index, "u2" if len(colouring.names) > 255 else "u1"),
        "values": None if colouring.values is None else packed(colouring.values),
        "unit": colouring.unit,
        "faded": None if colouring.faded is None else packed(colouring.faded, "u1"),
    }
