"""A status line on standard error, for when there is no screen."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from tetrafade.live.showing.monitor import Monitor, Status, elapsed

TICK_S = 0.25
BELL_EVERY_S = 5.0
_LINE_EVERY_S = 1.0
_MOST_CARRIERS = 16


def show_lines(monitor: Monitor, stopped: Callable[[], bool]) -> None:
    shown_s = rung_s = -math.inf
    alarms: set[str] = set()
    while not (monitor.stream.done or stopped()):
        status, now_s = monitor.update(), time.monotonic()
        if status.alarms.keys() - alarms or (status.alarms and now_s > rung_s + BELL_EVERY_S):
            _say("\a" + "\n".join(f"!! {text}" for text in status.alarms.values()))
            rung_s = now_s
        alarms = set(status.alarms)
        if now_s >= shown_s + _LINE_EVERY_S or monitor.stream.done:
            _say(status_line(status))
            shown_s = now_s
        if not (monitor.stream.hurried or monitor.stream.done):
            time.sleep(TICK_S)


def status_line(status: Status) -> str:
    level = (
        "no service" if status.level_db is not None and math.isnan(status.level_db) else "no level"
    )
    if status.level_db is not None and not math.isnan(status.level_db):
        level = f"{status.level_db:.0f} {status.unit}"
    items = [
        elapsed(status.time_s),
        level,
        f"cell {status.cell or '-'}",
        "no fix" if math.isnan(status.speed_kmh) else f"{status.speed_kmh:.0f} km/h",
        f"{status.distance_m / 1000:.2f} km",
        f"{status.rate_hz:.1f} readings/s, {status.changes_hz:.1f} changes/s",
        status.sampling,
    ]
    if not status.countable:
        items.append(", ".join(" ".join(row) for row in status.estimate))
    elif status.counts.crossings[0, 1]:
        counts = status.counts
        items.append(
            f"at -10 dB LCR {counts.lcr_per_s[0, 1]:.2f}/s, AFD {counts.afd_s[0, 1] * 1000:.0f} ms"
        )
    if (weakest_db := status.links.weakest_db) is not None:
        items.append(f"hears down to {weakest_db:.0f} {status.unit}")
    if carriers := status.links.carriers:
        items.append(
            "heard "
            + ", ".join(
                f"{each.carrier.name} {each.level_db:.0f} {status.unit}"
                + f" SINR {each.sinr_db:.0f} dB" * (not math.isnan(each.sinr_db))
                + f" (suspect: {each.carrier.suspect})" * bool(each.carrier.suspect)
                for each in carriers[:_MOST_CARRIERS]
            )
            + f" and {len(carriers) - _MOST_CARRIERS} more" * (len(carriers) > _MOST_CARRIERS)
        )
    return " | ".join(items)


def _say(text: str) -> None:
    with suppress(OSError):  # a closed pipe must not end a capture
        print(
            "".join(c for c in text if c.isprintable() or c in "\a\n"), file=sys.stderr, flush=True
        )
