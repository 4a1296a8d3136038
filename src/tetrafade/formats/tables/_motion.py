"""A table's position, speed and distance columns, in degrees, metres and metres a second."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.drive.geo import from_utm, rough_steps_m
from tetrafade.drive.recording import Readings, ReadLog
from tetrafade.drive.rows import follow_rows
from tetrafade.drive.timeline import forward_time_s, gap_limit_s, spread_repeats, usual_interval_s
from tetrafade.formats.options import ReadOptions, parse_utm_zone
from tetrafade.formats.tables._names import words
from tetrafade.formats.tables._numbers import as_text, read_numbers
from tetrafade.formats.tables._raw_table import RawTable
from tetrafade.formats.tables._roles import Roles
from tetrafade_drivers.nmea import KNOT_MPS

_SPEEDS = {  # the factor to m/s, how it is shown, and the words for it
    "mps": (1.0, "m/s", {"mps", "ms"}),
    "kmh": (1 / 3.6, "km/h", {"kmh", "kmph"}),
    "knots": (KNOT_MPS, "knots", {"knots", "knot", "kn", "kt", "kts"}),
    "mph": (0.44704, "mph", {"mph"}),
}
_LENGTHS_M = {"km": 1e3, "mi": 1609.344, "miles": 1609.344, "ft": 0.3048, "cm": 0.01, "mm": 1e-3}
_ANGLE = (
    r"^(?P<before>[NSEW-])?\s*(?P<d>[\d.]+)\s*(?:°|deg)?\s*(?:(?P<m>[\d.]+)\s*['′]?\s*)?"
    r"(?:(?P<s>[\d.]+)\s*(?:\"|″|'')?\s*)?(?P<after>[NSEW])?$"
)


def with_motion(
    readings: Readings, raw_table: RawTable, roles: Roles, options: ReadOptions, read_log: ReadLog
) -> Readings:
    readings = _with_position(readings, raw_table, roles, options, read_log)
    if (index := roles.numeric("distance")) is not None:
        name = raw_table.names[index]
        unit = next((word for word in _LENGTHS_M if word in words(name)), "m")
        values = read_numbers(raw_table.column(index), raw_table.decimal, read_log.path)
        values[np.abs(values) > 1e12] = np.nan
        read_log.skipped["rows with no distance"] += int(np.isnan(values).sum())
        if roles.is_stated("distance") or _is_travelled(values):
            read_log.took("distance", name, unit)
            readings = replace(readings, distance_m=values * _LENGTHS_M.get(unit, 1.0))
        else:
            read_log.notes.append(
                f"Column {name!r} does not grow, so is not the distance travelled."
            )
    if (index := roles.numeric("speed")) is not None:
        values = read_numbers(raw_table.column(index), raw_table.decimal, read_log.path)
        name = raw_table.names[index]
        named = words(name) | words(
            "".join(as_text(raw_table.column(index).head(100)).drop_nulls().head(1))
        )
        unit = options.speed_unit or next((u for u in _SPEEDS if named & _SPEEDS[u][2]), "")
        if unit := unit or _speed_unit(values, name, readings, read_log):
            read_log.skipped["rows with no speed"] += int(np.isnan(values).sum())
            read_log.took("speed", name, _SPEEDS[unit][1])
            readings = replace(readings, speed_mps=values * _SPEEDS[unit][0])
    return readings


def _is_travelled(values: Floats) -> bool:
    """Not the range to a base station, nor the length of each step."""
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps > 0).any() and (steps < 0).sum() <= 0.02 * (steps > 0).sum() + 0.5)


def _with_position(
    readings: Readings, raw_table: RawTable, roles: Roles, options: ReadOptions, read_log: ReadLog
) -> Readings:
    pair, kind = (roles.numeric("lat"), roles.numeric("lon")), options.position
    if None in pair and not roles.is_stated("lat") and not roles.is_stated("lon"):
        pair, kind = (roles.numeric("north"), roles.numeric("east")), kind or "metres"
    if pair[0] is None or pair[1] is None:
        return readings
    names = raw_table.names[pair[0]], raw_table.names[pair[1]]
    north, east = (
        _coordinates(raw_table.column(index), raw_table, read_log) for index in (pair[0], pair[1])
    )
    read_log.skipped["rows with no position"] += int(np.isnan(north + east).sum())
    kind = kind or _position_kind(north, east, names, read_log)
    if kind == "metres" and options.position is None:
        kind = _utm_named(raw_table, names) or kind
    for role, name in zip(("lat", "lon"), names, strict=True):
        read_log.took(role, name, kind)
    if kind == "metres":
        read_log.notes.append(
            "Positions in metres give the distance but no map. For UTM, give --position utm:33N "
            "or the zone that applies."
        )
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
    return replace(readings, lat=np.where(valid, north, np.nan), lon=np.where(valid, east, np.nan))


def _coordinates(column: pl.Series, raw_table: RawTable, read_log: ReadLog) -> Floats:
    if (
        column.dtype.is_numeric()
        or not as_text(column.head(500)).str.contains("[NSEW′']$|^[NSEW] ?\\d|°.").any()
    ):
        values = read_numbers(column, raw_table.decimal, read_log.path)
        return np.where(np.abs(values) < 1e10, values, np.nan)
    parts = as_text(column).str.replace_all(",", ".").str.extract_groups(_ANGLE).struct.unnest()
    d, m, s = (parts[part].cast(pl.Float64, strict=False) for part in "dms")
    negative = parts["before"].fill_null(parts["after"]).is_in(["S", "W", "-"]).fill_null(False)
    degrees = (d + m.fill_null(0) / 60 + s.fill_null(0) / 3600).to_numpy()
    return np.where(negative.to_numpy(), -degrees, degrees)


def _position_kind(north: Floats, east: Floats, names: tuple[str, str], read_log: ReadLog) -> str:
    known = ~np.isnan(north) & ~np.isnan(east) & ((north != 0) | (east != 0))
    north, east = north[known], east[known]
    if not known.any():
        return "degrees"
    sizes = np.median(np.abs(north)), np.median(np.abs(east))
    if sizes[0] <= 90 and sizes[1] <= 180:
        steps_m = rough_steps_m(north, east)
        if (steps_m > 0).sum() < 10 or np.median(steps_m[steps_m > 0]) < 2000:
            return "degrees"
        read_log.warnings.append(
            f"As degrees, {names[0]!r} and {names[1]!r} would move kilometres at every step, so "
            "they are taken as local metres. --position settles it."
        )
        return "metres"
    if 1e5 < sizes[1] < 9e5 and sizes[0] < 1e7:
        return "metres"
    minutes = np.abs(np.concatenate([north, east])) % 100
    if (
        sizes[0] <= 9000
        and sizes[1] <= 18000
        and max(np.ptp(north), np.ptp(east)) < 300
        and (minutes < 60).all()
        and sizes[0] > 100
    ):
        return "degrees and minutes"
    raise DataError(
        f"{read_log.path}: {names[0]!r} and {names[1]!r} hold {north[0]:g} and {east[0]:g}, which "
        "are not degrees. Give --position metres or utm:ZONE, or --column lat=none."
    )


def _utm_named(raw_table: RawTable, names: tuple[str, str]) -> str | None:
    """A zone in the columns' names, or in a column of its own."""
    texts = [name for name in names if "utm" in name.lower()]
    for index, name in enumerate(raw_table.names):
        if "zone" in words(name) and "time" not in words(name):
            zones = as_text(raw_table.column(index)).drop_nulls().unique()
            texts += zones.to_list() if len(zones) == 1 else []
    for text in texts:
        # S is left to the user: it may mean south, or the latitude band of the Mediterranean.
        if match := re.search(r"(?<!\d)(\d\d?) ?([C-HJ-NP-RT-X])(?![A-Za-z])", text):
            return f"utm:{match[1]}{'N' if match[2] >= 'N' else 'S'}"
    return None


