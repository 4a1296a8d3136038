"""What a capture log's reader has learnt so far, which it shares with its sections."""

from dataclasses import dataclass, field
from typing import Any

from tetrafade.drive.recording import EventKind
from tetrafade.formats.logs.device_data import DeviceData
from tetrafade.formats.options import ReadOptions
from tetrafade_drivers.terminal.profile import Profile


@dataclass(eq=False, repr=False)
class LogState:
    header: dict[str, Any]
    options: ReadOptions
    profile: Profile
    heard: DeviceData  # from the terminal and the GPS
    marks: list[tuple[float, EventKind, str]] = field(default_factory=list)  # markers and parts
    forgets: bool = False  # the log is being followed as it grows, so old records are let go
    closed: bool = False  # its last record is `end`
