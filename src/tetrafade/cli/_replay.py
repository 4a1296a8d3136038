import math
from pathlib import Path
from typing import Any

import click

from tetrafade._api import campaign
from tetrafade._api.calls import carrier_hz, make_settings, read_drive
from tetrafade._errors import UsageError
from tetrafade.cli._showing import json_option, plain_option, show_result
from tetrafade.cli.options.counting import counting_options, settings_from
from tetrafade.cli.options.reading import reading_options, take_read_options
from tetrafade.cli.options.values import FILE, POSITIVE
from tetrafade.cli.options.web import take_web_options, web_options, web_page
from tetrafade.formats.logs import capture_log
from tetrafade.formats.source import Source
from tetrafade.live.showing.monitor import Monitor
from tetrafade.live.showing.streams import DriveStream, PacedDrive, PacedLog
from tetrafade.live.showing.watching import watch


@click.command()
@click.argument("log", type=FILE)
@click.option(
    "--pace", default="1", metavar="FACTOR|max", show_default=True, help="Times real time."
)
@web_options
@plain_option
@json_option
@reading_options
@counting_options
def command(
    log: Path, pace: str, plain: bool, as_json: bool, gps: tuple[Path, ...], **given: Any
) -> None:
    """Play a capture log, or another tool's, on the live screen. The result is `analyze`'s."""
    factor = math.inf if pace == "max" else POSITIVE.convert(pace, None, None)
    options, source = take_read_options(given), Source(log)
    for_page = take_web_options(given)
    settings = settings_from(given)
    if for_page["web"]:
        for_page["threshold"] = next(iter(settings.get("thresholds_dbm", ())), None)
    (played,) = campaign.pair_files([log], gps)
    stream: DriveStream
    if capture_log.recognise(source, options) and not gps and not options.waypoints:
        stream = PacedLog(source, options, factor)
    else:
        drive = read_drive(log, played.gps, options)
        if not drive.instrument.has_levels:
            raise UsageError(f"{log}: holds no levels. Give it as --gps beside the radio's log.")
        stream = PacedDrive(drive, factor)
    chosen = make_settings(carrier_hz(options.freq_hz, {stream.freq_hz: str(log)}), settings)
    monitor = Monitor(stream, chosen.scheme, chosen)
    heading = f"replaying {log.name}, pace {pace}"
    with web_page(for_page, recording=False) as page:
        if page:
            page.show(monitor, heading)
        watch(monitor, heading, plain=plain)
    if not stream.done:
        click.echo("Stopped early. The result is that of the whole log.", err=True)
    del stream, monitor
    show_result(campaign.run([played], options, settings), as_json)
