class Scanner:
    time_s: float  # of the last record
    gps_heard_s: float
    other_sentences: int  # satellite reports, passed over

    def __init__(self, standard: bool) -> None: ...
    def scan(
        self, lines: bytes | memoryview
    ) -> tuple[bytes, bytes, list[tuple[float, bytes, bytes, int, int]]]:
        """Takes whole lines. Gives rows of levels and of sentences, as doubles, and the rest:
        time, channel (`??` for damage), data, and the bytes of each table that came before."""
