"""All that is kept of a drive once its readings are gone. Tallies of any drives merge."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats
from tetrafade.drive.recording import Instrument
from tetrafade.stats.counts import Counts
from tetrafade.stats.meter import Meter

Table: TypeAlias = dict[str, NDArray[Any]]  # columns of equal length
Sums: TypeAlias = dict[Any, float]

MOST_OUTAGES = 1000  # the longest are kept at each threshold; all are counted


@dataclass(frozen=True)
class Tally:
    counts: Counts  # a row for each block of windows
    window_counts: Counts | None  # a row for each window, on request
    windows: Table
    fit_counts: Counts
    fade_histograms: Floats
    local_means: Table
    outages: tuple[Table, ...]  # one a threshold
    sums: Sums
    meters: tuple[tuple[Meter, Instrument], ...]


def merge(tallies: Sequence[Tally]) -> Tally:
    if len(tallies) == 1:
        return tallies[0]
    by_window = [t.window_counts for t in tallies if t.window_counts is not None]
    sums: Counter[Any] = Counter()
    for tally in tallies:
        sums.update(tally.sums)
    rows = [len(t.counts.sizes) for t in tallies]
    runs = [int(t.local_means["run"].max(initial=-1)) + 1 for t in tallies]
    return Tally(
        Counts.join([t.counts for t in tallies]),
        Counts.join(by_window) if by_window else None,
        _renumbered([t.windows for t in tallies], "row", rows),
        Counts.join([t.fit_counts for t in tallies]).total(),
        np.sum([t.fade_histograms for t in tallies], axis=0),
        _renumbered([t.local_means for t in tallies], "run", runs),
        tuple(longest(stack(same)) for same in zip(*(t.outages for t in tallies), strict=True)),
        dict(sums),
        tuple(dict.fromkeys(meter for t in tallies for meter in t.meters)),
    )


def stack(tables: Iterable[Table]) -> Table:
    tables = list(tables)
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def longest(outages: Table) -> Table:
    order = np.argsort(-outages["length_m"], kind="stable")[:MOST_OUTAGES]
    return {name: column[order] for name, column in outages.items()}


def _renumbered(tables: list[Table], name: str, used: list[int]) -> Table:
    offsets = np.cumsum(used) - used
    return stack({**table, name: table[name] + k} for table, k in zip(tables, offsets, strict=True))
