"""Finds where the receiver's converter clipped."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.air.findings import Break
from tetrafade.air.samples import Pairs

# Gaussian values that clip this often are distorted at about -38 dB, which fills the deepest fades.
OVERLOAD_SHARE = 1e-3
_FEWEST = 3
_RAIL = 0.99  # only an 8-bit converter's last step lies above it


class Clipping:
    """Counts the values at full scale in each block of samples."""

    def __init__(self) -> None:
        self._scaled = True  # floats that go beyond full scale are on some other scale

    def shares(self, samples: Pairs, blocks: int) -> Floats:
        """The share that is clipped in each of so many equal blocks; 0 if it does no harm."""
        rows, shares = samples.reshape(blocks, -1), np.zeros(blocks)
        if not self._scaled:
            return shares
        peaks = np.maximum(rows.max(1), -rows.min(1))
        self._scaled = bool(peaks.max() <= 1)
        for block in np.flatnonzero(peaks > _RAIL) if self._scaled else ():
            count = np.count_nonzero(np.abs(rows[block]) > _RAIL)
            if count >= max(OVERLOAD_SHARE * rows.shape[1], _FEWEST):
                shares[block] = count / rows.shape[1]
        return shares


def overloads(shares: Floats, first_sample: int, stop_sample: int, block: int) -> list[Break]:
    """One spell, from the first of a step's blocks that clipped to the last; or none."""
    if not len(at := np.flatnonzero(shares)):
        return []
    first, stop = (first_sample + int(each) * block for each in (at[0], at[-1] + 1))
    share = float(shares[at[0] : at[-1] + 1].mean())
    return [Break("overload", first, min(stop, stop_sample), size=round(share, 5))]
