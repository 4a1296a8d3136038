"""All that the page shows. The monitor's thread writes it, and the server's thread reads it.

Neither waits for the other: a value is replaced whole, and a list is only added to.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from tetrafade._units import KMH_PER_MPS
from tetrafade.analysis.settings import GRADE_LIMITS_DBM
from tetrafade.app.live._to_drive import ToDrive
from tetrafade.app.live._trail import Trail
from tetrafade.drive.drive import Drive
from tetrafade.drive.walks.waypoints import Walk
from tetrafade.live.showing.monitor import Status, elapsed
from tetrafade.report.figures.colours import shades_for
from tetrafade.stats.instrument.meter import verdict

_STALLED_S = 5.0


@dataclass(frozen=True)
class Figures:
    """A status in the page's words."""

    heading: str
    synthetic: bool
    time: str
    level: str
    unit: str
    cell: str
    motion: str
    counts: list[list[str]]
    verdict: str
    verdict_kind: str
    limits_db: Sequence[float]
    colours: Sequence[str]
    threshold_dbm: float | None  # None where the levels are not calibrated
    offset_db: float
    place: tuple[float, float] | None
    walk_time_s: float


class Board:
    def __init__(self, to_drive: ToDrive | None, threshold_dbm: float, offset_db: float) -> None:
        self._threshold_dbm, self._offset_db = threshold_dbm, offset_db
        self.heading = ""
        self.trail = Trail()
        self.to_drive = to_drive
        self.walk: Walk | None = None
        self.ended = False
        self._status, self._taken_s = Status(), time.monotonic()
        self._walk_ahead_s = 0.0

    def take(self, status: Status, recent: Drive | None, *, final: bool = False) -> None:
        self._status = status
        if recent is not None:
            known = len(self.trail.points)
            self.trail.extend(recent, status.time_s, final=final)
            if self.to_drive:
                new = self.trail.points[known:]
                self.to_drive.visit(
                    [(p.lat, p.lon) for p in new if p.lat is not None and p.lon is not None]
                )
            if walked := recent.walked:
                self.walk = walked.walk
                self._walk_ahead_s = float(walked.time_s[0] - recent.time_s[0])
        self._taken_s = time.monotonic()

    def alarms(self) -> dict[str, str]:
        if time.monotonic() < self._taken_s + _STALLED_S:
            return self._status.alarms
        return {"stalled": "THESE FIGURES ARE OLD: the terminal is held up. The log is not."}

    def figures(self) -> Figures:
        status = self._status
        level_db = math.nan if status.level_db is None else status.level_db
        unserved = status.level_db is not None and math.isnan(level_db)
        judged = not math.isnan(status.per_wavelength)
        kind = "smoothed" if status.smoothed else verdict(status.per_wavelength)
        shades = shades_for(status.unit, GRADE_LIMITS_DBM, self._threshold_dbm)
        return Figures(
            heading=self.heading,
            synthetic=status.synthetic,
            time=elapsed(status.time_s),
            level=_number(level_db, ".0f", "---"),
            unit="NO SERVICE" if unserved else status.unit,
            cell=f"Cell {status.cell or '-'}",
            motion=_motion(status, walking=self.walk is not None),
            counts=_counts(status),
            verdict=status.sampling if judged else "No verdict while the speed is unknown or nil.",
            verdict_kind=kind if judged else "unknown",
            limits_db=shades.limits_db,
            colours=shades.colours,
            threshold_dbm=self._threshold_dbm if status.unit == "dBm" else None,
            offset_db=self._offset_db,
            place=status.place,
            walk_time_s=status.time_s + self._walk_ahead_s,
        )


def _motion(status: Status, *, walking: bool) -> str:
    if walking:
        return f"{_number(status.speed_kmh / KMH_PER_MPS, '.1f')} m/s, {status.distance_m:,.0f} m"
    return f"{_number(status.speed_kmh, '.0f')} km/h, {status.distance_m / 1000:,.2f} km"


def _counts(status: Status) -> list[list[str]]:
    counts = status.counts
    if not status.countable:
        return [[name.replace("-", "−"), value] for name, value in status.estimate]
    rows = (
        ("LCR /s", counts.lcr_per_s[0], ".2f"),
        ("LCR /wavelength", counts.lcr_per_wavelength[0], ".3f"),
        ("AFD ms", 1000 * counts.afd_s[0], ".0f"),
    )
    return [
        [f"Windows: {counts.windows:,}", *(f"{_number(db, '.0f')} dB" for db in counts.levels_db)],
        *([name, *(_number(value, form) for value in values)] for name, values, form in rows),
    ]


def _number(value: float, form: str, unknown: str = "-") -> str:
    return format(value, form).replace("-", "−") if math.isfinite(value) else unknown
