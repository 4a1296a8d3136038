"""Finds where a GPS that had lost the sky went on giving its last fix."""

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.drive.geo import rough_steps_m
from tetrafade.drive.recording import Fixes
from tetrafade.drive.timeline import usual_interval_s
from tetrafade.stats.arrays.spans import Spans

_RESTING_MPS = 0.1
_LEAST_LEAP_M = 50.0  # a receiver at rest may wander by less
_PULLING_AWAY_MPS = 15.0  # no vehicle averages more in its first second from rest
_FASTEST_MPS = 100.0  # a train. A faster leap is a fault of some other kind
_FEWEST_UPDATES = 2.5
_LATER = 6  # updates, by which a wild fix would be back on the track


def stale_fixes(fixes: Fixes) -> Mask | None:
    """Marks the fixes of each seeming stop that ends in a leap. None if there is none.

    A vehicle that has really stopped pulls away from where it stood. If the next fix is far down
    the road, and the track stays there, the vehicle was moving all along.
    """
    time_s, lat, lon = fixes.time_s, fixes.lat, fixes.lon
    repeats = (lat[1:] == lat[:-1]) & (lon[1:] == lon[:-1])
    resting = fixes.speed_mps <= _RESTING_MPS
    if not (repeats.any() or resting.any()):
        return None
    updates = np.flatnonzero(np.append(True, ~repeats) & ~np.isnan(lat))
    if len(updates) < _LATER:
        return None
    update_s = usual_interval_s(time_s[updates])
    steps_m = rough_steps_m(lat[updates], lon[updates])
    stands = repeats.copy()
    stands[updates[1:] - 1] = (resting[1:] & resting[:-1])[updates[1:] - 1] & (
        steps_m < _LEAST_LEAP_M
    )
    spells = Spans.runs(stands)  # of steps, so each ends at the fix `stop`
    after = np.searchsorted(updates, spells.stop, "right")
    spells, after = spells[after < len(updates)], after[after < len(updates)]

    def away_m(rows: Ints) -> Floats:
        ends = np.column_stack([spells.stop, rows]).ravel()
        return rough_steps_m(lat[ends], lon[ends])[::2]

    following, later = updates[after], updates[np.minimum(after + _LATER, len(updates) - 1)]
    leap_m, last_s = away_m(following), time_s[following] - time_s[spells.stop]
    lasted_s = time_s[following] - time_s[spells.first]
    usual_m = 3 * np.quantile(steps_m, 0.9)
    stale = leap_m > np.maximum(_PULLING_AWAY_MPS * last_s + _LEAST_LEAP_M, usual_m)
    stale &= (lasted_s > _FEWEST_UPDATES * update_s) & (leap_m < _FASTEST_MPS * lasted_s)
    stale &= away_m(later) > leap_m / 2
    if not stale.any():
        return None
    # A fix that says it is at rest is already stale; otherwise the first is the last good one.
    first = spells.first[stale] + ~resting[spells.first[stale]]
    return Spans(first, spells.stop[stale] + 1).mask(len(time_s))
