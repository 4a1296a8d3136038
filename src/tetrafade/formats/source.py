"""The one place where an input file is opened, unpacked and freed of its Unicode wrapping."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from tetrafade._errors import DataError
from tetrafade._types import Progress

MAX_UNPACKED_BYTES = 1 << 30
HEAD_BYTES = 1 << 18
_CHUNK_BYTES = 1 << 21
_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Source:
    """A file on its way to a reader.

    `head` and `read_bytes` undo gzip, drop a byte-order mark and turn UTF-16 and UTF-32 into
    UTF-8. Any other bytes come as they are, so binary formats and code pages pass unharmed.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cut_short = False  # a gzip stream ended early; what came before it is kept
        with self._reporting():
            if path.is_fifo() or path.is_char_device():
                raise DataError(
                    f"{path}: is a pipe or a device, and a recording is read more than once. Save "
                    "it to a file first; `tetrafade capture` does that for a radio."
                )
            with path.open("rb") as file:
                self.packed = file.read(3) == b"\x1f\x8b\x08"
        self._raw_head = self._read(HEAD_BYTES)
        self.wide_encoding = _wide_encoding(self._raw_head)

    @cached_property
    def head(self) -> bytes:
        """The start of the file, enough to recognise it by."""
        return self._narrow(self._raw_head)

    def read_bytes(self) -> bytes:
        return self._narrow(self._read(self.checked_size_bytes()))

    def checked_size_bytes(self) -> int:
        if self.packed:
            # Measured before it is held, so that refusing a huge file takes no memory.
            size_bytes = sum(len(chunk) for chunk in self._chunks(MAX_UNPACKED_BYTES + 1))
        else:
            size_bytes = self.path.stat().st_size
        if size_bytes > MAX_UNPACKED_BYTES:
            raise too_large(self.path)
        return size_bytes

    def stream(self, progress: Progress) -> Iterator[bytes]:
        """The same bytes in pieces. A plain file may then be of any size."""
        if self.wide_encoding:
            yield self.read_bytes()
            return
        size_bytes = self.checked_size_bytes() if self.packed else self.path.stat().st_size
        done_bytes = 0
        for chunk in self._chunks(size_bytes):
            yield chunk if done_bytes else chunk.removeprefix(codecs.BOM_UTF8)
            done_bytes += len(chunk)
            progress(done_bytes / size_bytes)

    def _read(self, size_bytes: int) -> bytes:
        if self.packed:
            return b"".join(self._chunks(size_bytes))
        with self._reporting(), self.path.open("rb") as file:
            return file.read(size_bytes)

    def _chunks(self, size_bytes: int) -> Iterator[bytes]:
        with (
            self._reporting(),
            gzip.open(self.path) if self.packed else self.path.open("rb") as file,
        ):
            try:
                while size_bytes > 0 and (chunk := file.read1(min(size_bytes, _CHUNK_BYTES))):
                    size_bytes -= len(chunk)
                    yield chunk
            except EOFError:
                self.cut_short = True

    def _narrow(self, data: bytes) -> bytes:
        if self.wide_encoding:
            text = io.TextIOWrapper(io.BytesIO(data), self.wide_encoding, "replace", newline="")
            data = text.read().encode()
        return data.removeprefix(codecs.BOM_UTF8)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (gzip.BadGzipFile, zlib.error) as error:
            raise DataError(
                f"{self.path}: the gzip data is damaged ({error}). Copy the file again."
            ) from error
        except OSError as error:
            cause = "it is a folder" if self.path.is_dir() else error.strerror
            raise DataError(
                f"{self.path}: cannot be read ({cause}). Check the name and the permissions."
            ) from error


def too_large(path: Path | str) -> DataError:
    return DataError(
        f"{path}: holds more than {MAX_UNPACKED_BYTES >> 20} MiB, the limit for one file. "
        "Split it and give the pieces together."
    )


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 of mostly Latin text has a zero in nearly every second byte.
    even, odd = head[0:2048:2], head[1:2048:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(zeros) >= 8 and zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return encoding
    return None
