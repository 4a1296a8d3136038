"""A scanner's carriers in words and rows."""

from collections.abc import Sequence

import numpy as np

from tetrafade.air.findings import Carrier
from tetrafade.analysis.carriers.result import heard_sentence
from tetrafade.analysis.result import Result, background
from tetrafade.drive.recording import is_cell
from tetrafade.report.text import quantities

_DEEP_DB = -15
_CAUSES = {
    "interference": "There is interference",
    "echoes": "There are long echoes",
    "interference and echoes": "Some places have interference, and others long echoes",
    "interference or echoes": "The cause is either interference or long echoes, and the training "
    "sequences do not tell which",
}


def _whole(value: float | None, form: str = "") -> str:
    return "-" if value is None else format(value, form)


def scan_rows(carriers: Sequence[Carrier], unit: str, centred: bool = True) -> list[list[str]]:
    """The table that `scan` prints.

    With no known centre, each carrier's frequency is its offset from it.
    """
    rows = [
        [
            *("MHz" if centred else "kHz off", "error Hz", unit, "SNR", "MCC", "MNC"),
            *("colour", "area", "main MHz", "BSCH"),
        ]
    ]
    for each in carriers:
        main_hz = each.main_carrier_hz
        rows.append(
            [
                (f"{each.freq_hz / 1e6:.5f}" if centred else f"{each.freq_hz / 1e3:+.1f}")
                + "?" * (centred and each.tetra and not each.announced),
                _whole(each.freq_error_hz if centred else None, "+,.0f"),
                *(_whole(each.level_db, ".1f"), _whole(each.snr_db, ".0f")),
                *map(_whole, (each.mcc, each.mnc, each.colour_code, each.location_area)),
                _whole(main_hz and main_hz / 1e6, ".5f"),
                f"{each.bsch_good}/{each.bsch_seen}" if each.tetra else "not TETRA",
            ]
        )
    if any(each.suspect for each in carriers):
        for row, why in zip(rows, ["suspect", *(c.suspect for c in carriers)], strict=True):
            row.append(why or "")
    return rows


def scan_notes(carriers: Sequence[Carrier], centred: bool = True) -> list[str]:
    tetra = [each for each in carriers if each.tetra]
    found = []
    if not tetra:
        found.append("No TETRA carrier was found. Check the antenna, the band and the sample rate.")
    if tetra and not centred:
        found.append("The frequency tuned to is unknown. Give --iq-centre to see the channels.")
    elif any(not each.announced for each in tetra):
        found.append("A channel marked ? is only the nearest: no cell has announced its own.")
    if errors := [c.freq_error_hz / c.freq_hz for c in tetra if c.announced and c.freq_error_hz]:
        found.append(f"The carriers appear {1e6 * sum(errors) / len(errors):+.1f} ppm off tune.")
    if unnamed := sum(each.cell is None for each in tetra):
        found.append(
            f"{quantities.counted(unnamed, 'TETRA carrier')} gave no identity, which takes two "
            "good BSCH that agree."
        )
    found += [f"{each.name} is not continuous." for each in tetra if each.continuous is False]
    return found


def carrier_rows(result: Result) -> list[list[str]]:
    parts = [part for part in result.parts if part.carrier] or [result.overall]
    rows = scan_rows([part.carrier for part in parts if part.carrier], result.overall.level_unit)
    rows[0].append("block errors")
    for row, part in zip(rows[1:], parts, strict=False):
        row.append(quantities.percent(part.quality.block_error_rate if part.quality else None))
    return rows


def serving_rows(result: Result, cells: Sequence[str]) -> list[list[str]]:
    served_m = {each.name: each.distance_m for each in result.overall.cells}
    sites, rows = background(result).settings.sites, []
    for name in cells:
        own = ", ".join(site.name for site in sites if is_cell(name, site.cell or site.name))
        rows.append([name, own or "-", quantities.length(served_m.get(name))])
    return [["MCC/MNC/colour/area/carrier", "site", "best for"], *rows]


def span_heard(result: Result) -> str:
    """The span beside a share that has no verdict. A verdict's `reason` already ends with it."""
    return "" if result.overall.acceptance else heard_sentence(background(result).hearings)


def findings(result: Result) -> list[str]:
    found, quality = [], result.overall.quality
    if (count := sum(part.carrier is not None for part in result.parts)) > 1:
        changes = quantities.counted(result.overall.stretch_ends["cell_changes"], "handover")
        found.append(
            f"Of {count} carriers, the route's figures follow the best cell's main one by local "
            f"mean, with {changes}."
        )
    if quality is not None:
        lost = quantities.percent(quality.block_error_rate) if quality.block_error_rate else "None"
        bursts = quantities.counted(quality.bursts, "synchronisation burst")
        text = f"{lost} of the serving cell's {bursts} failed to decode"
        depth = quality.by_fade_depth
        deep = depth.levels_db < _DEEP_DB
        if quality.block_error_rate and depth.bursts[deep].sum() >= 10:
            rate = np.average(depth.block_error_rate[deep], weights=depth.bursts[deep])
            text += f"; in fades over {-_DEEP_DB} dB deep, {quantities.percent(float(rate))}"
        found.append(f"{text}.")
        if quality.cause:
            found.append(
                f"{_CAUSES[quality.cause]}: {quantities.percent(quality.interfered_share)} of the "
                "bursts that were well above the noise had bad quality. That also fills in the "
                "fades, so K and m can read high with no direct wave."
            )
    return found
