"""What the pages' applications share: their own files, JSON, and street tiles."""

import json
from importlib.resources import files
from typing import Any

from aiohttp import web

from tetrafade.formats.mbtiles import Basemap
from tetrafade.mapview import assets

_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


def page_files(package: str, policy: str) -> web.RouteDef:
    """Serves the package's files and the map's. No path is ever looked up on the disk."""
    held = {"map.js": assets.script().encode(), "map.css": assets.style().encode()}
    for each in files(package).iterdir():
        if each.name.rpartition(".")[2] in _MEDIA_TYPES:
            held[each.name] = each.read_bytes()

    async def give(request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in held:
            raise web.HTTPNotFound
        return web.Response(
            body=held[name],
            content_type=_MEDIA_TYPES[name.rpartition(".")[2]],
            charset="utf-8",
            headers={"Content-Security-Policy": policy},
        )

    return web.get(r"/{name:[a-z.]*}", give)


def tile_response(basemap: Basemap | None, request: web.Request) -> web.Response:
    z, x, y = (int(request.match_info[name]) for name in "zxy")
    if basemap is None or (picture := basemap.tile(z, x, y)) is None:
        return web.Response(status=204)  # beyond the file's edge, which is no fault
    return web.Response(body=picture.data, content_type=picture.media_type)


def streets_of(basemap: Basemap | None) -> dict[str, object] | None:
    """As the map wants it."""
    if basemap is None:
        return None
    return {"least": min(basemap.zooms), "most": max(basemap.zooms), "credit": basemap.attribution}


async def json_body(request: web.Request) -> dict[str, Any]:
    if not isinstance(given := json.loads(await request.read()), dict):
        raise ValueError("Send a JSON object.")
    return given


def json_response(value: object) -> web.Response:
    return web.json_response(text=json.dumps(value, separators=(",", ":"), allow_nan=False))
