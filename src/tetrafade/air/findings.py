"""What the scanner reports. Everything is placed by sample count, from the stream's start."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Ints, Mask

STEPS_PER_DB = 100
CHECKED_BITS = 238  # in which errors are counted: the BSCH, and the fixed bits either side of it
Steps = NDArray[np.int16]  # levels in dBFS, times STEPS_PER_DB
BreakKind = Literal[
    "gain", "lost", "gap", "timing", "retuned", "idle", "overload", "sending", "swapped"
]
Suspicion = Literal["intermodulation", "alias", "overload"]
UNTOLD, ECHO, INTERFERENCE = range(3)  # what spoiled a burst, by its training sequence
# The weakest carrier that is sure to be found and followed lies this far above the noise.
HEARD_ABOVE_NOISE_DB = 6.0
_SAME_CHANNEL_HZ = 3000.0


@dataclass(frozen=True)
class Cell:
    """A cell's identity. The last two are None until its SYSINFO has been heard."""

    mcc: int
    mnc: int
    colour_code: int
    location_area: int | None = None
    main_carrier_hz: float | None = None

    @property
    def name(self) -> str:
        parts = (self.mcc, self.mnc, self.colour_code, self.location_area)
        return "/".join(str(part) for part in parts if part is not None)

    def is_main(self, freq_hz: float) -> bool:
        """Whether the cell announces that frequency as its main carrier."""
        return abs((self.main_carrier_hz or np.inf) - freq_hz) < _SAME_CHANNEL_HZ

    def completes(self, earlier: "Cell") -> bool:
        """Whether this is the same cell, with more known of it."""
        return earlier in (self, Cell(self.mcc, self.mnc, self.colour_code))


@dataclass(frozen=True)
class Carrier:
    """One signal, summed up so far. Its attributes are the JSON's keys."""

    freq_hz: float  # the nominal one; it may be revised until `announced`
    freq_error_hz: float | None = None  # how far above that it appears
    level_db: float | None = None  # the mean power while it was heard
    snr_db: float | None = None
    mcc: int | None = None
    mnc: int | None = None
    colour_code: int | None = None
    location_area: int | None = None
    main_carrier_hz: float | None = None
    bsch_good: int = 0
    bsch_seen: int = 0
    noise_db: float | None = None
    tetra: bool = False
    announced: bool = False  # a cell's broadcast has settled which channel it is
    continuous: bool | None = None
    width_hz: float | None = None  # of a signal that is not TETRA
    suspect: Suspicion | None = None  # why it may not be on the air at this frequency

    @property
    def is_main(self) -> bool:
        return self.cell is not None and self.cell.is_main(self.freq_hz)

    @property
    def name(self) -> str:
        return f"{self.freq_hz / 1e6:.10g} MHz"

    def calibrated(self, by_db: float) -> "Carrier":
        level_db, noise_db = (
            None if each is None else round(each + by_db, 2)
            for each in (self.level_db, self.noise_db)
        )
        return replace(self, level_db=level_db, noise_db=noise_db)

    @property
    def cell(self) -> Cell | None:
        if self.mcc is None or self.mnc is None or self.colour_code is None:
            return None
        return Cell(self.mcc, self.mnc, self.colour_code, self.location_area, self.main_carrier_hz)


def merged(carriers: Sequence[Carrier]) -> Carrier:
    """Sums up one frequency that was heard in several files or under several tunings."""
    return replace(
        max(carriers, key=lambda each: each.bsch_good),
        bsch_good=sum(each.bsch_good for each in carriers),
        bsch_seen=sum(each.bsch_seen for each in carriers),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Levels:
    """Readings in a row. Reading k of any carrier is centred k intervals into the stream."""

    carrier: int
    first: int
    steps: Steps


@dataclass(frozen=True, eq=False, repr=False)
class Bursts:
    """Synchronisation bursts: those heard, and compulsory ones that were due and were not."""

    carrier: int
    sample: Ints  # of the middle of the BSCH
    good: Mask  # its CRC was right
    sinr_db: NDArray[np.float16]
    bit_errors: NDArray[np.uint8]  # of CHECKED_BITS
    cause: NDArray[np.uint8]  # UNTOLD, ECHO or INTERFERENCE


@dataclass(frozen=True)
class Naming:
    """A note that `cell` sends this carrier from `sample` on. The first holds from the start."""

    carrier: int
    sample: int
    cell: Cell


@dataclass(frozen=True)
class Break:
    """The readings from `first_sample` to `stop_sample` are unsound, and a stretch ends there.

    gain: the whole band stepped by `size` dB. lost: the slot count shows `size` seconds missing,
    or 0 if it cannot say how many. gap: the scanner was told of it. timing: one carrier's slots
    jumped. retuned: a listed carrier proved to lie elsewhere. idle: slots that were not sent.
    overload: a share `size` of the samples clipped. swapped: I and Q were exchanged, and have been
    paired anew. sending: a terminal sent for `size` seconds in each frame, the first time from
    `first_sample`; the readings between its slots are sound.
    """

    kind: BreakKind
    first_sample: int
    stop_sample: int
    carrier: int | None = None  # None for every carrier
    size: float = 0.0


def unexplained(breaks: Sequence[Break], rate_hz: float) -> list[Break]:
    """The breaks, less the gain steps that only show clipping, a terminal's slots or a swap.

    The scanner may report a step before it can know its cause.
    """
    causes = [each for each in breaks if each.kind in ("overload", "sending", "swapped")]
    first = np.sort([each.first_sample for each in causes]) - rate_hz / 4
    stop = np.sort([each.stop_sample for each in causes]) + rate_hz / 4
    return [
        each
        for each in breaks
        if each.kind != "gain"
        or first.searchsorted(each.first_sample) == stop.searchsorted(each.first_sample)
    ]


@dataclass
class Findings:
    """What the scanner found since it last reported.

    Breaks and namings may come seconds after the levels that they bear on.
    """

    levels: list[Levels] = field(default_factory=list)
    bursts: list[Bursts] = field(default_factory=list)
    namings: list[Naming] = field(default_factory=list)
    breaks: list[Break] = field(default_factory=list)

    def extend(self, other: "Findings") -> None:
        self.levels += other.levels
        self.bursts += other.bursts
        self.namings += other.namings
        self.breaks += other.breaks
