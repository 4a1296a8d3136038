"""A scanner's record of several carriers, kept compact: two bytes a reading.

Every carrier is read at the same moments, numbered from the start. Only one moment in fifty is
aligned with the GPS; those are the timeline, and the rest lie evenly between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tetrafade._errors import UsageError
from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.air.findings import STEPS_PER_DB, Carrier, Cell, Steps
from tetrafade.air.tetra import CHANNEL_HZ
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.arrays.spans import Spans

ABSENT = -32768  # in place of a reading that is missing or unsound
_ROW_READINGS = 50
_NEAR_HZ = 15_000.0  # a listed frequency may be that of a mistuned receiver
BURST = np.dtype(
    [("reading", "i4"), ("good", "?"), ("sinr_db", "f2"), ("bit_errors", "u1"), ("cause", "u1")]
)


class Stored(Protocol):
    """An array, or what reads slices of one from a file."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: slice, /) -> NDArray[Any]: ...
    def __setitem__(self, rows: slice, values: NDArray[Any], /) -> None: ...


@dataclass(frozen=True)
class Hearing:
    """The frequencies between which a scan could hear a cell."""

    low_hz: float
    high_hz: float
    listed: bool = False  # only the carriers that were asked for were measured

    @property
    def name(self) -> str:
        span = f"{self.low_hz / 1e6:.2f} to {self.high_hz / 1e6:.2f} MHz"
        if self.listed and self.high_hz - self.low_hz <= CHANNEL_HZ:
            return f"the carrier on {(self.low_hz + self.high_hz) / 2e6:.10g} MHz"
        return f"the listed carriers from {span}" if self.listed else span

    @classmethod
    def of_listed(cls, listed_hz: Sequence[float]) -> "Hearing":
        return cls(min(listed_hz) - CHANNEL_HZ / 2, max(listed_hz) + CHANNEL_HZ / 2, listed=True)

    @classmethod
    def of_tunings(cls, centres_hz: Sequence[float], reach_hz: float) -> "Hearing":
        reach_hz = max(reach_hz, CHANNEL_HZ / 2)
        return cls(min(centres_hz) - reach_hz, max(centres_hz) + reach_hz)


def no_spans() -> Spans:
    return Spans(np.empty(0, np.int64), np.empty(0, np.int64))


@dataclass(frozen=True, eq=False, repr=False)
class SyncBursts(Columns):
    reading: Codes
    good: Mask
    sinr_db: NDArray[np.float16]
    bit_errors: NDArray[np.uint8]
    cause: NDArray[np.uint8]


@dataclass(frozen=True, eq=False, repr=False)
class CarrierLog:
    carrier: Carrier
    runs: tuple[tuple[int, Stored], ...]  # each with the number of its first reading
    cells: tuple[tuple[int, Cell], ...]  # who sent it from that reading on; the first from 0
    burst_rows: tuple[Stored, ...] = ()  # of the type BURST, in order

    @property
    def bursts(self) -> SyncBursts:
        rows = np.concatenate([np.empty(0, BURST), *(each[:] for each in self.burst_rows)])
        return SyncBursts(*(rows[name] for name in BURST.names or ()))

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
                if len(own := readings[low:high] - first):
                    steps[low:high] = run[own[0] : own[-1] + 1].take(own - own[0])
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
    hearing: Hearing | None = None  # unknown of a table that an earlier release wrote
    overloaded: Spans = field(default_factory=no_spans)  # the readings while the receiver clipped
    sending: Spans = field(default_factory=no_spans)  # a terminal's slots are absent from these

    def only(self, listed_hz: Sequence[float]) -> "Band":
        kept = []
        for hz in listed_hz:
            kept.append(min(self.carriers, key=lambda log: abs(log.carrier.freq_hz - hz)))
            if abs(kept[-1].carrier.freq_hz - hz) > _NEAR_HZ:
                raise UsageError(
                    f"There is no carrier on {hz / 1e6:.10g} MHz. Give --carriers from these: "
                    f"{', '.join(log.carrier.name for log in self.carriers)}."
                )
        carriers = tuple(log for log in self.carriers if log in kept)
        hearing = Hearing.of_listed([log.carrier.freq_hz for log in carriers])
        return replace(self, carriers=carriers, hearing=hearing)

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
