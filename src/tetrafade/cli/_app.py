import time
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from tetrafade._api.calls import make_settings
from tetrafade._errors import UsageError
from tetrafade.analysis.settings import Settings
from tetrafade.app.projects.commands import Commands
from tetrafade.app.projects.routes import serving_app
from tetrafade.cli import _analyze, _capture
from tetrafade.cli.options.counting import settings_from
from tetrafade.cli.options.reading import take_read_options
from tetrafade.cli.options.values import FILE
from tetrafade.project.file import NAME
from tetrafade.project.options import options_of

_ANY_CARRIER_HZ = 390e6


@click.command()
@click.argument("folder", type=FILE, required=False)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="[default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(folder: Path | None, port: int, no_browser: bool) -> None:
    """Set up a job, record it and make its report, all in the browser.

    FOLDER is the project, and is made if it is not there. Without it, projects are kept in the
    folder "tetrafade projects" in your home folder. Only this computer can reach the app.
    """
    if folder is not None:
        folder = folder.parent if folder.name == NAME else folder
        if folder.exists() and not folder.is_dir():
            raise UsageError(f"{folder}: is a file. Give the folder that it is in.")
        folder.mkdir(parents=True, exist_ok=True)
    home = folder.resolve().parent if folder else Path.home() / "tetrafade projects"
    with serving_app(folder, home, commands(), port) as address, suppress(KeyboardInterrupt):
        click.echo(address)
        click.echo(
            "The app is at that address until you press Ctrl-C. A capture runs on.", err=True
        )
        if not no_browser:
            webbrowser.open(address)
        while True:
            time.sleep(3600)


def commands() -> Commands:
    return Commands(
        options_of(_analyze.command),
        options_of(_capture.command, capture=True),
        lambda values: take_read_options(dict(values)),
        _check_settings,
    )


def _check_settings(values: Mapping[str, Any]) -> None:
    """The area and the table of sites are not read, so that a broken one can be replaced."""
    names = {"site", *(field.name for field in fields(Settings))} - {"freq_hz", "area", "sites"}
    given = settings_from({name: value for name, value in values.items() if name in names})
    make_settings(values.get("freq_hz", _ANY_CARRIER_HZ), given)
