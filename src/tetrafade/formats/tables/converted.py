"""The plain table that `convert` writes. Read back, it is the same drive.

The eight columns cannot hold everything, so more follow where a drive needs them: `second_db`;
`notes`, a JSON list of events and of facts about the instrument; a walk's `x_m`, `y_m`, `floor`
and `segment`; and a railway's `chainage_m`.
"""

import json
from collections import defaultdict
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
import polars as pl

from tetrafade._errors import DataError
from tetrafade._types import Floats, Mask
from tetrafade.drive.drive import Drive, cell_codes
from tetrafade.drive.recording import (
    Cells,
    Clock,
    Event,
    Instrument,
    LevelUnit,
    Readings,
    ReadLog,
    Recording,
    level_unit_of,
)
from tetrafade.drive.scanner.scan import BestServer
from tetrafade.drive.walks.waypoints import Walked
from tetrafade.formats.iq import carrier_table
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.column import Column
from tetrafade.formats.tables.raw.entries import as_labels, as_text, read_numbers
from tetrafade.formats.tables.raw.table import CONVERTED as COLUMNS
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.routes.floors import match_plans, plans_of, with_scales
from tetrafade.formats.tables.routes.splitting import is_route, no_such_route
from tetrafade.formats.tables.spreadsheet import guard_table, unguard
from tetrafade.formats.tables.values.times import read_times

_LIMITS = {"time_s": 1e11, "level_db": 400, "lat": 90, "lon": 180, "second_db": 400}


def write(drive: Drive, path: Path) -> None:
    if isinstance(drive, BestServer) and drive.scan.band.as_parts:
        carrier_table.write(drive.scan, _as_table, path)
    elif path.suffix == ".parquet":
        _as_table(drive).write_parquet(path)
    else:
        _as_table(drive).write_csv(path)


def _as_table(drive: Drive) -> pl.DataFrame:
    numbers = {name: np.ascontiguousarray(getattr(drive, name)) for name in COLUMNS[1:-1]}
    table = pl.DataFrame(numbers).fill_nan(None)
    utc_us = ((table["time_s"] + (drive.start_utc_s or np.nan)) * 1e6).round().fill_nan(None)
    finest = "%.3f" if (utc_us % 1000 == 0).all() else "%.6f"
    time = utc_us.cast(pl.Int64).cast(pl.Datetime("us")).dt.to_string(f"%Y-%m-%dT%H:%M:%S{finest}Z")
    names = pl.Series([None, *drive.cell_names], dtype=pl.String)
    table = table.with_columns(time=time, cell=names.gather(cell_codes(drive) + 1)).select(COLUMNS)
    if drive.second_db is not None:
        table = table.with_columns(second_db=pl.Series(drive.second_db).fill_nan(None))
    if notes := _notes(drive):
        column = pl.Series([None], dtype=pl.String).new_from_index(0, len(drive))
        texts = [json.dumps(items, ensure_ascii=False) for items in notes.values()]
        table = table.with_columns(notes=column.scatter(list(notes), texts))
    if drive.walked is not None:
        table = table.with_columns(**_places(drive.walked))
    if drive.read_logs and (chainage := drive.read_logs[0].chainage):
        table = table.with_columns(
            chainage_m=pl.Series(chainage.of_readings(drive.distance_m)).round(3).fill_nan(None)
        )
    return guard_table(table)


def _places(walked: Walked) -> dict[str, pl.Series]:
    """A walk's columns. `segment` changes wherever the way from the last reading is unknown."""
    points, placed = walked.walk.waypoints, pl.Series(walked.floor >= 0)
    run = np.cumsum(np.append(~points.joined, True))[np.searchsorted(points.time_s, walked.time_s)]
    names = pl.Series([None, *(each.name for each in walked.walk.floors)], dtype=pl.String)
    return {
        "x_m": pl.Series(walked.x_m).fill_nan(None),
        "y_m": pl.Series(walked.y_m).fill_nan(None),
        "floor": names.gather(walked.floor + 1),
        "segment": pl.select(pl.when(placed).then(pl.Series(run))).to_series(),
    }


