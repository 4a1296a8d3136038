"""A scanner's carriers in words and rows."""

from collections.abc import Sequence

from tetrafade.air.findings import Carrier
from tetrafade.report import quantities


def _whole(value: float | None, form: str = "") -> str:
    return "-" if value is None else format(value, form)


def scan_rows(carriers: Sequence[Carrier], unit: str, centred: bool = True) -> list[list[str]]:
    """With no known centre, each carrier's frequency is its offset from it."""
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
