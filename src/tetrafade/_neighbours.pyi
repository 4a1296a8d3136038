from tetrafade._types import Floats, Ints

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
    far_every: int,
) -> Floats: ...
def cheapest_path(cost: Floats, change: float) -> Ints: ...
def moving_mean_db(
    power: Floats, distance_m: Floats, first: Ints, stop: Ints, length_m: float
) -> Floats: ...
def damp(level_db: Floats, first: Ints, stop: Ints, hysteresis_db: float) -> Floats: ...