def _speed_unit(values: Floats, name: str, readings: Readings, read_log: ReadLog) -> str:
    """The unit under which the speeds add up to the distance covered; empty if none does."""
    factor = _measured_factor(values, readings)
    if factor is None:
        unit = "kmh" if np.nanmax(values, initial=0) > 60 else "mps"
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
    read_log.notes.append(f"Column {name!r} names no unit; the positions show {_SPEEDS[unit][1]}.")
    return unit


def _measured_factor(values: Floats, readings: Readings) -> float | None:
    if readings.time_s is None:
        return None
    time_s = forward_time_s(spread_repeats(readings.time_s)[0])
    distance_m = readings.distance_m
    if distance_m is None:
        distance_m = follow_rows(readings, time_s, ReadLog("", ""), timed=True).distance_m
    known = ~np.isnan(distance_m) & (values >= 0)
    time_s, distance_m, values = time_s[known], distance_m[known], values[known]
    steps_s, mean = np.diff(time_s), (values[1:] + values[:-1]) / 2
    # Stops are left out, where jitter adds distance and the speed does not.
    used = steps_s <= gap_limit_s(usual_interval_s(time_s), 30)
    used &= mean >= 0.1 * np.quantile(np.append(mean, 0), 0.9)
    covered_m = np.diff(distance_m)[used].sum()
    return float(covered_m / max((mean * steps_s)[used].sum(), 1e-9)) if covered_m > 20 else None
