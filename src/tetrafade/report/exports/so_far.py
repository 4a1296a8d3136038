"""What has been covered so far, for the app's map and the live page. `mapview/map.js` draws it.

The file is a working copy, which only the release that wrote it reads.
"""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade._version import VERSION
from tetrafade.analysis.ground.floor_maps import floor_maps
from tetrafade.analysis.ground.result import drive_next
from tetrafade.analysis.ground.squares import make_grid
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.result import Result, background
from tetrafade.report.exports.map_features import routes
from tetrafade.report.exports.tile_columns import ground_of
from tetrafade.report.figures.colours import shades_for
from tetrafade.report.text import coverage_text, quantities, sentences, verdict_text

_HOLES_SHOWN = 15
_MOST_NEXT = 5_000


def so_far_json(result: Result, grades_dbm: Sequence[float]) -> bytes:
    part, settings, overviews = (
        result.overall,
        background(result).settings,
        background(result).overviews,
    )
    shades = shades_for(part.level_unit, grades_dbm, settings.thresholds_dbm[0])
    answer = sentences.answers(result)[0] if part.still else coverage_text.is_covered(result)
    test = part.acceptance
    first = part.coverage[0] if part.coverage and not part.still else None
    wanted = test and drive_next(test)
    driven = make_grid([each.grid for each in overviews], None, compare=False).squares
    holes = [h for h in coverage_text.listed_holes(result)[:_HOLES_SHOWN] if not math.isnan(h.lat)]
    found = {
        "tetrafade": VERSION,
        "headline": answer.headline,
        "sentence": answer.sentence,
        "tone": answer.tone,
        "share": first and first.local_mean_covered_share,
        "tested_m": first and first.tested_m,
        "limits_db": list(shades.limits_db),
        "colours": list(shades.colours),
        "route": [
            row
            for each in routes(result)
            for row in _rows(each.route.lat, each.route.lon, each.route.level_db, each.route.joined)
        ],
        "driven": _rows(driven.lat, driven.lon),
        "drive_next": _rings(wanted[wanted.on_globe][:_MOST_NEXT]) if wanted else [],
        "holes": [
            {"lat": h.lat, "lon": h.lon, "text": f"{quantities.length(h.length_m)} of {h.cause}"}
            for h in holes
        ],
        "floors": _floors(result),
    }
    return json.dumps(found, separators=(",", ":"), allow_nan=False).encode()


def _floors(result: Result) -> dict[str, Any]:
    walks = [each.walk for each in background(result).overviews if each.walk]
    test = result.overall.acceptance
    verdicts = {each.name: each for each in verdict_text.places(test)} if test else {}
    return {
        each.floor.name: {
            "way": _rows(each.x_m, each.y_m, each.mean_db, each.joined),
            "metres_per_px": each.floor.metres_per_px,
            "verdict": (own := verdicts.get(each.floor.name))
            and own.verdict
            + f", {quantities.percent(own.share)} covered" * (own.share is not None),
        }
        for each in floor_maps(ground_of(result), walks, background(result).settings)
    }


def _rows(*columns: Floats | Mask) -> list[list[float | None]]:
    rows = np.round(np.column_stack(columns), 6).tolist()
    return [[value if math.isfinite(value) else None for value in row] for row in rows]


def _rings(tiles: Tiles) -> Any:
    corners = [tiles.point(*each) for each in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return np.round(corners, 6).transpose(2, 0, 1).tolist()
