"""Holds each figure of a result against a trial's truth.

A figure is confidently wrong if it is shown, lies outside its interval, is more than 15 % from
the truth (3 points, for coverage), and no warning applies to it. A warning applies only if it
names that figure's trouble. One that merely states an assumption applies only if the trial
really broke that assumption.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from tetrafade.analysis.fading.sampling import holds
from tetrafade.analysis.result import Part
from tetrafade.simulate.proving.trial import LEVELS_DB, WAVELENGTH_M, Trial

_TOLERANCE, _COVERAGE_TOLERANCE = 0.15, 0.03
_FEWEST_TRUE_CROSSINGS = 50  # with fewer, the truth itself is not known to 15 %

Outcome = Literal["right", "wrong", "warned", "withheld"]


@dataclass(frozen=True)
class Score:
    group: str
    name: str
    outcome: Outcome
    value: float | None
    truth: float
    held: bool | None  # whether its interval holds the truth


def score(part: Part, trial: Trial) -> list[Score]:
    excuses = _excuses(part, trial)
    scores = []
    for group, name, value, ends, truth in (*_curves(part, trial), *_others(part, trial)):
        if value is None or math.isnan(value):
            scores.append(Score(group, name, "withheld", None, truth, None))
            continue
        held = None if ends is None else not (truth < ends[0] or truth > ends[1])
        near = abs(value - truth) <= (
            _COVERAGE_TOLERANCE if group == "coverage" else _TOLERANCE * truth
        )
        outcome: Outcome = "warned" if excuses[group] else "right" if held or near else "wrong"
        scores.append(Score(group, name, outcome, float(value), truth, held))
    return scores


def _excuses(part: Part, trial: Trial) -> dict[str, bool]:
    how, sampling = trial.conditions, part.sampling

    def said(*starts: str) -> bool:
        return any(text.startswith(starts) for text in part.warnings)

    def has(words: str) -> bool:
        return any(words in text for text in part.warnings)

    averaged = said("The meter averages") or (
        said("The meter's own averaging") and how.averaging_s > 0
    )
    uneven = how.concentration > 0 or (how.direct_doppler != 0 and how.k_factor > 0)
    assumed = part.doppler is None and uneven
    noisy = sampling.reading_noise_db is None and how.noise_db > 0
    rough = averaged or said("There are too few windows") or has("every curve are less sure")
    # What is said to be left out excuses a figure only where the rest of the route differs.
    partial = has("leave out the") and how.k_along != "same"
    channel = rough or partial or said("K and m may read low", "None of")
    channel = channel or noisy or assumed or sampling.few_crossings
    return {
        "counts": rough or sampling.noise_crossings or sampling.coarse_steps,
        "fast fading": rough or partial or sampling.noise_crossings,
        "estimate": channel,
        "K and m": channel,
        "Doppler spread": rough or noisy,
        "direct wave": channel,
        "coverage": said("Coverage "),
        "shadowing": said("Shadowing "),
        "path loss": said("Path loss "),
    }


def _curves(part: Part, trial: Trial) -> Iterator[tuple[str, str, Any, Any, float]]:
    model, truth = part.model, trial.truth
    supported = math.inf < LEVELS_DB
    if model and model.holds_down_to_db is not None and model.holds_up_to_db is not None:
        supported = (model.holds_down_to_db <= LEVELS_DB) & (model.holds_up_to_db >= LEVELS_DB)
    for group, curves, true, shown in (
        ("counts", part, truth.scheme, holds(part.sampling, LEVELS_DB)),
        ("fast fading", part.fast_fading, truth.fast, math.inf > LEVELS_DB),
        ("estimate", model, truth.fast, supported),
    ):
        for i, level_db in enumerate(LEVELS_DB):
            if true[1, i] * trial.conditions.length_m / WAVELENGTH_M < _FEWEST_TRUE_CROSSINGS:
                continue
            for row, key in enumerate(("cfd", "lcr_per_wavelength")):
                value = getattr(curves, key)[i] if curves and shown[i] else None
                ends = getattr(curves.intervals, key)[:, i] if curves and curves.intervals else None
                yield group, f"{key} at {level_db:g} dB", value, ends, true[row, i]


def _others(part: Part, trial: Trial) -> Iterator[tuple[str, str, Any, Any, float]]:
    truth, how = trial.truth, trial.conditions

    def figure(record: object, key: str, interval: str) -> tuple[str, Any, Any]:
        return key, getattr(record, key, None), getattr(record, interval, None)

    for key in ("nakagami_m", "k_factor"):
        if (true := getattr(truth, key)) is not None:
            yield "K and m", key, getattr(part, key), getattr(part.intervals, key, None), true
    yield "Doppler spread", *figure(part.doppler, "spread", "interval"), truth.spread
    if how.exponent and truth.direct_wave_m is not None:
        edge_m = (part.direct_wave.dominates_within_m or 0.0) if part.direct_wave else None
        # To find no direct wave is to claim nothing.
        edge_m = None if edge_m == 0 and truth.direct_wave_m else edge_m
        ends_m = part.direct_wave.dominates_within_interval_m if part.direct_wave else None
        yield "direct wave", "dominates_within_m", edge_m, ends_m, truth.direct_wave_m
    covered = figure(part.coverage[0], "local_mean_covered_share", "local_mean_covered_interval")
    yield "coverage", *covered, truth.covered_share
    mean = part.local_mean
    yield "shadowing", *figure(mean, "shadowing_db", "shadowing_interval_db"), truth.shadowing_db
    yield (
        "shadowing",
        *figure(mean, "decorrelation_m", "decorrelation_interval_m"),
        how.decorrelation_m,
    )
    if truth.exponent is not None:
        loss = getattr(part, "path_loss", None)
        yield "path loss", *figure(loss, "exponent", "exponent_interval"), truth.exponent