def read(raw_table: RawTable, options: ReadOptions, read_log: ReadLog) -> Recording:
    columns = {name: raw_table.column(index) for index, name in enumerate(raw_table.names)}
    numbers = {
        name: _numbers(column, raw_table, read_log)
        for name, column in columns.items()
        if name in (*COLUMNS[1:-1], "second_db", "x_m", "y_m", "segment", "chainage_m")
    }
    start_utc_s, time_s = _start_utc_s(columns["time"], numbers["time_s"], read_log)
    kept = ~np.isnan(time_s) | np.isnan(time_s).all()
    # An empty level is no service; anything else that is not a number is damage.
    damaged = np.isnan(numbers["level_db"]) & as_text(columns["level_db"]).is_not_null().to_numpy()
    kept &= ~damaged
    if columns["level_db"].dtype == pl.String and read_log.format.endswith("table"):
        kept &= columns["level_db"].is_not_null().to_numpy()  # the row was cut off before it
    read_log.format = "tetrafade table"
    # Among rows with times, one with nothing in it is a spreadsheet's and was never a reading.
    empty = np.all([np.isnan(values) for values in numbers.values()], axis=0) & ~damaged
    read_log.skipped["damaged rows"] += int((~kept & ~empty).sum())
    if options.route is not None and "notes" in columns:
        kept &= _of_route(as_text(columns["notes"]), options.route, read_log)
    given = {name: v[kept] for name, v in numbers.items() if not np.isnan(v[kept]).all()}
    level_db = numbers["level_db"][kept]
    cells = as_labels(unguard(as_text(columns["cell"]).filter(kept)))
    readings = Readings(
        level_db,
        None if np.isnan(time_s).all() else time_s[kept],
        distance_m=given.get("distance_m"),
        speed_mps=given.get("speed_mps"),
        lat=given.get("lat"),
        lon=given.get("lon"),
        cells=cells if cells.names else None,
        second_db=given.get("second_db"),
        chainage_m=given.get("chainage_m"),
    )
    instrument = _implied(level_db)
    events: tuple[Event, ...] = ()
    if "notes" in columns:
        instrument = _read_notes(as_text(columns["notes"]), instrument, read_log)[0]
        events = _read_notes(as_text(columns["notes"]).filter(kept), instrument, read_log)[1]
    read_log.columns.update(level=f"level_db ({instrument.unit})", time="time_s (s)")
    shown = {"lat": "degrees", "lon": "degrees", "speed_mps": "m/s", "distance_m": "m"}
    for name in (name for name in shown if name in given):
        read_log.took(name.partition("_")[0], name, shown[name])
    recording = Recording(
        *(read_log, Clock.ELAPSED, readings),
        events=events,
        instrument=instrument,
        start_utc_s=start_utc_s,
        aligned="distance_m" in given,
    )
    if "floor" in columns and given.keys() >= {"x_m", "y_m", "segment", "distance_m"}:
        labels = as_labels(unguard(as_text(columns["floor"]).filter(kept)))
        recording = _as_walk(recording, readings, given, labels, options)
    if carrier_table.COLUMN not in columns:
        return recording
    about = next(iter(as_text(columns[carrier_table.COLUMN]).drop_nulls()), None)
    return carrier_table.read(
        recording, about, lambda name: _numbers(columns[name], raw_table, read_log)[kept]
    )


