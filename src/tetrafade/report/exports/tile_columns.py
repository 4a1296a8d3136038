"""The columns that the tables, the maps and the page give for tiles."""

from typing import Any

import numpy as np

from tetrafade.analysis.coverage.acceptance import Votes, untested, votes
from tetrafade.analysis.coverage.squares import Grid
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.result import Result, background, tally_of
from tetrafade.report.text import quantities


def grid_columns(grid: Grid) -> dict[str, Any]:
    """Under the headings that the files give them."""
    graded = {} if grid.grade is None else {"grade": grid.grade}
    changed = {} if grid.change is None else grid.change.by_name()
    columns = {**grid.squares.by_name(), **graded, **changed}
    columns["size_m"] = columns.pop("size_m")  # last, so that no released column moves
    return columns


def tested_tiles(result: Result) -> tuple[Votes, Tiles] | None:
    """The tiles that voted, and those of the area that were not driven."""
    if result.overall.acceptance is None:
        return None
    settings = background(result).settings
    voted = votes(tally_of(result.overall).coverage.spots, settings)
    left = untested(voted, settings)
    return voted, voted.bare()[:0] if left is None else left


def vote_columns(voted: Votes, left: Tiles) -> dict[str, Any]:
    tiles = Tiles.stack([voted.bare(), left])
    lat, lon = tiles.point(0.5, 0.5)
    vote = [*np.where(voted.passed, "passed", "failed").tolist(), *["not driven"] * len(left)]
    floors = [quantities.printable(name or "") for name in voted.floor] + [""] * len(left)
    return {
        **({"floor": np.array(floors, dtype=object)} if any(floors) else {}),
        **tiles.by_name(),
        "lat": lat,
        "lon": lon,
        "local_mean_db": np.append(voted.mean_db, np.full(len(left), np.nan)),
        "vote": np.array(vote, dtype=object),
    }
