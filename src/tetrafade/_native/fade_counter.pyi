import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints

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
def fade_counts(
    level_db: Floats,
    time_s: Floats,
    knot: Ints,
    reference_db: Floats,
    opens: NDArray[np.uint8],
    levels_db: Floats,
    edges_s: Floats,
) -> Floats: ...
def damp(level_db: Floats, first: Ints, stop: Ints, hysteresis_db: float) -> Floats: ...
