"""Chooses a scanner's best server at each row of its timeline.

It goes by local mean, with hysteresis. Taking the highest of each reading would be selection
diversity, which erases the fades.
"""

from collections.abc import Sequence

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade._units import LIGHT_MPS
from tetrafade.air.findings import Carrier
from tetrafade.drive.drive import Drive
from tetrafade.drive.scanner.band import CarrierLog
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.windows import first_at
from tetrafade.stats.spatial.shadowing import LOCAL_WAVELENGTHS

HYSTERESIS_DB = 3.0
_AUDIBLE_DB = 3.0  # above the noise; below it, the level is the noise's and counts as no service
_MEAN_S, _LONGEST_MEAN_S = 2.0, 20.0  # for the local mean: with no distance, and at a standstill
_NEAR_ROWS = 10


def local_mean_db(total: Floats, count: Floats, line: Drive, carrier: Carrier) -> Floats:
    """A carrier's local mean at each row; NaN where it is inaudible.

    `total` and `count` are each row's sum of power and number of readings.
    """
    step_s = np.abs(np.diff(line.time_s, prepend=line.time_s[0]))
    step_m = np.abs(np.diff(line.distance_m, prepend=line.distance_m[0]))
    moved = step_m * carrier.freq_hz / LIGHT_MPS / LOCAL_WAVELENGTHS
    along = np.cumsum(
        np.where(np.isnan(moved), step_s / _MEAN_S, np.maximum(moved, step_s / _LONGEST_MEAN_S))
    )
    about = Spans(first_at(along, along - 0.5), first_at(along, np.nextafter(along + 0.5, np.inf)))
    mean = about.reduce(np.add, total) / np.maximum(about.reduce(np.add, count), 1)

    least = 10 ** (((carrier.noise_db or -190) + _AUDIBLE_DB) / 10)
    near = np.convolve(np.pad(count, _NEAR_ROWS), np.ones(2 * _NEAR_ROWS + 1), "valid")
    silent = (mean < least) | (near == 0)
    # The mean lags where a carrier stops or starts at once, so the noise up to there goes too.
    low = Spans.runs(silent | (total <= least * count))
    in_low = (silent, count == 0, count > 0)
    lags, stops, noise = (low.reduce(np.add, each.astype(np.float64)) > 0 for each in in_low)
    silent = low[lags | (stops & noise & (carrier.continuous is not False))].mask(len(silent))
    return np.asarray(10 * np.log10(np.where(silent, np.nan, mean)))


def choose(mean_db: Floats) -> Ints:
    """The serving carrier at each row, or -1.

    A carrier serves until another beats it by the hysteresis, or it is no longer heard.
    """
    best_db, best = np.full(mean_db.shape[1], -np.inf), np.full(mean_db.shape[1], -1)
    for carrier, own_db in enumerate(mean_db):
        best[own_db > best_db] = carrier
        np.fmax(best_db, own_db, out=best_db)
    ends = [np.flatnonzero(~(each + HYSTERESIS_DB > best_db)).astype(np.int32) for each in mean_db]
    ends.append(np.flatnonzero(best >= 0).astype(np.int32))  # of having no server
    serving, at = np.empty(len(best), np.int64), 0
    while at < len(best):
        own = ends[best[at]]
        later = own.searchsorted(own.dtype.type(at), "right")
        stop = int(own[later]) if later < len(own) else len(best)
        serving[at:stop], at = best[at], stop
    return serving


def second_best_db(
    logs: Sequence[CarrierLog], rows: Ints, mean_db: Floats, serving: Ints
) -> Floats:
    """The best local mean of any other cell. A cell's further carriers are no rivals."""
    numbers: dict[object, int] = {}
    owners = []
    for log in logs:
        keys = [cell if cell.main_carrier_hz else log for _, cell in log.cells] or [log]
        own = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        owners.append(own[log.label_at(rows)])
    server, second_db = np.full(len(rows), -1, np.int32), np.full(len(rows), np.nan)
    for carrier, owner in enumerate(owners):
        np.copyto(server, owner, where=serving == carrier)
    for owner, own_db in zip(owners, mean_db, strict=True):
        second_db = np.fmax(second_db, np.where((owner != server) & (serving >= 0), own_db, np.nan))
    return np.round(second_db, 2)
