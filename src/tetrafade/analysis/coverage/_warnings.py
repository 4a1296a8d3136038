"""Where the coverage figures may mislead. Each warning opens with the figure that it is about."""

import numpy as np

from tetrafade.analysis.coverage.result import CoverageFigures
from tetrafade.analysis.coverage.share import held_up
from tetrafade.analysis.coverage.tally import CoverageTally
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import LONGEST_GUESS_S
from tetrafade.drive.drive import Flaw

_NOTABLE_SHARE = 0.03
_TOO_UNSURE = 0.04
_FEW_READINGS = 30
_MAY_BE_NOISE = (
    "the weakest readings may hold the receiver's own noise. Check that it reads well under the "
    "threshold with no antenna"
)
_MOSTLY_CENSORED = 0.6
_FLAWS = {
    Flaw.FROZEN: "the meter was frozen: it repeated one level, as some terminals do when they lose "
    "the network. Drive that road again, and watch whether the terminal has service.",
    Flaw.DEAF: "the receiver's noise was too near the threshold, or above it, to tell a hole from "
    "covered road. That distance is untested. Drive it again with more gain.",
    Flaw.OVERLOADED: "the receiver clipped, so that no level was measured. That distance is "
    "untested. Drive it again with less gain.",
}


def coverage_warnings(tally: CoverageTally, figures: CoverageFigures) -> list[str]:
    sums = tally.sums
    found = [
        f"Coverage leaves out {length_m:,.0f} m where {_FLAWS[flaw]}"
        for flaw, length_m in sums.flawed_m.items()
        if figures.coverage or flaw == Flaw.FROZEN
    ]
    silent_m = sums.untested_m - sum(sums.flawed_m.values())
    if not figures.coverage or not sums.tested_m:
        return found
    driven_m = sums.tested_m + sums.untested_m
    if silent_m > _NOTABLE_SHARE * driven_m:
        found.append(
            f"Coverage leaves out {silent_m:,.0f} m that were driven with "
            "no readings. If the radio fell silent for want of signal, the true share is lower. "
            "Drive those roads again."
        )
    if sums.bridged_m > _NOTABLE_SHARE * sums.tested_m:
        text = f"Coverage includes {sums.bridged_m:,.0f} m with no fix."
        if sums.guessed_m < 0.9 * sums.bridged_m:
            text += (
                " It is bridged from the fixes on either side, so a winding road reads short, and "
                "a stop there makes its fades read long."
            )
        if sums.guessed_m > 0.1 * sums.bridged_m:
            text += (
                f" The {sums.guessed_m:,.0f} m before the first fix or after the last are a guess, "
                f"from the speed there kept up for {LONGEST_GUESS_S / 60:g} minutes at most."
            )
        found.append(f"{text} Check that length against a map.")
    means = tally.local_means
    sparse = figures.local_mean is not None and figures.local_mean.readings < _FEW_READINGS
    cause = "the readings are far apart. Poll faster" if sparse else "it is short. Drive more"
    if tally.spots.walked:
        cause = "a mean over a few metres keeps some of the fading. Walk it again"
    if means.doubt_db.max(initial=0) > 1:
        cause = "the meter may average in dB, which reads low. If you know, give --meter-mean"
    for each in figures.coverage:
        ends, at = each.local_mean_covered_interval, f"Coverage at {each.threshold_dbm:g} dBm"
        share = each.local_mean_covered_share or 0.0
        if means.cannot_show(each.threshold_dbm):
            found.append(
                f"{at} cannot be told: the meter's scale ends too near that level, or short of it. "
                "Choose a threshold within its scale."
            )
        elif ends is not None and np.abs(ends - share).max() > _TOO_UNSURE:
            noisy = held_up(means, each.threshold_dbm) > np.ptp(ends) / 2
            found.append(
                f"{at} may be anything from {100 * ends[0]:.0f} to {100 * ends[1]:.0f} %: much of "
                f"the route is near that level, and {_MAY_BE_NOISE if noisy else cause}."
            )
    return found


def propagation_warnings(
    tally: CoverageTally, figures: CoverageFigures, settings: Settings
) -> list[str]:
    found = []
    loss = figures.path_loss
    if settings.sites and np.isnan(tally.local_means.lat).all():
        found.append(
            "The drive has no latitude and longitude, so the sites are not used. Give --gps."
        )
    if loss and loss.censored_share > _MOSTLY_CENSORED:
        found.append(
            f"Path loss rests on little: {100 * loss.censored_share:.0f} % of the local means are "
            "beyond the meter's scale or have no service. Drive nearer the sites."
        )
    return found
