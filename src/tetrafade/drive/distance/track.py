"""From fixes to the distance, position and speed at each reading.

Distance is the integral of speed wherever speed is known, because position jitter is many
wavelengths. Elsewhere it follows the positions.
"""

from dataclasses import dataclass, replace

import numpy as np

from tetrafade._native import road_steps
from tetrafade._native.gps_fixes import Places, add_up_steps
from tetrafade._types import Floats, Mask
from tetrafade.drive.distance._drift import without_creep_mps, without_drift_m
from tetrafade.drive.distance._series import locate, sound_intervals
from tetrafade.drive.distance._stale_fixes import stale_fixes
from tetrafade.drive.drive import unknown
from tetrafade.drive.geo import geodesic_m, rough_steps_m
from tetrafade.drive.recording import Fixes, ReadLog
from tetrafade.drive.timeline import fresh_values, spread_repeats, undisputed
from tetrafade.stats.arrays.pieces import READINGS
from tetrafade.stats.arrays.spans import Spans

MAX_SPEED_MPS = 170.0
_JITTER_M = 5.0
_EXCURSION_FIXES = 5
_DISAGREEMENT = 1.15
_LONGEST_SILENCE_S = 120.0


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    distance_m: Floats
    lat: Floats
    lon: Floats
    speed_mps: Floats


@dataclass(frozen=True, eq=False, repr=False)
class _Odometer:
    """The speeds, read at each reading. A hole in them is crossed at the speed of its ends."""

    speed_mps: Floats
    distance_m: Floats
    after_hole: Mask

    @classmethod
    def none(cls, readings: int) -> "_Odometer":
        return cls(unknown(readings), np.full(readings, np.nan), np.zeros(readings, dtype=bool))


