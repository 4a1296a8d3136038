"""Long drives are worked in pieces that stay in the processor's cache.

Where the pieces begin depends on the drive alone, so the number of cores changes no figure.
"""

from itertools import pairwise

import numpy as np

from tetrafade._types import Ints

READINGS = 1 << 17
STREAMED = 1 << 19  # for a pass that looks at each reading once, and so needs no cache


def pieces(first: Ints) -> list[slice]:
    """Slices of a table whose rows begin at the rising readings `first`. There is always one."""
    edges = np.flatnonzero(np.diff(first // READINGS)) + 1
    return [slice(*ends) for ends in pairwise([0, *edges.tolist(), len(first)])]


def slices(first: int, stop: int, size: int = READINGS) -> list[slice]:
    """Cuts the readings from `first` to `stop` into pieces."""
    return [slice(at, min(at + size, stop)) for at in range(first, stop, size)]
