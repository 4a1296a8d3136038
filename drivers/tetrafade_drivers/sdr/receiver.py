"""What every kind of software radio has in common. `receivers` opens one."""

from dataclasses import dataclass, replace
from typing import Protocol

# Of a sample rate. Beyond it a decimating filter loses level, and lets in what lies outside.
USABLE_SHARE = 0.9
_SDRPLAY_WIDTHS_HZ = 200e3, 300e3, 600e3, 1.536e6, 5e6, 6e6, 7e6, 8e6


@dataclass(frozen=True)
class Tuning:
    centre_hz: float
    rate_hz: float
    gain_db: float
    component: str = "u1"  # NumPy's name for the type of I and of Q, where the user must say
    # These two are filled in by the receiver, where it knows them.
    width_hz: float | None = None  # how much of the rate it really takes in
    rtl2832: bool = False  # it is an RTL-SDR, whose filter's droop is known

    def of_rtl(self) -> "Tuning":
        return replace(self, width_hz=USABLE_SHARE * self.rate_hz, rtl2832=True)

    def of_sdrplay(self) -> "Tuning":
        """An SDRplay's filter is the widest that the rate holds, and may be far narrower."""
        fitting_hz = max((hz for hz in _SDRPLAY_WIDTHS_HZ if hz <= self.rate_hz), default=200e3)
        return replace(self, width_hz=min(fitting_hz, USABLE_SHARE * self.rate_hz))


class Receiver(Protocol):
    """A software radio, which only receives. Whatever goes wrong is a DeviceError."""

    tuning: Tuning  # as it was set, which may differ a little from what was asked
    description: str
    gains_db: tuple[float, ...]  # those that it offers; none if the gain is not ours to set
    settle_s: float  # how much of the start may have been taken with other settings
    overflows: int  # times that it has reported losing samples

    @property
    def mended(self) -> int:
        """The bytes that a pipe in text mode added, and that were taken out again."""

    def read(self) -> bytes:
        """Waits for bytes, which may end anywhere, or be none. EOFError is an orderly end."""

    def interrupt(self) -> None:
        """Makes a `read` in another thread fail."""

    def close(self) -> None: ...
