"""A scanner's record of several carriers, kept compact: two bytes a reading.

Every carrier is read at the same moments, numbered from the start. Only one moment in fifty is
aligned with the GPS; those are the timeline, and the rest lie evenly between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tetrafade._errors import UsageError
from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.air.findings import STEPS_PER_DB, Carrier, Cell, Steps
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.arrays.spans import Spans

ABSENT = -32768  # in place of a reading that is missing or unsound
_ROW_READINGS = 50
_NEAR_HZ = 15_000.0  # a listed frequency may be that of a mistuned receiver


@dataclass(frozen=True, eq=False, repr=False)
class SyncBursts(Columns):
    reading: Codes
    good: Mask
    sinr_db: NDArray[np.float16]
    bit_errors: NDArray[np.uint8]

    @classmethod
    def none(cls) -> "SyncBursts":
        return cls(np.empty(0, "i4"), np.empty(0, bool), np.empty(0, "f2"), np.empty(0, "u1"))


@dataclass(frozen=True, eq=False, repr=False)
class CarrierLog:
    carrier: Carrier
    runs: tuple[tuple[int, Steps], ...]  # each with the number of its first reading
    cells: tuple[tuple[int, Cell], ...]  # who sent it from that reading on; the first from 0
    bursts: SyncBursts

    @property
    def key(self) -> str:
        return self.carrier.name.replace(" ", "")

    @property
    def labels(self) -> list[str]:
        """A label for each of `cells`. It names the carrier too, as two of one cell fade apart."""
        return [f"{cell.name}/{self.key}" for _, cell in self.cells] or [self.key]

    def label_at(self, readings: Ints) -> Ints:
        return np.searchsorted([first for first, _ in self.cells[1:]], readings, "right")

    def steps(self, readings: Ints) -> Steps:
        """The level at each of those readings, whose numbers never fall, in hundredths of a dB."""
        steps = np.full(len(readings), ABSENT, np.int16)
        lowest, highest = readings[[0, -1]].tolist() if len(readings) else (0, -1)
        for first, run in self.runs:
            if first <= highest and first + len(run) > lowest:
                low, high = np.searchsorted(readings, [first, first + len(run)])
                steps[low:high] = run.take(readings[low:high] - first)
        return steps

    def steps_between(self, first: int, stop: int) -> Steps:
        """As `steps`, for consecutive readings, and many times quicker."""
        steps = np.full(stop - first, ABSENT, np.int16)
        for start, run in self.runs:
            if (low := max(start, first)) < (high := min(start + len(run), stop)):
                steps[low - first : high - first] = run[low - start : high - start]
        return steps


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    interval_s: float
    spans: Spans  # the readings that were taken; a stretch ends between two spans
    carriers: tuple[CarrierLog, ...]  # by frequency
    calibration_db: float = 0.0  # to be added to every level
    as_parts: bool = True  # false where one frequency was asked for, and not its carriers

    def only(self, listed_hz: Sequence[float]) -> "Band":
        kept = []
        for hz in listed_hz:
            kept.append(min(self.carriers, key=lambda log: abs(log.carrier.freq_hz - hz)))
            if abs(kept[-1].carrier.freq_hz - hz) > _NEAR_HZ:
                raise UsageError(
                    f"There is no carrier on {hz / 1e6:.10g} MHz. Give --carriers from these: "
                    f"{', '.join(log.carrier.name for log in self.carriers)}."
                )
        return replace(self, carriers=tuple(log for log in self.carriers if log in kept))

    def level_db(self, steps: Steps) -> Floats:
        """Converts stored levels to dB, with NaN for those that are absent."""
        level_db = steps / STEPS_PER_DB
        level_db += self.calibration_db
        if steps.min(initial=0) == ABSENT:
            level_db[steps == ABSENT] = np.nan
        return level_db

    @property
    def rows(self) -> Ints:
        """The reading that each row of the timeline stands at. They include each span's ends."""
        ends = zip(self.spans.first.tolist(), self.spans.stop.tolist(), strict=True)
        each = (np.append(np.arange(a, b - 1, _ROW_READINGS), b - 1) for a, b in ends)
        return np.concatenate([np.empty(0, np.int64), *each])
