"""The virtual devices' world: an endless ring road past three sites."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints
from tetrafade._units import LIGHT_MPS
from tetrafade.simulate.channel import Scatter, Shadowing, path_loss_db
from tetrafade.simulate.terminal import Terminal
from tetrafade.stats.instrument.meter import Mean
from tetrafade_drivers.virtual import Moment

AREAS = (1001, 1002, 1003)  # each site's location area
_CENTRE = (48.15, 11.55)
_METRES_PER_DEGREE = (111_193.0, 74_408.0)  # north and east, there
_RADIUS_M = 1500.0
_SITES_M = np.array([2200 - 900j, -300 + 2400j, -1900 - 1500j])  # east, and north
_LEVEL_AT_1_KM_DBM = -72.0
_FIELD_WAVELENGTHS, _FIELDS_APART = 60_000, 7919
_SHADOWS_APART_M = 16_000.0


@dataclass(frozen=True)
class Conditions:
    freq_hz: float = 390e6
    speed_mps: float = 50 / 3.6
    k_factor: float = 0.0
    shadowing_db: float = 4.0
    averaging_s: float = 0.0
    refresh_hz: float | None = None
    seed: int = 0
    delay_s: float = 0.0  # from the end of the meter's averaging to its answer
    mean: Mean = "power"


class RingRoad:
    def __init__(self, conditions: Conditions, start: datetime) -> None:
        self.start, self.conditions = start, conditions
        rng = np.random.default_rng(conditions.seed)
        self._scatter = Scatter(_FIELD_WAVELENGTHS, rng)
        self._shadowing = Shadowing(50_000, conditions.shadowing_db, 50, rng)
        self._cells = lru_cache(maxsize=2)(self._ranked_cells)

    def moment(self, time_s: float) -> Moment:
        angle = self.conditions.speed_mps * time_s / _RADIUS_M
        east_m, north_m = _RADIUS_M * math.cos(angle), _RADIUS_M * math.sin(angle)
        return Moment(
            _CENTRE[0] + north_m / _METRES_PER_DEGREE[0],
            _CENTRE[1] + east_m / _METRES_PER_DEGREE[1],
            self.conditions.speed_mps,
            self._cells(math.floor(time_s)),
        )

    def level_dbm(self, time_s: float) -> float:
        return float(self.levels_dbm(np.array([time_s]))[0])

    def levels_dbm(self, time_s: Floats) -> Floats:
        """What the terminal's meter shows at each time."""
        how = self.conditions
        site = _means_dbm(how.speed_mps * np.floor(time_s)).argmax(axis=0)
        if how.refresh_hz:
            time_s = np.floor(time_s * how.refresh_hz) / how.refresh_hz
        wavelengths = how.speed_mps * how.averaging_s * how.freq_hz / LIGHT_MPS
        count = min(1 + math.ceil(4 * wavelengths), 2000)
        behind_s = how.delay_s + how.averaging_s * (np.arange(count) + 0.5) / count
        amplitude = self.amplitude(site[:, None], time_s[:, None] - behind_s)
        return Terminal(mean=how.mean).shown_db(20 * np.log10(np.abs(amplitude)))

    def amplitude(self, carrier: int | Ints, time_s: Floats) -> NDArray[np.complex128]:
        """In √mW. The sites take carriers in turn. Each site has its own shadowing, and each
        carrier its own fading."""
        how, site = self.conditions, np.asarray(carrier) % len(AREAS)
        distance_m = how.speed_mps * time_s
        level_dbm = _mean_dbm(site, distance_m)
        level_dbm += self._shadowing.level_db(distance_m + site * _SHADOWS_APART_M)
        at_wavelengths = distance_m * how.freq_hz / LIGHT_MPS + carrier * _FIELDS_APART
        return np.asarray(10 ** (level_dbm / 20) * self._scatter.gain(at_wavelengths, how.k_factor))

    def _ranked_cells(self, second: int) -> list[tuple[int, float]]:
        """The terminal ranks its cells once a second."""
        means_dbm = _means_dbm(np.array([self.conditions.speed_mps * second]))[:, 0]
        return sorted(zip(AREAS, means_dbm.tolist(), strict=True), key=lambda cell: -cell[1])


def _means_dbm(distance_m: Floats) -> Floats:
    """The mean level of each site (rows) at each distance."""
    return _mean_dbm(np.arange(len(AREAS))[:, None], distance_m)


def _mean_dbm(site: Ints, distance_m: Floats) -> Floats:
    place_m = _RADIUS_M * np.exp(1j * distance_m / _RADIUS_M)
    return _LEVEL_AT_1_KM_DBM - path_loss_db(np.abs(place_m - _SITES_M[site]))
