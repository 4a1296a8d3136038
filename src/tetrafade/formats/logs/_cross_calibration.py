"""Measures a terminal's meter against a software radio that was logged beside it.

The terminal is taken to show the mean power over its averaging time, ending a delay ago, plus an
offset. The two times are those that leave the least scatter. Each uncertainty comes from how much
the answer moves when an eighth of the drive is left out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.drive.band import Band, CarrierLog
from tetrafade.drive.recording import Readings
from tetrafade.stats.hold import is_fresh, step_and_hold
from tetrafade.stats.spans import Spans

_EXCERPT_S, _MOST_EXCERPTS, _MOST_READINGS, _FEWEST_READINGS = 60.0, 12, 3000, 40
_LONGEST_S, _LATEST_S, _EARLIEST_S = 20.0, 3.0, -0.1  # of averaging, and of delay
_HANDOVER_S = 2.5  # the serving cell is asked every 2 s
_ABOVE_NOISE_DB = 6.0
_BLOCKS, _STUDENT = 8, 2.365  # for 95 %
_SHORTEST_S, _LEAST_SPREAD_DB = 4.0, 1.0
_INSTANT_S = 0.015  # a TETRA slot
_RMS_OF_CLOSEST = 0.607  # three quarters of a normal scatter, over that of all
_TIGHT_DB = 1.5  # the terminal's 2 dB steps alone leave 0.6 dB


@dataclass(frozen=True)
class Meter:
    """Each of the three is a value and the half-width of its 95 % interval."""

    offset_db: tuple[float, float]
    averaging_s: tuple[float, float]
    delay_s: tuple[float, float]
    scatter_db: float
    explained: float  # the share of the terminal's variance
    readings: int


def calibrate(
    terminal: Readings, scale_dbm: tuple[float, float], band: Band, row_s: Floats
) -> Meter | None:
    """`row_s` is the time of each of the band's rows. Clipped levels are not used."""
    pairs = _Pairs(terminal, scale_dbm, band, row_s)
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
    return Meter(
        (float(offsets_db.mean()), math.hypot(spread_db, 0.1)),
        (averaging_s, float(spreads_s[0])),
        (centre_s - averaging_s / 2, float(spreads_s[1])),
        scatter_db,
        1 - scatter_db**2 / max(float(pairs.level_db[used].var()), 1e-9),
        int(used.sum()),
    )


def describe(meter: Meter | None, gain_db: float | None) -> str:
    if meter is None or meter.explained < 0.25:
        return (
            "The terminal could not be compared with the software radio, as their levels are not "
            "seen to rise and fall together. Drive for a minute or more, with the serving cell's "
            "carrier among those measured."
        )
    (offset_db, by_db), (averaging_s, by_s) = meter.offset_db, meter.averaging_s
    at_gain = "" if gain_db is None else f" at --gain {gain_db:g}"
    text = (
        f"The terminal against the software radio, over {meter.readings:,} readings: offset "
        f"{offset_db:.1f} ± {by_db:.1f} dB, averaging {averaging_s:.3f} ± {by_s:.3f} s, delay "
        f"{meter.delay_s[0]:.3f} ± {meter.delay_s[1]:.3f} s (95 % intervals). From now on, use "
        f"--iq-calibration {offset_db:.1f} for this receiver and antenna{at_gain}"
    )
    sees_ahead = meter.delay_s[0] + meter.delay_s[1] < 2 * _EARLIEST_S
    if sees_ahead or meter.scatter_db > 2 * _TIGHT_DB:
        text += ". The two times cannot be trusted."
    elif averaging_s + by_s < _INSTANT_S:
        text += ", and --meter-averaging 0 for this terminal."
    elif by_s < averaging_s:
        text += f", and --meter-averaging {averaging_s:.3g} for this terminal."
    else:
        text += ". The averaging time needs a longer drive."
    if meter.scatter_db > _TIGHT_DB:
        text += (
            f" The two still differ by {meter.scatter_db:.1f} dB RMS, as with separate antennas or "
            "a meter that holds its value, so the averaging time may be too long. Feed both from "
            "one antenna through a splitter, and raise --rate."
        )
    return text


