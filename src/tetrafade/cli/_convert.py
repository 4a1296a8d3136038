from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from tetrafade._api.calls import read_drive
from tetrafade._api.campaign import pair_files
from tetrafade.cli._showing import progress_bar
from tetrafade.cli.options.reading import input_paths, reading_options, take_read_options
from tetrafade.cli.options.values import FILE
from tetrafade.drive.scanner.scan import BestServer
from tetrafade.formats.tables import converted
from tetrafade.report.output import check_target, staged
from tetrafade.report.text import quantities, summary


@click.command()
@click.argument("file", type=FILE)
@click.option("-o", "--out", type=FILE, required=True, help="The table: .csv, or .parquet.")
@reading_options
def command(file: Path, out: Path, gps: tuple[Path, ...], **given: Any) -> None:
    """Write a recording as one plain table: a row for each reading, or for GPS alone each fix."""
    options = take_read_options(given)
    (source,) = pair_files([file], gps)
    inputs = input_paths([source], options.profile)
    check_target(out, inputs)
    with progress_bar("Reading") as progress:
        drive = read_drive(file, source.gps, replace(options, progress=progress), thinned=True)
    rows = len(drive)
    if isinstance(drive, BestServer):
        scan = drive.scan
        rows = int(scan.band.spans.sizes.sum())
        if not scan.band.as_parts:
            rows = len(drive := scan.best_server())
    with staged(out.parent, inputs) as scratch:
        converted.write(drive, scratch / out.name)
    warnings = [text for read_log in drive.read_logs for text in read_log.warnings]
    if not len(drive):
        warnings.append("The receiver never had a fix, so the table has no rows.")
    if drive.walked and any(floor.plan for floor in drive.walked.walk.floors):
        drive.read_logs[0].notes.append(
            "The table keeps the walk's places, but not its plans. To draw on them, give --plan "
            "and --plan-scale with it."
        )
    click.echo(summary.read_logs(drive.read_logs), err=True)
    if warnings:
        click.echo(summary.warnings(warnings), err=True)
    click.echo(f"Wrote {quantities.counted(rows, 'row')} to {out}", err=True)
