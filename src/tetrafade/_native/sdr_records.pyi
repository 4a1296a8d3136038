from tetrafade._types import Floats, Ints
from tetrafade.air.findings import Steps

def unpack(
    records: list[bytes], per_reading: float
) -> tuple[list[tuple[int, int, bytes]], list[tuple[int, list[int], bytes]], int]:
    """Gives, in the form that a collector keeps, runs of levels (carrier, first reading, steps)
    and bursts (carrier, the sample of each record's first good one, rows); and how many records
    were cut short and left out. `per_reading` is in samples."""

def power_sums(steps: Steps, sizes: Ints, powers: Floats) -> Floats:
    """For rows of so many readings each: the sum of their powers, and how many are not absent."""
