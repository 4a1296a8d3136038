"""Excel workbooks, Parquet and MATLAB files, as a raw table."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from tetrafade._errors import DataError, TetrafadeError
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import MAX_UNPACKED_BYTES, too_large
from tetrafade.formats.tables._names import score
from tetrafade.formats.tables._raw_table import (
    HEAD_ROWS,
    RawTable,
    find_decimal,
    find_header,
    numbered,
)

_MOST_COLUMNS = 64


def load(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    read_log.format, reader = next(kind for mark, kind in _KINDS.items() if data.startswith(mark))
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


def is_binary_table(head: bytes) -> bool:
    return head.startswith(tuple(_KINDS))


def _of_frame(frame: pl.DataFrame) -> RawTable:
    return RawTable(frame.columns, frame.to_series, frame.height)


def _parquet(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    table = pl.scan_parquet(io.BytesIO(data))
    rows = table.select(pl.len()).collect().item()
    if rows * table.collect_schema().len() * 8 > 2 * MAX_UNPACKED_BYTES:
        raise too_large(read_log.path)
    return _of_frame(table.collect())


def _workbook(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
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
    return RawTable(numbered(names, text.width), fetch, text.height, names is not None, decimal)


def _head(text: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in text.head(HEAD_ROWS).rows()]


def _matlab(data: bytes, options: ReadOptions, read_log: ReadLog) -> RawTable:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise DataError(f"{read_log.path}: is a version 7.3 file. In MATLAB, save it with '-v7'.")
    _check_unpacked_size(data, read_log)
    file: Any = io.BytesIO(data)  # SciPy takes a file here, though its stubs name only paths
    vectors = dict(_vectors("", loadmat(file, simplify_cells=True)))
    if not vectors:
        raise DataError(f"{read_log.path}: holds no numeric vector. Save the levels as one.")
    wanted = options.columns.get("level", "")
    level = max(
        vectors, key=lambda name: (name == wanted, score("level", name), len(vectors[name]))
    )
    kept = {name: values for name, values in vectors.items() if len(values) == len(vectors[level])}
    read_log.skipped["vectors of another length"] += len(vectors) - len(kept)
    return _of_frame(pl.DataFrame(kept))


def _check_unpacked_size(data: bytes, read_log: ReadLog) -> None:
    """Each variable is a tag of type and size, then its bytes; type 15 is compressed."""
    order: Any = "little" if data[126:128] == b"IM" else "big"
    at, total = 128, 0
    while at + 8 <= len(data):
        kind, size = (int.from_bytes(data[at + k : at + k + 4], order) for k in (0, 4))
        if kind == 15:
            total += int.from_bytes(
                zlib.decompressobj().decompress(data[at + 8 : at + 1032], 8)[4:], order
            )
        at += 8 + size
    if total > MAX_UNPACKED_BYTES:
        raise too_large(read_log.path)


def _vectors(name: str, value: object) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _vectors(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1:
        if value.ndim == 1:
            yield name, value.astype(np.float64)
        elif value.ndim == 2 and min(value.shape) <= _MOST_COLUMNS:
            columns = value.T if value.shape[0] > value.shape[1] else value
            for number, column in enumerate(columns, 1):
                yield f"{name}:{number}", column.astype(np.float64)


_KINDS: dict[bytes, tuple[str, Callable[[bytes, ReadOptions, ReadLog], RawTable]]] = {
    b"PAR1": ("Parquet", _parquet),
    b"PK\x03\x04": ("Excel", _workbook),
    b"\xd0\xcf\x11\xe0": ("Excel", _workbook),
    b"MATLAB 5.0": ("MATLAB vectors", _matlab),
    b"MATLAB 7.3": ("MATLAB vectors", _matlab),
}
