"""A table's position, speed and distance columns, in degrees, metres and metres a second."""

from dataclasses import replace

import numpy as np

from tetrafade._types import Floats
from tetrafade.drive.recording import Readings, ReadLog
from tetrafade.drive.rows import follow_rows
from tetrafade.drive.timeline import forward_time_s, gap_limit_s, spread_repeats, usual_interval_s
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.headings import words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles._position import with_position
from tetrafade.formats.tables.roles.columns import Roles

_SPEEDS = {  # the factor to m/s, how it is shown, and the words for it
    "mps": (1.0, "m/s", {"mps", "ms"}),
    "kmh": (1 / 3.6, "km/h", {"kmh", "kmph"}),
    "knots": (1852 / 3600, "knots", {"knots", "knot", "kn", "kt", "kts"}),
    "mph": (0.44704, "mph", {"mph"}),
}
_LENGTHS_M = {"km": 1e3, "mi": 1609.344, "miles": 1609.344, "ft": 0.3048, "cm": 0.01, "mm": 1e-3}


def with_motion(
    readings: Readings, raw_table: RawTable, roles: Roles, options: ReadOptions, read_log: ReadLog
) -> Readings:
    """Adds the position, distance and speed of each row, where the table has them."""
    readings = with_position(readings, raw_table, roles, options, read_log)
    if (index := roles.numeric("distance")) is not None:
        name = raw_table.names[index]
        unit = next((word for word in _LENGTHS_M if word in words(name)), "m")
        values = raw_table.fetch(index).numbers(read_log.path)
        values[(values > 1e12) | (values < -1e12)] = np.nan
        read_log.skipped["rows with no distance"] += int(np.isnan(values).sum())
        # Beside the positions of both ends, a distance that starts above zero lies between them.
        between = readings.lat is not None and roles.named("lat") and values[0] > 0
        if (
            between
            and not roles.is_stated("distance")
            and words(name) <= {"distance", "dist", "m", "km"}
        ):
            read_log.notes.append(
                f"Column {name!r} is taken as the range, not the distance travelled."
            )
        elif roles.is_stated("distance") or _is_travelled(values):
            read_log.took("distance", name, unit)
            values *= _LENGTHS_M.get(unit, 1.0)
            readings = replace(readings, distance_m=values)
        else:
            read_log.notes.append(
                f"Column {name!r} does not grow, so is not the distance travelled."
            )
    if (index := roles.numeric("speed")) is not None:
        values = raw_table.fetch(index).numbers(read_log.path)
        name = raw_table.names[index]
        named = words(name) | words("".join(raw_table.fetch(index).head(100)[:1]))
        unit = options.speed_unit or next((u for u in _SPEEDS if named & _SPEEDS[u][2]), "")
        if unit := unit or _speed_unit(values, name, readings, read_log):
            read_log.skipped["rows with no speed"] += int(np.isnan(values).sum())
            read_log.took("speed", name, _SPEEDS[unit][1])
            values *= _SPEEDS[unit][0]
            readings = replace(readings, speed_mps=values)
    return readings


def _is_travelled(values: Floats) -> bool:
    """Whether a distance grows along the route, unlike a range or the length of each step."""
    if (unknown := np.isnan(values)).any():
        values = values[~unknown]
    rises, falls = (
        np.count_nonzero(step(values[1:], values[:-1])) for step in (np.greater, np.less)
    )
    return bool(rises and falls <= 0.02 * rises + 0.5)


def _speed_unit(values: Floats, name: str, readings: Readings, read_log: ReadLog) -> str:
    """Finds the unit in which the speeds add up to the distance covered. Empty if none does."""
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
    """Divides the distance covered by the integral of the speed column, giving m/s a unit."""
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
