"""Chainage: a place along a railway or a road, as its kilometre posts give it."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints

_FASTEST_MPS = 170.0
_JUMP_STEPS, _LEAST_JUMP_M = 20, 100.0


@dataclass(frozen=True, eq=False, repr=False)
class Chainage:
    """The chainage at known distances along a drive. It is linear between them."""

    distance_m: Floats
    chainage_m: Floats

    @classmethod
    def of(cls, distance_m: Floats, chainage_m: Floats) -> "Chainage | None":
        """Keeps only the readings at which the chainage turns, jumps or changes its scale."""
        known = ~np.isnan(distance_m + chainage_m)
        if known.sum() < 2:
            return None
        distance_m, chainage_m = distance_m[known], chainage_m[known]
        steps_m, moved_m = np.diff(distance_m), np.diff(chainage_m)
        rising, falling = (np.abs(steps_m - way * moved_m) < 1e-6 for way in (1, -1))
        straight = (rising[1:] & rising[:-1]) | (falling[1:] & falling[:-1])
        kept = np.concatenate([[True], ~straight | (rising & falling)[1:], [True]])
        return cls(distance_m[kept], chainage_m[kept])

    def at(self, distance_m: Floats) -> Floats:
        return np.asarray(np.interp(distance_m, self.distance_m, self.chainage_m))

    def posts(self, least_m: float) -> tuple[Floats, Floats]:
        """Gives the distance and chainage of the round posts passed, at least `least_m` apart."""
        decade_m = 10 ** np.floor(np.log10(max(least_m, 1)))
        every_m = next(k * decade_m for k in (1, 2, 5, 10) if k * decade_m >= least_m)
        found: list[tuple[float, float]] = []
        post = np.floor(self.chainage_m / every_m)
        for step in np.flatnonzero(np.diff(post) * np.diff(self.distance_m)).tolist():
            ends = slice(step, step + 2)
            low, high = np.sort(post[ends])
            way = 1 if post[step] == low else -1
            for post_m in (every_m * np.arange(low + 1, min(high, low + 100) + 1))[::way].tolist():
                at_m = np.interp(post_m, self.chainage_m[ends][::way], self.distance_m[ends][::way])
                if not found or at_m - found[-1][0] > least_m / 2:  # a train may dither at a post
                    found.append((at_m, post_m))
        distance_m, chainage_m = np.array(found).reshape(-1, 2).T
        return distance_m, chainage_m

    def of_readings(self, distance_m: Floats) -> Floats:
        """As `at`, but the first of two readings at one distance is before the jump there."""
        found_m = self.at(distance_m)
        before = np.flatnonzero(distance_m[1:] == distance_m[:-1])
        found_m[before] = self.at(distance_m[before] - 1e-6)
        return found_m


def travelled_m(chainage_m: Floats, time_s: Floats | None) -> tuple[Floats, Ints]:
    """Adds up the steps of a chainage, whichever way they go, and finds where it jumps.

    Posts start again where lines meet. So a step is no travel if it is twenty times the usual one,
    and too fast for a train. With no times to tell, a long step onward is a stretch left out.
    """
    rows = np.flatnonzero(~np.isnan(chainage_m))
    steps_m = np.diff(chainage_m[rows])
    if not steps_m.any():
        return chainage_m, rows[:0]
    lengths_m = np.abs(steps_m)
    jumps = lengths_m > max(_JUMP_STEPS * np.median(lengths_m[lengths_m > 0]), _LEAST_JUMP_M)
    if time_s is None:
        lengths_m[jumps & (steps_m * np.roll(steps_m, 1) < 0)] = 0
    else:
        jumps &= lengths_m > _FASTEST_MPS * np.diff(time_s[rows])
        lengths_m[jumps] = 0
    if (lengths_m == steps_m).all():
        return chainage_m, rows[1:][jumps]
    distance_m = np.full(len(chainage_m), np.nan)
    distance_m[rows] = np.append(0, np.cumsum(lengths_m))
    return distance_m, rows[1:][jumps]
