from tetrafade._types import Floats, Ints
from tetrafade.air.findings import Steps

def unpack(
    raw: bytes, per_reading: float
) -> tuple[list[tuple[int, int, bytes]], list[tuple[int, int | None, bytes]]]:
    """Gives runs of levels (carrier, first reading, steps) and of bursts (carrier, the sample of
    its first good burst, rows), in the form that a collector keeps. `per_reading` is in samples.
    Raises ValueError."""

def power_sums(steps: Steps, sizes: Ints, powers: Floats) -> Floats:
    """For rows of so many readings each: the sum of their powers, and how many are not absent."""
