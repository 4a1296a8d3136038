"""A compressed recording as a temporary plain file, which can be read in any order."""

import shutil
import tempfile
import weakref
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from tetrafade._errors import DataError
from tetrafade.formats.source import MAX_UNPACKED_BYTES


class Unpacked:
    """A temporary unpacked copy at `path`, deleted when this object is no longer held."""

    def __init__(self, stream: IO[bytes] | BufferedIOBase, shown: Path) -> None:
        folder = tempfile.mkdtemp(prefix="tetrafade-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = Path(folder, "samples")
        with self.path.open("wb") as file:
            while chunk := stream.read(1 << 20):
                if file.tell() + len(chunk) > MAX_UNPACKED_BYTES:
                    raise DataError(
                        f"{shown}: unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB, the limit "
                        "for a compressed file. Unpack it first: plain IQ may be of any size."
                    )
                file.write(chunk)
