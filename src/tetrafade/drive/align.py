"""Makes one drive of a recording and, where there is one, a separate GPS file."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Codes, Floats
from tetrafade._units import KMH_PER_MPS
from tetrafade.drive.clocks import DATED, shift_to_gps_s
from tetrafade.drive.distance.rows import follow_rows, odometer_m, rows_as_fixes
from tetrafade.drive.distance.track import Track, follow, wild_fixes
from tetrafade.drive.drive import Drive, unknown
from tetrafade.drive.recording import Clock, Event, Fixes, Instrument, Readings, ReadLog, Recording
from tetrafade.drive.timeline import forward_time_s, spread_repeats, usual_interval_s
from tetrafade.drive.walks.placing import place
from tetrafade.drive.walks.waypoints import Walk


@dataclass(frozen=True, eq=False, repr=False)
class Stated:
    """What the user says about timing and movement."""

    rate_hz: float | None = None
    spacing_m: float | None = None
    speed_kmh: float | None = None
    clock_offset_s: float | None = None

    @property
    def moves(self) -> bool:
        return bool(self.spacing_m or self.speed_kmh)


def align(
    recording: Recording, gps: Recording | None, stated: Stated, *, speeds: bool = True
) -> Drive:
    """Puts the readings on one clock, and gives each its distance and position.

    Without `speeds`, the drive's speeds may be left unknown.
    """
    read_log, readings = recording.read_log, recording.readings
    if readings is None:
        return _fixes_alone(recording)
    if not len(readings.level_db):
        raise DataError(f"{read_log.path}: holds no readings{read_log.why()}. Check the file.")
    if recording.walk is not None and gps is None and not stated.moves:
        return _along_walk(recording, readings, recording.walk, stated)
    for each in (read_log, *([gps.read_log] if gps else [])):
        each.warn_of_damage(len(readings.level_db))
    time_s = _times_s(recording, readings, stated)
    if readings.time_s is None or stated.rate_hz:
        recording = _without_clock(recording, time_s)
    time_s, fixes, start_utc_s = _on_one_clock(recording, time_s, gps, stated)
    track, resets = _track(recording, readings, time_s, fixes, gps, stated, speeds)
    if np.isnan(track.distance_m).all():
        _explain_no_distance(read_log, gps, stated)
    if time_s is None:
        time_s = _times_from_track_s(track, stated, read_log)
    return Drive(
        Path(read_log.path).name,
        *(time_s, readings.level_db, track.distance_m, track.lat, track.lon, track.speed_mps),
        start_utc_s=start_utc_s,
        freq_hz=recording.freq_hz,
        read_logs=(read_log, gps.read_log) if gps else (read_log,),
        instrument=recording.instrument,
        cell_codes=_carried_on(readings.cells.codes) if readings.cells else None,
        cell_names=readings.cells.names if readings.cells else (),
        second_db=readings.second_db,
        events=tuple(sorted((*recording.events, *resets), key=lambda event: event.index)),
    )


def _along_walk(recording: Recording, readings: Readings, walk: Walk, stated: Stated) -> Drive:
    """Places the readings by a walk's waypoints.

    Any positions in the file itself are passed over: indoors they are stale or wild.
    """
    bare = replace(
        readings, distance_m=None, speed_mps=None, lat=None, lon=None, east_m=None, north_m=None
    )
    drive = align(replace(recording, readings=bare, fixes=None, walk=None), None, stated)
    own_s = None if stated.rate_hz else readings.time_s
    return place(drive, walk, 0.0 if own_s is None else own_s[0] - drive.time_s[0])


def _times_s(recording: Recording, readings: Readings, stated: Stated) -> Floats | None:
    read_log = recording.read_log
    if stated.rate_hz:
        read_log.columns["time"] = f"{stated.rate_hz:g} readings per second, as stated"
        return np.arange(len(readings.level_db)) / stated.rate_hz
    if readings.time_s is None or recording.aligned:
        return readings.time_s
    time_s, moved = spread_repeats(readings.time_s)
    if moved:
        tick_s = usual_interval_s(np.unique(readings.time_s))
        (read_log.warnings if tick_s >= 60 else read_log.notes).append(
            f"{moved:,} readings repeat a stamp, and are spread evenly over its {tick_s:.3g} s."
        )
    if len(time_s) > 2 and time_s.min() == time_s.max():
        raise DataError(
            f"{read_log.path}: every reading has the same time. Name the right column with "
            "--column time=NAME, or give --rate."
        )
    if np.count_nonzero(time_s[1:] < time_s[:-1]) > 0.5 * len(time_s):
        raise DataError(f"{read_log.path}: time runs backwards. Sort the rows oldest first.")
    return time_s


def _without_clock(recording: Recording, time_s: Floats | None) -> Recording:
    """Counts the file's own fixes from the first reading, as a stated rate does."""
    fixes, readings = recording.fixes, recording.readings
    if fixes is not None and readings is not None and readings.time_s is not None:
        fixes = replace(fixes, time_s=fixes.time_s - readings.time_s[0])
    return replace(recording, clock=Clock.ELAPSED, fixes=fixes if time_s is not None else None)


