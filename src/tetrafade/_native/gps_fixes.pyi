from tetrafade._types import Floats, Ints, Mask

def epochs(table: Floats) -> tuple[list[Floats], Mask, int]:
    """From rows of sentences, each epoch's arrival, time of day, day, latitude, longitude and
    speed; whether it says anything of the fix; and how many sentences belong to no epoch."""

def days_on(of_day_s: Floats, guides: Mask) -> Floats:
    """How many midnights each epoch comes after the first guide. Only guides move the count on."""

def least_ahead(values: Floats, count: int, step: float) -> None:
    """Makes each value the least of the `count` from it on, which is a power of two. None looks
    past a change of more than `step`."""

class Places:
    """Where each reading falls among samples. Only the times between `after_s` and `before_s` are
    known, in sound intervals, and no further than one interval beyond either end."""

    def __init__(
        self, time_s: Floats, sound: Mask, after_s: float, before_s: float, at_s: Floats
    ) -> None: ...
    def known(self) -> Mask: ...
    def intervals(self) -> Ints:
        """The one that holds each reading, or the nearest."""

    def between(self, values: Floats, anywhere: bool = False) -> Floats:
        """Interpolated at each reading. NaN where that is not known, unless `anywhere`."""

    def odometer(self, speed_mps: Floats, crossed: Mask) -> tuple[Floats, Floats, Mask]:
        """Each reading's speed, its integral over the `crossed` intervals, and whether an unsound
        interval lies between it and the last known reading."""

def add_up_steps(distance_m: Floats, known: Mask, after_hole: Mask, spare_m: Floats) -> None:
    """Makes `distance_m` the sum of its forward steps from each known reading to the next. A step
    that is NaN, or over a hole, is taken from `spare_m`."""
