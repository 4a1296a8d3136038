"""Optional treatment of the readings before counting. The paper's scheme has none."""

from dataclasses import dataclass, replace

from tetrafade._native import fade_counter, fading_sums
from tetrafade._types import Floats
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counter import Signal


@dataclass(frozen=True, eq=False, repr=False)
class Conditioning:
    """Zero turns each off."""

    hysteresis_db: float = 0.0
    average_m: float = 0.0
    detrend_m: float = 0.0


def condition(signal: Signal, stretches: Spans, how: Conditioning) -> Signal:
    def moving_mean_db(level_db: Floats, length_m: float) -> Floats:
        return fading_sums.moving_mean_db(
            to_power(level_db), signal.distance_m, stretches.first, stretches.stop, length_m
        )

    level_db, damped_db = signal.level_db, None
    if how.average_m:
        level_db = moving_mean_db(level_db, how.average_m)
    if how.detrend_m:
        level_db = level_db - moving_mean_db(level_db, how.detrend_m)
    if how.hysteresis_db:
        # A signal with this much slack is below R just when a trigger at R ± half of it says so.
        damped_db = fade_counter.damp(level_db, stretches.first, stretches.stop, how.hysteresis_db)
    return replace(signal, level_db=level_db, damped_db=damped_db)
