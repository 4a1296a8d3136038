"""A quantity sampled at its own times, to be read off at the readings' times."""

import numpy as np

from tetrafade._native.gps_fixes import Places
from tetrafade._types import Floats, Mask
from tetrafade.drive.timeline import gap_limit_s, usual_interval_s

_LEAST_GAP_S = 2.5


def sound_intervals(time_s: Floats, void_s: Floats, update_s: float = 0.0) -> Mask:
    """The intervals with no long silence and no report of a lost fix in them."""
    limit_s = gap_limit_s(max(usual_interval_s(time_s), update_s), _LEAST_GAP_S)
    sound = np.diff(time_s) <= limit_s
    lost = np.searchsorted(time_s, void_s, side="right") - 1
    sound[lost[(lost >= 0) & (lost < len(sound))]] = False
    return sound


def locate(time_s: Floats, sound: Mask, void_s: Floats, at_s: Floats) -> Places:
    """Finds where each of `at_s` lies among the samples, for interpolation.

    `time_s` increases and has two samples or more. Each end reaches one interval further.
    """
    after_s = void_s[void_s < time_s[0]].max(initial=-np.inf)
    before_s = void_s[void_s > time_s[-1]].min(initial=np.inf)
    return Places(time_s, sound, after_s, before_s, at_s)
