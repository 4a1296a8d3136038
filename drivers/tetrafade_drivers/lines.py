"""Cuts a byte stream into lines, however its pieces arrive."""

import re

MAX_LINE_BYTES = 4096
_ENDS = re.compile(rb"[\r\n]")


class LineBuffer:
    """Gives each non-empty line once it ends. Endless input comes in lines of the longest size."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        pieces = _ENDS.split(self._unfinished + data)
        self._unfinished = pieces.pop()
        whole = len(self._unfinished) // MAX_LINE_BYTES * MAX_LINE_BYTES
        if whole:
            pieces.append(self._unfinished[:whole])
            self._unfinished = self._unfinished[whole:]
        return [
            piece[start : start + MAX_LINE_BYTES]
            for piece in pieces
            for start in range(0, len(piece), MAX_LINE_BYTES)
        ]

    def clear(self) -> None:
        """Drops the unfinished line, so that it is not joined across missing bytes."""
        self._unfinished = b""
