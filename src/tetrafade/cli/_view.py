import time
import webbrowser
from contextlib import suppress
from pathlib import Path

import click

from tetrafade.app.server.serving import serving
from tetrafade.cli.options.values import FILE
from tetrafade.report.page.viewer import PAGE, report_pages


@click.command()
@click.argument("folder", metavar="DIR", type=FILE)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="[default: any free one]")
@click.option(
    "--tiles", metavar="URL", help="Another street server, as http://HOST/{z}/{x}/{y}.png."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(folder: Path, port: int, tiles: str | None, no_browser: bool) -> None:
    """Open a report in the browser, from a server that only this computer can reach.

    OpenStreetMap gives no streets to a page that is opened from disk. Opened this way, the maps
    can have them.
    """
    folder = folder.parent if folder.name == PAGE and folder.is_file() else folder
    with serving(report_pages(folder, tiles), port=port) as address, suppress(KeyboardInterrupt):
        click.echo(address)
        click.echo("The report is at that address until you press Ctrl-C.", err=True)
        if not no_browser:
            webbrowser.open(address)
        while True:
            time.sleep(3600)
