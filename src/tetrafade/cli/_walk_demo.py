"""The demo's walk through a synthetic clinic."""

from pathlib import Path

from tetrafade._api import campaign
from tetrafade._types import no_progress
from tetrafade.formats.options import ReadOptions
from tetrafade.report.folder import Wishes, write_report
from tetrafade.report.output import staged
from tetrafade.report.text import summary
from tetrafade.simulate import walk_building
from tetrafade.simulate.terminal import Terminal
from tetrafade_drivers.system import command_line

_SETTINGS, _FLAGS = {"require": 90}, ["--require", "90"]
_PACE_MPS = 0.7  # so that the terminal's mean of 5 s is shorter than a room


def demo_walk(out: Path) -> str:
    """Writes the demo's walk and its report, and gives a paragraph about them."""
    log = out / "synthetic-walk.log"
    with staged(out, []) as scratch:
        walk_building.write_walk_log(
            scratch / log.name, walk_building.whole_tour(), _PACE_MPS, Terminal()
        )
        _remove_earlier(log, (scratch / log.name).read_bytes())
    result = campaign.run([campaign.Input(log)], ReadOptions(), _SETTINGS, for_report=True)
    wishes = Wishes(command_line(["tetrafade", "analyze", str(log), *_FLAGS]), figures=())
    write_report(result, out, [log], wishes, no_progress)
    replay = command_line(["tetrafade", "replay", str(log), "--web", "--pace", "5"])
    text = f"A synthetic walk through a clinic with one dead room has its own report in {out}."
    return summary.wrap([f"{text} To watch it on the live page, run:"]) + f"\n  {replay}"


def _remove_earlier(log: Path, fresh: bytes) -> None:
    """Deletes the log if an earlier demo wrote it, since no other capture log is overwritten.

    A demo's log opens with the simulator's fixed time, and names no device.
    """
    opening = fresh[: fresh.index(b'"walk"')]
    if log.is_file() and log.read_bytes().startswith(opening + b'"walk"'):
        log.unlink()
