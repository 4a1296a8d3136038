"""Array types shared by every layer."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.floating[Any]]  # in single precision, where a table is long
Ints: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[np.object_]
Plane: TypeAlias = NDArray[np.complex128]  # places, as east + j north

# Takes the share of the work done, 0 to 1. It raises to stop the work.
Progress: TypeAlias = Callable[[float], None]


def no_progress(share: float) -> None:
    """Ignores progress, for when nobody is watching."""
