"""Divides a drive into stretches: unbroken runs of readings. Nothing is counted across an end."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.drive.drive import Drive, details, is_timed
from tetrafade.drive.timeline import gap_limit_s, usual_interval_s
from tetrafade.stats.spans import Spans

STOP_S = 1.0


@dataclass(frozen=True)
class Stretches:
    spans: Spans
    gap_s: float
    gaps: Mask  # between reading k and k + 1, the record is interrupted
    stopped: Mask
    left_out: dict[str, int]  # readings in no stretch, by reason
    ends: dict[str, int]  # what else ended a stretch, and how often


def find_stretches(drive: Drive, wavelength_m: float, gap_s: float | None = None) -> Stretches:
    """`gap_s` replaces the default: over a second, and over five times the usual interval."""
    steps_s = np.diff(drive.time_s)
    gap_s = gap_s or gap_limit_s(usual_interval_s(drive.time_s))
    late = steps_s > gap_s
    for event in details(drive).events:
        if event.kind == "gap" and 0 < event.index < len(drive):
            late[event.index - 1] = True
    back = steps_s < 0
    gaps = late | back
    handed_over = np.zeros(len(steps_s), dtype=bool)
    if (codes := details(drive).cell_codes) is not None:
        handed_over = (codes[1:] != codes[:-1]) & (codes[:-1] >= 0)

    placed = ~np.isnan(drive.distance_m)
    served = ~np.isnan(drive.level_db)
    stopped = np.zeros(len(drive), dtype=bool)
    if details(drive).walked:  # a walker may well cover less than a wavelength a second
        stopped = drive.speed_mps == 0
    elif is_timed(drive):
        stopped = _stopped(drive.time_s, drive.distance_m, Spans.runs(placed, gaps), wavelength_m)
    kept = served & placed & ~stopped
    return Stretches(
        Spans.runs(kept, gaps | handed_over),
        gap_s,
        gaps,
        stopped,
        left_out={
            "no_service": int(np.count_nonzero(~served)),
            "no_position": int(np.count_nonzero(served & ~placed)),
            "stopped": int(np.count_nonzero(served & stopped)),
        },
        ends={
            "gaps": int(np.count_nonzero(late & ~back)),
            "steps_back": int(np.count_nonzero(back)),
            "cell_changes": int(np.count_nonzero(handed_over)),
        },
    )


def _stopped(time_s: Floats, distance_m: Floats, runs: Spans, wavelength_m: float) -> Mask:
    """The readings within any whole second that covers less than a wavelength."""
    stopped = np.zeros(len(time_s), dtype=bool)
    runs = runs[runs.extent(time_s) >= STOP_S]
    for first, stop in zip(runs.first.tolist(), runs.stop.tolist(), strict=True):
        t_s, d_m = time_s[first:stop], distance_m[first:stop]
        # Such a second has a slow step in it, and most runs have none.
        if not (np.diff(d_m) < np.diff(t_s) * (wavelength_m / STOP_S)).any():
            continue
        covered_m = np.interp(t_s + STOP_S, t_s, d_m, right=np.inf) - d_m
        begins = covered_m < wavelength_m * (1 - 1e-9)
        latest_s = np.maximum.accumulate(np.where(begins, t_s, -np.inf))
        stopped[first:stop] = t_s <= latest_s + STOP_S
    return stopped
