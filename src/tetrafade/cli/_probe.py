from pathlib import Path

import click

from tetrafade._units import KMH_PER_MPS, LIGHT_MPS
from tetrafade._version import VERSION
from tetrafade.cli._reading import profile_option
from tetrafade.cli._values import BAUD, CARRIER, POSITIVE
from tetrafade.formats.options import ReadOptions
from tetrafade.live.recording.probe import Probed, probe
from tetrafade.report.quantities import number, printable
from tetrafade.stats.meter import RESOLVED_PER_WAVELENGTH
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.ports import find_ports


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
@profile_option
def command(
    ports: tuple[str, ...],
    freq_hz: float,
    baud: int | None,
    duration_s: float,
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
    radio, failures = ReadOptions(profile=profile).radio, []
    for name in names:
        click.echo(f"Probing {name}; keep the radio moving so that its level changes.", err=True)
        try:
            lines = _describe(name, probe(name, baud, radio, min(duration_s, 3600)), freq_hz)
            click.echo("\n".join(map(printable, lines)))
        except DeviceError as error:
            failures.append(str(error))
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
    }
    if found.refresh_hz is not None:
        instrument["refresh"] = f"about {number(found.refresh_hz)} fresh values a second"
        instrument["top speed"] = (
            f"{number(found.refresh_hz * top_kmh, 2)} km/h to resolve fading at "
            f"{freq_hz / 1e6:.9g} MHz, if the radio does not average"
        )
    heading = f"{name}: a radio, answering at {found.baud} baud (tetrafade {VERSION})"
    return [heading, *(f"  {key:<11} {text}" for key, text in instrument.items())]
