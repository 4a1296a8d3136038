"""A project's drives, with every setting checked against the options of `analyze`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tetrafade.drive.walks.waypoints import Floor
from tetrafade.project.contents import Contents, find_contents
from tetrafade.project.file import Project
from tetrafade.project.options import Options, paths_named, reading_options_of, values_of
from tetrafade.project.particulars import said_of

_OF_DRIVES = ("before", "skip")  # the keys whose files are drives


@dataclass(frozen=True, eq=False)
class Checked:
    project: Project
    values: Mapping[str, Any]  # of [analyze], by the names of the command's parameters
    readings: Mapping[Path, Mapping[str, Any]]  # one file's own values, by its resolved path
    referred_to: frozenset[Path]  # the area, sites, plans and so on

    def contents(self, *also_referred_to: Path, folder: Path | None = None) -> Contents:
        return find_contents(folder or self.project.folder, [*self.referred_to, *also_referred_to])


def checked(project: Project, analyze: Options) -> Checked:
    """Raises UsageError, naming the place in the file, for any key or value that is wrong."""
    values = values_of(project, "[analyze]", project.analyze, analyze)
    named = paths_named(project, project.analyze, analyze, _OF_DRIVES)
    reading, readings = reading_options_of(analyze), {}
    for name, table in project.files.items():
        readings[project.path(name).resolve()] = values_of(
            project, f'[files."{name}"]', table, reading
        )
        named |= paths_named(project, table, reading, ())
    named |= {floor.plan.partition("#")[0] for floor in project.floors.values()}
    named |= {said_of(project).get("logo", "")} - {""}
    return Checked(project, values, readings, frozenset(map(project.path, named)))


def floors_of(project: Project) -> list[Floor]:
    """The project's floors, with their plans read."""
    from tetrafade.formats.floor_plans import read_floors  # slow to import

    found = []
    for floor in project.floors.values():
        first, *more = read_floors([project.path(floor.plan)])
        if more:
            raise project.fault(f'[floors."{floor.name}"]', "name one page, like FILE.pdf#1.")
        found.append(replace(first, name=floor.name, metres_per_px=floor.scale))
    return found
