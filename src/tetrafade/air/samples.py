"""Bytes of IQ to samples on which full scale is 1, counting those that are clipped or unsound."""

import numpy as np
from numpy.typing import NDArray

from tetrafade._native import iq_receiver

Pairs = NDArray[np.float32]  # I, Q, I, Q, ...
_CHECKED_EVERY = 67  # values; odd, so that both I and Q are seen


class Unpacker:
    """Turns bytes into samples.

    `component` is NumPy's name for the type of I and of Q, or i3 for 24 bits.
    """

    def __init__(self, component: str) -> None:
        self._component = component
        self.sample_bytes = 2 * int(component[-1])
        self.checked = self.clipped = self.not_finite = 0
        self._rest = b""

    def feed(self, data: bytes) -> Pairs:
        """Gives the whole samples in these bytes, and keeps any part of one for the next call."""
        data = self._rest + data
        whole = len(data) - len(data) % self.sample_bytes
        data, self._rest = data[:whole], data[whole:]
        if self._component == "i3":  # NumPy has no 24-bit type, so each is widened to 32
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return self._scaled(np.pad(triples, ((0, 0), (1, 0))).view("<i4").ravel())
        if self.sample_bytes == 2:
            return self._checked(iq_receiver.unpack(data, "i" in self._component), 1 - 1.25 / 128)
        return self._scaled(np.frombuffer(data, self._component))

    def _scaled(self, raw: NDArray[np.generic]) -> Pairs:
        with np.errstate(over="ignore", invalid="ignore"):
            samples = raw.astype(np.float32)
        if raw.dtype.kind == "f":
            if not -1e9 < samples.min(initial=0) <= samples.max(initial=0) < 1e9:
                sound = np.abs(samples) < 1e9
                self.not_finite += int((~sound).sum())
                samples[~sound] = 0
            return self._checked(samples, 0.99)
        half = 2.0 ** (8 * raw.dtype.itemsize - 1)
        if raw.dtype.kind == "u":
            samples -= half - 0.5
        samples *= 1 / half
        return self._checked(samples, 0.999)

    def _checked(self, samples: Pairs, rail: float) -> Pairs:
        some = np.abs(samples[::_CHECKED_EVERY])
        if some.max(initial=0) <= 1:  # floats that go beyond it are on some other scale
            self.clipped += int(np.count_nonzero(some > rail))
        self.checked += len(some)
        return samples
