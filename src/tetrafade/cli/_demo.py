import shlex
from pathlib import Path

import click

from tetrafade._api import campaign
from tetrafade.cli._showing import progress_bar, show_result
from tetrafade.cli._values import FILE
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables import converted
from tetrafade.report import summary
from tetrafade.report.folder import Wishes, write_report
from tetrafade.report.output import staged
from tetrafade.report.page import Aside
from tetrafade.report.plot_specs import beside_terminal
from tetrafade.simulate import city

_SEED = 2026


@click.command()
@click.option(
    "--out",
    type=FILE,
    metavar="DIR",
    default="tetrafade-demo",
    show_default=True,
    help="Where to write.",
)
def command(out: Path) -> None:
    """Analyse a synthetic four-part city drive, as a fast meter and as a terminal read it."""
    click.echo(
        f"Simulating a drive with a direct wave out to {city.DIRECT_WAVE_M / 1000:g} km from the "
        "site and Rayleigh fading beyond.\n",
        err=True,
    )
    driven = city.drive_through_city(_SEED)
    paths = [out / "synthetic-meter.parquet", out / "synthetic-terminal.csv"]
    with staged(out, []) as scratch:
        for drive, path in zip((driven.meter, driven.terminal), paths, strict=True):
            converted.write(drive, scratch / path.name)
    options, settings = ReadOptions(freq_hz=city.FREQ_HZ), {"sites": [driven.site]}
    meter, terminal = (
        campaign.run([campaign.Input(path)], options, settings, for_report=True) for path in paths
    )
    site = f"{driven.site.name}={driven.site.lat},{driven.site.lon}"
    commands = [
        shlex.join(["tetrafade", "analyze", str(path), "--freq", "390MHz", "--site", site])
        for path in paths
    ]
    text = (
        f"A terminal reading the same drive {city.TERMINAL_HZ:g} times a second, in 2 dB steps. "
        f"{terminal.overall.sampling.summary}"
    )
    plots = beside_terminal(meter, terminal)
    aside = Aside(
        "meter_and_terminal", "The same drive, from a terminal", text, "terminal/report.html", plots
    )
    with progress_bar("Writing the reports") as progress:
        write_report(meter, out, paths, Wishes(commands[0], aside=aside), lambda s: progress(s / 2))
        write_report(
            terminal,
            out / "terminal",
            paths,
            Wishes(commands[1], figures=()),
            lambda s: progress(0.5 + s / 2),
        )
    show_result(meter, as_json=False)
    click.echo(f"\n{summary.wrap([text])}\n\nThe report is {out / 'report.html'}")
