"""tetrafade.toml: read with every key checked, and rewritten whole with its comments kept."""

import difflib
import os
import secrets
import tomllib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tetrafade._errors import DataError, UsageError
from tetrafade.drive.walks.waypoints import LEAST_SCALE, MOST_SCALE
from tetrafade_drivers.system import remove_file, replace_file

NAME = "tetrafade.toml"
FORMAT = 1
REPORT_FOLDER = "report"
_TABLES = ("analyze", "capture", "report", "files", "floors")
_NEW = f"""\
# A tetrafade project. Paths count from this folder.
# The keys under [analyze] and [capture] are those commands' flags, without the dashes.
format = {FORMAT}
"""

Table = Mapping[str, Any]
Change = tuple[tuple[str, ...], object]  # the keys down to a value, and the value. None removes it


@dataclass(frozen=True)
class Plan:
    """A floor of the building."""

    name: str
    plan: str  # the picture, or FILE.pdf#PAGE
    scale: float | None = None  # metres a pixel


@dataclass(frozen=True, eq=False)
class Project:
    folder: Path
    analyze: Table = field(default_factory=dict)
    capture: Table = field(default_factory=dict)
    report: Table = field(default_factory=dict)
    files: Mapping[str, Table] = field(default_factory=dict)  # how to read one file, by its path
    floors: Mapping[str, Plan] = field(default_factory=dict)

    @property
    def file(self) -> Path:
        return self.folder / NAME

    def path(self, written: str) -> Path:
        """The file that the project names. Either kind of slash serves on every system."""
        return self.folder / written.replace("\\", "/")

    def fault(self, place: str, text: str) -> UsageError:
        return UsageError(f"{self.file}: {place}: {text}")

    def check_keys(self, place: str, keys: Iterable[str], known: Collection[str]) -> None:
        for key in keys:
            if key not in known:
                near = difflib.get_close_matches(key.lower().strip("-"), known, 1)
                remedy = f"Did you mean {near[0]!r}?" if near else f"Use {', '.join(known)}."
                raise self.fault(place, f"there is no key {key!r}. {remedy}")


def read_project(folder: Path) -> Project:
    """The folder's project. A folder with no project file has no settings."""
    return _parsed(folder, _text(folder))


def edited(folder: Path, changes: Iterable[Change]) -> tuple[Project, str]:
    """The project as it would be after the changes, and its file's text. Nothing is written."""
    import tomlkit  # slower than tomllib, but it keeps comments and order

    _parsed(folder, text := _text(folder))
    document = tomlkit.parse(text)
    for (*tables, key), value in changes:
        holders: list[Any] = [document]
        for name in tables:
            if name not in holders[-1]:
                only_tables = len(holders) < len(tables)
                holders[-1][name] = tomlkit.table(is_super_table=only_tables)
            holders.append(holders[-1][name])
        if value is not None:
            holders[-1][key] = value
            continue
        holders[-1].pop(key, None)
        for holder, name in reversed(list(zip(holders, tables, strict=False))):
            if not holder[name] and "#" not in holder[name].as_string():
                del holder[name]
    text = tomlkit.dumps(document)
    return _parsed(folder, text), text


def write_whole(path: Path, data: bytes) -> None:
    """Writes a file so that a reader, or a power cut, finds either all of it or the old one."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        replace_file(scratch, path)
    except OSError as error:
        raise DataError(
            f"{path}: cannot be written ({error.strerror}), and is as it was. Close any program "
            "that has it open, and check the permissions and free space."
        ) from error
    finally:
        with suppress(OSError):
            remove_file(scratch)


def _text(folder: Path) -> str:
    try:
        data = (folder / NAME).read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except FileNotFoundError:
        return _NEW
    except UnicodeError as error:
        raise DataError(f"{folder / NAME}: is not UTF-8 text. Save it again as UTF-8.") from error


def _parsed(folder: Path, text: str) -> Project:
    bare = Project(folder)
    try:
        found = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(
            f"{bare.file}: {error}. Correct that line: text goes in quotes, and a path has forward "
            'slashes, like area = "maps/area.kml".'
        ) from error
    version = found.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        raise bare.fault("format", f"{version!r} is no version. Write format = {FORMAT}.")
    if version > FORMAT:
        raise DataError(
            f"{bare.file}: is of format {version}, and this tetrafade reads up to {FORMAT}. "
            "Upgrade tetrafade."
        )
    for key, value in found.items():
        if not isinstance(value, dict):
            near = difflib.get_close_matches(key, ["format"])
            remedy = "Did you mean 'format'?" if near else "Put it under a heading like [analyze]."
            raise bare.fault("before the first heading", f"there is no key {key!r}. {remedy}")
    bare.check_keys("among the headings", found, _TABLES)
    for kind in ("files", "floors"):
        for name, value in found.get(kind, {}).items():
            if not isinstance(value, dict):
                raise bare.fault(f"[{kind}]", f'{name!r} needs a heading, like [{kind}."{name}"].')
    floors = {name: _plan(bare, name, table) for name, table in found.pop("floors", {}).items()}
    return Project(folder, floors=floors, **found)


def _plan(project: Project, name: str, table: Table) -> Plan:
    place = f'[floors."{name}"]'
    project.check_keys(place, table, ("plan", "scale"))
    if "=" in name or not name.strip():
        raise project.fault(place, "a floor needs a name with no '=' in it. Rename it.")
    if not isinstance(table.get("plan"), str):
        raise project.fault(place, 'it has no picture. Add a line like plan = "plans/ground.png".')
    scale = table.get("scale")
    if scale is not None and not (
        type(scale) in (int, float) and LEAST_SCALE <= scale <= MOST_SCALE
    ):
        raise project.fault(place, f"scale is {scale!r}. Give metres a pixel, like 0.05.")
    return Plan(name, table["plan"].replace("\\", "/"), scale)
