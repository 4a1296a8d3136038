import shlex
from pathlib import Path

import click

from tetrafade import _campaign
from tetrafade.cli._showing import progress_bar, show_result
from tetrafade.cli._values import FILE
from tetrafade.formats import _converted
from tetrafade.formats._options import ReadOptions
from tetrafade.formats._output import staged
from tetrafade.report import _summary
from tetrafade.report._folder import Wishes, write_report
from tetrafade.report._page import Aside
from tetrafade.report._plots import beside_terminal
from tetrafade.simulate import _city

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
        f"Simulating a drive with a direct wave out to {_city.DIRECT_WAVE_M / 1000:g} km from the "
        "site and Rayleigh fading beyond.\n",
        err=True,
    )
    city = _city.drive_through_city(_SEED)
    paths = [out / "synthetic-meter.parquet", out / "synthetic-terminal.csv"]
    with staged(out, []) as scratch:
        for drive, path in zip((city.meter, city.terminal), paths, strict=True):
            _converted.write(drive, scratch / path.name)
    options, settings = ReadOptions(freq_hz=_city.FREQ_HZ), {"sites": [city.site]}
    meter, terminal = (
        _campaign.run([_campaign.Input(path)], options, settings, for_report=True) for path in paths
    )
    site = f"{city.site.name}={city.site.lat},{city.site.lon}"
    commands = [
        shlex.join(["tetrafade", "analyze", str(path), "--freq", "390MHz", "--site", site])
        for path in paths
    ]
    text = (
        f"A terminal reading the same drive {_city.TERMINAL_HZ:g} times a second, in 2 dB steps. "
        f"{terminal.result.overall.sampling.summary}"
    )
    plots = beside_terminal(meter.result, terminal.result)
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
    show_result(meter.result, as_json=False)
    click.echo(f"\n{_summary.wrap([text])}\n\nThe report is {out / 'report.html'}")
