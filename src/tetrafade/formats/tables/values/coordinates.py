"""Parses a column of coordinates or chainage, and tells degrees from metres."""

import re

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.drive.geo import rough_steps_m
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.tables.raw.column import Column
from tetrafade.formats.tables.raw.headings import words
from tetrafade.formats.tables.raw.table import RawTable

_POST = re.compile(
    r"'?[A-Za-z]{0,3}\.? ?([-−])?(\d{1,5}(?:[.,]\d)?) ?\+ ?(\d{1,4}(?:[.,]\d{1,9})?)"
)
_ANGLE = (
    r"^(?P<before>[NSEW-])?\s*(?P<d>[\d.]+)\s*(?:[°º:d]|deg)?\s*(?:(?P<m>[\d.]+)\s*['′:m]?\s*)?"
    r"(?:(?P<s>[\d.]+)\s*(?:\"|″|'')?\s*)?(?P<after>[NSEW])?$"
)


def read_coordinates(column: Column, read_log: ReadLog) -> Floats:
    """Parses plain numbers, or angles with minutes, seconds and a compass letter."""
    if not any(
        re.search("[NSEW′']$|^[NSEW] ?\\d|[°º].|\\d:\\d", text) for text in column.head(500)
    ):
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


def read_chainage_m(column: Column) -> Floats | None:
    """Parses kilometres plus metres: `12+300`, `K12+300.5`, `12,3+45`. None if not so written."""
    sample = column.sample()
    if 2 * sum(bool(_POST.fullmatch(text)) for text in sample) <= len(sample):
        return None
    labels = column.labels()
    found = [_POST.fullmatch(text) for text in labels.names]
    # Surveyors' stations are hundreds, and always have two digits after the plus.
    stations = all(m[2].isdecimal() and re.match(r"\d\d(?!\d)", m[3]) for m in found if m)
    post_m, unit_m = 100 if stations else 1000, 0.3048 if words(column.name) & {"ft", "feet"} else 1

    def metres(match: re.Match[str]) -> float:
        post, beyond = (float(match[k].replace(",", ".")) for k in (2, 3))
        return (-unit_m if match[1] else unit_m) * (post * post_m + beyond)

    return np.array([*(metres(m) if m else np.nan for m in found), np.nan])[labels.codes]


def position_kind(north: Floats, east: Floats, names: tuple[str, str], read_log: ReadLog) -> str:
    """Decides from their size whether coordinates are degrees, NMEA's ddmm.mm or metres."""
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


def utm_named(raw_table: RawTable, names: tuple[str, str]) -> str | None:
    """Finds a UTM zone in the columns' names, or in a column of its own."""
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
