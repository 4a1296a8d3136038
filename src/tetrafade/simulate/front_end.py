"""What a cheap receiver does to the test transmitter's samples before they are rounded."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats
from tetrafade.air.tetra import CHANNEL_HZ, FRAME_S, SLOT_S
from tetrafade.simulate.downlink import Response, Samples

_RAMP_S = 0.5e-3


def leaky_filter(rate_hz: float) -> Response:
    """A decimating filter that is 3 dB down at 0.46 of the rate, and lets some of the rest in."""
    return lambda offset_hz: (1 + (offset_hz / (0.46 * rate_hz)) ** 12) ** -0.5


def compressed(samples: Samples, intercept_dbfs: float) -> Samples:
    """Through a tuner with that third-order intercept: y = x / sqrt(1 + 2 |x|² / IP3).

    For small signals that is x (1 - |x|² / IP3), so two tones of P dBFS give products at
    3 P - 2 IP3. Large signals level off, as a real tuner's do.
    """
    power = np.square(np.abs(samples)) / np.float32(10 ** (intercept_dbfs / 10))
    return np.asarray(samples / np.sqrt(1 + 2 * power), np.complex64)


@dataclass(frozen=True)
class SendingTerminal:
    """A terminal beside the receiver. In its slots the band drops, and noise may be added."""

    drop_db: float = 10.0
    noise_dbfs: float | None = None  # in 25 kHz
    first_s: float = 0.0
    stop_s: float = np.inf
    slots: int = 1

    def sends(self, time_s: Floats) -> Floats:
        """1 in its slots and 0 between them."""
        lasts_s = self.slots * SLOT_S
        knots_s = [0, _RAMP_S, lasts_s - _RAMP_S, lasts_s]
        during = (time_s >= self.first_s) & (time_s < self.stop_s)
        return np.interp((time_s - self.first_s) % FRAME_S, knots_s, [0, 1, 1, 0]) * during

    def applied(self, samples: Samples, rate_hz: float, rng: np.random.Generator) -> Samples:
        """The samples of a whole recording, as received beside it."""
        sends = self.sends(np.arange(len(samples)) / rate_hz).astype(np.float32)
        samples = samples * 10 ** (-self.drop_db / 20 * sends)
        if self.noise_dbfs is not None:
            size = np.sqrt(10 ** (self.noise_dbfs / 10) * rate_hz / CHANNEL_HZ / 2)
            hiss = rng.standard_normal(2 * len(samples), dtype=np.float32).view(np.complex64)
            samples += np.float32(size) * sends * hiss
        return np.asarray(samples, np.complex64)
