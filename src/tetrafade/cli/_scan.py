import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from tetrafade._errors import UsageError
from tetrafade._version import VERSION
from tetrafade.analysis.result import SCHEMA
from tetrafade.analysis.settings import Settings
from tetrafade.cli._showing import json_option, progress_bar
from tetrafade.cli.options.reading import iq_options, take_read_options
from tetrafade.cli.options.sdr import gain_option, make_tuning, parse_ends_hz, sdr_option
from tetrafade.cli.options.values import FILE, FINITE, POSITIVE
from tetrafade.formats.iq.scanning import Survey, survey
from tetrafade.formats.source import Source
from tetrafade.live.recording import scan_advice
from tetrafade.live.recording.band_scan import scan_band
from tetrafade.live.recording.sdr_plan import centre_near_hz
from tetrafade.report.text import carrier_text, quantities, summary
from tetrafade_drivers.sdr.receiver import Tuning
from tetrafade_drivers.sdr.receivers import STANDARD_INPUT
from tetrafade_drivers.system import command_line

_EACH_S = 3.0  # every cell sends both of its broadcasts at least twice in this time


@click.command()
@click.argument("file", type=FILE, required=False)
@sdr_option
@click.option("--freq", metavar="F|LOW-HIGH", help="With --sdr: where, like 390-395MHz.")
@gain_option
@click.option(
    "--duration", "each_s", type=POSITIVE, help=f"Seconds at each tuning. [default: {_EACH_S:g}]"
)
@click.option(
    "--threshold",
    "threshold_dbm",
    type=FINITE,
    metavar="DBM",
    help="With --sdr and --iq-calibration: the level that the advised gain should reach. "
    f"[default: {Settings.thresholds_dbm[0]:g}]",
)
@json_option
@iq_options
def command(
    file: Path | None,
    sdr: str | None,
    freq: str | None,
    gain_db: float | None,
    each_s: float | None,
    threshold_dbm: float | None,
    as_json: bool,
    **given: Any,
) -> None:
    """List the TETRA carriers in an IQ recording, or on the air, and the cells that send them.

    Only a cell's two system broadcasts are decoded.
    """
    options = take_read_options(dict(given))
    unit = "dBFS" if options.iq_calibration_db is None else "dBm"
    if threshold_dbm is not None and (sdr is None or unit != "dBm"):
        raise UsageError("--threshold needs --sdr, and --iq-calibration at the --gain given.")
    if file is not None and sdr is None:
        if (freq, gain_db, each_s) != (None,) * 3:
            raise UsageError("--freq, --gain and --duration are for --sdr. A file has --iq-centre.")
        with progress_bar("Scanning") as progress:
            found = survey(Source(file), replace(options, progress=progress))
        show(found, unit, as_json)
    elif file is None and sdr is not None:
        tuning, band_hz = _tuning(sdr, freq, {**given, "gain_db": gain_db})
        found, lowered_db, advice = scan_band(
            sdr, tuning, band_hz, each_s or _EACH_S, lambda text: click.echo(text, err=True)
        )
        by_db = 0.0 if options.iq_calibration_db is None else options.iq_calibration_db + lowered_db
        found.carriers = [each.calibrated(by_db) for each in found.carriers]
        if advice is None:
            show(found, unit, as_json)
            return
        advice = replace(advice, weakest_db=advice.weakest_db and advice.weakest_db + by_db)
        least_dbm = (threshold_dbm or Settings.thresholds_dbm[0]) if unit == "dBm" else None
        found.read_log.warnings += scan_advice.warnings(advice, found.carriers, least_dbm)
        show(found, unit, as_json, _capture_command(sdr, advice.tuning, found, given), advice)
    else:
        raise UsageError("give one thing to scan: an IQ file, or a software radio as --sdr.")


