"""The area and the sites, to and from the map."""

import json
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np
import shapely

from tetrafade._errors import UsageError
from tetrafade.app.projects._bounds import inside
from tetrafade.app.projects._workspace import Workspace
from tetrafade.app.server.pages import streets_of
from tetrafade.formats.areas import read_area
from tetrafade.formats.mbtiles import Basemap
from tetrafade.formats.tables.site_list import read_sites
from tetrafade.project.file import write_whole
from tetrafade.report.output import check_target

_DRAWN = "maps/drawn-area.geojson"


def places(workspace: Workspace) -> dict[str, Any]:
    values = workspace.settings().values
    area = read_area(values["area"]) if "area" in values else None
    listed = read_sites(values["sites"]) if "sites" in values else []
    placed = [text.rpartition("=") for text in values.get("site", ())]
    basemap, mapped = None, []
    if "basemap" in values:
        with closing(Basemap(values["basemap"])) as opened:
            basemap, mapped = streets_of(opened), opened.corners()
    return {
        "area": [ring[:, ::-1].tolist() for ring in area.rings] if area else [],
        "sites": [
            {"name": name or "site", "at": list(map(float, at.split(",")))}
            for name, _, at in placed
        ],
        "listed_sites": [{"name": site.name, "at": [site.lat, site.lon]} for site in listed],
        "basemap": basemap,
        "mapped": mapped,
    }


def save_area(workspace: Workspace, corners: Sequence[Sequence[float]]) -> None:
    """Corners are latitude and longitude. An area that was dropped in stays in its own file."""
    ring = [_checked(corner)[::-1] for corner in corners]
    if len(ring) < 3 or not (polygon := shapely.Polygon(ring)).is_valid:
        raise UsageError("An area needs three corners or more, and edges that do not cross.")
    drawn = json.loads(shapely.to_geojson(shapely.geometry.polygon.orient(polygon)))
    path = inside(workspace.folder, _DRAWN)
    path.parent.mkdir(exist_ok=True)
    check_target(path, [])
    write_whole(path, json.dumps(drawn).encode())
    workspace.edit([(("analyze", "area"), _DRAWN)])


def save_sites(workspace: Workspace, sites: Sequence[dict[str, Any]]) -> None:
    texts = ["{}={},{}".format(" ".join(str(s["name"]).split()), *_checked(s["at"])) for s in sites]
    workspace.edit([(("analyze", "site"), texts or None)])


def _checked(place: Sequence[float]) -> list[float]:
    lat, lon = np.array(place, dtype=np.float64).tolist()
    if not (abs(lat) <= 90 and abs(lon) <= 540):
        raise UsageError("That is no place. Give latitude and longitude in degrees.")
    return [round(lat, 6), round((lon + 180) % 360 - 180, 6)]
