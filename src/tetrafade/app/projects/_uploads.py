"""Files dropped into the page: each is checked, given a place, and never put over another."""

import filecmp
import secrets
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

from tetrafade._errors import DataError, TetrafadeError, UsageError
from tetrafade.app.projects._bounds import inside, own_file, safe_name
from tetrafade.app.projects._workspace import Workspace
from tetrafade.formats.areas import read_area
from tetrafade.formats.floor_plans import read_floors
from tetrafade.formats.mbtiles import Basemap
from tetrafade.formats.tables.site_list import read_sites
from tetrafade.project.contents import kind_of
from tetrafade.project.file import Change
from tetrafade.project.particulars import logo_png
from tetrafade_drivers.system import remove_file, replace_file

MOST_BYTES = 2 << 30
_SPARE_BYTES = 500 << 20  # are left on the disk, for a capture
_FOLDERS = {
    "log": "logs",
    "plan": "plans",
    "area": "maps",
    "sites": "maps",
    "basemap": "maps",
    "logo": ".",
}
_KEYS = {"area": "analyze", "sites": "analyze", "basemap": "analyze", "logo": "report"}


@contextmanager
def landing(workspace: Workspace, name: str, size_bytes: int) -> Iterator[Path]:
    """Where to receive a file. Whatever is still there afterwards is deleted."""
    name = safe_name(name.replace("\\", "/").rpartition("/")[2])
    if size_bytes + _SPARE_BYTES > shutil.disk_usage(workspace.folder).free:
        raise DataError(f"{name}: would leave the disk too full to record. Free some space.")
    scratch = own_file(workspace.folder, f"upload-{secrets.token_hex(8)}")
    scratch.mkdir(parents=True)
    try:
        yield scratch / name
    except TetrafadeError as error:
        raise type(error)(str(error).replace(str(scratch / name), name)) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def take(workspace: Workspace, received: Path, use: str) -> str:
    """Moves a received file into the project, and says what it was taken for."""
    use = use or usual_use(received)
    if use not in _FOLDERS or (use == "log" and kind_of(received) != "log"):
        raise UsageError(
            f"{received.name}: is not a log, a plan, an area, a table of sites or a street map, so "
            "it was not added."
        )
    _changes(workspace, received, received.name, use)  # raises if it is not what it is taken for
    with workspace.lock:
        path, is_new = _placed(received, inside(workspace.folder, _FOLDERS[use]))
        name = workspace.name_of(path)
        if use != "log":
            put_to_use(workspace, name, use)
        elif not is_new:
            return f"{received.name} is already here, as {name}."
        else:
            workspace.keep_trials_apart()
    return f"{name} was added as {'a' if use in ('log', 'plan') else 'the'} {use}."


def usual_use(path: Path) -> str:
    kind = kind_of(path)
    return kind if kind != "picture" else "logo" if "logo" in path.stem.lower() else "plan"


def put_to_use(workspace: Workspace, name: str, use: str) -> None:
    """Makes a file of the project its area, a floor's plan and so on."""
    workspace.edit(_changes(workspace, inside(workspace.folder, name), name, use))


def stop_using(workspace: Workspace, use: str) -> None:
    workspace.edit([((_KEYS[use], use), None)])


def _changes(workspace: Workspace, path: Path, name: str, use: str) -> list[Change]:
    match use:
        case "log":
            return []
        case "plan":
            return _new_floors(workspace, path, name)
        case "area":
            read_area(path)
        case "sites":
            read_sites(path)
        case "logo":
            logo_png(path)
        case "basemap":
            with closing(Basemap(path)):
                pass
    return [((_KEYS[use], use), name)]


def _new_floors(workspace: Workspace, path: Path, name: str) -> list[Change]:
    """One for a picture, and one for each page of a PDF."""
    found, floors = read_floors([path]), workspace.settings().project.floors
    changes: list[Change] = []
    for page, floor in enumerate(found, 1):
        plan = name if len(found) == 1 else f"{name}#{page}"
        if all(each.plan != plan for each in floors.values()):
            title = floor.name.replace("=", " ")
            titles = (title if n == 1 else f"{title} ({n})" for n in count(1))
            changes.append((("floors", next(t for t in titles if t not in floors), "plan"), plan))
    return changes


def _placed(received: Path, folder: Path) -> tuple[Path, bool]:
    """Gives the file's place, and whether it is new. A drive that came twice would count twice."""
    folder.mkdir(exist_ok=True)
    present = [path for path in folder.iterdir() if path.is_file()]
    for path in present:
        if filecmp.cmp(path, received, shallow=False):
            return path, False
    taken = {path.name.casefold() for path in folder.iterdir()}  # as Windows would see them
    stem, dot, suffixes = received.name.partition(".")
    names = (received.name if n == 1 else f"{stem} ({n}){dot}{suffixes}" for n in count(1))
    target = folder / next(name for name in names if name.casefold() not in taken)
    target.touch(exist_ok=False)
    try:
        replace_file(received, target)
    except OSError:
        remove_file(target)
        raise
    return target, True
