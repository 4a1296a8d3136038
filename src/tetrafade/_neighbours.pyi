from tetrafade._types import Floats, Ints

def pair_sums(
    power: Floats,
    place: Floats,
    first: Ints,
    stop: Ints,
    edges: Floats,
    correlation: Floats,
    per_wavelength: float,
) -> Floats: ...
def moving_mean_db(
    power: Floats, distance_m: Floats, first: Ints, stop: Ints, length_m: float
) -> Floats: ...
def damp(level_db: Floats, first: Ints, stop: Ints, hysteresis_db: float) -> Floats: ...
