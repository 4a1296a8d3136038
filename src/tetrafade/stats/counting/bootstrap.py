"""Gives 95 % intervals by the block bootstrap, which resamples runs of consecutive windows."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays import special
from tetrafade.stats.counting.counts import ratio

_RESAMPLES = 1000
Z_95 = 1.96  # standard errors on either side, for 95 % of a normal distribution
# The same for a whole curve at once. It is Bonferroni's for five figures: a curve has about so many
# independent levels, and with 95 % for each, one curve in four would stray somewhere.
Z_BAND = 2.58
_TAIL = int(math.erfc(Z_95 / math.sqrt(2)) / 2 * _RESAMPLES)  # resamples beyond each end
_FEWEST_BLOCKS, _WANTED_BLOCKS, _MOST_BLOCKS = 4, 8, 128  # more would only cost time
_LONG_BLOCK, _SHORT_BLOCK = 4, 1.5  # in window lengths; short ones, where there would be too few


@dataclass(frozen=True, eq=False, repr=False)
class Resampling:
    """Which blocks each resample drew."""

    block: Ints  # of each row
    weights: Floats  # [resample, block]: how often the block was drawn
    variance_seen: float  # the share of a mean's variance that lies within the blocks

    def interval(self, values: Floats) -> Floats:
        """Lower and upper ends, from a row of `values` for each resample. No value is below 0."""
        blocks = self.weights.shape[1]
        ordered = np.sort(values, axis=0)  # NaN sorts last, so an unbounded upper end is NaN
        ends = np.stack([ordered[_TAIL], ordered[-1 - _TAIL]])
        # Percentiles of few blocks lie too close together; Student's t says by how much. Further
        # percentiles would not do, since no resample lies beyond the most extreme block.
        reach = float(special.stdtrit(blocks - 1, 0.975))
        reach *= math.sqrt(blocks / (blocks - 1) / self.variance_seen)
        stretch = ratio(ends, ordered[_RESAMPLES // 2]) ** (reach / Z_95 - 1)
        return np.asarray(ends * np.nan_to_num(stretch, nan=1))


def resample(row_windows: Floats, overlap: float, seed: int) -> Resampling | None:
    """Draws the resamples, or None with too few windows. A window is `overlap` steps long."""
    windows, overlap = row_windows.sum(), max(overlap, 1.0)
    size = max(
        min(_LONG_BLOCK * overlap, windows // _WANTED_BLOCKS), math.ceil(_SHORT_BLOCK * overlap)
    )
    blocks = int(min(windows // size, _MOST_BLOCKS))
    if blocks < _FEWEST_BLOCKS:
        return None
    before = np.cumsum(row_windows) - row_windows
    found, block = np.unique(before * blocks // windows, return_inverse=True)
    if len(found) < _FEWEST_BLOCKS:
        return None
    draws = np.random.default_rng(seed).integers(len(found), size=(_RESAMPLES, len(found)))
    draws += np.arange(_RESAMPLES)[:, None] * len(found)
    weights = np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape)
    # Windows on either side of a block's edge share readings, and drawing blocks apart hides
    # that covariance. Between windows it falls in a straight line, to nothing at `overlap`.
    apart = np.arange(1, overlap)
    shared = 1 - apart / overlap
    hidden = 2 * (apart @ shared) / (1 + 2 * shared.sum()) * len(found) / windows
    return Resampling(block, weights.astype(np.float64), 1 - hidden)
