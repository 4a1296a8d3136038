"""Settles which channel each carrier is on, though the receiver's tuning may be 30 ppm out."""

import statistics
from collections.abc import Sequence

from tetrafade.air.tetra import CHANNEL_HZ

MOST_ERROR = 31e-6
_FINEST_HZ = CHANNEL_HZ / 4


def tuning_error(heard_hz: Sequence[float], main_hz: Sequence[float | None]) -> float | None:
    """The receiver's tuning error, as a share of the frequency.

    It is None until a cell has announced its main carrier. Each announcement is compared with the
    nearest carrier that makes it. One that is not itself the main carrier still lies a whole number
    of channels from it.
    """
    apart: dict[float, list[float]] = {}
    for hz, main in zip(heard_hz, main_hz, strict=True):
        if main:
            apart.setdefault(main, []).append(hz - main)
    nearest = {main: min(each, key=abs) for main, each in apart.items()}
    errors = [hz / main for main, hz in nearest.items()]
    # Cells that agree are believed even of a crystal that is further out than it should be.
    if len(errors) < 2 or max(errors) - min(errors) > 2e-6 or abs(errors[0]) > 5 * MOST_ERROR:
        errors = [each for each in errors if abs(each) < MOST_ERROR]
    half_hz = CHANNEL_HZ / 2
    errors = errors or [((hz + half_hz) % CHANNEL_HZ - half_hz) / m for m, hz in nearest.items()]
    return statistics.median_low(errors) if errors else None


def nominal_hz(heard_hz: float, main_hz: float | None, error: float | None) -> float:
    base_hz, step_hz = (main_hz, CHANNEL_HZ) if main_hz else (0.0, _FINEST_HZ)
    return base_hz + step_hz * round((heard_hz / (1 + (error or 0)) - base_hz) / step_hz)
