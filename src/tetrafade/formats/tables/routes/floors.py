"""Turns a table's x and y into metres, and gives a walk's floors their plans."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._types import Codes, Floats
from tetrafade._units import KMH_PER_MPS
from tetrafade.drive.recording import Cells, Readings, ReadLog
from tetrafade.drive.walks.placing import warn_if_off_the_plans
from tetrafade.drive.walks.waypoints import FASTEST_MPS, LEAST_SCALE, MOST_SCALE, Floor
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.headings import LENGTHS_M, names_unit, words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles

_PIXEL_WORDS = {"px", "pix", "pixel", "pixels"}
_FASTEST_DRIVE_MPS, _SLOWEST_WALK_MPS = 100.0, 0.1
_SCALE = "give --plan-scale, the metres that one pixel covers"


def in_metres(
    rows: Readings,
    raw_table: RawTable,
    roles: Roles,
    columns: tuple[int, int],
    labels: Cells | None,
    options: ReadOptions,
    read_log: ReadLog,
) -> tuple[Readings, tuple[Floor, ...]]:
    """Scales x and y. With `labels` for the floors, or with a plan, the table is a walk."""
    assert rows.east_m is not None
    assert rows.north_m is not None
    name = roles.names[columns[1]]
    is_walk = (labels is not None or bool(options.plan)) and not options.waypoints
    labels = labels or Cells(np.zeros(len(rows.east_m), np.int32), ("",))
    floors, index = match_plans(labels.names, plans_of(options) if is_walk else (), read_log)
    floor = np.array([*index, -1], np.int32)[labels.codes]
    scales = np.full(len(floors), np.nan) if options.waypoints else _scales(floors, options)
    if unit := next((word for word in LENGTHS_M if word in words(name)), ""):
        x_m, y_m = rows.east_m * LENGTHS_M[unit], rows.north_m * LENGTHS_M[unit]
        if is_walk:
            scales = _by_pixels(x_m, y_m, floor, scales, raw_table, roles, options, read_log)
        how = "metres" if LENGTHS_M[unit] == 1 else unit
    elif np.isnan(scales).all():
        x_m, y_m, how = rows.east_m, rows.north_m, "metres"
        _doubt_metres(rows, roles, name, is_walk, options, read_log)
    else:
        x_m, y_m = rows.east_m * scales[floor], rows.north_m * scales[floor]
        how = f"pixels of {', '.join(f'{each:g}' for each in dict.fromkeys(scales))} m"
    for role, column in zip(("lat", "lon"), columns, strict=True):
        read_log.took(role, roles.names[column], how)
    rows = replace(rows, east_m=x_m, north_m=y_m)
    if not is_walk:
        read_log.notes.append(
            "Positions in metres give the distance but no map. For UTM, give --position utm:33N "
            "or the zone that applies."
        )
        return rows, ()
    if options.route is not None:  # the floors that were left out are not untested
        used = np.unique(floor)
        floors, scales = tuple(floors[i] for i in used), scales[used]
        floor = np.searchsorted(used, floor).astype(np.int32)
    floors = with_scales(floors, scales, floor)
    warn_if_off_the_plans(floors, x_m, y_m, floor, "readings", read_log)
    return replace(rows, floor=floor), floors


def plans_of(options: ReadOptions) -> Sequence[Floor]:
    """Reads the plans that the user gave, with any scales."""
    if not options.plan:
        return ()
    from tetrafade.formats.floor_plans import read_floors  # slow to import

    plans = [options.plan] if isinstance(options.plan, str | Path) else options.plan
    return read_floors(plans, np.ravel(options.plan_scale).tolist())


def with_scales(floors: Sequence[Floor], scales: Floats, floor: Codes) -> tuple[Floor, ...]:
    """Gives each plan its scale, which it must have if any reading is on that `floor`."""
    found = tuple(
        replace(each, metres_per_px=float(scale)) if each.plan and scale > 0 else each
        for each, scale in zip(floors, scales, strict=True)
    )
    if any(found[i].plan and not found[i].metres_per_px for i in np.unique(floor[floor >= 0])):
        raise UsageError("--plan needs --plan-scale: the metres that one of its pixels covers.")
    return tuple(each if each.metres_per_px else replace(each, plan=None) for each in found)


def _scales(floors: Sequence[Floor], options: ReadOptions) -> Floats:
    """The stated metres per pixel of each floor, or NaN."""
    stated = np.ravel(options.plan_scale).astype(np.float64)
    if not ((stated >= LEAST_SCALE) & (stated <= MOST_SCALE)).all():
        raise UsageError("That --plan-scale cannot be right. Give metres a pixel, like 0.05.")
    if len(stated) == 1:
        return np.full(len(floors), stated[0])
    if options.plan or not len(stated):
        return np.array([each.metres_per_px or np.nan for each in floors])
    if len(stated) != len(floors):
        raise UsageError(
            f"There are {len(stated)} scales for {len(floors)} floor(s). Give one --plan-scale for "
            f"all, or one each in this order: {', '.join(each.name for each in floors)}."
        )
    return stated


def _by_pixels(
    x_m: Floats,
    y_m: Floats,
    floor: Codes,
    scales: Floats,
    raw_table: RawTable,
    roles: Roles,
    options: ReadOptions,
    read_log: ReadLog,
) -> Floats:
    """Uses any pixels that stand beside the metres, and gives each floor's scale.

    A floor that has both shows its scale. One that has only pixels gets its metres, in place, from
    the stated scale.
    """
    bare = [
        [i for i in roles.named(role) if not names_unit(role, roles.names[i])]
        for role in ("east", "north")
    ]
    if not all(bare) or not (options.plan or np.isnan(x_m).any()):
        return scales
    x, y = (raw_table.fetch(each[0]).numbers(read_log.path) for each in bare)
    scales, unscaled = scales.copy(), 0
    for index in range(len(scales)):
        own = (floor == index) & ~np.isnan(x + y)
        both = own & ~np.isnan(x_m + y_m)
        if (size := np.hypot(x[both], y[both]).sum()) > 0:
            shown = np.hypot(x_m[both], y_m[both]).sum() / size
            # Where other floors need a stated scale, it is not meant for this one.
            if np.isnan(scales[index]) or np.isnan(x_m).any():
                scales[index] = shown
        elif not np.isnan(scales[index]):
            x_m[own], y_m[own] = x[own] * scales[index], y[own] * scales[index]
            read_log.skipped["rows with no position"] -= int(own.sum())
        else:
            unscaled += int(own.sum())
    if unscaled:
        read_log.warnings.append(
            f"{unscaled:,} rows are on a floor that has pixels but no metres, and are not tested. "
            f"To use them, {_SCALE}."
        )
    return scales


def _doubt_metres(
    rows: Readings, roles: Roles, name: str, is_walk: bool, options: ReadOptions, read_log: ReadLog
) -> None:
    """Says that x and y with no unit are taken as metres, and checks that against the pace."""
    if options.position or options.waypoints or not words(name) & {"x", *_PIXEL_WORDS}:
        return
    if words(name) & _PIXEL_WORDS and not options.moves:
        raise UsageError(f"{read_log.path}: column {name!r} is in pixels. To use it, {_SCALE}.")
    pace_mps = _pace_mps(rows)
    pace = f", which makes {pace_mps * KMH_PER_MPS:.3g} km/h" if pace_mps else ""
    read_log.assumed.append(f"x and y are metres{pace}")
    text = f"x and y name no unit, and are taken as metres{pace}."
    limits_mps = (_SLOWEST_WALK_MPS, FASTEST_MPS) if is_walk else (0, _FASTEST_DRIVE_MPS)
    doubted = bool(pace_mps) and not limits_mps[0] <= pace_mps <= limits_mps[1]
    if doubted:
        text += f" Nobody {'walks' if is_walk else 'drives'} at that pace, so lengths are wrong."
    if empty := [i for i in roles.named("east") if names_unit("east", roles.names[i])]:
        text += f" Column {roles.names[empty[0]]!r} is empty, so the plan had no scale."
    remarks = read_log.warnings if (doubted or empty) and not options.moves else read_log.notes
    remarks.append(f"{text} If they are pixels, {_SCALE}.")


def _pace_mps(rows: Readings) -> float:
    """The median pace from one new place to the next; 0 if it is not known."""
    if rows.time_s is None or rows.east_m is None or rows.north_m is None:
        return 0.0
    known = ~np.isnan(rows.east_m)
    place, time_s = rows.east_m[known] + 1j * rows.north_m[known], rows.time_s[known]
    fresh = np.diff(place, prepend=np.nan) != 0
    fresh[fresh] = np.diff(np.floor(time_s[fresh]), prepend=np.nan) != 0  # against jitter
    steps_m, steps_s = np.abs(np.diff(place[fresh])), np.diff(time_s[fresh])
    onward = steps_s > 0
    return float(np.median(steps_m[onward] / steps_s[onward])) if onward.any() else 0.0


def match_plans(
    labels: Sequence[str], plans: Sequence[Floor], read_log: ReadLog
) -> tuple[tuple[Floor, ...], list[int]]:
    """Gives each floor its plan, by name or else in order: numbered floors from the lowest."""
    names = list(dict.fromkeys(labels))
    if all(map(_is_number, names)):
        names.sort(key=int)
    by_name = {plan.name.casefold(): plan for plan in plans}
    matched = [
        by_name.get(name.casefold()) or by_name.get(floor_title(name).casefold()) for name in names
    ]
    if plans and not any(matched):
        if len(plans) != len(names):
            raise UsageError(
                f"The walk is on {len(names)} floor(s), and there are {len(plans)} plan(s). "
                "Give one for each, or name the floor of each, like --plan "
                f"{names[0] or 'Ground'}=plan.png."
            )
        matched = list(plans)
        if len(plans) > 1:
            pairs = ", ".join(
                f"{floor_title(a)} on {b.name}" for a, b in zip(names, plans, strict=True)
            )
            read_log.notes.append(f"The plans are taken in order: {pairs}.")
    elif plans and not all(matched):
        bare = ", ".join(floor_title(a) for a, b in zip(names, matched, strict=True) if not b)
        read_log.warnings.append(f"No plan is named for {bare}. Give it like --plan NAME=plan.png.")
    floors = tuple(
        replace(plan, name=floor_title(name) or plan.name)
        if plan
        else Floor(floor_title(name) or "walk")
        for name, plan in zip(names, matched, strict=True)
    )
    floors += tuple(plan for plan in plans if plan not in matched)  # to be named as untested
    index = {name: i for i, name in enumerate(names)}
    return floors, [index[label] for label in labels]


def _is_number(label: str) -> bool:
    return re.fullmatch(r"[-+]?\d{1,9}", label) is not None


def floor_title(label: str) -> str:
    return f"floor {label}" if _is_number(label) else label
