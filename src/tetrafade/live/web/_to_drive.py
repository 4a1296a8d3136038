"""Which tiles of an area have been driven. They are the tiles of `analyze --area`."""

from collections.abc import Sequence

import numpy as np

from tetrafade._errors import UsageError
from tetrafade.analysis.ground.tiles import Points, tiles_of
from tetrafade.drive.area import Area
from tetrafade.live.web._trail import Point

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

    def visit(self, points: Sequence[Point]) -> None:
        if places := [(point.lat, point.lon) for point in points if point.lat is not None]:
            lat, lon = np.array(places, dtype=np.float64).T
            visited = Points.on_globe(lat, lon).tiles(self._tile_m).identity().tolist()
            self.driven += [self._left.pop(each) for each in visited if each in self._left]
