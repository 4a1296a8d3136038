"""What the page can put into the log. Nothing is acknowledged until it is on the disk."""

import asyncio
from collections.abc import Sequence

from tetrafade.drive.walks.taps import Action, Taps
from tetrafade.drive.walks.waypoints import Floor
from tetrafade.formats.logs import walk_log
from tetrafade.live.recording.capture import Capture

_MOST_ENTRIES = 50_000  # far beyond a day's work, so that a runaway page cannot swell the log


class RefusedError(Exception):
    """An action that cannot be taken. Its words are for the user."""


class Controls:
    """Writes the page's actions to the log.

    Only the server's thread uses it, so actions reach the log and `taps` in one order.
    """

    def __init__(self, capture: Capture, floors: Sequence[Floor]) -> None:
        self._capture = capture
        self._entries = 0
        self.taps = Taps(floors) if floors else None
        self.unsafe = 0  # actions in `taps` that are still on their way to the disk
        for data in walk_log.picture_records(floors):
            capture.writer.add(walk_log.PICTURE, data)

    async def mark(self, given: dict[str, object]) -> str:
        kind, name = given.get("kind"), given.get("name", "")
        if (kind != "marker" and kind != "part") or not isinstance(name, str):
            raise ValueError("That is neither a marker nor a part.")
        self._admit()
        name = self._capture.mark(kind, " ".join(name.split()))
        await self._on_disk()
        return name

    async def act(self, given: dict[str, object]) -> None:
        if self.taps is None:
            raise RefusedError("This capture has no floor plan.")
        action = walk_log.decode_action(given, len(self.taps.floors))
        _check(action, self.taps, given.get("taps"))
        self._admit()
        time_s = self._capture.writer.add(walk_log.ACTION, walk_log.encode_action(action))
        self.taps.take(time_s, action)
        self.unsafe += 1
        try:
            await self._on_disk()
        finally:
            self.unsafe -= 1

    def _admit(self) -> None:
        if self._capture.stop_wanted or self._capture.closed.is_set():
            raise RefusedError("The recording has ended, so that was not logged.")
        if self._entries >= _MOST_ENTRIES:
            raise RefusedError("This log takes no more from the page. Start a new capture.")
        self._entries += 1

    async def _on_disk(self) -> None:
        if not await asyncio.to_thread(self._capture.writer.flush):
            raise RefusedError("That is NOT YET ON THE DISK, which is full, slow or failing.")


def _check(action: Action, taps: Taps, taps_seen: object) -> None:
    floor = taps.floors[action.floor]
    if action.kind == "undo" and (taps_seen != len(taps.standing) or not taps.standing):
        raise RefusedError(
            "The last tap has changed since this page showed it. Look, and undo again."
        )
    if action.kind == "tap" and floor.plan:
        if floor.metres_per_px is None:
            raise RefusedError("Set this floor's scale first.")
        if not (
            0 <= action.x_px <= floor.plan.width_px and 0 <= action.y_px <= floor.plan.height_px
        ):
            raise RefusedError("That is off the plan, so it was not logged.")
