"""A synthetic two-storey clinic with one dead room, and a walk through it."""

import io
from collections.abc import Iterator, Sequence
from heapq import merge
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tetrafade._types import Floats
from tetrafade._units import LIGHT_MPS
from tetrafade.drive.walks.taps import Action
from tetrafade.drive.walks.waypoints import Floor, FloorPlan
from tetrafade.formats.logs import walk_log
from tetrafade.simulate.channel import Scatter, Shadowing
from tetrafade.simulate.logs import START, Line, drive_records, log_bytes
from tetrafade.simulate.terminal import Terminal
from tetrafade_drivers.virtual import Moment

FREQ_HZ = 390e6
PACE_MPS = 1.4
METRES_PER_PX = 0.05
DEAD_ROOM_M = (29.0, 5.5)  # its centre, on the ground floor
FLOOR_NAMES = ("Ground floor", "First floor")

_SIZE_M = (52, 21)
_ROOM_M = (6.0, 7.0)
_ROOMS_X_M = np.arange(5.0, 48, _ROOM_M[0]).tolist()
_NORTH_Y_M, _CORRIDOR_Y_M, _SOUTH_Y_M = 5.5, 10.5, 15.5
_AT_WEST_WALL_DBM, _LOSS_DB_PER_M, _UPSTAIRS_DB, _DEAD_ROOM_DB = -72.0, 0.35, 5.0, -26.0
_STAIRS_S, _FIRST_TAP_S = 8.0, 2.0
_TABLE_STEP_S = 0.002
Place = tuple[float, float, int]  # x and y in metres, and the floor


def whole_tour() -> list[Place]:
    """A route into every room: east along the ground floor, upstairs, and back west."""
    ways = (_CORRIDOR_Y_M, _NORTH_Y_M, _SOUTH_Y_M, _CORRIDOR_Y_M)
    return [
        (x_m, y_m, floor)
        for floor, rooms in enumerate((_ROOMS_X_M, _ROOMS_X_M[::-1]))
        for x_m in rooms
        for y_m in ways
    ]


