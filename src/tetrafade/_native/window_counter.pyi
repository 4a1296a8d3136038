from tetrafade._types import Floats, Ints

PATHS: tuple[str, ...]
NORMALIZATIONS: tuple[str, ...]
MAX_WINDOW_READINGS: int

def new_tables(rows: int, levels: int) -> Floats: ...
def to_power(level_db: Floats) -> Floats: ...
def first_readings(distance_m: Floats, bound_m: Floats, low: Ints, high: Ints) -> Ints: ...
def count(
    level_db: Floats,
    counted_db: Floats,
    time_s: Floats,
    first: Ints,
    stop: Ints,
    row: Ints,
    levels_db: Floats,
    normalize: str,
    tables: Floats,
    path: str | None = None,
) -> Floats: ...
