import sys
from pathlib import Path
from typing import Any

import click

from tetrafade._api import campaign
from tetrafade._errors import UsageError
from tetrafade.analysis.coverage.squares import GRADE_LIMITS_DBM
from tetrafade.cli._counting import counting_options, settings_from
from tetrafade.cli._grouped_help import GroupedCommand
from tetrafade.cli._reading import input_paths, reading_options, take_read_options
from tetrafade.cli._showing import json_option, progress_bar, show_result
from tetrafade.cli._values import FILE
from tetrafade.report.output import check_folder
from tetrafade_drivers.system import command_line


@click.command(cls=GroupedCommand)
@click.argument("files", metavar="FILE...", type=FILE, nargs=-1, required=True)
@json_option
@click.option(
    "--out", type=FILE, metavar="DIR", help="Write the report, figures, tables and maps here."
)
@reading_options
@counting_options
@click.option("--per-window", is_flag=True, help="Keep each window's own curves too.")
@click.option(
    "--figures",
    type=click.Choice(["png", "svg", "pdf"]),
    multiple=True,
    default=["png"],
    help="The figures' format; may be repeated. [default: png]",
)
@click.option(
    "--grades", metavar="DBM,...", help="The six levels from which grid grades -1 to 4 hold."
)
@click.option("--compare", is_flag=True, help="Map the change from the first file to the rest.")
def command(
    files: tuple[Path, ...],
    gps: tuple[Path, ...],
    as_json: bool,
    out: Path | None,
    per_window: bool,
    figures: tuple[str, ...],
    grades: str | None,
    compare: bool,
    **given: Any,
) -> None:
    """Count crossings and fades in recorded drives. Several files are the parts of one route."""
    options = take_read_options(given)
    grades_dbm = GRADE_LIMITS_DBM if grades is None else _grade_limits_dbm(grades)
    inputs = campaign.pair_files(files, gps)
    if compare and (len(inputs) < 2 or out is None):
        raise UsageError(
            "--compare needs --out and two files: the drive before, then the one after."
        )
    if out is not None:
        check_folder(out)
    with progress_bar("Analysing") as progress:
        result = campaign.run(
            *(inputs, options, settings_from(given)),
            for_report=out is not None,
            per_window=per_window,
            progress=progress,
        )
    stale = []
    if out is not None:
        from tetrafade.report.folder import Wishes, write_report  # slow to import

        wishes = Wishes(command_line(["tetrafade", *sys.argv[1:]]), figures, grades_dbm, compare)
        read = input_paths(inputs, options.profile, given["sites"])
        with progress_bar("Writing the report") as progress:
            stale = write_report(result, out, read, wishes, progress)
    show_result(result, as_json)
    if stale:
        click.echo(f"Warning: not from this run, in {out}: {', '.join(stale)}.", err=True)
    if out is not None:
        click.echo(f"The report is {out / 'report.html'}", err=True)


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
