"""A drive reduced to what a page or a map can show, whatever its length."""

from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats, Ints, Labels, Mask
from tetrafade.analysis.ground.squares import SquareSums, grid_sums
from tetrafade.analysis.instrument.observed import Observed
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import bridged_m
from tetrafade.drive.chainage import Chainage
from tetrafade.drive.drive import Drive, Flaw, cell_codes, cell_labels, handed_over
from tetrafade.drive.stretches import Stretches
from tetrafade.drive.walks.waypoints import Walk
from tetrafade.stats.arrays.power import readings_power
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.spatial.shadowing import LOCAL_WAVELENGTHS

# For a whole route, shared among its files.
_TRACE_BUCKETS = 25_000
_ROUTE_POINTS = 4_000
_EVENTS_OF_A_KIND = 1_500
_FLAWS = {
    Flaw.FROZEN: "frozen meter",
    Flaw.DEAF: "under the noise",
    Flaw.OVERLOADED: "overload",
    Flaw.SENDING: "terminal sending",
}


@dataclass(frozen=True, eq=False, repr=False)
class Line(Columns):
    distance_m: Floats
    level_db: Floats


@dataclass(frozen=True, eq=False, repr=False)
class RoutePoints(Columns):
    time_s: Floats
    distance_m: Floats
    lat: Floats
    lon: Floats
    level_db: Floats
    outage_share: Floats
    joined: Mask  # to the point before


@dataclass(frozen=True, eq=False, repr=False)
class Events(Columns):
    kind: Labels
    name: Labels
    distance_m: Floats
    lat: Floats
    lon: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Overview:
    """Distances count from the drive's start. A NaN level breaks a line."""

    name: str
    origin_m: float
    length_m: float
    start_utc_s: float | None
    thinned: bool
    trace: Line
    route: RoutePoints
    events: Events
    grid: SquareSums
    walk: Walk | None
    chainage: Chainage | None  # by the drive's own distance, which begins at `origin_m`


