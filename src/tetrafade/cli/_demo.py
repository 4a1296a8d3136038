from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from tetrafade._api import campaign
from tetrafade._api.calls import analyze
from tetrafade._api.view import view_of
from tetrafade._types import Progress, no_progress
from tetrafade.analysis.result import Result
from tetrafade.cli._showing import progress_bar, show_result
from tetrafade.cli.options.values import FILE
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables import converted
from tetrafade.report.figures.drawer import Drawer, started
from tetrafade.report.figures.plot_specs import beside_terminal
from tetrafade.report.folder import Wishes, write_report
from tetrafade.report.output import staged
from tetrafade.report.page.document import Aside
from tetrafade.report.text import carrier_text, meter_text, summary
from tetrafade.simulate import bypass, city, walk_building
from tetrafade.simulate.terminal import Terminal
from tetrafade.stats.arrays.threads import at_once
from tetrafade_drivers.system import command_line, remove_file

_WALK_SETTINGS, _WALK_FLAGS = {"require": 90}, ["--require", "90"]
_PACE_MPS = 0.7  # so that the terminal's mean of 5 s is shorter than a room

_SEED = 2026
_THRESHOLDS_DBM = range(-107, -78, 2)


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
    """Analyse a synthetic four-part city drive, as a fast meter and as a terminal read it.

    A short drive with a software radio follows, and a walk through a building.
    """
    click.echo(
        f"Simulating a drive with a direct wave out to {city.DIRECT_WAVE_M / 1000:g} km from the "
        "site and Rayleigh fading beyond.\n",
        err=True,
    )
    with started() as drawer:
        _demo(out, drawer)


def _demo(out: Path, drawer: Drawer | None) -> None:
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
        command_line(["tetrafade", "analyze", str(path), "--freq", "390MHz", "--site", site])
        for path in paths
    ]
    plots = beside_terminal(
        *(
            analyze(view_of(drive), city.FREQ_HZ, thresholds_dbm=_THRESHOLDS_DBM).overall
            for drive in (driven.meter, driven.terminal)
        )
    )
    estimate, counted = (meter_text.fades(each) or ("", "") for each in (terminal, meter))
    text = (
        "A typical terminal on the same drive shows its mean of 5 s once a second, and so no "
        f"single fade. Its estimate is {estimate[0]}, where the fast meter gives "
        f"{counted[0].split()[0]}."
    )
    aside = Aside(
        "meter_and_terminal", "The same drive, from a terminal", text, "terminal/report.html", plots
    )
    first = partial(write_report, meter, out, paths, Wishes(commands[0], aside=aside))

    def others(progress: Progress) -> tuple[Result, str]:
        wishes = Wishes(commands[1], figures=())
        write_report(terminal, out / "terminal", paths, wishes, no_progress)
        progress(0.2)
        scanned = _scanner_drive(out / "scanner", lambda share: progress(0.7 + 0.1 * share))
        progress(0.8)
        return scanned, demo_walk(out / "walk")

    # The other reports are made while the first one's figures are drawn.
    with progress_bar("Writing the reports") as progress:
        make_first, make_others = partial(first, no_progress, drawer), partial(others, progress)
        both = at_once(make_first, make_others) if drawer else (make_first(), make_others())
    scanned, walked = both[1]
    show_result(meter, as_json=False)
    about = [
        "A short synthetic drive past three cells, recorded by a software radio, has its own "
        f"report in {out / 'scanner'}.",
        *carrier_text.findings(scanned),
    ]
    click.echo(f"\n{summary.wrap([text])}\n\n{summary.wrap(about)}\n\n{walked}")
    click.echo(f"\nThe report is {out / 'report.html'}")


def _scanner_drive(out: Path, progress: Progress) -> Result:
    source = campaign.Input(out / "synthetic-iq.sigmf-meta", out / "synthetic-track.gpx")
    with staged(out, []) as scratch:
        sites = bypass.write(scratch / source.path.name, scratch / "synthetic-track.gpx")
        rows = "".join(f"{site.name},{site.lat},{site.lon},{site.cell}\n" for site in sites)
        (scratch / "synthetic-sites.csv").write_text(f"name,lat,lon,cell\n{rows}", "utf-8")
    options = ReadOptions(carriers="all", iq_calibration_db=bypass.CALIBRATION_DB)
    result = replace(
        campaign.run([source], options, {"sites": sites}, for_report=True), synthetic=True
    )
    words = ["tetrafade", "analyze", source.path, "--gps", source.gps, "--carriers", "all"]
    words += ["--sites", out / "synthetic-sites.csv", f"--iq-calibration={bypass.CALIBRATION_DB:g}"]
    wishes = Wishes(command_line(list(map(str, words))), figures=())
    write_report(result, out, source.paths, wishes, progress)
    return result


def demo_walk(out: Path) -> str:
    """Writes the demo's walk and its report, and gives a paragraph about them."""
    log = out / "synthetic-walk.log"
    with staged(out, []) as scratch:
        walk_building.write_walk_log(
            scratch / log.name, walk_building.whole_tour(), _PACE_MPS, Terminal()
        )
        _remove_earlier(log, (scratch / log.name).read_bytes())
    result = campaign.run([campaign.Input(log)], ReadOptions(), _WALK_SETTINGS, for_report=True)
    wishes = Wishes(command_line(["tetrafade", "analyze", str(log), *_WALK_FLAGS]), figures=())
    write_report(result, out, [log], wishes, no_progress)
    replay = command_line(["tetrafade", "replay", str(log), "--web", "--pace", "5"])
    text = f"A synthetic walk through a clinic with one dead room has its own report in {out}."
    return summary.wrap([f"{text} To watch it on the live page, run:"]) + f"\n  {replay}"


def _remove_earlier(log: Path, fresh: bytes) -> None:
    """Deletes the log if an earlier demo wrote it, since no other capture log is overwritten.

    A demo's log opens with the simulator's fixed time, and names no device.
    """
    opening = fresh[: fresh.index(b'"walk"')]
    if log.is_file() and log.read_bytes().startswith(opening + b'"walk"'):
        remove_file(log)
