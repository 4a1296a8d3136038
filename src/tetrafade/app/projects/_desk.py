"""The projects on this computer: listing, making and opening them."""

import os
import secrets
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import psutil

from tetrafade._errors import UsageError
from tetrafade.app.projects import _places
from tetrafade.app.projects._bounds import safe_name
from tetrafade.app.projects._jobs import running
from tetrafade.app.projects._workspace import Workspace
from tetrafade.app.projects.commands import Commands
from tetrafade.project.file import NAME, Change, write_whole
from tetrafade.simulate import small_town, walk_building

_MOST_LISTED = 500


class Desk:
    def __init__(self, home: Path, commands: Commands) -> None:
        self.home, self._commands = home, commands
        self.opened: dict[str, Workspace] = {}  # by a key that stands in the page's addresses
        self._lock = threading.Lock()

    def open(self, folder: Path) -> str:
        """Writes nothing, so any folder of logs can be looked at."""
        if not (folder := folder.resolve()).is_dir():
            raise UsageError(f"{folder}: is not a folder. Check the path.")
        with self._lock:
            key = next(
                (k for k, w in self.opened.items() if w.folder == folder), secrets.token_hex(6)
            )
            self.opened.setdefault(key, Workspace(folder, self._commands))
        return key

    def make(self, name: str, parent: Path) -> str:
        folder = parent / safe_name(name)
        try:
            folder.mkdir(parents=parent == self.home)
        except FileExistsError:
            raise UsageError(f"{folder}: exists. Open it, or choose another name.") from None
        key = self.open(folder)
        self.opened[key].edit([(("analyze", "title"), " ".join(name.split()))])
        return key

    def make_example(self, *, walk: bool) -> str:
        """A project that is ready for the simulator's town or building."""
        title = f"Trial {'building' if walk else 'town'}"
        names = (title if n == 1 else f"{title} {n}" for n in count(1))
        key = self.make(next(name for name in names if not (self.home / name).exists()), self.home)
        workspace = self.opened[key]
        changes: list[Change] = [
            (("analyze", "threshold"), -94),
            (("analyze", "require"), 90 if walk else 95),
        ]
        if walk:
            (workspace.folder / "plans").mkdir()
            for index, name in enumerate(walk_building.FLOOR_NAMES):
                write_whole(
                    workspace.folder / (plan := f"plans/{name}.png"), walk_building.plan_png(index)
                )
                changes.append((("floors", name, "plan"), plan))
        else:
            _places.save_area(workspace, small_town.corners())
            _places.save_sites(workspace, [{"name": "Hill", "at": small_town.site_place()}])
        workspace.edit(changes)
        return key

    def listing(self, folder: Path) -> dict[str, Any]:
        """The folders within one, projects first."""
        folder, rows = folder.resolve(), []
        if not folder.is_dir() and folder != self.home:
            raise UsageError(f"{folder}: is not a folder. Check the path.")
        for path in sorted(folder.iterdir())[:_MOST_LISTED] if folder.is_dir() else ():
            with suppress(OSError):
                if path.is_dir() and not path.name.startswith((".", "$")):
                    rows.append(_row(path))
        if os.name == "nt" and folder.parent == folder:  # the other drives
            rows += [_row(Path(each.mountpoint)) for each in psutil.disk_partitions()]
        elsewhere = [w.folder for w in list(self.opened.values()) if w.folder.parent != folder]
        return {
            "folder": str(folder),
            "parent": str(folder.parent),
            "folders": sorted(rows, key=lambda row: not row["project"]),
            "opened": list(map(_row, elsewhere)),
        }


def _row(path: Path) -> dict[str, Any]:
    return {
        "name": path.name or str(path),
        "path": str(path),
        "project": os.path.isfile(path / NAME),  # noqa: PTH113 (this one never raises)
        "recording": bool(running(path, "capture")),
    }
