"""Shows a stream until it ends: on the screen where there is one, and otherwise as lines."""

import sys
from collections.abc import Callable

from tetrafade.drive.recording import EventKind
from tetrafade.live.showing._plain import show_lines
from tetrafade.live.showing.monitor import Monitor
from tetrafade_drivers.system import drawing_on_stderr


def watch(
    monitor: Monitor,
    heading: str,
    *,
    plain: bool,
    mark: Callable[[EventKind], str] | None = None,
    stopped: Callable[[], bool] = bool,
) -> None:
    if not plain and all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)):
        try:
            from tetrafade.live.showing._screen import Screen  # slow to import

            with drawing_on_stderr():
                screen = Screen(monitor, heading, mark, stopped)
                screen.run(mouse=False)
            if not screen.return_code:
                return
        except Exception as error:  # the drive goes on without its screen
            print(f"The screen failed ({error}).", file=sys.stderr)
    show_lines(monitor, stopped)
