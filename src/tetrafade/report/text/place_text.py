"""What a result says of before and after, handovers and markers, in sentences and tables."""

import math

from tetrafade.analysis.ground.result import CellChange, Change, Clinging, Marker
from tetrafade.analysis.result import Result, background
from tetrafade.report.text.coverage_text import Answer, Tone, position
from tetrafade.report.text.quantities import counted, duration, length, percent, printable


def what_changed(change: Change) -> Answer:
    opening = "Change", "What changed?"
    if not change.tiles:
        return Answer(*opening, "Cannot be told", "Before and after share no place.", "unsure")
    level = "Nowhere had service both times."
    if change.mean_db is not None:
        level = f"The level changed by {_signed(change.mean_db)} dB"
        if (ends := change.mean_interval_db) is not None:
            level += f" (95 % interval {_signed(ends[0])} to {_signed(ends[1])})"
        level += "."
    seen = f"{counted(change.tiles, 'tile')} ({length(change.length_m)}) seen both times"
    tiles = f"Of {seen}, none changed by more than chance would do."
    if change.better_tiles or change.worse_tiles:
        tiles = (
            f"Of {seen}, {change.better_tiles:,} got better and {change.worse_tiles:,} worse "
            "by more than chance would do."
        )
    tone: Tone = "plain"
    if bool(change.better_tiles) != bool(change.worse_tiles):
        tone = "unsure" if change.steady_offset else "good" if change.better_tiles else "bad"
    if change.before_holes is None or change.after_holes is None:
        headline = "No level" if change.mean_db is None else f"{_signed(change.mean_db)} dB"
    else:
        headline = (
            f"{percent(change.before_share)} to {percent(change.after_share)}; "
            f"{counted(change.before_holes, 'hole')} to {change.after_holes:,}"
        )
    return Answer(*opening, headline, f"{tiles} {level}", tone)


def _signed(value_db: float) -> str:
    return f"{round(float(value_db), 1) + 0.0:+.1f}"


def floor_change_rows(change: Change) -> list[list[str]]:
    return [["floor", "tiles", "covered before", "after", "level"]] + [
        [
            *(printable(each.name), f"{each.tiles:,}"),
            *(percent(each.before_share), percent(each.after_share)),
            "-" if each.mean_db is None else f"{_signed(each.mean_db)} dB",
        ]
        for each in change.floors
    ]


def handovers(result: Result) -> str:
    """Empty where the cell never changed, and never should have."""
    part, said = result.overall, []
    if part.cell_change_count:
        text = counted(part.cell_change_count, "change") + " of cell"
        if any(background(result).servers):
            text += ", by the strongest that the software radio heard"
        if undone := sum(each.ping_pong for each in part.cell_changes):
            text += f"; {undone:,} in ping-pong, there and back within 30 s"
        if lost_s := [each.no_service_s for each in part.cell_changes if each.no_service_s > 0]:
            text += f"; {len(lost_s):,} with a loss of service, of up to {duration(max(lost_s))}"
        said.append(f"{text}.")
    if part.clinging:
        worst = max(part.clinging, key=lambda each: each.duration_s)
        where = f" ({place})" if (place := position(worst)) != "-" else ""
        times = f" It clung so {len(part.clinging):,} times." * (len(part.clinging) > 1)
        said.append(
            f"The terminal clung to cell {printable(worst.cell)} for {duration(worst.duration_s)} "
            f"at {worst.level_db:.0f} {part.level_unit}, while it heard another at "
            f"{worst.better_db:.0f}{where}.{times}"
        )
    return " ".join(said)


def _level(level_db: float) -> str:
    return "no service" if math.isnan(level_db) else f"{level_db:.0f}"


def _when(result: Result, event: CellChange | Clinging | Marker) -> list[str]:
    time = "-" if math.isnan(event.time_s) else f"{event.time_s:,.0f} s"
    return [time, position(event), *[printable(event.file)] * (len(result.input["files"]) > 1)]


def _headed(result: Result, *names: str) -> list[list[str]]:
    return [[*names, "time", "position", *["file"] * (len(result.input["files"]) > 1)]]


def handover_rows(result: Result, most: int) -> list[list[str]]:
    levels = f"level ({result.overall.level_unit})"
    return _headed(result, "handover", levels, "no service", "ping-pong") + [
        [
            f"{printable(each.from_cell)} to {printable(each.to_cell)}",
            f"{_level(each.before_db)} to {_level(each.after_db)}",
            duration(each.no_service_s) if each.no_service_s else "-",
            "yes" if each.ping_pong else "-",
            *_when(result, each),
        ]
        for each in result.overall.cell_changes[:most]
    ]


def clinging_rows(result: Result, most: int) -> list[list[str]]:
    level = f"at ({result.overall.level_unit})"
    return _headed(result, "clung to", level, "other cell", "for", "over") + [
        [
            *(printable(each.cell), _level(each.level_db), _level(each.better_db)),
            *(duration(each.duration_s), length(each.length_m), *_when(result, each)),
        ]
        for each in sorted(result.overall.clinging, key=lambda each: -each.duration_s)[:most]
    ]


def marker_rows(result: Result, most: int) -> list[list[str]]:
    return _headed(result, "marker", f"level ({result.overall.level_unit})") + [
        [printable(each.name), _level(each.level_db), *_when(result, each)]
        for each in result.overall.markers[:most]
    ]
