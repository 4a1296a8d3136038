"""Synthetic towns whose covered share is known, and drives through them.

A town has several sites, shadowing from buildings and from terrain, and often sudden dead spots.
Its shadowing is drawn in shapes that the analysis does not assume, as well as in one that it does.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft, ndimage

from tetrafade._types import Floats, Plane
from tetrafade.drive.area import Area
from tetrafade.drive.drive import Drive
from tetrafade.drive.geo import from_utm
from tetrafade.drive.recording import Instrument
from tetrafade.simulate.channel import path_loss_db
from tetrafade.simulate.terminal import Terminal, on_csq_scale

Route = Literal["grid", "wander", "lopsided", "twice"]
Meter = Literal["fast", "slow", "terminal"]
ROUTES: tuple[Route, ...] = ("grid", "wander", "lopsided", "twice")
METERS: tuple[Meter, ...] = ("fast", "slow", "terminal")
FREQ_HZ, THRESHOLD_DBM = 390e6, -103.0
_ZONE, _CORNER_M = 32, 650_000 + 5_320_000j
_CELL_M, _MEAN_CELLS = 10.0, 3  # three cells are 40 wavelengths
_STREETS_M = 400.0
_FRAME_HZ = 18
_NO_SERVICE_DBM = -118.0


@dataclass(frozen=True, eq=False, repr=False)
class Town:
    side_m: float
    level_dbm: Floats  # without the fading, on a grid of [east, north]

    @property
    def area(self) -> Area:
        lat, lon = _on_globe(self.side_m * np.array([0, 1, 1 + 1j, 1j, 0]))
        return Area("town", ((np.column_stack([lon, lat]),),))

    def level_at_dbm(self, at_m: Plane) -> Floats:
        cells = np.clip(np.array([at_m.real, at_m.imag]) // _CELL_M, 0, len(self.level_dbm) - 1)
        return np.asarray(self.level_dbm[tuple(cells.astype(int))])


def make_town(share: float, rng: np.random.Generator, side_m: float | None = None) -> Town:
    """Exactly that share of its local means reach the threshold."""
    side_m = side_m or float(rng.choice([2400, 3200, 4400, 6000]))
    axis_m = (np.arange(round(side_m / _CELL_M)) + 0.5) * _CELL_M
    at_m = axis_m[:, None] + 1j * axis_m
    sites_m = side_m * rng.uniform(-0.1, 1.1, (rng.integers(1, 6), 2)) @ [1, 1j]
    range_m = np.maximum(np.min([np.abs(at_m - each) for each in sites_m], axis=0), 100)
    level_db = -path_loss_db(range_m, rng.uniform(2, 4))
    level_db += rng.uniform(3, 6) * _field(len(axis_m), rng.uniform(25, 100), rng)
    level_db += rng.uniform(2, 6) * _field(len(axis_m), rng.uniform(400, 1500), rng)
    if rng.random() < 0.5:  # underpasses and courtyards make up to half of what is not covered
        spots = _field(len(axis_m), rng.uniform(30, 80), rng, power=2.0)
        level_db -= 25 * (spots > np.quantile(spots, 1 - rng.uniform(0, 0.5) * (1 - share)))
    mean_db = 10 * np.log10(ndimage.uniform_filter1d(10 ** (level_db / 10), _MEAN_CELLS))
    return Town(side_m, level_db + THRESHOLD_DBM - np.quantile(mean_db, 1 - share))


def _field(cells: int, range_m: float, rng: np.random.Generator, power: float = 0.0) -> Floats:
    """Of unit variance, with the correlation exp(-(d / range)^power), stretched along one axis."""
    size = fft.next_fast_len(cells + min(cells, round(3 * range_m / _CELL_M)), real=True)
    lag = (np.minimum(np.arange(size), size - np.arange(size)) * _CELL_M / range_m).astype("f4")
    stretch, power = rng.uniform(0.75, 1.33), power or float(rng.choice([1.0, 1.5, 2.0]))
    spectrum = fft.rfft2(np.exp(-(np.hypot(lag[:, None] * stretch, lag / stretch) ** power))).real
    white = fft.rfft2(rng.standard_normal((size, size), np.float32))
    field = fft.irfft2(white * np.sqrt(np.maximum(spectrum, 0)), (size, size))
    return np.asarray(field[:cells, :cells], np.float64)


def corners_m(town: Town, route: Route, rng: np.random.Generator) -> Plane:
    """`grid` is all over, on streets 400 m apart. `wander` takes 30 km of random turns. `lopsided`
    keeps to the best 40 % of the town. `twice` is the grid, and its best third twice more."""
    side_m = town.side_m
    if route == "wander":
        found_m, way = [side_m * (0.5 + 0.5j) + 20 + 20j], 1 + 0j
        while len(found_m) < 200:
            step = way * (1 if rng.random() < 0.7 else rng.choice([1j, -1j]))
            next_m = found_m[-1] + 150 * step
            if min(next_m.real, next_m.imag) > 0 and max(next_m.real, next_m.imag) < side_m:
                found_m, way = [*found_m, next_m], step
        return np.array(found_m)

    def streets_m(width: float, apart_m: float) -> Plane:
        each_m = np.arange(apart_m / 2 + rng.uniform(-40, 40), width * side_m, apart_m)
        ends_m = 20j, (side_m - 20) * 1j
        return np.array([x + y for i, x in enumerate(each_m) for y in ends_m[:: (-1) ** i]])

    grid_m = streets_m(0.4, _STREETS_M / 2) if route == "lopsided" else streets_m(1, _STREETS_M)
    if route == "twice":
        again_m = grid_m[: len(grid_m) // 3]
        grid_m = np.concatenate([again_m, again_m[-2:0:-1], grid_m])
    middle_m = side_m * (0.5 + 0.5j)
    turned = [middle_m + (grid_m - middle_m) * 1j**quarter for quarter in range(4)]
    if route == "grid":
        return np.asarray(turned[rng.integers(4)])
    return np.asarray(max(turned, key=lambda each: town.level_at_dbm(_along(each, 50.0)).mean()))


def _along(corners: Plane, steps_m: float | Floats) -> Plane:
    ends_m = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    at_m = np.arange(0, ends_m[-1], steps_m) if isinstance(steps_m, float) else np.cumsum(steps_m)
    return np.asarray(np.interp(at_m[at_m < ends_m[-1]], ends_m, corners))


def drive_through(
    town: Town, corners: Plane, meter: Meter, rng: np.random.Generator, name: str = "town"
) -> Drive:
    """Under Rayleigh fading, in steps of 2 dB from -113 to -51 dBm. A `fast` meter is polled six
    times a second and a `slow` one once; neither averages, as the `terminal` does."""
    pace_mps = rng.uniform(9, 15)
    frames = round(1.3 * np.abs(np.diff(corners)).sum() / pace_mps * _FRAME_HZ)
    time_s = np.arange(frames) / _FRAME_HZ
    speed_mps = pace_mps * (1 + 0.2 * np.sin(2 * np.pi * time_s / rng.uniform(30, 90)))
    at_m = _along(corners, speed_mps / _FRAME_HZ)
    slow_dbm = town.level_at_dbm(at_m)
    # Frames are most of a wavelength apart, so their fading is all but independent.
    faded_dbm = slow_dbm + 10 * np.log10(rng.exponential(size=len(at_m)))
    faded_dbm[slow_dbm < _NO_SERVICE_DBM] = np.nan
    polls = slice(0, len(at_m), 3 if meter == "fast" else _FRAME_HZ)
    level_dbm = on_csq_scale(faded_dbm[polls])
    if meter == "terminal":
        level_dbm = Terminal().read_dbm(time_s[polls], time_s[: len(at_m)], faded_dbm)
    drift_m = ndimage.gaussian_filter1d(rng.normal(0, 40, (2, len(at_m[polls]))), 40)
    lat, lon = _on_globe(at_m[polls] + drift_m[0] + 1j * drift_m[1])
    distance_m = np.cumsum(speed_mps) / _FRAME_HZ
    return Drive(
        *(name, time_s[polls], level_dbm, distance_m[polls], lat, lon, speed_mps[polls]),
        instrument=Instrument(synthetic=True),
    )


def town_trial(share: float, route: Route, meter: Meter, seed: int) -> tuple[Drive, Area]:
    rng = np.random.default_rng(seed)
    town = make_town(share, rng)
    return drive_through(town, corners_m(town, route, rng), meter, rng), town.area


def _on_globe(at_m: Plane) -> tuple[Floats, Floats]:
    return from_utm((_CORNER_M + at_m).real, (_CORNER_M + at_m).imag, _ZONE)
