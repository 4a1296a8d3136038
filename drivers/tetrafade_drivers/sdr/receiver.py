"""What every kind of software radio has in common. `receivers` opens one."""

from dataclasses import dataclass
from typing import Protocol

# Of a sample rate. Beyond it a decimating filter loses level, and lets in what lies outside.
USABLE_SHARE = 0.9


@dataclass(frozen=True)
class Tuning:
    centre_hz: float
    rate_hz: float
    gain_db: float
    component: str = "u1"  # NumPy's name for the type of I and of Q, where the user must say


class Receiver(Protocol):
    """A software radio, which only receives. Whatever goes wrong is a DeviceError."""

    tuning: Tuning  # as it was set, which may differ a little from what was asked
    description: str
    gains_db: tuple[float, ...]  # those that it offers; none if the gain is not ours to set
    settle_s: float  # how much of the start may have been taken with other settings
    overflows: int  # times that it has reported losing samples

    def read(self) -> bytes:
        """Waits for bytes, which may end anywhere, or be none. EOFError is an orderly end."""

    def interrupt(self) -> None:
        """Makes a `read` in another thread fail."""

    def close(self) -> None: ...
