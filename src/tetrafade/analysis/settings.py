"""Everything that decides a result, besides the data."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._native import window_counter
from tetrafade._types import Floats
from tetrafade._units import LIGHT_MPS
from tetrafade.drive.area import Area
from tetrafade.drive.sites import Site
from tetrafade.stats.counting.conditioning import Conditioning
from tetrafade.stats.counting.windows import Scheme
from tetrafade.stats.instrument.meter import Mean

MAX_LEVELS = 10_000
GRADE_LIMITS_DBM = (-103.0, -97.0, -94.0, -88.0, -85.0, -79.0)  # from which grades -1 to 4 hold
RULES, STATISTICS = ("confidence", "tiles", "readings"), ("mean", "median")
_RANGE = r"\d+(?:\.\d+)?-(?:\d+(?:\.\d+)?)?"
_PARTS = re.compile(rf"file|marker|cell|(?:time|distance):{_RANGE}(?:,{_RANGE})*")


@dataclass(frozen=True)
class Settings:
    """The settings of an analysis. Lengths with no unit in their names are in wavelengths."""

    freq_hz: float
    window: float = 80.0
    step: float = 40.0
    normalize: str = "rms"
    levels_db: tuple[float, ...] | None = None
    min_readings: int = 8
    gap_s: float | None = None
    hysteresis_db: float = 0.0
    average: float = 0.0
    detrend: float = 0.0
    meter_averaging_s: float | None = None
    thresholds_dbm: tuple[float, ...] = (-103.0,)
    sites: tuple[Site, ...] = ()
    parts: str = "file"
    seed: int = 0
    offset_db: float = 0.0
    require: float | None = None  # per cent, as is the confidence
    confidence: float = 95.0
    tile_m: int | None = None
    area: Area | None = None
    meter_mean: Mean | None = None
    assume_k: float = 0.0
    still: bool = False
    rule: str = "confidence"
    statistic: str = "mean"  # of each short length of road

    def __post_init__(self) -> None:
        if not 1e5 <= self.freq_hz <= 1e13:
            raise UsageError(
                f"A carrier of {self.freq_hz:g} Hz cannot be right. Give --freq like 390MHz, or "
                "freq_hz like 390e6."
            )
        for name, least, most in (
            ("window", 1e-6, 1e12),
            ("step", 1e-6, 1e12),
            ("min_readings", 2, 1e9),
            ("gap_s", 1e-9, math.inf),
            ("hysteresis_db", 0, 40),
            ("average", 0, 1),
            ("detrend", 0, 1e12),
            ("meter_averaging_s", 0, 3600),
            ("assume_k", 0, 100),
            ("seed", 0, math.inf),
            ("offset_db", -100, 100),
            ("require", 1, 99.999),
            ("confidence", 50, 99.999),
            ("tile_m", 1, 100_000),
        ):
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise UsageError(f"{name} is {value:g}. Give a number from {least:g} to {most:g}.")
        if self.normalize not in window_counter.NORMALIZATIONS:
            raise UsageError(f"normalize is {self.normalize!r}. Give rms, mean or median.")
        if self.meter_mean not in (None, "power", "db"):
            raise UsageError(f"meter_mean is {self.meter_mean!r}. Give power or db.")
        if not _PARTS.fullmatch(self.parts) or any(a >= b for a, b in self.part_ranges):
            raise UsageError(
                f"parts is {self.parts!r}. Give file, marker, cell, or rising ranges in seconds "
                "or metres, like time:0-600,600- or distance:0-2500,2500-9000."
            )
        if self.still and self.parts.startswith("distance"):
            raise UsageError("A receiver that stands still has no distance. Give --parts time:...")
        if (self.tile_m or 0) % 1:
            raise UsageError(f"tile_m is {self.tile_m:g}. Give a whole number of metres.")
        self._check_acceptance()
        if not self.thresholds_dbm or not all(abs(each) < 200 for each in self.thresholds_dbm):
            raise UsageError("Give at least one coverage threshold, in dBm, like -103.")

    def _check_acceptance(self) -> None:
        if self.rule not in RULES:
            raise UsageError(f"rule is {self.rule!r}. Give confidence, tiles or readings.")
        if self.statistic not in STATISTICS:
            raise UsageError(f"statistic is {self.statistic!r}. Give mean or median.")
        if self.area is not None and self.require is None:
            raise UsageError("An area limits the acceptance test. Give --require too, like 95.")
        if self.rule != "confidence" and self.require is None:
            raise UsageError("A rule is for the acceptance test. Give --require too, like 95.")

    @property
    def wavelength_m(self) -> float:
        return LIGHT_MPS / self.freq_hz

    @property
    def scheme(self) -> Scheme:
        return Scheme(self.wavelength_m, self.window, self.step, self.min_readings, self.normalize)

    @property
    def conditioning(self) -> Conditioning:
        lengths_m = self.average * self.wavelength_m, self.detrend * self.wavelength_m
        return Conditioning(self.hysteresis_db, *lengths_m)

    @property
    def levels(self) -> Floats | None:
        return None if self.levels_db is None else np.array(self.levels_db)

    @property
    def part_ranges(self) -> list[tuple[float, float]]:
        ends = (text.split("-") for text in re.findall(_RANGE, self.parts))
        return [(float(start), float(end or "inf")) for start, end in ends]


def checked_levels(levels_db: Iterable[float]) -> tuple[float, ...]:
    """Checks the levels, and puts them in rising order, each once."""
    levels = np.unique(np.fromiter(levels_db, dtype=np.float64))
    if not 0 < len(levels) <= MAX_LEVELS or not (np.abs(levels) <= 200).all():
        raise UsageError(
            f"Give from 1 to {MAX_LEVELS:,} levels, each within 200 dB of the local reference."
        )
    return tuple(levels.tolist())
