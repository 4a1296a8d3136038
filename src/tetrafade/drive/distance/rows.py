"""Movement that a table gives in its own rows: a position, a speed or a distance."""

from dataclasses import replace

import numpy as np

from tetrafade._types import Floats
from tetrafade.drive.distance.track import Track, follow
from tetrafade.drive.drive import unknown
from tetrafade.drive.recording import Event, Fixes, Readings, ReadLog
from tetrafade.drive.timeline import fresh_values

_UNTIMED_STEP_S = 10.0  # long enough that no ordinary step between rows looks like a jump


def rows_as_fixes(readings: Readings, time_s: Floats) -> Fixes:
    nothing = unknown(len(time_s))
    north, east = readings.lat, readings.lon
    if north is None or east is None:
        north, east = readings.north_m, readings.east_m
    if north is None or east is None:
        north, east = nothing, nothing
    speed_mps = nothing if readings.speed_mps is None else readings.speed_mps
    given = ~np.isnan(north) | ~np.isnan(speed_mps)
    # Where few rows have a fix, the rest lie between fixes; where most do, the rest have lost it.
    rows = given if given.sum() <= 0.6 * len(given) else slice(None)
    return Fixes(time_s[rows], north[rows], east[rows], speed_mps[rows])


def follow_rows(readings: Readings, forward_s: Floats, read_log: ReadLog, *, timed: bool) -> Track:
    nothing = unknown(len(forward_s))
    planar = readings.lat is None and readings.north_m is not None
    if readings.lat is None and not planar and readings.speed_mps is None:
        return Track(nothing, nothing, nothing, nothing)
    if timed:
        fixes = rows_as_fixes(readings, forward_s)
        return follow(fixes, forward_s, read_log, held=True, planar=planar)
    forward_s = forward_s * _UNTIMED_STEP_S
    fixes = rows_as_fixes(replace(readings, speed_mps=None), forward_s)
    track = follow(fixes, forward_s, read_log, held=True, planar=planar)
    return replace(track, speed_mps=nothing if readings.speed_mps is None else readings.speed_mps)


def odometer_m(
    given_m: Floats, forward_s: Floats, read_log: ReadLog, *, exact: bool
) -> tuple[Floats, list[Event]]:
    """A distance column, made to increase: a reset becomes a gap, and held values a slope."""
    known = ~np.isnan(given_m)
    values_m = given_m if known.all() else given_m[known]
    steps_m = np.diff(values_m)
    resets = np.flatnonzero(steps_m < 0)
    sparse = not exact and 0 < known.mean() <= 0.6
    held = not exact and _is_held(steps_m)
    if not (len(resets) or sparse or held):
        return given_m, []
    rows = np.flatnonzero(known)
    if len(resets):
        read_log.warnings.append(
            f"The distance steps back {len(resets):,} times; each ends a stretch. If it is not "
            "the distance travelled, pass it over with --column distance=none."
        )
        values_m = values_m[0] + np.concatenate([[0], np.cumsum(np.maximum(steps_m, 0))])
    distance_m = np.full(len(known), np.nan)
    distance_m[rows] = values_m
    if held or sparse:
        read_log.notes.append("The distance is interpolated between its updates.")
        fresh = fresh_values(forward_s[rows], steps_m != 0, np.abs(steps_m))[0]
        distance_m = np.interp(forward_s, forward_s[rows[fresh]], values_m[fresh])
        distance_m[~known & (not sparse)] = np.nan
    return distance_m, [Event(int(rows[reset + 1]), "gap") for reset in resets]


def _is_held(steps_m: Floats) -> bool:
    """Whether most values stand for several rows. A long stop alone does not make it so."""
    if np.count_nonzero(steps_m) > 0.7 * len(steps_m):
        return False
    changes = np.flatnonzero(steps_m)
    return len(changes) > 2 and bool(np.median(np.diff(changes)) > 1)
