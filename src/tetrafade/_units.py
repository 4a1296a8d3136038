"""Physical constants, and frequencies as people type them."""

import math
import re

from tetrafade._errors import UsageError

LIGHT_MPS = 299_792_458.0
KMH_PER_MPS = 3.6
DAY_S = 86_400.0
ROLLOVER_DAYS = 1024 * 7  # old GPS receivers count weeks in ten bits

_HERTZ = re.compile(r"\s*([0-9.]+(?:e[+-]?\d+)?)\s*(?:([kmg])?(hz|s/s|sps)?)\s*", re.IGNORECASE)
_PREFIX = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_LARGEST_BARE_MHZ = 1e5


def parse_hertz(text: str, *, bare_is_mhz: bool) -> float:
    """Read `390MHz`, `2.4M` or `390e6`; with `bare_is_mhz`, a small bare number is in MHz."""
    match = _HERTZ.fullmatch(text)
    try:
        value = float(match[1]) if match else math.nan
    except ValueError:
        value = math.nan
    if match is None or not 0 < value < math.inf:
        raise UsageError(f"{text!r} is not a frequency. Write it like 390MHz, 5.54GHz or 390e6.")
    if match[2] or match[3]:
        return value * _PREFIX[(match[2] or "").lower()]
    return value * 1e6 if bare_is_mhz and value < _LARGEST_BARE_MHZ else value
