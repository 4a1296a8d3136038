"""From drives to a result: each drive is tallied by itself, and the tallies are merged."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from tetrafade._errors import DataError
from tetrafade._version import VERSION
from tetrafade.analysis._parts import find_parts
from tetrafade.analysis.coverage.road import Road
from tetrafade.analysis.coverage.tally import CoverageTally
from tetrafade.analysis.fading.window_stats import Work, tally_fading
from tetrafade.analysis.ground.change import change_warnings, compare
from tetrafade.analysis.ground.readings.tallying import tally_ground
from tetrafade.analysis.instrument.observed import observe
from tetrafade.analysis.overview import Overview, overview
from tetrafade.analysis.result import SCHEMA, Background, Part, Result, background, plain
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.still.tally import tally_still
from tetrafade.analysis.summarise import summarise
from tetrafade.analysis.tally import Tally, merge
from tetrafade.drive.drive import Drive, section
from tetrafade.drive.recording import ReadLog
from tetrafade.drive.stretches import Stretches, find_stretches
from tetrafade.stats.arrays.threads import at_once

_VERY_LONG_M = 1e6


@dataclass(frozen=True, eq=False, repr=False)
class DriveTallies:
    name: str
    read_logs: tuple[ReadLog, ...]
    whole: Tally
    parts: dict[str, Tally]
    overview: Overview | None


def checked_stretches(drive: Drive, settings: Settings) -> Stretches:
    path = drive.read_logs[0].path if drive.read_logs else drive.name
    if not drive.instrument.has_levels or not len(drive):
        notes = " ".join(note for a in drive.read_logs for note in a.notes if "level" in note)
        raise DataError(
            f"{path}: holds positions but no levels. "
            f"{notes or 'Give it as --gps beside a file of levels.'}"
        )
    stretches = find_stretches(drive, settings.wavelength_m, settings.gap_s)
    if stretches.unplaced.all() and not settings.still:
        if drive.walked is not None:
            raise DataError(
                f"{path}: has no two taps or waypoints on one floor with readings between them. "
                "Give --waypoints TABLE, or --speed-kmh."
            )
        raise DataError(
            f"{path}: has no distance, speed or position for any reading, and windows are laid by "
            "distance. Give --gps FILE, --speed-kmh (with --rate if it has no times either) or "
            "--spacing, or name a column with --column. If it did not move, give --still."
        )
    return stretches


def tally_drive(drive: Drive, stretches: Stretches, settings: Settings, work: Work) -> DriveTallies:
    """Takes one drive through the analysis, and keeps the sums from which `summarise` works."""
    # What the instrument could see is found once, and every statistic reads it.
    seen = observe(drive, stretches, settings, work.share_of)
    drive, stretches, meter = seen.drive, seen.stretches, seen.meter

    # Local means are laid along the road, while the fades are counted in windows. Each has large
    # tables of its own, and a very long drive has no memory for both at once.
    very_long = stretches.spans.extent(drive.distance_m).sum() >= _VERY_LONG_M
    lay_road = partial(Road, seen, settings)
    count_fades = partial(tally_fading, drive, stretches, meter, settings, work)
    road, fading = (lay_road(), count_fades()) if very_long else at_once(lay_road, count_fades)

    # Handovers, markers and stairs are put at their places. A fixed place has hours instead.
    ground = tally_ground(drive, stretches, road.along_m, road.whole.local_means, settings)
    still = tally_still(drive, stretches, settings, work.share_of)
    whole = Tally(fading, road.whole, ground, still, (drive.instrument,))

    # A part has windows of its own, but shares the whole drive's local means.
    def of_piece(first: int, stop: int) -> Tally:
        if stop - first == len(drive):
            return whole
        piece = section(drive, first, stop)
        own = find_stretches(piece, settings.wavelength_m, stretches.gap_s)
        return Tally(
            tally_fading(piece, own, meter, settings, work),
            road.tally(first, stop),
            ground.part(first, stop),
            tally_still(piece, own, settings, work.share_of),
            whole.instruments,
        )

    parts = {
        name: merge([of_piece(*ends) for ends in zip(spans.first, spans.stop, strict=True)])
        for name, spans in find_parts(drive, settings).items()
    }
    shown = overview(seen, settings, work.overview_of) if work.overview_of else None
    return DriveTallies(drive.name, drive.read_logs, whole, parts, shown)


def assemble(
    drives: Sequence[DriveTallies],
    settings: Settings,
    checksums: Mapping[str, str] | None = None,
) -> Result:
    whole = merge([each.whole for each in drives])
    overall = summarise("overall", whole, settings)
    parts = [
        replace(overall, name=name)
        if tally is whole
        else summarise_part(name, tally, overall, settings)
        for name, tally in _named_parts(drives, settings).items()
    ]
    read_logs = [read_log for each in drives for read_log in each.read_logs]
    warnings = [f"{read_log.path}: {text}" for read_log in read_logs for text in read_log.warnings]
    if whole.still is None and (stood := [d.name for d in drives if d.whole.still]):
        warnings.append(
            f"The whole route's figures leave out {', '.join(stood)}, recorded standing still. "
            "Each is a part of its own; analyse it alone for its report."
        )
    if len(parts) < len(settings.part_ranges):
        warnings.append("Some of the ranges in --parts hold no reading, and are left out.")
    return Result(
        SCHEMA,
        VERSION,
        any(instrument.synthetic for instrument in whole.instruments),
        {**plain(settings), "wavelength_m": settings.wavelength_m},
        _input(read_logs, overall),
        warnings + overall.warnings,
        overall,
        parts,
        Background(
            settings, read_logs, [d.overview for d in drives if d.overview], dict(checksums or {})
        ),
    )


def summarise_part(name: str, tally: Tally, overall: Part, settings: Settings) -> Part:
    """On the route's levels, so that parts can be set side by side."""
    tally = replace(tally, fading=tally.fading.on_levels(overall.levels_db))
    return summarise(name, tally, settings, whole=False)


