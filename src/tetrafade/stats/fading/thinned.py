"""Chooses the readings that K and m are estimated from: fresh, well spaced, and not clipped.

A meter's floor or ceiling cuts off fades or peaks, which would pass for a direct wave. Places
whose local mean is near a limit are left out. Elsewhere the few clipped readings are replaced by
their expected value beyond the limit (conditional mean imputation of censored data).
"""

from dataclasses import dataclass

import numpy as np

from tetrafade._native import fading_sums
from tetrafade._types import Floats, Ints, Mask
from tetrafade.stats.arrays.power import readings_power, to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.instrument.meter import Meter

_CLEAR_DB = 7.0  # from a limit. A floor there clips 18 % of Rayleigh fading, and a ceiling 0.7 %.
_FLOOR_DEPTH_DB = 3.5  # a Rayleigh envelope under a low floor is 2/3 of it, on average
_CEILING_HEIGHT_DB = 0.8  # and its power over a ceiling at +7 dB is 1.2 times that ceiling
_NOISE_REACH_DB = 25.0  # further above a noise floor, it adds under 0.02 dB
_LEAST_OVER_NOISE = 0.05  # of its power; a reading under the noise must still have a level
# The local mean, on either side: 14 readings or more give Rayleigh's mean to about 1 dB.
_MEAN_REACH, _MEAN_READINGS = 8.0, 7
_FEWEST_NEIGHBOURS = 4  # on either side
_USUAL_NEIGHBOURS_SPREAD, _MOST_SCALE = 0.5, 6  # see `neighbourhood`
# Where a reading's neighbours begin and end, in wavelengths. At both, the running integral of J0
# has its final value, so the swings of Clarke's correlation cancel.
_HOLE, _REACH = 0.65, 4.13


@dataclass(frozen=True, eq=False, repr=False)
class Thinned:
    """The chosen readings, each with its local mean."""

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
        low, high = to_power(np.array(limits_db(meter)) + np.array([_CLEAR_DB, -_CLEAR_DB]))
        mean[(mean <= low) | (mean > high)] = np.nan
        return cls(index, place, within, own_db, power, mean)

    @property
    def clear(self) -> Mask:
        return ~np.isnan(self.mean_power)

    def around(self, values: Floats, scale: float) -> Floats:
        """The mean of each reading's neighbours, less those near enough to share its fading."""
        ends = self.stretches.first, self.stretches.stop
        return fading_sums.neighbour_means(
            values, self.place, *ends, _HOLE * scale, _REACH * scale, _FEWEST_NEIGHBOURS
        )


def neighbourhood(spread: float | None) -> float:
    """How many times further off the neighbours must be, where the fading is slow.

    Fading decorrelates over a distance in inverse proportion to its Doppler spread. The usual
    neighbours serve down to a spread of a half, and far ones would no longer follow the shadowing.
    """
    return min(max(_USUAL_NEIGHBOURS_SPREAD / (spread or 1), 1), _MOST_SCALE)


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
        believed[weak] = meter.noise_db + 10 * np.log10(
            np.maximum(above, _LEAST_OVER_NOISE, out=above)
        )
    if meter.floor_db > -np.inf:
        believed[level_db <= meter.floor_db] = meter.floor_db + meter.step_db / 2 - _FLOOR_DEPTH_DB
    if meter.ceiling_db < np.inf:
        above_db = max(_CEILING_HEIGHT_DB - meter.step_db / 2, 0)
        believed[level_db >= meter.ceiling_db] = meter.ceiling_db + above_db
    return believed
