"""Places a drive's readings evenly between the waypoints of a walk."""

from dataclasses import replace

import numpy as np

from tetrafade._types import Codes, Floats, Ints, Mask
from tetrafade.drive.drive import Drive, unknown
from tetrafade.drive.recording import Event, ReadLog
from tetrafade.drive.timeline import forward_time_s
from tetrafade.drive.walks.waypoints import Floor, Walk, Walked, Waypoints

_BRISK_MPS = 2.2
_LEGS_NAMED = 3
_WRONG_PACE = (
    "Figures a wavelength rest on that distance: if it is 10 % too long, the LCR a wavelength "
    "and the samples per wavelength come out 9 % too low. Figures per second are not affected."
)


def place(drive: Drive, walk: Walk, origin_s: float) -> Drive:
    """Gives each reading its distance and its place on a floor.

    `origin_s` is the time on the walk's clock when the drive's is 0.
    """
    time_s, points = forward_time_s(drive.time_s) + origin_s, walk.waypoints
    x_m, y_m, distance_m, speed_mps = np.full((4, len(drive)), np.nan)
    floor = np.full(len(drive), -1, dtype=np.int64)
    leg = np.searchsorted(points.time_s, time_s, side="right")
    if len(points):
        joined = np.append(points.joined, False)
        leg -= ~joined[leg] & (leg > 0) & (time_s == points.time_s[leg - 1])  # a leg's very end
        placed = joined[leg]
        end = leg[placed]
        to_go = (points.time_s[end] - time_s[placed]) / np.maximum(points.leg_s[end], 1e-9)
        for column, at in ((x_m, points.x_m), (y_m, points.y_m)):
            column[placed] = at[end] - to_go * (at[end] - at[end - 1])
        along_m = np.cumsum(points.leg_m)[end] - to_go * points.leg_m[end]
        distance_m[placed] = np.maximum.accumulate(np.maximum(along_m, 0))  # against rounding
        speed_mps[placed], floor[placed] = points.pace_mps[end], points.floor[end]
    for read_log in drive.read_logs[:1]:
        _remark(read_log, walk, floor >= 0, origin_s)
    events = [*_parts(drive.events, walk, floor), *_jumps(points, leg, floor)]
    return replace(
        drive,
        distance_m=distance_m,
        lat=unknown(len(drive)),
        lon=unknown(len(drive)),
        speed_mps=speed_mps,
        events=tuple(sorted(events, key=lambda event: event.index)),
        walked=Walked(walk, time_s, x_m, y_m, floor),
    )


def _parts(events: tuple[Event, ...], walk: Walk, floor: Ints) -> list[Event]:
    """Adds a part for each floor. A part that the user began is then a part of its floor."""
    placed = np.flatnonzero(floor >= 0)
    if len(walk.floors) < 2 or not len(placed):
        return list(events)
    arrivals = placed[np.diff(floor[placed], prepend=-1) != 0]
    names = [walk.floors[each].name for each in floor[arrivals].tolist()]
    arrivals[0] = 0
    found = [
        Event(index, "part", name) for index, name in zip(arrivals.tolist(), names, strict=True)
    ]
    for event in events:
        on = names[int(np.searchsorted(arrivals, event.index, side="right")) - 1]
        found.append(replace(event, name=f"{on}, {event.name}") if event.kind == "part" else event)
    return found


def _jumps(points: Waypoints, leg: Ints, floor: Ints) -> list[Event]:
    """A gap wherever the way between two consecutive readings is unknown."""
    run = np.cumsum(np.append(~points.joined, True))[leg]
    jumped = (np.diff(run) != 0) & (floor[1:] >= 0) & (floor[:-1] >= 0)
    return [Event(index + 1, "gap") for index in np.flatnonzero(jumped).tolist()]


def _remark(read_log: ReadLog, walk: Walk, placed: Mask, origin_s: float) -> None:
    points = walk.waypoints
    read_log.columns.pop("position", None)
    read_log.columns["distance"] = walk.source
    length_m, walking_s = points.leg_m.sum(), points.leg_s[points.leg_m > 0].sum()
    if not length_m:
        return
    read_log.notes.append(
        f"Readings are placed evenly between waypoints, over {length_m:,.0f} m at "
        f"{length_m / walking_s:.2f} m/s. {_WRONG_PACE}"
    )
    if placed.mean() < 0.5:
        read_log.warnings.append(
            f"Only {placed.mean():.0%} of the readings lie between waypoints. Those before the "
            "first, after the last and between floors have no place, and are left out."
        )
    doubts = [
        _query(points, points.too_fast, origin_s, "faster than anyone walks"),
        _query(points, points.too_slow, origin_s, "so slow that it may hide a stop"),
    ]
    if length_m > _BRISK_MPS * walking_s:
        doubts.append(f"The whole walk averages {length_m / walking_s:.1f} m/s, which is a run.")
    if any(doubts):
        read_log.warnings.append(
            f"{' '.join(filter(None, doubts))} Check the scale, and look for a wrong or missing "
            "waypoint. Readings there may be misplaced, and a distance too long makes the LCR a "
            "wavelength too low in proportion."
        )
    warn_if_off_the_plans(walk.floors, points.x_m, points.y_m, points.floor, "waypoints", read_log)


def _query(points: Waypoints, doubted: Mask, origin_s: float, fault: str) -> str:
    legs = np.flatnonzero(doubted).tolist()
    named = [
        f"{points.leg_m[leg]:,.1f} m in {points.leg_s[leg]:,.1f} s, ending at "
        f"{points.time_s[leg] - origin_s:,.0f} s"
        for leg in legs[:_LEGS_NAMED]
    ]
    more = f"; and {len(legs) - len(named):,} more" * (len(legs) > len(named))
    return f"The pace is {fault}: {'; '.join(named)}{more}." if legs else ""


def warn_if_off_the_plans(
    floors: tuple[Floor, ...],
    x_m: Floats,
    y_m: Floats,
    on: Ints | Codes,
    what: str,
    read_log: ReadLog,
) -> None:
    """Warns of places beyond the edge of their plan. `on` has the floor of each."""
    for index, floor in enumerate(floors):
        if floor.plan is None or floor.metres_per_px is None:
            continue
        x, y = x_m[on == index], y_m[on == index]
        width_m = floor.plan.width_px * floor.metres_per_px
        height_m = floor.plan.height_px * floor.metres_per_px
        if outside := np.count_nonzero(np.max([-x, -y, x - width_m, y - height_m], 0) > 0.01):
            read_log.warnings.append(
                f"{outside:,} of {len(x):,} {what} lie off the plan of {floor.name!r}, "
                f"which is {width_m:,.1f} by {height_m:,.1f} m. Check --plan-scale; x runs right "
                "and y down from the plan's top left corner."
            )
