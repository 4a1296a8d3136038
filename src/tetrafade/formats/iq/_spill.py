"""Keeps a long scan's readings in a temporary file, so that memory does not grow with the drive."""

import tempfile
import threading
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tetrafade._errors import DataError


class Spill:
    """A temporary file, which goes with the last array that was put into it."""

    def __init__(self) -> None:
        self._lock, self._size = threading.Lock(), 0
        try:
            self._file = tempfile.TemporaryFile(prefix="tetrafade-")  # noqa: SIM115
        except OSError as error:
            raise _no_room(error) from error
        weakref.finalize(self, self._file.close)

    def put(self, data: bytearray, kind: np.dtype[Any]) -> "Spilled":
        at, self._size = self._size, self._size + len(data)
        self.write(at, memoryview(data))
        return Spilled(self, at, len(data) // kind.itemsize, kind)

    def write(self, at: int, data: memoryview) -> None:
        with self._lock:
            try:
                self._file.seek(at)
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise _no_room(error) from error

    def read(self, at: int, into: NDArray[Any]) -> None:
        with self._lock:
            self._file.seek(at)
            self._file.readinto(into.view(np.uint8).data)


@dataclass(frozen=True, eq=False)
class Spilled:
    """An array in that file. It is read and written by slices, and never mapped into memory."""

    spill: Spill
    at: int
    length: int
    kind: np.dtype[Any]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        first, stop, _ = rows.indices(self.length)
        values = np.empty(max(stop - first, 0), self.kind)
        self.spill.read(self.at + first * self.kind.itemsize, values)
        return values

    def __setitem__(self, rows: slice, values: NDArray[Any]) -> None:
        first = rows.indices(self.length)[0]
        self.spill.write(self.at + first * self.kind.itemsize, values.view(np.uint8).data)


def _no_room(error: OSError) -> DataError:
    return DataError(
        f"{tempfile.gettempdir()}: a long recording's levels cannot be kept there while they are "
        f"analysed ({error}). They take about as much room as the log. Free some, or set the "
        "environment variable TMPDIR to another folder."
    )