def _as_walk(
    recording: Recording,
    readings: Readings,
    given: dict[str, Floats],
    labels: Cells,
    options: ReadOptions,
) -> Recording:
    """Puts the readings back on their floors. The table has no plans, so `--plan` gives them."""
    if options.waypoints:
        return recording
    floors, index = match_plans(labels.names, plans_of(options), recording.read_log)
    floor = np.array([*index, -1], np.int32)[labels.codes]
    recording.read_log.columns.update(lat="y_m (metres)", lon="x_m (metres)", floor="floor")
    return replace(
        recording,
        readings=replace(
            readings,
            east_m=given["x_m"],
            north_m=given["y_m"],
            floor=floor,
            segment=given["segment"],
        ),
        floors=with_scales(floors, np.full(len(floors), np.nan), floor),
    )


def _of_route(notes: pl.Series, wanted: str, read_log: ReadLog) -> Mask:
    """Marks the rows of the parts that `--route` names."""
    parts = [e for e in _read_notes(notes, Instrument(), read_log)[1] if e.kind == "part"]
    own = np.zeros(len(notes), dtype=bool)
    for part in parts:
        own[part.index :] = is_route(part.name, wanted)
    if parts and not own.any():
        raise no_such_route(read_log.path, wanted, list(dict.fromkeys(e.name for e in parts)))
    if parts:
        read_log.columns["route"] = f"notes (only {wanted})"
        read_log.skipped["rows of other routes"] += int((~own).sum())
    return own | (not parts)


def _implied(level_db: Floats) -> Instrument:
    return Instrument(level_unit_of(level_db), has_levels=not np.isnan(level_db).all())


def _notes(drive: Drive) -> dict[int, list[dict[str, Any]]]:
    notes = defaultdict(list)
    implied = asdict(_implied(drive.level_db))
    if len(drive) and (
        instrument := {k: v for k, v in asdict(drive.instrument).items() if v != implied[k]}
    ):
        notes[0].append(instrument)
    for event in drive.events:
        if event.index < len(drive) or event.kind == "marker":
            notes[min(event.index, len(drive) - 1)].append({event.kind: event.name})
    return dict(sorted(notes.items()))


def _read_notes(
    column: pl.Series, instrument: Instrument, read_log: ReadLog
) -> tuple[Instrument, tuple[Event, ...]]:
    values, events = asdict(instrument), []
    for row in column.is_not_null().arg_true():
        try:
            for item in json.loads(column[row]):
                events += [
                    Event(row, k, str(item[k])) for k in ("marker", "part", "gap") if k in item
                ]
                values.update({key: _noted(key, item[key]) for key in values if key in item})
        except (ValueError, TypeError, RecursionError) as error:
            raise DataError(
                f"{read_log.path}: row {row + 1} of column 'notes' is not as `convert` wrote it "
                f"({error}). Empty that cell, or convert the original again."
            ) from error
    return Instrument(**values), tuple(events)


def _noted(key: str, value: Any) -> object:
    if key in ("synthetic", "has_levels"):
        return bool(value)
    if value in get_args(LevelUnit) if key == "unit" else abs(value) < 1e6:
        return value
    raise ValueError(f"{key} cannot be {value!r}")


def _numbers(column: pl.Series, raw_table: RawTable, read_log: ReadLog) -> Floats:
    values = read_numbers(column, raw_table.decimal, read_log.path)
    impossible = np.abs(values) > _LIMITS.get(column.name, 1e12)
    read_log.skipped["impossible values"] += int(impossible.sum())
    return np.where(impossible, np.nan, values)


def _start_utc_s(
    column: pl.Series, time_s: Floats, read_log: ReadLog
) -> tuple[float | None, Floats]:
    alone = np.isnan(time_s).all()
    stamps = as_text(column if alone else column.head(1))
    if not stamps.count():
        return None, time_s
    utc_s, clock, _ = read_times(Column(stamps.name, stamps), ReadOptions(), read_log)
    if alone and not np.isnan(utc_s).all():
        time_s = np.round(utc_s - np.nanmin(utc_s), 6)
    start_s = float(utc_s[0] - time_s[0])
    return start_s if clock in (Clock.UTC, Clock.LOCAL) and not np.isnan(start_s) else None, time_s
