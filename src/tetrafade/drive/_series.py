"""A quantity sampled at its own times, to be read off at the readings' times."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.drive.timeline import gap_limit_s, usual_interval_s

_LEAST_GAP_S = 2.5


@dataclass(frozen=True)
class Place:
    """Where each reading falls among the samples."""

    index: Ints  # the interval that holds it, or the nearest
    since_s: Floats  # from that interval's start
    share: Floats  # of that interval; outside 0 to 1 just beyond the first and last samples
    known: Mask

    def between(self, values: Floats) -> Floats:
        return values[self.index] + np.diff(values)[self.index] * self.share


def sound_intervals(time_s: Floats, void_s: Floats, update_s: float = 0.0) -> Mask:
    """The intervals with no long silence and no report of a lost fix in them."""
    limit_s = gap_limit_s(max(usual_interval_s(time_s), update_s), _LEAST_GAP_S)
    return np.asarray(
        (np.diff(time_s) <= limit_s) & (np.diff(np.searchsorted(void_s, time_s)) == 0)
    )


def locate(time_s: Floats, sound: Mask, void_s: Floats, at_s: Floats) -> Place:
    """`time_s` increases and has two samples or more. Each end reaches one interval further."""
    index = np.clip(np.searchsorted(time_s, at_s, side="right") - 1, 0, len(time_s) - 2)
    since_s = at_s - time_s[index]
    share = since_s / np.diff(time_s)[index]
    known = sound[index] & (share >= -1) & (share <= 2)
    known &= at_s > void_s[void_s < time_s[0]].max(initial=-np.inf)
    known &= at_s < void_s[void_s > time_s[-1]].min(initial=np.inf)
    return Place(index, since_s, share, known | (share == 0) | (share == 1))
