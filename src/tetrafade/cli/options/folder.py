"""`analyze FOLDER`: the folder's drives, and its project's settings wherever no flag was given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from tetrafade._api import campaign
from tetrafade._errors import DataError, UsageError
from tetrafade.cli.options.grouped_help import GroupedCommand
from tetrafade.cli.options.reading import take_read_options
from tetrafade.drive.walks.waypoints import Floor

if TYPE_CHECKING:
    from tetrafade.project.drives import Checked
    from tetrafade.project.file import Project
    from tetrafade.project.particulars import Particulars

_NO_RECORDING = "it is no recording"
_FOR_THE_REPORT = ("title", "notes", "basemap")


@dataclass(frozen=True, eq=False)
class Folder:
    """What folders add to the command's own arguments."""

    found: Mapping[Path, campaign.Input] = field(default_factory=dict)  # their drives
    particulars: "Particulars | None" = None
    floors: Sequence[Floor] = ()

    def inputs(self, files: Sequence[Path], gps: Sequence[Path]) -> list[campaign.Input]:
        """A drive of a folder has its GPS file already, unless --gps names another."""
        named = campaign.pair_files([path for path in files if gps or path not in self.found], gps)
        paired = {each.path: each for each in named}
        if not any(path in self.found for path in files):
            return named
        inputs = (self.found.get(path) or paired.get(path) for path in files)
        return [
            replace(each, gps=paired.get(each.path, each).gps, floors=self.floors)
            for each in inputs
            if each
        ]


class FolderCommand(GroupedCommand):
    """Puts each folder's drives in its place among the files, and a `Folder` in the context."""

    def invoke(self, ctx: click.Context) -> Any:
        ctx.obj = Folder()
        if any(path.is_dir() for path in (*ctx.params["files"], *ctx.params["before"])):
            ctx.obj = _expanded(ctx)
        elif ctx.params["skip"]:
            raise UsageError("--skip leaves a file out of a folder. Give a folder too.")
        del ctx.params["skip"]
        try:
            return super().invoke(ctx)
        except DataError as error:
            if not str(error).startswith(
                tuple(f"{n}:" for p in ctx.obj.found for n in (p, p.name))
            ):
                raise
            raise DataError(f"{error} To go on without it, name it with --skip.") from error


def _expanded(ctx: click.Context) -> Folder:
    from tetrafade.project.contents import nearness
    from tetrafade.project.particulars import particulars_of

    given, project = ctx.params, _take_settings(ctx)
    named, earlier = given["files"], given["before"]
    found, left_out = _drives(ctx, project)

    def chosen(arguments: Sequence[Path], *, before: bool) -> tuple[Path, ...]:
        """A drive belongs to the argument that names it most closely, and in a tie to --before."""
        drives = {path.resolve(): path for path in found}
        listed = [
            path
            for each in arguments
            for path in (found if each.is_dir() else [drives.get(each.resolve(), each)])
            if nearness(path, [each])
            if path not in found or (nearness(path, earlier) >= nearness(path, named)) == before
            if path.resolve() not in left_out
        ]
        return tuple(dict.fromkeys(listed))

    given.update(files=chosen(named, before=False), before=chosen(earlier, before=True))
    if not given["files"]:
        cause = "only drives from before" if given["before"] else "no drive"
        raise DataError(f"{named[0]}: holds {cause}. Record one into it, or copy a log there.")
    if earlier and not given["before"]:
        raise UsageError(f"{earlier[0]}: holds no recording for --before. Check the path.")
    root = (project.folder if project else Path()).resolve()
    listed = [(_short(path, root), why) for path, why in left_out.items()]
    for name, why in listed:
        click.echo(f"Not read: {name!r}, as {why}.", err=True)
    if project is None:
        return Folder(found)
    logs = [(name, why) for name, why in listed if why != _NO_RECORDING]
    return Folder(found, particulars_of(project, logs), _floors(project))


