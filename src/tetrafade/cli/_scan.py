import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from tetrafade._version import VERSION
from tetrafade.analysis.result import SCHEMA
from tetrafade.cli._reading import iq_options, take_read_options
from tetrafade.cli._showing import json_option, progress_bar
from tetrafade.cli._values import FILE
from tetrafade.formats.iq.scanning import Survey, survey
from tetrafade.formats.source import Source
from tetrafade.report import carrier_text, quantities, summary


@click.command()
@click.argument("file", type=FILE)
@json_option
@iq_options
def command(file: Path, as_json: bool, **given: Any) -> None:
    """List the TETRA carriers in an IQ recording, and the cells that send them.

    Only a cell's two system broadcasts are decoded.
    """
    options = take_read_options(given)
    with progress_bar("Scanning") as progress:
        found = survey(Source(file), replace(options, progress=progress))
    show(found, "dBFS" if options.iq_calibration_db is None else "dBm", as_json)


def show(found: Survey, unit: str, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(_as_dict(found, unit), allow_nan=False))
    else:
        rows = carrier_text.scan_rows(found.carriers, unit, found.centred)
        length = f"Scanned {quantities.duration(found.duration_s)}."
        blocks = [
            "\n".join(summary.table(rows)) if found.carriers else "",
            summary.wrap([length, *carrier_text.scan_notes(found.carriers, found.centred)]),
            summary.read_logs([found.read_log]),
        ]
        click.echo("\n\n".join(block for block in blocks if block))
    if found.read_log.warnings:
        click.echo("\n" * (not as_json) + summary.warnings(found.read_log.warnings), err=True)


def _as_dict(found: Survey, unit: str) -> dict[str, Any]:
    carriers = [asdict(each) for each in found.carriers]
    if not found.centred:
        unknown = {"freq_hz": None, "freq_error_hz": None}
        carriers = [{**each, **unknown, "offset_hz": each["freq_hz"]} for each in carriers]
    return {
        "schema": SCHEMA,
        "version": VERSION,
        "duration_s": found.duration_s,
        "level_unit": unit,
        "carriers": carriers,
        "iq_swapped": found.swapped,
        "dc_spike_dbfs": found.dc_db,
        "gain_steps": sum(each.kind == "gain" for each in found.breaks),
        "losses": sum(each.kind == "lost" for each in found.breaks),
        "warnings": found.read_log.warnings,
    }
