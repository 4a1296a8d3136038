"""The live page, from before a capture opens its log until after it has closed."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tetrafade.app.live._board import Board
from tetrafade.app.live._controls import Controls
from tetrafade.app.live._earlier import Earlier
from tetrafade.app.live._routes import Routes
from tetrafade.app.live._to_drive import ToDrive
from tetrafade.app.server.serving import serving
from tetrafade.drive.walks.waypoints import Floor
from tetrafade.formats.areas import read_area
from tetrafade.formats.logs import walk_log
from tetrafade.formats.mbtiles import Basemap
from tetrafade.live.recording.capture import Capture
from tetrafade.live.showing.monitor import Monitor

_FAREWELL_S = 1.5  # for an open page to learn that this has ended, and not sound an alarm


@dataclass(frozen=True)
class Wishes:
    host: str
    port: int
    floors: Sequence[Floor]
    basemap: Path | None
    area: Path | None
    tile_m: int
    threshold_dbm: float
    offset_db: float
    so_far: Path | None


class LivePage:
    def __init__(self, wishes: Wishes, board: Board, routes: Routes, address: str) -> None:
        self._floors, self._board, self._routes = wishes.floors, board, routes
        self.address = address

    @property
    def log_header(self) -> dict[str, object]:
        return {"walk": walk_log.header_entry(self._floors)} if self._floors else {}

    def record_to(self, capture: Capture) -> None:
        """Lets the page write to a capture, whose log must have been opened with `log_header`."""
        self._routes.controls = Controls(capture, self._floors)

    def show(self, monitor: Monitor, heading: str) -> None:
        board, stream = self._board, monitor.stream
        board.heading, monitor.hint = heading, f"Live page: {self.address}"
        monitor.viewers.append(lambda status, recent: board.take(status, recent, final=stream.done))


@contextmanager
def live_page(wishes: Wishes, *, recording: bool) -> Iterator[LivePage]:
    """Serves the live page. Any fault in the wishes is raised here, before a log is opened."""
    with ExitStack() as stack:
        basemap = stack.enter_context(closing(Basemap(wishes.basemap))) if wishes.basemap else None
        to_drive = ToDrive(read_area(wishes.area), wishes.tile_m) if wishes.area else None
        board = Board(to_drive, wishes.threshold_dbm, wishes.offset_db)
        routes = Routes(board, basemap, Earlier(wishes.so_far), recording=recording)
        address = stack.enter_context(serving(routes.application(), wishes.host, wishes.port))
        yield LivePage(wishes, board, routes, address)
        board.ended, until_s = True, time.monotonic() + _FAREWELL_S
        while routes.asked and time.monotonic() < until_s:
            time.sleep(0.05)
