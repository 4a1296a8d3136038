import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from tetrafade._api import campaign
from tetrafade._api.calls import make_settings
from tetrafade._errors import TetrafadeError, UsageError
from tetrafade.cli._reading import profile_option
from tetrafade.cli._showing import json_option, plain_option, show_result
from tetrafade.cli._values import BAUD, CARRIER, FILE, POSITIVE
from tetrafade.formats.options import ReadOptions
from tetrafade.live.recording.capture import Capture, Plan
from tetrafade.live.showing.monitor import Monitor
from tetrafade.live.showing.streams import GrowingLog
from tetrafade.live.showing.watching import watch
from tetrafade.stats.windows import Scheme


@click.command()
@click.option("--radio", required=True, metavar="PORT", help="The terminal's PEI port, or a URL.")
@click.option(
    "--gps", metavar="PORT", help="The GPS port. Without it, a Motorola's own GPS is asked."
)
@click.option("--freq", "freq_hz", type=CARRIER, required=True, help="The downlink, like 390MHz.")
@click.option("--out", type=FILE, required=True, metavar="LOG", help="A new file for the log.")
@click.option(
    "--rate", "rate_hz", type=POSITIVE, default=20, show_default=True, help="Polls a second."
)
@click.option("--duration", "duration_s", type=POSITIVE, help="Stop after this many seconds.")
@click.option("--baud", type=BAUD, help="The radio's rate. [default: search]")
@click.option("--gps-baud", type=BAUD, help="The GPS's rate. [default: search]")
@profile_option
@click.option(
    "--keep-private", is_flag=True, help="Log message text and subscriber identities too."
)
@plain_option
@json_option
def command(
    radio: str,
    gps: str | None,
    freq_hz: float,
    out: Path,
    rate_hz: float,
    duration_s: float | None,
    baud: int | None,
    gps_baud: int | None,
    profile: Path | None,
    keep_private: bool,
    plain: bool,
    as_json: bool,
) -> None:
    """Record a radio and a GPS until Ctrl-C. Every byte goes to the log before anything else."""
    if radio == gps:
        raise UsageError(f"--radio and --gps are both {radio}. `tetrafade ports` lists the ports.")
    scheme = make_settings(freq_hz, {}).scheme
    radio_profile = ReadOptions(profile=profile).radio
    # Whatever else is running must hand over soon, or it would delay the stamps.
    sys.setswitchinterval(0.0005)
    capture = Capture(
        Plan(
            out,
            freq_hz,
            radio,
            gps,
            rate_hz,
            duration_s,
            baud,
            gps_baud,
            radio_profile,
            not keep_private,
        )
    )
    with _stopping_on_signals(capture):
        _show(capture, scheme, plain)
        capture.finish()
    with suppress(OSError):
        click.echo(f"The log is {out}", err=True)
    try:
        result = campaign.run([campaign.Input(out)], ReadOptions(), {})
    except TetrafadeError as error:
        click.echo(f"The log is whole, but cannot be analysed as it is. {error}", err=True)
    else:
        show_result(result, as_json)


@contextmanager
def _stopping_on_signals(capture: Capture) -> Iterator[None]:
    names = ["SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"]
    endings = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {each: signal.getsignal(each) for each in endings}
    for each, handler in before.items():
        if (each.name, handler) != ("SIGHUP", signal.SIG_IGN):  # under nohup it runs on
            signal.signal(each, lambda *_: setattr(capture, "stop_wanted", True))
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def _show(capture: Capture, scheme: Scheme, plain: bool) -> None:
    """Returns when the user or the capture itself says stop, and for no other reason."""
    heading = f"recording {capture.plan.freq_hz / 1e6:.9g} MHz to {capture.plan.out.name}"
    try:
        monitor = Monitor(GrowingLog(capture), scheme)
        watch(monitor, heading, plain=plain, mark=capture.mark, stopped=capture.closed.is_set)
    except Exception as error:
        with suppress(OSError):
            click.echo(f"Nothing can be shown ({error}). Recording goes on.", err=True)
        while not capture.closed.wait(0.2):
            pass
