from tetrafade._types import Floats, Ints

def moment_sums(level_db: Floats, power: Floats, first: Ints, stop: Ints) -> Floats: ...
def moving_mean_db(
    power: Floats, distance_m: Floats, first: Ints, stop: Ints, length_m: float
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
    far_every: int,
) -> Floats: ...
def cheapest_path(cost: Floats, change: float) -> Ints: ...
