"""A walk's part of a capture log, written and read. docs/capture-log.md is the specification."""

import base64
import json
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tetrafade.drive.recording import Recording
from tetrafade.drive.walks.taps import Action, ActionKind, Taps
from tetrafade.drive.walks.waypoints import LEAST_SCALE, MOST_FLOORS, MOST_SCALE, Floor, FloorPlan
from tetrafade.formats.logs.log_state import LogState

ACTION, PICTURE = b"W!", b"W<"
_PIECE_BYTES = 36_000  # in base64, a record's worth
_MEDIA_TYPES = ("image/png", "image/jpeg")
_FIELDS: dict[ActionKind, tuple[str, ...]] = {
    "tap": ("floor", "x_px", "y_px"),
    "scale": ("floor", "metres_per_px"),
    "undo": (),
    "pause": (),
    "resume": (),
}


def header_entry(floors: Sequence[Floor]) -> dict[str, object]:
    """What goes under `walk` in the log's header."""
    return {
        "floors": [
            {
                "name": floor.name,
                "metres_per_px": floor.metres_per_px,
                "media_type": plan.media_type,
                "width_px": plan.width_px,
                "height_px": plan.height_px,
                "crc32": zlib.crc32(plan.picture),
            }
            for floor in floors
            if (plan := floor.plan)
        ]
    }


def picture_records(floors: Sequence[Floor]) -> Iterator[bytes]:
    for index, floor in enumerate(floors):
        picture = floor.plan.picture if floor.plan else b""
        for at in range(0, len(picture), _PIECE_BYTES):
            yield b"%d %b" % (index, base64.b64encode(picture[at : at + _PIECE_BYTES]))


def encode_action(action: Action) -> bytes:
    values = {name: getattr(action, name) for name in _FIELDS[action.kind]}
    return json.dumps({"do": action.kind, **values}).encode()


def decode_action(given: object, floors: int) -> Action:
    """Checks and decodes an action from a record's JSON or a page's. Raises ValueError."""
    if not isinstance(given, dict) or given.get("do") not in list(_FIELDS):
        raise ValueError("That is no action of a walk.")
    values: dict[str, Any] = {name: _number(given.get(name)) for name in _FIELDS[given["do"]]}
    floor = values.pop("floor", 0)
    if floor not in range(floors):
        raise ValueError("There is no such floor.")
    if not LEAST_SCALE <= values.get("metres_per_px", 1) <= MOST_SCALE:
        raise ValueError("That scale cannot be right.")
    return Action(given["do"], int(floor), **values)


class WalkSection:
    """Gathers a log's walk, record by record."""

    def __init__(self, state: LogState) -> None:
        self._read_log = state.heard.read_log
        try:
            entries = state.header["walk"]["floors"]
            floors = [_floor(entry) for entry in entries]
            self._checksums = [entry["crc32"] for entry in entries]
        except (KeyError, TypeError, ValueError):
            # The taps may still be whole, and they name their floors by number.
            floors = [Floor(f"plan {number + 1}") for number in range(MOST_FLOORS)]
            self._checksums = [None] * MOST_FLOORS
            self._read_log.warnings.append("Its list of floors is damaged, so no plan is drawn.")
        self._taps = Taps(floors)
        self._pictures = [(b"", 0)] * len(floors)  # so far, and their checksums
        self._latest_s = -math.inf

    def take(self, time_s: float, channel: bytes, data: bytes) -> None:
        try:
            if channel == PICTURE:
                self._piece(*data.split(b" "))
            elif time_s < self._latest_s:
                raise ValueError("out of order")
            else:
                self._taps.take(time_s, decode_action(json.loads(data), len(self._pictures)))
                self._latest_s = time_s
        except (ValueError, TypeError, IndexError, RecursionError):
            self._read_log.skipped["damaged records of the walk"] += 1

    def forget(self, before_s: float) -> None:
        """Keeps everything: taps are few, and the live page draws them all."""

    def amend(self, recording: Recording) -> Recording:
        walk, floors = self._taps.walk(), []
        for floor, (picture, crc), wanted in zip(
            walk.floors, self._pictures, self._checksums, strict=True
        ):
            if floor.plan and crc == wanted:
                floors.append(replace(floor, plan=replace(floor.plan, picture=picture)))
                continue
            floors.append(floor)
            if floor.plan:
                recording.read_log.warnings.append(
                    f"The plan of {floor.name!r} is damaged, so its walk is drawn without it."
                )
        return replace(recording, walk=replace(walk, floors=tuple(floors)))

    def _piece(self, floor: bytes, text: bytes) -> None:
        piece = base64.b64decode(text, validate=True)
        picture, crc = self._pictures[int(floor)]
        self._pictures[int(floor)] = picture + piece, zlib.crc32(piece, crc)


def _floor(entry: Mapping[str, Any]) -> Floor:
    size_px = _number(entry["width_px"]), _number(entry["height_px"])
    scale = None if entry["metres_per_px"] is None else _number(entry["metres_per_px"])
    if entry["media_type"] not in _MEDIA_TYPES or min(*size_px, scale or 1) <= 0:
        raise ValueError("not a plan")
    return Floor(str(entry["name"]), FloorPlan(b"", entry["media_type"], *size_px), scale)


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e7:
        raise ValueError("A number is missing, or is too large.")
    return float(value)
