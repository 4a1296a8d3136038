"""What the user can say about a file when its content does not settle it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._types import Progress, no_progress
from tetrafade._units import parse_hertz
from tetrafade.drive.align import Stated
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.terminal.profile import STANDARD, Profile, load_profile

ROLES = ("level", "time", "distance", "lat", "lon", "speed", "cell", "route", "floor", "no_service")
CHOICES = {
    "level_unit": ("dbm", "db", "mw", "dbuv", "csq"),
    "speed_unit": ("mps", "kmh", "knots", "mph"),
    "time_unit": ("s", "ms", "us", "ns", "excel"),
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
    "iq_format": ("cu8", "cs8", "cs16", "cf32"),
}
OWN_OPTIONS = ("progress", "wants_speeds")
_MOST_CARRIERS = 400
_POSITIVE = "rate_hz spacing_m speed_kmh freq_hz iq_rate_hz iq_centre_hz iq_width_hz iq_average_s"


@dataclass(frozen=True)
class ReadOptions(Stated):
    """The options for reading a file.

    A field is the flag of the same name less its unit: `rate_hz` is `--rate`.
    """

    columns: Mapping[str, str] = field(default_factory=dict)  # role -> name, or number from 1
    level_unit: str | None = None
    speed_unit: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    position: str | None = None  # "degrees", "metres", or a UTM zone as "utm:33N"
    encoding: str | None = None
    sheet: str | None = None
    cell: str | None = None  # follow this cell, not the serving or best one
    route: str | None = None  # of a table's radios, floors or segments, only this one
    profile: Path | str | None = None

    waypoints: Path | str | None = None
    plan: Sequence[Path | str] | Path | str = ()
    plan_scale: Sequence[float] | float = ()  # metres a pixel

    freq_hz: float | None = None
    carriers: str | Sequence[float] | None = None  # "all", or frequencies
    iq_format: str | None = None
    iq_rate_hz: float | None = None
    iq_centre_hz: float | None = None
    iq_start: str | None = None  # ISO 8601
    iq_width_hz: float = 25e3
    iq_average_s: float = 2e-3
    iq_calibration_db: float | None = None  # dBm at 0 dBFS

    # These are for tetrafade's own commands: see `OWN_OPTIONS`.
    progress: Progress = no_progress
    wants_speeds: bool = True  # a long log spares the memory of a column that is not wanted

    def __post_init__(self) -> None:
        for role in self.columns:
            if role not in ROLES:
                raise UsageError(f"{role!r} is not a column role. Use one of {', '.join(ROLES)}.")
        for name, allowed in CHOICES.items():
            if getattr(self, name) not in (None, *allowed):
                raise UsageError(f"{name} must be one of {', '.join(allowed)}.")
        for name in _POSITIVE.split():
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise UsageError(f"{name} is {value}. Give a number above zero.")
        if self.carriers is not None:
            object.__setattr__(self, "carriers", self.listed_hz or "all")
        if self.position not in (None, "degrees", "metres"):
            parse_utm_zone(self.position or "")

    @cached_property
    def listed_hz(self) -> tuple[float, ...] | None:
        """The frequencies in `carriers`; None for all."""
        if self.carriers is None or str(self.carriers).strip().lower() == "all":
            return None
        given = self.carriers.split(",") if isinstance(self.carriers, str) else self.carriers
        listed = {parse_hertz(str(each).strip(), bare_is_mhz=True) for each in np.ravel(given)}
        if not 0 < len(listed) <= _MOST_CARRIERS:
            raise UsageError(
                f"--carriers takes `all`, or up to {_MOST_CARRIERS} frequencies like 390,390.2MHz."
            )
        return tuple(sorted(listed))

    @cached_property
    def radio(self) -> Profile:
        try:
            return load_profile(Path(self.profile)) if self.profile else STANDARD
        except DeviceError as error:
            raise UsageError(str(error)) from error


def parse_utm_zone(text: str) -> int:
    match = re.fullmatch(r"utm:(\d\d?)([NS])", text, re.IGNORECASE)
    if not match or not 1 <= int(match[1]) <= 60:
        raise UsageError(
            f"{text!r} is no kind of position. Give degrees, metres, or a UTM zone and its "
            "hemisphere, like utm:33N."
        )
    return int(match[1]) * (1 if match[2] in "Nn" else -1)
