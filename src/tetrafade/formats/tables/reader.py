"""Tables from drive-test tools, phones, scanners and spreadsheets."""

import re
from dataclasses import fields, replace

import numpy as np
import polars as pl

from tetrafade._errors import DataError
from tetrafade._types import Floats, Mask
from tetrafade.drive.recording import (
    Cells,
    Clock,
    Instrument,
    LevelUnit,
    Readings,
    ReadLog,
    Recording,
    is_cell,
)
from tetrafade.drive.rows import rows_as_fixes
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables import _raw_binary, _raw_text, converted
from tetrafade.formats.tables._levels import read_levels
from tetrafade.formats.tables._motion import with_motion
from tetrafade.formats.tables._numbers import as_labels, as_text, read_numbers
from tetrafade.formats.tables._raw_table import RawTable
from tetrafade.formats.tables._roles import Roles
from tetrafade.formats.tables.scans import no_such_cell
from tetrafade.formats.tables.times import read_times

_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\x0c\x1a\x00"))


def recognise(source: Source, options: ReadOptions) -> bool:
    head = source.head[:4096]
    controls = len(head) - len(head.translate(None, _CONTROLS))
    text = controls <= 0.02 * len(head) and head.rstrip(b"\0").count(0) <= 0.2 * len(head)
    return text or _raw_binary.is_binary_table(head)


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "table")
    raw_table = load_raw_table(source, options, read_log)
    if converted.is_converted(raw_table) and not options.columns and options.cell is None:
        return converted.read(raw_table, read_log)
    if not raw_table.rows:
        raise DataError(f"{source.path}: holds no rows of numbers. Check that it is the recording.")

    roles = Roles(raw_table, options, read_log)
    level = roles.level()
    time_s, clock = _times(raw_table, roles, options, read_log)
    if time_s is not None and not (timed := ~np.isnan(time_s)).all():
        read_log.skipped["rows with no readable time"] += int((~timed).sum())
        whole, time_s = raw_table, time_s[timed]
        raw_table = replace(
            raw_table, fetch=lambda i: whole.fetch(i).filter(timed), rows=len(time_s)
        )
    rows = Readings(
        np.full(raw_table.rows, np.nan), time_s, cells=_cells(raw_table, roles, read_log)
    )
    rows = with_motion(rows, raw_table, roles, options, read_log)
    if level is None:
        return _track_alone(rows, clock, roles, read_log)
    if not raw_table.headed and not options.columns and roles.unused() and not options.moves:
        raise DataError(
            f"{read_log.path}: {roles.listing()}. Say which is which, as in --column time=1 "
            "--column distance=2 --column level=3."
        )
    level_db, kept, unit = _levels(raw_table, level, options, read_log)
    kept &= _of_cell(rows.cells, options.cell, read_log)
    readings = _subset(replace(rows, level_db=level_db), kept)
    recording = Recording(read_log, clock, readings, instrument=Instrument(unit))
    if time_s is not None and rows.lat is not None and not kept.all():
        # Rows with no level still say where the vehicle was, and some tools give only those.
        recording = replace(recording, fixes=rows_as_fixes(rows, time_s), held=True)
    return recording


def load_raw_table(source: Source, options: ReadOptions, read_log: ReadLog) -> RawTable:
    load = _raw_binary.load if _raw_binary.is_binary_table(source.head) else _raw_text.load
    if re.match(rb'\s*(\[\s*)?\{\s*"', source.head):
        raise DataError(
            f"{source.path}: is JSON, of which only tetra-mess's form is read, with one object on "
            "each line. Export it as CSV."
        )
    if load is _raw_text.load:  # before the whole file is read
        _raw_text.check_line_lengths(map(len, source.head.splitlines()), read_log)
    if source.wide_encoding:  # already turned into UTF-8
        options = replace(options, encoding=None)
    return load(source.read_bytes(), options, read_log)


