"""What a browser can ask for. No path is ever looked up on the disk."""

from collections.abc import Sized
from dataclasses import asdict

from aiohttp import web
from aiohttp.typedefs import Handler

from tetrafade.app.live._board import Board
from tetrafade.app.live._controls import Controls, RefusedError
from tetrafade.app.live._earlier import Earlier
from tetrafade.app.live._walk_view import WalkView
from tetrafade.app.server.pages import (
    json_body,
    json_response,
    page_files,
    streets_of,
    tile_response,
)
from tetrafade.formats.mbtiles import Basemap
from tetrafade.live.showing.monitor import elapsed

_AT_ONCE = 2000  # the log's threads cannot run while JSON is being encoded
# The app shows this page in a frame, from another port of this computer.
_POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors http://127.0.0.1:* http://localhost:*"
)


class Routes:
    def __init__(
        self, board: Board, basemap: Basemap | None, earlier: Earlier, *, recording: bool
    ) -> None:
        self.controls: Controls | None = None
        self.asked = False  # a page is open
        self._board, self._basemap, self._recording = board, basemap, recording
        self._walk = WalkView()
        self._earlier = earlier

    def application(self) -> web.Application:
        app = web.Application(middlewares=[_refusals])
        app.add_routes(
            [
                web.get("/setup", self._setup),
                web.get("/so-far", self._so_far),
                web.get("/state", self._state),
                web.get(r"/plan/{floor:[0-9]{1,3}}", self._plan),
                web.get(r"/basemap/{z:[0-9]{1,2}}/{x:[0-9]{1,9}}/{y:[0-9]{1,9}}", self._tile),
                web.post("/mark", self._mark),
                web.post("/walk", self._act),
                page_files("tetrafade.app.live.page", _POLICY),
            ]
        )
        return app

    async def _setup(self, request: web.Request) -> web.Response:
        return _json(recording=self._recording, basemap=streets_of(self._basemap))

    async def _so_far(self, request: web.Request) -> web.Response:
        return web.Response(body=self._earlier.text, content_type="application/json")

    async def _state(self, request: web.Request) -> web.Response:
        """Answers a poll: the page says how much of each list it has, and is sent the rest."""
        board, ended = self._board, self._board.ended  # read first, so that nothing is missed
        trail, area, more = board.trail, board.to_drive, False

        def rest(name: str, whole: Sized) -> slice:
            nonlocal more
            first = _count(request, name)
            more |= len(whole) > first + _AT_ONCE
            return slice(first, min(first + _AT_ONCE, len(whole)))

        if not (self.controls and self.controls.unsafe):  # to show a tap is to acknowledge it
            self._walk.refresh(self.controls.taps if self.controls else None, board.walk)
        if self._earlier.refresh() and area:
            area.visit(self._earlier.driven)
        stale = _count(request, "walk") != self._walk.version
        response = _json(
            status=asdict(board.figures()),
            alarms=board.alarms(),
            points=trail.points[rest("points", trail.points)],
            marks=[
                {**mark._asdict(), "time": elapsed(mark.time_s)}
                for mark in trail.marks[rest("marks", trail.marks)]
            ],
            tiles=area.corners[rest("tiles", area.corners)].tolist() if area else [],
            driven=area.driven[rest("driven", area.driven)] if area else [],
            walk=self._walk.as_json() if stale else None,
            so_far=self._earlier.version,
            more=more,
            ended=ended,
        )
        self.asked = True
        return response

    async def _plan(self, request: web.Request) -> web.Response:
        floors = self._walk.walk.floors if self._walk.walk else ()
        index = int(request.match_info["floor"])
        if index >= len(floors) or (plan := floors[index].plan) is None:
            raise web.HTTPNotFound
        return web.Response(body=plan.picture, content_type=plan.media_type)

    async def _tile(self, request: web.Request) -> web.Response:
        return tile_response(self._basemap, request)

    async def _mark(self, request: web.Request) -> web.Response:
        return _json(name=await self._live().mark(await json_body(request)))

    async def _act(self, request: web.Request) -> web.Response:
        await self._live().act(await json_body(request))
        self._walk.refresh(self._live().taps, None)
        return _json(**self._walk.as_json() or {})

    def _live(self) -> Controls:
        if self.controls is None:
            raise RefusedError("Nothing is being recorded, so nothing can be logged.")
        return self.controls


@web.middleware
async def _refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except RefusedError as error:
        raise web.HTTPConflict(text=str(error)) from error
    except (ValueError, RecursionError) as error:
        raise web.HTTPBadRequest(text=f"That was not understood. {error}") from error


def _count(request: web.Request, name: str) -> int:
    return max(int(request.query.get(name, 0)), 0)


def _json(**values: object) -> web.Response:
    return json_response(values)
