"""Who a report is for, and when and with what it was measured."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from tetrafade.analysis.result import Result, background
from tetrafade.drive.recording import ReadLog
from tetrafade.project.particulars import LABELS, Particulars
from tetrafade.report.text.quantities import counted

Pairs = list[tuple[str, str]]

_EPOCH = datetime(1970, 1, 1)
_MOST_DAYS_NAMED = 3
_DEVICES = {"terminal": "Terminal", "sdr": "Software radio", "gps": "GPS"}
_FLAG = r"(?<![\w-])--[a-z]|`tetrafade "


def parties(particulars: Particulars) -> Pairs:
    said = particulars.said
    return [(LABELS[key], said[key]) for key in ("customer", "firm", "tester") if said.get(key)]


def facts(result: Result, particulars: Particulars) -> Pairs:
    """All that identifies the test."""
    own, said = background(result), particulars.said
    pairs = [*parties(particulars), ("Measured", dates(own.read_logs) or "The logs give no date")]
    if own.read_logs_before:
        pairs.append(("Measured before", dates(own.read_logs_before) or "The logs give no date"))
    pairs += _instruments(own.read_logs) or [("Instruments", "The logs name none")]
    if (earlier := _instruments(own.read_logs_before)) != _instruments(own.read_logs):
        pairs += [(f"{kind} before", name) for kind, name in earlier]
    offset_db = own.settings.offset_db
    for key in (key for key in ("antenna", "cable-loss", "calibrated") if said.get(key)):
        stated = key == "cable-loss" and not offset_db
        pairs.append((LABELS[key], said[key] + ", not corrected for" * stated))
    if offset_db:
        pairs.append(("Offset", f"{offset_db:+g} dB is added to every level"))
    pairs += [("Left out", f"{name}, as {why}") for name, why in particulars.left_out]
    return [*pairs, ("Report made", f"{datetime.now(UTC):%Y-%m-%d}, by tetrafade {result.version}")]


def dates(read_logs: Sequence[ReadLog]) -> str:
    """The days of the logs, in words. Empty if none gives its date."""
    timings = [log.timing for log in read_logs if log.timing]
    ends = [[moment(each.start_s, time_s) for time_s in each.time_s[[0, -1]]] for each in timings]
    days = sorted({f"{end:%Y-%m-%d}" for pair in ends for end in pair if end})
    if len(days) > _MOST_DAYS_NAMED:
        days = [f"{counted(len(days), 'day')} from {days[0]} to {days[-1]}"]
    text = " and ".join(filter(None, [", ".join(days[:-1]), *days[-1:]]))
    undated = sum(None in pair for pair in ends)
    return text + f"; no date in {counted(undated, 'log')}" * bool(text and undated)


def moment(start_s: float | None, time_s: float) -> datetime | None:
    """On the log's own clock, to the second. None where there is no date, or no possible one."""
    try:
        return None if start_s is None else _EPOCH + timedelta(seconds=round(start_s + time_s))
    except (ValueError, OverflowError):
        return None


def _instruments(read_logs: Sequence[ReadLog]) -> Pairs:
    found = ((_DEVICES[kind], name) for log in read_logs for kind, name in log.devices.items())
    return list(dict.fromkeys(found))


def for_the_customer(text: str) -> str:
    """Without the advice on flags and commands, which only the engineer can follow.

    A first sentence states the fault, so it always stays.
    """
    first, *rest = re.split(r"(?<=\.) (?=[A-Z`-])", re.sub(r" \(--[^()]*\)", "", text))
    kept = (
        sentence
        for sentence in rest
        if not re.search(_FLAG, sentence) or re.search(r"\d %| dB", sentence)  # it has a figure
    )
    return " ".join([re.sub(rf"; [^;]*({_FLAG})[^;]*$", ".", first), *kept])
