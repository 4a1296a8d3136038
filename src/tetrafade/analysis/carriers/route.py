"""The ordinary analysis, with a scanner's carriers tallied one at a time and added as parts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tetrafade.air.findings import Carrier, merged
from tetrafade.analysis import route
from tetrafade.analysis.carriers import _quality
from tetrafade.analysis.carriers._quality import QualityTally
from tetrafade.analysis.carriers.result import ServerPoints, heard_sentence
from tetrafade.analysis.fading.window_stats import Work
from tetrafade.analysis.result import Part, Result, background
from tetrafade.analysis.route import DriveTallies
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.tally import Tally, merge
from tetrafade.drive.drive import Drive
from tetrafade.drive.scanner.band import Hearing
from tetrafade.drive.scanner.scan import Scan
from tetrafade.drive.stretches import find_stretches
from tetrafade.drive.timeline import gap_limit_s
from tetrafade.stats.arrays.threads import side_by_side
from tetrafade.stats.spatial.shadowing import LOCAL_WAVELENGTHS

_MOST_AT_ONCE = 2  # pieces, each of which takes about 70 MB while it is worked
_NETWORK_HZ = 5e6
_FEW_CARRIERS = 4
_BATCH = 4  # pieces are joined so many at a time, as their small tallies waste memory


@dataclass(frozen=True, eq=False, repr=False)
class _CarrierTally:
    carrier: Carrier
    tallies: list[Tally]  # merged only once the readings are gone, to spare memory
    quality: QualityTally


@dataclass(frozen=True, eq=False, repr=False)
class _ScanTallies(DriveTallies):
    carriers: list[_CarrierTally]  # none where one frequency was asked for
    lone: Carrier | None
    quality: QualityTally
    servers: ServerPoints
    hearing: Hearing | None


def tally_scan(drive: Drive, scan: Scan, settings: Settings, work: Work) -> DriveTallies:
    """Tallies the best server and each carrier.

    `drive` is the best server's, and may have been thinned; its readings are made afresh.
    """
    found = [log.carrier.calibrated(scan.band.calibration_db) for log in scan.band.carriers]
    own = [replace(settings, freq_hz=each.freq_hz, parts="file") for each in found]
    # Ranges count from a drive's start, so they need it whole.
    at_once = bool(settings.part_ranges) or len(scan.piece_rows()) == 1
    wanted: list[int | None] = [
        *([] if at_once else [None]),
        *range(len(found) * scan.band.as_parts),
    ]
    walked = drive.walked is not None  # only a walk is tallied by its speeds
    each_rows = scan.piece_rows()
    gap_s = gap_limit_s(scan.band.interval_s)
    shared = replace(work, share_of=len(each_rows))

    def tallied(index: int | None, piece: Drive, how: Work) -> DriveTallies:
        chosen = settings if index is None else own[index]
        stretches = find_stretches(piece, chosen.wavelength_m, chosen.gap_s or gap_s)
        done = route.tally_drive(replace(piece, name=drive.name), stretches, chosen, how)
        if index is None:
            return done
        return replace(done, whole=_pooled(done.whole, len(each_rows)), parts={})

    def of_rows(job: tuple[slice, list[int | None]]) -> dict[int | None, DriveTallies]:
        rows, some = job
        drives = zip(some, scan.drives(rows, some, speeds=walked), strict=True)
        return {index: tallied(index, piece, shared) for index, piece in drives if len(piece)}

    qualities, servers = _qualities(scan, settings)
    pieces: dict[int | None, list[DriveTallies]] = defaultdict(list)
    if at_once:
        pieces[None] = [tallied(None, drive if len(each_rows) == 1 else scan.best_server(), work)]
    for first in range(0, len(each_rows) if wanted else 0, _BATCH):
        # Many carriers are shared out too, or a drive of one piece would use one core.
        shares = [wanted[::2], wanted[1::2]] if len(wanted) > _FEW_CARRIERS else [wanted]
        jobs = list(product(each_rows[first : first + _BATCH], shares))
        batch = side_by_side(of_rows, jobs, _MOST_AT_ONCE)
        for index in wanted:
            if done := [each.pop(index) for each in batch if index in each]:
                pieces[index].append(_joined(done))
    best = _joined(pieces.pop(None))
    return _ScanTallies(
        *(drive.name, drive.read_logs, best.whole),
        {} if scan.band.as_parts and list(best.parts) == [drive.name] else best.parts,
        overview=None,
        carriers=[
            _CarrierTally(carrier, [each.whole for each in pieces[index]], qualities[index][0])
            for index, carrier in enumerate(found)
            if index in pieces
        ],
        lone=found[0] if len(found) == 1 else None,
        quality=QualityTally.total([served for _, served in qualities]),
        servers=servers,
        hearing=scan.band.hearing,
    )


def _qualities(
    scan: Scan, settings: Settings
) -> tuple[list[tuple[QualityTally, QualityTally]], ServerPoints]:
    along = _quality.no_bursts(scan)
    tallies = [_quality.tally_quality(scan, k, along) for k in range(len(scan.band.carriers))]
    return tallies, _quality.server_points(scan, along, LOCAL_WAVELENGTHS * settings.wavelength_m)


def _pooled(tally: Tally, by: int) -> Tally:
    """Adds up each `by` rows of counts, so that all the pieces take no more room than one drive."""

    def pool(rows: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(rows, np.arange(0, len(rows), by)) if len(rows) else rows

    own = tally.fading
    fading = replace(
        own,
        counts=replace(own.counts, tables=pool(own.counts.tables), sizes=pool(own.counts.sizes)),
        windows=replace(own.windows, row=own.windows.row // by),
        channel=replace(
            own.channel, fast=pool(own.channel.fast), fast_segments=pool(own.channel.fast_segments)
        ),
    )
    return replace(tally, fading=fading)


def _joined(pieces: Sequence[DriveTallies]) -> DriveTallies:
    parts: dict[str, list[Tally]] = defaultdict(list)
    for each in pieces:
        for part, tally in each.parts.items():
            parts[part].append(tally)
    whole = merge([each.whole for each in pieces])
    if list(parts) == [name := pieces[0].name]:
        return replace(pieces[0], whole=whole, parts={name: whole})
    return replace(pieces[0], whole=whole, parts={part: merge(own) for part, own in parts.items()})


def with_carriers(result: Result, drives: Sequence[DriveTallies], settings: Settings) -> Result:
    """Adds each carrier to the result as one part, however many files it is in."""
    scans = [each for each in drives if isinstance(each, _ScanTallies)]
    by_freq: dict[float, list[_CarrierTally]] = defaultdict(list)
    for each in (carrier for scan in scans for carrier in scan.carriers):
        by_freq[each.carrier.freq_hz].append(each)
    lone = [scan.lone for scan in scans if scan.lone]
    alone = len(lone) == len(drives) and len({each.freq_hz for each in lone}) == 1
    hearings = list(dict.fromkeys(scan.hearing for scan in scans if scan.hearing))
    ends_hz = [hz for each in hearings for hz in (each.low_hz, each.high_hz)]
    heard_hz = (min(ends_hz), max(ends_hz)) if ends_hz else None
    test = result.overall.acceptance
    served = QualityTally.total([scan.quality for scan in scans])
    overall = replace(
        result.overall,
        carrier=merged(lone) if alone else None,
        quality=_quality.quality(served, _quality.route_cause([scan.servers for scan in scans])),
        heard_hz=heard_hz,
        acceptance=test and replace(test, reason=test.reason + heard_sentence(hearings)),
    )
    parts = side_by_side(
        lambda hz: _part(by_freq[hz], overall, settings), sorted(by_freq), _MOST_AT_ONCE
    )
    servers = [each.servers if isinstance(each, _ScanTallies) else None for each in drives]
    return replace(
        result,
        warnings=result.warnings + _of_the_span(overall, hearings),
        overall=overall,
        parts=[replace(part, heard_hz=heard_hz) for part in parts + result.parts],
        _background=replace(background(result), servers=servers, hearings=hearings),
    )


def _of_the_span(overall: Part, hearings: Sequence[Hearing]) -> list[str]:
    """Warns if a route fails on less of the band than a network may use."""
    narrow = [h for h in hearings if h.listed or h.high_hz - h.low_hz < _NETWORK_HZ]
    if not narrow or overall.acceptance is None or overall.acceptance.verdict != "fail":
        return []
    return [
        f"The verdict holds only for {'; '.join(each.name for each in narrow)}. A network may fill "
        "5 MHz, and a cell outside what was heard is not seen, so a hole may not be real. Run "
        "`tetrafade scan --sdr` over the whole band in a hole, or drive with a wider receiver."
    ]


def _part(tallies: Sequence[_CarrierTally], overall: Part, settings: Settings) -> Part:
    carrier = merged([each.carrier for each in tallies])
    for each in tallies:  # in place, or a long drive would hold every carrier's tables twice
        each.tallies[:] = [merge(each.tallies)]
    tally = merge([each.tallies[0] for each in tallies])
    own = replace(settings, freq_hz=carrier.freq_hz)
    part = route.summarise_part(carrier.name, tally, overall, own)
    bursts = QualityTally.total([each.quality for each in tallies])
    quality = _quality.quality(bursts, _quality.carrier_cause(bursts))
    return replace(part, carrier=carrier, quality=quality)
