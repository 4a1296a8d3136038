"""The live screen, laid out for 80 by 24."""

import math
import time
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from tetrafade.drive.recording import EventKind
from tetrafade.live.showing._plain import BELL_EVERY_S, TICK_S
from tetrafade.live.showing.monitor import Monitor, Status, elapsed

Mark = Callable[[EventKind], str]
_TRACE_S, _TRACE_ROWS = 30.0, 6
_BARS = " ▁▂▃▄▅▆▇█"
_NOTICE_S = 3.0
_CARRIER_ROWS = 5
_FIGURES = {  # three wide and five high, row by row
    "0": "####.##.##.####",
    "1": ".#.##..#..#.###",
    "2": "###..#####..###",
    "3": "###..####..####",
    "4": "#.##.####..#..#",
    "5": "####..###..####",
    "6": "####..####.####",
    "7": "###..#..#..#..#",
    "8": "####.#####.####",
    "9": "####.####..####",
    "-": "......###......",
}


class Screen(App[None]):
    ENABLE_COMMAND_PALETTE = False
    CSS = """
    Static { padding: 0 1; }
    #title, #keys { height: 1; background: $panel; }
    #alarm { height: 2; text-style: bold; }
    #alarm.on { background: #d50000; color: white; }
    #top { height: 6; }
    #level { width: 40; }
    #trace { height: 7; }
    #bottom { height: 1fr; padding-top: 1; }
    #counts { width: 48; }
    #cells, #details { width: 1fr; }
    """
    # Keys with priority overtake those without, so all have it, or Ctrl-C could drop a marker.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("m", "mark('marker')", priority=True),
        Binding("p", "mark('part')", priority=True),
        Binding("q", "ask_to_stop", priority=True),
        Binding("ctrl+c", "quit", priority=True),
    ]

    def __init__(
        self, monitor: Monitor, heading: str, mark: Mark | None, stopped: Callable[[], bool]
    ) -> None:
        super().__init__()
        self._monitor, self._heading, self._mark, self._stopped = monitor, heading, mark, stopped
        self._notice, self._noticed_s = "", -math.inf
        self._alarms: set[str] = set()
        self._rung_s = -math.inf

    def compose(self) -> ComposeResult:
        yield from (Static(id="title"), Static(id="alarm"))
        yield Horizontal(Static(id="level"), Static(id="details"), id="top")
        yield Static(id="trace")
        yield Horizontal(Static(id="counts"), Static(id="cells"), id="bottom")
        yield Static(id="keys")

    def on_mount(self) -> None:
        self._tick()

    def action_mark(self, kind: EventKind) -> None:
        if self._mark is not None:
            self._say(f"Logged {self._mark(kind)}")

    def action_ask_to_stop(self) -> None:
        # One stray key in a moving car must not end the drive.
        if self._mark is None or self._current_notice().startswith("Press q"):
            self.exit()
        self._say("Press q again to stop")

    def _say(self, text: str) -> None:
        self._notice, self._noticed_s = text, time.monotonic()

    def _current_notice(self) -> str:
        return self._notice if time.monotonic() < self._noticed_s + _NOTICE_S else ""

    def _tick(self) -> None:
        status, now_s = self._monitor.update(), time.monotonic()
        if self._monitor.stream.done or self._stopped():
            self.exit()
            return
        if status.alarms.keys() - self._alarms or (
            status.alarms and now_s > self._rung_s + BELL_EVERY_S
        ):
            self.bell()
            self._rung_s = now_s
        self._alarms = set(status.alarms)
        keys = "m marker   p new part   q stop" if self._mark else "q stop"
        panels = {
            "title": f"{elapsed(status.time_s)}  {'SYNTHETIC  ' * status.synthetic}{self._heading}",
            "alarm": "\n".join(status.alarms.values()) or self._monitor.hint,
            "level": _level(status),
            "details": _details(status),
            "trace": _trace(status, max(self.size.width - 8, 10)),
            "counts": _counts(status),
            "cells": _cells(status),
            "keys": f"{keys}      {self._current_notice()}",
        }
        for name, text in panels.items():
            plain = "".join(c for c in text if c.isprintable() or c == "\n")
            wraps = name == "alarm" and len(status.alarms) == 1
            self.query_one(f"#{name}", Static).update(Text(plain, no_wrap=not wraps))
        self.query_one("#alarm").set_class(bool(status.alarms), "on")
        self.set_timer(0.01 if self._monitor.stream.hurried else TICK_S, self._tick)


def _level(status: Status) -> str:
    level_db = math.nan if status.level_db is None else status.level_db
    figures = "---" if math.isnan(level_db) else f"{level_db:.0f}"
    rows = [
        " ".join(_FIGURES[figure][3 * row : 3 * row + 3] for figure in figures).replace(" ", ".")
        for row in range(5)
    ]
    rows = [row.replace("#", "██").replace(".", "  ") for row in rows]
    no_service = status.level_db is not None and math.isnan(level_db)
    rows[-1] += "  NO SERVICE" if no_service else f"  {status.unit}"
    return "\n".join(rows)


