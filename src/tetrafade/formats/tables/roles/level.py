"""Reads the level column, with whatever marks its rows of no service."""

import re
from dataclasses import replace

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats, Mask
from tetrafade.drive.recording import LevelUnit, ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.headings import names_service, words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.values.labels import NO, YES, read_labels
from tetrafade.formats.tables.values.levels import read_level_column

_SAYS_NONE = re.compile(
    r"(?i)(state_)?((no|out[ _-]?of|loss of)[ _-]?(service|serv|coverage|signal|network)|oos|"
    r"kein (netz|dienst|empfang)|(pas de|hors) (service|réseau)|sin (servicio|cobertura))"
)
_STATE_WORDS = {"state", "status", "service", "network", "event", "mode", "coverage", "tech"}


def read_levels(
    raw_table: RawTable, roles: Roles, level: int, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats, Mask, LevelUnit]:
    """Parses the level column: dB for each row, which rows are readings, and the unit."""
    column = raw_table.fetch(level)
    values = column.numbers(read_log.path)
    empty = np.isnan(values)
    if envelope := level in raw_table.envelopes:
        options = replace(options, level_unit=options.level_unit or "db")
    level_db, kept, unit = read_level_column(column, options, read_log, values)
    if envelope:
        read_log.took("level", column.name, f"complex envelope, in {unit}")
    if (
        unserved := _no_service_rows(raw_table, roles, level, np.isnan(level_db), read_log)
    ) is not None:
        kept |= unserved
    if empty.all() and not kept.any():
        remedy = (
            "Choose another."
            if "level" in options.columns
            else "Name the level with --column level=NAME."
        )
        raise DataError(f"{read_log.path}: column {column.name!r} holds no number. {remedy}")
    read_log.skipped["rows with no level"] += int((empty & ~kept).sum())
    read_log.skipped["placeholders and impossible levels"] += int((~empty & ~kept).sum())
    roles.note_rival_levels()
    return level_db, kept, unit


def _no_service_rows(
    raw_table: RawTable, roles: Roles, level: int, unlevelled: Mask, read_log: ReadLog
) -> Mask | None:
    """Marks the rows of no service among the `unlevelled`. None means that nothing says.

    A flag may say so (`no_service` is 1, or `in_service` is 0), or words in a status column or in
    the level's own cell.
    """
    flags = roles.called("no_service", names_service)
    columns = list(flags)
    if unlevelled.any() and not roles.is_stated("no_service"):
        columns += [level, *(i for i in roles.free() if words(roles.names[i]) & _STATE_WORDS)]
    found, by = np.zeros(raw_table.rows, dtype=bool), []
    for index in dict.fromkeys(columns):
        if index not in flags and not any(map(_SAYS_NONE.fullmatch, set(roles.looks(index).texts))):
            continue
        labels, name = read_labels(raw_table.fetch(index)), roles.names[index]
        values = [each.lower() for each in labels.names]
        lack: set[str] = set()
        if index in flags:
            means_service = re.fullmatch(r"(?i)(is|has|in)?[\W_]*(in)?service[\W_]*(flag)?", name)
            # A state of 0 or 1 is a code, whose meaning is the tool's own.
            coded = re.match(r"(?i)service[\W_]*stat", name) and not roles.is_stated("no_service")
            lack = set() if coded else NO if means_service else YES | {"x"}
        says = [each in lack or bool(_SAYS_NONE.fullmatch(each)) for each in values]
        found |= np.array([*says, False])[labels.codes]
        if any(says) or (lack and set(values) <= YES | NO):
            by.append(name)
            roles.take([index])
    if not by:
        return None
    read_log.columns["no_service"] = " / ".join(by)
    if levelled := np.count_nonzero(found & ~unlevelled):
        read_log.warnings.append(
            f"{levelled:,} rows have a level though {by[0]!r} says no service, and the level is "
            "used. If it is stale, empty those cells."
        )
    return found & unlevelled