class _Pairs:
    """Excerpts of the terminal's readings, each beside its serving carrier's power."""

    def __init__(
        self, terminal: Readings, scale_dbm: tuple[float, float], band: Band, row_s: Floats
    ) -> None:
        time_s, level_db = np.asarray(terminal.time_s), terminal.level_db
        usable = (level_db > scale_dbm[0]) & (level_db < scale_dbm[1])
        usable &= (time_s > row_s[0]) & (time_s < row_s[-1])
        # A meter that holds its value repeats it long after it was measured.
        usable &= is_fresh(level_db, time_s, step_and_hold(level_db, time_s)[1])
        codes = terminal.cells.codes if terminal.cells else np.full(len(time_s), -1)
        for change_s in time_s[1:][(np.diff(codes) != 0) & (codes[:-1] >= 0)]:
            usable &= np.abs(time_s - change_s + _HANDOVER_S / 2) > _HANDOVER_S
        ends = (np.diff(codes) != 0) | (np.diff(time_s // _EXCERPT_S) != 0)
        runs = Spans.runs(np.ones(len(time_s), bool), ends)
        excerpts = [
            np.arange(a, b)[usable[a:b]] for a, b in zip(runs.first, runs.stop, strict=True)
        ]
        excerpts = [rows for rows in excerpts if len(rows) > 2]
        self._interval_s, powers, places, taken = band.interval_s, [np.zeros(1)], [], []
        for rows in excerpts[:: max(math.ceil(len(excerpts) / _MOST_EXCERPTS), 1)]:
            code = codes[rows[0]]
            area = terminal.cells.names[code] if terminal.cells and code >= 0 else None
            from_s = time_s[rows[0]] - _LONGEST_S - _LATEST_S
            at_s = np.arange(from_s, time_s[rows[-1]] - 2 * _EARLIEST_S, band.interval_s)
            if (power := _served(band, row_s, at_s, area)) is not None:
                places.append((time_s[rows] - from_s) / band.interval_s + sum(map(len, powers)))
                powers.append(power)
                taken.append(rows)
        rows = np.concatenate([np.empty(0, np.int64), *taken])
        some = slice(None, None, max(math.ceil(len(rows) / _MOST_READINGS), 1))
        self.level_db = level_db[rows[some]]
        self.span_s = sum(float(np.ptp(time_s[rows])) for rows in taken)
        self._place = np.concatenate([np.empty(0), *places])[some]
        power = np.concatenate(powers)
        self._sums, self._absent = np.cumsum(np.nan_to_num(power)), np.cumsum(np.isnan(power))
        noises_db = [log.carrier.noise_db or -200 for log in band.carriers]
        self._least = 10 ** ((float(np.median(noises_db)) + _ABOVE_NOISE_DB) / 10)

    def power(self, averaging_s: float, centre_s: float) -> Floats:
        """The mean that each reading would show. NaN where it is incomplete, or near the noise."""
        count = max(round(averaging_s / self._interval_s), 1)
        first = np.rint(self._place - centre_s / self._interval_s - (count + 1) / 2).astype(int)
        first = np.clip(first, 0, len(self._sums) - count - 1)
        mean = (self._sums[first + count] - self._sums[first]) / count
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


def _served(band: Band, row_s: Floats, at_s: Floats, area: str | None) -> Floats | None:
    """The power of the strongest carrier of that location area; of its main carrier, if heard."""

    def power(log: CarrierLog) -> Floats:
        return np.where(taken, 10 ** (band.level_db(log.steps(readings)) / 10), np.nan)

    rows = band.rows
    readings = np.rint(np.interp(at_s, row_s, rows)).astype(np.int64)
    taken = np.abs(np.interp(readings, rows, row_s) - at_s) < band.interval_s
    taken &= np.diff(readings, prepend=-1) > 0
    span = np.maximum(np.searchsorted(band.spans.first, readings, "right") - 1, 0)
    taken = (taken | np.roll(taken, 1)) & (readings < band.spans.stop[span])
    named = [log for log in band.carriers if log.cells]
    logs = [log for log in named if any(str(cell.location_area) == area for _, cell in log.cells)]
    logs = [log for log in logs if log.carrier.freq_hz == log.carrier.main_carrier_hz] or logs
    if not logs and (area is None or not named):
        logs = list(band.carriers)
    return max(map(power, logs), key=np.nansum, default=None)


_Fit = tuple[float, float, float]  # scatter, averaging time, and how long ago its middle was


def _best(score: Callable[[float, float], float], tries: list[tuple[float, float]]) -> _Fit:
    return min((score(*each), *each) for each in tries)


def _search(pairs: _Pairs) -> _Fit:
    tries = []
    longest_s = min(_LONGEST_S, pairs.span_s / 3)
    for averaging_s in [0.0, *np.geomspace(0.02, max(longest_s, 0.04), 16).tolist()]:
        latest_s = _LATEST_S if averaging_s > 0.05 else 1.0
        delays_s = np.arange(_EARLIEST_S, latest_s, max(averaging_s / 4, 0.006))
        tries += [(averaging_s, float(delay_s) + averaging_s / 2) for delay_s in delays_s]
    return _best(pairs.rough_scatter_db, tries)


def _refine(pairs: _Pairs, chosen: Mask, averaging_s: float, centre_s: float) -> _Fit:
    """Moves to the best neighbour, in ever smaller steps."""
    fit = pairs.scatter_db(chosen, averaging_s, centre_s), averaging_s, centre_s
    step_s = max(averaging_s / 4, 0.008)
    while step_s > max(averaging_s / 500, 0.0005):
        tries = [
            (min(max(fit[1] + 2 * i * step_s, 0.0), _LONGEST_S), fit[2] + j * step_s)
            for i in (-1, 0, 1)
            for j in (-1, 0, 1)
        ]
        better = _best(lambda *each: pairs.scatter_db(chosen, *each), tries)
        fit, step_s = (better, step_s) if better[0] < fit[0] else (fit, step_s / 2)
    return fit
