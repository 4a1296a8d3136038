"""A synthetic town for trying a whole job on: six streets, a dead street corner, and its cure.

Day 1 drives the south and day 2 the north. From day 3 a new site serves the dead corner, and the
south and the north are driven again in turn. The ground's shadowing is the same on every day.
"""

import math
from datetime import datetime

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import LIGHT_MPS
from tetrafade.simulate.channel import Scatter, path_loss_db
from tetrafade.simulate.ring_road import Conditions
from tetrafade_drivers.virtual import Moment

_SOUTH_WEST = (48.15, 11.55)
_METRES_PER_DEGREE = (111_193.0, 74_408.0)  # north and east, there
_SIZE_M = 400 + 600j  # east, and north
_STREETS_A_DAY, _STREETS_APART_M, _LEAD_IN_M = 3, 100, 120
_SITES_M = {1001: 700 + 800j, 1002: -150 + 50j}  # by location area; the second is the new one
_AT_1_KM_DBM = {1001: -76.0, 1002: -92.0}
_DEAD_M, _DEAD_RADIUS_M, _DEAD_DB = 130 + 140j, 95.0, -34.0
_WAVES, _SHADOW_M = 40, 50.0


def corners() -> list[list[float]]:
    """Of the town, as latitude and longitude."""
    return [_place(each) for each in (0, _SIZE_M.real, _SIZE_M, 1j * _SIZE_M.imag)]


def site_place() -> list[float]:
    return _place(_SITES_M[1001])


class SmallTown:
    """The virtual devices' world. At the end of its day's streets the car drives back."""

    def __init__(self, conditions: Conditions, start: datetime, day: int) -> None:
        self.start, self._how = start, conditions
        self._areas = [1001, 1002] if day > 2 else [1001]
        first_m = _STREETS_APART_M * (0.5 + _STREETS_A_DAY * ((day - 1) % 2))
        ends_m = [
            east_m + 1j * (first_m + street * _STREETS_APART_M)
            for street in range(_STREETS_A_DAY)
            for east_m in (10, _SIZE_M.real - 10)[:: -1 if street % 2 else 1]
        ]
        self._turns_m = np.array([ends_m[0] - _LEAD_IN_M, *ends_m])
        self._along_m = np.append(0, np.cumsum(np.abs(np.diff(self._turns_m))))
        # Shadowing as a sum of plane waves, so that it belongs to the place and not to the route.
        ground = np.random.default_rng(conditions.seed)
        self._waves = ground.standard_normal((2, _WAVES)) / _SHADOW_M
        self._phases = ground.uniform(0, 2 * np.pi, _WAVES)
        self._scatter = Scatter(60_000, np.random.default_rng([conditions.seed, day]))

    def moment(self, time_s: float) -> Moment:
        at_m = self._at_m(np.array([time_s]))
        lat, lon = _place(at_m[0])
        heard = zip(self._areas, self._means_dbm(at_m)[:, 0].tolist(), strict=True)
        return Moment(lat, lon, self._how.speed_mps, sorted(heard, key=lambda cell: -cell[1]))

    def level_dbm(self, time_s: float) -> float:
        how = self._how
        if how.refresh_hz:
            time_s = math.floor(time_s * how.refresh_hz) / how.refresh_hz
        count = min(
            1 + math.ceil(4 * how.speed_mps * how.averaging_s * how.freq_hz / LIGHT_MPS), 500
        )
        times_s = time_s - how.delay_s - how.averaging_s * (np.arange(count) + 0.5) / count
        level_dbm = self._means_dbm(self._at_m(times_s)).max(axis=0)
        level_dbm += self._scatter.level_db(
            how.speed_mps * times_s * how.freq_hz / LIGHT_MPS, how.k_factor
        )
        return float(
            level_dbm.mean() if how.mean == "db" else 10 * np.log10(np.mean(10 ** (level_dbm / 10)))
        )

    def _at_m(self, time_s: Floats) -> Floats:
        length_m = self._along_m[-1]
        along_m = length_m - np.abs(self._how.speed_mps * time_s % (2 * length_m) - length_m)
        return np.asarray(np.interp(along_m, self._along_m, self._turns_m))

    def _means_dbm(self, at_m: Floats) -> Floats:
        """A row for each site on the air."""
        angles = np.column_stack([at_m.real, at_m.imag]) @ self._waves + self._phases
        shadow_db = self._how.shadowing_db * math.sqrt(2 / _WAVES) * np.cos(angles).sum(axis=1)
        dead_db = _DEAD_DB * np.exp(-((np.abs(at_m - _DEAD_M) / _DEAD_RADIUS_M) ** 4))
        return np.array(
            [
                _AT_1_KM_DBM[area]
                - path_loss_db(np.abs(at_m - _SITES_M[area]))
                + shadow_db
                + dead_db * (area == 1001)
                for area in self._areas
            ]
        )


def _place(at_m: complex) -> list[float]:
    north, east = at_m.imag / _METRES_PER_DEGREE[0], at_m.real / _METRES_PER_DEGREE[1]
    return [float(_SOUTH_WEST[0] + north), float(_SOUTH_WEST[1] + east)]
