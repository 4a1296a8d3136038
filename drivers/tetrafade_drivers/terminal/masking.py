"""Blanks message text and subscriber identities in a byte stream, holding nothing back.

A private line shows itself by its prefix, which always arrives before the secret.
"""

import re

# Calls, short data and identities. +CTOM (mode) and +CTBCT (cell broadcast) name nobody.
# The reply to ATI has the identities of the equipment, the subscriber and the group, with no "+".
_PRIVATE = re.compile(
    rb"\+(CT(?!OM|BCT)|CDTX|CMG|CMT|CNUM|CLIP|COLP|CRING|CCWA|C?GSN)[A-Z]{0,8}:"
    rb"|(?<![A-Za-z])(TEI|[IG][TS]SI)[:= \t]"
)
_HAS_BODY = (b"+CTSDS", b"+CMT:", b"+CMGR", b"+CMGL")
_PIECES = re.compile(rb"[\r\n]+|[^\r\n]+")
_BLANK = bytes(byte if byte in b", " else ord("#") for byte in range(256))
_LONGEST_PREFIX = 16


class Masker:
    def __init__(self) -> None:
        self._line = b""  # its last few bytes
        self._private = False
        self._body_due = False

    def feed(self, data: bytes) -> bytes:
        return b"".join(self._mask(piece) for piece in _PIECES.findall(data))

    def _mask(self, piece: bytes) -> bytes:
        if piece[0] in b"\r\n":
            self._line, self._private = b"", False
            return piece
        if not self._line and self._body_due and not piece.startswith(b"+"):
            self._private, self._body_due = True, False
        seen = self._line + piece
        self._line = seen[-_LONGEST_PREFIX:]
        if self._private:
            return piece.translate(_BLANK)
        # Where the line's start has been dropped, its first byte kept is only there as context.
        if not (match := _PRIVATE.search(seen, int(len(seen) - len(piece) == _LONGEST_PREFIX))):
            return piece
        self._private, self._body_due = True, match[0].startswith(_HAS_BODY)
        clear = match.end() - (len(seen) - len(piece))
        return piece[:clear] + piece[clear:].translate(_BLANK)
