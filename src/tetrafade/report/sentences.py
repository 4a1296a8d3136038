"""A result in plain sentences, for the terminal, the page and the figures alike."""

from tetrafade._units import KMH_PER_MPS
from tetrafade.analysis.result import Part, Result, background
from tetrafade.report.fading_text import (
    fading_findings,
    verdict_tag,
)
from tetrafade.report.quantities import (
    counted,
    duration,
    length,
    number,
    percent,
    printable,
)

SYNTHETIC = "Synthetic data: simulated, not measured."
_LEFT_OUT = {
    "no_service": "with no service",
    "no_position": "with no position",
    "stopped": "at stops",
    "short_stretch": "in stretches shorter than a window",
    "outside_windows": "in no full window",
}
_ENDS = {"gaps": "gap", "steps_back": "backward time step", "cell_changes": "cell change"}


def findings(result: Result) -> list[str]:
    part = result.overall
    found = [_route(result), _left_out(part), *fading_findings(part)]
    return [text for text in (*found, *_coverage(part), _local_mean(part)) if text]


def _route(result: Result) -> str:
    part, settings = result.overall, background(result).settings
    text = f"{counted(part.readings, 'reading')} over {length(part.distance_m)}"
    if part.duration_s:
        text += f" and {duration(part.duration_s)}"
    if part.speed_mps:
        text += f", moving at {number(part.speed_mps * KMH_PER_MPS, 2)} km/h"
    ends = [counted(n, _ENDS[why]) for why, n in part.stretch_ends.items() if n]
    return (
        f"{text}, at {settings.freq_hz / 1e6:.9g} MHz: {counted(part.windows, 'window')} of "
        f"{settings.window:g} wavelengths in {counted(part.stretches, 'stretch', 'stretches')}"
        f"{' (' + ', '.join(ends) + ')' if ends else ''}."
    )


def _left_out(part: Part) -> str:
    reasons = [f"{count:,} {_LEFT_OUT[why]}" for why, count in part.left_out.items() if count]
    share = sum(part.left_out.values()) / part.readings
    text = f"Left out of the windows: {share * 100:.1f} % of the readings ({', '.join(reasons)})."
    return text if reasons else ""


def _coverage(part: Part) -> list[str]:
    return [
        f"{percent(each.local_mean_covered_share)} of the distance has a local mean of "
        f"{each.threshold_dbm:g} dBm or better, with {counted(each.hole_count, 'hole')}"
        + (f", the longest {length(each.holes[0].length_m)}." if each.holes else ".")
        for each in part.coverage
        if each.covered_share is not None
    ]


def _local_mean(part: Part) -> str:
    if (mean := part.local_mean) is None:
        return ""
    text = (
        f"The local mean runs from {mean.lowest_db:.1f} to {mean.highest_db:.1f} {part.level_unit}"
    )
    if mean.shadowing_db is not None:
        text += f"; shadowing is {mean.shadowing_db:.1f} dB"
    if mean.decorrelation_m is not None:
        text += f", decorrelating over {length(mean.decorrelation_m)}"
    if mean.path_loss_exponent is not None:
        text += f"; the path-loss exponent is {mean.path_loss_exponent:.1f}"
    return text + "."


def parts_rows(result: Result) -> list[list[str]]:
    """The parts side by side; the first row is the heading."""
    rows = [["part", "length", "windows", "verdict", "K", "m", "fit", "covered"]]
    for part in result.parts:
        fit = "-" if part.fit is None else part.fit.best or "none"
        covered = percent(part.coverage[0].covered_share if part.coverage else None)
        rows.append(
            [
                *(printable(part.name), length(part.distance_m), f"{part.windows:,}"),
                *(verdict_tag(part), number(part.k_factor), number(part.nakagami_m), fit, covered),
            ]
        )
    return rows
