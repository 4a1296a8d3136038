"""How far apart fresh readings are, weighed by distance: a stall counts for the road it misses."""

from dataclasses import dataclass

import numpy as np

from tetrafade._native import road_steps
from tetrafade._types import Floats
from tetrafade.stats.arrays.records import Sums
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import ratio

BLIND_WAVELENGTHS = 0.5  # across a longer step, nothing of the fading can be followed
_BINS = 96  # quarter octaves
_KNEE = 0.13  # the step at which Rayleigh's fades of 10 dB begin to be missed in earnest
_TYPICAL = 15


@dataclass(frozen=True, eq=False, repr=False)
class Spacing(Sums):
    """By length of step. Lengths are in wavelengths."""

    travelled: Floats
    steps: Floats

    @classmethod
    def of(
        cls, distance_m: Floats, time_s: Floats, spans: Spans, wavelength_m: float, blur_s: float
    ) -> "Spacing":
        """A meter that holds or averages for `blur_s` gives nothing new any sooner."""
        ends = spans.first, spans.stop
        sums = road_steps.step_lengths(distance_m, time_s, *ends, wavelength_m, blur_s, _BINS)
        return cls(sums[:, 0], sums[:, 1])

    @property
    def lengths(self) -> Floats:
        return np.nan_to_num(ratio(self.travelled, self.steps))

    def per_wavelength(self) -> float:
        """The even spacing that would miss as many fades. A crawl cannot vouch for the rest."""
        seen = ratio(self.travelled @ (1 / np.hypot(1, self.lengths / _KNEE)), self.travelled.sum())
        return float(ratio(seen / _KNEE, np.sqrt(np.maximum(1 - seen**2, 1e-12))))

    def share_over(self, length: float) -> float:
        """Of the distance."""
        return float(ratio(self.travelled[self.lengths > length].sum(), self.travelled.sum()))

    def typical(self, longest: float = np.inf) -> Floats:
        """A few lengths of step, each standing for an equal share of the distance."""
        so_far = np.cumsum(self.travelled * (self.lengths <= longest))
        wanted = (np.arange(_TYPICAL) + 0.5) / _TYPICAL * so_far[-1]
        return np.asarray(self.lengths[np.searchsorted(so_far, wanted)])
