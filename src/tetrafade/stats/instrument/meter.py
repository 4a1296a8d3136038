"""What the readings show of the meter that made them: its steps, holds, limits and averaging."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from tetrafade._native import road_steps
from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays.pieces import pieces
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.arrays.threads import at_once
from tetrafade.stats.instrument.hold import is_fresh, step_and_hold
from tetrafade.stats.instrument.noise_floor import hidden_floor_db, noise_floor_db

Mean = Literal["power", "db"]

USUAL_AVERAGING_S = 5.0  # of the one real terminal that has been recorded, a Motorola MTP6550
LONGEST_AVERAGING_S = 10.0  # that terminals are thought to have
RESOLVED_PER_WAVELENGTH = 8
SMOOTHING_WAVELENGTHS = 0.25  # averaging over this much turns Rayleigh into K = 0.8
_PARTIAL_PER_WAVELENGTH = 2
CSQ_ENDS_DBM = (-113.0, -51.0)
_SAMPLE = 1 << 17
_THIN_WAVELENGTHS = 0.25  # power holds nothing finer, so closer readings add no knowledge of it
# Multipath makes readings differ fully beyond 0.4 wavelengths, the first zero of J₀. Shadowing's
# rise is measured between there, the second limit and the third.
_LAG_WAVELENGTHS = (0.4, 1.6, 6.0)
_NUGGET_SHARE = 0.35  # of the far variogram; it parts K = 10 from a mean over one wavelength
_SURELY_FADING_DB2 = 12.0  # however much more walls or shadowing add; Rayleigh's is 31
_FEWEST_PAIRS = 100  # they give a variance to 14 %
# An end of the scale is visited again and again, and holds more readings than the step beside it.
_FEWEST_VISITS, _LEAST_PILE_SHARE, _PILE_OVER_NEXT = 5, 0.002, 1.3


@dataclass(frozen=True)
class Averaging:
    """What is known of the running mean that a meter shows."""

    basis: Literal["stated", "found", "assumed", "unknown"] = "unknown"
    time_s: float = math.nan  # what the statistics use; NaN if it is unknown
    found_s: float | None = None  # where the readings pin it
    interval_s: tuple[float, float] | None = None  # the times that the readings allow
    mean: Mean | None = None  # as stated
    looks: Mean | None = None  # the kind that explains the readings better

    @property
    def possible_s(self) -> float:
        """The time in use; or, where that is unknown, the longest that may be in the readings."""
        if self.basis != "unknown":
            return self.time_s
        return min(self.interval_s[1], USUAL_AVERAGING_S) if self.interval_s else 0.0

    @property
    def longest_s(self) -> float:
        """The time stated; or else the longest that the readings allow a terminal to have."""
        if self.basis == "stated":
            return self.time_s
        return min(self.interval_s[1], LONGEST_AVERAGING_S) if self.interval_s else 0.0


@dataclass(frozen=True)
class Meter:
    """All that is known of the instrument behind one drive's readings."""

    step_db: float  # 0 if too fine to see
    hold_s: float  # how long a fresh value lasts; 0 if none is repeated
    floor_db: float  # where it saturates; infinite if it is not seen to
    ceiling_db: float
    smoothed: bool | None  # None if there is too little to tell by
    noise_db: float = -math.inf  # a noise floor, whose power is in every reading
    hidden_db: float = -math.inf  # the highest floor that could be there and not show
    averaging: Averaging = Averaging()


def verdict(per_wavelength: float) -> str:
    if per_wavelength >= RESOLVED_PER_WAVELENGTH:
        return "resolved"
    return "partial" if per_wavelength >= _PARTIAL_PER_WAVELENGTH else "undersampled"


