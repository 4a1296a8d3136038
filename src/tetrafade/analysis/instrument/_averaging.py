"""Decides what averaging time the statistics use: stated, found in the readings, or assumed."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, clock_s, is_timed
from tetrafade.drive.stretches import Stretches
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.fades import FRAME_S
from tetrafade.stats.instrument.averaging import Steps, profile
from tetrafade.stats.instrument.hold import is_fresh
from tetrafade.stats.instrument.meter import USUAL_AVERAGING_S, Averaging, Meter

_MOST_READINGS = 1 << 17
_COARSEST_S, _FINER = 1.0, 4  # the spacings tried, until one resolves the averaging time
_RESOLVED = 2.5  # spacings in an averaging time
# Single readings of Rayleigh fading have a variance of 31 dB², and a mean of two has 12.
_UNAVERAGED_DB2 = 20.0
_CANYON_WAVELENGTHS = 1.5  # a mean over less is mimicked by the slow fading of a street canyon


@dataclass(frozen=True, eq=False, repr=False)
class Fresh:
    """A sample of the readings that were new, and taken on the move."""

    level_db: Floats
    time_s: Floats
    joined: Floats  # 1 from each to the next within a stretch, and NaN between two
    interval_s: float
    speed_mps: float
    step_db: float

    def steps(self, every: int) -> Steps | None:
        """The steps between readings that are `every` intervals apart."""
        apart = np.nan_to_num(np.diff(self.time_s) * self.joined / self.interval_s, nan=1e4)
        tick: Ints = np.cumsum(np.append(0, np.rint(apart).clip(1)), dtype=np.int64) // every
        first = np.append(True, np.diff(tick) > 0)
        return Steps.of(self.level_db[first], tick[first], self.step_db)


def fresh_series(drive: Drive, spans: Spans, meter: Meter) -> Fresh | None:
    """None if no two fresh readings share a stretch."""
    blocks = spans.sample(_MOST_READINGS, blocks=4)
    index = blocks.index()
    if len(index) < 2:
        return None
    time_s = clock_s(drive)
    index = index[is_fresh(drive.level_db[index], time_s[index], meter.hold_s)]
    within = np.diff(np.searchsorted(blocks.first, index, "right")) == 0
    took_s = np.diff(time_s[index])[within]
    if not took_s.sum() > 0:
        return None
    return Fresh(
        *(drive.level_db[index], time_s[index], np.where(within, 1, np.nan)),
        interval_s=float(took_s[took_s <= 1.5 * took_s.mean()].mean()),  # none missing between
        speed_mps=float(np.diff(drive.distance_m[index])[within].sum() / took_s.sum()),
        step_db=meter.step_db,
    )


def learn_averaging(
    drive: Drive, stretches: Stretches, meter: Meter, settings: Settings
) -> Averaging:
    """What the user or the file states comes first. The readings are searched all the same."""
    stated_s = settings.meter_averaging_s
    stated_s = drive.instrument.averaging_s if stated_s is None else stated_s
    seen = None
    in_doubt = drive.instrument.averaging_s is None and (stated_s != 0 or meter.smoothed)
    if in_doubt and is_timed(drive):
        fresh = fresh_series(drive, stretches.spans, meter)
        seen = fresh and _search(fresh, bool(meter.smoothed), settings.wavelength_m)
    likeliest_s, interval_s, pinned = seen or (math.nan, None, False)
    found_s, mean = likeliest_s if pinned else None, settings.meter_mean
    if stated_s is not None:
        return Averaging("stated", stated_s, found_s, interval_s, mean)
    if pinned:
        return Averaging("found", likeliest_s, found_s, interval_s, mean)
    if interval_s and (meter.smoothed or interval_s[0] > 0):
        return Averaging("assumed", likeliest_s, None, interval_s, mean)
    return Averaging("unknown", math.nan, None, interval_s, mean)


def _search(
    fresh: Fresh, smoothed: bool, wavelength_m: float
) -> tuple[float, tuple[float, float], bool] | None:
    """The likeliest averaging time, its interval, and whether that pins it.

    None where the readings are too few, or show as much fading as single ones would.
    """
    fades_s = max(wavelength_m / 2 / max(fresh.speed_mps, 1e-9), FRAME_S)
    finest = max(round(fades_s / fresh.interval_s), 1)  # any closer, fading is itself smooth
    if not smoothed:
        close = fresh.interval_s * fresh.speed_mps < wavelength_m / 2
        fades_s = 0.0  # the channel itself may be steady, so only correlation is evidence
        if close or not (steps := fresh.steps(1)) or steps.covariance_db2[0] > 2 * _UNAVERAGED_DB2:
            return None
    every, found = max(round(_COARSEST_S / fresh.interval_s), finest), None
    while True:
        spacing_s = every * fresh.interval_s
        if steps := fresh.steps(every):
            times = profile(steps, fades_s / spacing_s, USUAL_AVERAGING_S / spacing_s)
            ends_s = times.least * spacing_s, times.most * spacing_s
            time_s = times.median * spacing_s
            apart = time_s * fresh.speed_mps > _CANYON_WAVELENGTHS * wavelength_m
            found = time_s, ends_s, times.is_pinned and apart
            if times.median >= _RESOLVED and times.least > 0:
                return found
        if every == finest:
            return found
        every = max(every // _FINER, finest)