def _on_one_clock(
    recording: Recording, time_s: Floats | None, gps: Recording | None, stated: Stated
) -> tuple[Floats | None, Fixes | None, float | None]:
    """Readings and fixes in seconds from the drive's start, and that start in Unix time."""
    read_log = recording.read_log
    origin_s = 0.0 if time_s is None or recording.clock is Clock.ELAPSED else float(time_s[0])
    if gps is None:
        fixes, fix_origin_s, start_utc_s = recording.fixes, origin_s, recording.start_utc_s
        if recording.clock in DATED:
            start_utc_s = origin_s - (stated.clock_offset_s or 0.0)
        if recording.clock is Clock.LOCAL and stated.clock_offset_s is None:
            read_log.assume(
                "times are UTC", "Its times name no zone and are taken as UTC (--clock-offset)."
            )
    elif time_s is None:
        raise UsageError(
            f"{read_log.path}: has no times to match --gps by. Give --rate, the readings a "
            "second, or name the column with --column time=NAME."
        )
    else:
        fixes = _fixes_of(gps)
        fix_origin_s, start_utc_s = shift_to_gps_s(
            recording, time_s, gps, fixes.time_s, stated.clock_offset_s
        )
        fix_origin_s += origin_s
        start_utc_s = None if start_utc_s is None else start_utc_s + origin_s
    # Unix time in a double is good to a microsecond; what lies beyond that is rounding.
    if time_s is not None and origin_s:
        time_s = np.round(time_s - origin_s, 6)
    if fixes is not None:
        since_s = fixes.time_s - fix_origin_s
        fixes = replace(fixes, time_s=np.round(since_s, 6, out=since_s))
    return time_s, fixes, start_utc_s


def _fixes_of(gps: Recording) -> Fixes:
    fixes = gps.fixes
    if fixes is None and gps.readings is not None and gps.readings.time_s is not None:
        fixes = rows_as_fixes(gps.readings, gps.readings.time_s)
    if fixes is None or (np.isnan(fixes.lat).all() and np.isnan(fixes.speed_mps).all()):
        raise DataError(
            f"{gps.read_log.path}: holds no GPS fix{gps.read_log.why()}. The receiver needs a view "
            "of the sky; without a track, give --speed-kmh."
        )
    return fixes


def _fixes_alone(recording: Recording) -> Drive:
    """Makes a drive of a GPS file alone, with a row for each fix. There may be none."""
    read_log, fixes = recording.read_log, recording.fixes
    if fixes is None:
        raise DataError(
            f"{read_log.path}: holds neither levels nor positions{read_log.why()}. "
            "`tetrafade probe` shows whether the radio answers."
        )
    forward_s = forward_time_s(fixes.time_s)
    kept = np.flatnonzero(~np.isnan(fixes.lat))
    kept = kept[~wild_fixes(forward_s[kept], fixes.lat[kept], fixes.lon[kept])]
    start_s = float(fixes.time_s[kept[0]]) if len(kept) else 0.0
    track = follow(replace(fixes, time_s=forward_s), forward_s[kept], read_log)
    return Drive(
        Path(read_log.path).name,
        np.round(fixes.time_s[kept] - start_s, 6),
        unknown(len(kept)),
        track.distance_m,
        *(fixes.lat[kept], fixes.lon[kept], fixes.speed_mps[kept]),
        start_utc_s=start_s if recording.clock in DATED else None,
        read_logs=(read_log,),
        instrument=Instrument(has_levels=False),
    )


