"""From fixes to the distance, position and speed at each reading.

Distance is the integral of speed wherever speed is known, because position jitter is many
wavelengths. Elsewhere it follows the positions.
"""

from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.drive._drift import without_creep_mps, without_drift_m
from tetrafade.drive._series import Place, locate, sound_intervals
from tetrafade.drive.drive import unknown
from tetrafade.drive.geo import geodesic_m, rough_steps_m
from tetrafade.drive.recording import Fixes, ReadLog
from tetrafade.drive.timeline import fresh_values, spread_repeats, undisputed
from tetrafade.stats.spans import Spans

MAX_SPEED_MPS = 170.0
_JITTER_M = 5.0
_EXCURSION_FIXES = 5
_DISAGREEMENT = 1.15
_LONGEST_SILENCE_S = 120.0


@dataclass(frozen=True)
class Track:
    distance_m: Floats
    lat: Floats
    lon: Floats
    speed_mps: Floats


@dataclass(frozen=True)
class _Odometer:
    """The speeds, read at each reading. A hole in them is crossed at the speed of its ends."""

    speed_mps: Floats
    distance_m: Floats
    holes: Floats  # how many holes came before


@dataclass(frozen=True)
class _Path:
    """Trusted positions. Where `planar`, they are metres north and east."""

    time_s: Floats
    lat: Floats
    lon: Floats
    sound: Mask
    jumps: Mask
    planar: bool

    def travelled_m(self) -> Floats:
        """Along chords of about a second, since jitter would lengthen every shorter one."""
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
    fixes: Fixes, at_s: Floats, read_log: ReadLog, *, held: bool = False, planar: bool = False
) -> Track:
    """`held`: a position is repeated until the next is known, as in a table of readings."""
    fixes = _in_order(
        replace(fixes, time_s=spread_repeats(fixes.time_s)[0]) if held else fixes, read_log
    )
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
            odometer = _Odometer(nothing, nothing, nothing)
        else:
            read_log.warnings.append(f"{dispute} Distance follows the speeds: check --speed-unit.")
    distance_m, speed_mps = _fill_from_path(path, place, odometer)
    if planar:
        return Track(distance_m, nothing, nothing, speed_mps)
    return Track(distance_m, *_positions(path, place), speed_mps)


def wild_fixes(time_s: Floats, lat: Floats, lon: Floats, *, planar: bool = False) -> Mask:
    """The few fixes that a jump cuts off from the track."""
    pieces = Spans.runs(np.ones(len(time_s), dtype=bool), _jumps(time_s, lat, lon, planar))
    short = pieces.sizes <= min(_EXCURSION_FIXES, pieces.sizes.max(initial=0) - 1)
    return pieces[short].mask(len(time_s))


def _in_order(fixes: Fixes, read_log: ReadLog) -> Fixes:
    if (np.diff(fixes.time_s) > 0).all():
        return fixes
    kept = np.flatnonzero(undisputed(fixes.time_s))
    read_log.skipped["fixes whose time repeats or steps back"] += len(fixes.time_s) - len(kept)
    kept = kept[np.argsort(fixes.time_s[kept], kind="stable")]
    return Fixes(fixes.time_s[kept], fixes.lat[kept], fixes.lon[kept], fixes.speed_mps[kept])


def _integrate_speed(fixes: Fixes, void_s: Floats, at_s: Floats, read_log: ReadLog) -> _Odometer:
    possible = (fixes.speed_mps >= 0) & (fixes.speed_mps <= MAX_SPEED_MPS)
    read_log.skipped["impossible speeds"] += int((~possible & ~np.isnan(fixes.speed_mps)).sum())
    time_s, speed_mps = fixes.time_s[possible], fixes.speed_mps[possible]
    if len(time_s) < 2:
        return _Odometer(*[unknown(len(at_s))] * 3)
    sound = sound_intervals(time_s, void_s)
    place = locate(time_s, sound, void_s, at_s)
    speed_mps = without_creep_mps(time_s, speed_mps)
    # After a long silence of the whole log, nothing says that the vehicle kept moving.
    crossed = sound | (np.diff(time_s) <= _LONGEST_SILENCE_S)
    for hole in np.flatnonzero(~crossed).tolist():
        first, stop = np.searchsorted(at_s, time_s[hole : hole + 2])
        steps_s = np.diff([time_s[hole], *at_s[first:stop], time_s[hole + 1]])
        crossed[hole] = steps_s.max() <= _LONGEST_SILENCE_S
    total_m = _running_sum(crossed * np.diff(time_s) * (speed_mps[1:] + speed_mps[:-1]) / 2)
    start_mps = speed_mps[place.index]
    inside = np.clip(place.share, 0, 1)
    now_mps = start_mps + np.diff(speed_mps)[place.index] * inside
    # Beyond either end the speed stays as it was there.
    inside_s = inside * np.diff(time_s)[place.index]
    further_m = (start_mps + now_mps) / 2 * inside_s + now_mps * (place.since_s - inside_s)
    distance_m = total_m[place.index] + further_m * sound[place.index]
    return _Odometer(
        np.where(place.known, now_mps, np.nan),
        np.where(place.known, distance_m, np.nan),
        _running_sum(~sound)[place.index + (place.share >= 1)],
    )


