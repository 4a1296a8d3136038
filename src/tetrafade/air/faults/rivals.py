"""Tells the stronger of two cells on one frequency from the weaker.

Their powers add up to one level, and either may be decoded. But the weaker comes through only in
the fades of the stronger, so its bursts are decoded while that level is low.
"""

from dataclasses import dataclass

_USUAL_SLOTS = 70  # a second
_REMEMBERED_S, _REMEMBERED_BURSTS = 5.0, 16
_IN_A_FADE, _WEAKER = 0.5, 1 / 1.3


@dataclass
class _Decoded:
    bursts: int = 0
    level: float = 0.0  # their mean power, over the usual
    sample: int = 0  # of the last


class Rivals:
    def __init__(self, rate_hz: float) -> None:
        self._remembered = _REMEMBERED_S * rate_hz
        self._usual = 0.0
        self._cells: dict[int, _Decoded] = {}

    def follow(self, total_power: float, slots: int) -> None:
        """Takes the power of every slot, decoded or not."""
        weight = min(slots / _USUAL_SLOTS, 1) if self._usual else 1
        self._usual += weight * (total_power / slots - self._usual)

    def hear(self, identity: int, power: float, sample: int, bursts: int = 1) -> None:
        """Notes that so many bursts of that mean power gave a cell's identity."""
        since = sample - self._remembered
        self._cells = {key: each for key, each in self._cells.items() if each.sample > since}
        own = self._cells.setdefault(identity, _Decoded())
        own.bursts, own.sample = own.bursts + bursts, sample
        weight = min(bursts / min(own.bursts, _REMEMBERED_BURSTS), 1)
        own.level += weight * (power / (self._usual + 1e-30) - own.level)

    def is_weaker(self, identity: int) -> bool:
        """Whether another cell has lately been decoded at clearly higher levels than this one."""
        others = (each for key, each in self._cells.items() if key != identity and each.bursts > 1)
        return self._cells[identity].level < _WEAKER * max((c.level for c in others), default=0)

    def in_a_fade(self, power: float) -> bool:
        return power < _IN_A_FADE * self._usual
