import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tetrafade._api import campaign
from tetrafade._errors import UsageError
from tetrafade.analysis.result import Result
from tetrafade.analysis.settings import GRADE_LIMITS_DBM, RULES, STATISTICS
from tetrafade.cli._showing import json_option, progress_bar, show_result, verbose_option
from tetrafade.cli.options.counting import counting_options, settings_from
from tetrafade.cli.options.folder import Folder, FolderCommand
from tetrafade.cli.options.reading import input_paths, reading_options, stacked, take_read_options
from tetrafade.cli.options.values import FILE, FINITE, PERCENT
from tetrafade.report.text import summary
from tetrafade_drivers.system import command_line, return_large_blocks

if TYPE_CHECKING:
    from tetrafade.formats.mbtiles import Basemap
    from tetrafade.report.figures.drawer import Drawer

_acceptance_options = stacked(
    click.option(
        "--require",
        type=PERCENT,
        metavar="PERCENT",
        help="Pass or fail: this share must reach the first threshold.",
    ),
    click.option(
        "--rule",
        type=click.Choice(RULES),
        help="A share of the ground, with --confidence; or a plain count. [default: confidence]",
    ),
    click.option(
        "--statistic",
        type=click.Choice(STATISTICS),
        help="The local level that coverage goes by. [default: mean]",
    ),
    click.option(
        "--confidence", type=PERCENT, metavar="PERCENT", help="Of a pass or a fail. [default: 95]"
    ),
    click.option("--area", type=FILE, help="GeoJSON or KML: the ground that the verdict is about."),
    click.option(
        "--tile", "tile_m", type=int, metavar="METRES", help="A tile's side. [default: 100]"
    ),
    click.option(
        "--offset",
        "offset_db",
        type=FINITE,
        metavar="DB",
        help="Added to every level: -10 if the user's antenna gets 10 dB less than the test's.",
    ),
)
_report_options = stacked(
    click.option("--title", default="", help="The page's heading."),
    click.option("--note", "notes", multiple=True, help="A line under it; may be repeated."),
    click.option("--basemap", type=FILE, help="Raster MBTiles: streets that need no network."),
    click.option(
        "--figures",
        type=click.Choice(["png", "svg", "pdf"]),
        multiple=True,
        default=["png"],
        help="The figures' format; may be repeated. [default: png]",
    ),
    click.option(
        "--grades", metavar="DBM,...", help="The six levels from which grades -1 to 4 hold."
    ),
)
_change_options = stacked(
    click.option(
        "--before",
        type=FILE,
        multiple=True,
        metavar="FILE_OR_FOLDER",
        help="Earlier drives or walks to compare with; may be repeated.",
    ),
    click.option("--before-waypoints", type=FILE, help="Their waypoints, if not --waypoints."),
    click.option("--compare", is_flag=True, help="The first file is before, and the rest after."),
)


@click.command(cls=FolderCommand)
@click.argument("files", metavar="FILE_OR_FOLDER...", type=FILE, nargs=-1, required=True)
@json_option
@verbose_option
@click.option(
    "--out", type=FILE, metavar="DIR", help="Write the report, figures, tables and maps here."
)
@click.option(
    "--skip", type=FILE, multiple=True, help="Leave this out of a folder; may be repeated."
)
@click.option("--so-far", type=FILE, help="Write what is covered to this file, for the live map.")
@reading_options
@counting_options
@_acceptance_options
@_change_options
@click.option("--per-window", is_flag=True, help="Keep each window's own curves too.")
@_report_options
@click.pass_obj
def command(
    folder: Folder,
    /,
    files: tuple[Path, ...],
    gps: tuple[Path, ...],
    as_json: bool,
    verbose: bool,
    out: Path | None,
    so_far: Path | None,
    per_window: bool,
    title: str,
    notes: tuple[str, ...],
    basemap: Path | None,
    figures: tuple[str, ...],
    grades: str | None,
    compare: bool,
    before: tuple[Path, ...],
    before_waypoints: Path | None,
    **given: Any,
) -> None:
    """Find the coverage and the fading of recorded drives. Several files are one route's parts.

    A folder stands for the drives in it, with the settings of its tetrafade.toml. Its report goes
    to FOLDER/report, unless --out or --json is given.
    """
    options = take_read_options(given)
    grades_dbm = GRADE_LIMITS_DBM if grades is None else _grade_limits_dbm(grades)
    inputs = folder.inputs(files, gps)
    settings = settings_from(given)
    read = input_paths(inputs, options.profile, options.waypoints, given["sites"], given["area"])
    earlier = [replace(each, waypoints=before_waypoints) for each in folder.inputs(before, ())]
    if before_waypoints and not before:
        raise UsageError("--before-waypoints is for an earlier walk. Give --before too.")
    if compare and (before or len(inputs) < 2):
        raise UsageError(
            "Give --compare and two files (before, then after), or give --before; not both."
        )
    if out is not None:
        from tetrafade.report.output import check_folder

        check_folder(out)
    elif title or notes or basemap:
        raise UsageError("--title, --note and --basemap are for the report. Give --out DIR too.")
    warnings = []
    return_large_blocks()
    with _opened(basemap) as streets, _drawer(files, out) as drawer:
        with progress_bar("Analysing") as progress:
            result = campaign.run(
                *(inputs, options, settings),
                for_report=bool(out or so_far),
                per_window=per_window,
                progress=progress,
                before=earlier,
                compare=compare,
            )
        if so_far is not None:
            _write_so_far(result, grades_dbm, so_far, read + input_paths(earlier))
        if out is not None:
            from tetrafade.report.folder import Wishes, write_report  # slow to import

            typed = command_line(["tetrafade", *sys.argv[1:]])
            wishes = Wishes(typed, figures, grades_dbm, compare, None, title, notes, streets)
            wishes = replace(wishes, particulars=folder.particulars or wishes.particulars)
            read += input_paths(earlier, basemap)
            with progress_bar("Writing the report") as progress:
                warnings += write_report(result, out, read, wishes, progress, drawer)
    show_result(result, as_json, verbose=verbose)
    if warnings:
        click.echo(summary.warnings(warnings), err=True)
    if out is not None:
        click.echo(f"The report is {out / 'report.html'}", err=True)


def _write_so_far(
    result: Result, grades_dbm: Sequence[float], path: Path, read: list[Path]
) -> None:
    from tetrafade.project.file import write_whole
    from tetrafade.report.exports.so_far import so_far_json
    from tetrafade.report.output import check_target

    check_target(path, read)
    write_whole(path, so_far_json(result, grades_dbm))


def _drawer(files: tuple[Path, ...], out: Path | None) -> AbstractContextManager["Drawer | None"]:
    if out is None:
        return nullcontext()
    from tetrafade.report.figures.drawer import are_long, started

    return started() if are_long(files) else nullcontext()


@contextmanager
def _opened(basemap: Path | None) -> Iterator["Basemap | None"]:
    if basemap is None:
        yield None
        return
    from tetrafade.formats.mbtiles import Basemap

    with closing(Basemap(basemap)) as opened:
        yield opened


def _grade_limits_dbm(text: str) -> tuple[float, ...]:
    try:
        limits_dbm = tuple(sorted({float(each) for each in text.split(",")}))
    except ValueError:
        limits_dbm = ()
    if len(limits_dbm) != len(GRADE_LIMITS_DBM) or not all(abs(each) < 200 for each in limits_dbm):
        raise UsageError(
            "--grades needs six different levels, like --grades=-103,-97,-94,-88,-85,-79."
        )
    return limits_dbm
