"""The virtual devices' world: an endless ring road past three sites."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import LIGHT_MPS
from tetrafade.simulate.channel import Scatter, Shadowing, path_loss_db
from tetrafade_drivers.virtual import Moment

_CENTRE = (48.15, 11.55)
_METRES_PER_DEGREE = (111_193.0, 74_408.0)  # north and east, there
_RADIUS_M = 1500.0
_SITES_M = {1001: (2200.0, -900.0), 1002: (-300.0, 2400.0), 1003: (-1900.0, -1500.0)}
_LEVEL_AT_1_KM_DBM = -72.0
_FIELD_WAVELENGTHS = 60_000


@dataclass(frozen=True)
class Conditions:
    freq_hz: float = 390e6
    speed_mps: float = 50 / 3.6
    k_factor: float = 0.0
    shadowing_db: float = 4.0
    averaging_s: float = 0.0
    refresh_hz: float | None = None
    seed: int = 0


class RingRoad:
    def __init__(self, conditions: Conditions, start: datetime) -> None:
        self.start, self._conditions = start, conditions
        rng = np.random.default_rng(conditions.seed)
        self._scatter = Scatter(_FIELD_WAVELENGTHS, rng)
        self._shadowing = Shadowing(50_000, conditions.shadowing_db, 50, rng)
        self._cells = lru_cache(maxsize=2)(self._ranked_cells)

    def moment(self, time_s: float) -> Moment:
        angle = self._conditions.speed_mps * time_s / _RADIUS_M
        east_m, north_m = _RADIUS_M * math.cos(angle), _RADIUS_M * math.sin(angle)
        return Moment(
            _CENTRE[0] + north_m / _METRES_PER_DEGREE[0],
            _CENTRE[1] + east_m / _METRES_PER_DEGREE[1],
            self._conditions.speed_mps,
            self._cells(math.floor(time_s)),
        )

    def level_dbm(self, time_s: float) -> float:
        return float(self.levels_dbm(np.array([time_s]))[0])

    def levels_dbm(self, time_s: Floats) -> Floats:
        """What the terminal's meter shows at each time."""
        how = self._conditions
        if how.refresh_hz:
            time_s = np.floor(time_s * how.refresh_hz) / how.refresh_hz
        distance_m, per_m = how.speed_mps * time_s, how.freq_hz / LIGHT_MPS
        averaged_m = how.speed_mps * how.averaging_s
        behind_m = np.linspace(0, averaged_m, min(1 + math.ceil(4 * averaged_m * per_m), 2000))
        gain = self._scatter.gain((distance_m[:, None] - behind_m) * per_m, how.k_factor)
        fading_db = 10 * np.log10(np.mean(np.abs(gain) ** 2, axis=1))
        shadow_db = self._shadowing.level_db(distance_m - averaged_m / 2)
        return np.asarray(_means_dbm(distance_m).max(axis=0) + shadow_db + fading_db)

    def _ranked_cells(self, second: int) -> list[tuple[int, float]]:
        """The terminal ranks its cells once a second."""
        means_dbm = _means_dbm(np.array([self._conditions.speed_mps * second]))[:, 0]
        return sorted(zip(_SITES_M, means_dbm.tolist(), strict=True), key=lambda cell: -cell[1])


def _means_dbm(distance_m: Floats) -> Floats:
    """A row for each site."""
    place_m = _RADIUS_M * np.exp(1j * distance_m / _RADIUS_M)
    sites_m = np.array([complex(*site_m) for site_m in _SITES_M.values()])
    return _LEVEL_AT_1_KM_DBM - path_loss_db(np.abs(place_m - sites_m[:, None]))
