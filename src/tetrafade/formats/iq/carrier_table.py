"""A scanner's carriers as further columns of the converted table, so that it reads back whole.

`reading` numbers the rows. Each carrier has a column of levels, and four that are filled where a
synchronisation burst fell. The first cell of `carriers` describes them all, in JSON.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, astuple, fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

import numpy as np
import polars as pl

from tetrafade._errors import DataError
from tetrafade._types import Floats, Ints
from tetrafade.air.findings import STEPS_PER_DB, Carrier, Cell, Suspicion
from tetrafade.drive.drive import Drive
from tetrafade.drive.recording import Readings, Recording
from tetrafade.drive.scanner.band import ABSENT, BURST, Band, CarrierLog, Hearing
from tetrafade.drive.scanner.scan import Scan
from tetrafade.formats.iq.collect import describe
from tetrafade.stats.arrays.spans import Spans

COLUMN = "carriers"
_BURST_COLUMNS = {"bsch_good": pl.UInt8, "sinr_db": pl.Float32, "bit_errors": pl.UInt8}
_CAUSE = "cause"  # a column that earlier releases did not write
_PIECE_ROWS = 4000


def write(scan: Scan, as_table: Callable[[Drive], pl.DataFrame], path: Path) -> None:
    """Writes every carrier's levels, a piece at a time. `as_table` gives the ordinary columns."""
    if path.suffix != ".parquet":
        with path.open("wb") as file:
            for index, table in enumerate(_tables(scan, as_table)):
                table.write_csv(file, include_header=not index)
        return
    with TemporaryDirectory(dir=path.parent) as folder:
        pieces = []
        for index, table in enumerate(_tables(scan, as_table)):
            pieces.append(Path(folder, f"{index}.parquet"))
            table.write_parquet(pieces[-1], compression="lz4")
        pl.scan_parquet(pieces, glob=False).sink_parquet(path)


def _tables(scan: Scan, as_table: Callable[[Drive], pl.DataFrame]) -> Iterator[pl.DataFrame]:
    band = scan.band
    about = {
        "interval_s": band.interval_s,
        "calibration_db": band.calibration_db,
        "freq_hz": scan.timeline.freq_hz,
        "warnings": [text for each in scan.timeline.read_logs for text in each.warnings],
        "carriers": [asdict(log.carrier) for log in band.carriers],
        "cells": [[(at, *astuple(cell)) for at, cell in log.cells] for log in band.carriers],
        "heard": band.hearing and astuple(band.hearing),
        "overloaded": [band.overloaded.first.tolist(), band.overloaded.stop.tolist()],
        "sending": [band.sending.first.tolist(), band.sending.stop.tolist()],
    }
    every_burst = [log.bursts for log in band.carriers]
    for first in range(0, len(scan.rows), _PIECE_ROWS):
        rows = slice(first, first + _PIECE_ROWS)
        table, readings = as_table(scan.drive(rows, whole=True)), scan.readings(rows)[0]
        empty = pl.Series([None], dtype=pl.String).new_from_index(0, len(readings))
        columns: dict[str, Any] = {
            "notes": table.get_column("notes", default=empty),
            "reading": readings,
        }
        columns[COLUMN] = empty if first else empty.clone().scatter(0, json.dumps(about))
        for log, bursts in zip(band.carriers, every_burst, strict=True):
            level_db = np.round(band.level_db(log.steps(readings)), 6)
            columns[f"{log.key} level_db"] = pl.Series(level_db).fill_nan(None)
            bursts = bursts[np.isin(bursts.reading, readings)]
            at = np.searchsorted(readings, bursts.reading)
            values: tuple[Any, ...] = (
                bursts.good,
                bursts.sinr_db.astype(np.float32),
                bursts.bit_errors,
                bursts.cause,
            )
            for (name, kind), each in zip(
                [*_BURST_COLUMNS.items(), (_CAUSE, pl.UInt8)], values, strict=True
            ):
                columns[f"{log.key} {name}"] = empty.cast(kind).scatter(
                    at, pl.Series(each).cast(kind)
                )
        yield table.with_columns(**columns)


