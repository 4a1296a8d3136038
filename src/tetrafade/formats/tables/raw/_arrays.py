"""Loads the numeric vectors of a MATLAB or NumPy file. A complex one becomes its level in dB."""

import io
import math
import zipfile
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
    found = (load if data.startswith(b"MATLAB") else _load_numpy)(data, read_log)
    vectors = dict(_vectors("", found))
    if not vectors:
        raise DataError(f"{read_log.path}: holds no numeric vector. Save the levels as one.")

    def likelihood(name: str) -> tuple[bool, float, bool, bool, int]:
        values, envelope = vectors[name], np.iscomplexobj(vectors[name])
        like_dbm = not envelope and bool(np.mean((values > -150) & (values < -20)) > 0.5)
        wanted = name == options.columns.get("level")
        return wanted, score("level", name), like_dbm, envelope, len(values)

    level = max(vectors, key=likelihood)
    kept = {name: values for name, values in vectors.items() if len(values) == len(vectors[level])}
    read_log.skipped["vectors of another length"] += len(vectors) - len(kept)
    return kept


def _load_numpy(data: bytes, read_log: ReadLog) -> object:
    if not data.startswith(b"PK"):
        return _numpy_array(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if sum(each.file_size for each in members) > MAX_UNPACKED_BYTES:
            raise too_large(read_log.path)
        return {
            each.filename[:-4]: _numpy_array(archive.open(each).read(each.file_size))
            for each in members
        }


def _numpy_array(data: bytes) -> object:
    """Gives a view of the bytes, so that no header can ask for memory and nothing is unpickled."""
    file, npy = io.BytesIO(data), np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, fortran, dtype = read(file)
    if dtype.hasobject:
        return None
    values = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    values = np.squeeze(values.reshape(shape, order="F" if fortran else "C"))
    return {name: values[name] for name in dtype.names} if dtype.names else values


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
                room_bytes -= max(8, item.dtype.itemsize) * item.size
            if room_bytes < 0:
                raise too_large(read_log.path)
            if isinstance(item, h5py.Group) and depth < _MOST_DEPTH:
                found[name] = members(item, depth + 1)
            elif isinstance(item, h5py.Dataset) and _is_numeric(item):
                values = np.squeeze(item[()]).T
                found[name] = values["real"] + 1j * values["imag"] if values.dtype.names else values
        return found

    with h5py.File(io.BytesIO(data), "r") as file:
        return members(file, 0)


def _is_numeric(dataset: Any) -> bool:
    """Whether a dataset holds numbers, and not text or an empty array stored as integers."""
    kind = dataset.attrs.get("MATLAB_class", b"double")
    kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
    return (
        kind.startswith(("double", "single", "int", "uint"))
        and (dataset.dtype.kind in "iufc" or dataset.dtype.names == ("real", "imag"))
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
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size > 1:
        if value.ndim == 1:
            # In a complex matrix, the column of times is complex too.
            real = value.dtype.kind != "c" or not np.nan_to_num(value.imag).any()
            yield name or "1", value.real.astype(np.float64) if real else value
        elif value.ndim == 2 and min(value.shape) <= _MOST_COLUMNS:
            columns = value.T if value.shape[0] > value.shape[1] else value
            for number, column in enumerate(columns, 1):
                yield from _vectors(f"{name}:{number}" if name else str(number), column)
