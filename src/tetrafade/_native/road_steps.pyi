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
def cuts(place: Floats, per_unit: float) -> Ints: ...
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