def _tuning(
    source: str, freq: str | None, given: dict[str, Any]
) -> tuple[Tuning, tuple[float, float] | None]:
    """How to listen, and the band to step across if one is asked for."""
    ends_hz = parse_ends_hz(freq) if freq else []
    if not (centre_hz := given["iq_centre_hz"]) and not ends_hz:
        raise UsageError("give --freq: a frequency like 390MHz, or a band like 390-395MHz.")
    if len(ends_hz) < 2:
        near_hz = centre_hz or ends_hz[0]
        exact = centre_hz or source == STANDARD_INPUT
        return make_tuning(source, near_hz if exact else centre_near_hz(near_hz), given), None
    if centre_hz or source == STANDARD_INPUT:
        raise UsageError("a band needs retuning, which --iq-centre and --sdr - rule out.")
    return make_tuning(source, 0.0, given), (min(ends_hz), max(ends_hz))


def _capture_command(source: str, tuning: Tuning, found: Survey, given: dict[str, Any]) -> str:
    within = [c for c in found.carriers if abs(c.freq_hz - tuning.centre_hz) < tuning.rate_hz / 2]
    best = max(within, key=lambda c: (c.tetra, not c.suspect, c.is_main, c.level_db or -200))
    words = ["tetrafade", "capture", "--sdr", source, "--freq", f"{best.freq_hz / 1e6:.10g}MHz"]
    words += ["--carriers", "all", "--iq-centre", f"{tuning.centre_hz / 1e6:.10g}MHz"]
    words += ["--iq-rate", f"{tuning.rate_hz / 1e6:.10g}M"]
    if source == STANDARD_INPUT:
        return command_line([*words, "--iq-format", given["iq_format"]])
    return command_line([*words, "--gain", f"{tuning.gain_db:g}"])


def show(
    found: Survey,
    unit: str,
    as_json: bool,
    capture: str | None = None,
    advice: scan_advice.Advice | None = None,
) -> None:
    if as_json:
        advised = {
            "capture": capture,
            "cells_left_out": advice and [asdict(each) for each in advice.left_out],
            "weakest_db": advice and advice.weakest_db,
        }
        click.echo(json.dumps({**_as_dict(found, unit), **advised}, allow_nan=False))
    else:
        rows = carrier_text.scan_rows(found.carriers, unit, found.centred)
        length = f"Scanned {quantities.duration(found.duration_s)}"
        length += f", from {found.hearing.name}." if found.hearing else "."
        blocks = [
            "\n".join(summary.table(rows)) if found.carriers else "",
            summary.wrap([length, *carrier_text.scan_notes(found.carriers, found.centred)]),
            summary.read_logs([found.read_log]),
            f"To record a drive, add your --gps to:\n  {capture}" if capture else "",
            summary.wrap([_weakest(advice, unit)]),
        ]
        click.echo("\n\n".join(block for block in blocks if block))
    if found.read_log.warnings:
        click.echo("\n" * (not as_json) + summary.warnings(found.read_log.warnings), err=True)


def _weakest(advice: scan_advice.Advice | None, unit: str) -> str:
    if advice is None or advice.weakest_db is None:
        return ""
    text = f"The weakest level that it will hear is about {advice.weakest_db:.0f} {unit}"
    if unit == "dBm":
        return f"{text}."
    return f"{text}, on the scale above. Give --iq-calibration to hold that against a threshold."


def _as_dict(found: Survey, unit: str) -> dict[str, Any]:
    carriers = [asdict(each) for each in found.carriers]
    if not found.centred:
        unknown = {"freq_hz": None, "freq_error_hz": None}
        carriers = [{**each, **unknown, "offset_hz": each["freq_hz"]} for each in carriers]
    return {
        "schema": SCHEMA,
        "version": VERSION,
        "duration_s": found.duration_s,
        "level_unit": unit,
        "carriers": carriers,
        "heard_hz": found.hearing and [found.hearing.low_hz, found.hearing.high_hz],
        "iq_swapped": found.swapped,
        "dc_spike_dbfs": found.dc_db,
        "gain_steps": sum(each.kind == "gain" for each in found.breaks),
        "losses": sum(each.kind == "lost" for each in found.breaks),
        "warnings": found.read_log.warnings,
    }
