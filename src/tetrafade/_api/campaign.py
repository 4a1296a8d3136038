"""Reads and tallies a route's files side by side, holding only a few drives at a time."""

import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tetrafade._api.calls import carrier_hz, make_settings, read_drive
from tetrafade._api.tallying import assemble, tally_drive
from tetrafade._errors import UsageError
from tetrafade._types import Progress, no_progress
from tetrafade.analysis.fading.window_stats import Work
from tetrafade.analysis.result import Result
from tetrafade.analysis.route import (
    DriveTallies,
    checked_stretches,
    distinct_names,
    with_change,
)
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, unknown
from tetrafade.drive.timing import timing_of
from tetrafade.drive.walks.waypoints import Floor
from tetrafade.formats.detect import is_gps_alone
from tetrafade.formats.options import ReadOptions
from tetrafade.stats.arrays.threads import limited_to, share_out

_MOST_WORKERS = 4  # each holds a whole drive
_SIGMF_PAIR = (".sigmf-meta", ".sigmf-data")
_BYTES_AT_ONCE = 200 << 20  # of files; a drive in memory is a few times its file
_READING_SHARE = 0.8
_TIMED_ROWS = 100_000  # for a whole route, shared among its files


@dataclass(frozen=True, eq=False, repr=False)
class Input:
    path: Path
    gps: Path | None = None
    waypoints: Path | None = None  # in place of those that the options give
    options: ReadOptions | None = None  # in place of those of the other files
    floors: Sequence[Floor] = ()  # of the building, if it is a walk, which its log may not all have

    @property
    def paths(self) -> list[Path]:
        """Every file that is read; a SigMF recording is two."""
        paths = [self.path, *filter(None, [self.gps, self.waypoints])]
        if self.path.suffix in _SIGMF_PAIR:
            paths += [self.path.with_suffix(suffix) for suffix in _SIGMF_PAIR]
        return [path for path in paths if path.exists()]


def pair_files(paths: Sequence[Path], gps: Sequence[Path]) -> list[Input]:
    """Pairs files of levels with GPS files: one for all, or one each in order."""
    if not gps and len(paths) > 1:
        tracks = [path for path in paths if is_gps_alone(path)]
        if len(tracks) < len(paths):
            paths, gps = [path for path in paths if path not in tracks], tracks
    if len(gps) not in (0, 1, len(paths)):
        raise UsageError(
            f"There are {len(gps)} GPS files for {len(paths)} files of levels. Give one for all, "
            "or one for each in the same order."
        )
    return [Input(path, gps[i % len(gps)] if gps else None) for i, path in enumerate(paths)]


def run(
    inputs: Sequence[Input],
    options: ReadOptions,
    given: Mapping[str, Any],
    *,
    for_report: bool = False,
    per_window: bool = False,
    progress: Progress = no_progress,
    before: Sequence[Input] = (),
    compare: bool = False,
) -> Result:
    """Reads, tallies and sums up the files of one route.

    The result is of `inputs`, and its change is from `before`; or, with `compare`, from the first
    of the inputs to the rest.
    """
    count, inputs = len(inputs), [*inputs, *before]
    make_settings(options.freq_hz or 1e9, given)  # a bad setting should not wait for a long read
    largest_bytes = max((p.stat().st_size for each in inputs for p in each.paths), default=0)
    fitting = _BYTES_AT_ONCE // (largest_bytes + 1)
    workers, threads = share_out(min(len(inputs), _MOST_WORKERS, fitting))
    names = distinct_names([each.path.name for each in inputs])
    done = [0.0] * len(inputs)
    ended = False

    @limited_to(threads)
    def one(index: int) -> tuple[Settings, DriveTallies]:
        def reading(share: float) -> None:
            if ended:
                raise InterruptedError
            done[index] = _READING_SHARE * share

        how = replace(inputs[index].options or options, progress=reading, wants_speeds=False)
        how = replace(how, waypoints=inputs[index].waypoints or how.waypoints)
        drive = read_drive(inputs[index].path, inputs[index].gps, how, thinned=True)
        drive = _with_floors(_lightened(replace(drive, name=names[index])), inputs[index].floors)
        reading(1)
        settings = make_settings(carrier_hz(how.freq_hz, {drive.freq_hz: drive.name}), given)
        work = Work(per_window, overview_of=count * (for_report and index < count))
        tallied = tally_drive(drive, checked_stretches(drive, settings), settings, work)
        if for_report:
            drive.read_logs[0].timing = timing_of(drive, max(_TIMED_ROWS // len(inputs), 1000))
        done[index] = 1
        return settings, tallied

    # The work runs in other threads even for one file, so that this one can hear Ctrl-C.
    pool, summing = ThreadPoolExecutor(workers), ThreadPoolExecutor(1)
    try:
        futures = [pool.submit(one, index) for index in range(len(inputs))]
        paths = dict.fromkeys(path for each in inputs for path in each.paths if for_report)
        checksums = {str(path): summing.submit(_sha256, path) for path in paths}
        while (state := wait(futures, 0.1, FIRST_EXCEPTION)).not_done:
            for future in state.done:
                future.result()
            progress(sum(done) / len(done))
        settings, drives = zip(*(future.result() for future in futures), strict=True)
        carrier_hz(None, {each.freq_hz: "" for each in settings})  # they must all agree
        result = assemble(
            drives[:count],
            settings[0],
            {path: future.result() for path, future in checksums.items()},
        )
        if before:
            return with_change(result, drives[count:], drives[:count])
        return with_change(result, drives[:1], drives[1:]) if compare else result
    finally:
        ended = True
        for each in (pool, summing):
            each.shutdown(wait=False, cancel_futures=True)


def _lightened(drive: Drive) -> Drive:
    """Drops the speeds to save memory, except on a walk, which alone needs them."""
    return replace(drive, speed_mps=drive.speed_mps if drive.walked else unknown(len(drive)))


def _with_floors(drive: Drive, floors: Sequence[Floor]) -> Drive:
    """With every floor of the building, so that one that nobody walked is named as untested."""
    if (walked := drive.walked) is None or not floors:
        return drive
    named = {floor.name for floor in walked.walk.floors}
    every = (*walked.walk.floors, *(floor for floor in floors if floor.name not in named))
    return replace(drive, walked=replace(walked, walk=replace(walked.walk, floors=every)))


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
