"""What commands show: a result on standard output, progress and warnings on standard error."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from tetrafade._types import Progress, no_progress
from tetrafade.analysis.result import Result
from tetrafade.cli.options.values import FILE
from tetrafade.report.text import summary

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the whole result as one JSON object."
)
verbose_option = click.option(
    "--verbose", "-v", is_flag=True, help="Add the counts, the tables and how each file was read."
)
stop_file_option = click.option(
    "--stop-file", type=FILE, help="Stop in good order as soon as this file exists."
)
plain_option = click.option("--plain", is_flag=True, help="Status lines in place of the screen.")


def show_result(result: Result, as_json: bool, *, verbose: bool = False) -> None:
    warnings = result.warnings
    if as_json:
        click.echo(json.dumps(result.to_dict(), allow_nan=False))
    else:
        click.echo(summary.summary(result, verbose=verbose))
        warnings = [text for text in warnings if text != result.overall.sampling.summary]
    if warnings:
        click.echo("\n" * (not as_json) + summary.warnings(warnings), err=True)


@contextmanager
def progress_bar(doing: str) -> Iterator[Progress]:
    if "TETRAFADE_PIPED" in os.environ:  # the app draws the bar
        yield lambda share: click.echo(f"progress {share:.2f} {doing}", err=True)
        return
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress as rich
    from rich.console import Console

    with rich.Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(doing, total=1)
        yield lambda share: bar.update(task, completed=share)
