"""Parses a polars column as numbers or labels, however people and spreadsheets write them."""

import numpy as np
import polars as pl

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.drive.recording import Cells

_UNIT = r"(?i)\s*(db[a-zµμ/]*|km/?h|kph|mph|m/s|kn|kts?|mw|ms|k?m|s|°)$"
_GROUPED = r"^[-+]?[1-9]\d{0,2}(%s\d{3})+$"


def read_numbers(column: pl.Series, decimal: str | None, path: str) -> Floats:
    """Parses a column, with NaN for whatever is not a finite number.

    `decimal` is the table's decimal mark, if it is known.
    """
    if column.dtype.is_numeric():
        values = column.cast(pl.Float64)
    else:
        text = as_text(column)
        values = text.cast(pl.Float64, strict=False)
        if values.null_count() > text.null_count() or decimal == "comma":
            values = _plain(text, decimal, path).cast(pl.Float64, strict=False)
    numbers = values.to_numpy(writable=True)
    numbers[~np.isfinite(numbers)] = np.nan
    return numbers


def as_text(column: pl.Series) -> pl.Series:
    """Trimmed text, with null for an empty cell."""
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object):
        return pl.Series(column.name, [None] * len(column), dtype=pl.String)
    if column.dtype == pl.Duration:
        column = column.dt.total_microseconds() / 1e6
    elif column.dtype == pl.Time:
        column = column.dt.to_string("%H:%M:%S%.f")
    return column.cast(pl.String).str.strip_chars().replace("", None)


def _plain(text: pl.Series, decimal: str | None, path: str) -> pl.Series:
    """Rewrites numbers with units, thousands marks or odd minus signs as plain ones."""
    text = text.str.normalize("NFKC")  # full-width digits
    text = text.str.replace(r"^[−–‐‑]", "-").str.replace(r"^'|^=", "").str.replace(_UNIT, "")
    text = text.str.replace_all(r"(\d)[ \u00a0\u202f'’](\d{3})", "${1}${2}")
    text = text.str.replace(r"^\(([\d.,]+)\)$", "-${1}").str.replace(r"^([\d.,]+)-$", "-${1}")
    if _decimal_mark(text.drop_nulls(), decimal, path) == ",":
        return text.str.replace_all(r"\.(\d{3})", "${1}").str.replace(",", ".", literal=True)
    return text.str.replace_all(r",(\d{3})", "${1}")


def _decimal_mark(text: pl.Series, decimal: str | None, path: str) -> str:
    """Decides whether a column's decimals follow a comma or a point."""
    numeric = text.filter(text.str.contains(r"^[-+]?[\d.,]*\d([eE][-+]?\d+)?$"))
    commas = numeric.filter(numeric.str.contains(",", literal=True))
    points = numeric.filter(numeric.str.contains(".", literal=True))
    # A mark that is last in its number, and not before a group of three, is a decimal mark.
    by_comma = (commas.str.contains(r",[^.]*$") & ~commas.str.contains(_GROUPED % ",")).sum()
    by_point = (points.str.contains(r"\.[^,]*$") & ~points.str.contains(_GROUPED % r"\.")).sum()
    if by_comma or by_point:
        return "," if by_comma > by_point else "."
    if len(commas) and decimal is None:
        raise DataError(
            f"{path}: in column {text.name!r}, the comma in {commas[0]!r} could mark decimals or "
            "thousands. Give --decimal comma or --decimal point."
        )
    # Points in every number are decimals: a thousands mark would be missing from small ones.
    return "," if decimal == "comma" and len(points) < len(numeric) else "."


def as_labels(text: pl.Series) -> Cells:
    text = text.replace("", None)
    names = text.drop_nulls().unique(maintain_order=True)
    codes = text.cast(pl.Enum(names)).to_physical().cast(pl.Int32).fill_null(-1)
    return Cells(codes.to_numpy(), tuple(names))
