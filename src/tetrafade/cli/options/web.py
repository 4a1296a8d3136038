"""The live page's options, which `capture` and `replay` share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from tetrafade._errors import UsageError
from tetrafade.analysis.ground.tiles import USUAL_TILE_M
from tetrafade.analysis.settings import Settings
from tetrafade.cli.options.reading import plan_option, stacked
from tetrafade.cli.options.values import FILE, FINITE, NOT_NEGATIVE

if TYPE_CHECKING:
    from tetrafade.app.live.live_page import LivePage

_ADDRESS = re.compile(r"(?:\[(?P<v6>[\w:.%]+)\]|(?P<host>[\w.-]*))(?::(?P<port>[0-9]{1,5}))?")
_NAMES = (
    "web",
    "listen",
    "basemap",
    "area",
    "tile",
    "plan",
    "plan_scale",
    "threshold",
    "offset",
    "so_far",
)
_EVERY_ADDRESS = ("0.0.0.0", "::")

web_options = stacked(
    click.option("--web", is_flag=True, help="Also serve a live map, and print its address."),
    click.option(
        "--listen",
        metavar="ADDRESS[:PORT]",
        help="For a tablet: this computer's address on their network. [default: loopback]",
    ),
    click.option("--basemap", type=FILE, metavar="MBTILES", help="Streets for the live map."),
    click.option(
        "--area", type=FILE, help="GeoJSON or KML: the live map shows its undriven tiles."
    ),
    click.option(
        "--tile",
        type=click.IntRange(1, 100_000),
        metavar="METRES",
        help=f"The side of those tiles. [default: {USUAL_TILE_M}]",
    ),
)
capture_web_options = stacked(
    web_options,
    click.option(
        "--threshold",
        type=FINITE,
        metavar="DBM",
        help="The live map is red under it. [default: -103]",
    ),
    click.option(
        "--offset", type=FINITE, metavar="DB", help="Added to the levels on the live map."
    ),
    click.option("--so-far", type=FILE, help="Also show earlier drives, from `analyze --so-far`."),
    plan_option,
    click.option(
        "--plan-scale",
        type=NOT_NEGATIVE,
        multiple=True,
        metavar="METRES_A_PIXEL",
        help="One for all plans, or one each. With 0, it is set on the page.",
    ),
)


def take_web_options(given: dict[str, Any]) -> dict[str, Any]:
    """Takes the live page's options out of `given`. In `replay`, plans are reading options."""
    return {name: given.pop(name) for name in _NAMES if name in given}


@contextmanager
def web_page(chosen: dict[str, Any], *, recording: bool) -> Iterator["LivePage | None"]:
    """Serves the live page if --web was given, and otherwise gives None."""
    if not chosen["web"]:
        if needless := next((name for name, value in chosen.items() if value), None):
            raise UsageError(f"--{needless.replace('_', '-')} is for the live page. Add --web.")
        yield None
        return
    from tetrafade.app.live.live_page import Wishes, live_page
    from tetrafade.app.server.guard import LOOPBACK
    from tetrafade.formats.floor_plans import read_floors  # these are slow to import

    host, port = _host_and_port(chosen.get("listen") or "")
    if chosen.get("plan") and (chosen.get("basemap") or chosen.get("area")):
        raise UsageError("A floor plan takes the map's place. Leave out --basemap and --area.")
    scales = chosen.get("plan_scale", ())
    floors = [
        replace(floor, metres_per_px=None) if scales and not scales[i % len(scales)] else floor
        for i, floor in enumerate(
            read_floors(chosen.get("plan", ()), [each or 1 for each in scales])
        )
    ]
    levels = chosen.get("threshold") or Settings.thresholds_dbm[0], chosen.get("offset") or 0.0
    maps = chosen.get("basemap"), chosen.get("area"), chosen.get("tile") or USUAL_TILE_M
    wishes = Wishes(host or LOOPBACK, port, floors, *maps, *levels, chosen.get("so_far"))
    with live_page(wishes, recording=recording) as page:
        with suppress(OSError):
            click.echo(f"The live page is {page.address}", err=True)
            if host in _EVERY_ADDRESS:
                click.echo("On a tablet, use this computer's address as the host.", err=True)
        yield page


def _host_and_port(text: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(text) or _ADDRESS.fullmatch(f"[{text}]")
    if not match or int(match["port"] or 0) > 65535 or (match["host"] or "").isdigit():
        raise UsageError(f"--listen {text!r} is no address. Give one like 192.168.1.20:8080.")
    return match["v6"] or match["host"], int(match["port"] or 0)
