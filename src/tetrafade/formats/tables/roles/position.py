"""Finds the two columns that hold the route's position, and reads them."""

from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.drive.geo import from_utm, rough_steps_m
from tetrafade.drive.recording import Readings, ReadLog
from tetrafade.formats.options import ReadOptions, parse_utm_zone
from tetrafade.formats.tables.raw.column import Column, spread_rows
from tetrafade.formats.tables.raw.headings import is_station, words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.values.coordinates import position_kind, read_coordinates, utm_named
from tetrafade.formats.tables.values.looks import loose_numbers

_Pair = tuple[int, int]
_FASTEST_MPS = 150
_JITTER_M = 100
_DEGREE_M = 111_200
_BOTH_IN_ONE = r"^\D{0,8}\d{1,3}\.\d{4,}[ ,;]+-?\d{1,3}\.\d{4,}"


@dataclass(frozen=True, eq=False)
class Position:
    """The two columns of a position, with their values as written."""

    columns: _Pair
    north: Floats
    east: Floats
    kind: str | None  # as for `--position`, if the names or the user settle it

    def __getitem__(self, rows: Ints) -> "Position":
        return replace(self, north=self.north[rows], east=self.east[rows])

    def steps_m(self, start: Ints, end: Ints) -> Floats:
        """Roughly how far apart pairs of rows lie, before the unit is known for sure."""
        north, east = self.north[end] - self.north[start], self.east[end] - self.east[start]
        lost = [(self.north[rows] == 0) & (self.east[rows] == 0) for rows in (start, end)]
        if self.kind in (None, "degrees"):
            north, east = north * _DEGREE_M, east * _DEGREE_M * np.cos(np.radians(self.north[end]))
            return np.where(lost[0] | lost[1], np.nan, np.hypot(north, east)) / np.where(
                np.abs(self.north[end]) > 90, 100, 1
            )
        return np.hypot(north, east)


def find_position(
    raw_table: RawTable,
    roles: Roles,
    time_s: Floats | None,
    options: ReadOptions,
    read_log: ReadLog,
) -> Position | None:
    """Finds and parses the columns: latitude and longitude, or else north and east."""
    (north, east), kind = _find_degrees(roles, time_s, read_log), options.position
    if None in (north, east) and not roles.is_stated("lat") and not roles.is_stated("lon"):
        north, east, kind = roles.numeric("north"), roles.numeric("east"), kind or "metres"
    if north is None or east is None:
        _warn_of_unused(roles, read_log)
        return None
    if options.plan or options.plan_scale:
        kind = kind or ("metres" if roles.is_stated("lat") and not options.waypoints else None)
    values = (read_coordinates(raw_table.fetch(index), read_log) for index in (north, east))
    return Position((north, east), next(values), next(values), kind)


def with_position(
    readings: Readings,
    position: Position,
    raw_table: RawTable,
    options: ReadOptions,
    read_log: ReadLog,
) -> Readings:
    """Adds each row's position, in degrees or as local x and y that are yet to be scaled."""
    north, east = position.north, position.east
    names = raw_table.names[position.columns[0]], raw_table.names[position.columns[1]]
    read_log.skipped["rows with no position"] += int(np.isnan(north + east).sum())
    kind = position.kind or position_kind(north, east, names, read_log)
    if kind == "metres" and options.position is None:
        kind = utm_named(raw_table, names) or kind
    for role, name in zip(("lat", "lon"), names, strict=True):
        read_log.took(role, name, kind)
    if kind == "metres":
        lost = (north == 0) & (east == 0) & (np.nanmax(np.abs(east), initial=0) > 1e5)
        north[lost] = east[lost] = np.nan
        return replace(readings, north_m=north + 0 * east, east_m=east + 0 * north)
    given = ~np.isnan(north) & ~np.isnan(east)
    valid = given & ((north != 0) | (east != 0))
    if kind == "degrees and minutes":
        north, east = (np.trunc(v / 100) + np.fmod(v, 100) / 60 for v in (north, east))
    elif kind != "degrees":
        north, east = from_utm(east, north, parse_utm_zone(kind))
    valid &= (np.abs(north) <= 90) & (np.abs(east) <= 180)
    read_log.skipped["positions of 0,0 or off the globe"] += int((given & ~valid).sum())
    north[~valid] = east[~valid] = np.nan
    return replace(readings, lat=north, lon=east)


def _find_degrees(
    roles: Roles, time_s: Floats | None, read_log: ReadLog
) -> tuple[int | None, int | None]:
    if roles.is_stated("lat") or roles.is_stated("lon"):
        return roles.numeric("lat"), roles.numeric("lon")
    pairs = _named_pairs(roles)
    pair = _moving(pairs, roles, read_log) if pairs else _by_values(roles, time_s, read_log)
    return (roles.take([pair[0]]), roles.take([pair[1]])) if pair else (None, None)


def _warn_of_unused(roles: Roles, read_log: ReadLog) -> None:
    if roles.is_stated("lat") or roles.is_stated("lon"):
        return
    both = [i for i in roles.free() if roles.looks(i).share(_BOTH_IN_ONE) > 0.5]
    named = [i for role in ("lat", "lon") for i in roles.named(role) if roles.looks(i).texts]
    if both:
        read_log.warnings.append(
            f"Column {roles.names[both[0]]!r} seems to hold positions, and is not used. Split it "
            "into a latitude and a longitude column."
        )
    elif named:
        read_log.warnings.append(
            f"Column {roles.names[named[0]]!r} is not used, as it is not one of a pair that "
            "follows a route. --column lat=NAME --column lon=NAME names the pair."
        )


