from pathlib import Path

import click

from tetrafade._errors import UsageError
from tetrafade._units import KMH_PER_MPS, LIGHT_MPS
from tetrafade._version import VERSION
from tetrafade.cli.options.reading import profile_option
from tetrafade.cli.options.values import BAUD, CARRIER, FILE, POSITIVE
from tetrafade.formats.options import ReadOptions
from tetrafade.live.recording.probe import Probed, Transcript, probe
from tetrafade.live.recording.probe_report import report_bytes
from tetrafade.report.text.quantities import number, printable
from tetrafade.stats.instrument.meter import RESOLVED_PER_WAVELENGTH
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.ports import find_ports
from tetrafade_drivers.system import prompt_threads


@click.command()
@click.argument("ports", metavar="[PORT]...", nargs=-1)
@click.option(
    "--freq", "freq_hz", type=CARRIER, default="390MHz", show_default=True, help="The downlink."
)
@click.option("--baud", type=BAUD, help="[default: search]")
@click.option(
    "--duration",
    "duration_s",
    type=POSITIVE,
    default=10,
    show_default=True,
    help="Seconds to poll.",
)
@click.option("--rtscts", is_flag=True, help="Use RTS/CTS flow control. [default: if needed]")
@click.option("--report", type=FILE, help="Write a masked transcript, to attach to a bug report.")
@profile_option
def command(
    ports: tuple[str, ...],
    freq_hz: float,
    baud: int | None,
    duration_s: float,
    rtscts: bool,
    report: Path | None,
    profile: Path | None,
) -> None:
    """Find a radio's baud rate, and how fast it can measure. Move the radio about meanwhile.

    With no PORT, only ports that USB identifies as a TETRA PEI are asked.
    """
    names = ports or [port.name for port in find_ports() if port.kind == "TETRA PEI"]
    if not names:
        raise DeviceError(
            "USB identifies no port as a TETRA PEI, and no other is written to unasked. "
            "Name one: `tetrafade ports` lists them."
        )
    if report is not None and (report.exists() or not report.parent.is_dir()):
        cause = "exists, and is never overwritten" if report.exists() else "has no such folder"
        raise UsageError(f"{report}: {cause}. Choose another name.")
    radio, failures, tried = ReadOptions(profile=profile).radio, [], []
    for name in names:
        click.echo(f"Probing {name}; keep the radio moving so that its level changes.", err=True)
        transcript = Transcript()
        try:
            with prompt_threads():
                found = probe(name, baud, radio, min(duration_s, 3600), transcript, rtscts=rtscts)
            lines = _describe(name, found, freq_hz)
            click.echo("\n".join(map(printable, lines)))
        except DeviceError as error:
            failures.append(str(error))
            lines = [str(error)]
        tried.append((name, transcript, lines))
    if report is not None:
        name, transcript, lines = max(tried, key=lambda each: len(each[1].records))
        with report.open("xb") as file:
            file.write(report_bytes(name, transcript, radio, lines))
        click.echo(
            f"The report on {name} is {report}. Messages, identities and positions are masked; "
            "the cells' numbers are not.",
            err=True,
        )
    if len(failures) == len(names):
        raise DeviceError("\n".join(failures))
    for text in failures:
        click.echo(text, err=True)


def _describe(name: str, found: Probed, freq_hz: float) -> list[str]:
    if found.heard is None:
        return [f"{name}: a GPS, sending NMEA at {found.baud} baud. Give it as --gps, not --radio."]
    heard = found.heard
    answers = {
        "level": found.query,
        "serving cell": heard.serving,
        "cell list": heard.scans,
        "position": heard.positions,
    }
    top_kmh = LIGHT_MPS / freq_hz / RESOLVED_PER_WAVELENGTH * KMH_PER_MPS
    instrument = {
        **heard.identity,
        "gives": ", ".join(what for what, given in answers.items() if given),
        "reply time": f"{found.reply_s[0] * 1000:.1f} ms to {found.query} "
        f"(slowest {found.reply_s[1] * 1000:.1f} ms)",
        "polls": f"{number(found.poll_hz)} a second",
        "changes": f"{number(found.changes_hz)} a second",
        "refresh": "unknown: the level hardly changed. Probe again on the move, with service",
        "top speed": f"unknown; at most {number(found.poll_hz * top_kmh, 2)} km/h",
        **({"last error": heard.last_error} if heard.last_error else {}),
        **({"flow": "RTS/CTS. Give --rtscts to capture"} if found.rtscts else {}),
    }
    if found.refresh_hz is not None:
        instrument["refresh"] = f"about {number(found.refresh_hz)} fresh values a second"
        instrument["top speed"] = (
            f"{number(found.refresh_hz * top_kmh, 2)} km/h to resolve fading at "
            f"{freq_hz / 1e6:.9g} MHz, if the radio does not average"
        )
    heading = f"{name}: a radio, answering at {found.baud} baud (tetrafade {VERSION})"
    rows = [*instrument.items(), *(("caution", text) for text in found.cautions)]
    return [heading, *(f"  {key:<11} {text}" for key, text in rows)]