def _drives(
    ctx: click.Context, project: "Project | None"
) -> tuple[dict[Path, campaign.Input], dict[Path, str]]:
    """The drives of every folder that is given; and, by resolved path, why others are left out."""
    from tetrafade.project.contents import nearness, with_tracks

    given, found, left_out = ctx.params, dict[Path, campaign.Input](), dict[Path, str]()
    taken = _paths(given, but=("files", "before", "skip", "out"))
    folders = [path for path in (*given["files"], *given["before"]) if path.is_dir()]
    for folder in dict.fromkeys(folders):
        own = project and nearness(folder, [project.folder]) and not _has_file(folder)
        settings = _settings(ctx, project.folder if project and own else folder)
        is_given = project and settings.project.folder == project.folder
        skip = (*given["skip"], *(() if is_given else settings.values.get("skip", ())))
        contents = settings.contents(*taken, folder=folder)
        tracks, spare = with_tracks([path for path in contents.logs if not nearness(path, skip)])
        for paths, why in (
            (contents.others, _NO_RECORDING),
            ([path for path in contents.logs if nearness(path, skip)], "it is set to be skipped"),
            (spare, "it has positions alone, and no log has its name"),
        ):
            left_out |= dict.fromkeys((path.resolve() for path in paths), why)
        known = {path.resolve() for path in found}
        for path in (path for path in tracks if path.resolve() not in known):
            values = settings.readings.get(path.resolve(), {})
            options = take_read_options(_with_own(ctx, values)) if values else None
            gps = values["gps"][0] if values.get("gps") else tracks[path]
            found[path] = campaign.Input(path, gps, options=options)
    for path in (path for path in given["files"] if path.is_file()):  # named by itself, it is read
        left_out.pop(path.resolve(), None)
    return found, left_out


def _take_settings(ctx: click.Context) -> "Project | None":
    """Fills in the command's arguments from the project among its files, if there is one."""
    from tetrafade.project import file

    given = ctx.params
    if not (folders := [path for path in dict.fromkeys(given["files"]) if path.is_dir()]):
        return None
    if len(projects := list(filter(_has_file, folders))) > 1:
        raise UsageError(
            f"{projects[0]} and {projects[1]} each have a {file.NAME}. Give one project at a time, "
            "or the other as --before."
        )
    settings = _settings(ctx, (projects or folders)[0])
    if len(given["files"]) == 1 and not (given["out"] or given["as_json"] or given["so_far"]):
        given["out"] = folders[0] / file.REPORT_FOLDER
    for name, value in settings.values.items():
        if not _was_typed(ctx, name) and (given["out"] or name not in _FOR_THE_REPORT):
            given[name] = value
    if gone := next(
        (n for n in settings.project.files if not settings.project.path(n).exists()), None
    ):
        raise settings.project.fault(
            f'[files."{gone}"]', "there is no such file. Correct the name, or remove the table."
        )
    if absent := next((path for path in given["before"] if not path.exists()), None):
        raise DataError(f"{absent}: is named as a drive from before, and is not there. Correct it.")
    return settings.project


def _settings(ctx: click.Context, folder: Path) -> "Checked":
    from tetrafade.project.drives import checked
    from tetrafade.project.file import read_project
    from tetrafade.project.options import options_of, values_of

    project = read_project(folder)
    if project.capture:  # it is not used here, but a misspelt key should not wait for the drive
        root = ctx.find_root()
        command = cast(click.Group, root.command).get_command(root, "capture") or ctx.command
        values_of(project, "[capture]", project.capture, options_of(command, capture=True))
    return checked(project, options_of(ctx.command))


def _has_file(folder: Path) -> bool:
    from tetrafade.project.file import NAME

    return (folder / NAME).exists()


def _floors(project: "Project") -> Sequence[Floor]:
    if not project.floors:
        return ()
    from tetrafade.project.drives import floors_of

    return floors_of(project)


def _with_own(ctx: click.Context, own: Mapping[str, Any]) -> dict[str, Any]:
    """One file's arguments: a flag comes first, then the file's own table, then [analyze]."""
    given = {**ctx.params, **{k: v for k, v in own.items() if not _was_typed(ctx, k)}}
    common, particular = ctx.params["columns"], own.get("columns", ())
    typed = _was_typed(ctx, "columns")
    return {**given, "columns": (*particular, *common) if typed else (*common, *particular)}


def _was_typed(ctx: click.Context, name: str) -> bool:
    return ctx.get_parameter_source(name) is click.ParameterSource.COMMANDLINE


def _paths(given: Mapping[str, Any], but: Sequence[str]) -> list[Path]:
    values = (value for name, value in given.items() if name not in but)
    each = (item for value in values for item in (value if isinstance(value, tuple) else [value]))
    plans = [Path(text.rpartition("=")[2].partition("#")[0]) for text in given["plan"]]
    return [item for item in each if isinstance(item, Path)] + plans


def _short(path: Path, folder: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
