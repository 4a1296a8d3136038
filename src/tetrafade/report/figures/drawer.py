"""Has the figures for print drawn in a second process, where that saves time.

Importing matplotlib and drawing take longer than all the rest of a report, and hold the
interpreter's lock. A process that starts with a long analysis is ready by the time that ends.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tetrafade._types import Progress
from tetrafade.stats.arrays.threads import available

if TYPE_CHECKING:
    from tetrafade.report.figures.plot_specs import Plot

Drawer = subprocess.Popen[bytes]
_LONG_BYTES = 10 << 20


class Sheet(NamedTuple):
    panels: Sequence["Plot"]
    caption: str
    stem: Path
    formats: Sequence[str]


def are_long(inputs: Sequence[Path]) -> bool:
    with suppress(OSError):
        return sum(path.stat().st_size for path in inputs) >= _LONG_BYTES
    return False


@contextmanager
def started() -> Iterator[Drawer | None]:
    """Starts the drawing process. Gives None where there is one core, or it cannot start."""
    drawer = None
    with suppress(OSError):
        if available() > 1:
            drawer = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    if drawer is None:
        yield None
        return
    with drawer:
        try:
            yield drawer
        finally:
            drawer.kill()


@contextmanager
def drawing(sheets: Sequence[Sheet], drawer: Drawer | None, progress: Progress) -> Iterator[None]:
    """Draws the figures while the block inside runs. They are there once it ends.

    If the drawer fails they are drawn here, so that the user is told of any error in the usual way.
    """
    if drawer is None:
        yield
    else:
        with ThreadPoolExecutor(1) as pool:
            sending = pool.submit(drawer.communicate, pickle.dumps(sheets))
            try:
                yield
                sending.exception()
            finally:
                drawer.kill()
    if drawer is None or drawer.returncode != 0:
        from tetrafade.report.figures import _print_figures

        for done, sheet in enumerate(sheets, 1):
            progress(done / (len(sheets) + 1))
            _print_figures.save(*sheet)


def _serve() -> None:
    from tetrafade.report.figures import _print_figures

    for sheet in pickle.load(sys.stdin.buffer):
        _print_figures.save(*sheet)
    os._exit(0)  # the files are closed, and the command is waiting


if __name__ == "__main__":
    _serve()
