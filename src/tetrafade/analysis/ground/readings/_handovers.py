"""Changes of cell, and the spells in which one was overdue.

A TETRA terminal should leave a weak cell once a neighbour has been better for 5 s, and then waits
15 s before it changes again. Each limit here is twice that time.
"""

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.ground.readings._locating import MEAN_S, Route
from tetrafade.analysis.ground.tally import Clings, Handovers, no_rows
from tetrafade.drive.drive import cell_codes, cell_labels, is_timed, route_starts
from tetrafade.stats.arrays.spans import Spans

PING_PONG_S, CLINGING_S = 30.0, 10.0
BETTER_DB = 6.0  # more than a usual hysteresis
WEAK_DB = 15.0  # over the threshold
_NOTICED_S = 3.0  # the cell is polled less often than the level
_SMOOTHED_S = 5


def handovers(route: Route) -> Handovers:
    """A spell of no service, or of an unknown cell, does not hide a change."""
    drive = route.drive
    if len(drive.cell_names) < 2:
        return no_rows(Handovers)
    codes = cell_codes(drive)
    heard = Spans.runs(~np.isnan(drive.level_db) & (codes >= 0), codes[1:] != codes[:-1])
    radio = np.searchsorted(route_starts(drive), heard.first, "right")  # a table may hold several
    changes = np.flatnonzero((np.diff(codes[heard.first]) != 0) & (np.diff(radio) == 0))
    if not len(changes):
        return no_rows(Handovers)
    old, new = heard[changes], heard[changes + 1]
    last, first = old.stop - 1, new.first
    before = Spans(np.maximum(route.about(last, MEAN_S, 0).first, old.first), old.stop)
    after = Spans(first, np.minimum(route.about(first, 0, MEAN_S).stop, new.stop))
    undone = (codes[first[1:]] == codes[last[:-1]]) & (np.diff(route.time_s[first]) <= PING_PONG_S)
    undone &= (np.diff(radio[changes]) == 0) & is_timed(drive)
    return Handovers(
        **route.located(first),
        from_cell=cell_labels(drive, last),
        to_cell=cell_labels(drive, first),
        before_db=route.mean_db(before),
        after_db=route.mean_db(after),
        no_service_s=_no_service_s(route, last, first) * (1 if is_timed(drive) else np.nan),
        ping_pong=np.append(undone, False) | np.append(False, undone),
    )


def _no_service_s(route: Route, last: Ints, first: Ints) -> Floats:
    """Each spell of no service belongs to the nearest handover, if one is beside it."""
    spells = Spans.runs(np.isnan(route.drive.level_db))
    if not len(spells):
        return np.zeros(len(first))
    lasted_s, start_s = spells.reduce(np.add, route.lasted_s), route.time_s[spells.first]
    later = np.searchsorted(first, spells.first)
    either = np.clip([later, later - 1], 0, len(first) - 1)
    apart_s = np.maximum(
        route.time_s[last[either]] - start_s - lasted_s, start_s - route.time_s[first[either]]
    )
    nearest = np.take_along_axis(either, apart_s.argmin(0)[None], 0)[0]
    own_s = lasted_s * (apart_s.min(0) <= _NOTICED_S)
    return np.bincount(nearest, own_s, len(first)).astype(np.float64)


def clings(route: Route) -> Clings:
    """Levels are averaged in dB over a few seconds, so that a fade neither makes nor ends one."""
    drive = route.drive
    if drive.second_db is None or not is_timed(drive):
        return no_rows(Clings)
    codes = cell_codes(drive)
    breaks = route.gaps | (codes[1:] != codes[:-1])
    both = ~(np.isnan(drive.level_db) | np.isnan(drive.second_db))
    second = np.floor(route.time_s)
    seconds = Spans.runs(both, breaks | (second[1:] != second[:-1]))
    del second
    if not len(seconds):
        return no_rows(Clings)
    at_s = route.time_s[seconds.first]
    piece = np.searchsorted(np.flatnonzero(breaks), seconds.first)
    parted = (np.diff(piece) != 0) | (np.diff(at_s) > CLINGING_S)
    apart_s = at_s + np.cumsum(np.append(False, parted)) * _SMOOTHED_S
    near = Spans(*np.searchsorted(apart_s, apart_s + np.array([[-0.5], [0.5]]) * _SMOOTHED_S))
    own_db, other_db = (
        seconds.reduce(np.add, each) / seconds.sizes for each in (drive.level_db, drive.second_db)
    )
    smooth_db, rival_db = (near.reduce(np.add, each) / near.sizes for each in (own_db, other_db))
    overdue = (smooth_db < route.least_db + WEAK_DB) & (rival_db >= smooth_db + BETTER_DB)
    runs = Spans.runs(overdue, parted)
    spells = Spans(seconds.first[runs.first], seconds.stop[runs.stop - 1])
    long = spells.extent(route.time_s) >= CLINGING_S
    runs, spells = runs[long], spells[long]
    level_db, better_db = (
        runs.reduce(np.add, each) / runs.sizes + route.settings.offset_db
        for each in (own_db, other_db)
    )
    start = {"time_s": drive.time_s[spells.first], "distance_m": route.along_m[spells.first]}
    return Clings(
        **{**route.located(spells.middle), **start},
        cell=cell_labels(drive, spells.first),
        duration_s=spells.extent(route.time_s),
        length_m=spells.extent(route.along_m),
        level_db=level_db,
        better_db=better_db,
    )
