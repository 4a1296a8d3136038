"""A spectrum analyser's trace of level against time, exported as text.

Makers differ in their words, but all write the settings one to a line and then a row a point.
"""

import math
import re
from dataclasses import replace

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.drive.recording import ReadLog, Recording
from tetrafade.formats.instruments._trace_text import Trace, parse_trace
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.reader import read_columns

_CENTRE = r"cent(er|re)( freq(uency)?)?|frequency|cf"
_SPAN = r"(freq(uency)? )?span( freq(uency)?)?"
_SWEEP_TIME = r"swt|sweep ?time"
_X_UNIT = r"x ?(axis )?units?|freq unit|time unit"
_Y_UNIT = r"y ?(axis )?units?|data unit|(amplitude |level )?units?"
_TO_DBM = {"dbm": 0.0, "dbw": 30.0, "dbmv": -47.0, "dbuv": -107.0, "dbpw": -90.0}  # at 50 ohms
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_OTHER_COLUMNS = r"\b(lat|lon|lng|speed|dist|odo|date|timestamp)"


def recognise(source: Source, options: ReadOptions) -> bool:
    trace = parse_trace(source.head[: 1 << 16])
    if trace is None or options.columns or re.search(_OTHER_COLUMNS, trace.heading):
        return False
    known = (
        _CENTRE,
        _SPAN,
        _SWEEP_TIME,
        _X_UNIT,
        _Y_UNIT,
        "start( freq(uency)?)?",
        "rbw|res bw",
        "x ?start",
    )
    settings = sum(trace.setting(key) is not None for key in known)
    # A table of times and levels may have a title that lists the analyser's settings.
    return settings >= 2 and (_is_zero_span(trace) or _is_spectrum(trace))


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "zero-span trace")
    trace = parse_trace(source.read_bytes())
    if trace is None or not _is_zero_span(trace):
        raise DataError(
            f"{source.path}: is a spectrum, with levels against frequency. To record fading, set "
            "the analyser's span to zero, so that it sweeps in time."
        )
    axis = _time_column(trace)
    levels = [c for i, c in enumerate(trace.columns) if i != axis and np.abs(c).max() < 1e4]
    if not levels:
        raise DataError(f"{source.path}: its trace holds no levels. Export it again.")
    levels.sort(key=lambda column: np.ptp(column) == 0)
    name, level = _in_decibels(levels[0], trace, options)
    columns = {name: list(map(repr, level.tolist()))}
    if (time_s := _times_s(trace, axis, options)) is not None:
        columns["time (s)"] = list(map(repr, time_s.tolist()))
    _warn(trace, levels, read_log)
    stated = replace(options, columns={"level": name}, time_unit=None, decimal=None)
    return replace(read_columns(columns, stated, read_log), freq_hz=_carrier_hz(trace))


def _is_zero_span(trace: Trace) -> bool:
    if (span_hz := trace.quantity(_SPAN, _HERTZ)) is not None:
        return span_hz == 0
    start_hz, stop_hz = (
        trace.quantity(f"{end}( freq(uency)?)?", _HERTZ) for end in ("start", "stop")
    )
    said = f"{trace.setting(_SPAN)} {trace.setting('data')}"
    timed = _time_unit_s(trace) is not None or re.search(r"zero|^none time", said.lower())
    return bool(timed or (start_hz and start_hz == stop_hz))


def _is_spectrum(trace: Trace) -> bool:
    return "time" not in trace.heading and (
        "hz" in trace.heading
        or any(column[-1] > 1e5 and column[0] < column[-1] for column in trace.columns)
    )


def _time_unit_s(trace: Trace) -> float | None:
    headed = re.search(r"time[^a-z,;]*([mun]?s|sec)\b", trace.heading)
    start = (trace.setting("x ?start") or "").split()[-1:]
    units = [headed[1] if headed else "", trace.setting(_X_UNIT) or "", *start, *trace.row_units]
    return next((_SECONDS[unit] for unit in units if unit in _SECONDS), None)


def _time_column(trace: Trace) -> int | None:
    """Finds the column of times, which rises in even steps as a level never does."""
    for index, column in enumerate(trace.columns if len(trace.columns) > 1 else []):
        steps = np.diff(column)
        if steps.min() >= 0 and column[-1] > column[0] and np.median(steps) > 0:
            return index
    return None


def _times_s(trace: Trace, axis: int | None, options: ReadOptions) -> Floats | None:
    sweep_s = trace.quantity(_SWEEP_TIME, _SECONDS) or trace.quantity("x ?stop", _SECONDS)
    if axis is not None:
        column, unit_s = trace.columns[axis], _SECONDS.get(options.time_unit or "")
        unit_s = unit_s or _time_unit_s(trace)
        if unit_s or not sweep_s:
            return column * (unit_s or 1.0)
    # The points may be numbered, or stand beside the one frequency.
    points = trace.points or len(trace.columns[0])
    return np.arange(len(trace.columns[0])) * sweep_s / max(points - 1, 1) if sweep_s else None


def _in_decibels(level: Floats, trace: Trace, options: ReadOptions) -> tuple[str, Floats]:
    headed = re.findall(r"[\[(]([a-z/]+)[\])]", trace.heading)
    units = [trace.setting(_Y_UNIT) or "", *headed, *trace.row_units]
    unit = next((each for each in units if each in (*_TO_DBM, "v", "w", "db", "dbuv/m")), "")
    if options.level_unit or not unit:
        return "level", level
    if unit in ("v", "w"):
        power_w = level**2 / 50 if unit == "v" else level
        return "level (dBm)", 30 + 10 * np.log10(np.where(power_w > 0, power_w, math.nan))
    return ("level (dBm)", level + _TO_DBM[unit]) if unit in _TO_DBM else ("level (dB)", level)


def _carrier_hz(trace: Trace) -> float | None:
    found = (trace.quantity(key, _HERTZ) for key in (_CENTRE, "start( freq(uency)?)?"))
    # A small number with no unit could be of any, and is left to --freq.
    return next((each for each in found if each and 1e5 < each < 1e12), None)


def _warn(trace: Trace, levels: list[Floats], read_log: ReadLog) -> None:
    mode = trace.setting("trace( \\w)? (mode|type)") or ""
    if re.search("hold|aver|avg|max|min", mode):
        read_log.warnings.append(
            f"The trace mode is {mode!r}, which blends several sweeps, so its fades are not those "
            "of one pass. Record a single sweep in clear/write mode."
        )
    detector = trace.setting("(trace )?detector( type)?|detection") or ""
    differ = [column for column in levels[1:] if not np.array_equal(column, levels[0])]
    if re.search("peak|pos|neg|norm", detector) and (differ or len(levels) == 1):
        read_log.warnings.append(
            f"The detector is {detector!r}, which keeps each point's extreme, and so misstates "
            "fades that are shorter than a point. Use the sample or RMS detector."
        )
    if differ or trace.more_traces:
        read_log.notes.append("The file holds several traces, and the first is read.")
    if trace.points and trace.points > len(levels[0]):
        read_log.warnings.append(
            f"The trace has {len(levels[0]):,} of the {trace.points:,} points that it declares."
        )
    read_log.skipped["damaged lines"] += trace.damaged
