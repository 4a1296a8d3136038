"""Divides a drive into the parts of a route."""

import numpy as np

from tetrafade._errors import UsageError
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import bridged_m
from tetrafade.drive.drive import Drive, cell_codes
from tetrafade.stats.arrays.spans import Spans

MAX_PARTS = 500


def find_parts(drive: Drive, settings: Settings) -> dict[str, Spans]:
    """Each part's name and pieces. A drive that is not divided is one part, under its own name."""
    if settings.parts == "cell":
        parts = _by_cell(drive)
    elif settings.part_ranges:
        parts = _by_range(drive, settings)
    else:
        parts = _by_event(drive, ("part", "marker") if settings.parts == "marker" else ("part",))
    if len(parts) > MAX_PARTS:
        raise UsageError(
            f"{drive.name}: that makes {len(parts):,} parts; the limit is {MAX_PARTS}. "
            "Choose other --parts."
        )
    return parts


def _by_event(drive: Drive, kinds: tuple[str, ...]) -> dict[str, Spans]:
    names = {0: "start" if any(event.kind in kinds for event in drive.events) else drive.name}
    names.update(
        (event.index, event.name or f"from reading {event.index + 1}")
        for event in drive.events
        if event.kind in kinds and event.index < len(drive)
    )
    first = np.array(sorted(names))
    pieces = Spans(first, np.append(first[1:], len(drive)))
    labels = np.array([names[index] for index in first.tolist()], dtype=object)
    return {name: pieces[labels == name] for name in dict.fromkeys(labels)}


def _by_cell(drive: Drive) -> dict[str, Spans]:
    codes = cell_codes(drive)
    runs = Spans.runs(np.ones(len(drive), dtype=bool), np.diff(codes) != 0)
    names = [*(f"cell {name}" for name in drive.cell_names), "cell unknown"]
    return {
        names[c]: runs[codes[runs.first] == c] for c in dict.fromkeys(codes[runs.first].tolist())
    }


def _by_range(drive: Drive, settings: Settings) -> dict[str, Spans]:
    by_time = settings.parts.startswith("time")
    values, unit = (drive.time_s, "s") if by_time else (bridged_m(drive), "m")
    values = values - values[np.argmax(~np.isnan(values))]
    parts = {}
    for start, end in settings.part_ranges:
        name = f"from {start:g} {unit}" if np.isinf(end) else f"{start:g} to {end:g} {unit}"
        if len(runs := Spans.runs((values >= start) & (values < end))):
            parts[name] = runs
    return parts
