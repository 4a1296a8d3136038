"""Loads Excel workbooks, Parquet, MATLAB and NumPy files."""

import io
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from tetrafade._errors import DataError, TetrafadeError
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import MAX_UNPACKED_BYTES, too_large
from tetrafade.formats.tables.raw._arrays import read_vectors
from tetrafade.formats.tables.raw.headings import score
from tetrafade.formats.tables.raw.table import (
    HEAD_ROWS,
    RawTable,
    find_decimal,
    find_header,
    numbered,
)


def load(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    """Loads the kind of file that `read_log.format` names."""
    reader = {"Parquet": _parquet, "Excel": _workbook}.get(read_log.format, _vectors)
    try:
        return reader(data, options, read_log)
    except (TetrafadeError, MemoryError):
        raise
    # These libraries raise all manner of things for a damaged file, panics included.
    except (Exception, pl.exceptions.PanicException) as error:
        cause = str(error).partition("\n")[0][:200]
        raise DataError(
            f"{read_log.path}: cannot be read as {read_log.format} ({cause}). Copy it again, or "
            "save it as CSV."
        ) from error


def _of_frame(frame: pl.DataFrame) -> RawTable:
    return RawTable.of(frame.columns, frame.to_series, frame.height)


def _parquet(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    table = pl.scan_parquet(io.BytesIO(data))
    rows = table.select(pl.len()).collect().item()
    if rows * table.collect_schema().len() * 8 > 2 * MAX_UNPACKED_BYTES:
        raise too_large(read_log.path)
    return _of_frame(table.collect())


def _workbook(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    """Loads the sheet that is asked for, or else the longest that has a level column."""
    import fastexcel

    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise too_large(read_log.path)
    book = fastexcel.read_excel(data)
    if options.sheet is not None and options.sheet not in book.sheet_names:
        raise DataError(
            f"{read_log.path}: has no sheet {options.sheet!r}. Give --sheet one of: "
            f"{', '.join(book.sheet_names)}."
        )

    def cells(sheet: str, **how: Any) -> pl.DataFrame:
        return pl.DataFrame(book.load_sheet(sheet, header_row=None, **how))

    def survey(sheet: str) -> tuple[tuple[bool, int], str, list[str] | None, int, pl.DataFrame]:
        text = cells(sheet, dtypes="string", skip_rows=0)
        names, start = find_header(_head(text))
        levelled = any(score("level", name) for name in names or [])
        return (levelled, text.height - start), sheet, names, start, text

    sheets = book.sheet_names if options.sheet is None else [options.sheet]
    _, sheet, names, start, text = max(map(survey, sheets), key=lambda found: found[0])
    if len(sheets) > 1:
        read_log.notes.append(f"Sheet {sheet!r} is read, of {len(sheets)}; --sheet takes another.")
    read_log.skipped["title lines"] += max(start - bool(names), 0)
    text = text.slice(start)
    # As text a number is cut to nine decimals, so numbers are read again as numbers.
    exact = cells(sheet, dtypes="float", skip_rows=0).slice(start)

    def fetch(index: int) -> pl.Series:
        column, numbers = text.to_series(index), exact.to_series(index)
        is_number = column.cast(pl.Float64, strict=False).is_not_null() & numbers.is_not_null()
        return numbers.cast(pl.String).zip_with(is_number, column)

    decimal = options.decimal or find_decimal(_head(text))
    return RawTable.of(numbered(names, text.width), fetch, text.height, names is not None, decimal)


def _head(text: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in text.head(HEAD_ROWS).rows()]


def _vectors(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    with np.errstate(all="ignore"):
        vectors = read_vectors(data, options, read_log)
        envelopes = [name for name, values in vectors.items() if np.iscomplexobj(values)]
        for name in envelopes:
            vectors[name] = 20 * np.log10(np.abs(vectors[name].astype(np.complex128)))
    return replace(
        _of_frame(pl.DataFrame(vectors)),
        headed=bool(envelopes) or not all(map(str.isdecimal, vectors)),
        envelopes=tuple(map(list(vectors).index, envelopes)),
    )
