"""The result. Its attributes are the JSON's keys; NaN or None here is null there."""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from tetrafade.air.findings import Carrier
from tetrafade.analysis.carriers.result import Quality, ServerPoints
from tetrafade.analysis.coverage.result import CoverageFigures
from tetrafade.analysis.fading.result import FadingFigures
from tetrafade.analysis.ground.result import Change, ChangedTiles, GroundFigures
from tetrafade.analysis.overview import Overview
from tetrafade.analysis.remarks import Note
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.still.result import Still
from tetrafade.analysis.tally import Tally
from tetrafade.drive.recording import ReadLog
from tetrafade.drive.scanner.band import Hearing

SCHEMA = 1


@dataclass(frozen=True, eq=False)
class Part(GroundFigures, CoverageFigures, FadingFigures):
    """A route, or one part of it."""

    name: str
    warnings: list[str]
    notes: list[Note]
    _tally: Tally = field(repr=False)
    carrier: Carrier | None = None  # these three come from a software radio
    quality: Quality | None = None
    still: Still | None = None  # for a receiver that stood still
    heard_hz: tuple[float, float] | None = None
    _about_fading: list[str] = field(default_factory=list, repr=False)  # among the warnings


@dataclass(frozen=True, eq=False, repr=False)
class Background:
    """What a report needs beyond the figures. Unlike them, it may change."""

    settings: Settings
    read_logs: list[ReadLog]
    overviews: list[Overview] = field(default_factory=list)  # one a drive, for a report
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by path
    servers: list[ServerPoints | None] = field(default_factory=list)  # one a drive, or none
    hearings: list[Hearing] = field(default_factory=list)  # the distinct spans of its scans
    changed: ChangedTiles | None = None
    read_logs_before: list[ReadLog] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Result:
    """What `tetrafade.analyze` gives."""

    schema: int
    version: str
    synthetic: bool
    settings: dict[str, Any]
    input: dict[str, Any]
    warnings: list[str]
    overall: Part
    parts: list[Part]
    _background: Background = field(repr=False)
    change: Change | None = None  # with --before or --compare

    def to_dict(self) -> dict[str, Any]:
        """The object that `analyze --json` prints."""
        return dict(plain(self))


def background(result: Result) -> Background:
    return result._background  # noqa: SLF001


def tally_of(part: Part) -> Tally:
    return part._tally  # noqa: SLF001


def fading_warnings(part: Part) -> list[str]:
    """Those of its warnings that bear on the fading alone, and not on coverage."""
    return [text for text in part._about_fading if text in part.warnings]  # noqa: SLF001


def plain(value: Any) -> Any:
    """As strict JSON can hold it."""
    if is_dataclass(value):
        names = (each.name for each in fields(value) if not each.name.startswith("_"))
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