def _trusted_path(
    fixes: Fixes, void_s: Floats, read_log: ReadLog, *, held: bool, planar: bool
) -> _Path | None:
    placed = ~np.isnan(fixes.lat)
    time_s, lat, lon = fixes.time_s[placed], fixes.lat[placed], fixes.lon[placed]
    update_s = 0.0
    if held and len(time_s) > 1:
        steps_m = _steps_m(lat, lon, planar)
        fresh, update_s = fresh_values(time_s, steps_m > 0, steps_m)
        time_s, lat, lon = time_s[fresh], lat[fresh], lon[fresh]
    jumps = _jumps(time_s, lat, lon, planar)
    if jumps.any():
        tame = ~wild_fixes(time_s, lat, lon, planar=planar)
        read_log.skipped["positions that jump off the track"] += int((~tame).sum())
        time_s, lat, lon = time_s[tame], lat[tame], lon[tame]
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
    steps_s = np.maximum(np.diff(time_s), 1e-9)
    speed_mps = (_steps_m(lat, lon, planar) - _JITTER_M) / steps_s
    allowance_mps = np.minimum(13 + 2 * steps_s, 50)
    suspects = np.flatnonzero(speed_mps > allowance_mps)
    around = np.arange(-7, 8) + np.clip(suspects, 7, max(len(speed_mps) - 8, 7))[:, None]
    usual_mps = np.median(np.maximum(speed_mps[around % max(len(speed_mps), 1)], 0), axis=1)
    limit_mps = np.minimum(2.5 * usual_mps + allowance_mps[suspects], MAX_SPEED_MPS)
    jumps = np.zeros(len(steps_s), dtype=bool)
    jumps[suspects] = speed_mps[suspects] > limit_mps
    return jumps


def _fill_from_path(path: _Path, place: Place, odometer: _Odometer) -> tuple[Floats, Floats]:
    """Takes each step from the speeds where it can, and from the positions where it cannot."""
    speed_mps = odometer.speed_mps
    known = np.flatnonzero(place.known | ~np.isnan(speed_mps))
    if not len(known):
        return odometer.distance_m, speed_mps
    steps_m = np.diff(odometer.distance_m[known])
    lacking = np.isnan(steps_m) | (np.diff(odometer.holes[known]) > 0)
    if lacking.any():
        travelled_m = path.travelled_m()
        steps_m[lacking] = np.diff(place.between(travelled_m)[known])[lacking]
        rate_mps = (np.diff(travelled_m) / np.diff(path.time_s))[place.index]
        speed_mps = np.where(np.isnan(speed_mps) & place.known, rate_mps, speed_mps)
    distance_m = np.full(len(speed_mps), np.nan)
    distance_m[known] = _running_sum(np.maximum(steps_m, 0))
    return distance_m, speed_mps


def _positions(path: _Path, place: Place) -> tuple[Floats, Floats]:
    wraps = np.ptp(path.lon) > 180
    lon = place.between(np.unwrap(path.lon, period=360) if wraps else path.lon)
    if wraps:
        lon = (lon + 180) % 360 - 180
    lat = place.between(path.lat)
    return np.where(place.known, lat, np.nan), np.where(place.known, lon, np.nan)


def _dispute(path: _Path, at_s: Floats, by_speed_m: Floats) -> str:
    """A sentence, if speed and positions tell very different distances."""
    # Chords of ten seconds, so that jitter at a stop adds next to nothing.
    corner = np.flatnonzero(np.diff(path.time_s // 10, prepend=-np.inf))
    if len(corner) < 2 or len(at_s) < 2 or (np.diff(at_s) < 0).any():
        return ""
    speeds_m = np.diff(np.interp(path.time_s[corner], at_s, by_speed_m, left=np.nan, right=np.nan))
    chords_m = _steps_m(path.lat[corner], path.lon[corner], path.planar)
    usable = ~np.isnan(speeds_m) & (np.diff(_running_sum(~path.sound)[corner]) == 0)
    shorter_m, longer_m = sorted([speeds_m[usable].sum(), chords_m[usable].sum()])
    if longer_m <= max(_DISAGREEMENT * shorter_m, shorter_m + 200):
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


def _running_sum(steps: Floats | Mask) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps)])
