"""A walk: where the user was at known times, on floors that may have plans.

On a plan, x runs right and y runs down from its top left corner, as in any image viewer.
"""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.stats.arrays.records import Columns

FASTEST_MPS, SLOWEST_MPS = 3.0, 0.4  # of anyone who walks with a radio
TAP_ERROR_M = 1.0
MOST_FLOORS = 40
LEAST_SCALE, MOST_SCALE = 1e-5, 1e3  # metres a pixel
_STANDING_MPS = 0.2


@dataclass(frozen=True)
class FloorPlan:
    """A floor's picture. The sizes are those of the user's file, which the picture may not keep."""

    picture: bytes
    media_type: str
    width_px: float
    height_px: float


@dataclass(frozen=True)
class Floor:
    name: str
    plan: FloorPlan | None = None
    metres_per_px: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Waypoints(Columns):
    """The waypoints in order of time. A leg is the straight way to one from the one before."""

    time_s: Floats
    x_m: Floats
    y_m: Floats
    floor: Ints  # an index into the walk's floors
    joined: Mask  # the leg is known: not so for the first, or after a change of floor

    @property
    def leg_s(self) -> Floats:
        return np.diff(self.time_s, prepend=self.time_s[:1])

    @property
    def leg_m(self) -> Floats:
        """Each leg's length: 0 if it is unknown, or is a stop (two taps on one spot)."""
        x_m, y_m = (np.diff(each, prepend=each[:1]) for each in (self.x_m, self.y_m))
        length_m = np.hypot(x_m, y_m)
        stood = (length_m < TAP_ERROR_M) & (length_m < _STANDING_MPS * self.leg_s)
        return np.where(self.joined & ~stood, length_m, 0.0)

    @property
    def pace_mps(self) -> Floats:
        return self.leg_m / np.maximum(self.leg_s, 1e-6)

    @property
    def too_fast(self) -> Mask:
        return self.leg_m > FASTEST_MPS * self.leg_s + TAP_ERROR_M

    @property
    def too_slow(self) -> Mask:
        return (self.leg_m > 0) & (self.leg_m + TAP_ERROR_M < SLOWEST_MPS * self.leg_s)


@dataclass(frozen=True)
class Walk:
    """A walk's floors and waypoints, timed on the clock of the recording that holds it."""

    floors: tuple[Floor, ...]
    waypoints: Waypoints
    source: str  # what the waypoints came from, in words


@dataclass(frozen=True, eq=False, repr=False)
class Walked:
    """Where on a walk each reading of a drive was taken. Unplaced ones have NaN, and floor -1."""

    walk: Walk
    time_s: Floats  # on the waypoints' clock
    x_m: Floats
    y_m: Floats
    floor: Ints

    @property
    def awaiting_s(self) -> float:
        """For how long readings have come since the last waypoint. The next one will place them."""
        times_s = self.walk.waypoints.time_s
        return max(float(self.time_s[-1] - times_s[-1]), 0.0) if len(times_s) else 0.0

    def __getitem__(self, cut: slice) -> "Walked":
        return Walked(self.walk, self.time_s[cut], self.x_m[cut], self.y_m[cut], self.floor[cut])
