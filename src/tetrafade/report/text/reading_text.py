"""Says how a file was read: which column was what, what was assumed, and the first rows."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from tetrafade._units import KMH_PER_MPS
from tetrafade.drive.clocks import DATED
from tetrafade.drive.recording import Clock, ReadLog
from tetrafade.report.text.quantities import counted, printable

_BRIEF_ROLES = ("level", "time", "position", "distance", "chainage", "speed", "route")
_UNUSED_LISTED = 30


def briefly(read: Sequence[ReadLog], parts: int) -> Iterator[str]:
    """Yields the summary's "Read" line in ever shorter forms, for the first that fits."""
    first, skipped = read[0], sum(sum((+each.skipped).values()) for each in read)
    what = (
        f"{Path(first.path).name} as {first.format}"
        if len(read) == 1
        else counted(len(read), "file")
    )
    taken = [_with_position(each.columns) for each in read]
    roles = []
    for role in _BRIEF_ROLES:
        # A GPS file has times of its own, but those of the levels matter here.
        own = [each for each in taken if role != "time" or "level" in each]
        if columns := {each[role] for each in own if role in each}:
            roles.append(
                f"{role} = {columns.pop()}" if len(columns) == 1 else f"{role} varies by file"
            )
    lost = [f"skipped: {skipped:,}"] * bool(skipped)
    guesses = list(dict.fromkeys(text for each in read for text in each.assumed))
    assumed = f" Assumed: {'; '.join(guesses)}." * bool(guesses)
    notes = sum(len(each.notes) for each in read)
    more = [f"the {parts} parts"] * (parts > 1) + [counted(notes, "note")] * bool(notes)
    whole = "; ".join([what, *roles, *lost])
    added = "".join(f"{each}, " for each in more)
    yield f"{whole}.{assumed} --verbose adds {added}counts and tables."
    yield f"{whole}.{assumed} See --verbose."
    yield f"{'; '.join([*roles, *lost])}.{assumed}"
    hint = f"--verbose shows {counted(len(guesses), 'assumption') if guesses else 'more'}."
    for count in range(len(roles), -1, -1):
        yield f"{'; '.join([*roles[:count], *lost]) or what}. {hint}"


def _with_position(columns: dict[str, str]) -> dict[str, str]:
    """Makes one entry of the two columns of a position."""
    if "lat" not in columns or "lon" not in columns:
        return columns
    north, east = columns["lat"], columns["lon"]
    name, _, unit = north.rpartition(" (")
    if unit.startswith("degrees"):
        return {**columns, "position": f"{name}, {east}"}
    return {**columns, "position": f"{east.rpartition(' (')[0]}, {north}"}


def details(read_log: ReadLog) -> list[str]:
    """The columns that were taken and left, what was skipped, and the notes."""
    found = ["; ".join(f"{role} = {column}" for role, column in read_log.columns.items())]
    if unused := read_log.unused:
        more = f" and {len(unused) - _UNUSED_LISTED:,} more" * (len(unused) > _UNUSED_LISTED)
        found.append(f"Columns not used: {', '.join(unused[:_UNUSED_LISTED])}{more}")
    if skipped := +read_log.skipped:
        found.append("Skipped " + "; ".join(f"{why}: {n:,}" for why, n in skipped.items()))
    if read_log.assumed:
        found.append(f"Assumed: {'; '.join(read_log.assumed)}")
    return [*found, *read_log.notes]


def first_rows(read_log: ReadLog) -> list[list[str]]:
    """The first readings as they were understood, under a row of headings."""
    if read_log.first_rows is None:
        return []
    rows, clock = read_log.first_rows
    columns = {}
    if rows.time_s is not None:
        columns["time"] = [_time(each, clock) for each in rows.time_s.tolist()]
    columns["level"] = [
        "no service" if math.isnan(v) else f"{v:.1f}" for v in rows.level_db.tolist()
    ]
    speed_kmh = None if rows.speed_mps is None else rows.speed_mps * KMH_PER_MPS
    for name, values, decimals in (
        ("lat", rows.lat, 5),
        ("lon", rows.lon, 5),
        ("x (m)", rows.east_m, 2),
        ("y (m)", rows.north_m, 2),
        ("km/h", speed_kmh, 1),
        ("distance (m)", rows.distance_m if rows.chainage_m is None else None, 2),
        ("chainage (m)", rows.chainage_m, 1),
    ):
        if values is not None:
            columns[name] = ["-" if math.isnan(v) else f"{v:.{decimals}f}" for v in values.tolist()]
    if rows.cells:
        columns["cell"] = [printable((*rows.cells.names, "-")[c])[:16] for c in rows.cells.codes]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _time(time_s: float, clock: Clock) -> str:
    if clock is Clock.ELAPSED or not 0 <= time_s < 1e10:
        return f"{time_s:.6g} s"
    stamp = datetime.fromtimestamp(round(time_s, 3), UTC).isoformat(" ", "milliseconds")
    return stamp[0 if clock in DATED else 11 : 23]
