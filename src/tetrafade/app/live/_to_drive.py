"""Which tiles of an area have been driven. They are the tiles of `analyze --area`."""

from collections.abc import Sequence

import numpy as np

from tetrafade._errors import UsageError
from tetrafade.analysis.ground.tiles import Points, tiles_of
from tetrafade.drive.area import Area

_MOST_TILES = 100_000
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


class ToDrive:
    def __init__(self, area: Area, tile_m: int) -> None:
        tiles = tiles_of(area, tile_m)
        if not 0 < len(tiles) <= _MOST_TILES:
            raise UsageError(
                f"{area.name}: holds {len(tiles):,} tiles of {tile_m} m, and the page shows from 1 "
                f"to {_MOST_TILES:,}. Give another --tile, or another area."
            )
        # By tile, then corner, then latitude and longitude.
        self.corners = np.round([tiles.point(*each) for each in _CORNERS], 6).transpose(2, 0, 1)
        self.driven: list[int] = []  # indices into `corners`, in the order driven
        self._tile_m = tile_m
        self._left = {identity: i for i, identity in enumerate(tiles.identity().tolist())}

    def visit(self, places: Sequence[tuple[float, float]]) -> None:
        """Strikes off the tiles of those latitudes and longitudes. Any thread may call it."""
        if places:
            lat, lon = np.array(places, dtype=np.float64).T
            visited = Points.on_globe(lat, lon).tiles(self._tile_m).identity().tolist()
            struck = [self._left.pop(each, None) for each in visited]
            self.driven.extend([index for index in struck if index is not None])
