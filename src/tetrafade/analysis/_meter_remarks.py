"""Says what was taken to be true of a meter that averages, and which figures rest on it."""

import math

from tetrafade.analysis.coverage.result import CoverageFigures
from tetrafade.analysis.fading.result import FadingFigures
from tetrafade.analysis.remarks import Remarks
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.tally import Tally

_NOTABLE_DB = 0.5
_NOTABLE_SHIFT_M = 20.0
_MISMATCH = 1.3  # a found averaging time is good to about this factor


def meter_remarks(
    tally: Tally, fading: FadingFigures, coverage: CoverageFigures, settings: Settings
) -> Remarks:
    said = Remarks()
    # A loss of service is shown at once, so only a hole of low level can be misplaced.
    causes = {hole.cause for each in coverage.coverage for hole in each.holes}
    _about_its_time(said, fading, has_holes="low level" in causes)
    if not coverage.coverage:
        return said
    doubt_db = tally.coverage.local_means.doubt_db.max(initial=0)
    assumed = (
        f"Rice fading with K = {settings.assume_k:g}" if settings.assume_k else "Rayleigh fading"
    )
    if doubt_db > _NOTABLE_DB:
        said.note(
            "coverage",
            f"If the meter averages in dB, the true levels are up to {doubt_db:.1f} dB higher. The "
            "interval allows for that; --meter-mean power or db settles it.",
        )
    elif settings.meter_mean == "db" and fading.sampling.averaging_used_s:
        said.note("coverage", f"The meter's mean in dB is corrected, assuming {assumed}.")
    if (fades := coverage.coverage[0].fades) and fades.basis != "counted":
        how = "the measured K" if fades.basis == "estimated" else f"{assumed} assumed (--assume-k)"
        said.note(
            "fades",
            f"The fades are not counted, but worked out from the local mean and the speed, with "
            f"{how}."
            + " Waves are taken to come from all round; a street canyon can have a tenth as "
            "many fades, each longer." * (fading.doppler is None),
        )
    return said


def _about_its_time(said: Remarks, fading: FadingFigures, *, has_holes: bool) -> None:
    sampling = fading.sampling
    used_s, speed_mps = sampling.averaging_used_s, fading.speed_mps or 0.0
    if used_s is None or (ends_s := sampling.meter_averaging_interval_s) is None:
        return
    if sampling.averaging_basis == "stated" and (found_s := sampling.meter_averaging_s):
        if not ends_s[0] / _MISMATCH <= used_s <= ends_s[1] * _MISMATCH:
            said.warn(
                f"The meter's averaging is stated as {used_s:g} s, but the readings show "
                f"{found_s:.2g} s. Check --meter-averaging, or leave it out."
            )
    elif sampling.averaging_basis == "assumed":
        # A mean is late by half its length.
        most_s = ends_s[1] if math.isfinite(ends_s[1]) else 2 * used_s
        shift_m = max(most_s - used_s, used_s - ends_s[0]) / 2 * speed_mps
        text = (
            f"The meter's averaging does not show clearly, and {used_s:.2g} s is assumed. Holes "
            f"may lie up to {shift_m:.0f} m from where they are shown. Give --meter-averaging, "
            "which a ten-minute walk with the same terminal will show."
        )
        said.warn(text) if has_holes and shift_m > _NOTABLE_SHIFT_M else said.note("meter", text)