class Walker:
    """The virtual radio's world. The walker stands at the first place until `set_off_s`."""

    def __init__(
        self,
        places: Sequence[Place],
        set_off_s: float,
        pace_mps: float = PACE_MPS,
        seed: int = 0,
        terminal: Terminal | None = None,
    ) -> None:
        """Without a `terminal`, the meter shows the level at each moment."""
        self.start, self.set_off_s = START, set_off_s
        self._x_m, self._y_m, self._floor = np.array(places, dtype=np.float64).T
        legs_m = np.hypot(np.diff(self._x_m), np.diff(self._y_m))
        legs_m += np.abs(np.diff(self._floor)) * _STAIRS_S * pace_mps
        self._along_m = np.append(0, np.cumsum(legs_m))
        self.after_s = self._along_m / pace_mps  # when each place is reached, from setting off
        rng = np.random.default_rng(seed)
        self._scatter = Scatter(self._along_m[-1] * FREQ_HZ / LIGHT_MPS, rng)
        self._shadowing = Shadowing(self._along_m[-1], 2.0, 4.0, rng)
        # Worked out all at once, which is a hundred times quicker than poll by poll.
        table_s = np.arange(0, self.after_s[-1], _TABLE_STEP_S)
        self._table_dbm = self._levels_dbm(table_s)
        if terminal:
            refresh = (table_s // terminal.refresh_s).astype(np.int64)
            refreshed_s = np.arange(refresh[-1] + 1) * terminal.refresh_s
            self._table_dbm = terminal.read_dbm(refreshed_s, table_s, self._table_dbm)[refresh]

    def moment(self, time_s: float) -> Moment:
        return Moment(0.0, 0.0, 0.0, [(1001, self.level_dbm(time_s))])

    def level_dbm(self, time_s: float) -> float:
        row = max(time_s - self.set_off_s, 0) / _TABLE_STEP_S
        return float(self._table_dbm[min(round(row), len(self._table_dbm) - 1)])

    def _levels_dbm(self, after_s: Floats) -> Floats:
        x_m, y_m, floor, along_m = (
            np.interp(after_s, self.after_s, each)
            for each in (self._x_m, self._y_m, self._floor, self._along_m)
        )
        dead = (abs(x_m - DEAD_ROOM_M[0]) < _ROOM_M[0] / 2) & (floor == 0)
        dead &= abs(y_m - DEAD_ROOM_M[1]) < _ROOM_M[1] / 2
        mean_dbm = _AT_WEST_WALL_DBM - _LOSS_DB_PER_M * x_m + _UPSTAIRS_DB * floor
        mean_dbm += _DEAD_ROOM_DB * dead + self._shadowing.level_db(along_m)
        return np.asarray(mean_dbm + self._scatter.level_db(along_m * FREQ_HZ / LIGHT_MPS))


def plan_png(floor: int) -> bytes:
    image = Image.new("L", [round(each / METRES_PER_PX) for each in _SIZE_M], 255)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(15)

    def px(*metres: float) -> Any:
        return tuple(each / METRES_PER_PX for each in metres)

    half_x_m, half_y_m = _ROOM_M[0] / 2, _ROOM_M[1] / 2
    for number, x_m in enumerate(_ROOMS_X_M):
        for side, y_m in ((1, _NORTH_Y_M), (-1, _SOUTH_Y_M)):
            pen.rectangle(
                px(x_m - half_x_m, y_m - half_y_m, x_m + half_x_m, y_m + half_y_m), 244, 90, 2
            )
            door_y_m = y_m + side * half_y_m
            pen.line(px(x_m - 0.7, door_y_m, x_m + 0.7, door_y_m), 255, 6)
            dead = (x_m, y_m, floor) == (*DEAD_ROOM_M, 0)
            name = "X-ray" if dead else f"{floor}.{2 * number + (side < 0) + 1:02d}"
            pen.text(px(x_m, y_m - side * 2.6), name, 70, font, "mm")
    pen.rectangle(px(2, 2, 50, 19), outline=40, width=4)
    title = f"Synthetic clinic, {FLOOR_NAMES[floor].lower()}. The long walls are 48 m."
    pen.text(px(2, 1), title, 70, font, "lm")
    image.save(png := io.BytesIO(), "PNG")
    return png.getvalue()


def write_walk_log(
    path: Path,
    places: Sequence[Place],
    pace_mps: float = PACE_MPS,
    terminal: Terminal | None = None,
) -> None:
    """What `capture --web --plan` would log of that walk, with a tap at each place."""
    size_px = [each / METRES_PER_PX for each in _SIZE_M]
    floors = [
        Floor(name, FloorPlan(plan_png(index), "image/png", *size_px), METRES_PER_PX)
        for index, name in enumerate(FLOOR_NAMES)
    ]
    walker = Walker(places, _FIRST_TAP_S, pace_mps, terminal=terminal)

    def walk_records() -> Iterator[Line]:
        yield from ((0.0, walk_log.PICTURE, data) for data in walk_log.picture_records(floors))
        for after_s, (x_m, y_m, floor) in zip(walker.after_s.tolist(), places, strict=True):
            tap = Action("tap", floor, x_m / METRES_PER_PX, y_m / METRES_PER_PX)
            yield _FIRST_TAP_S + after_s, walk_log.ACTION, walk_log.encode_action(tap)

    polls = drive_records(walker, int(walker.after_s[-1] + 2 * _FIRST_TAP_S))
    from_radio = (line for line in polls if not line[1].startswith(b"G"))  # indoors there is no GPS
    records = merge(walk_records(), from_radio, key=lambda line: line[0])
    path.write_bytes(log_bytes(records, freq_hz=FREQ_HZ, walk=walk_log.header_entry(floors)))
