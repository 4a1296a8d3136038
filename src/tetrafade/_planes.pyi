def unpack(
    raw: bytes, per_reading: float
) -> tuple[list[tuple[int, int, bytes]], list[tuple[int, int | None, bytes]]]:
    """Gives runs of levels (carrier, first reading, steps) and of bursts (carrier, the sample of
    its first good burst, rows), in the form that a collector keeps. `per_reading` is in samples.
    Raises ValueError."""
