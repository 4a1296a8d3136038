"""The paper's sliding windows, laid along the distance of each stretch."""

from dataclasses import dataclass

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._native import window_counter
from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays.spans import Spans

MAX_WINDOWS = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """How to window and normalise. Lengths are in wavelengths."""

    wavelength_m: float
    window: float = 80.0
    step: float = 40.0
    min_readings: int = 8
    normalize: str = "rms"

    @property
    def window_m(self) -> float:
        return self.window * self.wavelength_m

    @property
    def step_m(self) -> float:
        return self.step * self.wavelength_m


def find_windows(distance_m: Floats, stretches: Spans, scheme: Scheme) -> Spans:
    """The windows that end within their stretch and hold enough readings."""
    stretches = stretches[stretches.sizes > scheme.min_readings]
    origin_m = distance_m[stretches.first]
    return place_windows(distance_m, stretches, scheme, origin_m, 0)[0]


def place_windows(
    distance_m: Floats, stretches: Spans, scheme: Scheme, origin_m: Floats, done: int
) -> tuple[Spans, int]:
    """Windows from number `done` on, and how many fitted, the too sparse ones included."""
    last_m = distance_m[stretches.stop - 1]
    # One more than should fit: the test below, not this division, decides on the edge.
    tries = np.maximum((last_m - origin_m - scheme.window_m) // scheme.step_m + 2 - done, 0)
    if tries.sum() > MAX_WINDOWS:
        raise UsageError(
            f"A step of {scheme.step:g} wavelengths ({scheme.step_m:.3g} m) makes "
            f"{tries.sum():,.0f} windows; the limit for one file is {MAX_WINDOWS:,}. "
            "Check --freq and the distances, or use a longer --step."
        )
    counts = tries.astype(np.int64)
    owner = np.repeat(np.arange(len(stretches)), counts)
    start_m = origin_m[owner] + (_count_within(counts) + done) * scheme.step_m
    fits = start_m + scheme.window_m <= last_m[owner]
    start_m, within = start_m[fits], stretches[owner[fits]]
    windows = Spans(
        window_counter.first_readings(distance_m, start_m, within.first, within.stop),
        window_counter.first_readings(
            distance_m, start_m + scheme.window_m, within.first, within.stop
        ),
    )
    if windows.sizes.max(initial=0) > window_counter.MAX_WINDOW_READINGS:
        raise UsageError(
            f"A window holds more than {window_counter.MAX_WINDOW_READINGS:,} readings, which is "
            "the limit. Use a shorter --window."
        )
    return windows[windows.sizes >= scheme.min_readings], len(start_m)


def first_at(values: Floats, bounds: Floats) -> Ints:
    """As `np.searchsorted`, but several times quicker where the bounds rise too."""
    low = np.zeros(len(bounds), dtype=np.int64)
    return window_counter.first_readings(values, bounds, low, low + len(values))


def _count_within(counts: Ints) -> Ints:
    """0, 1, ... within each group: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
