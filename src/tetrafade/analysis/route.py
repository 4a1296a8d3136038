"""From drives to a result: each drive is digested by itself, and the digests are merged."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tetrafade._errors import DataError
from tetrafade._version import VERSION
from tetrafade.analysis._parts import find_parts
from tetrafade.analysis.fading.window_stats import Work, measure
from tetrafade.analysis.result import SCHEMA, Part, Result, plain
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.summarise import summarise
from tetrafade.analysis.tally import Tally, merge
from tetrafade.drive.drive import Drive, clock_s, section
from tetrafade.drive.recording import Account
from tetrafade.drive.stretches import Cut, cut_drive
from tetrafade.stats.meter import study


@dataclass(frozen=True)
class Digest:
    name: str
    accounts: tuple[Account, ...]
    whole: Tally
    parts: dict[str, Tally]


def checked_cut(drive: Drive, settings: Settings) -> Cut:
    path = drive._accounts[0].path if drive._accounts else drive.name
    if not drive._facts.has_levels or not len(drive):
        notes = " ".join(note for a in drive._accounts for note in a.notes if "level" in note)
        raise DataError(
            f"{path}: holds positions but no levels. "
            f"{notes or 'Give it as --gps beside a file of levels.'}"
        )
    if np.isnan(drive.distance_m).all():
        raise DataError(
            f"{path}: has no distance, speed or position for any reading, and windows are laid by "
            "distance. Give --gps FILE, --speed-kmh (with --rate if it has no times either) or "
            "--spacing, or name a column with --column."
        )
    return cut_drive(drive, settings.wavelength_m, settings.gap_s)


def digest(drive: Drive, cut: Cut, settings: Settings, work: Work) -> Digest:
    meter, paired = study(
        drive.level_db, clock_s(drive), drive.distance_m / settings.wavelength_m, cut.stretches
    )
    whole = measure(drive, cut, meter, paired, settings, work)

    def of_piece(first: int, stop: int) -> Tally:
        if stop - first == len(drive):
            return whole
        piece = section(drive, first, stop)
        own = paired[slice(*np.searchsorted(paired, [first, stop]))] - first
        piece_cut = cut_drive(piece, settings.wavelength_m, cut.gap_s)
        return measure(piece, piece_cut, meter, own, settings, work)

    parts = {
        name: merge([of_piece(*ends) for ends in zip(spans.first, spans.stop, strict=True)])
        for name, spans in find_parts(drive, settings).items()
    }
    return Digest(drive.name, drive._accounts, whole, parts)


def assemble(digests: Sequence[Digest], settings: Settings) -> Result:
    whole = merge([each.whole for each in digests])
    overall = summarise("overall", whole, settings)
    parts = [
        replace(overall, name=name) if tally is whole else _part(name, tally, overall, settings)
        for name, tally in _named_parts(digests, settings).items()
    ]
    accounts = [account for each in digests for account in each.accounts]
    warnings = [f"{account.path}: {text}" for account in accounts for text in account.warnings]
    if overall.sampling.verdict != "resolved":
        warnings.insert(0, overall.sampling.summary)
    if len(parts) < len(settings.part_ranges):
        warnings.append("Some of the ranges in --parts hold no reading, and are left out.")
    return Result(
        SCHEMA,
        VERSION,
        any(facts.synthetic for _, facts in whole.meters),
        {**plain(settings), "wavelength_m": settings.wavelength_m},
        _input(accounts, overall),
        warnings + overall.warnings,
        overall,
        parts,
        settings,
        accounts,
    )


def _part(name: str, tally: Tally, overall: Part, settings: Settings) -> Part:
    """On the route's levels, so that parts can be set side by side."""
    by_window = tally.window_counts and tally.window_counts.on_levels(overall.levels_db)
    counts = tally.counts.on_levels(overall.levels_db)
    return summarise(name, replace(tally, counts=counts, window_counts=by_window), settings)


def _named_parts(digests: Sequence[Digest], settings: Settings) -> dict[str, Tally]:
    """A cell is one part however many files it is in; other parts belong to their file."""
    grouped: dict[str, list[Tally]] = defaultdict(list)
    for each in digests:
        for name, tally in each.parts.items():
            shared = settings.parts == "cell" or len(digests) == 1 or name == each.name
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


def _input(accounts: Sequence[Account], overall: Part) -> dict[str, Any]:
    return {
        "files": [
            {
                "path": account.path,
                "format": account.format,
                "columns": account.columns,
                "skipped": dict(+account.skipped),
                "notes": account.notes,
            }
            for account in accounts
        ],
        "readings": overall.readings,
        "skipped": dict(sum((account.skipped for account in accounts), Counter[str]())),
        "left_out": overall.left_out,
    }
