"""Puts a file of levels on the clock of a separate GPS file."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade._units import DAY_S, ROLLOVER_DAYS
from tetrafade.drive.recording import Clock, Recording

DATED = (Clock.UTC, Clock.LOCAL)
_ZONES_S = np.arange(-12 * 4, 14 * 4 + 1) * 900.0
_REMEDY = "Give --clock-offset SECONDS, how far the levels' clock is ahead of GPS time."


def shift_to_gps_s(
    levels: Recording, time_s: Floats, gps: Recording, fix_s: Floats, offset_s: float | None
) -> tuple[float, float | None]:
    """What to add to the readings' times for the GPS file's clock, and for Unix time if known."""
    read_log, clock, start_s = levels.read_log, levels.clock, 0.0
    if clock is Clock.ELAPSED and levels.start_utc_s is not None:
        clock, start_s = Clock.UTC, levels.start_utc_s
    if clock in DATED and gps.clock is Clock.ELAPSED and (zero_s := gps.start_utc_s) is not None:
        in_utc = replace(gps, clock=Clock.UTC)  # a capture log, which knows when it began
        shift_s, utc_s = shift_to_gps_s(levels, time_s, in_utc, fix_s + zero_s, offset_s)
        return shift_s - zero_s, utc_s
    time_s = time_s + start_s
    dated = clock in DATED and gps.clock in DATED
    rolled_s = rollover_s(time_s[0] - fix_s[0]) if dated else 0.0
    if rolled_s:
        gps.read_log.notes.append("Its dates are 1024 weeks out (week rollover), and corrected.")
    fix_s = fix_s + rolled_s

    if offset_s is None and gps.logger and _same_logger(levels, clock, gps.logger[0]):
        read_log.notes.append(
            f"Its clock is tied to GPS time by the stamps in {gps.read_log.path}."
        )
        exact = clock is Clock.ELAPSED or (dated and gps.logger[0] in DATED)
        shift_s = _shift_s(time_s, fix_s, gps.logger[1] - rolled_s, exact)
    elif Clock.ELAPSED in (clock, gps.clock) and not _share_a_count(time_s, fix_s, gps.clock):
        if offset_s is None:
            read_log.warnings.append(
                "The levels and the GPS file share no clock, so they are taken to start together. "
                "If they did not, give --clock-offset: the levels' time at the first GPS epoch."
            )
        shift_s = float(fix_s[0] - (time_s[0] if offset_s is None else offset_s))
    else:
        if offset_s is None and clock in (Clock.LOCAL, Clock.LOCAL_OF_DAY):
            offset_s = _zone_s(levels, time_s, fix_s, dated)
        shift_s = _shift_s(time_s, fix_s, offset_s or 0.0, dated)
    if _overlap_s(time_s, fix_s, shift_s) < 0:
        raise DataError(
            f"{read_log.path}: its times ({_span(time_s, clock)}) do not meet those of "
            f"{gps.read_log.path} ({_span(fix_s, gps.clock)}). Check that both are of the same "
            f"drive. {_REMEDY}"
        )
    to_utc_s = start_s + shift_s if gps.clock in DATED else None
    if to_utc_s is None and clock in DATED:
        to_utc_s = start_s + (shift_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return start_s + shift_s - rolled_s, to_utc_s


def rollover_s(ahead_s: float) -> float:
    """The whole GPS eras by which a receiver's date lags another clock's, if that is the lag."""
    eras_s = round(ahead_s / (ROLLOVER_DAYS * DAY_S)) * ROLLOVER_DAYS * DAY_S
    return eras_s if eras_s > 0 and abs(ahead_s - eras_s) < 2 * DAY_S else 0.0


def describe_offset(offset_s: float) -> str:
    minutes, seconds = divmod(round(abs(offset_s), 1), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    size = " ".join(f"{value:.10g} {unit}" for value, unit in parts if value) or "0 s"
    return f"{size} {'ahead of' if offset_s >= 0 else 'behind'} GPS time"


def _same_logger(levels: Recording, clock: Clock, stamps: Clock) -> bool:
    if clock is Clock.UTC:  # true UTC needs no tie; a logger's idea of it may
        return stamps is Clock.UTC and levels.read_log.format == "serial log"
    return (clock is Clock.ELAPSED) == (stamps is Clock.ELAPSED)


def _share_a_count(time_s: Floats, fix_s: Floats, gps_clock: Clock) -> bool:
    """Whether the readings' seconds are on the GPS file's own count.

    Seconds that start far from zero, within the GPS file's hours, count from midnight.
    """
    if gps_clock is Clock.ELAPSED:
        return _overlap_s(time_s, fix_s, 0) > 0
    return 600 < time_s[0] < DAY_S and _overlap_s(time_s, fix_s, _shift_s(time_s, fix_s, 0)) > 0


def _shift_s(time_s: Floats, fix_s: Floats, offset_s: float, dated: bool = False) -> float:
    if dated:
        return -offset_s
    apart_s = fix_s[len(fix_s) // 2] - time_s[len(time_s) // 2] + offset_s
    return float(np.round(apart_s / DAY_S) * DAY_S - offset_s)


def _overlap_s(time_s: Floats, fix_s: Floats, shift_s: float) -> float:
    return float(
        min(time_s.max() + shift_s, fix_s.max()) - max(time_s.min() + shift_s, fix_s.min())
    )


def _zone_s(levels: Recording, time_s: Floats, fix_s: Floats, dated: bool) -> float:
    """The time zone under which the two files overlap most."""
    ends_s = np.array([time_s.min(), np.median(time_s), time_s.max()])
    shifts_s = np.array([_shift_s(ends_s, fix_s, zone_s, dated) for zone_s in _ZONES_S])
    overlap_s = np.array([_overlap_s(ends_s, fix_s, shift_s) for shift_s in shifts_s])
    best = np.flatnonzero(overlap_s >= overlap_s.max() - 1)
    if overlap_s.max() <= 0 or 0 in _ZONES_S[best]:
        levels.read_log.notes.append("Its times name no zone, and are taken as GPS time (UTC).")
        return 0.0
    if len(np.unique(shifts_s[best])) > 1:
        raise DataError(
            f"{levels.read_log.path}: its times name no zone, and several zones would fit the GPS "
            f"file. {_REMEDY}"
        )
    zone_s = float(min(_ZONES_S[best], key=abs))
    levels.read_log.warnings.append(
        f"Its clock is taken to be {describe_offset(zone_s)}, the zone that fits the GPS file. "
        f"Any seconds beyond that misplace the readings. {_REMEDY}"
    )
    return zone_s


def _span(time_s: Floats, clock: Clock) -> str:
    form = "%Y-%m-%d %H:%M:%S" if clock in DATED else "%H:%M:%S"
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    ends = (epoch + timedelta(seconds=float(end_s)) for end_s in (time_s.min(), time_s.max()))
    return " to ".join(end.strftime(form) for end in ends)
