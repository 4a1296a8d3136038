"""The street tiles that a page needs, from an MBTiles file."""

import base64
from itertools import product

import numpy as np

from tetrafade._types import Floats
from tetrafade.formats.mbtiles import Basemap
from tetrafade.report.page.maps import mercator

_ACROSS = 3  # tiles that the whole route takes up when a map opens
_MOST_AROUND = 100


def street_tiles(basemap: Basemap, lat: Floats, lon: Floats, room_bytes: int) -> dict[str, str]:
    """The street tiles along the route, by "zoom/column/row", to the closest zoom that fits."""
    x, y = mercator(lat, np.unwrap(lon, period=360))
    u, v = (x + 180) / 360, (180 - y) / 360
    opening = np.log2(_ACROSS / max(np.ptp(u), np.ptp(v), 1e-5))
    first = max((zoom for zoom in basemap.zooms if zoom <= opening - 1), default=basemap.zooms[0])
    found: dict[str, str] = {}
    for zoom in (each for each in basemap.zooms if each >= first):
        added: dict[str, str] = {}
        for column, row in _wanted(u * 2**zoom, v * 2**zoom):
            if picture := basemap.tile(zoom, column % 2**zoom, row):
                text = f"data:{picture.media_type};base64,{base64.b64encode(picture.data).decode()}"
                if (room_bytes := room_bytes - len(text) - 30) < 0:
                    return found or added
                added[f"{zoom}/{column % 2**zoom}/{row}"] = text
        found.update(added)
    return found


def _wanted(column: Floats, row: Floats) -> list[tuple[int, int]]:
    """The tiles to embed at one zoom: all around the route if few, else only those beside it."""
    columns, rows = (
        range(int(each.min()) - margin, int(each.max()) + margin + 1)
        for each, margin in ((column, 2), (row, 1))
    )
    if len(columns) * len(rows) <= _MOST_AROUND:
        return list(product(columns, rows))
    near = [np.column_stack([column + a, row + b]) for a, b in product((-0.4, 0.4), repeat=2)]
    return [(c, r) for c, r in np.unique(np.vstack(near).astype(np.int64), axis=0).tolist()]