def read(
    recording: Recording, about_text: str | None, column: Callable[[str], Floats]
) -> Recording:
    """Reads the carriers' columns back into a band.

    `recording` is what the ordinary columns hold, and `column` gives any other.
    """
    read_log, rows = recording.read_log, recording.readings
    try:
        about, numbers = json.loads(about_text or ""), column("reading")
        if rows is None or rows.time_s is None or not (np.diff(numbers, prepend=-1) > 0).all():
            raise ValueError("the rows need times, and `reading` must rise")
        if not numbers[-1] < 2**31:
            raise ValueError("`reading` is too large")
        readings = numbers.astype(np.int64)
        runs = Spans.runs(np.ones(len(readings), dtype=bool), np.diff(readings) != 1)
        spans = Spans(readings[runs.first], readings[runs.stop - 1] + 1)
        band = Band(_number(about["interval_s"]), spans, (), _number(about["calibration_db"]))
        if told := "heard" in about:
            heard = about["heard"]
            band = replace(
                band,
                hearing=heard and Hearing(_number(heard[0]), _number(heard[1]), bool(heard[2])),
                overloaded=_spans(about["overloaded"]),
                sending=_spans(about["sending"]),
            )
        logs = (
            _carrier(each, cells, band, readings, runs, column, with_causes=told)
            for each, cells in zip(about["carriers"], about["cells"], strict=True)
        )
        band, freq_hz = replace(band, carriers=tuple(logs)), _number(about["freq_hz"])
        describe(band, recording.instrument.unit, read_log)
        warnings = [*map(str, about.get("warnings", ())), *read_log.warnings]
        read_log.warnings[:] = dict.fromkeys(warnings)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as e:
        raise DataError(
            f"{read_log.path}: the carriers' columns are not as `convert` wrote them ({e!r}). "
            f"Convert the original again, or delete the column {COLUMN!r} to read the best server."
        ) from e
    at = np.searchsorted(readings, band.rows)
    kept: dict[str, Any] = {
        each.name: value[at]
        for each in fields(Readings)
        if isinstance(value := getattr(rows, each.name), np.ndarray)
    }
    events = tuple(
        replace(event, index=int(np.searchsorted(at, event.index)))
        for event in recording.events
        if event.kind != "gap"
    )
    return replace(recording, readings=Readings(**kept), events=events, freq_hz=freq_hz, band=band)


def _number(value: Any) -> float:
    if not abs(value) < 1e13:
        raise ValueError(f"{value!r} is impossible")
    return float(value)


def _spans(ends: list[list[int]]) -> Spans:
    first, stop = np.array(ends, np.int64).reshape(2, -1)
    if (np.diff(np.column_stack([first, stop]).ravel(), prepend=0) < 0).any():
        raise ValueError("the spells are out of order")
    return Spans(first, stop)


def _carrier(
    about: dict[str, Any],
    cells: list[list[Any]],
    band: Band,
    readings: Ints,
    runs: Spans,
    column: Callable[[str], Floats],
    *,
    with_causes: bool,
) -> CarrierLog:
    numbers = [value for value in about.values() if value not in get_args(Suspicion)]
    for value in (about["freq_hz"], *numbers, *(each for cell in cells for each in cell)):
        _number(0 if value is None else value)
    known = {each.name: about[each.name] for each in fields(Carrier) if each.name in about}
    named = tuple((int(at), Cell(*cell)) for at, *cell in cells)
    log = CarrierLog(Carrier(**known), (), named)
    steps = np.rint((column(f"{log.key} level_db") - band.calibration_db) * STEPS_PER_DB)
    steps = np.where(np.abs(steps) < -ABSENT, steps, ABSENT).astype(np.int16)
    good, sinr_db, errors = (column(f"{log.key} {name}") for name in _BURST_COLUMNS)
    at = np.flatnonzero((good >= 0) & (np.abs(sinr_db) < 200) & (errors >= 0) & (errors < 256))
    bursts = np.zeros(len(at), BURST)
    bursts["reading"], bursts["good"] = readings[at], good[at] > 0
    bursts["sinr_db"], bursts["bit_errors"] = sinr_db[at], errors[at]
    if with_causes:
        bursts["cause"] = np.nan_to_num(column(f"{log.key} {_CAUSE}")[at]).clip(0, 255)
    ends = zip(runs.first.tolist(), runs.stop.tolist(), strict=True)
    own = tuple((int(readings[a]), steps[a:b]) for a, b in ends)
    return replace(log, runs=own, burst_rows=(bursts,))
