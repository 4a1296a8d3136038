"""The options that say how to count, which `analyze` and `replay` share."""

import math
from pathlib import Path
from typing import Any

import click

from tetrafade._errors import UsageError
from tetrafade.analysis.settings import MAX_LEVELS
from tetrafade.cli.options.reading import stacked
from tetrafade.cli.options.values import FILE, FINITE, NOT_NEGATIVE, POSITIVE
from tetrafade.drive.sites import Site

counting_options = stacked(
    click.option("--window", type=POSITIVE, help="A window's length in wavelengths. [default: 80]"),
    click.option("--step", type=POSITIVE, help="Wavelengths between windows. [default: 40]"),
    click.option(
        "--normalize",
        type=click.Choice(["rms", "mean", "median"]),
        help="What each window's levels are relative to. [default: rms]",
    ),
    click.option(
        "--levels",
        "levels_db",
        metavar="LO:HI:STEP",
        help="In dB, both ends included; or a list, like --levels=-20,-10,0. [default: every dB]",
    ),
    click.option(
        "--min-readings", type=int, help="The fewest readings that a window may hold. [default: 8]"
    ),
    click.option("--gap", "gap_s", type=POSITIVE, help="Seconds of silence that end a stretch."),
    click.option("--site", multiple=True, metavar="NAME=LAT,LON", help="A base station."),
    click.option(
        "--sites",
        type=FILE,
        help="A table of base stations: name, lat, lon, cell, height_m, eirp_dbm.",
    ),
    click.option(
        "--parts",
        metavar="HOW",
        help="file, marker, cell, time:0-600,600- or distance:0-2500,2500-. [default: file]",
    ),
    click.option(
        "--threshold",
        "thresholds_dbm",
        type=FINITE,
        multiple=True,
        help="A coverage threshold in dBm. [default: -103]",
    ),
    click.option(
        "--meter-averaging",
        "meter_averaging_s",
        type=NOT_NEGATIVE,
        help="Seconds that the meter averages over, if you know; 0 for none.",
    ),
    click.option(
        "--meter-mean",
        type=click.Choice(["power", "db"], case_sensitive=False),
        help="Whether the meter averages power or dB, if you know.",
    ),
    click.option(
        "--assume-k",
        type=NOT_NEGATIVE,
        metavar="K",
        help="The Rice factor to assume where the meter cannot show it. [default: 0, Rayleigh]",
    ),
    click.option(
        "--still",
        is_flag=True,
        default=None,
        help="The receiver stood still, so windows are of time. [default: if the GPS shows it]",
    ),
    click.option(
        "--hysteresis",
        "hysteresis_db",
        type=NOT_NEGATIVE,
        help="Ignore wobbles of under this many dB about a level.",
    ),
    click.option(
        "--average", type=NOT_NEGATIVE, help="Smooth the levels over this fraction of a wavelength."
    ),
    click.option(
        "--detrend", type=NOT_NEGATIVE, help="Take out the moving mean of this many wavelengths."
    ),
    click.option("--seed", type=int, help="For the confidence intervals. [default: 0]"),
)


def settings_from(given: dict[str, Any]) -> dict[str, Any]:
    """Turns the options that a command has not taken for itself into analysis settings."""
    values = {key: value for key, value in given.items() if value not in (None, ())}
    for dbm in values.get("thresholds_dbm", ()):
        if dbm > 0:
            raise UsageError(
                f"--threshold {dbm:g} is +{dbm:g} dBm, far more than any radio receives. Did you "
                f"mean --threshold=-{dbm:g}?"
            )
    if "levels_db" in values:
        values["levels_db"] = _levels_db(values["levels_db"])
    sites = [_site(text) for text in values.pop("site", ())]
    values["sites"] = sites + (_listed_sites(values["sites"]) if "sites" in values else [])
    if "area" in values:
        from tetrafade.formats.areas import read_area

        values["area"] = read_area(values["area"])
    return values


def _listed_sites(path: Path) -> list[Site]:
    from tetrafade.formats.tables.site_list import read_sites  # brings in polars

    return read_sites(path)


def _levels_db(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(each) for each in text.split(",")]
        low_db, high_db, step_db = (float(each) for each in text.split(":"))
        steps = math.floor((high_db - low_db) / step_db + 1e-9)
    except (ValueError, ArithmeticError):
        steps = -1
    if steps < 0 or step_db <= 0:
        raise UsageError(f"--levels {text!r} is not rising LO:HI:STEP. Try --levels=-30:10:1.")
    if steps >= MAX_LEVELS:
        raise UsageError(f"--levels {text!r} is over {MAX_LEVELS:,} levels. Use a longer step.")
    levels_db = [round(low_db + k * step_db, 12) + 0.0 for k in range(steps + 1)]
    return levels_db if levels_db[-1] > high_db - 1e-9 else [*levels_db, high_db]


def _site(text: str) -> Site:
    name, _, place = text.rpartition("=")
    try:
        lat, lon = (float(each) for each in place.split(","))
    except ValueError:
        raise UsageError(f"--site {text!r} is not NAME=LAT,LON, like Hill=48.137,11.575.") from None
    return Site(name or "site", lat, lon)
