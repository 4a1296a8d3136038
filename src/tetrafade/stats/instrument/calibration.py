"""Measures a terminal's meter against a software radio that was logged beside it.

The terminal is taken to show the mean over its averaging time, of power or of dB, ending a delay
ago, plus an offset. The kind of mean and the two times are found by least squares. Each uncertainty
is a jackknife's: it comes from how much the answer moves when an eighth of the drive is left out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.stats.instrument.meter import Mean

LONGEST_S, LATEST_S, EARLIEST_S = 20.0, 3.0, -0.1  # of averaging, and of delay
_FEWEST_READINGS = 40
_ABOVE_NOISE_DB = 6.0
_BLOCKS, _STUDENT = 8, 2.365  # for 95 %
_SHORTEST_S, _LEAST_SPREAD_DB = 4.0, 1.0
TIGHT_DB = 1.5  # of scatter; a terminal's 2 dB steps alone leave 0.6 dB
_STRONG = 6.0  # twice the logarithm of a likelihood ratio (Kass and Raftery, 1995)
_RMS_OF_CLOSEST = 0.607  # three quarters of a normal scatter, over that of all


@dataclass(frozen=True)
class Calibration:
    """Each of the three is a value and the half-width of its 95 % interval."""

    offset_db: tuple[float, float]
    averaging_s: tuple[float, float]
    delay_s: tuple[float, float]
    scatter_db: float
    explained: float  # the share of the terminal's variance
    readings: int
    mean: Mean | None = None  # None where both kinds fit about as well


class Pairs:
    """A terminal's readings beside the `power` that a software radio measured every `interval_s`.

    `place` is each reading's position in `power`, and `span_s` the time that the readings cover.
    """

    def __init__(
        self,
        level_db: Floats,
        place: Floats,
        power: Floats,
        interval_s: float,
        *,
        noise_db: float,
        span_s: float,
        mean: Mean,
    ) -> None:
        self.mean = mean
        self.level_db, self.span_s = level_db, span_s
        self._place, self._interval_s = place, interval_s
        values = np.log(np.where(power > 0, power, np.nan)) if mean == "db" else power
        self._sums, self._absent = np.cumsum(np.nan_to_num(values)), np.cumsum(np.isnan(power))
        self._least = 10 ** ((noise_db + _ABOVE_NOISE_DB) / 10)

    def power(self, averaging_s: float, centre_s: float) -> Floats:
        """The mean that each reading would show. NaN where it is incomplete, or near the noise."""
        count = max(round(averaging_s / self._interval_s), 1)
        first = np.rint(self._place - centre_s / self._interval_s - (count + 1) / 2).astype(int)
        first = np.clip(first, 0, len(self._sums) - count - 1)
        mean = (self._sums[first + count] - self._sums[first]) / count
        mean = np.exp(mean) if self.mean == "db" else mean
        whole = self._absent[first + count] == self._absent[first]
        return np.where(whole & (mean > self._least), mean, np.nan)

    def apart_db(self, averaging_s: float, centre_s: float) -> Floats:
        """How far each reading is from the usual difference between the two."""
        apart_db = self.level_db - 10 * np.log10(self.power(averaging_s, centre_s))
        known_db = apart_db[~np.isnan(apart_db)]
        return np.asarray(np.abs(apart_db - (np.median(known_db) if len(known_db) else 0)))

    def rough_scatter_db(self, averaging_s: float, centre_s: float) -> float:
        """The worst quarter is left out, or a spell of clipping would decide the fit."""
        apart_db = self.apart_db(averaging_s, centre_s)
        if not _enough(known := np.count_nonzero(~np.isnan(apart_db)), len(apart_db)):
            return math.inf
        closest_db = np.partition(apart_db, 3 * known // 4)[: 3 * known // 4]
        return math.sqrt(np.mean(closest_db**2)) / _RMS_OF_CLOSEST

    def scatter_db(self, chosen: Mask, averaging_s: float, centre_s: float) -> float:
        apart_db = (self.level_db - 10 * np.log10(self.power(averaging_s, centre_s)))[chosen]
        known_db = apart_db[~np.isnan(apart_db)]
        return float(known_db.std()) if _enough(len(known_db), len(apart_db)) else math.inf


def _enough(known: int | np.integer, of: int) -> bool:
    return bool(known >= max(0.4 * of, 0.75 * _FEWEST_READINGS))


def fit_meter(pairs_for: Callable[[Mean], Pairs]) -> Calibration | None:
    """Fits both kinds of mean, and gives the better. None if the readings are too few or steady.

    The kind is named only if the two instruments agree closely, and the likelihood ratio is strong
    when each averaging time counts as one reading. Otherwise power is taken.
    """
    pairs = pairs_for("power")
    power, db = _fit(pairs), _fit(pairs_for("db"))
    if power is None or db is None or min(power.scatter_db, db.scatter_db) > TIGHT_DB:
        return power
    independent = min(power.readings, pairs.span_s / max(power.averaging_s[0], 1e-9))
    for_db = 2 * independent * math.log(max(power.scatter_db, 1e-9) / max(db.scatter_db, 1e-9))
    if abs(for_db) < _STRONG:
        return power
    return replace(db, mean="db") if for_db > 0 else replace(power, mean="power")


def _fit(pairs: Pairs) -> Calibration | None:
    enough = len(pairs.level_db) >= _FEWEST_READINGS and pairs.span_s > _SHORTEST_S
    if not enough or pairs.level_db.std() < _LEAST_SPREAD_DB:
        return None
    rough_db, averaging_s, centre_s = _search(pairs)
    # The search has told the wild readings from the rest, which are all given their say.
    used = pairs.apart_db(averaging_s, centre_s) < 5 * max(rough_db, 1)
    scatter_db, averaging_s, centre_s = _refine(pairs, used, averaging_s, centre_s)
    if not math.isfinite(rough_db + scatter_db):
        return None
    used &= ~np.isnan(power := pairs.power(averaging_s, centre_s))
    block = np.where(used, (np.cumsum(used) - 1) * _BLOCKS // used.sum(), -1)
    # A ratio of mean powers holds even where the two antennas fade apart.
    shown = 10 ** (pairs.level_db / 10)
    offsets_db = 10 * np.log10(
        [shown[block == k].sum() / power[block == k].sum() for k in range(_BLOCKS)]
    )
    refits = np.array(
        [_refine(pairs, used & (block != k), averaging_s, centre_s)[1:] for k in range(_BLOCKS)]
    )
    refits[:, 1] -= refits[:, 0] / 2
    # The two clocks and the readings themselves are no finer than a few milliseconds.
    spreads_s = np.hypot(_STUDENT * math.sqrt(_BLOCKS - 1) * refits.std(0), 0.005)
    spread_db = _STUDENT * offsets_db.std(ddof=1) / math.sqrt(_BLOCKS)
    return Calibration(
        (float(offsets_db.mean()), math.hypot(spread_db, 0.1)),
        (averaging_s, float(spreads_s[0])),
        (centre_s - averaging_s / 2, float(spreads_s[1])),
        scatter_db,
        1 - scatter_db**2 / max(float(pairs.level_db[used].var()), 1e-9),
        int(used.sum()),
    )


_Fit = tuple[float, float, float]  # scatter, averaging time, and how long ago its middle was


def _best(score: Callable[[float, float], float], tries: list[tuple[float, float]]) -> _Fit:
    return min((score(*each), *each) for each in tries)


def _search(pairs: Pairs) -> _Fit:
    tries = []
    longest_s = min(LONGEST_S, pairs.span_s / 3)
    for averaging_s in [0.0, *np.geomspace(0.02, max(longest_s, 0.04), 16).tolist()]:
        latest_s = LATEST_S if averaging_s > 0.05 else 1.0
        delays_s = np.arange(EARLIEST_S, latest_s, max(averaging_s / 4, 0.006))
        tries += [(averaging_s, float(delay_s) + averaging_s / 2) for delay_s in delays_s]
    return _best(pairs.rough_scatter_db, tries)


def _refine(pairs: Pairs, chosen: Mask, averaging_s: float, centre_s: float) -> _Fit:
    """Moves to the best neighbour, in ever smaller steps."""
    fit = pairs.scatter_db(chosen, averaging_s, centre_s), averaging_s, centre_s
    step_s = max(averaging_s / 4, 0.008)
    while step_s > max(averaging_s / 500, 0.0005):
        tries = [
            (min(max(fit[1] + 2 * i * step_s, 0.0), LONGEST_S), fit[2] + j * step_s)
            for i in (-1, 0, 1)
            for j in (-1, 0, 1)
        ]
        better = _best(lambda *each: pairs.scatter_db(chosen, *each), tries)
        fit, step_s = (better, step_s) if better[0] < fit[0] else (fit, step_s / 2)
    return fit
