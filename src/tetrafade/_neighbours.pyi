import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints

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
def neighbour_means(
    values: Floats, place: Floats, first: Ints, stop: Ints, hole: float, reach: float, least: int
) -> Floats: ...
def pair_sums(
    amplitude: Floats,
    mean_power: Floats,
    place: Floats,
    first: Ints,
    stop: Ints,
    end: Ints,
    lags: Ints,
    bin_of: Ints,
    j0: Floats,
    j0_per_wavelength: float,
    stride: float,
    reach: float,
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
def cheapest_path(cost: Floats, change: float) -> Ints: ...
def moving_mean_db(
    power: Floats, distance_m: Floats, first: Ints, stop: Ints, length_m: float
) -> Floats: ...
def damp(level_db: Floats, first: Ints, stop: Ints, hysteresis_db: float) -> Floats: ...
