"""Where the samples lie in an IQ file, and what the file says about them."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from tetrafade._errors import UsageError


@dataclass(frozen=True)
class Segment:
    """Whole samples with no break or retuning among them."""

    first_byte: int
    stop_byte: int
    centre_hz: float | None = None
    start: datetime | None = None
    lost_samples: int = 0  # between the segment before and this one


@dataclass(frozen=True)
class IqFile:
    format: str
    path: Path  # of the samples, always a plain file
    component: str  # NumPy's name for the type of I and of Q, or i3 for 24 bits
    rate_hz: float | None
    segments: list[Segment]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    receiver: str = ""  # as the file describes it
    unpacked: object = field(default=None, compare=False)  # keeps a temporary `path` in being


def parse_start(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise UsageError(
            f"{text!r} is no start time. Write it like 2026-03-14T09:00:00Z."
        ) from None
