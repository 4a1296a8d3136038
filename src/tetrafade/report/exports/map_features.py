"""What goes on a map, apart from the map's format."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.fading.result import local_k_factor
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.overview import Overview
from tetrafade.analysis.result import Result, background, plain, tally_of
from tetrafade.report.text import quantities

_NEAR_WINDOWS = 1.5  # a route point takes its K from a window within this many lengths
_OF_A_HANDOVER = ("before_db", "after_db", "no_service_s")


@dataclass(frozen=True)
class Feature:
    kind: str
    name: str
    shape: Literal["Point", "LineString", "Polygon"]
    points: list[list[float]]  # longitude, latitude
    values: dict[str, Any]


def routes(result: Result) -> list[Overview]:
    return [overview for overview in background(result).overviews if len(overview.route)]


def k_factor_at(result: Result, file: str, distance_m: Floats) -> Floats:
    windows = tally_of(result.overall).fading.windows
    if not (own := windows.file == file).any():
        return np.full(len(distance_m), np.nan)
    middle_m = (windows.distance_m + windows.span_m / 2)[own]
    nearest = np.searchsorted((middle_m[1:] + middle_m[:-1]) / 2, distance_m)
    reach_m = _NEAR_WINDOWS * background(result).settings.scheme.window_m
    found = local_k_factor(result.overall)[own][nearest]
    return np.where(np.abs(middle_m[nearest] - distance_m) <= reach_m, found, np.nan)


def _local_mean_at(result: Result, file: str, distance_m: Floats) -> Floats:
    means = tally_of(result.overall).coverage.local_means
    if not len(means := means[means.file == file]):
        return np.full(len(distance_m), np.nan)
    return means.mean_db[np.searchsorted(means.end_m[:-1], distance_m)]


def route_features(result: Result) -> Iterator[Feature]:
    """A short line for each route point, from halfway to the one before to halfway to the next."""
    for overview in routes(result):
        route = overview.route
        at_m = route.distance_m + overview.origin_m
        places = np.column_stack([route.lon, route.lat])
        joined = route.joined[1:] & (np.abs(np.diff(route.lon)) < 180)
        halfway = (places[1:] + places[:-1]) / 2
        before = np.vstack([places[:1], np.where(joined[:, None], halfway, places[1:])])
        after = np.vstack([np.where(joined[:, None], halfway, places[:-1]), places[-1:]])
        shown = {
            "distance_m": route.distance_m,
            "level_db": route.level_db,
            "local_mean_db": _local_mean_at(result, overview.name, at_m),
            "k_factor": k_factor_at(result, overview.name, at_m),
            "outage_share": route.outage_share,
        }
        lines = np.round(np.stack([before, places, after], axis=1), 7).tolist()
        name = quantities.printable(overview.name)
        for points, values in zip(lines, _rows(shown), strict=True):
            yield Feature("route", name, "LineString", points, values)


def place_features(result: Result) -> Iterator[Feature]:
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
        for hole in (each for each in coverage.hole_places if not np.isnan(each.lat)):
            name = f"Hole of {quantities.length(hole.length_m)}, {hole.cause}"
            yield point(
                "hole",
                name,
                hole.lat,
                hole.lon,
                length_m=round(hole.length_m, 1),
                passes=hole.passes,
            )
    for each in result.overall.cell_changes:
        if not np.isnan(each.lat):
            name = f"{each.from_cell} to {each.to_cell}" + ", ping-pong" * each.ping_pong
            values = {key: round(getattr(each, key), 1) for key in _OF_A_HANDOVER}
            yield point("handover", name, each.lat, each.lon, **values)
    for spell in result.overall.clinging:
        if not np.isnan(spell.lat):
            name = f"Clung to {spell.cell} for {quantities.duration(spell.duration_s)}"
            yield point("clinging", name, spell.lat, spell.lon, level_db=round(spell.level_db, 1))


def tile_features(tiles: Tiles, columns: Mapping[str, Any]) -> Iterator[Feature]:
    """A polygon for each tile, with its row of `columns`."""
    ring = [tiles.point(*corner) for corner in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
    places = np.array(ring).transpose(2, 0, 1)[:, :, ::-1]
    place = ("zone", "east_m", "north_m", "size_m", "lat", "lon")
    rows = _rows({key: values for key, values in columns.items() if key not in place})
    for i in np.flatnonzero(tiles.on_globe).tolist():
        zone = tiles.zone[i]
        name = f"{abs(zone)}{'N' if zone > 0 else 'S'} {tiles.east_m[i]} {tiles.north_m[i]}"
        yield Feature("square", name, "Polygon", _points(places[i]), rows[i])


def _rows(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    columns = [
        plain(values if values.dtype.kind in "Ob" else np.round(values, 3))
        for values in table.values()
    ]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _points(places: Floats) -> list[list[float]]:
    return list(np.round(places, 7).tolist())
