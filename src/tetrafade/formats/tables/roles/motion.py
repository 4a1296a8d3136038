"""Finds a table's distance and speed columns, and reads them in metres and metres per second."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tetrafade._types import Floats
from tetrafade.drive.chainage import travelled_m
from tetrafade.drive.distance.rows import follow_rows
from tetrafade.drive.geo import rough_steps_m
from tetrafade.drive.recording import Readings, ReadLog
from tetrafade.drive.timeline import forward_time_s, gap_limit_s, spread_repeats, usual_interval_s
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.headings import CHAINAGE_WORDS, LENGTHS_M, is_chainage, words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.values.coordinates import read_chainage_m

_SPEEDS = {  # the factor to m/s, how it is shown, and the words for it
    "mps": (1.0, "m/s", {"mps", "ms"}),
    "kmh": (1 / 3.6, "km/h", {"kmh", "kmph"}),
    "knots": (1852 / 3600, "knots", {"knots", "knot", "kn", "kt", "kts"}),
    "mph": (0.44704, "mph", {"mph"}),
}
_PLACE_WORDS = {"km", "position", "pos", "location", "station", "place", "ch", "mileage"}


def with_motion(
    readings: Readings,
    raw_table: RawTable,
    roles: Roles,
    routes: Sequence[slice],
    options: ReadOptions,
    read_log: ReadLog,
) -> Readings:
    """Adds the distance and speed of each row, where the table has them."""
    readings = _with_distance(readings, raw_table, roles, routes, read_log)
    if (index := roles.numeric("speed")) is not None:
        values = raw_table.fetch(index).numbers(read_log.path)
        name = raw_table.names[index]
        named = words(name) | words("".join(raw_table.fetch(index).head(100)[:1]))
        unit = options.speed_unit or next((u for u in _SPEEDS if named & _SPEEDS[u][2]), "")
        if unit := unit or _speed_unit(values, name, readings, routes, read_log):
            read_log.skipped["rows with no speed"] += int(np.isnan(values).sum())
            read_log.took("speed", name, _SPEEDS[unit][1])
            values *= _SPEEDS[unit][0]
            return replace(readings, speed_mps=values)
        roles.release(index)
    return readings


def _with_distance(
    readings: Readings,
    raw_table: RawTable,
    roles: Roles,
    routes: Sequence[slice],
    read_log: ReadLog,
) -> Readings:
    if (index := roles.numeric("distance")) is None:
        posts = roles.called("distance", lambda name: words(name) & _PLACE_WORDS)
        posts = [i for i in posts if roles.looks(i).share(r"\d ?\+ ?\d{3}") > 0.5]
        if (index := roles.take(posts)) is None:
            return readings
    column, name, stated = (
        raw_table.fetch(index),
        raw_table.names[index],
        roles.is_stated("distance"),
    )
    if not len(roles.looks(index).numbers) and (chainage_m := read_chainage_m(column)) is not None:
        return _with_chainage(readings, chainage_m, name, "km + m", stated, roles, read_log)
    named = words(name) | words("".join(column.head(100)[:1]))
    unit = next((word for word in LENGTHS_M if word in named), "")
    values = column.numbers(read_log.path)
    values[(values > 1e12) | (values < -1e12)] = np.nan
    read_log.skipped["rows with no distance"] += int(np.isnan(values).sum())
    grows, outright = _grows(values, routes), stated or bool(words(name) & CHAINAGE_WORDS)
    if is_chainage(name) and not outright and not (values % 1 > 0).any():
        roles.release(index)  # `pk` is more often a primary key than a point kilométrique
        return readings
    if (is_chainage(name) and _keeps_its_way(values)) or (stated and _grows(-values, routes)):
        unit = unit or _chainage_unit(values, name, readings, read_log)
        chainage_m = np.round(values * LENGTHS_M[unit], 6)
        leads = stated or (outright and grows)
        return _with_chainage(readings, chainage_m, name, unit, leads, roles, read_log)
    # Beside the positions of both ends, a distance that starts above zero lies between them.
    between = readings.lat is not None and roles.named("lat") and values[0] > 0
    if between and not stated and words(name) <= {"distance", "dist", "m", "km"}:
        read_log.notes.append(f"Column {name!r} is taken as the range, not the distance travelled.")
    elif stated or grows:
        read_log.took("distance", name, unit or "m")
        read_log.assumed += ["distance in metres"] * (not unit)
        values *= LENGTHS_M[unit or "m"]
        return replace(readings, distance_m=values)
    else:
        read_log.notes.append(
            f"Column {name!r} does not grow, so is not the distance travelled."
            + f" If it is a chainage, give --column distance={name!r}." * _grows(-values, routes)
        )
    roles.release(index)
    return readings


def _with_chainage(
    readings: Readings,
    chainage_m: Floats,
    name: str,
    unit: str,
    leads: bool,
    roles: Roles,
    read_log: ReadLog,
) -> Readings:
    """A chainage names places. It is the distance too if it `leads`, or nothing else could be."""
    north = readings.north_m if readings.lat is None else readings.lat
    placed = north is not None and np.isnan(north).mean() < 0.1  # as it is not in a tunnel
    timed = readings.time_s is not None and (roles.named("speed") or roles.stated("speed"))
    leads = leads or not (placed or timed)
    read_log.took("distance" if leads else "chainage", name, unit)
    return replace(readings, chainage_m=chainage_m, distance_m=chainage_m if leads else None)


def _grows(values: Floats, routes: Sequence[slice]) -> bool:
    """Whether a distance grows along each route, unlike a range or the length of each step."""
    rises = falls = 0
    for route in routes:
        own = values[route]
        own = own[~unknown] if (unknown := np.isnan(own)).any() else own
        rises += int(np.count_nonzero(own[1:] > own[:-1]))
        falls += int(np.count_nonzero(own[1:] < own[:-1]))
    return bool(rises and falls <= 0.02 * rises + 0.5)


def _keeps_its_way(values: Floats) -> bool:
    """Whether the values turn round only now and then, as a train does."""
    steps = np.diff(values[~np.isnan(values)])
    ways = np.sign(steps[steps != 0])
    return bool(len(ways) and np.count_nonzero(np.diff(ways)) <= 0.2 * len(ways))


def _chainage_unit(values: Floats, name: str, readings: Readings, read_log: ReadLog) -> str:
    """Tells kilometres from metres, by the positions, the pace, or else the size of the steps."""
    known = ~np.isnan(values)
    steps = np.abs(np.diff(values[known]))
    length = steps[steps <= 20 * np.median(steps[steps > 0])].sum()
    moved_m = 0.0
    if readings.lat is not None and readings.lon is not None:
        moved_m = np.nansum(rough_steps_m(readings.lat[known], readings.lon[known]))
    if moved_m:
        large = moved_m > 30 * length
    elif readings.time_s is not None:
        large = length < 0.17 * np.ptp(readings.time_s)  # in km, no faster than 600 km/h
    else:
        large = np.median(steps[steps > 0]) < 0.5 and np.ptp(values[known]) < 200
    unit = "m" if not large else "miles" if "milepost" in words(name) else "km"
    read_log.assume(
        f"chainage in {unit}",
        f"Column {name!r} names no unit, and is taken as {unit}. A unit in its heading settles it.",
    )
    return unit


def _speed_unit(
    values: Floats, name: str, readings: Readings, routes: Sequence[slice], read_log: ReadLog
) -> str:
    """Finds the unit in which the speeds add up to the distance covered. Empty if none does."""
    covered_m, integral = np.sum([_covered(values[at], readings.at(at)) for at in routes], axis=0)
    factor = covered_m / max(integral, 1e-9) if covered_m > 20 else None
    if factor is None:
        unit = "kmh" if np.nanmax(values, initial=0) > 60 else "mps"
        read_log.assumed.append(f"speed in {_SPEEDS[unit][1]}")
        read_log.warnings.append(
            f"Column {name!r} names no unit, and there are too few positions to check it by. It "
            f"is taken as {_SPEEDS[unit][1]}; if it is not, give --speed-unit."
        )
        return unit
    misfit, unit = min((abs(np.log(factor / _SPEEDS[unit][0])), unit) for unit in _SPEEDS)
    if misfit > 0.25:
        read_log.warnings.append(
            f"Column {name!r} agrees with the positions in no usual unit, and is not used. "
            "--speed-unit overrides that."
        )
        return ""
    read_log.assume(
        f"speed in {_SPEEDS[unit][1]}, as the positions show",
        f"Column {name!r} names no unit; the positions show {_SPEEDS[unit][1]}.",
    )
    return unit


def _covered(values: Floats, readings: Readings) -> tuple[float, float]:
    """Gives the distance covered while moving, and the speed column's integral over that time."""
    if readings.time_s is None:
        return 0, 0
    time_s = forward_time_s(spread_repeats(readings.time_s)[0])
    distance_m = readings.distance_m
    if readings.chainage_m is not None and distance_m is not None:
        distance_m = travelled_m(readings.chainage_m, time_s)[0]
    if distance_m is None:
        distance_m = follow_rows(readings, time_s, ReadLog("", ""), timed=True).distance_m
    known = ~np.isnan(distance_m) & (values >= 0)
    time_s, distance_m, values = time_s[known], distance_m[known], values[known]
    steps_s, mean = np.diff(time_s), (values[1:] + values[:-1]) / 2
    # Stops are left out, where jitter adds distance and the speed does not.
    used = steps_s <= gap_limit_s(usual_interval_s(time_s), 30)
    used &= mean >= 0.1 * np.quantile(np.append(mean, 0), 0.9)
    return float(np.diff(distance_m)[used].sum()), float((mean * steps_s)[used].sum())
