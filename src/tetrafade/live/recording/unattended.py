"""Starts a capture with nobody there to plug things in first, set the clock or pick a name."""

import re
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

from tetrafade.live.recording.capture import Capture, Plan
from tetrafade_drivers.connection import check_kind
from tetrafade_drivers.errors import DeviceError

_RETRY_S = 0.5
_NUMBERED = re.compile(r"drive-(\d{4,7})-")


def free_name(out: Path) -> Path:
    """A name that no log or IQ file has: `out`, or that with a number, or one in the folder `out`.

    A computer with no clock of its own starts at the same time again and again, so in a folder it
    is the number, which counts on from the highest there, that puts the logs in order.
    """
    if out.is_dir():
        numbers = [int(found[1]) for path in out.iterdir() if (found := _NUMBERED.match(path.name))]
        return out / f"drive-{max(numbers, default=0) + 1:04}-{datetime.now():%Y%m%d-%H%M%S}.log"
    taken = {path.stem.casefold() for path in out.parent.iterdir() if _is_of_a_capture(path, out)}
    stems = (f"{out.stem}-{number}" if number > 1 else out.stem for number in count(1))
    return out.with_stem(next(stem for stem in stems if stem.casefold() not in taken))


def _is_of_a_capture(path: Path, log: Path) -> bool:
    return path.suffix.casefold() in (log.suffix.casefold(), ".sigmf-data", ".sigmf-meta")


def start_when_ready(
    plan: Plan, say: Callable[[str], None], given_up: Callable[[], bool]
) -> Capture:
    """Starts as soon as what measures the level is there."""
    for name in filter(None, (plan.radio, plan.gps)):
        check_kind(name)  # no waiting mends that
    said = ""
    while not given_up():
        try:
            return Capture(replace(plan, out=free_name(plan.out)))
        except DeviceError as error:
            if str(error) != said:
                say(f"Waiting for {(said := str(error))}")
        time.sleep(_RETRY_S)
    raise DeviceError("stopped while waiting for a device, so nothing was recorded.")
