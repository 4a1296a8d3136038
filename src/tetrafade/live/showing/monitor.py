"""What there is to show at this moment. Nothing that goes wrong here can reach the log."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import KMH_PER_MPS, LIGHT_MPS
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, cell_labels
from tetrafade.drive.recording import LevelUnit
from tetrafade.drive.timeline import usual_interval_s
from tetrafade.live.showing._fades_here import FadesHere, Smoothing, fades_here
from tetrafade.live.showing._running import SHOWN_LEVELS_DB, RunningCount
from tetrafade.live.showing.streams import DriveStream, Links
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.counting.counts import Counts
from tetrafade.stats.counting.windows import Scheme
from tetrafade.stats.instrument.hold import fresh_rate_hz
from tetrafade.stats.instrument.meter import verdict

_RATE_OVER_S = 5.0
_SLOWEST_HZ = 2.0  # of fresh readings. Even at a walk, fewer cannot follow the fading
_FLICKER_S, _MEAN_OVER_S = 0.002, 1.0  # readings closer than the first are shown as a mean
_SILENT_S, _NO_FIX_S, _STARTING_S = 2.5, 4.0, 5.0


@dataclass(frozen=True)
class Status:
    time_s: float = 0.0
    level_db: float | None = None  # None: nothing fresh. NaN: no service
    unit: LevelUnit = "dBm"
    trace_s: Floats = field(default_factory=lambda: np.empty(0))
    trace_db: Floats = field(default_factory=lambda: np.empty(0))
    cell: str | None = None
    place: tuple[float, float] | None = None
    speed_kmh: float = math.nan
    distance_m: float = 0.0
    rate_hz: float = 0.0
    changes_hz: float = 0.0
    per_wavelength: float = math.nan
    counts: Counts = field(default_factory=lambda: Counts.empty(SHOWN_LEVELS_DB).total())
    links: Links = field(default_factory=Links)
    alarms: dict[str, str] = field(default_factory=dict)  # by what they are about
    synthetic: bool = False
    smoothed: bool = False
    countable: bool = True  # the meter neither averages nor is too slow to catch any fade
    fades: FadesHere | None = None

    @property
    def sampling(self) -> str:
        if math.isnan(self.per_wavelength):
            return "- samples per wavelength"
        kind = "smoothed" if self.smoothed else verdict(self.per_wavelength)
        return f"{self.per_wavelength:.2f} samples per wavelength: {kind}"

    @property
    def estimate(self) -> list[tuple[str, str]]:
        """What is shown in place of the counts of a meter that cannot count."""
        return self.fades.rows() if self.fades else [("Fades", "not counted")]


class Monitor:
    def __init__(
        self, stream: DriveStream, scheme: Scheme, settings: Settings | None = None
    ) -> None:
        """`settings` gives the threshold, and what is known of the meter."""
        self._settings = settings or Settings(LIGHT_MPS / scheme.wavelength_m)
        self._smoothing = Smoothing(self._settings)
        self._countable = True
        self.stream = stream
        self.status = Status()
        self._wavelength_m = scheme.wavelength_m
        self._running = RunningCount(scheme)
        self._had_fix = self._walking = False
        self._recent: Drive | None = None
        self._known = self.status  # of that drive
        self.hint = ""  # for the screen to show while there is no alarm
        # Besides the terminal. Each is told every status, with the readings of the last minute.
        self.viewers: list[Callable[[Status, Drive | None], None]] = []

    def update(self) -> Status:
        recent = None
        try:
            recent = self.stream.advance()
            self.status = self._status(recent)
        except Exception as error:  # the recording matters; the display does not
            alarms = {"analysis": f"Live analysis failed ({error}). Recording is not affected."}
            self.status = replace(
                self.status, time_s=self.stream.now_s, level_db=None, alarms=alarms
            )
        # With a full disk the log has stopped growing, so the other alarms mean nothing.
        if disk := self.stream.alarm():
            self.status = replace(self.status, alarms={"disk": disk})
        for viewer in self.viewers:
            with suppress(Exception):  # nor may one viewer harm another
                viewer(self.status, recent)
        return self.status

    def _status(self, recent: Drive | None) -> Status:
        now_s, links = self.stream.now_s, self.stream.links()
        status = Status(now_s, unit=links.unit, links=links)
        if recent is not None and recent is self._recent and now_s < self._known.time_s + _SILENT_S:
            status = replace(self._known, time_s=now_s, links=links)
        elif recent is not None:
            self._running.update(recent, now_s, final=self.stream.done)
            self._walking = recent.walked is not None
            status = self._place(self._levels(status, recent), recent)
            self._recent, self._known = recent, status
        self._had_fix |= status.place is not None
        alarms = dict(links.sdr_alarms)
        error = f" (its last error: {links.last_error})" if links.last_error else ""
        radio_db = status.level_db if links.carriers is None else links.terminal_dbm
        if links.has_radio and radio_db is None and (links.radio_trouble or now_s > _STARTING_S):
            alarms["radio"] = f"RADIO LOST: {links.radio_trouble or f'it gives no level{error}'}"
        if status.place is None and links.gps_trouble:
            alarms["gps"] = f"GPS LOST: {links.gps_trouble}"
        elif (
            status.place is None
            and status.level_db is not None
            and (self._had_fix or links.has_gps)
        ):
            alarms.update({"gps": "NO GPS FIX"} if now_s > _STARTING_S else {})
        if self._walking:
            alarms.pop("gps", None)
        if links.warning:
            alarms["warning"] = links.warning
        counts = self._running.counter.counts()
        status = replace(status, distance_m=self._running.distance_m, countable=self._countable)
        return replace(status, counts=counts, alarms=alarms)

    def _levels(self, status: Status, recent: Drive) -> Status:
        time_s, level_db = recent.time_s, recent.level_db
        usual_s = usual_interval_s(time_s)
        fresh = status.time_s - time_s[-1] < max(_SILENT_S, 3 * usual_s)
        first = int(np.searchsorted(time_s, status.time_s - max(_RATE_OVER_S, 4 * usual_s)))
        span_s = time_s[-1] - time_s[first] if fresh and first < len(time_s) else 0
        changes = np.count_nonzero(np.abs(np.diff(level_db[first:])) > 0)
        latest_db = float(level_db[-1])
        if usual_s < _FLICKER_S and not math.isnan(latest_db):
            lately_db = level_db[np.searchsorted(time_s, time_s[-1] - _MEAN_OVER_S) :]
            latest_db = 10 * math.log10(np.nanmean(to_power(lately_db)))
        return replace(
            status,
            level_db=latest_db if fresh else None,
            trace_s=time_s,
            trace_db=level_db,
            cell=cell_labels(recent, slice(-1, None))[0],
            rate_hz=(len(time_s) - first - 1) / span_s if span_s else 0.0,
            changes_hz=changes / span_s if span_s else 0.0,
            unit=recent.instrument.unit,
            synthetic=recent.instrument.synthetic,
        )

    def _place(self, status: Status, recent: Drive) -> Status:
        lately = recent.time_s > status.time_s - max(_NO_FIX_S, 3 * usual_interval_s(recent.time_s))
        if len(located := np.flatnonzero(lately & ~np.isnan(recent.lat))):
            status = replace(status, place=(recent.lat[located[-1]], recent.lon[located[-1]]))
        if (walked := recent.walked) and walked.awaiting_s:
            lately = recent.speed_mps > 0  # a walker's pace is known only up to the last tap
        placed = np.flatnonzero(lately & ~np.isnan(recent.distance_m))
        if len(placed) < 2 or not (span_s := np.ptp(recent.time_s[placed])):
            return status
        speed_mps = recent.speed_mps[placed[-1]]
        if np.isnan(speed_mps):
            speed_mps = np.ptp(recent.distance_m[placed]) / span_s
        fresh_hz = fresh_rate_hz(recent.level_db, recent.time_s, status.rate_hz)
        moving = speed_mps > (0 if walked else self._wavelength_m) and status.rate_hz > 0
        density = fresh_hz * self._wavelength_m / speed_mps if moving else math.nan
        smoothed = self._smoothing.is_smoothed(recent, status.time_s, speed_mps)
        if moving and not np.isnan(recent.level_db[-1]):  # at rest, any level may be steady
            self._countable = not smoothed and fresh_hz >= _SLOWEST_HZ
        return replace(
            status,
            speed_kmh=speed_mps * KMH_PER_MPS,
            per_wavelength=density,
            smoothed=smoothed,
            fades=fades_here(recent, speed_mps * moving, self._settings),
        )


def elapsed(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
