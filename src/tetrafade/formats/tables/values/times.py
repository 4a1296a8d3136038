"""Times as loggers and spreadsheets write them."""

import re

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import DAY_S
from tetrafade.drive.recording import Clock, ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.column import Column, known_sample
from tetrafade.formats.tables.raw.headings import words
from tetrafade.formats.tables.values._iso_times import COMPACT, past_midnight, read_plain_times

_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_UNIT_WORDS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us usec micros microseconds",
    "ns": "ns nanos nanoseconds",
    "min": "min minutes",
}
_DAY_ZERO = {"Excel serial days": 25569.0, "MATLAB serial days": 719529.0}  # each count in 1970
_UNIX_S = (3e8, 5e9)  # 1979 to 2128
_NUMBER = r"^[-+]?[\d ,']*[.,]?\d+([eE][-+]?\d+)?( ?m?s)?$|^\d{1,3}(\.\d{3})+(,\d+)?$"


def read_times(
    column: Column, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats, Clock, str]:
    """Parses a column into seconds (NaN where unreadable), their clock, and their form in words."""
    sample = column.head(200)
    plain = sum(bool(re.search(_NUMBER, text) and not re.search(COMPACT, text)) for text in sample)
    if options.time_unit or 2 * plain >= len(sample):
        values = column.numbers(read_log.path)
        time_s, clock, how = _from_numbers(values, column.name, options, read_log)
    elif found := read_plain_times(column):
        time_s, clock, how = found
    else:
        from tetrafade.formats.tables.raw.entries import as_text  # these two bring in polars
        from tetrafade.formats.tables.values._written_times import read_stamps

        time_s, clock, how = read_stamps(as_text(column.series()), options, read_log)
    if len(known_s := known_sample(time_s)):  # a stamp years from the rest is a placeholder
        middle_s = np.median(known_s)
        time_s[(time_s < middle_s - 1000 * DAY_S) | (time_s > middle_s + 1000 * DAY_S)] = np.nan
    if "utc" in words(column.name) or "gps" in words(column.name):
        clock = {Clock.LOCAL: Clock.UTC, Clock.LOCAL_OF_DAY: Clock.UTC_OF_DAY}.get(clock, clock)
    return time_s, clock, how


def _from_numbers(
    values: Floats, name: str, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats, Clock, str]:
    """Decides whether numbers are Unix time, serial days, hhmmss or time elapsed."""
    known = known_sample(values)
    if not len(known):
        return values, Clock.ELAPSED, "seconds"
    middle = float(np.median(known))
    named = (unit for unit, names in _UNIT_WORDS.items() if words(name) & set(names.split()))
    unit = options.time_unit or next(named, None)
    # Taken as seconds, a column of days would be a record of a moment, hours into its count.
    brief = unit is None and np.ptp(known) < 3 and (known % 1).any()
    for how, zero in _DAY_ZERO.items():
        if (unit == "excel" or brief) and 3_000 < middle - zero < 40_000:
            return np.round((values - zero) * DAY_S, 3), Clock.LOCAL, how
    if unit == "excel":
        return past_midnight(np.round(values % 1 * DAY_S, 3), DAY_S), Clock.LOCAL_OF_DAY, "days"
    for each in [unit] if unit else ["s", "ms", "us", "ns"]:
        if _UNIX_S[0] < middle * _UNITS_S[each] < _UNIX_S[1]:
            values /= round(1 / _UNITS_S[each], 9)
            return values, Clock.UTC, f"Unix time in {each}"
    if unit is None and middle >= 1000 and _is_packed_clock(known):
        of_day_s = values // 1e4 * 3600 + values // 100 % 100 * 60 + values % 100
        return past_midnight(of_day_s, DAY_S), Clock.LOCAL_OF_DAY, "time of day as hhmmss"
    steps = np.abs(np.diff(known if len(values) <= 500_000 else known_sample(values[:500_000])))
    if unit is None and len(steps) and np.median(steps) >= 20:
        read_log.warnings.append(
            f"Column {name!r} names no unit and is taken as seconds, though its steps are long. "
            "If it is not, give --time-unit."
        )
    read_log.assumed += ["time in seconds"] * (unit is None)
    unit = unit or "s"
    values /= 1 / _UNITS_S[unit]
    values[(values > _UNIX_S[1]) | (values < -_UNIX_S[1])] = np.nan
    return values, Clock.ELAPSED, unit


def _is_packed_clock(values: Floats) -> bool:
    """Whether numbers like 90059, 90100 are hours, minutes and seconds, as NMEA writes them."""
    if not ((values >= 0) & (values < 240000) & (values % 100 < 60) & (values % 1e4 < 6e3)).all():
        return False
    steps, turns = np.diff(values), np.diff(values // 100) == 1
    if not turns.any() or not (within := steps[~turns & (steps > 0)]).size:
        return False
    # Where the minute turns, the number gains 40 more than the time does.
    return bool(np.median(steps[turns]) - 40 <= 2 * np.median(within) < 20)