def with_change(
    result: Result, before: Sequence[DriveTallies], after: Sequence[DriveTallies]
) -> Result:
    """Adds before and after. Any file that the result did not read is listed as `input.before`."""
    own = background(result)
    if any(each.whole.still for each in (*before, *after)):
        raise DataError(
            "Before and after compares places, and a file here was recorded standing still. Give "
            "such files together, without --before or --compare, to see them side by side."
        )
    units = {i.unit for each in (*before, *after) for i in each.whole.instruments}
    if len(units) > 1:
        raise DataError(
            f"The levels before and after are on different scales ({', '.join(sorted(units))}), "
            "and cannot be compared. Give --iq-calibration, or --level-unit."
        )
    old, new = (CoverageTally.merge([d.whole.coverage for d in each]) for each in (before, after))
    change, tiles = compare((old, new), own.settings, calibrated=units == {"dBm"})
    logs = [log for d in before for log in d.read_logs if all(log is not r for r in own.read_logs)]
    warnings = [f"{log.path}: {text}" for log in logs for text in log.warnings]
    return replace(
        result,
        change=change,
        synthetic=result.synthetic or any(i.synthetic for d in before for i in d.whole.instruments),
        input={**result.input, "before": _files(logs)},
        warnings=change_warnings(change) + result.warnings + warnings,
        _background=replace(own, changed=tiles, read_logs_before=logs),
    )


def _named_parts(drives: Sequence[DriveTallies], settings: Settings) -> dict[str, Tally]:
    """A cell is one part however many files it is in; other parts belong to their file."""
    grouped: dict[str, list[Tally]] = defaultdict(list)
    for each in drives:
        for name, tally in each.parts.items():
            shared = settings.parts == "cell" or len(drives) == 1 or name == each.name
            grouped[name if shared else f"{each.name}: {name}"].append(tally)
    return {name: merge(tallies) for name, tallies in grouped.items()}


def distinct_names(names: Sequence[str]) -> list[str]:
    """Files of one name from different folders must not become one part."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def _files(read_logs: Sequence[ReadLog]) -> list[dict[str, Any]]:
    return [
        {
            "path": read_log.path,
            "format": read_log.format,
            "columns": read_log.columns,
            "skipped": dict(+read_log.skipped),
            "notes": read_log.notes,
            "assumed": read_log.assumed,
            "unused_columns": read_log.unused,
        }
        for read_log in read_logs
    ]


def _input(read_logs: Sequence[ReadLog], overall: Part) -> dict[str, Any]:
    return {
        "files": _files(read_logs),
        "readings": overall.readings,
        "skipped": dict(sum((read_log.skipped for read_log in read_logs), Counter[str]())),
        "left_out": overall.left_out,
    }
