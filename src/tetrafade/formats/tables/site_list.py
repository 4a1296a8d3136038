"""A table of base stations: name, latitude, longitude and, if known, cell, height and power."""

import re
from pathlib import Path

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.drive.recording import ReadLog
from tetrafade.drive.sites import Site
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw.entries import as_text, read_numbers
from tetrafade.formats.tables.raw.headings import score, words
from tetrafade.formats.tables.raw.load import load_raw_table
from tetrafade.stats.counting.counts import known

_IDENTITY = (("mcc",), ("mnc",), ("colour", "color", "cc"), ("la", "lac", "area"))
_FOOT_M = 0.3048
_DIPOLE_DBI = 2.15


def read_sites(path: Path) -> list[Site]:
    raw_table = load_raw_table(Source(path), ReadOptions(), ReadLog(str(path), "sites"))

    def find(*clues: str) -> int | None:
        found = (
            i for clue in clues for i, name in enumerate(raw_table.names) if clue in words(name)
        )
        return next((i for i in found if i not in taken), None)

    taken: list[int | None] = []
    for clues in (
        ("lat", "latitude"),
        ("lon", "lng", "long", "longitude"),
        ("height", "agl", "hb"),
        ("eirp", "erp", "power", "pwr", "tx"),
        ("name", "site", "bts"),
    ):
        taken.append(find(*clues))
    lat, lon, height, power, name = taken
    identity = [find(*clues) for clues in _IDENTITY]
    cells = (i for i, each in enumerate(raw_table.names) if i not in taken and score("cell", each))
    cell = next(cells, None)
    if not raw_table.headed and len(raw_table.names) >= 3:
        name, lat, lon, cell = 0, 1, 2, 3 if len(raw_table.names) > 3 else None
    if lat is None or lon is None or not raw_table.rows:
        raise DataError(
            f"{path}: holds no sites. It needs the columns name, lat, lon and, if known, cell."
        )

    lats, lons = (
        read_numbers(raw_table.column(i), raw_table.decimal, str(path)) for i in (lat, lon)
    )
    if len(bad := np.flatnonzero(~((np.abs(lats) <= 90) & (np.abs(lons) <= 180)))):
        raise DataError(f"{path}: site {bad[0] + 1} has no valid position. Give it in degrees.")
    names, served = (
        [None] * raw_table.rows if i is None else as_text(raw_table.column(i)).to_list()
        for i in (name, cell)
    )

    if None not in identity[:3]:
        columns = (as_text(raw_table.column(i)).to_list() for i in identity if i is not None)
        served = [_cell(row) or given for *row, given in zip(*columns, served, strict=True)]

    def numbers(column: int | None) -> tuple[Floats, set[str]]:
        if column is None:
            return np.full(raw_table.rows, np.nan), set()
        values = read_numbers(raw_table.column(column), raw_table.decimal, str(path))
        return values, set(words(raw_table.names[column]))

    heights, said = numbers(height)
    heights_m = heights * (_FOOT_M if said & {"ft", "feet"} else 1)
    eirps_dbm = _eirp_dbm(*numbers(power))
    return [
        Site(
            names[i] or served[i] or str(i + 1),
            float(lats[i]),
            float(lons[i]),
            cell=served[i],
            height_m=known(heights_m[i]),
            eirp_dbm=known(eirps_dbm[i]),
        )
        for i in range(raw_table.rows)
    ]


def _cell(identity: list[str | None]) -> str | None:
    """As a scanner names it: MCC/MNC/colour code, and the location area if it is given."""
    whole = [re.fullmatch(r"\s*0*(\d+)(?:[.,]0*)?\s*", each or "") for each in identity]
    return "/".join(each[1] for each in whole if each) if all(whole[:3]) else None


def _eirp_dbm(power: Floats, said: set[str]) -> Floats:
    """`said` is the words of the column's name. With no unit there, it is EIRP in dBm."""
    if said & {"w", "watt", "watts", "kw"}:
        power = 10 * np.log10(np.where(power > 0, power, np.nan)) + (60 if "kw" in said else 30)
    return power + 30 * ("dbw" in said) + _DIPOLE_DBI * ("erp" in said)
