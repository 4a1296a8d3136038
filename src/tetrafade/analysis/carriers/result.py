"""The result's records about reception. But for `ServerPoints`, attributes are the JSON's keys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from tetrafade._types import Floats, Ints, Labels, Mask
from tetrafade.drive.scanner.band import Hearing
from tetrafade.stats.arrays.records import Columns

Cause = Literal["interference", "echoes", "interference or echoes", "interference and echoes"]


def heard_sentence(hearings: Sequence[Hearing]) -> str:
    """What stands beside a software radio's verdict, with a space before it; or nothing."""
    if not hearings:
        return ""
    spans = " and, on other drives, ".join(each.name for each in hearings[:2])
    spans += ", and so on" * (len(hearings) > 2)
    return f" The receiver heard only {spans}; a cell outside that is not seen."


@dataclass(frozen=True)
class ErrorCurve:
    """Error rates against level, with an entry for each 2 dB step that holds a burst."""

    levels_db: Floats  # the step's middle
    bursts: Ints
    block_error_rate: Floats
    bit_error_rate: Floats
    sinr_db: Floats  # the mean


@dataclass(frozen=True)
class Quality:
    """How a carrier's synchronisation bursts were received, wherever it was above the noise."""

    bursts: int
    block_error_rate: float
    bit_error_rate: float  # before decoding
    interfered_share: float | None  # of the bursts whose level was good
    cause: Cause | None  # of bad quality at a good level; None if there was no such place
    by_level: ErrorCurve
    by_fade_depth: ErrorCurve  # the level less the local mean


@dataclass(frozen=True, eq=False, repr=False)
class ServerPoints(Columns):
    """The best server along a drive, reduced to what a page can show."""

    distance_m: Floats  # from the drive's start
    lat: Floats
    lon: Floats
    joined: Mask  # to the point before
    cell: Labels  # None where there is no service
    level_db: Floats
    margin_db: Floats  # over the next best cell
    bursts: Floats
    failed: Floats
    interfered: Mask  # the level was good and the quality bad, whatever the cause
    cause: Labels  # there, a `Cause`
