"""Where to tune for a drive, with what gain, and what that tuning will not hear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tetrafade.air.findings import HEARD_ABOVE_NOISE_DB, Carrier
from tetrafade.air.tetra import CHANNEL_HZ
from tetrafade.live.recording.sdr_plan import centre_for_hz, reach_hz
from tetrafade_drivers.sdr.receiver import Tuning

_HEADROOM_DB = 10.0  # for fading peaks, and for driving nearer to a site
_MOST_NAMED = 8


@dataclass(frozen=True)
class Advice:
    tuning: Tuning
    left_out: list[Carrier]  # one for each cell whose main carrier it does not take in
    weakest_db: float | None = None  # that it can hear, on the scale of the scan's own levels


def cells(carriers: Sequence[Carrier]) -> list[Carrier]:
    """A carrier for each cell, placed on the main carrier that it announces, heard or not."""
    found: dict[float, Carrier] = {}
    for each in sorted(carriers, key=lambda each: not each.is_main):
        if each.tetra and each.suspect in (None, "alias"):
            freq_hz = each.main_carrier_hz if each.announced else None
            found.setdefault(
                freq_hz or each.freq_hz, replace(each, freq_hz=freq_hz or each.freq_hz)
            )
    return sorted(found.values(), key=lambda each: each.freq_hz)


def best_centre_hz(carriers: Sequence[Carrier], tuning: Tuning) -> float:
    """The tuning that takes in the most cells, and then the most of their other carriers."""
    mains, real = cells(carriers), [c for c in carriers if c.tetra and not c.suspect]
    # One channel is kept in hand, as the centre must fall between two.
    width_hz = max(2 * reach_hz(tuning.rate_hz, tuning.width_hz) - CHANNEL_HZ, 0)

    def within(low: Carrier, of: Sequence[Carrier]) -> list[Carrier]:
        return [each for each in of if 0 <= each.freq_hz - low.freq_hz <= width_hz]

    def worth(low: Carrier) -> tuple[int, int, float]:
        heard = within(low, real)
        strongest_db = max((each.level_db or -200 for each in heard), default=-200)
        return len(within(low, mains)) * bool(heard), len(heard), strongest_db

    taken = within(max([*mains, *real], key=worth), [*mains, *real])
    return centre_for_hz([each.freq_hz for each in taken], tuning.rate_hz, tuning.width_hz)


def gain_for_db(peak: float, gain_db: float, gains_db: Sequence[float]) -> float:
    """The most gain that leaves room above a `peak` that was seen at `gain_db`."""
    most_db = gain_db + min(-_HEADROOM_DB - 20 * math.log10(peak), 0)
    return max((each for each in gains_db if each <= most_db), default=min(gains_db))


def advise(carriers: Sequence[Carrier], tuning: Tuning, noise_db: float | None) -> Advice:
    out_hz = reach_hz(tuning.rate_hz, tuning.width_hz)
    left_out = [c for c in cells(carriers) if abs(c.freq_hz - tuning.centre_hz) > out_hz]
    weakest_db = None if noise_db is None else round(noise_db + HEARD_ABOVE_NOISE_DB, 1)
    return Advice(tuning, left_out, weakest_db)


def warnings(advice: Advice, carriers: Sequence[Carrier], threshold_dbm: float | None) -> list[str]:
    """What a drive with that tuning will miss. With no threshold, the levels are not in dBm."""
    found, weakest_db = [], advice.weakest_db
    if advice.left_out:
        found.append(
            f"The advised tuning leaves out {_named(advice.left_out)}. Where such a cell serves, a "
            "drive will show a hole that is not there. Use a wider receiver and --iq-rate."
        )
    if weakest_db is None:
        return found
    within = [each for each in cells(carriers) if each not in advice.left_out]
    lost = [each for each in within if (each.level_db or 0) < weakest_db]
    remedy = (
        "Scan again further from the site, or drive near sites and far from them with two gains."
    )
    if threshold_dbm is not None and weakest_db > threshold_dbm:
        found.append(
            f"No one gain serves both the strongest site and the threshold. At "
            f"{advice.tuning.gain_db:g} dB nothing clips, but the weakest level heard is about "
            f"{weakest_db:.0f} dBm, and the threshold is {threshold_dbm:g} dBm. Road under that "
            f"level will be untested. {remedy}"
        )
    elif lost:
        found.append(
            f"No one gain serves both the strongest site and the weakest. At "
            f"{advice.tuning.gain_db:g} dB, {_named(lost)} will be too near the noise. {remedy}"
        )
    return found


def _named(carriers: Sequence[Carrier]) -> str:
    names = [f"{c.cell.name if c.cell else 'a cell'} on {c.name}" for c in carriers[:_MOST_NAMED]]
    more = len(carriers) - len(names)
    return ", ".join(names) + f" and {more:,} more" * bool(more)