@dataclass(frozen=True, eq=False, repr=False)
class _Path:
    """Trusted positions. Where `planar`, they are metres north and east."""

    time_s: Floats
    lat: Floats
    lon: Floats
    sound: Mask
    jumps: Mask
    planar: bool

    def travelled_m(self) -> Floats:
        """The distance at each fix, along chords of a second: jitter lengthens shorter ones."""
        corner = np.ones(len(self.time_s), dtype=bool)
        chord_s = 0.1 if self.planar else 1.0  # metres come from surveying gear, which is steadier
        new_chord = np.diff((self.time_s[:-1] - self.time_s[0] + 1e-3) // chord_s) > 0
        corner[1:-1] = new_chord | ~self.sound[1:] | ~self.sound[:-1]
        lat, lon = self.lat[corner], self.lon[corner]
        if self.planar:
            steps_m = _steps_m(lat, lon, self.planar)
        else:
            steps_m = geodesic_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
            sound = self.sound[corner[:-1]]
            steps_m = without_drift_m(self.time_s[corner], lat, lon, steps_m, sound)
        steps_m[self.jumps[corner[:-1]]] = 0
        return np.interp(self.time_s, self.time_s[corner], _running_sum(steps_m))


def follow(
    fixes: Fixes,
    at_s: Floats,
    read_log: ReadLog,
    *,
    held: bool = False,
    planar: bool = False,
    speeds: bool = True,
) -> Track:
    """Finds the distance, position and speed at each of the times `at_s`.

    `held` means that a position is repeated until the next is known, as in a table of readings.
    """
    fixes = _in_order(
        replace(fixes, time_s=spread_repeats(fixes.time_s)[0]) if held else fixes, read_log
    )
    if not planar and (stale := stale_fixes(fixes)) is not None:
        read_log.skipped["fixes that a GPS with no sky only repeated"] += int(stale.sum())
        columns = (np.where(stale, np.nan, c) for c in (fixes.lat, fixes.lon, fixes.speed_mps))
        fixes = Fixes(fixes.time_s, *columns)
    void_s = fixes.time_s[np.isnan(fixes.lat) & np.isnan(fixes.speed_mps)]
    path = _trusted_path(fixes, void_s, read_log, held=held, planar=planar)
    nothing = unknown(len(at_s))
    odometer = _integrate_speed(fixes, void_s, at_s, read_log)
    if path is None:
        return Track(_from_zero(odometer.distance_m), nothing, nothing, odometer.speed_mps)

    place = locate(path.time_s, path.sound, void_s, at_s)
    if np.isnan(odometer.distance_m).all():
        read_log.notes.append(
            "Distance follows the positions, as there is no speed; their jitter can lengthen it."
        )
    elif dispute := _dispute(path, at_s, odometer.distance_m):
        # Phones repeat their last speed with their last position, even once they have stopped.
        if held and len(path.time_s) < 0.7 * np.count_nonzero(~np.isnan(fixes.lat)):
            read_log.warnings.append(f"{dispute} They go stale between fixes, and are not used.")
            odometer = _Odometer.none(len(at_s))
        else:
            read_log.warnings.append(f"{dispute} Distance follows the speeds: check --speed-unit.")
    distance_m, speed_mps = _fill_from_path(path, place, odometer)
    del odometer
    speed_mps = speed_mps if speeds else nothing
    if planar:
        return Track(distance_m, nothing, nothing, speed_mps)
    return Track(distance_m, *_positions(path, place), speed_mps)


def wild_fixes(time_s: Floats, lat: Floats, lon: Floats, *, planar: bool = False) -> Mask:
    """The few fixes that a jump cuts off from the track."""
    pieces = Spans.runs(np.ones(len(time_s), dtype=bool), _jumps(time_s, lat, lon, planar))
    short = pieces.sizes <= min(_EXCURSION_FIXES, pieces.sizes.max(initial=0) - 1)
    return pieces[short].mask(len(time_s))


def _in_order(fixes: Fixes, read_log: ReadLog) -> Fixes:
    if (fixes.time_s[1:] > fixes.time_s[:-1]).all():
        return fixes
    kept = np.flatnonzero(undisputed(fixes.time_s))
    read_log.skipped["fixes whose time repeats or steps back"] += len(fixes.time_s) - len(kept)
    kept = kept[np.argsort(fixes.time_s[kept], kind="stable")]
    return Fixes(fixes.time_s[kept], fixes.lat[kept], fixes.lon[kept], fixes.speed_mps[kept])


def _integrate_speed(fixes: Fixes, void_s: Floats, at_s: Floats, read_log: ReadLog) -> _Odometer:
    possible = (fixes.speed_mps >= 0) & (fixes.speed_mps <= MAX_SPEED_MPS)
    read_log.skipped["impossible speeds"] += int((~possible & ~np.isnan(fixes.speed_mps)).sum())
    time_s, speed_mps = _only(possible, fixes.time_s, fixes.speed_mps)
    if len(time_s) < 2:
        return _Odometer.none(len(at_s))
    sound = sound_intervals(time_s, void_s)
    speed_mps = without_creep_mps(time_s, speed_mps)
    # After a long silence of the whole log, nothing says that the vehicle kept moving.
    crossed, holes = sound.copy(), np.flatnonzero(~sound)
    crossed[holes] = time_s[holes + 1] - time_s[holes] <= _LONGEST_SILENCE_S
    for hole in np.flatnonzero(~crossed).tolist():
        first, stop = np.searchsorted(at_s, time_s[hole : hole + 2])
        steps_s = np.diff([time_s[hole], *at_s[first:stop], time_s[hole + 1]])
        crossed[hole] = steps_s.max() <= _LONGEST_SILENCE_S
    return _Odometer(*locate(time_s, sound, void_s, at_s).odometer(speed_mps, crossed))


def _only(kept: Mask, *columns: Floats) -> tuple[Floats, ...]:
    return columns if kept.all() else tuple(each[kept] for each in columns)


def _trusted_path(
    fixes: Fixes, void_s: Floats, read_log: ReadLog, *, held: bool, planar: bool
) -> _Path | None:
    placed = ~np.isnan(fixes.lat)
    time_s, lat, lon = _only(placed, fixes.time_s, fixes.lat, fixes.lon)
    update_s = 0.0
    if held and len(time_s) > 1:
        steps_m = _steps_m(lat, lon, planar)
        fresh, update_s = fresh_values(time_s, steps_m > 0, steps_m)
        time_s, lat, lon = time_s[fresh], lat[fresh], lon[fresh]
    jumps = _jumps(time_s, lat, lon, planar)
    if jumps.any():
        tame = ~wild_fixes(time_s, lat, lon, planar=planar)
        read_log.skipped["positions that jump off the track"] += int((~tame).sum())
        time_s, lat, lon = _only(tame, time_s, lat, lon)
        jumps = _jumps(time_s, lat, lon, planar)
        read_log.skipped["jumps in position, not counted as distance"] += int(jumps.sum())
    if len(time_s) < 2:
        return None
    sound = sound_intervals(time_s, void_s, update_s) & ~jumps
    return _Path(time_s, lat, lon, sound, jumps, planar)


def _steps_m(lat: Floats, lon: Floats, planar: bool) -> Floats:
    return np.hypot(np.diff(lat), np.diff(lon)) if planar else rough_steps_m(lat, lon)


def _jumps(time_s: Floats, lat: Floats, lon: Floats, planar: bool) -> Mask:
    """Steps far faster than the steps around them, or than any vehicle."""
    speed_mps, jumps = np.empty(len(time_s[1:])), np.empty(len(time_s[1:]), dtype=bool)
    for first in range(0, len(jumps), READINGS):
        steps, ends = slice(first, first + READINGS), slice(first, first + READINGS + 1)
        steps_s = np.maximum(np.diff(time_s[ends]), 1e-9)
        speed_mps[steps] = (_steps_m(lat[ends], lon[ends], planar) - _JITTER_M) / steps_s
        jumps[steps] = speed_mps[steps] > _allowance_mps(steps_s)
    suspects = np.flatnonzero(jumps)
    allowance_mps = _allowance_mps(np.maximum(time_s[suspects + 1] - time_s[suspects], 1e-9))
    around = np.arange(-7, 8) + np.clip(suspects, 7, max(len(speed_mps) - 8, 7))[:, None]
    usual_mps = np.median(np.maximum(speed_mps[around % max(len(speed_mps), 1)], 0), axis=1)
    limit_mps = np.minimum(2.5 * usual_mps + allowance_mps, MAX_SPEED_MPS)
    jumps[suspects] = speed_mps[suspects] > limit_mps
    return jumps


def _allowance_mps(steps_s: Floats) -> Floats:
    return np.minimum(13 + 2 * steps_s, 50)


def _fill_from_path(path: _Path, place: Places, odometer: _Odometer) -> tuple[Floats, Floats]:
    """Takes each step from the speeds where it can, and from the positions where it cannot."""
    speed_mps, placed = odometer.speed_mps, place.known()
    unmeasured = np.isnan(speed_mps)
    known, by_path_m = placed | ~unmeasured, unknown(len(placed))
    if np.count_nonzero(known) > 1 and (odometer.after_hole.any() or (placed & unmeasured).any()):
        travelled_m = path.travelled_m()
        by_path_m = place.between(travelled_m, anywhere=True)
        rate_mps = (np.diff(travelled_m) / np.diff(path.time_s))[place.intervals()]
        speed_mps = np.where(placed & unmeasured, rate_mps, speed_mps)
    add_up_steps(odometer.distance_m, known, odometer.after_hole, by_path_m)
    return odometer.distance_m, speed_mps


def _positions(path: _Path, place: Places) -> tuple[Floats, Floats]:
    wraps = np.ptp(path.lon) > 180
    lon = place.between(np.unwrap(path.lon, period=360) if wraps else path.lon)
    return place.between(path.lat), (lon + 180) % 360 - 180 if wraps else lon


def _dispute(path: _Path, at_s: Floats, by_speed_m: Floats) -> str:
    """A sentence, if speed and positions tell very different distances."""
    # Chords of ten seconds, so that jitter at a stop adds next to nothing.
    corner = np.append(0, road_steps.cuts(np.ascontiguousarray(path.time_s), 0.1))
    if len(corner) < 2 or len(at_s) < 2 or (at_s[1:] < at_s[:-1]).any():
        return ""
    speeds_m = np.diff(np.interp(path.time_s[corner], at_s, by_speed_m, left=np.nan, right=np.nan))
    chords_m = _steps_m(path.lat[corner], path.lon[corner], path.planar)
    unsound = np.flatnonzero(~path.sound)
    usable = ~np.isnan(speeds_m) & (np.diff(np.searchsorted(unsound, corner)) == 0)
    usable &= np.maximum(speeds_m, chords_m) > _JITTER_M  # over hours at rest, even that adds up
    shorter_m, longer_m = sorted([speeds_m[usable].sum(), chords_m[usable].sum()])
    if longer_m <= max(_DISAGREEMENT * shorter_m, shorter_m + 200):
        return ""
    # Chords cut corners, so on a winding road the truth lies between them and the fixes' own path.
    # Jitter lengthens that path, so it is believed only up to a half circle's π/2 times its chord.
    path_m = np.append(0, np.cumsum(_steps_m(path.lat, path.lon, path.planar)))
    winding_m = min(_DISAGREEMENT * np.diff(path_m[corner])[usable].sum(), np.pi / 2 * shorter_m)
    if chords_m[usable].sum() == shorter_m and longer_m <= winding_m:
        return ""
    return (
        f"The speeds add up to {speeds_m[usable].sum():,.0f} m where the positions cover "
        f"{chords_m[usable].sum():,.0f} m."
    )


def _from_zero(distance_m: Floats) -> Floats:
    known = ~np.isnan(distance_m)
    if not known.any():
        return distance_m
    return np.where(known, np.fmax.accumulate(distance_m) - distance_m[known.argmax()], np.nan)


def _running_sum(steps: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps)])
