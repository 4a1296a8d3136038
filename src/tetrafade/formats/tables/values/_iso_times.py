"""Times in ISO 8601 throughout, which need no guessing and little time or memory."""

import re
from datetime import UTC, datetime

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import DAY_S
from tetrafade.drive.recording import Clock
from tetrafade.formats.tables.raw.column import SAMPLE_ROWS, Column, Entries, as_series

COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t_ -]?([0-2]\d):?([0-5]\d):?([0-5]\d)(\D|$)"
_ISO = r"(2[01][0-9]{2}-[0-9]{2}-[0-9]{2}[T ])?[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]{1,6})?"
_ZONE = r"(Z|[-+][0-9]{2}:[0-9]{2})?"


def read_plain_times(column: Column) -> tuple[Floats, Clock, str] | None:
    """Parses ISO 8601 times. Gives None unless every row is written as the first is."""
    first = re.fullmatch(_ISO + _ZONE, "".join(column.head(1)))
    if not first or (first[2] and not first[1]):
        return None
    time_s, at = np.empty(column.rows), 0
    for piece in column.pieces():
        if (found_s := _seconds(piece, first)) is None:
            return None
        time_s[at : at + len(piece)] = found_s
        at += len(piece)
    if not first[1]:
        return past_midnight(time_s, DAY_S), Clock.LOCAL_OF_DAY, "time of day"
    return time_s, Clock.UTC if first[2] else Clock.LOCAL, "year first"


def _seconds(piece: Entries, first: re.Match[str]) -> Floats | None:
    if isinstance(piece, list) and len(piece) <= SAMPLE_ROWS:
        found_s = []
        for text in piece:
            match = re.fullmatch(_ISO + _ZONE, text.strip())
            if not match or any(bool(match[k]) != bool(first[k]) for k in (1, 2)):
                return None
            try:
                moment = datetime.fromisoformat(match[0] if first[1] else f"1970-01-01 {match[0]}")
            except ValueError:
                return None
            found_s.append(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        return np.array(found_s)
    import polars as pl

    series = as_series(piece, "")
    if series.dtype != pl.String or not first[1]:
        return None
    zone = "" if not first[2] else "Z" if first[2] == "Z" else "%:z"
    form = f"%Y-%m-%d{first[1][-1]}%H:%M:%S%.f{zone}"
    moments = series.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    return None if moments.null_count() else moments.to_physical().to_numpy() / 1e6


def past_midnight(time_s: Floats, period_s: float) -> Floats:
    """Unwraps a clock that starts again every `period_s`, in place."""
    known = ~np.isnan(time_s)
    steps_s = np.diff(time_s[known], prepend=time_s[known][:1])
    # A long step forward is a pause, unless it is so long that it is a small step back.
    turns = (steps_s < -period_s / 2).astype(np.int64) - (steps_s > 0.95 * period_s)
    time_s[known] += np.cumsum(turns) * period_s
    return time_s
