"""Lets time stand in for distance, for a receiver that does not move."""

from dataclasses import replace

import numpy as np

from tetrafade._errors import DataError
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, clock_s, is_timed, unknown
from tetrafade.drive.geo import rough_steps_m
from tetrafade.drive.stretches import Stretches
from tetrafade.drive.timeline import forward_time_s, usual_interval_s
from tetrafade.stats.fading.pace import cycles_per_reading
from tetrafade.stats.instrument.hold import is_fresh, step_and_hold

_SAMPLE = 1 << 20
_STRAY_M = 25.0  # a GPS at rest wanders by less
_STRAY_SHARE = 0.02  # of the readings may seem to move, as when the GPS finds its first fix
_FEWEST_WINDOWS = 4


def shows_no_travel(drive: Drive, stretches: Stretches) -> bool:
    """Whether the file's own positions or speeds show that the receiver stood still."""
    if drive.walked or not drive.read_logs or not is_timed(drive) or not stretches.stopped.any():
        return False
    placed = np.count_nonzero(~stretches.unplaced)
    moving = placed - np.count_nonzero(stretches.stopped)
    travelled_m = np.nanmax(drive.distance_m) - np.nanmin(drive.distance_m)
    if moving > _STRAY_SHARE * placed or placed < len(drive) / 2:
        return False
    return bool(travelled_m < _STRAY_M or _stays_put(drive))


def _stays_put(drive: Drive) -> bool:
    """Over days, a GPS's wander adds up to a distance, though it leads nowhere."""
    lat, lon = (each[~np.isnan(drive.lat)] for each in (drive.lat, drive.lon))
    if not len(lat):
        return False
    away_m = rough_steps_m(*(np.quantile(each, [0.001, 0.999]) for each in (lat, lon)))
    return bool(away_m[0] < 4 * _STRAY_M)


def paced(drive: Drive, settings: Settings) -> Drive:
    """The drive as if it moved a wavelength in each cycle of its fading.

    Windows and local means are then laid in time, and hold as many fades as on a road. A short
    record is paced faster, so that it holds a few windows.
    """
    if not is_timed(drive):
        raise DataError(
            f"{drive.name}: has no times, and a receiver that stands still is judged by time. Give "
            "--rate, or name the column with --column time=NAME."
        )
    time_s = forward_time_s(clock_s(drive))
    heard = np.flatnonzero(~np.isnan(drive.level_db[:_SAMPLE]))
    level_db, at_s = drive.level_db[heard], time_s[heard]
    fresh = is_fresh(level_db, at_s, step_and_hold(level_db, at_s)[1])
    cycles_hz = cycles_per_reading(level_db[fresh]) / (usual_interval_s(at_s[fresh]) or 1.0)
    needed = settings.window + _FEWEST_WINDOWS * settings.step
    needed = min(needed, len(drive) * settings.window / settings.min_readings / 2)
    cycles_hz = max(cycles_hz, needed / max(time_s[-1] - time_s[0], 1e-9))
    nowhere = unknown(len(drive))
    distance_m = (time_s - time_s[0]) * cycles_hz * settings.wavelength_m
    return replace(
        drive, distance_m=distance_m, lat=nowhere, lon=nowhere, walked=None, standing=True
    )
