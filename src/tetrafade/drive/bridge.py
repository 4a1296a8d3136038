"""Distance and position for the readings that have no fix, so that coverage can count them.

Fading is never counted on these: a bridged distance is good to metres at best.
"""

import numpy as np

from tetrafade._types import Floats
from tetrafade.drive.drive import Drive, clock_s, is_timed
from tetrafade.drive.timeline import forward_time_s

LONGEST_GUESS_S = 300.0
_PACE_S = 10.0


def bridged_m(drive: Drive) -> Floats:
    """The distance of every reading. Between fixes the pace is even; beyond the first and the
    last it stays as it was there, for `LONGEST_GUESS_S` at most."""
    lost = np.isnan(drive.distance_m)
    if not lost.any():
        return drive.distance_m
    time_s = forward_time_s(clock_s(drive))
    known_s, known_m = time_s[~lost], drive.distance_m[~lost]
    along_m, at_s = drive.distance_m.copy(), time_s[lost]
    filled_m = np.interp(at_s, known_s, known_m)
    goes_on = is_timed(drive) and not drive.walked
    if goes_on and (span_s := min(_PACE_S, known_s[-1] - known_s[0])) > 0:
        for end, outward in ((0, -1), (-1, 1)):
            inner_m = np.interp(known_s[end] - outward * span_s, known_s, known_m)
            beyond_s = np.clip(outward * (at_s - known_s[end]), 0, LONGEST_GUESS_S)
            filled_m += (known_m[end] - inner_m) / span_s * beyond_s
    along_m[lost] = filled_m
    return np.maximum.accumulate(along_m)


def bridged_places(at_m: Floats, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Puts unknown places on the straight line between the known ones on either side."""
    lost = np.isnan(lat)
    if lost.all() or not lost.any():
        return lat, lon
    east = np.interp(at_m, at_m[~lost], np.unwrap(lon[~lost], period=360))
    north = np.interp(at_m, at_m[~lost], lat[~lost])
    return np.where(lost, north, lat), np.where(lost, (east + 180) % 360 - 180, lon)
