"""A table's level column: its unit, and the values in it that are not levels."""

import re

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats, Mask
from tetrafade.drive.recording import LevelUnit, ReadLog, level_unit_of
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.column import Column, known_sample
from tetrafade.formats.tables.raw.headings import words
from tetrafade_drivers.terminal.profile import STANDARD

_DBUV_AT_0_DBM = 107.0  # across 50 ohms
_NO_SERVICE = 99
_SHOWN = {
    "dbm": "dBm",
    "db": "dB, uncalibrated",
    "dbfs": "dBFS",
    "mw": "mW",
    "w": "W",
    "dbuv": "dBµV across 50 ohms",
    "csq": "CSQ code",
}


def read_level_column(
    column: Column, options: ReadOptions, read_log: ReadLog, values: Floats
) -> tuple[Floats, Mask, LevelUnit]:
    """Converts a column's `values` to dB (NaN for no service), and says which are readings."""
    hint = next((text for text in column.head(200) if re.search(r"\d", text)), "")
    name = column.name
    unit = options.level_unit or _unit(known_sample(values), name, hint, read_log)
    no_service = (values == _NO_SERVICE) & (unit in ("csq", "dbm"))
    level_db = _decibels(values, unit)
    absolute = unit not in ("db", "dbfs")
    lowest_db, highest_db = (-160, 40) if absolute else (-200, 200)
    possible = (level_db > lowest_db) & (level_db < highest_db)
    level_db[~possible] = np.nan
    for placeholder in _placeholders(level_db) if unit != "csq" and possible.any() else []:
        possible &= level_db != placeholder
    read_log.took("level", name, _SHOWN[unit])
    level_db[~possible] = np.nan
    return (
        level_db,
        possible | no_service,
        "dBm" if absolute else "dBFS" if unit == "dbfs" else "dB",
    )


def _unit(values: Floats, name: str, hint: str, read_log: ReadLog) -> str:
    """Finds the unit from the heading, a cell, or else the values."""
    named = words(name) | words(hint)
    if "dbuv" in named and "m" in named:
        return "db"  # field strength, which no antenna factor is known to turn into power
    if unit := next((u for u in ("dbm", "dbuv", "dbfs", "mw", "w") if u in named), None):
        return unit
    real = values[(values != _NO_SERVICE) & (np.abs(values) < 160)]
    real = real[~np.isin(real, _placeholders(real))]
    if not len(real):
        return "dbm"
    codes = np.isin(real, np.arange(STANDARD.highest + 1)).sum() / max(len(real), 1)
    if codes > 0.5 and "csq" in named:
        return "csq"
    if codes > 0.98 and "db" not in named:
        read_log.warnings.append(
            f"Column {name!r} holds whole numbers from 0 to 31, taken as CSQ codes of 2 dB each. "
            "If they are not, give --level-unit."
        )
        return "csq"
    if level_unit_of(real) == "dBm" or (named & {"rssi", "rsrp", "rscp"} and np.median(real) < -10):
        return "dbm"
    if "db" not in named and real.min() >= 0:
        if np.median(real) < 1:
            raise DataError(
                f"{read_log.path}: column {name!r} holds small positive numbers like "
                f"{np.median(real):.3g} and names no unit. Give --level-unit mw for power, or db."
            )
        read_log.warnings.append(
            f"Column {name!r} is positive and names no unit; it is taken as uncalibrated dB. "
            "If it is dBµV or mW, give --level-unit."
        )
    return "db"


def _decibels(values: Floats, unit: str) -> Floats:
    if unit in ("mw", "w"):
        level_db: Floats = 10 * np.log10(np.where(values > 0, values, np.nan))
        return level_db + (30 if unit == "w" else 0)
    if unit == "csq":
        valid = (values >= STANDARD.lowest) & (values <= STANDARD.highest)
        return STANDARD.offset_db + STANDARD.scale_db * np.where(valid, values, np.nan)
    return values - _DBUV_AT_0_DBM if unit == "dbuv" else values


def _placeholders(level_db: Floats) -> list[float]:
    """Finds whole numbers far from every other value, which a meter writes for no reading."""
    ends = [each.reduce(level_db, initial=np.nan) for each in (np.fmax, np.fmin)]
    if ends[0] % 1 and ends[1] % 1:
        return []
    pieces = np.array_split(level_db, len(level_db) // 1_000_000 + 1)
    distinct = np.unique(np.concatenate([_extremes(piece) for piece in pieces]))
    found = []
    top, bottom = len(distinct) - 1, 0
    while top - bottom >= 8 and distinct[top] - distinct[top - 1] > 20 and not distinct[top] % 1:
        found.append(distinct[top])
        top -= 1
    # A lone deep value may be a true fade; the same one again and again is not.
    repeated = np.count_nonzero(level_db == distinct[0]) > 2
    if top >= 8 and distinct[1] - distinct[0] > 20 and repeated and not distinct[0] % 1:
        found.append(distinct[0])
    if distinct[-1] == 0 and len(distinct) > 1 and distinct[-2] < -30:
        found.append(0.0)
    return found


def _extremes(level_db: Floats) -> Floats:
    distinct = np.unique(level_db[~np.isnan(level_db)])
    return np.concatenate([distinct[:32], distinct[-32:]])
