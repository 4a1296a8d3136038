import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Ints

_Singles = NDArray[np.float32]

LANES: int
TICK: int
PHASES: int

class Transform:
    def __init__(self, size: int) -> None: ...
    def take(self, samples: _Singles, hop: int) -> complex: ...
    def subtract(self, re: float, im: float) -> None: ...
    def add_density(self, cell_bins: int, cells: Floats) -> None: ...
    def channel(
        self,
        centre: int,
        gains: _Singles,
        turn: float,
        turn_a_block: float,
        narrow: Transform,
        samples: _Singles | None,
        power: _Singles,
    ) -> None: ...

def unpack(data: bytes, is_signed: bool) -> _Singles: ...
def levels(
    power: _Singles, starts: Ints, smooth: _Singles, plain: _Singles
) -> tuple[NDArray[np.int16], _Singles, float]: ...

class Receiver:
    def __init__(self, per_symbol: float, matched: _Singles) -> None: ...
    def feed(self, samples: _Singles) -> Floats: ...
