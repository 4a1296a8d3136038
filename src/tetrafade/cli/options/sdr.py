"""The options that choose and tune a software radio."""

import re
from typing import Any

import click

from tetrafade._errors import UsageError
from tetrafade._units import parse_hertz
from tetrafade.cli.options.reading import stacked
from tetrafade.cli.options.values import CARRIER, FINITE, HERTZ
from tetrafade.formats.options import ReadOptions
from tetrafade.live.recording import sdr_plan
from tetrafade_drivers.sdr.receiver import Tuning
from tetrafade_drivers.sdr.receivers import KINDS, STANDARD_INPUT

COMPONENTS = {"cu8": "u1", "cs8": "i1", "cs16": "<i2", "cf32": "<f4"}
_ONLY_WITH_SDR = {
    "gain_db": "--gain",
    "carriers": "--carriers",
    "iq_rate_hz": "--iq-rate",
    "iq_centre_hz": "--iq-centre",
    "iq_format": "--iq-format",
    "iq_calibration_db": "--iq-calibration",
    "keep_iq": "--keep-iq",
}

sdr_option = click.option("--sdr", metavar="SOURCE", help=f"A software radio: {KINDS}.")
gain_option = click.option(
    "--gain",
    "gain_db",
    type=FINITE,
    metavar="DB",
    help=f"The nearest gain that the receiver has is used. [default: {sdr_plan.USUAL_GAIN_DB:g}]",
)
sdr_options = stacked(
    sdr_option,
    gain_option,
    click.option(
        "--carriers",
        metavar="all|F1,F2,...",
        help="Measure these TETRA carriers, or all near or in --freq. [default: --freq alone]",
    ),
    click.option("--keep-iq", is_flag=True, help="Keep the samples too, as SigMF: 17 GB an hour."),
    click.option("--iq-rate", "iq_rate_hz", type=HERTZ, help="Samples per second. [default: 2.4M]"),
    click.option(
        "--iq-centre", "iq_centre_hz", type=CARRIER, help="Tune here. [default: between channels]"
    ),
    click.option(
        "--iq-format", type=click.Choice(list(COMPONENTS)), help="Of samples on standard input."
    ),
    click.option("--iq-calibration", "iq_calibration_db", type=FINITE, help="dBm at 0 dBFS."),
)


def parse_ends_hz(text: str) -> list[float]:
    """One frequency, or the two ends of a band like 390-395MHz."""
    return [
        parse_hertz(end, bare_is_mhz=True)
        for end in re.split(r"(?<=[\d.zZkMG ])-", text, maxsplit=1)
    ]


class _CarrierOrBand(click.ParamType[float | tuple[float, float]]):
    name = "F|LOW-HIGH"

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | tuple[float, float]:
        try:
            ends_hz = parse_ends_hz(str(value))
        except UsageError as error:
            self.fail(str(error), param, ctx)
        return (min(ends_hz), max(ends_hz)) if len(ends_hz) > 1 else ends_hz[0]


CARRIER_OR_BAND = _CarrierOrBand()


def take_sdr_plan(given: dict[str, Any]) -> sdr_plan.SdrPlan | None:
    """Takes the software radio's options out of `given`, and makes its plan of them.

    It fills in the frequency if they imply it.
    """
    source, own = given.pop("sdr"), {key: given.pop(key) for key in _ONLY_WITH_SDR}
    band_hz = given["freq_hz"] if isinstance(given["freq_hz"], tuple) else None
    if source is None:
        if band_hz:
            raise UsageError(
                "a band in --freq is for a software radio. Give --sdr, or one frequency."
            )
        for key, flag in _ONLY_WITH_SDR.items():
            if own[key] is not None and own[key] is not False:
                raise UsageError(f"{flag} is for a software radio. Give --sdr, or leave it out.")
        return None
    listed_hz = ReadOptions(carriers=own["carriers"]).listed_hz
    if band_hz and listed_hz:
        raise UsageError(
            "a band in --freq takes in every carrier. Give --carriers all, or no band."
        )
    if band_hz:
        given["freq_hz"] = sum(band_hz) / 2
        return _band_plan(source, band_hz, own)
    freq_hz = given["freq_hz"] or (listed_hz[0] if listed_hz else None)
    freq_hz = given["freq_hz"] = freq_hz or (own["carriers"] and own["iq_centre_hz"])
    if not freq_hz:
        raise UsageError("give --freq, the downlink's frequency, like --freq 390MHz.")
    listed_hz = listed_hz if own["carriers"] else (freq_hz,)
    rate_hz, centre_hz = own["iq_rate_hz"] or sdr_plan.USUAL_RATE_HZ, own["iq_centre_hz"]
    if centre_hz is None and source == STANDARD_INPUT:
        centre_hz = freq_hz  # another program has tuned it
    elif centre_hz is None and listed_hz:
        centre_hz = sdr_plan.centre_for_hz(listed_hz, rate_hz)
    tuning = make_tuning(source, centre_hz or sdr_plan.centre_near_hz(freq_hz), own)
    sdr_plan.check_in_band(listed_hz or (), tuning)
    return sdr_plan.SdrPlan(source, tuning, listed_hz, own["iq_calibration_db"], own["keep_iq"])


def _band_plan(source: str, band_hz: tuple[float, float], own: dict[str, Any]) -> sdr_plan.SdrPlan:
    """Every carrier of a band, at one tuning. A band's edges and middle lie between channels."""
    if source != STANDARD_INPUT and not own["iq_rate_hz"]:
        own["iq_rate_hz"] = sdr_plan.rate_for_band_hz(*band_hz)
    tuning = make_tuning(source, own["iq_centre_hz"] or sum(band_hz) / 2, own)
    if source.partition(":")[0] == "rtl" and tuning.rate_hz > 3.2e6:
        raise UsageError(
            "an RTL-SDR takes in about 2 MHz, and that band is wider. "
            "Use a receiver of 6 MS/s or more, or let `tetrafade scan --sdr` choose a part."
        )
    return sdr_plan.SdrPlan(source, tuning, None, own["iq_calibration_db"], own["keep_iq"], band_hz)


def make_tuning(source: str, centre_hz: float, given: dict[str, Any]) -> Tuning:
    if source == STANDARD_INPUT and not (given["iq_format"] and given["iq_rate_hz"]):
        raise UsageError(
            "samples on standard input do not say what they are. Give --iq-format and --iq-rate, "
            "like --iq-format cu8 --iq-rate 2.4M, and --iq-centre if it is not --freq."
        )
    gain_db = sdr_plan.USUAL_GAIN_DB if given["gain_db"] is None else given["gain_db"]
    rate_hz = given["iq_rate_hz"] or sdr_plan.USUAL_RATE_HZ
    return Tuning(centre_hz, rate_hz, gain_db, COMPONENTS[given["iq_format"] or "cu8"])