def _named_pairs(roles: Roles) -> list[_Pair]:
    """Pairs each latitude with the longitude that is named most like it, likeliest first."""
    lats, lons = (
        [i for i in roles.named(role) if roles.looks(i).share(r"\d") > 0.5]
        for role in ("lat", "lon")
    )
    lats.sort(key=lambda i: not len(roles.looks(i).numbers))  # decimals are finer than seconds

    def unlikeness(pair: _Pair) -> tuple[int, int]:
        first, second = (words(roles.names[index]) for index in pair)
        return len(first ^ second), abs(pair[0] - pair[1])

    pairs: list[_Pair] = []
    for pair in sorted(product(lats[:20], lons[:20]), key=unlikeness):
        if pair[0] != pair[1] and not any(index in other for other in pairs for index in pair):
            pairs.append(pair)
    return sorted(pairs, key=lambda pair: (is_station(roles.names[pair[0]]), lats.index(pair[0])))


def _places(pair: _Pair, roles: Roles) -> Floats:
    """The latitudes and longitudes of the sampled rows."""
    columns = [roles.looks(index).column for index in pair]
    places = np.array([loose_numbers(each.texts(spread_rows(each.rows))) for each in columns])
    places[:, (places == 0).all(axis=0) | np.isnan(places).any(axis=0)] = np.nan
    return places


def _movement(pair: _Pair, roles: Roles) -> tuple[int, float]:
    """How many places there are, and how far apart most of them lie, in metres."""
    places = _places(pair, roles)
    places = places[:, ~np.isnan(places[0])]
    if not places.size:  # written with letters, or never known
        return max(roles.looks(index).distinct for index in pair), np.nan
    corners = np.quantile(places, [0.05, 0.95], axis=1)
    return np.unique(places, axis=1).shape[1], float(rough_steps_m(*corners.T)[0])


def _moving(pairs: list[_Pair], roles: Roles, read_log: ReadLog) -> _Pair | None:
    """Picks the pair that follows the route, where another may be the link's fixed end.

    The fixed end stays put, or jumps among the few places where stations stand.
    """
    if len(pairs) == 1 and not is_station(roles.names[pairs[0][0]]):
        return pairs[0]
    moved = {pair: _movement(pair, roles) for pair in pairs}
    most = max(count for count, _ in moved.values())

    def is_fixed(pair: _Pair) -> bool:
        count, extent_m = moved[pair]
        if is_station(roles.names[pair[0]]):
            few = count < min(0.3 * len(roles.looks(pair[0]).texts), 100)
            if few or count < 3 or extent_m < _JITTER_M:
                return True
        wider = any(n > max(count / 4, 2) and m > 10 * extent_m for n, m in moved.values())
        return count <= min(most / 4, 20) or (extent_m < _JITTER_M and wider)

    moving = [pair for pair in pairs if not is_fixed(pair)]
    pairs = [pair for pair in pairs if not moving or not _is_repeat(pair, moving[0], roles)]
    if moving and len(pairs) > 1:
        other = next(pair for pair in [*moving[1:], *pairs] if pair != moving[0])
        taken, left = (" and ".join(repr(roles.names[i]) for i in p) for p in (moving[0], other))
        remedy = "--column lat=NAME --column lon=NAME chooses."
        if other in moving:
            read_log.warnings.append(f"The route is from {taken}, not {left}; {remedy}")
        else:
            read_log.notes.append(f"The route is from {taken}, as {left} hardly move; {remedy}")
    return moving[0] if moving else None


def _is_repeat(pair: _Pair, chosen: _Pair, roles: Roles) -> bool:
    """Whether a pair only gives the chosen positions again, written in another way."""
    if pair == chosen:
        return False
    rows = spread_rows(roles.looks(pair[0]).column.rows)
    for own, other in zip(pair, chosen, strict=True):
        texts = (roles.looks(index).column.texts(rows) for index in (own, other))
        first, second = (read_coordinates(Column("", t, "point"), ReadLog("", "")) for t in texts)
        if not (np.abs(first - second) < 3e-4).mean() > 0.5:  # a second of arc
            return False
    return True


def _by_values(roles: Roles, time_s: Floats | None, read_log: ReadLog) -> _Pair | None:
    """Finds two unnamed neighbouring columns that move as a vehicle would, if they were degrees."""
    if roles.named("north") and roles.named("east"):
        return None
    for first, second in pairwise(roles.nameless()):
        looks = roles.looks(first), roles.looks(second)
        if second != first + 1 or not any(e.is_coordinate and e.distinct > 2 for e in looks):
            continue
        # On a road due north, the longitude may be one short number.
        steady = [e.distinct == 1 and len(e.numbers) and e.numbers[0] % 1 for e in looks]
        if not all(e.is_coordinate or still for e, still in zip(looks, steady, strict=True)):
            continue
        sizes = [float(np.median(np.abs(each.numbers))) for each in looks]
        pair = (second, first) if sizes[0] > 90 else (first, second)
        if min(sizes) > 90 or max(sizes) > 180:
            continue
        travelled_m = np.nansum(rough_steps_m(*_places(pair, roles)))
        if time_s is not None and travelled_m > _FASTEST_MPS * np.ptp(time_s):
            continue
        lat, lon = (repr(roles.names[index]) for index in pair)
        read_log.warnings.append(
            f"Columns {lat} and {lon} look like degrees, and are taken as latitude and longitude, "
            "in that order. If they are not, give --column lat=NAME --column lon=NAME."
        )
        return pair
    return None
