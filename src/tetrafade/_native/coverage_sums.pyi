import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints

class Owned:
    def __init__(
        self, along_m: Floats, gaps: NDArray[np.uint8], untested: NDArray[np.uint8]
    ) -> None: ...
    def each(self, first: int, stop: int) -> Floats: ...
    def sums(self, first: Ints, stop: Ints) -> Floats: ...
    def level_sums(self, level_db: Floats, least_db: float, first: Ints, stop: Ints) -> Floats: ...

def level_sums(
    level_db: Floats,
    power: Floats,
    along_m: Floats,
    time_s: Floats,
    first: Ints,
    stop: Ints,
    floor_db: float,
    ceiling_db: float,
    new_m: float,
    hold_s: float,
) -> Floats: ...
