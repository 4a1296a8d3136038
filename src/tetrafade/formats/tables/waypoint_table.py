"""A table of waypoints: a time, x and y in metres and, if there are several, the floor."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Floats
from tetrafade.drive.recording import ReadLog, Recording
from tetrafade.drive.walks.clock import on_recording_clock
from tetrafade.drive.walks.waypoints import Floor, Walk, Waypoints
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw.entries import as_text
from tetrafade.formats.tables.raw.headings import score, words
from tetrafade.formats.tables.raw.load import load_raw_table
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.routes.floors import match_plans
from tetrafade.formats.tables.values.times import read_times

_FLOOR_WORDS = {"floor", "storey", "story", "level", "deck", "etage", "geschoss", "stockwerk"}
_NOT_METRES = {"px", "pixel", "pixels", "ft", "feet", "cm", "mm", "km"}


def with_waypoints(recording: Recording, options: ReadOptions) -> Recording:
    """The table takes the place of any taps, and keeps the log's plans unless others are given."""
    path, read_log = Path(options.waypoints or ""), recording.read_log
    own_log = ReadLog(str(path), "waypoints")
    own = ReadOptions(date_order=options.date_order, decimal=options.decimal)
    table = load_raw_table(Source(path), own, own_log)
    time, x, y, floor = _columns(table, path)
    time_s, clock, _ = read_times(table.fetch(time), own, own_log)
    x_m, y_m = (table.fetch(i).numbers(str(path)) for i in (x, y))
    _check(time_s, x_m, y_m, path)
    labels = _labels(table, floor)
    floors, index = match_plans(labels, _plans(recording, options), read_log)
    time_s = on_recording_clock(time_s, clock, str(path), recording, options)
    joined = np.append(False, (np.diff(index) == 0) & (np.diff(time_s) > 0))
    if not joined.any():
        raise DataError(f"{path}: no two waypoints follow each other on one floor. Add the turns.")
    # Long steps are what a table of waypoints is expected to have.
    read_log.warnings += [
        f"{path}: {text}" for text in own_log.warnings if "--time-unit" not in text
    ]
    read_log.skipped.update({f"{why} in {path.name}": n for why, n in own_log.skipped.items()})
    waypoints = Waypoints(time_s, x_m, y_m, np.array(index, dtype=np.int64), joined)
    return replace(recording, walk=Walk(floors, waypoints, f"the waypoints in {path.name}"))


def _columns(table: RawTable, path: Path) -> tuple[int, int, int, int | None]:
    names = table.names
    if not table.headed and len(names) in (3, 4):
        return 0, 1, 2, 3 if len(names) == 4 else None
    found = []
    for role in ("time", "east", "north"):
        scores = [score(role, name) for name in names]
        if not any(scores) or table.rows < 2:
            raise DataError(
                f"{path}: is no table of waypoints. It needs two rows or more, under the headings "
                "time, x, y (in metres) and, if there are several, floor."
            )
        found.append(int(np.argmax(scores)))
    time, x, y = found
    if other := next((names[i] for i in (x, y) if words(names[i]) & _NOT_METRES), None):
        raise DataError(f"{path}: column {other!r} is not in metres. Convert x and y to metres.")
    floors = (i for i, name in enumerate(names) if words(name) & _FLOOR_WORDS and i not in found)
    return time, x, y, next((i for i in floors if not words(names[i]) & {"db", "dbm"}), None)


def _check(time_s: Floats, x_m: Floats, y_m: Floats, path: Path) -> None:
    """A waypoint left out would cut a corner, so none is ever skipped."""
    for name, values in (("time", time_s), ("x", x_m), ("y", y_m)):
        if len(bad := np.flatnonzero(~(np.abs(values) < (1e11 if name == "time" else 1e8)))):
            raise DataError(
                f"{path}: waypoint {bad[0] + 1} has no readable {name}. Correct or delete that row."
            )
    if len(back := np.flatnonzero(np.diff(time_s) < 0)):
        raise DataError(
            f"{path}: waypoint {back[0] + 2} is earlier than the one before it. Correct its time, "
            "or sort the rows oldest first."
        )


def _labels(table: RawTable, column: int | None) -> list[str]:
    """A floor holds until another is named."""
    if column is None:
        return [""] * table.rows
    text = as_text(table.column(column)).str.replace(r"^(-?\d+)[.,]0+$", "${1}")
    return text.forward_fill().backward_fill().fill_null("").to_list()


def _plans(recording: Recording, options: ReadOptions) -> Sequence[Floor]:
    if not options.plan:
        if options.plan_scale:
            raise UsageError("--plan-scale goes with --plan. Give the plan too.")
        return [f for f in recording.walk.floors if f.metres_per_px] if recording.walk else []
    from tetrafade.formats.floor_plans import read_floors  # slow to import

    scales = np.ravel(options.plan_scale).tolist()
    if not scales:
        raise UsageError("--plan needs --plan-scale: the metres that one of its pixels covers.")
    plans = [options.plan] if isinstance(options.plan, str | Path) else options.plan
    return read_floors(plans, scales)
