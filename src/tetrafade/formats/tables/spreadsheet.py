"""Keeps text from becoming a formula when a spreadsheet opens a CSV file."""

import polars as pl

# The apostrophe is in the set so that guarding can be undone exactly.
_RISKY = r"^([=+\-@\t\r'])"


def guard(text: pl.Series) -> pl.Series:
    return text.str.replace(_RISKY, "'${1}") if text.str.contains(_RISKY).any() else text


def unguard(text: pl.Series) -> pl.Series:
    return text.str.replace("^'" + _RISKY[1:], "${1}")


def guard_table(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(guard(column) for column in table if column.dtype == pl.String)
