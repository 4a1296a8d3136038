"""What a result says of the meter, and of the fades under the threshold, in sentences and rows."""

import math

from tetrafade._types import Floats
from tetrafade.analysis.coverage.result import Fades
from tetrafade.analysis.remarks import Topic
from tetrafade.analysis.result import Part, Result, background
from tetrafade.report.text.quantities import duration, number

_RAREST_PER_S = 1 / 36_000  # one in ten hours


def notes(part: Part, *about: Topic) -> list[str]:
    return [note.text for note in part.notes if note.about in about]


def meter(part: Part) -> tuple[str, str] | None:
    """Describes a meter whose averaging hides the fading: a headline, and a sentence."""
    sampling = part.sampling
    if not sampling.smoothed or not (used_s := sampling.averaging_used_s):
        return None
    low_s, high_s = sampling.meter_averaging_interval_s or (0, math.inf)
    allowed = f"{low_s:.2g} s or more" if math.isinf(high_s) else f"{low_s:.2g} to {high_s:.2g} s"
    how = {
        "stated": "As stated",
        "found": f"Found in the readings ({allowed})",
        "assumed": f"Assumed; the readings allow {allowed}",
    }[sampling.averaging_basis]
    text = f"{how}. Smoothed readings hide the fast fading, so there is no K and no count."
    if any("--meter-mean" in each for each in notes(part, "coverage")):
        text += " If it is a mean in dB, levels read up to 2.5 dB low."
    return f"A mean of {used_s:.2g} s", text


def fades(result: Result) -> tuple[str, str] | None:
    """How often the signal falls under the first threshold: a headline, and a sentence."""
    part = result.overall
    if not part.coverage or (found := part.coverage[0].fades) is None:
        return None
    under, k = f"under {part.coverage[0].threshold_dbm:g} dBm", background(result).settings.assume_k
    basis = {
        "counted": "Counted",
        "estimated": "Estimated from the measured K",
        "assumed": f"Estimated, assuming {f'K = {k:g}' if k else 'Rayleigh fading'}",
    }[found.basis]
    if found.per_s < _RAREST_PER_S or found.mean_s is None:
        return f"{'None' if found.basis == 'counted' else 'Next to none'} {under}", f"{basis}."
    factor, unit = _unit(found.per_s)
    canyon = ", the least in a street canyon" * (found.basis != "counted" and not part.doppler)
    return (
        f"{number(found.per_s * factor, 2)} per {unit} {under}",
        f"They last {lasting(found)} on average, and fill {_percent(found.time_share)} of the "
        f"time. {basis}; {_between(found.intervals.per_s * factor)} per {unit}{canyon}.",
    )


def lasting(found: Fades) -> str:
    """A fade's mean length, against a TETRA slot or frame."""
    slots, frames = found.mean_slots or 0.0, found.mean_frames or 0.0
    against = f"{number(slots, 2)} slots" if frames < 2 else f"{number(frames, 2)} frames"
    return f"{duration(float(f'{found.mean_s:.2g}'))} ({against})"


def fade_rows(part: Part) -> list[list[str]]:
    """The fades under each threshold; the first row is the heading."""
    rows = [["under", "per second", "mean, ms", "slots", "frames", "of the time", "basis"]]
    for each in part.coverage:
        if found := each.fades:
            ends = found.intervals
            mean_ms = "-"
            if found.mean_s and ends.mean_s is not None:
                mean_ms = f"{number(1000 * found.mean_s, 2)} ({_between(1000 * ends.mean_s)})"
            rows.append(
                [
                    f"{each.threshold_dbm:g} dBm",
                    f"{number(found.per_s, 2)} ({_between(ends.per_s)})",
                    *(mean_ms, number(found.mean_slots, 2), number(found.mean_frames, 2)),
                    *(_percent(found.time_share), found.basis),
                ]
            )
    return rows


def _unit(per_s: float) -> tuple[int, str]:
    return (1, "second") if per_s >= 0.1 else (60, "minute") if per_s >= 1 / 600 else (3600, "hour")


def _between(ends: Floats) -> str:
    return " to ".join(number(each, 2) for each in ends.tolist())


def _percent(share: float) -> str:
    return "under 0.01 %" if 0 < share < 1e-4 else f"{number(100 * share, 2)} %"
