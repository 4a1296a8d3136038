"""Names the holes of a railway's drive by chainage, where its table gave one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from tetrafade.analysis.coverage.result import Hole
from tetrafade.analysis.result import Part, Result
from tetrafade.drive.chainage import Chainage

_Hole = TypeVar("_Hole", bound=Hole)
_INSIDE_M = 1e-4  # a hole that ends where the posts jump takes the value on its own side


def with_chainage(result: Result, chainages: Mapping[str, Chainage]) -> Result:
    """Fills in each hole's chainage. `chainages` has that of each file, by the drive's name."""

    def of_hole(hole: _Hole) -> _Hole:
        if hole.file not in chainages:
            return hole
        ends_m = hole.distance_m + np.array([_INSIDE_M, hole.length_m - _INSIDE_M])
        first_m, last_m = chainages[hole.file].at(ends_m).round(2).tolist()
        return replace(hole, from_chainage_m=first_m, to_chainage_m=last_m)

    def of_part(part: Part) -> Part:
        coverage = [
            replace(
                each,
                holes=list(map(of_hole, each.holes)),
                hole_places=list(map(of_hole, each.hole_places)),
            )
            for each in part.coverage
        ]
        return replace(part, coverage=coverage)

    return replace(result, overall=of_part(result.overall), parts=list(map(of_part, result.parts)))
