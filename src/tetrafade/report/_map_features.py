"""What goes on a map, apart from the map's format."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.squares import Grid
from tetrafade.analysis.overview import Overview
from tetrafade.analysis.result import Result, background, plain, tally_of
from tetrafade.report import quantities
from tetrafade.report._tables import grid_columns, local_k_factor

_NEAR_WINDOWS = 1.5  # a route point takes its K from a window within this many lengths


@dataclass(frozen=True)
class Feature:
    kind: str
    name: str
    shape: Literal["Point", "LineString", "Polygon"]
    points: list[tuple[float, float]]  # longitude, latitude
    values: dict[str, Any]


def routes(result: Result) -> list[tuple[Overview, Floats]]:
    """Each drive that has route points, and the K at each."""
    part = result.overall
    windows, k = tally_of(part).fading.windows, local_k_factor(part)
    found = []
    for overview in background(result).overviews:
        at_m, own = overview.route.distance_m, windows.file == overview.name
        k_there = np.full(len(at_m), np.nan)
        if own.any():
            middle_m = (windows.distance_m + windows.span_m / 2)[own] - overview.origin_m
            nearest = np.searchsorted((middle_m[1:] + middle_m[:-1]) / 2, at_m)
            reach_m = _NEAR_WINDOWS * background(result).settings.scheme.window_m
            k_there = np.where(np.abs(middle_m[nearest] - at_m) <= reach_m, k[own][nearest], np.nan)
        if len(at_m):
            found.append((overview, k_there))
    return found


def route_features(result: Result) -> Iterator[Feature]:
    """A short line for each route point, from halfway to the one before to halfway to the next."""
    for overview, k_factor in routes(result):
        route = overview.route
        places = np.column_stack([route.lon, route.lat])
        joined = route.joined[1:] & (np.abs(np.diff(route.lon)) < 180)
        halfway = (places[1:] + places[:-1]) / 2
        before = np.vstack([places[:1], np.where(joined[:, None], halfway, places[1:])])
        after = np.vstack([np.where(joined[:, None], halfway, places[:-1]), places[-1:]])
        shown = {
            "distance_m": route.distance_m,
            "level_db": route.level_db,
            "k_factor": k_factor,
            "outage_share": route.outage_share,
        }
        for i, values in enumerate(_rows(shown)):
            points = _points(np.array([before[i], places[i], after[i]]))
            yield Feature(
                "route", quantities.printable(overview.name), "LineString", points, values
            )


def point_features(result: Result) -> Iterator[Feature]:
    def point(kind: str, name: str, lat: float, lon: float, **values: float) -> Feature:
        return Feature(
            kind,
            quantities.printable(name),
            "Point",
            _points(np.array([[lon, lat]])),
            plain(values),
        )

    for site in background(result).settings.sites:
        yield point("site", site.name, site.lat, site.lon)
    for overview in background(result).overviews:
        events = overview.events
        for i in np.flatnonzero(np.isin(events.kind, ("marker", "part")) & ~np.isnan(events.lat)):
            yield point(events.kind[i], events.name[i], events.lat[i], events.lon[i])
    for coverage in result.overall.coverage[:1]:
        for outage in coverage.longest_outages:
            if not np.isnan(outage.lat):
                name = f"Outage of {quantities.length(outage.length_m)}"
                yield point(
                    "outage", name, outage.lat, outage.lon, length_m=round(outage.length_m, 2)
                )


def grid_features(grid: Grid) -> Iterator[Feature]:
    squares = grid.squares
    ring = [squares.point(*corner) for corner in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
    places = np.array(ring).transpose(2, 0, 1)[:, :, ::-1]
    place = ("zone", "east_m", "north_m", "lat", "lon")
    shown = {key: values for key, values in grid_columns(grid).items() if key not in place}
    for i, values in enumerate(_rows(shown)):
        zone = squares.zone[i]
        name = f"{abs(zone)}{'N' if zone > 0 else 'S'} {squares.east_m[i]} {squares.north_m[i]}"
        yield Feature("square", name, "Polygon", _points(places[i]), values)


def _rows(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    columns = [plain(np.round(values, 3)) for values in table.values()]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _points(places: Floats) -> list[tuple[float, float]]:
    return [(lon, lat) for lon, lat in np.round(places, 7).tolist()]
