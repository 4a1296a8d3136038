"""The columns that the tables, the maps and the page give for tiles."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from tetrafade.analysis.ground.places import Ground
from tetrafade.analysis.ground.result import ChangedTiles, drive_next
from tetrafade.analysis.ground.squares import Grid
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.ground.votes import Votes, untested, votes
from tetrafade.analysis.result import Result, background, tally_of
from tetrafade.report.text import quantities


def grid_columns(grid: Grid) -> dict[str, Any]:
    """The grid's columns, under the headings that the files give them."""
    graded = {} if grid.grade is None else {"grade": grid.grade}
    changed = {} if grid.change is None else grid.change.by_name()
    columns = {**grid.squares.by_name(), **graded, **changed}
    columns["size_m"] = columns.pop("size_m")  # last, so that no released column moves
    return columns


@lru_cache(maxsize=1)  # the tables, the maps and the page all ask
def ground_of(result: Result) -> Ground:
    return Ground(tally_of(result.overall).coverage)


@lru_cache(maxsize=1)
def tested_tiles(result: Result) -> tuple[Votes, Tiles] | None:
    """The tiles that voted, and those of the area that were not driven."""
    if result.overall.acceptance is None:
        return None
    settings = background(result).settings
    voted = votes(ground_of(result), settings)
    left = untested(voted, settings)
    return voted, voted.bare()[:0] if left is None else left


def vote_columns(result: Result, voted: Votes, left: Tiles) -> dict[str, Any]:
    tiles = Tiles.stack([voted.bare(), left])
    vote = [*np.where(voted.passed, "passed", "failed").tolist(), *["not driven"] * len(left)]
    wanted = result.overall.acceptance and drive_next(result.overall.acceptance)
    return {
        **_placed(tiles, [*voted.floor, *[None] * len(left)]),
        "local_mean_db": np.append(voted.mean_db, np.full(len(left), np.nan)),
        "vote": np.array(vote, dtype=object),
        "drive_next": np.isin(tiles.identity(), (wanted or left[:0]).identity()),
    }


def change_columns(tiles: ChangedTiles) -> dict[str, Any]:
    levels = {key: getattr(tiles, key) for key in ("before_db", "after_db", "change_db")}
    way = np.where(tiles.changed, np.where(tiles.change_db > 0, "better", "worse"), "none")
    return {**_placed(tiles.bare(), list(tiles.floor)), **levels, "change": way.astype(object)}


def _placed(tiles: Tiles, floors: Sequence[str | None]) -> dict[str, Any]:
    lat, lon = tiles.point(0.5, 0.5)
    names = np.array([quantities.printable(name or "") for name in floors], dtype=object)
    return {**({"floor": names} if any(floors) else {}), **tiles.by_name(), "lat": lat, "lon": lon}
