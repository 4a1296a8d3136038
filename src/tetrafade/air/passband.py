"""How much of its sample rate a receiver really takes in, and what its filter takes off."""

from dataclasses import dataclass

import numpy as np

from tetrafade.air.tetra import CHANNEL_HZ

# Half of the symmetric filter that librtlsdr loads into every RTL2832, and the rate it runs at.
_RTL_TAPS = (-54, -36, -41, -40, -32, -14, 14, 53, 101, 156, 215, 273, 327, 372, 404, 421)
_RTL_HZ = 28.8e6
_EDGE_HZ = 8000.0  # a carrier nearer the edge than this has lost too much of itself to be found


@dataclass(frozen=True)
class Passband:
    """What is known of a receiver's filter. By default, nothing."""

    width_hz: float | None = None
    rtl2832: bool = False

    def reach_hz(self, rate_hz: float) -> float:
        """How far from the centre a carrier can be found."""
        inside_hz = np.inf if self.width_hz is None else (self.width_hz - CHANNEL_HZ) / 2
        return float(max(min(rate_hz / 2 - _EDGE_HZ, inside_hz), 0))

    def droop_db(self, offset_hz: float) -> float:
        """The loss at an offset from the centre; 0 where the filter is not known."""
        if not self.rtl2832:
            return 0.0
        from_middle = np.arange(len(_RTL_TAPS))[::-1] + 0.5
        gain = np.cos(2 * np.pi * offset_hz / _RTL_HZ * from_middle) @ _RTL_TAPS / sum(_RTL_TAPS)
        return float(-20 * np.log10(abs(gain)))
