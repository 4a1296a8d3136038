"""Divides a drive into stretches: unbroken runs of readings. Nothing is counted across an end."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import or_

import numpy as np

from tetrafade._native import road_steps
from tetrafade._types import Floats, Ints, Mask
from tetrafade.drive.drive import Drive, Flaw, handed_over, route_starts
from tetrafade.drive.timeline import gap_limit_s, usual_interval_s
from tetrafade.stats.arrays.pieces import STREAMED, slices
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.arrays.threads import side_by_side

STOP_S = 1.0
_UNSERVED, _UNPLACED, _LATE, _BACK, _SLOW, _UNSOUND = 1, 2, 4, 8, 16, 32  # the compiled pass's


@dataclass(frozen=True, eq=False, repr=False)
class Stretches:
    spans: Spans
    sound: Spans  # those, run on through a terminal's slots: fit for moments, but not for counts
    gap_s: float
    gaps: Mask  # between reading k and k + 1, the record is interrupted
    stopped: Mask
    unserved: Mask
    unplaced: Mask  # they have no distance
    left_out: dict[str, int]  # readings in no stretch, by reason
    ends: dict[str, int]  # what else ended a stretch, and how often


def find_stretches(
    drive: Drive,
    wavelength_m: float,
    gap_s: float | None = None,
    *,
    if_unsound: Callable[[], None] | None = None,
) -> Stretches:
    """`gap_s` replaces the default: over a second, and over five times the usual interval.

    Unchecked readings are checked in the same pass. `if_unsound` is called, and should raise, if a
    value is not finite, a level is beyond ±400 dB or the distance falls.
    """
    starts = [] if gap_s else route_starts(drive)
    with np.errstate(invalid="ignore"):
        gap_s = gap_s or gap_limit_s(usual_interval_s(drive.time_s))
    x, t, d = map(np.ascontiguousarray, (drive.level_db, drive.time_s, drive.distance_m))
    flags = np.zeros(len(drive), dtype=np.uint8)

    def flag(piece: slice) -> int:
        return road_steps.step_flags(
            x, t, d, gap_s, wavelength_m / STOP_S, piece.start, piece.stop, flags
        )

    seen = reduce(or_, side_by_side(flag, slices(0, len(drive), STREAMED)), 0)
    if if_unsound and seen & _UNSOUND:
        if_unsound()

    def flagged(bit: int) -> Mask:
        return (flags & bit).astype(bool) if seen & bit else np.zeros(len(flags), dtype=bool)

    late, back = flagged(_LATE)[:-1], flagged(_BACK)[:-1]
    _mark_known_gaps(late, drive, starts)
    gaps = late | back if seen & _BACK else late
    interruptions = _count(gaps)
    if (unmeasured := drive.unmeasured) is not None:
        gaps = gaps | unmeasured[1:] | unmeasured[:-1]
    breaks, handovers = gaps, 0
    if (codes := drive.cell_codes) is not None:
        changes = handed_over(codes)
        breaks, handovers = gaps | changes, _count(changes)

    unplaced, unserved = flagged(_UNPLACED), flagged(_UNSERVED)
    stopped = np.zeros(len(drive), dtype=bool)
    if drive.walked:  # a walker may well cover less than a wavelength a second
        stopped = drive.speed_mps == 0
    elif seen & _SLOW and not drive.standing:
        slow = np.flatnonzero(flagged(_SLOW))
        stopped = _stopped(t, d, Spans.runs(~unplaced, gaps), slow, wavelength_m)
    no_service = _count(unserved) if seen & _UNSERVED else 0
    no_position = _count(unplaced > unserved) if seen & _UNPLACED else 0
    at_stops = _count(stopped > unserved) if stopped.any() else 0
    steps_back = _count(back) if seen & _BACK else 0
    left_out = {"no_service": no_service, "no_position": no_position, "stopped": at_stops}
    if drive.flaws is not None and unmeasured is not None:
        unserved = unserved & ~unmeasured
        left_out["no_service"] = _count(unserved)
        left_out["no_position"], left_out["stopped"] = map(
            _count, (unplaced > unserved, stopped > unserved)
        )
        counts = np.bincount(drive.flaws[~(unserved | unplaced | stopped)], minlength=len(Flaw) + 1)
        left_out |= {flaw.name.lower(): int(counts[flaw]) for flaw in Flaw if counts[flaw]}
    if any(left_out.values()):
        unused = unserved | unplaced | stopped
        spans = Spans.runs(~(unused if drive.flaws is None else unused | (drive.flaws > 0)), breaks)
    else:
        spans = Spans.between(np.flatnonzero(breaks) + 1, len(drive))[: len(drive)]
    sound = spans
    if unmeasured is not None and "sending" in left_out:
        sound = Spans.runs(~(unused | unmeasured), breaks)
    return Stretches(
        spans,
        sound,
        gap_s,
        gaps,
        stopped,
        unserved,
        unplaced,
        left_out=left_out,
        ends={
            "gaps": interruptions - steps_back,
            "steps_back": steps_back,
            "cell_changes": handovers,
        },
    )


def _mark_known_gaps(late: Mask, drive: Drive, starts: list[int]) -> None:
    """Adds the gaps that the file declares, and judges each route by its own rate of readings."""
    for first, stop in pairwise([0, *starts, len(drive)] if starts else []):
        own_s = drive.time_s[first:stop]
        late[first : stop - 1] = np.diff(own_s) > gap_limit_s(usual_interval_s(own_s))
    for event in drive.events:
        if event.kind == "gap" and 0 < event.index < len(drive):
            late[event.index - 1] = True


def _count(mask: Mask) -> int:
    return int(np.count_nonzero(mask))


def _stopped(
    time_s: Floats, distance_m: Floats, runs: Spans, slow: Ints, wavelength_m: float
) -> Mask:
    """The readings within any whole second that covers less than a wavelength."""
    stopped = np.zeros(len(time_s), dtype=bool)
    runs = runs[runs.extent(time_s) >= STOP_S]
    for first, stop in _about_slow_steps(time_s, runs, slow):
        t_s, d_m = time_s[first:stop], distance_m[first:stop]
        covered_m = np.interp(t_s + STOP_S, t_s, d_m, right=np.inf) - d_m
        begins = covered_m < wavelength_m * (1 - 1e-9)
        latest_s = np.maximum.accumulate(np.where(begins, t_s, -np.inf))
        stopped[first:stop] |= t_s <= latest_s + STOP_S
    return stopped


def _about_slow_steps(time_s: Floats, runs: Spans, slow: Ints) -> Iterator[tuple[int, int]]:
    """A second with so little travel has a slow step in it, so only their surroundings matter."""
    own = runs.among(slow)
    for first, stop, a, b in zip(runs.first, runs.stop, own.first, own.stop, strict=True):
        t_s, steps = time_s[first:stop], slow[a:b][slow[a:b] < stop - 1] - first
        far = t_s[steps[1:]] - t_s[steps[:-1] + 1] > 4 * STOP_S
        spells = Spans.runs(np.ones(len(steps), dtype=bool), far)
        low = np.searchsorted(t_s, t_s[steps[spells.first]] - STOP_S)
        high = np.searchsorted(t_s, t_s[steps[spells.stop - 1] + 1] + STOP_S, "right") + 1
        yield from zip(first + low, np.minimum(first + high, stop), strict=True)