def study(
    level_db: Floats,
    time_s: Floats,
    distance_m: Floats,
    stretches: Spans,
    wavelength_m: float,
    noise_db: float | None = None,
    share_of: int = 1,
) -> Meter:
    """Finds a meter's steps, hold, limits and noise floor, and whether it smooths the fading.

    A long drive is sampled in blocks from all along it, and less if it is a piece of a route.

    A noise floor is looked for unless the file gives one as `noise_db`.
    """
    served = stretches if len(stretches) else Spans.runs(~np.isnan(level_db))
    size = max(_SAMPLE // share_of, _SAMPLE // 8)
    index = served.sample(size).index()
    sample_db, sample_s = level_db[index], time_s[index]
    # A software radio, which gives its noise, holds nothing, and a few readings show its step.
    few = slice(None if noise_db is None else _SAMPLE // 16)
    stepping, range_db = at_once(
        partial(step_and_hold, sample_db[few], sample_s[few]), partial(_range_db, level_db, served)
    )
    step_db, hold_s = stepping
    floor_db, ceiling_db = _limits_db(*range_db, sample_db, step_db)
    within = (sample_db > floor_db) & (sample_db < ceiling_db)
    if hold_s and not within.all() and within.sum() > _FEWEST_PAIRS:  # clipping repeats values too
        hold_s = step_and_hold(sample_db[within], sample_s[within])[1]

    slots = stretches.extent(distance_m).sum() / (_THIN_WAVELENGTHS * wavelength_m)
    blocks = stretches.sample(int(size / 2 * max(len(level_db) / max(slots, 1), 2)))
    some = thin_out(level_db, time_s, distance_m, blocks, wavelength_m, hold_s)
    some_db, place = level_db[some], distance_m[some] / wavelength_m
    stretch = np.searchsorted(blocks.first, some, side="right")

    def floor_of_noise_db() -> float:
        if noise_db is not None:
            return noise_db
        if (
            np.count_nonzero(some_db <= floor_db) >= _FEWEST_VISITS
        ):  # a clipped tail has an edge too
            return -math.inf
        return noise_floor_db(some_db, place, blocks.among(some), step_db)

    found = at_once(partial(_is_smoothed, some_db, place, stretch, step_db), floor_of_noise_db)
    meter = Meter(step_db, hold_s, floor_db, ceiling_db, *found)
    if noise_db is None and meter.noise_db == -math.inf:
        return replace(meter, hidden_db=hidden_floor_db(some_db, step_db))
    return meter


def thin_out(
    level_db: Floats,
    time_s: Floats,
    distance_m: Floats,
    spans: Spans,
    wavelength_m: float,
    hold_s: float,
) -> Ints:
    """The readings worth pairing: fresh ones, a quarter wavelength or more apart."""
    fresh = np.zeros(len(level_db) * bool(hold_s), dtype=np.uint8)
    for rows in pieces(spans.first) if hold_s and len(spans) else ():
        own = slice(spans.first[rows][0], spans.stop[rows][-1])
        fresh[own] = is_fresh(level_db[own], time_s[own], hold_s)
    slot_m = _THIN_WAVELENGTHS * wavelength_m
    return road_steps.thin(np.ascontiguousarray(distance_m), fresh, spans.first, spans.stop, slot_m)


def _range_db(level_db: Floats, spans: Spans) -> tuple[float, float]:
    low_db = spans.reduce(np.minimum, level_db).min(initial=math.inf)
    return float(low_db), float(spans.reduce(np.maximum, level_db).max(initial=-math.inf))


def _limits_db(
    low_db: float, high_db: float, sample_db: Floats, step_db: float
) -> tuple[float, float]:
    """The ends of the meter's scale: those of `+CSQ`, or wherever readings pile up."""
    if not len(sample_db):
        return -math.inf, math.inf
    on_scale = CSQ_ENDS_DBM[0] <= low_db and high_db <= CSQ_ENDS_DBM[1]
    if on_scale and (sample_db % 2 == 1).all() and step_db in (0, 2):
        return CSQ_ENDS_DBM

    def piled_up(end_db: float) -> bool:
        away_db = np.abs(sample_db - end_db)
        there, beside = (away_db == 0).sum(), (away_db <= 1.5 * max(step_db, 0.1)).sum()
        visits = len(Spans.runs(away_db == 0))  # one slow peak dwells at its top too
        least = max(
            _LEAST_PILE_SHARE * len(sample_db), _PILE_OVER_NEXT * (beside - there) + _FEWEST_VISITS
        )
        return bool(visits >= _FEWEST_VISITS and there > least)

    return low_db if piled_up(low_db) else -math.inf, high_db if piled_up(high_db) else math.inf


def _is_smoothed(
    level_db: Floats, at_wavelengths: Floats, stretch: Ints, step_db: float
) -> bool | None:
    """Whether the readings lack multipath, by the nugget of their variogram.

    Multipath makes readings differ fully within half a wavelength; shadowing and averaging make
    them drift apart gradually. So the variogram is carried back in a straight line to no
    separation. What is left there, the nugget, is the multipath.
    """
    within = stretch[1:] == stretch[:-1]
    if within.sum() < _FEWEST_PAIRS:
        return None
    spacing = max(float(np.median(np.diff(at_wavelengths)[within])), _THIN_WAVELENGTHS / 2)

    def variogram(lags: range) -> tuple[float, float, int]:
        squares = apart = pairs = 0.0
        for lag in lags[:: math.ceil(len(lags) / 4)]:
            same = stretch[lag:] == stretch[:-lag]
            squares += np.square(level_db[lag:] - level_db[:-lag])[same].sum() / 2
            apart += (at_wavelengths[lag:] - at_wavelengths[:-lag])[same].sum()
            pairs += same.sum()
        return squares / max(pairs, 1) - step_db**2 / 12, apart / max(pairs, 1), int(pairs)

    first, middle, last = (math.ceil(each / spacing) for each in _LAG_WAVELENGTHS)
    middle = max(middle, 2)
    near_db2, near, _ = variogram(range(first, middle))
    far_db2, far, pairs = variogram(range(middle, max(last, middle + 2)))
    if pairs < _FEWEST_PAIRS or far <= near:
        return None
    nugget_db2 = near_db2 - (far_db2 - near_db2) * near / (far - near)
    return bool(far_db2 <= 0 or nugget_db2 < min(_NUGGET_SHARE * far_db2, _SURELY_FADING_DB2))
