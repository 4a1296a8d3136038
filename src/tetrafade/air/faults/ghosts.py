"""Finds carriers that may not be on the air where the receiver shows them.

A ghost decodes as well as its parents, and carries their identity. But no cell announces it as its
main carrier, it lies where the receiver's arithmetic puts it, and a product is far weaker than the
carriers that make it, whereas a site sends all of its own alike.
"""

from collections.abc import Mapping

import numpy as np

from tetrafade._types import Floats
from tetrafade.air.findings import Carrier, Suspicion

_LEAST_RATE_HZ = 200e3  # a narrower recording was cut from a wider one, by a filter that is sharp
_ON_CHANNEL_HZ = 3000.0
# Even a hard limiter leaves the third-order products of two tones 9.5 dB under them. A tuner that
# has not begun to clip is far from being one.
_UNDER_PARENT, _UNDER_WHEN_CLIPPED = 10**1.2, 10**0.6
_MOSTLY = 0.7
_MOST_PARENTS = 12


def folded_hz(heard_hz: float, main_hz: float, rate_hz: float, within_hz: float) -> float | None:
    """Where a main carrier outside the band would show, if that is where this one was heard."""
    rates = round((main_hz - heard_hz) / rate_hz)
    shown_hz = main_hz - rates * rate_hz
    folds = rate_hz >= _LEAST_RATE_HZ and 0 < abs(rates) <= 2
    return shown_hz if folds and abs(shown_hz - heard_hz) < within_hz else None


class Company:
    """How strong every carrier was at the times when each one was heard.

    A ghost is heard only beside a site, so means over a whole drive would not show its parents.
    """

    def __init__(self) -> None:
        self._powers: Floats = np.zeros((0, 0))  # summed; a row for the carrier that was heard
        self._steps: Floats = np.zeros((0, 2))  # in which it was heard; and those that clipped

    def add(self, powers: Mapping[int, float], heard: list[int], clipped: bool) -> None:
        """Takes one step's mean power of each carrier, and the numbers of those heard in it."""
        if (more := max(powers, default=-1) + 1 - len(self._steps)) > 0:
            self._powers = np.pad(self._powers, (0, more))
            self._steps = np.pad(self._steps, ((0, more), (0, 0)))
        row = np.zeros(len(self._steps))
        row[list(powers)] = list(powers.values())
        self._powers[heard] += row
        self._steps[heard] += 1, clipped

    def suspect(self, number: int, carriers: Mapping[int, Carrier]) -> Suspicion | None:
        """Whether a carrier seems to be a product of stronger ones, or of clipping."""
        own = carriers[number]
        if number >= len(self._steps) or not own.tetra or own.is_main:
            return None
        powers, (steps, clipped) = self._powers[number], self._steps[number]
        power = powers[number]
        if clipped > _MOSTLY * steps and powers.max() > _UNDER_WHEN_CLIPPED * power:
            cells = [c.cell for k, c in carriers.items() if k < len(powers) and powers[k] > power]
            if own.cell is None or any(c and c.completes(own.cell) for c in cells):
                return "overload"
        strongest = np.argsort(-powers)[:_MOST_PARENTS]
        parents = strongest[powers[strongest] > 2 * power]
        if len(parents) < 2 or powers[parents[0]] < _UNDER_PARENT * power:
            return None
        hz = np.array([carriers[k].freq_hz for k in parents])
        # Only a parent's own broadcast can come through, and it must be a strong parent's.
        cells = [carriers[k].cell for k in parents]
        lends = np.array([own.cell is None or bool(c and c.completes(own.cell)) for c in cells])
        lends &= powers[parents] > _UNDER_PARENT * power
        third = hz[:, None, None] + hz[:, None] - hz  # f1 + f2 - f3, of which 2 f1 - f2 is one
        fifth = 3 * hz[:, None] - 2 * hz
        for products in (third, fifth):
            made_of = np.nonzero(np.abs(products - own.freq_hz) < _ON_CHANNEL_HZ)
            if lends[np.concatenate(made_of)].any():
                return "intermodulation"
        return None
