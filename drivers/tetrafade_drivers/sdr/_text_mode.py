"""Undoes what Windows does to samples that a program writes in text mode.

It puts a byte 13 before each byte 10, which exchanges I and Q from there on. `rtl_sdr -` does so.
"""


class TextMode:
    """Takes the added bytes out of a stream in which no 10 has yet come without a 13."""

    def __init__(self) -> None:
        self.mended = 0
        self._may_be = True
        self._held = b""  # a 13 that a 10 may follow

    def feed(self, data: bytes) -> bytes:
        if not self._may_be:
            return data
        data, self._held = self._held + data, b""
        if b"\n" in data:
            if (added := data.count(b"\r\n")) < data.count(b"\n"):
                self._may_be = False
                return data
            data, self.mended = data.replace(b"\r\n", b"\n"), self.mended + added
        if data.endswith(b"\r"):
            data, self._held = data[:-1], b"\r"
        return data
