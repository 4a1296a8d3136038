"""Numbers and names as a reader sees them."""

import math
import re

from tetrafade._types import Floats

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replaces control characters, which could steer a terminal or break an XML file."""
    return _UNPRINTABLE.sub("?", text)


def number(value: float | None, figures: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10**figures - 0.5 else f"{value:.{figures}g}"


def length(metres: float | None) -> str:
    if metres is None:
        return "-"
    return f"{number(metres / 1000)} km" if metres >= 1000 else f"{number(metres)} m"


def chainage(metres: float) -> str:
    """A place on a railway as kilometres plus metres, like 12+300."""
    whole = round(abs(metres))
    return f"{'-' if metres <= -0.5 else ''}{whole // 1000}+{whole % 1000:03d}"


def duration(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return "-"
    for unit_s, unit, from_s in ((3600, "h", 7200), (60, "min", 120), (1, "s", 1)):
        if seconds >= from_s:
            return f"{number(seconds / unit_s)} {unit}"
    return f"{number(seconds * 1000)} ms"


def percent(share: float | None) -> str:
    """A share in per cent, rounded down so that less than all is never 100 %."""
    return "-" if share is None else f"{math.floor(share * 1000 + 1e-6) / 10:g} %"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def with_interval(value: float | None, ends: Floats | None) -> str:
    if value is None or ends is None:
        return number(value)
    return f"{number(value)} ({number(ends[0])} to {number(ends[1])})"
