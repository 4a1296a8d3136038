"""The readings from which the kind of channel is told: fresh, well spaced, and not clipped."""

from dataclasses import dataclass

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats, Ints, Mask
from tetrafade.stats.arrays.power import readings_power, to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.instrument.meter import Meter

CLEAR_DB = 7.0  # a local mean nearer than this to a limit has too much of its fading cut off
_FLOOR_DEPTH_DB = 3.5  # how far below a floor the envelope lies, on average, when it is below
_CEILING_HEIGHT_DB = 0.8
_NOISE_REACH_DB = 25.0
_MEAN_REACH, _MEAN_READINGS = 8.0, 7  # on either side
# Where a reading's neighbours begin and end, in wavelengths. At both, the running integral of J0
# has its final value, so the swings of Clarke's correlation cancel.
HOLE, REACH = 0.65, 4.13


@dataclass(frozen=True, eq=False, repr=False)
class Thinned:
    index: Ints  # into the drive
    place: Floats  # in wavelengths
    stretches: Spans
    level_db: Floats
    power: Floats
    mean_power: Floats  # about each reading; NaN where that is too near a limit

    @classmethod
    def of(
        cls, level_db: Floats, index: Ints, place: Floats, stretches: Spans, meter: Meter
    ) -> "Thinned":
        own_db = believed_db(level_db[index], meter)
        power, within = readings_power(own_db), stretches.among(index)
        ends = within.first, within.stop
        mean = fading_sums.neighbour_means(power, place, *ends, 0, _MEAN_REACH, _MEAN_READINGS)
        # Choosing by the mean, not by the reading, leaves the fading about that mean unbiased.
        low, high = to_power(np.array(limits_db(meter)) + np.array([CLEAR_DB, -CLEAR_DB]))
        mean[(mean <= low) | (mean > high)] = np.nan
        return cls(index, place, within, own_db, power, mean)

    @property
    def clear(self) -> Mask:
        return ~np.isnan(self.mean_power)

    def around(self, values: Floats, scale: float) -> Floats:
        """The mean of each reading's neighbours, less those near enough to share its fading."""
        ends = self.stretches.first, self.stretches.stop
        return fading_sums.neighbour_means(
            values, self.place, *ends, HOLE * scale, REACH * scale, 4
        )


def neighbourhood(spread: float | None) -> float:
    """How much further off the neighbours must be, where the Doppler spread is narrow."""
    return min(max(0.5 / (spread or 1), 1), 6)


def limits_db(meter: Meter) -> tuple[float, float]:
    """The levels between which a reading means what it says."""
    half_db = meter.step_db / 2
    return max(meter.floor_db + half_db, meter.noise_db), meter.ceiling_db - half_db


def believed_db(level_db: Floats, meter: Meter) -> Floats:
    """With the noise floor's power taken off, and a clipped reading put where it likely lay."""
    if max(meter.floor_db, meter.noise_db, -meter.ceiling_db) == -np.inf:
        return level_db
    believed = level_db.copy()
    if meter.noise_db > -np.inf:
        weak = np.flatnonzero(level_db < meter.noise_db + _NOISE_REACH_DB)
        above = readings_power(level_db[weak] - meter.noise_db) - 1
        believed[weak] = meter.noise_db + 10 * np.log10(np.maximum(above, 0.05, out=above))
    if meter.floor_db > -np.inf:
        believed[level_db <= meter.floor_db] = meter.floor_db + meter.step_db / 2 - _FLOOR_DEPTH_DB
    if meter.ceiling_db < np.inf:
        above_db = max(_CEILING_HEIGHT_DB - meter.step_db / 2, 0)
        believed[level_db >= meter.ceiling_db] = meter.ceiling_db + above_db
    return believed
