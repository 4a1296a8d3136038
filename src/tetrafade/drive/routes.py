"""Makes one drive of a table that holds several routes, or a walk's places.

Each route is aligned by itself, so that no step between two of them counts as travel. They are
then laid end to end, as parts with a gap before each.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats, Ints
from tetrafade.drive.align import Stated, align
from tetrafade.drive.chainage import Chainage, travelled_m
from tetrafade.drive.drive import Drive, clock_s
from tetrafade.drive.recording import Clock, Event, Readings, ReadLog, Recording
from tetrafade.drive.timeline import forward_time_s
from tetrafade.drive.walks.waypoints import Floor, Walk, Walked, Waypoints


def align_routes(
    recording: Recording, gps: Recording | None, stated: Stated, *, speeds: bool = True
) -> Drive:
    """As `align`, which does all the work for a recording of one route."""
    readings, read_log = recording.readings, recording.read_log
    placed_elsewhere = bool(gps or recording.walk or stated.moves)
    on_floors = bool(recording.floors) and not placed_elsewhere
    speeds = speeds or on_floors
    if recording.routes and not (placed_elsewhere and _one_after_another(recording)):
        drive, kept = _end_to_end(recording, gps, stated, speeds)
    else:
        drive = align(_along_chainage(recording), gps, stated, speeds=speeds)
        kept = [readings] if readings else []
    if readings is not None and readings.chainage_m is not None:
        read_log.chainage = Chainage.of(drive.distance_m, _column(kept, "chainage_m"))
    if not on_floors:
        return drive
    return _on_floors(drive, recording.floors, kept)


def _one_after_another(recording: Recording) -> bool:
    time_s = None if recording.readings is None else recording.readings.time_s
    return time_s is None or bool((time_s[1:] >= time_s[:-1]).all())


def _column(routes: Sequence[Readings], name: str) -> Floats:
    return np.concatenate([getattr(each, name) for each in routes])


def _along_chainage(recording: Recording) -> Recording:
    """Where the distance column is a chainage, puts the distance travelled in its place."""
    readings = recording.readings
    if readings is None or readings.chainage_m is None or recording.aligned:
        return recording
    if readings.distance_m is None:
        return recording
    distance_m, jumps = travelled_m(readings.chainage_m, readings.time_s)
    recording.read_log.skipped["jumps in chainage, each taken as a gap"] += len(jumps)
    events = (*recording.events, *(Event(index, "gap") for index in jumps.tolist()))
    return replace(recording, readings=replace(readings, distance_m=distance_m), events=events)


def _end_to_end(
    recording: Recording, gps: Recording | None, stated: Stated, speeds: bool
) -> tuple[Drive, list[Readings]]:
    """Gives the drive, and the readings of the routes that are in it."""
    read_log = recording.read_log
    drives, kept, events = [], [], []
    remarks: list[tuple[str, ReadLog]] = []
    faults = []
    count, travelled, origin_s = 0, 0.0, None
    for name, route in recording.routes:
        assert route.readings is not None
        own = replace(read_log, notes=[], warnings=[])  # they share the columns and the counts
        track = gps and replace(gps, read_log=replace(gps.read_log, notes=[], warnings=[]))
        remarks += [(name, own), *([(name, track.read_log)] if track else [])]
        try:
            drive = align(
                _along_chainage(replace(route, read_log=own)), track, stated, speeds=speeds
            )
        except DataError as fault:
            faults.append(fault)
            read_log.skipped["readings of routes that cannot be used"] += len(
                route.readings.level_db
            )
            own.warnings.append(f"It is left out: {str(fault).removeprefix(read_log.path + ': ')}")
            continue
        time_s, distance_m = drive.time_s, drive.distance_m
        if route.readings.time_s is not None and route.clock is not Clock.ELAPSED:
            origin_s = route.readings.time_s[0] if origin_s is None else origin_s
            time_s = np.round(time_s + (route.readings.time_s[0] - origin_s), 6)
        if not np.isnan(distance_m).all():
            distance_m = distance_m - np.nanmin(distance_m) + travelled
            travelled = np.nanmax(distance_m)
        events += [Event(count, "part", name), *[Event(count, "gap")] * bool(count)]
        events += [replace(each, index=each.index + count) for each in drive.events]
        drives.append(replace(drive, time_s=time_s, distance_m=distance_m))
        kept.append(route.readings)
        count += len(drive)
    if not drives:
        raise faults[0]
    _gather(remarks, read_log)
    read_log.warn_of_damage(count)
    names = "time_s level_db distance_m lat lon speed_mps cell_codes second_db"
    columns = {
        name: np.concatenate([getattr(each, name) for each in drives])
        for name in names.split()
        if getattr(drives[0], name) is not None
    }
    read_logs = (read_log, gps.read_log) if gps else (read_log,)
    return replace(drives[0], **columns, events=tuple(events), read_logs=read_logs), kept  # type: ignore[arg-type]


def _gather(remarks: Sequence[tuple[str, ReadLog]], read_log: ReadLog) -> None:
    """Keeps each kind of remark once, whatever its figures, and names the routes that drew it."""
    for kind in ("notes", "warnings"):
        alike: dict[str, list[tuple[str, str]]] = {}
        for name, own in remarks:
            for text in getattr(own, kind):
                if not text.startswith("Much was skipped"):  # which is judged for the whole file
                    alike.setdefault(re.sub(r"[\d,.]+", "", text), []).append((name, text))
        for (name, text), *others in alike.values():
            if not all(text == each for _, each in others) or len(others) < len(remarks) // 2:
                text = f"{name}: {text}" + f" Likewise {len(others):,} more." * bool(others)
            getattr(read_log, kind).append(text)


def _on_floors(drive: Drive, floors: tuple[Floor, ...], routes: Sequence[Readings]) -> Drive:
    """Gives each reading its place. The waypoints are the readings a metre or so apart."""
    x_m, y_m, floor = (_column(routes, name) for name in ("east_m", "north_m", "floor"))
    placed = ~np.isnan(drive.distance_m) & (floor >= 0)
    opens = np.zeros(len(drive), dtype=bool)
    if (segment := routes[0].segment) is None:
        opens[[e.index for e in drive.events if e.kind == "gap" and e.index < len(drive)]] = True
    else:
        opens[1:] = np.diff(np.nan_to_num(segment)) != 0
    opens[1:] |= (np.diff(floor) != 0) | np.diff(placed)
    opens[0] = True
    first = np.flatnonzero(opens)
    for start, stop in pairwise([*first.tolist(), len(drive)]):
        run = slice(start, stop)
        if segment is None and placed[start] and not np.isnan(x_m[run] + y_m[run]).all():
            x_m[run], y_m[run] = _between_updates(x_m[run], y_m[run], drive.distance_m[run])
    placed &= ~np.isnan(x_m + y_m)
    x_m, y_m = (np.where(placed, each, np.nan) for each in (x_m, y_m))
    index = np.where(placed, floor, -1).astype(np.int64)
    onward = np.diff(np.floor(drive.distance_m), prepend=0) != 0
    at = np.flatnonzero(placed & (opens | np.append(opens[1:], True) | onward))
    time_s = forward_time_s(clock_s(drive))
    points = Waypoints(time_s[at], x_m[at], y_m[at], index[at], ~opens[at])
    walked = Walked(Walk(floors, points, "the table's own places"), time_s, x_m, y_m, index)
    return replace(drive, distance_m=np.where(placed, drive.distance_m, np.nan), walked=walked)


def _between_updates(x_m: Floats, y_m: Floats, distance_m: Floats) -> tuple[Floats, Floats]:
    """Moves a place that is held or left empty until its next update along with the distance."""
    rows: Ints = np.flatnonzero(~np.isnan(x_m + y_m))
    rows = rows[np.append(True, np.hypot(np.diff(x_m[rows]), np.diff(y_m[rows])) > 0)]
    along_m = distance_m[rows]
    return np.interp(distance_m, along_m, x_m[rows]), np.interp(distance_m, along_m, y_m[rows])
