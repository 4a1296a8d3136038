"""The result's records about places. Their attributes are the JSON's keys."""

from dataclasses import dataclass, field
from typing import Literal

from tetrafade._types import Floats, Labels, Mask
from tetrafade.analysis.ground.tiles import Tiles

Verdict = Literal["pass", "fail", "undecided"]
Scope = Literal["area", "roads", "building"]


@dataclass(frozen=True, eq=False)
class PlaceVerdict:
    """Of a floor, a flight of stairs, or the roads beside a building."""

    name: str
    verdict: Verdict | Literal["untested"]
    reason: str
    share: float | None = None  # that is held against the requirement
    interval: Floats | None = None
    tiles: int = 0
    passed: int = 0
    duration_s: float | None = None  # on stairs


@dataclass(frozen=True, eq=False)
class Acceptance:
    verdict: Verdict
    required_share: float
    confidence: float
    threshold_dbm: float
    offset_db: float
    tile_m: int
    tiles: int
    passed: int
    share: float | None  # the plain count: of readings under that rule, and otherwise of tiles
    interval: Floats  # of `judged_share`. Each end holds by itself at the confidence
    independent_tiles: float  # that would give as narrow an interval
    more_tiles: int | None  # that would settle an undecided test, if the share stayed as it is
    untested_tiles: int | None  # of the area
    along_route: bool  # some tiles are lengths of route, for want of positions
    rule: str
    statistic: str
    scope: Scope
    judged_share: float | None  # that is held against the requirement; a building's lowest
    reason: str
    readings: int | None  # under that rule
    readings_passed: int | None
    floors: list[PlaceVerdict]
    stairs: list[PlaceVerdict]
    outdoors: PlaceVerdict | None  # where a drive is judged together with a building
    _drive_next: Tiles | None = field(repr=False)


def drive_next(test: Acceptance) -> Tiles | None:
    """The tiles not yet driven where an undecided test has most to learn."""
    return test._drive_next  # noqa: SLF001


@dataclass(frozen=True)
class CellChange:
    """A handover."""

    file: str
    time_s: float
    distance_m: float
    lat: float
    lon: float
    x_m: float  # on a walk
    y_m: float
    floor: str | None
    from_cell: str
    to_cell: str
    before_db: float
    after_db: float
    no_service_s: float
    ping_pong: bool  # it undoes the handover before, or is undone by the next


@dataclass(frozen=True)
class Clinging:
    """A spell on a weak cell, while a far better one was heard."""

    file: str
    time_s: float  # of its start, as is the distance
    distance_m: float
    lat: float  # of its middle
    lon: float
    x_m: float
    y_m: float
    floor: str | None
    cell: str
    duration_s: float
    length_m: float
    level_db: float
    better_db: float  # the other cell's level


@dataclass(frozen=True)
class Marker:
    file: str
    time_s: float
    distance_m: float
    lat: float
    lon: float
    x_m: float
    y_m: float
    floor: str | None
    name: str
    level_db: float  # over the seconds about it; NaN for no service


@dataclass(frozen=True, eq=False)
class GroundFigures:
    """The keys of a part that speak of places."""

    acceptance: Acceptance | None
    cell_change_count: int
    cell_changes: list[CellChange]
    clinging: list[Clinging]
    markers: list[Marker]


@dataclass(frozen=True, eq=False)
class FloorChange:
    name: str
    tiles: int
    mean_db: float | None
    before_share: float | None
    after_share: float | None


@dataclass(frozen=True, eq=False)
class Change:
    """The change from before to after, over the places that were seen both times."""

    tiles: int
    length_m: float
    mean_db: float | None  # where there was service both times
    mean_interval_db: Floats | None
    better_tiles: int  # by more than chance would do
    worse_tiles: int
    before_share: float | None
    after_share: float | None
    before_holes: int | None
    after_holes: int | None
    steady_offset: bool  # the change is alike everywhere, as another antenna's would be
    floors: list[FloorChange]
    before_files: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class ChangedTiles(Tiles):
    """For the maps and change.csv; it is no part of the JSON."""

    floor: Labels
    before_db: Floats  # NaN where most of it had no service
    after_db: Floats
    change_db: Floats  # with no service put at the lowest level heard
    changed: Mask  # by more than chance would do