def _track(
    recording: Recording,
    readings: Readings,
    time_s: Floats | None,
    fixes: Fixes | None,
    gps: Recording | None,
    stated: Stated,
    speeds: bool,
) -> tuple[Track, list[Event]]:
    """Finds each reading's distance and position from the best source.

    A stated spacing or speed comes first, then a GPS file, a distance, a speed, positions.
    """
    read_log, count = recording.read_log, len(readings.level_db)
    forward_s = np.arange(float(count)) if time_s is None else forward_time_s(time_s)
    given_m = readings.distance_m if gps is None else None
    # Remarks on how the positions gave the distance are beside the point where they did not.
    remarks = (gps or recording).read_log
    if stated.moves or given_m is not None:
        remarks = replace(remarks, notes=[], warnings=[])
    if fixes is not None and time_s is not None:
        track = follow(fixes, time_s, remarks, held=(gps or recording).held, speeds=speeds)
    elif recording.aligned:
        columns = (readings.distance_m, readings.lat, readings.lon, readings.speed_mps)
        track = Track(*(unknown(count) if column is None else column for column in columns))
    else:
        track = follow_rows(readings, forward_s, remarks, timed=time_s is not None)

    if stated.spacing_m:
        read_log.columns["distance"] = f"{stated.spacing_m:g} m a reading, as stated"
        return replace(track, distance_m=np.arange(count, dtype=np.float64) * stated.spacing_m), []
    if stated.speed_kmh and time_s is not None:
        read_log.columns["distance"] = f"{stated.speed_kmh:g} km/h throughout, as stated"
        speed_mps = np.full(count, stated.speed_kmh / KMH_PER_MPS)
        distance_m = (forward_s - forward_s[0]) * speed_mps
        return replace(track, distance_m=distance_m, speed_mps=speed_mps), []
    if given_m is None:
        return track, []
    distance_m, resets = odometer_m(given_m, forward_s, read_log, exact=recording.aligned)
    return replace(track, distance_m=distance_m), resets


def _explain_no_distance(read_log: ReadLog, gps: Recording | None, stated: Stated) -> None:
    """Raises an error that says why the speed or GPS file that the user gave was of no use."""
    if stated.speed_kmh:
        raise UsageError(
            f"{read_log.path}: has no times for --speed-kmh to turn into distance. Give --rate, "
            "or name the column with --column time=NAME."
        )
    if gps is not None:
        raise DataError(
            f"{gps.read_log.path}: has no two fixes around any reading of {read_log.path}. Check "
            "that they are of one drive, and their clocks (--clock-offset); or give --speed-kmh."
        )


def _times_from_track_s(track: Track, stated: Stated, read_log: ReadLog) -> Floats:
    known = ~np.isnan(track.distance_m)
    if not stated.speed_kmh or not known.any():
        return unknown(len(known))
    read_log.columns["time"] = f"from the distance at {stated.speed_kmh:g} km/h, as stated"
    rows = np.arange(len(known))
    distance_m = np.interp(rows, rows[known], track.distance_m[known])
    return np.asarray((distance_m - distance_m[0]) * KMH_PER_MPS / stated.speed_kmh)


def _carried_on(codes: Codes) -> Codes:
    """Fills unknown cells with the last one named, which serves until another is."""
    if codes.min() >= 0:
        return codes
    first = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
    named = first[np.maximum.accumulate(np.where(codes[first] >= 0, np.arange(len(first)), 0))]
    if (named == first).all():  # only the first readings have none
        return codes
    return np.repeat(codes[named], np.diff(first, append=len(codes)))
