import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints

def step_flags(
    level_db: Floats, time_s: Floats, distance_m: Floats, gap_s: float, slow_mps: float
) -> NDArray[np.uint8]: ...
def owned(values: Floats, gaps: NDArray[np.uint8]) -> Floats: ...
def fade_lengths(
    level_db: Floats,
    time_s: Floats,
    knot: Ints,
    reference_db: Floats,
    opens: NDArray[np.uint8],
    levels_db: Floats,
) -> tuple[Ints, Floats]: ...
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
