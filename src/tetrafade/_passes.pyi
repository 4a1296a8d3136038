import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints

def step_flags(
    level_db: Floats,
    time_s: Floats,
    distance_m: Floats,
    gap_s: float,
    slow_mps: float,
    first: int,
    stop: int,
    flags: NDArray[np.uint8],
) -> int: ...

class Owned:
    def __init__(
        self, along_m: Floats, gaps: NDArray[np.uint8], untested: NDArray[np.uint8]
    ) -> None: ...
    def each(self, first: int, stop: int) -> Floats: ...
    def sums(self, first: Ints, stop: Ints) -> Floats: ...
    def level_sums(self, level_db: Floats, least_db: float, first: Ints, stop: Ints) -> Floats: ...

def cuts(place: Floats, per_unit: float) -> Ints: ...
def moment_sums(level_db: Floats, power: Floats, first: Ints, stop: Ints) -> Floats: ...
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
def fade_counts(
    level_db: Floats,
    time_s: Floats,
    knot: Ints,
    reference_db: Floats,
    opens: NDArray[np.uint8],
    levels_db: Floats,
    edges_s: Floats,
) -> Floats: ...
def thin(
    distance_m: Floats, fresh: NDArray[np.uint8], first: Ints, stop: Ints, slot_m: float
) -> Ints: ...
def step_lengths(
    distance_m: Floats,
    time_s: Floats,
    first: Ints,
    stop: Ints,
    wavelength_m: float,
    blur_s: float,
    bins: int,
) -> Floats: ...
def count_about_mean(
    level_db: Floats,
    distance_m: Floats,
    time_s: Floats,
    knot: Ints,
    mean_db: Floats,
    row: Ints,
    lowest_db: float,
    step_db: float,
    longest_m: float,
    tables: Floats,
) -> None: ...
