"""Puts the times of a table of waypoints on the clock of the log that they belong to."""

import numpy as np

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Floats
from tetrafade._units import DAY_S
from tetrafade.drive.align import Stated
from tetrafade.drive.clocks import DATED
from tetrafade.drive.recording import Clock, Recording

_ZONES_S = np.arange(-12 * 4, 14 * 4 + 1) * 900.0
_ZONED = (Clock.UTC, Clock.UTC_OF_DAY)
_REMEDY = "Give --clock-offset SECONDS, how far the log's clock is ahead of the waypoints'."


def on_recording_clock(
    time_s: Floats, clock: Clock, path: str, recording: Recording, stated: Stated
) -> Floats:
    readings, read_log = recording.readings, recording.read_log
    if readings is None or not len(readings.level_db):
        return time_s
    own, start_s = recording.clock, 0.0
    if stated.rate_hz:
        own, ends_s = Clock.ELAPSED, (0.0, len(readings.level_db) / stated.rate_hz)
    elif readings.time_s is None:
        raise UsageError(
            f"{read_log.path}: has no times to match --waypoints by. Give --rate, the readings a "
            "second, or name the column with --column time=NAME."
        )
    else:
        ends_s = float(readings.time_s.min()), float(readings.time_s.max())
        if own is Clock.ELAPSED and recording.start_utc_s is not None and clock is not own:
            own, start_s = Clock.UTC, recording.start_utc_s
    shift_s = stated.clock_offset_s or 0.0
    if clock is Clock.ELAPSED:
        if own is not clock:
            shift_s += ends_s[0]
            read_log.notes.append("The waypoints' times are taken to count from its first reading.")
    elif own is Clock.ELAPSED:
        shift_s = (ends_s[0] if stated.clock_offset_s is None else shift_s) - time_s[0]
        if stated.clock_offset_s is None:
            read_log.warnings.append(
                "The log and the waypoints share no clock, so they are taken to start together. "
                "If they did not, give --clock-offset: the log's time at the first waypoint."
            )
    else:
        guess = stated.clock_offset_s is None and not (own in _ZONED and clock in _ZONED)
        shifts_s = shift_s - start_s - (_ZONES_S if guess else np.zeros(1))
        if not (own in DATED and clock in DATED):
            shifts_s += np.round((ends_s[0] - time_s[0] - shifts_s) / DAY_S) * DAY_S
        shift_s = float(shifts_s[_zone(time_s, shifts_s, ends_s, path, recording) if guess else 0])
    if _overlap_s(time_s, np.array(shift_s), ends_s) <= 0:
        raise DataError(
            f"{path}: its times do not meet those of {read_log.path}: they begin "
            f"{time_s[0] + shift_s - ends_s[0]:+,.0f} s from the first reading, and the log lasts "
            f"{ends_s[1] - ends_s[0]:,.0f} s. Check that both are of the same walk. {_REMEDY}"
        )
    return np.round(time_s + shift_s, 6)


def _overlap_s(time_s: Floats, shift_s: Floats, ends_s: tuple[float, float]) -> Floats:
    last_s = np.minimum(time_s[-1] + shift_s, ends_s[1])
    return np.asarray(last_s - np.maximum(time_s[0] + shift_s, ends_s[0]))


def _zone(
    time_s: Floats, shifts_s: Floats, ends_s: tuple[float, float], path: str, recording: Recording
) -> int:
    """The time zone under which the walk best fits in the log. A watch shows local time."""
    overlap_s = _overlap_s(time_s, shifts_s, ends_s)
    same = int(np.flatnonzero(_ZONES_S == 0)[0])
    best = np.flatnonzero(overlap_s >= overlap_s.max() - 1)
    if overlap_s.max() <= 0 or overlap_s[same] > overlap_s.max() / 2:
        return same
    if len(np.unique(shifts_s[best])) > 1:
        raise DataError(f"{path}: its times would fit the log in several time zones. {_REMEDY}")
    zone = int(min(best, key=lambda each: abs(_ZONES_S[each])))
    recording.read_log.warnings.append(
        f"The waypoints' clock is taken to be {_ZONES_S[zone] / 3600:+g} h from the log's, the "
        f"zone that fits. Each second of error beyond that moves the readings by a pace. {_REMEDY}"
    )
    return zone
