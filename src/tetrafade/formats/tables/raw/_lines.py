"""Cuts a table's text into rows, which NUL padding and quoted line breaks do not disturb."""

import csv
import re

import numpy as np
import polars as pl

_MOST_LINES_IN_A_CELL = 100
_MARKS = "\t;|,"


def row_lines(text: str) -> pl.Series:
    """Gives one string for each row."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        # A power cut leaves a block of NULs where the rest of a line would have been.
        text = re.sub(r"\0+", lambda run: "\n" * (len(run[0]) >= 256), text)
    lines = pl.Series([text]).str.split("\n").explode()
    return _with_quoted_breaks(lines) if '"' in text else lines


def _with_quoted_breaks(lines: pl.Series) -> pl.Series:
    """Joins the lines of a quoted cell with spaces.

    A stray quote must not swallow rows. So the quotes have to enclose a whole cell, and at most
    one of the lines may have as many separators as a row.
    """
    odd = (lines.str.count_matches('"', literal=True) % 2 == 1).arg_true().to_list()
    if len(odd) < 2:
        return lines
    counts = {mark: lines.str.count_matches(mark, literal=True).to_numpy() for mark in _MARKS}
    mark = max(_MARKS, key=lambda each: np.count_nonzero(counts[each]))
    usual = max(np.quantile(counts[mark][counts[mark] > 0], 0.75) if counts[mark].any() else 0, 1)
    rows, at = {}, 0
    kept = np.ones(len(lines), dtype=bool)
    while at < len(odd) - 1:
        first, stop = odd[at], odd[at + 1] + 1
        at += 1
        if stop - first > _MOST_LINES_IN_A_CELL or (counts[mark][first:stop] >= usual).sum() > 1:
            continue
        own = lines[first:stop].to_list()
        if _is_one_row(own, mark):
            rows[first], kept[first + 1 : stop] = " ".join(own), False
            at += 1
    return lines.scatter(list(rows), list(rows.values())).filter(kept) if rows else lines


def _is_one_row(lines: list[str], mark: str) -> bool:
    try:
        return len(list(csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True))) == 1
    except csv.Error:
        return False