def _details(status: Status) -> str:
    links = status.links
    radio_db = status.level_db if links.carriers is None else links.terminal_dbm
    radio = "lost" if radio_db is None else "ok"
    if links.carriers is not None and radio_db is not None:
        radio = "no service" if math.isnan(radio_db) else f"{radio_db:.0f} dBm"
    speed = "-" if math.isnan(status.speed_kmh) else f"{status.speed_kmh:.0f}"
    return "\n".join(
        [
            f"Fix    {'{:.5f}, {:.5f}'.format(*status.place) if status.place else 'none'}",
            f"Speed  {speed} km/h",
            f"Route  {status.distance_m / 1000:.2f} km",
            f"Rate   {status.rate_hz:.1f}/s, changing {status.changes_hz:.1f}/s"
            if links.carriers is None
            else f"Cell   {status.cell or '-'}",
            f"Radio  {radio}, {links.timeouts} timeouts  {links.radio}" * links.has_radio,
            *[f"Hears  down to {links.weakest_db or 0:.0f} {status.unit}"]
            * (links.weakest_db is not None),
        ]
    )


def _trace(status: Status, width: int) -> str:
    """Draws the level trace. Each column is its time's lowest reading, so no fade is hidden."""
    column = np.floor((status.trace_s - status.time_s + _TRACE_S) / _TRACE_S * width).astype(int)
    shown = (column >= 0) & (column < width)
    lowest_db = np.full(width, np.nan)
    np.fmin.at(lowest_db, column[shown], status.trace_db[shown])
    known_db = lowest_db[~np.isnan(lowest_db)]
    top_db = 10 * math.ceil(known_db.max() / 10) if len(known_db) else -50
    bottom_db = min(
        10 * math.ceil(known_db.min() / 10) - 10 if len(known_db) else -110, top_db - 30
    )
    eighths = np.nan_to_num(
        np.ceil((lowest_db - bottom_db) / (top_db - bottom_db) * 8 * _TRACE_ROWS)
    )
    labels = {_TRACE_ROWS - 1: top_db, 0: bottom_db}
    rows = [
        f"{labels.get(row, ''):>4} │"
        + "".join(_BARS[int(n)] for n in np.clip(eighths - 8 * row, 0, 8))
        for row in reversed(range(_TRACE_ROWS))
    ]
    return "\n".join([*rows, f"      {f'lowest level, last {_TRACE_S:.0f} s':<{width - 3}}now"])


def _counts(status: Status) -> str:
    counts = status.counts
    if not status.countable:
        rows = (f"{name:<16}{value}" for name, value in status.estimate)
        return "\n".join(["Estimated here, as the meter cannot count", *rows, status.sampling])

    def cell(value: float, form: str) -> str:
        return f"{'-' if math.isnan(value) else format(value, form):>9}"

    return "\n".join(
        [
            f"{f'Windows: {counts.windows:,}':<16}"
            + "".join(f"{db:6.0f} dB" for db in counts.levels_db),
            f"{'LCR /s':<16}" + "".join(cell(value, ".2f") for value in counts.lcr_per_s[0]),
            f"{'LCR /wavelength':<16}"
            + "".join(cell(v, ".3f") for v in counts.lcr_per_wavelength[0]),
            f"{'AFD ms':<16}" + "".join(cell(1000 * value, ".0f") for value in counts.afd_s[0]),
            status.sampling,
        ]
    )


def _cells(status: Status) -> str:
    if (carriers := status.links.carriers) is not None:
        more = f"+{len(carriers) - _CARRIER_ROWS}" * (len(carriers) > _CARRIER_ROWS)
        rows = [
            f"{each.carrier.freq_hz / 1e6:<10.9g}"
            f"{'ghost?' if each.carrier.suspect else each.carrier.location_area or '-':>6}"
            f"{each.level_db:6.0f}{'-' if math.isnan(each.sinr_db) else round(each.sinr_db):>6}"
            for each in carriers[:_CARRIER_ROWS]
        ]
        return "\n".join([f"{f'MHz {more}':<10}  area{status.unit:>6}  SINR", *rows])
    heard = [cell for cell in status.links.neighbours if cell.level_dbm is not None]
    heard.sort(key=lambda cell: -(cell.level_dbm or 0))
    rows = [f"{cell.area:>6} {cell.carrier:>6} {cell.level_dbm:6.0f} dBm" for cell in heard[:4]]
    return "\n".join([f"Cell {status.cell or '-'}" + ", and heard:" * bool(rows), *rows])
