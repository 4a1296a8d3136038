"""Chooses a scanner's best server at each row of its timeline.

It goes by the local mean of each cell's main carrier, with hysteresis. Taking the highest of each
reading would be selection diversity, which erases the fades.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade._units import LIGHT_MPS
from tetrafade.air.findings import Carrier, Cell
from tetrafade.drive.drive import Drive
from tetrafade.drive.scanner.band import CarrierLog
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.windows import first_at
from tetrafade.stats.spatial.shadowing import LOCAL_WAVELENGTHS

HYSTERESIS_DB = 3.0
_AUDIBLE_DB = 3.0  # above the noise; below it, the level is the noise's and counts as no service
_MEAN_S, _LONGEST_MEAN_S = 2.0, 20.0  # for the local mean: with no distance, and at a standstill
_NEAR_ROWS = 10
_TRIGGER_S, _HARDLY = 5.0, 0.2


class Role(IntEnum):
    """What a carrier may do for its cell."""

    NONE = 0  # a further carrier, or a ghost: it never serves
    UNKNOWN = 1  # its broadcasts were not read: it serves only where no main carrier is heard
    MAIN = 2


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


def roles(logs: Sequence[CarrierLog]) -> list[list[Role]]:
    """Each carrier's role under each of its labels.

    A terminal chooses a cell by its main carrier, which is always on. Where that is not among the
    carriers, the cell's longest-heard one stands in for it.
    """
    mains = {cell for log in logs for _, cell in log.cells if cell.is_main(log.carrier.freq_hz)}
    stand_ins: dict[Cell, CarrierLog] = {}
    for log in sorted(logs, key=lambda each: -each.carrier.bsch_good):
        for _, cell in log.cells if not log.carrier.suspect else ():
            stand_ins.setdefault(cell, log)

    def role(log: CarrierLog, cell: Cell | None) -> Role:
        if cell is not None and cell.is_main(log.carrier.freq_hz):
            return Role.MAIN
        if log.carrier.suspect:
            return Role.NONE
        if cell is None:
            return Role.UNKNOWN
        if cell.main_carrier_hz is None:  # colour codes are shared, so it may be another cell
            return Role.UNKNOWN if any(main.completes(cell) for main in mains) else Role.MAIN
        return Role.MAIN if cell not in mains and stand_ins[cell] is log else Role.NONE

    return [[role(log, cell) for _, cell in log.cells] or [role(log, None)] for log in logs]


def choose(choice_db: Callable[[int], Floats], carriers: int, rows: int) -> Ints:
    """The serving carrier at each row, or -1.

    `choice_db` gives a carrier's local means, with NaN where it may not serve. A carrier serves
    until another beats it by the hysteresis, or it is no longer heard.
    """
    best_db, best = np.full(rows, -np.inf), np.full(rows, -1)
    for carrier in range(carriers):
        best[(own_db := choice_db(carrier)) > best_db] = carrier
        np.fmax(best_db, own_db, out=best_db)
    # Of each spell in which a carrier would lose its place, the first row is enough.
    ends = [Spans.runs(~(choice_db(k) + HYSTERESIS_DB > best_db)).first for k in range(carriers)]
    ends.append(Spans.runs(best >= 0).first)  # of having no server
    serving, at = np.empty(rows, np.int64), 0
    while at < rows:
        own = ends[best[at]]
        later = own.searchsorted(at, "right")
        stop = int(own[later]) if later < len(own) else rows
        serving[at:stop], at = best[at], stop
    return serving


def second_best_db(main_db: Callable[[int], Floats], carriers: int, serving: Ints) -> Floats:
    """The best local mean of any other cell. `main_db` gives those of a main carrier."""
    second_db = np.full(len(serving), np.nan)
    for carrier in range(carriers):
        rival = (serving != carrier) & (serving >= 0)
        np.fmax(second_db, main_db(carrier), out=second_db, where=rival)
    return np.round(second_db, 2)


def lasting(cells: Sequence[tuple[int, Cell]], interval_s: float) -> tuple[tuple[int, Cell], ...]:
    """Of the cells named in turn on one frequency, those that took it over.

    Where two cells share a frequency, each is decoded in the other's fades. So a cell takes over
    only if the one before it is then hardly named for a while, as in a handover's time-to-trigger.
    """
    starts = np.array([at for at, _ in cells], np.float64)
    stops, span = np.append(starts[1:], np.inf), _TRIGGER_S / interval_s

    def share(cell: Cell, first: int) -> float:
        near = range(first, int(starts.searchsorted(starts[first] + span)))
        own = [k for k in near if cells[k][1].completes(cell) or cell.completes(cells[k][1])]
        return float((np.minimum(stops[own], starts[first] + span) - starts[own]).sum() / span)

    kept = list(cells[:1])
    for index, (at, cell) in enumerate(cells[1:], 1):
        if cell != kept[-1][1] and share(kept[-1][1], index) < _HARDLY < share(cell, index):
            kept.append((at, cell))
    return tuple(kept)
