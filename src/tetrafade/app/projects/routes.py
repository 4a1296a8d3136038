"""The app's addresses. Whatever reads the disk runs in a thread, so that the page never stalls."""

import asyncio
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from tetrafade._errors import TetrafadeError
from tetrafade.app.projects import _uploads
from tetrafade.app.projects._actions import DEEDS, QUESTIONS
from tetrafade.app.projects._desk import Desk
from tetrafade.app.projects._workspace import Workspace
from tetrafade.app.projects.commands import Commands
from tetrafade.app.server.pages import json_body, json_response, page_files, tile_response
from tetrafade.app.server.serving import serving
from tetrafade.formats.mbtiles import Basemap
from tetrafade.project.file import REPORT_FOLDER
from tetrafade.report.page.viewer import report_pages

# The frame holds the live page, which has a port of its own and may be on a tablet's network.
_POLICY = (
    "default-src 'self'; img-src 'self' data: https://tile.openstreetmap.org; frame-src http:; "
    "base-uri 'none'; form-action 'none'"
)
_CHUNK_BYTES = 1 << 20


@contextmanager
def serving_app(folder: Path | None, home: Path, commands: Commands, port: int) -> Iterator[str]:
    """Serves the app on loopback, and gives its address. New projects are made in `home`."""
    with ExitStack() as stack:
        routes = _Routes(Desk(home.resolve(), commands), folder, stack.enter_context(ExitStack()))
        yield stack.enter_context(
            serving(routes.application(), port=port, most_put_bytes=_uploads.MOST_BYTES)
        )


class _Routes:
    def __init__(self, desk: Desk, folder: Path | None, viewers: ExitStack) -> None:
        self._desk, self._viewers = desk, viewers
        self._first = folder and desk.open(folder)
        self._reports: dict[Path, str] = {}
        self._lock = threading.Lock()

    def application(self) -> web.Application:
        app = web.Application(middlewares=[_refusals])
        app.add_routes(
            [
                web.get("/folders", self._folders),
                web.post("/open", self._open),
                web.put("/p/{key}/upload", self._upload),
                web.get(r"/p/{key}/report/{name:[a-z.]*}", self._report),
                web.get(
                    r"/p/{key}/basemap/{z:[0-9]{1,2}}/{x:[0-9]{1,9}}/{y:[0-9]{1,9}}", self._tile
                ),
                web.get("/p/{key}/{what}", self._ask),
                web.post("/p/{key}/{what}", self._do),
                page_files("tetrafade.app.projects.page", _POLICY),
            ]
        )
        return app

    async def _folders(self, request: web.Request) -> web.Response:
        folder = Path(request.query.get("in") or self._desk.home).expanduser()
        return json_response(
            {**await asyncio.to_thread(self._desk.listing, folder), "first": self._first}
        )

    async def _open(self, request: web.Request) -> web.Response:
        given, desk = await json_body(request), self._desk

        def opened() -> str:
            if "example" in given:
                return desk.make_example(walk=given["example"] == "building")
            folder = Path(given["folder"]).expanduser()
            return desk.make(given["name"], folder) if "name" in given else desk.open(folder)

        return json_response({"key": await asyncio.to_thread(opened)})

    async def _ask(self, request: web.Request) -> web.Response:
        if (question := QUESTIONS.get(request.match_info["what"])) is None:
            raise web.HTTPNotFound
        return json_response(
            await asyncio.to_thread(question, self._workspace(request), request.query)
        )

    async def _do(self, request: web.Request) -> web.Response:
        if (deed := DEEDS.get(request.match_info["what"])) is None:
            raise web.HTTPNotFound
        workspace, given = self._workspace(request), await json_body(request)

        def done() -> Any:
            with workspace.lock:
                return deed(workspace, given)

        return json_response(await asyncio.to_thread(done))

    async def _upload(self, request: web.Request) -> web.Response:
        workspace, size_bytes = self._workspace(request), request.content_length
        if size_bytes is None or "Content-Encoding" in request.headers:
            raise web.HTTPLengthRequired(text="Send the file as it is, with its length.")
        with _uploads.landing(workspace, request.query["name"], size_bytes) as path:
            with path.open("xb") as file:
                async for chunk in request.content.iter_chunked(_CHUNK_BYTES):
                    await asyncio.to_thread(file.write, chunk)
                if file.tell() != size_bytes:
                    raise web.HTTPBadRequest(text="The file was cut short. Add it again.")
                file.flush()
                await asyncio.to_thread(os.fsync, file.fileno())
            said = await asyncio.to_thread(
                _uploads.take, workspace, path, request.query.get("use", "")
            )
        return json_response({"said": said})

    async def _report(self, request: web.Request) -> web.Response:
        """A report has a port and a token of its own, so no script in one can reach the app."""
        folder = self._workspace(request).folder / REPORT_FOLDER

        def address() -> str:
            with self._lock:
                if folder not in self._reports:
                    self._reports[folder] = self._viewers.enter_context(
                        serving(report_pages(folder))
                    )
                return self._reports[folder]

        raise web.HTTPFound(await asyncio.to_thread(address) + request.match_info["name"])

    async def _tile(self, request: web.Request) -> web.Response:
        workspace = self._workspace(request)

        def tile() -> web.Response:
            with closing(Basemap(workspace.settings().values["basemap"])) as basemap:
                return tile_response(basemap, request)

        return await asyncio.to_thread(tile)

    def _workspace(self, request: web.Request) -> Workspace:
        if (workspace := self._desk.opened.get(request.match_info["key"])) is None:
            raise web.HTTPNotFound(text="That project is not open. Go back to All projects.")
        return workspace


@web.middleware
async def _refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    def refusal(status: int, text: str) -> web.Response:
        return web.Response(
            status=status, body=text.encode(errors="replace"), content_type="text/plain"
        )

    try:
        return await handler(request)
    except TetrafadeError as error:
        return refusal(409, str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return refusal(
            409, f"{place}{error.strerror or error}. Check the permissions and free space."
        )
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        return refusal(400, f"That was not understood ({error!r}).")
