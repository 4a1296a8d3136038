"""Reads a table from a drive-test tool, a phone, a scanner or a spreadsheet."""

from dataclasses import fields, replace

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats, Mask
from tetrafade.drive.recording import Clock, Instrument, LevelUnit, Readings, ReadLog, Recording
from tetrafade.drive.rows import rows_as_fixes
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw.column import Column
from tetrafade.formats.tables.raw.headings import score
from tetrafade.formats.tables.raw.load import load_raw_table, may_be_table
from tetrafade.formats.tables.raw.table import RawTable, is_converted
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.roles.motion import with_motion
from tetrafade.formats.tables.roles.time import read_row_times, rows_in_order
from tetrafade.formats.tables.routes.transmitters import choose_rows, warn_of_alternation
from tetrafade.formats.tables.values.levels import read_levels


def recognise(source: Source, options: ReadOptions) -> bool:
    return may_be_table(source)


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "table")
    raw_table = load_raw_table(source, options, read_log)
    if is_converted(raw_table.names) and not options.columns and options.cell is None:
        from tetrafade.formats.tables import converted  # brings in polars

        return converted.read(raw_table, read_log)
    return _read_table(raw_table, options, read_log)


def read_columns(
    columns: dict[str, list[str]], options: ReadOptions, read_log: ReadLog
) -> Recording:
    """Reads the columns that another format's reader has made of its file."""
    entries = list(columns.values())
    raw_table = RawTable.of(list(columns), entries.__getitem__, len(entries[0]))
    return _read_table(raw_table, options, read_log)


def names_role(role: str, name: str) -> bool:
    """Whether a column of that name would be considered for the role."""
    return score(role, name) > 0


def _read_table(raw_table: RawTable, options: ReadOptions, read_log: ReadLog) -> Recording:
    """Finds each column's role, puts the rows in order, and picks those of one series."""
    if not raw_table.rows:
        raise DataError(
            f"{read_log.path}: holds no rows of numbers. Check that it is the recording."
        )
    roles = Roles(raw_table, options, read_log)
    level = roles.level()
    time_s, clock = read_row_times(roles, options, read_log)
    if time_s is not None and (order := rows_in_order(time_s, clock, roles, read_log)) is not None:
        raw_table, time_s = raw_table.selected(order), time_s[order]
    rows = Readings(np.broadcast_to(np.nan, raw_table.rows), time_s)
    rows = with_motion(rows, raw_table, roles, options, read_log)
    if level is None:
        return _track_alone(rows, clock, roles, read_log)
    level_db, kept, unit = _levels(raw_table.fetch(level), options, read_log)
    if not raw_table.headed and len(raw_table.names) > 1:
        _check_guesses(rows, roles, options, read_log)
    chosen = choose_rows(raw_table, roles, time_s, level_db, kept, options, read_log)
    rows = replace(rows, level_db=level_db, cells=chosen.cells, second_db=chosen.second_db)
    readings = _subset(rows, chosen.kept)
    warn_of_alternation(readings.level_db, read_log)
    recording = Recording(read_log, clock, readings, instrument=Instrument(unit))
    if time_s is not None and rows.lat is not None and not chosen.kept.all():
        # Rows with no level still say where the vehicle was, and some tools give only those.
        recording = replace(recording, fixes=rows_as_fixes(rows, time_s), held=True)
    return recording


def _levels(
    column: Column, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats, Mask, LevelUnit]:
    """Parses the level column: dB for each row, which rows are readings, and the unit."""
    values = column.numbers(read_log.path)
    if (unknown := np.isnan(values)).all():
        remedy = (
            "Choose another."
            if "level" in options.columns
            else "Name the level with --column level=NAME."
        )
        raise DataError(f"{read_log.path}: column {column.name!r} holds no number. {remedy}")
    hint = column.texts(np.array([unknown.argmin()]))[0]
    return read_levels(values, column.name, hint, options.level_unit, read_log)


def _check_guesses(rows: Readings, roles: Roles, options: ReadOptions, read_log: ReadLog) -> None:
    """Refuses a table with no header if a rising column could be the time or the distance."""
    rising = [index for index in roles.free() if roles.looks(index).is_ordered]
    placed = any(each is not None for each in (rows.lat, rows.distance_m, rows.speed_mps))
    timed = rows.time_s is not None or options.rate_hz
    if rising and not (options.columns or placed or options.spacing_m or (timed and options.moves)):
        raise DataError(
            f"{read_log.path}: {roles.listing()}. Say which is which, as in --column time=1 "
            "--column distance=2 --column level=3."
        )
    if guessed := [role for role in read_log.columns if not roles.is_stated(role)]:
        taken = ", ".join(f"{role} is column {read_log.columns[role]}" for role in guessed)
        read_log.notes.append(f"It has no header. By their values, {taken}; --column overrides.")


def _subset(rows: Readings, kept: Mask) -> Readings:
    if kept.all():
        return rows
    columns = {field.name: getattr(rows, field.name) for field in fields(rows)}
    arrays = {name: v[kept] for name, v in columns.items() if isinstance(v, np.ndarray)}
    cells = rows.cells and replace(rows.cells, codes=rows.cells.codes[kept])
    return Readings(**{**columns, **arrays, "cells": cells})


def _track_alone(rows: Readings, clock: Clock, roles: Roles, read_log: ReadLog) -> Recording:
    """Takes a table with no level as a GPS track."""
    remedy = f"{roles.listing()}. Name the level with --column level=NAME."
    if rows.time_s is None or (rows.lat is None and rows.speed_mps is None):
        raise DataError(f"{read_log.path}: no column is clearly a received level. {remedy}")
    read_log.notes.append(f"No column is clearly a received level. {remedy}")
    return Recording(read_log, clock, fixes=rows_as_fixes(rows, rows.time_s), held=True)
