"""A report's folder as a web application: the page, the files that it links to, and no others."""

import html
import re
from pathlib import Path
from urllib.parse import unquote

from aiohttp import web

from tetrafade._errors import DataError, UsageError

PAGE = "report.html"
_HEAD_BYTES = 1 << 16
_LINKED = re.compile(rb'<meta name="tetrafade-files" content="([^"]*)">')
_USUAL_ORIGIN = b"https://tile.openstreetmap.org"
_USUAL_TILES = _USUAL_ORIGIN + b"/{z}/{x}/{y}.png"


def report_pages(folder: Path, tiles: str | None = None) -> web.Application:
    """The web application that serves a report.

    `tiles` is the address of another street server, with {z}, {x} and {y} in it.
    """
    if not (folder / PAGE).is_file():
        raise DataError(
            f"{folder}: holds no {PAGE}. Give a folder that `tetrafade analyze --out` wrote."
        )
    swaps = {} if tiles is None else _swaps(tiles)

    async def give(request: web.Request) -> web.StreamResponse:
        path = _own_files(folder).get(request.match_info["name"] or PAGE)
        if path is None:
            raise web.HTTPNotFound(text="That is not a file of this report.")
        if path.name != PAGE:
            return web.FileResponse(path, headers={"Content-Disposition": "attachment"})
        head, mark, rest = path.read_bytes().partition(b"<title>")
        for old, new in swaps.items():
            head = head.replace(old, new, 1)
        return web.Response(body=head + mark + rest, content_type="text/html", charset="utf-8")

    pages = web.Application()
    pages.router.add_get("/{name:.*}", give)
    return pages


def _swaps(tiles: str) -> dict[bytes, bytes]:
    """The replacements that point the page, and its content policy, at another street server."""
    origin = re.match(r"https?://[\w.-]+(:\d+)?(?=/)", tiles)
    if not origin or not all(mark in tiles for mark in ("{z}", "{x}", "{y}")):
        raise UsageError(
            f"--tiles {tiles!r} is not the address of a tile server. Write it like "
            "http://maps.example/{z}/{x}/{y}.png."
        )
    return {
        b"blob: " + _USUAL_ORIGIN: b"blob: " + origin[0].encode(),
        _USUAL_TILES: html.escape(tiles).encode(),
    }


def _own_files(folder: Path) -> dict[str, Path]:
    """The page and the files that it links to, by name. Read afresh, as it may be remade."""
    root, found, waiting = folder.resolve(), {}, [PAGE]
    while waiting:
        path = root / (name := waiting.pop())
        # A path that resolves to another has a link or a ".." in it.
        if (
            name in found
            or not path.is_file()
            or path.resolve() != path
            or root not in path.parents
        ):
            continue
        found[name] = path
        if path.name == PAGE:
            with path.open("rb") as file:
                linked = _LINKED.search(file.read(_HEAD_BYTES))
            names = linked[1].decode(errors="replace").split() if linked else []
            waiting += [name.removesuffix(PAGE) + unquote(each) for each in names]
    return found
