"""The options that say how to read a file, which `analyze`, `convert` and `replay` share."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import click

from tetrafade._api.campaign import Input
from tetrafade._errors import UsageError
from tetrafade.cli.options.values import CARRIER, FILE, FINITE, HERTZ, POSITIVE
from tetrafade.formats.options import CHOICES, ROLES, ReadOptions

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _choice(name: str, text: str) -> Callable[[_Command], _Command]:
    kind = click.Choice(CHOICES[name], case_sensitive=False)
    return click.option(f"--{name.replace('_', '-')}", type=kind, help=text)


def stacked(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


freq_option = click.option(
    "--freq", "freq_hz", type=CARRIER, help="The carrier: 390, 390MHz, 5.54GHz or 390e6."
)
profile_option = click.option(
    "--profile", type=FILE, help="A TOML file with another make's level query and scale."
)
carriers_option = click.option(
    "--carriers",
    metavar="all|F1,F2,...",
    help="Measure these TETRA carriers at once, and follow the best server.",
)
iq_options = stacked(
    _choice("iq_format", "The sample format of a raw IQ file."),
    click.option("--iq-rate", "iq_rate_hz", type=HERTZ, help="IQ samples per second, like 2.4M."),
    click.option("--iq-centre", "iq_centre_hz", type=CARRIER, help="The frequency tuned to."),
    click.option("--iq-start", metavar="TIME", help="When the IQ recording began (ISO 8601)."),
    click.option("--iq-calibration", "iq_calibration_db", type=FINITE, help="dBm at 0 dBFS."),
)
plan_option = click.option(
    "--plan",
    multiple=True,
    metavar="[NAME=]IMAGE",
    help="A floor plan: PNG, JPEG, PDF or FILE.pdf#PAGE. Repeat it for each floor.",
)
plan_options = stacked(
    plan_option,
    click.option(
        "--plan-scale",
        type=POSITIVE,
        multiple=True,
        metavar="METRES_A_PIXEL",
        help="One for all plans, or one each. It also scales a table's x and y in pixels.",
    ),
)
reading_options = stacked(
    freq_option,
    click.option(
        "--gps", type=FILE, multiple=True, help="NMEA or GPX: one for all files, or one each."
    ),
    click.option("--speed-kmh", type=POSITIVE, help="A steady speed, where there is no GPS."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=NAME",
        help=f"A column's name, number or `none`. Roles: {', '.join(ROLES)}.",
    ),
    click.option("--cell", help="Follow this cell, not the serving or strongest one."),
    click.option("--route", help="Of a table's radios, floors or segments, use only this one."),
    click.option(
        "--rate", "rate_hz", type=POSITIVE, help="Readings per second, where there are no times."
    ),
    click.option("--spacing", "spacing_m", type=POSITIVE, help="Metres between readings."),
    click.option(
        "--clock-offset",
        "clock_offset_s",
        type=FINITE,
        help="Seconds by which the levels' clock is ahead of GPS time.",
    ),
    _choice("level_unit", "The level column's unit."),
    _choice("speed_unit", "The speed column's unit."),
    _choice("time_unit", "The unit of a numeric time column."),
    _choice("date_order", "Day or month first."),
    _choice("decimal", "The decimal mark."),
    click.option("--position", metavar="KIND", help="degrees, metres, or a UTM zone like utm:33N."),
    click.option("--encoding", help="A table's text encoding, like cp1250."),
    click.option("--sheet", help="The workbook's sheet."),
    profile_option,
    click.option(
        "--waypoints", type=FILE, metavar="TABLE", help="A walk: time, x and y in metres, floor."
    ),
    plan_options,
    carriers_option,
    iq_options,
    click.option(
        "--iq-width", "iq_width_hz", type=HERTZ, help="The channel's width. [default: 25kHz]"
    ),
    click.option(
        "--iq-average",
        "iq_average_s",
        type=POSITIVE,
        help="Seconds of power in each reading. [default: 0.002]",
    ),
)


def take_read_options(given: dict[str, Any]) -> ReadOptions:
    """Removes the reading options from a command's arguments."""
    values = {f.name: given.pop(f.name) for f in fields(ReadOptions) if f.name in given}
    columns = {}
    for text in values.pop("columns", ()):
        role, equals, name = text.partition("=")
        if not equals or not name:
            raise UsageError(
                f"--column {text!r} needs a role and a name, like --column level=RSSI."
            )
        columns[role.strip().lower()] = name
    return ReadOptions(columns=columns, **{k: v for k, v in values.items() if v is not None})


def input_paths(inputs: Iterable[Input], *others: Path | str | None) -> list[Path]:
    return [path for each in inputs for path in each.paths] + [
        Path(path) for path in others if path
    ]
