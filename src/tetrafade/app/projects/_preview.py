"""How one log is read: its columns and first rows, and what tetrafade made of them."""

from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from tetrafade._api.calls import read_drive
from tetrafade._errors import TetrafadeError, UsageError
from tetrafade.app.projects._forms import fields_of
from tetrafade.app.projects._workspace import Workspace
from tetrafade.drive.drive import Drive, cell_labels
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.logs.capture_format import MAGIC
from tetrafade.formats.options import ROLES, ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw.entries import as_text
from tetrafade.formats.tables.raw.load import load_raw_table, may_be_table
from tetrafade.project.contents import with_tracks
from tetrafade.project.options import flags_of, reading_options_of
from tetrafade.report.text import quantities
from tetrafade_drivers.system import command_line

_ROWS, _MOST_COLUMNS = 5, 200


def preview(workspace: Workspace, name: str, *, whole: bool) -> dict[str, Any]:
    """Without `whole`, only what the list of files shows."""
    roles = workspace.roles()
    if name not in roles:
        raise UsageError(f"{name}: is not a log of this project. Reload the page.")
    settings, path = workspace.settings(), workspace.folder / name
    own = settings.readings.get(path.resolve(), {})
    given = {**settings.values, **own}
    given["columns"] = (*settings.values.get("columns", ()), *own.get("columns", ()))
    used = [
        workspace.folder / each for each, role in roles.items() if role != "skip" or each == name
    ]
    gps = given["gps"][0] if given.get("gps") else with_tracks(used)[0].get(path)
    state = path.stat()
    found = dict(
        _read(
            path,
            gps,
            _Same(workspace.commands.read_options(given)),
            state.st_mtime_ns,
            state.st_size,
        )
    )
    found["error"] = found["error"].replace(str(path), path.name)
    if not whole:
        return {key: found[key] for key in ("error", "summary", "warnings")}
    options = reading_options_of(workspace.commands.analyze)
    table = settings.project.files.get(name, {})
    flags = flags_of(settings.project, name, table, options)
    return {
        **found,
        **_raw(path, workspace.commands.read_options(given)),
        "roles": ROLES,
        "chosen": dict(text.partition("=")[::2] for text in own.get("columns", ())),
        "fields": fields_of(options, table, but=["column"]),
        "command": command_line(["tetrafade", "analyze", name, *flags, "--verbose"]),
    }


class _Same:
    """Options as a key of the cache."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options

    def __hash__(self) -> int:
        return hash(repr(self.options))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self.options == other.options


@lru_cache(maxsize=1000)
def _read(path: Path, gps: Path | None, how: _Same, *_state: int) -> dict[str, Any]:
    try:
        drive = read_drive(path, gps, how.options, thinned=True)
    except TetrafadeError as error:
        return {
            "error": str(error),
            "summary": "",
            "warnings": [],
            "taken": {},
            "facts": [],
            "read": [],
        }
    facts = [("Format", drive.read_logs[0].format)]
    for read_log in drive.read_logs:
        facts += [("Skipped", f"{why}: {count:,}") for why, count in (+read_log.skipped).items()]
        facts += [("Note", note) for note in read_log.notes]
    needs_freq = drive.instrument.has_levels and not (drive.freq_hz or how.options.freq_hz)
    return {
        "error": "It does not record its frequency. Give one, here or under Job." * needs_freq,
        "summary": _summary(drive),
        "warnings": [text for read_log in drive.read_logs for text in read_log.warnings],
        "taken": {
            role: text for log in drive.read_logs[::-1] for role, text in log.columns.items()
        },
        "facts": facts,
        "read": _first_rows(drive),
    }


def _summary(drive: Drive) -> str:
    if not drive.instrument.has_levels:
        return "Positions alone, for a log that has none."
    words = [quantities.counted(len(drive), "reading")]
    if len(placed_m := drive.distance_m[~np.isnan(drive.distance_m)]):
        words.append(
            f"{quantities.length(float(np.ptp(placed_m)))} {'walked' if drive.walked else 'driven'}"
        )
    if drive.start_utc_s is not None:
        with suppress(ValueError, OverflowError, OSError):
            words.append(f"{datetime.fromtimestamp(drive.start_utc_s, UTC):%Y-%m-%d %H:%M} UTC")
    return ", ".join(words + ["synthetic"] * drive.instrument.synthetic)


def _first_rows(drive: Drive) -> list[list[str]]:
    first = slice(_ROWS)
    columns = {
        "Time (s)": (drive.time_s, ".2f"),
        f"Level ({drive.instrument.unit})": (drive.level_db, ".1f"),
        "Distance (m)": (drive.distance_m, ".1f"),
        "Latitude": (drive.lat, ".6f"),
        "Longitude": (drive.lon, ".6f"),
    }
    shown = [
        [name, *("-" if np.isnan(value) else format(value, form) for value in values[first])]
        for name, (values, form) in columns.items()
    ]
    shown.append(["Cell", *(label or "-" for label in cell_labels(drive, first))])
    return [list(row) for row in zip(*shown, strict=True)]


def _raw(path: Path, options: ReadOptions) -> dict[str, Any]:
    """A table's headings and first rows, as the file has them."""
    with suppress(TetrafadeError):
        source = Source(path)
        if may_be_table(source) and not source.head.startswith(MAGIC):
            table = load_raw_table(source, options, ReadLog(str(path), "table"))
            names = list(table.names)[:_MOST_COLUMNS]
            columns = (as_text(table.column(i)[:_ROWS]).to_list() for i in range(len(names)))
            rows = [[(entry or "")[:60] for entry in row] for row in zip(*columns, strict=True)]
            return {"columns": names, "rows": rows}
    return {"columns": [], "rows": []}
