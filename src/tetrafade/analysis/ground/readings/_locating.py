"""Finds the place of chosen readings, and the level about them."""

from functools import cached_property
from typing import Any

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.coverage.floors import floor_places
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import bridged_places
from tetrafade.drive.drive import Drive, clock_s
from tetrafade.drive.stretches import Stretches
from tetrafade.drive.timeline import forward_time_s
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio

MEAN_S = 2.0  # a level at a moment is the mean power over this long: 3 m on foot, 30 m in a car


class Route:
    """Most drives have nothing to locate, so no column is made before it is needed."""

    def __init__(
        self, drive: Drive, stretches: Stretches, along_m: Floats, settings: Settings
    ) -> None:
        self.along_m = along_m  # bridged where there was no fix
        self.drive, self.gaps, self.settings = drive, stretches.gaps, settings
        self.least_db = settings.thresholds_dbm[0] - settings.offset_db - 1e-9

    @cached_property
    def time_s(self) -> Floats:
        """It never runs back."""
        return forward_time_s(clock_s(self.drive))

    @cached_property
    def lasted_s(self) -> Floats:
        """From each reading to the next, unless a gap parts them."""
        return np.append(np.diff(self.time_s) * ~self.gaps, 0)

    def _globe(self, readings: Ints) -> tuple[Floats, Floats]:
        """Bridges only these readings, from the fixes on either side of each loss."""
        drive, lost = self.drive, Spans.runs(np.isnan(self.drive.lat))
        own = np.union1d(readings, np.append(lost.first - 1, lost.stop).clip(0, len(drive) - 1))
        lat, lon = bridged_places(self.along_m[own], drive.lat[own], drive.lon[own])
        at = np.searchsorted(own, readings)
        return lat[at], lon[at]

    def located(self, readings: Ints) -> dict[str, Any]:
        """The columns of `Located`."""
        x_m, y_m, floor = floor_places(self.drive, readings)
        lat, lon = self._globe(readings)
        return {
            "reading": readings,
            "file": np.full(len(readings), self.drive.name, dtype=object),
            "time_s": self.drive.time_s[readings],
            "distance_m": self.along_m[readings],
            "lat": lat,
            "lon": lon,
            "x_m": x_m,
            "y_m": y_m,
            "floor": floor,
        }

    def about(self, readings: Ints, before_s: float, after_s: float) -> Spans:
        at_s = self.time_s[readings]
        first = np.searchsorted(self.time_s, at_s - before_s)
        return Spans(first, np.searchsorted(self.time_s, at_s + after_s, "right"))

    def mean_db(self, spans: Spans) -> Floats:
        """The mean power of the readings with service, after the offset; NaN if there are none."""
        level_db = self.drive.level_db[spans.index()]
        span, heard = np.repeat(np.arange(len(spans)), spans.sizes), ~np.isnan(level_db)
        power, count = (
            np.bincount(span[heard], each, len(spans)).astype(np.float64)
            for each in (to_power(level_db[heard]), None)
        )
        return np.asarray(10 * np.log10(ratio(power, count)) + self.settings.offset_db)
