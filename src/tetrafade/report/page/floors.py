"""Each floor of a walk as a drawing: its plan, the walk coloured by level, its grid and holes."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

import jinja2
import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.coverage.squares import NO_SIGNAL_GRADE, grades
from tetrafade.analysis.ground.floor_maps import FloorMap, floor_maps
from tetrafade.analysis.result import Result, background, tally_of
from tetrafade.report.figures import colours
from tetrafade.report.page.blocks import Block, Html, Section, Text
from tetrafade.report.text import quantities
from tetrafade.stats.arrays.spans import Spans

_WIDTH, _TALLEST = 1000, 900
_MARGIN_M = 3.0
_HOLES_NUMBERED = 99


@dataclass(frozen=True)
class Drawing:
    file_name: str
    svg: str  # every name in it is escaped
    worst: bool  # it holds the longest hole


class _Shades(NamedTuple):
    limits_db: Sequence[float]
    colours: Sequence[str]  # no service, under the first limit, and from each limit

    def of(self, level_db: Floats) -> Ints:
        return grades(level_db, self.limits_db) - NO_SIGNAL_GRADE


class _Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class _Tile(NamedTuple):
    box: _Box
    colour: str
    text: str


class _Hole(NamedTuple):
    number: int
    x: float
    y: float
    text: str


class _Frame:
    """From metres to the drawing. On a plan y runs down; with none it runs up, as on a graph."""

    def __init__(self, floor_map: FloorMap) -> None:
        plan, scale = floor_map.floor.plan, floor_map.floor.metres_per_px
        self.plan_m = (plan.width_px * scale, plan.height_px * scale) if plan and scale else None
        self._sign = 1 if self.plan_m else -1
        x_m, y_m = floor_map.x_m, self._sign * floor_map.y_m
        least_m = np.array([x_m.min(), y_m.min()]) - _MARGIN_M * (not self.plan_m)
        most_m = np.array([x_m.max(), y_m.max()]) + _MARGIN_M * (not self.plan_m)
        if self.plan_m:
            least_m, most_m = np.minimum(least_m, 0), np.maximum(most_m, self.plan_m)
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
        """Through the kept points, each from the point before if it is joined to that."""
        runs = Spans.runs(np.ones(len(x_m), dtype=bool) if kept is None else kept, ~joined[1:])
        pieces = []
        for first, stop in zip((runs.first - joined[runs.first]).tolist(), runs.stop, strict=True):
            points = map(self.point, x_m[first:stop], y_m[first:stop])
            pieces.append("M" + " ".join(f"{x:g} {y:g}" for x, y in points) + "h0")
        return "".join(pieces)


def floor_drawings(result: Result, limits_dbm: Sequence[float]) -> list[Drawing]:
    """Nothing for a drive."""
    behind, unit = background(result), result.overall.level_unit
    walks = [each.walk for each in behind.overviews if each.walk]
    maps = floor_maps(tally_of(result.overall).coverage.spots, walks, behind.settings)
    shades = _Shades(limits_dbm, colours.GRADE_COLOURS)
    heard_db = np.concatenate([[], *(each.mean_db[~np.isnan(each.mean_db)] for each in maps)])
    if unit != "dBm" and len(heard_db):  # with no grades, the colours span what was heard
        shades = _Shades(colours.round_limits(heard_db), (shades.colours[0], *colours.RISING))
    longest = [each.holes[0].floor for each in result.overall.coverage[:1] if each.holes]
    return [
        Drawing(f"floor_{number}.svg", _svg(each, result, shades), each.floor.name in longest)
        for number, each in enumerate(maps, 1)
    ]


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


def _svg(floor_map: FloorMap, result: Result, shades: _Shades) -> str:
    frame, floor, unit = _Frame(floor_map), floor_map.floor, result.overall.level_unit
    voted, judged = floor_map.tiles, result.overall.acceptance is not None
    tiles = [
        _Tile(
            frame.box(x_m, y_m, size_m, size_m),
            shades.colours[shade],
            f"x {x_m} m, y {y_m} m: " + ("no service" if not shade else f"{mean_db:.0f} {unit}"),
        )
        for x_m, y_m, size_m, mean_db, shade in zip(
            *(voted.east_m, voted.north_m, voted.size_m, voted.mean_db, shades.of(voted.mean_db)),
            strict=True,
        )
    ]
    failed = [tile.box for tile, ok in zip(tiles, voted.passed, strict=True) if judged and not ok]
    shade, holes = shades.of(floor_map.mean_db), _holes(result, floor.name, frame)
    plan = floor.plan if floor.plan and floor.plan.picture else None
    bar_m = _round_m(150 / frame.per_m)
    key = [f"Tiles are {voted.size_m[0]} m square." if len(voted) else ""]
    key += ["Dashed ones fail."] * bool(failed) + ["Numbers mark holes."] * bool(holes)
    names = [f"< {shades.limits_db[0]:g} {unit}", *(f"≥ {limit:g}" for limit in shades.limits_db)]
    line = floor_map.x_m, floor_map.y_m, floor_map.joined
    return _template().render(
        title=floor.name + " (synthetic)" * result.synthetic,
        height=frame.height,
        plan=frame.box(0, 0, *frame.plan_m) if plan and frame.plan_m else None,
        picture=plan and f"data:{plan.media_type};base64,{base64.b64encode(plan.picture).decode()}",
        tiles=tiles,
        failed="".join(f"M{b.left} {b.top}h{b.width}v{b.height}h-{b.width}z" for b in failed),
        way="".join(frame.path(way.x_m, way.y_m, way.joined) for way in floor_map.ways if len(way)),
        # The weakest go on top, so that a second pass cannot hide a hole.
        lines=[(shades.colours[i], frame.path(*line, shade == i)) for i in np.unique(shade)[::-1]],
        holes=holes[::-1],
        legend=zip(shades.colours, ["no service", *names], strict=False),
        bar=round(bar_m * frame.per_m, 1),
        bar_text=quantities.length(bar_m),
        key=" ".join(key),
    )


def _holes(result: Result, floor: str, frame: _Frame) -> list[_Hole]:
    """Numbered as in the list of holes, longest first."""
    return [
        _Hole(
            number,
            *frame.point(hole.x_m, hole.y_m),
            f"{quantities.length(hole.length_m)} of {hole.cause}, at x {hole.x_m:.1f} m, "
            f"y {hole.y_m:.1f} m",
        )
        for coverage in result.overall.coverage[:1]
        for number, hole in enumerate(coverage.holes[:_HOLES_NUMBERED], 1)
        if hole.floor == floor
    ]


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
