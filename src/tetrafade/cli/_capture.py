import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tetrafade._api import campaign
from tetrafade._api.calls import make_settings
from tetrafade._errors import TetrafadeError, UsageError
from tetrafade.analysis.result import background
from tetrafade.cli import _suggest
from tetrafade.cli._showing import json_option, plain_option, show_result, stop_file_option
from tetrafade.cli.options.reading import profile_option
from tetrafade.cli.options.sdr import CARRIER_OR_BAND, sdr_options, take_sdr_plan
from tetrafade.cli.options.values import BAUD, FILE, POSITIVE
from tetrafade.cli.options.web import capture_web_options, take_web_options, web_page
from tetrafade.formats.options import ReadOptions
from tetrafade.live.recording.capture import Capture, Plan
from tetrafade.live.recording.unattended import free_name, start_when_ready
from tetrafade.live.showing.monitor import Monitor
from tetrafade.live.showing.streams import GrowingLog
from tetrafade.live.showing.watching import watch
from tetrafade.stats.counting.windows import Scheme
from tetrafade_drivers import system

if TYPE_CHECKING:
    from tetrafade.app.live.live_page import LivePage


@click.command()
@click.option("--radio", metavar="PORT", help="The terminal's PEI port, or a URL.")
@click.option(
    "--gps",
    metavar="PORT",
    help="The GPS port, or gpsd://HOST:PORT. Without it, a Motorola's own GPS is asked.",
)
@click.option(
    "--freq",
    "freq_hz",
    type=CARRIER_OR_BAND,
    help="The downlink, like 390MHz; with --sdr, or a band like 390-395MHz. [required]",
)
@click.option(
    "--out", type=FILE, metavar="LOG", help="A new file for the log. [default: drive-DATE-TIME.log]"
)
@click.option(
    "--rate", "rate_hz", type=POSITIVE, default=20, show_default=True, help="Polls per second."
)
@click.option("--duration", "duration_s", type=POSITIVE, help="Stop after this many seconds.")
@click.option("--baud", type=BAUD, help="The radio's rate. [default: search]")
@click.option("--rtscts", is_flag=True, help="Use RTS/CTS flow control with the radio.")
@click.option("--gps-baud", type=BAUD, help="The GPS's rate. [default: search]")
@profile_option
@click.option(
    "--keep-private", is_flag=True, help="Log message text and subscriber identities too."
)
@click.option(
    "--wait",
    is_flag=True,
    help="Wait for devices that are not there yet, and number the log if its name is taken. "
    "--out may then be a folder.",
)
@stop_file_option
@sdr_options
@capture_web_options
@plain_option
@json_option
def command(plain: bool, as_json: bool, stop_file: Path | None, **given: Any) -> None:
    """Record a terminal, a software radio or both, with a GPS, until Ctrl-C.

    With neither --radio nor --sdr, it suggests the ports that look right.
    """
    if stop_file and stop_file.exists():
        raise UsageError(f"{stop_file}: exists, so the capture would stop at once. Delete it.")
    with ExitStack() as during:
        page = during.enter_context(web_page(take_web_options(given), recording=True))
        plan = _plan({**given, "header": page.log_header if page else {}})
        scheme = make_settings(plan.freq_hz, {}).scheme
        wants_gps = plan.gps is None and "walk" not in plan.header
        if wants_gps and (hint := _suggest.for_no_gps(plan.radio)):
            _say(hint)
        if wants_gps and plan.radio is None:
            _say("With no --gps, levels are logged but fades cannot be counted along the route.")
        during.enter_context(system.prompt_threads())
        capture = _start(plan, stop_file)
        plan = capture.plan
        during.enter_context(_stopping_on_signals(capture))
        if stop_file:
            threading.Thread(target=_stop_on_file, args=(capture, stop_file), daemon=True).start()
        if page:
            page.record_to(capture)
        if not during.enter_context(system.keeping_awake()):
            _say("This computer could not be kept awake. Turn its sleep off for the drive.")
        _show(capture, scheme, plain, page)
        capture.finish()
    _say(f"The log is {plan.out}")
    try:
        result = campaign.run([campaign.Input(plan.out)], ReadOptions(), {})
    except TetrafadeError as error:
        if capture.sdr and not capture.sdr.heard and plan.radio is None:  # nothing was measured
            raise
        _say(f"The log is whole, but cannot be analysed as it is. {error}")
    else:
        show_result(result, as_json)
        # What the terminal was measured to do is the point of logging both.
        for note in background(result).read_logs[0].notes:
            if note.startswith("The terminal"):
                _say(note)


def _plan(given: dict[str, Any]) -> Plan:
    """Makes the capture's plan from the options. Those named as its fields go in unchanged."""
    radio, gps = given["radio"], given["gps"]
    given["sdr"] = take_sdr_plan(given)
    if radio is None and given["sdr"] is None:
        raise UsageError(_suggest.for_no_radio(gps, given["freq_hz"]))
    if given["freq_hz"] is None:
        raise UsageError("give --freq, the downlink's frequency, like --freq 390MHz.")
    if radio and gps and system.port_key(radio) == system.port_key(gps):
        raise UsageError(f"--radio and --gps are both {radio}. `tetrafade ports` lists the ports.")
    if given["out"] is None:
        dated = Path(f"drive-{datetime.now():%Y%m%d-%H%M%S}.log")
        given["out"] = Path() if given["wait"] else free_name(dated)
    given["profile"] = ReadOptions(profile=given["profile"]).radio
    given["masked"] = not given.pop("keep_private")
    return Plan(**given)


def _start(plan: Plan, stop_file: Path | None) -> Capture:
    if not plan.wait:
        return Capture(plan)
    return start_when_ready(plan, _say, lambda: bool(stop_file and stop_file.exists()))


def _say(text: str) -> None:
    with suppress(OSError):  # a closed pipe must not end a capture
        click.echo(text, err=True)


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


def _stop_on_file(capture: Capture, path: Path) -> None:
    """Windows has no signal that asks a process with no console to finish in order."""
    while not capture.closed.wait(0.2):
        if os.path.exists(path):  # noqa: PTH110 (this one never raises)
            capture.stop_wanted = True


def _show(capture: Capture, scheme: Scheme, plain: bool, page: "LivePage | None") -> None:
    """Shows the live screen until the user or the capture says stop, whatever else fails."""
    heading = f"recording {capture.plan.freq_hz / 1e6:.9g} MHz to {capture.plan.out.name}"
    try:
        monitor = Monitor(GrowingLog(capture), scheme)
        if page:
            page.show(monitor, heading)
        watch(monitor, heading, plain=plain, mark=capture.mark, stopped=capture.closed.is_set)
    except Exception as error:
        _say(f"Nothing can be shown ({error}). Recording goes on.")
        while not capture.closed.wait(0.2):
            pass
