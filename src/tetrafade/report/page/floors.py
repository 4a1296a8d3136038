"""Each floor of a walk as a drawing: its plan, the walk coloured by level, its grid and holes."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

import jinja2
import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.ground.floor_maps import FloorMap, floor_maps
from tetrafade.analysis.ground.result import PlaceVerdict
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.result import Result, background
from tetrafade.report.exports.tile_columns import ground_of
from tetrafade.report.figures import colours
from tetrafade.report.page.blocks import Block, Html, Section, Text
from tetrafade.report.text import quantities
from tetrafade.report.text.coverage_text import listed_holes
from tetrafade.stats.arrays.spans import Spans

_WIDTH, _TALLEST = 1000, 900
_MARGIN_M = 3.0
_HOLES_NUMBERED = 99
_LONGEST_LABEL = 30


@dataclass(frozen=True)
class Drawing:
    file_name: str
    svg: str  # every name in it is escaped
    worst: bool  # it is the worst that fails, or else holds the longest hole


class _Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class _Tile(NamedTuple):
    box: _Box
    colour: str
    text: str


class _Mark(NamedTuple):
    label: str
    x: float
    y: float
    text: str  # shown on pointing at it


class _Frame:
    """Converts metres to the drawing. On a plan y runs down; with none, up as on a graph."""

    def __init__(self, floor_map: FloorMap) -> None:
        plan, scale = floor_map.floor.plan, floor_map.floor.metres_per_px
        scale = scale or (None if len(floor_map.x_m) else 1.0)  # a plan alone needs no true scale
        self.plan_m = (plan.width_px * scale, plan.height_px * scale) if plan and scale else None
        self._sign = 1 if self.plan_m else -1
        places_m = np.column_stack([floor_map.x_m, self._sign * floor_map.y_m])
        if self.plan_m:
            places_m = np.vstack([places_m, (0, 0), self.plan_m])
        margin_m = _MARGIN_M * (not self.plan_m)
        least_m, most_m = places_m.min(0) - margin_m, places_m.max(0) + margin_m
        self.per_m = float(min((_WIDTH, _TALLEST) / (most_m - least_m)))
        self.height = round((most_m[1] - least_m[1]) * self.per_m)
        self._left_m = (least_m[0] + most_m[0] - _WIDTH / self.per_m) / 2
        self._top_m = least_m[1]

    def point(self, x_m: float, y_m: float) -> tuple[float, float]:
        x, y = (x_m - self._left_m) * self.per_m, (self._sign * y_m - self._top_m) * self.per_m
        return round(float(x), 1), round(float(y), 1)

    def box(self, x_m: float, y_m: float, width_m: float, height_m: float) -> _Box:
        corner = self.point(x_m, y_m + height_m * (self._sign < 0))
        return _Box(*corner, round(width_m * self.per_m, 1), round(height_m * self.per_m, 1))

    def path(self, x_m: Floats, y_m: Floats, joined: Mask, kept: Mask | None = None) -> str:
        """An SVG path through the kept points, with a line only between those that are joined."""
        runs = Spans.runs(np.ones(len(x_m), dtype=bool) if kept is None else kept, ~joined[1:])
        pieces = []
        for first, stop in zip((runs.first - joined[runs.first]).tolist(), runs.stop, strict=True):
            points = map(self.point, x_m[first:stop], y_m[first:stop])
            pieces.append("M" + " ".join(f"{x:g} {y:g}" for x, y in points) + "h0")
        return "".join(pieces)


def floor_drawings(result: Result, limits_dbm: Sequence[float]) -> list[Drawing]:
    """A drawing for each floor of a walk, and none for a drive."""
    maps, threshold_dbm = _maps(result), background(result).settings.thresholds_dbm[0]
    shades = colours.level_shades(limits_dbm, threshold_dbm)
    heard_db = np.concatenate([[], *(each.mean_db[~np.isnan(each.mean_db)] for each in maps)])
    if result.overall.level_unit != "dBm" and len(heard_db):  # the colours span what was heard
        shades = colours.Shades(
            colours.round_limits(heard_db), (shades.colours[0], *colours.RISING)
        )
    test = result.overall.acceptance
    verdicts = {each.name: each for each in test.floors} if test else {}
    failed = [each for each in verdicts.values() if each.verdict == "fail"]
    worst = [min(failed, key=lambda each: each.share or 0).name] if failed else []
    worst += [hole.floor or "" for hole in listed_holes(result)[:1]]
    return [
        Drawing(
            f"floor_{number}.svg",
            _levels_svg(each, result, shades, verdicts.get(each.floor.name)),
            each.floor.name in worst[:1],
        )
        for number, each in enumerate(maps, 1)
    ]


def _maps(result: Result) -> list[FloorMap]:
    walks = [each.walk for each in background(result).overviews if each.walk]
    return floor_maps(ground_of(result), walks, background(result).settings) if walks else []


def change_drawings(result: Result) -> list[str]:
    """Each floor that was walked before and after, with its tiles coloured by their change."""
    changed, found = background(result).changed, []
    for floor_map in _maps(result) if changed else ():
        if changed and len(own := changed[changed.floor == floor_map.floor.name]):
            frame, way = _Frame(floor_map), colours.by_change(own.change_db, own.changed)
            texts = [f"{each:+.0f} dB" for each in own.change_db]
            tiles = _tiles(own, [way.colours[i] for i in way.index], texts, frame)
            legend = list(zip(way.colours, way.names, strict=True))
            shown = {
                "tiles": tiles,
                "opacity": 0.7,
                "legend": legend,
                "remark": "change from before to after",
            }
            found.append(_svg(floor_map, result, frame, **shown))
    return found


def beside_answers(drawings: Sequence[Drawing]) -> list[Block]:
    return [Html(max(drawings, key=lambda each: each.worst).svg)] if drawings else []


def floor_sections(drawings: Sequence[Drawing]) -> list[Section]:
    if not drawings:
        return []
    note = (
        "The line is the local mean along the walk, and a tile has the colour of the local mean "
        "nearest its middle. Nothing is known of the ground that has no tile."
    )
    return [Section("Floors", [Text(note, "note"), *(Html(each.svg) for each in drawings)])]


def _tiles(tiles: Tiles, shades: Sequence[str], texts: Sequence[str], frame: _Frame) -> list[_Tile]:
    rows = zip(tiles.east_m, tiles.north_m, tiles.size_m, shades, texts, strict=True)
    return [
        _Tile(frame.box(x_m, y_m, size_m, size_m), colour, f"x {x_m} m, y {y_m} m: {text}")
        for x_m, y_m, size_m, colour, text in rows
    ]


def _levels_svg(
    floor_map: FloorMap, result: Result, shades: colours.Shades, verdict: PlaceVerdict | None
) -> str:
    frame, unit, voted = _Frame(floor_map), result.overall.level_unit, floor_map.tiles
    fails = ~voted.passed & (verdict is not None)
    # A tile may fail by the chance that its mean is lower than it reads, and is then not blue.
    under_db = background(result).settings.thresholds_dbm[0] - 1e-3
    classes = shades.of(np.where(fails, np.minimum(voted.mean_db, under_db), voted.mean_db))
    texts = ["no service" if math.isnan(db) else f"{db:.0f} {unit}" for db in voted.mean_db]
    tiles = _tiles(voted, [shades.colours[i] for i in classes], texts, frame)
    failed = [tile.box for tile, fail in zip(tiles, fails, strict=True) if fail]
    shade, marks = shades.of(floor_map.mean_db), _marks(result, floor_map.floor.name, frame)
    key = [f"Tiles are {size_m} m square." for size_m in voted.size_m[:1]]
    key += ["Dashed ones fail."] * bool(failed) + ["Numbers mark holes."] * bool(marks["holes"])
    key += ["Diamonds mark handovers."] * bool(marks["handovers"])
    names = [f"< {shades.limits_db[0]:g} {unit}", *(f"≥ {limit:g}" for limit in shades.limits_db)]
    line, remark = (floor_map.x_m, floor_map.y_m, floor_map.joined), "not walked" * (not tiles)
    if verdict and verdict.share is not None:
        remark = f"{verdict.verdict}, {quantities.percent(verdict.share)} covered"
    return _svg(
        floor_map,
        result,
        frame,
        **marks,
        remark=remark,
        alarming=bool(verdict and verdict.verdict != "pass"),
        tiles=tiles,
        failed="".join(f"M{b.left} {b.top}h{b.width}v{b.height}h-{b.width}z" for b in failed),
        # The weakest go on top, so that a second pass cannot hide a hole.
        lines=[(shades.colours[i], frame.path(*line, shade == i)) for i in np.unique(shade)[::-1]],
        legend=list(zip(shades.colours, ["no service", *names], strict=False)) if tiles else [],
        key=" ".join(key),
    )


def _svg(floor_map: FloorMap, result: Result, frame: _Frame, **shown: object) -> str:
    floor, bar_m = floor_map.floor, _round_m(150 / frame.per_m)
    plan = floor.plan if floor.plan and floor.plan.picture else None
    nothing = dict.fromkeys(("holes", "markers", "handovers", "lines", "failed", "key"), "")
    return _template().render(
        {**nothing, "opacity": 0.3, "alarming": False, **shown},
        title=floor.name + " (synthetic)" * result.synthetic,
        height=frame.height,
        plan=frame.box(0, 0, *frame.plan_m) if plan and frame.plan_m else None,
        picture=plan and f"data:{plan.media_type};base64,{base64.b64encode(plan.picture).decode()}",
        way="".join(frame.path(way.x_m, way.y_m, way.joined) for way in floor_map.ways if len(way)),
        bar=round(bar_m * frame.per_m, 1) if len(floor_map.x_m) else 0,
        bar_text=quantities.length(bar_m),
    )


def _marks(result: Result, floor: str, frame: _Frame) -> dict[str, list[_Mark]]:
    """A floor's holes, markers and handovers.

    Holes are numbered as in their list, and the longest is drawn last.
    """
    holes = [
        _Mark(
            str(number),
            *frame.point(hole.x_m, hole.y_m),
            f"{quantities.length(hole.length_m)} of {hole.cause}, at x {hole.x_m:.1f} m, "
            f"y {hole.y_m:.1f} m",
        )
        for number, hole in enumerate(listed_holes(result)[:_HOLES_NUMBERED], 1)
        if hole.floor == floor
    ]
    markers = [
        _Mark(each.name[:_LONGEST_LABEL], *frame.point(each.x_m, each.y_m), each.name)
        for each in result.overall.markers
        if each.floor == floor
    ]
    handovers = [
        _Mark("", *frame.point(each.x_m, each.y_m), f"{each.from_cell} to {each.to_cell}")
        for each in result.overall.cell_changes
        if each.floor == floor
    ]
    return {"holes": holes[::-1], "markers": markers, "handovers": handovers}


def _round_m(most_m: float) -> float:
    power = 10.0 ** math.floor(math.log10(most_m))
    return next(each * power for each in (5, 2, 1) if each * power <= most_m * 1.001)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: quantities.printable(value) if type(value) is str else value,
    )
    template = files("tetrafade.report.page.assets").joinpath("floors.svg.j2")
    return environment.from_string(template.read_text("utf-8"))
