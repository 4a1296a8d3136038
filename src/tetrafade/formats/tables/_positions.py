"""A table's position columns, in degrees or local metres."""

import re
from dataclasses import replace

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.drive.geo import from_utm, rough_steps_m
from tetrafade.drive.recording import Readings, ReadLog
from tetrafade.formats.options import ReadOptions, parse_utm_zone
from tetrafade.formats.tables._names import words
from tetrafade.formats.tables._position_roles import find_degrees, warn_of_unused
from tetrafade.formats.tables._raw_table import RawTable
from tetrafade.formats.tables._roles import Roles
from tetrafade.formats.tables.column import Column

_ANGLE = (
    r"^(?P<before>[NSEW-])?\s*(?P<d>[\d.]+)\s*(?:°|deg)?\s*(?:(?P<m>[\d.]+)\s*['′]?\s*)?"
    r"(?:(?P<s>[\d.]+)\s*(?:\"|″|'')?\s*)?(?P<after>[NSEW])?$"
)


def with_position(
    readings: Readings, raw_table: RawTable, roles: Roles, options: ReadOptions, read_log: ReadLog
) -> Readings:
    pair, kind = find_degrees(roles, readings.time_s, read_log), options.position
    if None in pair and not roles.is_stated("lat") and not roles.is_stated("lon"):
        pair, kind = (roles.numeric("north"), roles.numeric("east")), kind or "metres"
    if pair[0] is None or pair[1] is None:
        warn_of_unused(roles, read_log)
        return readings
    names = raw_table.names[pair[0]], raw_table.names[pair[1]]
    north, east = (_coordinates(raw_table.fetch(index), read_log) for index in (pair[0], pair[1]))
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
    north[~valid] = east[~valid] = np.nan
    return replace(readings, lat=north, lon=east)


def _coordinates(column: Column, read_log: ReadLog) -> Floats:
    if not any(re.search("[NSEW′']$|^[NSEW] ?\\d|°.", text) for text in column.head(500)):
        values = column.numbers(read_log.path)
        values[(values >= 1e10) | (values <= -1e10)] = np.nan
        return values
    import polars as pl

    text = column.series().cast(pl.String).str.strip_chars()
    parts = text.str.replace_all(",", ".").str.extract_groups(_ANGLE).struct.unnest()
    d, m, s = (parts[part].cast(pl.Float64, strict=False) for part in "dms")
    negative = parts["before"].fill_null(parts["after"]).is_in(["S", "W", "-"]).fill_null(False)
    degrees = (d + m.fill_null(0) / 60 + s.fill_null(0) / 3600).to_numpy()
    return np.where(negative.to_numpy(), -degrees, degrees)


def _position_kind(north: Floats, east: Floats, names: tuple[str, str], read_log: ReadLog) -> str:
    known = ~np.isnan(north) & ~np.isnan(east) & ((north != 0) | (east != 0))
    if not known.any():
        return "degrees"
    rows = np.flatnonzero(known)[:500_000]
    north, east = north[rows], east[rows]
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
            zones = raw_table.fetch(index).labels().names
            texts += zones if len(zones) == 1 else []
    for text in texts:
        # S is left to the user: it may mean south, or the latitude band of the Mediterranean.
        if match := re.search(r"(?<!\d)(\d\d?) ?([C-HJ-NP-RT-X])(?![A-Za-z])", text):
            return f"utm:{match[1]}{'N' if match[2] >= 'N' else 'S'}"
    return None
