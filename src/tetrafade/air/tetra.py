"""The constants of TETRA's air interface that a receiver and a transmitter share."""

import numpy as np

from tetrafade._types import Floats

SYMBOL_HZ = 18_000
ROLL_OFF = 0.35
CHANNEL_HZ = 25_000
SLOT_SYMBOLS = 255
SLOT_S = SLOT_SYMBOLS / SYMBOL_HZ
FRAME_S = 4 * SLOT_S
MULTIFRAME_SLOTS = 72
HYPERFRAME_SLOTS = 60 * MULTIFRAME_SLOTS


def pulse_gain(offset_hz: Floats) -> Floats:
    """The root-raised-cosine filter's gain in amplitude."""
    edge = np.clip((np.abs(offset_hz) / SYMBOL_HZ - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0, 1)
    return np.asarray(np.cos(np.pi / 2 * edge))