def _times(
    raw_table: RawTable, roles: Roles, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats | None, Clock]:
    index, date = roles.time()
    if index is None or options.rate_hz:
        return None, Clock.ELAPSED
    column = raw_table.column(index)
    text = as_text(column.drop_nulls().head(50)).str.replace("^1899-12-31 ", "")
    if date is not None and text.str.contains(r"^\d\d?[:.]\d\d[:.]\d\d|^\d\d?:\d\d").any():
        day = as_text(raw_table.column(date)).str.replace(r" 00:00:00(\.0+)?$", "").forward_fill()
        column = day + " " + as_text(column).str.replace("^1899-12-31 ", "")
        column = column.alias(f"{raw_table.names[date]} and {raw_table.names[index]}")
    time_s, clock, how = read_times(column, options, read_log, raw_table.decimal)
    unread = as_text(column.filter(np.isnan(time_s))).drop_nulls()
    if np.isnan(time_s).all() or len(unread) > max(0.5 * raw_table.rows, 3):
        example = f"{unread[0]!r} in column" if len(unread) else "column"
        raise DataError(
            f"{read_log.path}: {example} {column.name!r} is not a time that tetrafade can read. "
            "Write times like 2026-03-14 12:00:01.5, name another column with --column time=NAME, "
            "or give --rate."
        )
    read_log.took("time", column.name, how)
    return time_s, clock


def _levels(
    raw_table: RawTable, index: int, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats, Mask, LevelUnit]:
    column = raw_table.column(index)
    values = read_numbers(column, raw_table.decimal, read_log.path)
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise DataError(
            f"{read_log.path}: column {column.name!r} holds no number. Name the level with "
            "--column level=NAME."
        )
    return read_levels(
        values, column.name, str(column[int(known[0])]), options.level_unit, read_log
    )


def _cells(raw_table: RawTable, roles: Roles, read_log: ReadLog) -> Cells | None:
    """A change of carrier ends a stretch as a change of cell does, so both go into the name."""
    found = [roles.label("cell")]
    if not roles.is_stated("cell"):
        found = [
            roles.label("node") if found[0] is not None else None,
            *found,
            roles.label("carrier"),
        ]
    indices = [index for index in found if index is not None]
    if not indices:
        return None
    read_log.columns["cell"] = " / ".join(raw_table.names[index] for index in indices)
    parts = [
        as_text(raw_table.column(index)).str.replace(r"^(\d+)[.,]0+$", "${1}") for index in indices
    ]
    blank = r"(?i)^(-+|-1|n/?a|nan|null|none|2147483647)$"
    known = [pl.when(~part.str.contains(blank)).then(part).forward_fill() for part in parts]
    return as_labels(pl.select(pl.concat_str(known, separator="/", ignore_nulls=True)).to_series())


def _of_cell(cells: Cells | None, wanted: str | None, read_log: ReadLog) -> Mask | bool:
    if wanted is None:
        return True
    names = cells.names if cells else ()
    codes = [code for code, name in enumerate(names) if is_cell(name, wanted)]
    if cells is None or not codes:
        raise no_such_cell(read_log.path, wanted, names)
    chosen = np.isin(cells.codes, codes)
    read_log.skipped["rows of other cells"] += int((~chosen).sum())
    return chosen


def _subset(rows: Readings, kept: Mask) -> Readings:
    if kept.all():
        return rows
    columns = {field.name: getattr(rows, field.name) for field in fields(rows)}
    arrays = {name: v[kept] for name, v in columns.items() if isinstance(v, np.ndarray)}
    cells = rows.cells and replace(rows.cells, codes=rows.cells.codes[kept])
    return Readings(**{**columns, **arrays, "cells": cells})


def _track_alone(rows: Readings, clock: Clock, roles: Roles, read_log: ReadLog) -> Recording:
    remedy = f"{roles.listing()}. Name the level with --column level=NAME."
    if rows.time_s is None or (rows.lat is None and rows.speed_mps is None):
        raise DataError(f"{read_log.path}: no column is clearly a received level. {remedy}")
    read_log.notes.append(f"No column is clearly a received level. {remedy}")
    return Recording(read_log, clock, fixes=rows_as_fixes(rows, rows.time_s), held=True)
