"""The earlier drives and walks, from the file of `analyze --so-far`, which may come late."""

import json
from contextlib import suppress
from pathlib import Path

from tetrafade._version import VERSION


class Earlier:
    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stamp: object = None
        self.version = 0  # rises with each change, so that a page fetches it only then
        self.text = b"null"
        self.driven: list[tuple[float, float]] = []  # a place in each tile

    def refresh(self) -> bool:
        """Reads the file if it has changed, and gives whether it has. No fault in it is raised."""
        with suppress(OSError, ValueError, TypeError, LookupError):
            if self._path is None or (stamp := self._path.stat().st_mtime_ns) == self._stamp:
                return False
            text, self._stamp = self._path.read_bytes(), stamp
            if (found := json.loads(text))["tetrafade"] == VERSION:
                self.driven = [(float(lat), float(lon)) for lat, lon in found["driven"]]
                self.text, self.version = text, self.version + 1
                return True
        return False
