"""The numeric vectors of a MATLAB file."""

import io
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tetrafade._errors import DataError
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import MAX_UNPACKED_BYTES, too_large
from tetrafade.formats.tables.raw.headings import score

_MOST_COLUMNS = 64
_MOST_DEPTH = 8


def read_vectors(data: bytes, options: ReadOptions, read_log: ReadLog) -> dict[str, Any]:
    """Gives the file's vector of levels, and the other vectors that are as long."""
    load = _load_hdf5 if data.startswith(b"MATLAB 7.3") else _load_classic
    vectors = dict(_vectors("", load(data, read_log)))
    if not vectors:
        raise DataError(f"{read_log.path}: holds no numeric vector. Save the levels as one.")
    wanted = options.columns.get("level", "")
    level = max(
        vectors, key=lambda name: (name == wanted, score("level", name), len(vectors[name]))
    )
    kept = {name: values for name, values in vectors.items() if len(values) == len(vectors[level])}
    read_log.skipped["vectors of another length"] += len(vectors) - len(kept)
    return kept


def _load_classic(data: bytes, read_log: ReadLog) -> object:
    from scipy.io import loadmat

    _check_unpacked_size(data, read_log)
    file: Any = io.BytesIO(data)  # SciPy takes a file here, though its stubs name only paths
    return loadmat(file, simplify_cells=True)


def _load_hdf5(data: bytes, read_log: ReadLog) -> object:
    """Loads version 7.3, which is HDF5 with a struct as a group and each array transposed."""
    import h5py

    room_bytes = MAX_UNPACKED_BYTES

    def members(group: Any, depth: int) -> dict[str, object]:
        nonlocal room_bytes
        found: dict[str, object] = {}
        for name in group:
            # Other kinds of link may lead out of the file, as virtual and external data do.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            room_bytes -= 1 << 16  # groups can hold each other, so each member has a price
            if isinstance(item, h5py.Dataset) and _is_numeric(item):
                room_bytes -= 8 * item.size
            if room_bytes < 0:
                raise too_large(read_log.path)
            if isinstance(item, h5py.Group) and depth < _MOST_DEPTH:
                found[name] = members(item, depth + 1)
            elif isinstance(item, h5py.Dataset) and _is_numeric(item):
                found[name] = np.squeeze(item[()]).T
        return found

    with h5py.File(io.BytesIO(data), "r") as file:
        return members(file, 0)


def _is_numeric(dataset: Any) -> bool:
    """Whether a dataset holds numbers, and not text or an empty array stored as integers."""
    kind = dataset.attrs.get("MATLAB_class", b"double")
    kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
    return (
        kind.startswith(("double", "single", "int", "uint"))
        and dataset.dtype.kind in "iuf"
        and "MATLAB_empty" not in dataset.attrs
        and not dataset.is_virtual
        and not dataset.external
    )


def _check_unpacked_size(data: bytes, read_log: ReadLog) -> None:
    """Refuses a file that would unpack to too much.

    Each variable is a tag of type and size, then its bytes; type 15 is compressed.
    """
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