def overview(seen: Observed, settings: Settings, files: int) -> Overview:
    """Reduces a drive that is one of so many `files`.

    The trace has the levels as the meter showed them. The map has them where they belong.
    """
    drive, stretches = seen.drive, seen.stretches
    placed = replace(drive, level_db=seen.road_db) if seen.restoration else drive
    if drive.unmeasured is not None:
        placed = replace(placed, lat=np.where(drive.unmeasured, np.nan, drive.lat))
    along_m = bridged_m(drive)
    origin_m = along_m[0]
    along_m = along_m - origin_m
    length_m = float(along_m[-1])
    point_m = max(LOCAL_WAVELENGTHS * settings.wavelength_m, length_m * files / _ROUTE_POINTS)
    shown = (
        ~stretches.unserved
        if drive.unmeasured is None
        else ~(stretches.unserved | drive.unmeasured)
    )
    # Between a gap and the next reading, a line would show what was not measured.
    piece = np.cumsum(np.append(False, stretches.gaps) | ~shown)
    kept = deepest_and_highest(drive.level_db, along_m, shown, max(_TRACE_BUCKETS // files, 20))
    return Overview(
        drive.name,
        float(origin_m),
        length_m,
        drive.start_utc_s,
        len(kept) < shown.sum(),
        _line(along_m[kept], drive.level_db[kept] + settings.offset_db, piece[kept]),
        _route(placed, stretches, along_m, point_m, settings),
        _events(drive, stretches, along_m, max(_EVENTS_OF_A_KIND // files, 10)),
        grid_sums(placed, along_m, settings),
        walked.walk if (walked := drive.walked) else None,
        drive.read_logs[0].chainage if drive.read_logs else None,
    )


def deepest_and_highest(level_db: Floats, along_m: Floats, shown: Mask, buckets: int) -> Ints:
    """The readings to draw: each bucket's extremes, so that no deep fade is thinned away."""
    index = np.flatnonzero(shown)
    if len(index) <= 2 * buckets:
        return index
    values_db = level_db[index]
    bucket = np.floor(along_m[index] / max(along_m[-1] / buckets, 1e-9))
    runs = Spans.runs(np.ones(len(index), dtype=bool), np.diff(bucket) != 0)
    found = []
    for extreme in (np.minimum, np.maximum):
        at = np.flatnonzero(values_db == np.repeat(runs.reduce(extreme, values_db), runs.sizes))
        found.append(at[np.searchsorted(at, runs.first)])
    return index[np.union1d(*found)]


def _line(distance_m: Floats, level_db: Floats, piece: Ints) -> Line:
    breaks = np.flatnonzero(np.diff(piece)) + 1
    return Line(
        distance_m=np.insert(distance_m, breaks, distance_m[breaks]),
        level_db=np.insert(level_db, breaks, np.nan),
    )


def _route(
    drive: Drive, stretches: Stretches, along_m: Floats, length_m: float, settings: Settings
) -> RoutePoints:
    located = ~np.isnan(drive.lat)
    bins = Spans.runs(located, np.diff(np.floor(along_m / length_m)) != 0)
    served = ~stretches.unserved
    power = ratio(
        bins.reduce(np.add, np.where(served, readings_power(drive.level_db), 0)),
        bins.reduce(np.add, served),
    )
    covered = (
        drive.level_db >= settings.thresholds_dbm[0] - settings.offset_db
        if drive.instrument.unit == "dBm"
        else served
    )
    breaks = np.cumsum(np.append(False, stretches.gaps) | ~located)[bins.middle]
    return RoutePoints(
        time_s=drive.time_s[bins.middle],
        distance_m=along_m[bins.middle],
        lat=drive.lat[bins.middle],
        lon=drive.lon[bins.middle],
        level_db=10 * np.log10(power) + settings.offset_db,
        outage_share=bins.reduce(np.add, ~covered) / bins.sizes,
        joined=np.diff(breaks, prepend=-1) == 0,
    )


def _events(drive: Drive, stretches: Stretches, along_m: Floats, most: int) -> Events:
    stops, unserved = Spans.runs(stretches.stopped), Spans.runs(stretches.unserved)
    unmeasured = np.zeros(len(drive), dtype=bool) if drive.unmeasured is None else drive.unmeasured
    gaps = np.flatnonzero(stretches.gaps & ~unmeasured[1:] & ~unmeasured[:-1]) + 1
    changes = np.flatnonzero(handed_over(cell_codes(drive))) + 1
    kinds = {
        "stop": (stops.first, _durations(stops.extent(drive.time_s))),
        "gap": (gaps, _durations(drive.time_s[gaps] - drive.time_s[gaps - 1])),
        "no service": (unserved.first, _durations(unserved.extent(drive.time_s))),
        "cell change": (changes, [f"to {label}" for label in cell_labels(drive, changes)]),
    }
    for flaw, kind in _FLAWS.items() if drive.flaws is not None else ():
        spells = Spans.runs(np.asarray(drive.flaws == flaw))
        kinds[kind] = spells.first, _durations(spells.extent(drive.time_s))
    for kind in ("marker", "part"):
        events = [event for event in drive.events if event.kind == kind]
        at = np.array([min(event.index, len(drive) - 1) for event in events], dtype=np.int64)
        kinds[kind] = at, [event.name for event in events]
    rows = [
        (kind, names[i], at[i])
        for kind, (at, names) in kinds.items()
        for i in range(0, len(at), 1 if kind in ("marker", "part") else len(at) // most + 1)
    ]
    index = np.array([row[2] for row in rows], dtype=np.int64)
    return Events(
        kind=np.array([row[0] for row in rows], dtype=object),
        name=np.array([row[1] for row in rows], dtype=object),
        distance_m=along_m[index],
        lat=drive.lat[index],
        lon=drive.lon[index],
    )


def _durations(seconds: Floats) -> list[str]:
    return ["" if np.isnan(each) else f"{each:,.1f} s" for each in seconds]
