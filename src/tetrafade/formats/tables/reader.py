"""Reads a table from a drive-test tool, a phone, a scanner or a spreadsheet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Codes, Ints, Mask
from tetrafade.drive.distance.rows import rows_as_fixes
from tetrafade.drive.recording import (
    Clock,
    Event,
    Instrument,
    LevelUnit,
    Readings,
    ReadLog,
    Recording,
)
from tetrafade.drive.walks.waypoints import Floor
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw.headings import score
from tetrafade.formats.tables.raw.load import load_raw_table, may_be_table
from tetrafade.formats.tables.raw.table import RawTable, is_converted
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.roles.level import read_levels
from tetrafade.formats.tables.roles.motion import with_motion
from tetrafade.formats.tables.roles.position import find_position, with_position
from tetrafade.formats.tables.roles.time import read_row_times, rows_in_order
from tetrafade.formats.tables.routes.channels import Channel, find_channels, follow_channels
from tetrafade.formats.tables.routes.copies import copied_rows
from tetrafade.formats.tables.routes.floors import in_metres
from tetrafade.formats.tables.routes.splitting import Routes, split_routes
from tetrafade.formats.tables.routes.transmitters import choose_rows, warn_of_alternation


def recognise(source: Source, options: ReadOptions) -> bool:
    return may_be_table(source)


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "table")
    raw_table = load_raw_table(source, options, read_log)
    if is_converted(raw_table.names) and not options.columns and options.cell is None:
        from tetrafade.formats.tables import converted  # brings in polars

        return converted.read(raw_table, options, read_log)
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
    channels = find_channels(roles, level)
    time_s, clock = read_row_times(roles, options, read_log)
    of_order = replace(read_log, notes=[], warnings=[])
    if time_s is not None and (order := rows_in_order(time_s, clock, roles, of_order)) is not None:
        raw_table, time_s = raw_table.selected(order), time_s[order]
    position = find_position(raw_table, roles, time_s, options, read_log)

    # Routes are parted first, so that no unit is judged by a step from one to another.
    routes = Routes()
    if (level is not None or channels) and raw_table.rows:
        routes = split_routes(raw_table, roles, time_s, position, options, read_log)
    if routes.rows is not None:
        raw_table, position = raw_table.selected(routes.rows), position and position[routes.rows]
        time_s = None if time_s is None else time_s[routes.rows]
        options = replace(options, cell=None) if routes.by_cell else options
    if "route" not in read_log.columns:  # of several routes, no order is expected
        read_log.notes += of_order.notes
        read_log.warnings += of_order.warnings

    rows, floors = Readings(np.broadcast_to(np.nan, raw_table.rows), time_s), tuple[Floor, ...]()
    if position is not None:
        rows = with_position(rows, position, raw_table, options, read_log)
        if rows.east_m is not None:
            place = position.columns, routes.floors
            rows, floors = in_metres(rows, raw_table, roles, *place, options, read_log)
    rows = with_motion(rows, raw_table, roles, routes.slices(), options, read_log)
    if level is None and not channels:
        return _track_alone(rows, clock, roles, read_log)

    rows, kept, copies, unit = _one_series(
        rows, raw_table, roles, level, channels, options, read_log
    )
    route = routes.route
    if len(copies):
        read_log.skipped["rows written twice"] += len(copies)
        once = np.delete(np.arange(len(kept)), copies)
        rows, kept, route = rows.at(once), kept[once], None if route is None else route[once]
    read_log.unused = [roles.names[index] for index in roles.free()]
    whole = Recording(read_log, clock, instrument=Instrument(unit), floors=floors)
    return _with_routes(whole, rows, kept, route, routes.names)


def _one_series(
    rows: Readings,
    raw_table: RawTable,
    roles: Roles,
    level: int | None,
    channels: list[Channel],
    options: ReadOptions,
    read_log: ReadLog,
) -> tuple[Readings, Mask, Ints, LevelUnit]:
    """Adds levels and cells. Also gives the rows to follow, those written twice, and the unit."""
    copies: Ints = np.empty(0, np.int64)
    if channels or level is None:
        level_db, chosen, unit = follow_channels(
            raw_table, channels, rows.time_s, options, read_log
        )
    else:
        level_db, kept, unit = read_levels(raw_table, roles, level, options, read_log)
        if not raw_table.headed and len(raw_table.names) > 1:
            _check_guesses(rows, roles, options, read_log)
        copies = copied_rows(replace(rows, level_db=level_db), kept, raw_table, roles)
        kept[copies] = False
        chosen = choose_rows(raw_table, roles, rows.time_s, level_db, kept, options, read_log)
    rows = replace(rows, level_db=level_db, cells=chosen.cells, second_db=chosen.second_db)
    if chosen.second_db is not None:  # of several transmitters, only now is each row's known
        copies = np.append(copies, copied_rows(rows, chosen.kept, raw_table, roles))
    return rows, chosen.kept, copies, unit


def _with_routes(
    bare: Recording, rows: Readings, kept: Mask, route: Codes | None, names: Sequence[str]
) -> Recording:
    """Fills the recording with the rows that are `kept`, and with each route's by themselves."""
    whole = _with_rows(bare, rows, kept)
    assert whole.readings is not None
    warn_of_alternation(whole.readings.level_db, bare.read_log)
    if route is None or route[0] == route[-1]:
        return whole
    routes, events, count = [], [], 0
    for own in Routes(route=route).slices():
        if size := int(np.count_nonzero(kept[own])):
            name = names[route[own.start]]
            routes.append((name, _with_rows(bare, rows.at(own), kept[own])))
            events += [Event(count, "part", name), *[Event(count, "gap")] * bool(count)]
            count += size
    return replace(whole, routes=tuple(routes), events=tuple(events))


def _with_rows(bare: Recording, rows: Readings, kept: Mask) -> Recording:
    if kept.all():
        return replace(bare, readings=rows)
    if rows.time_s is None or rows.lat is None:
        return replace(bare, readings=rows.at(kept))
    # Rows with no level still say where the vehicle was, and some tools give only those.
    return replace(bare, readings=rows.at(kept), fixes=rows_as_fixes(rows, rows.time_s), held=True)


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
        read_log.assume(
            "the roles, as it has no header",
            f"It has no header. By their values, {taken}; --column overrides.",
        )


def _track_alone(rows: Readings, clock: Clock, roles: Roles, read_log: ReadLog) -> Recording:
    """Takes a table with no level as a GPS track."""
    remedy = f"{roles.listing()}. Name the level with --column level=NAME."
    if rows.time_s is None or (rows.lat is None and rows.speed_mps is None):
        raise DataError(f"{read_log.path}: no column is clearly a received level. {remedy}")
    read_log.notes.append(f"No column is clearly a received level. {remedy}")
    return Recording(read_log, clock, fixes=rows_as_fixes(rows, rows.time_s), held=True)
