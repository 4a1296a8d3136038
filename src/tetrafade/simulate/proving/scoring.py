"""Holds each figure of a result against a trial's truth.

A figure is confidently wrong if it is shown, lies outside its interval and its tolerance, and no
remark excuses it. A remark excuses only the figures whose trouble it names. One that merely states
an assumption does so only if the trial really broke that assumption. One that most drives get
excuses nothing, since nobody would read it.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from tetrafade.analysis.fading.remarks import DIRECT_WAVE_K
from tetrafade.analysis.fading.sampling import holds
from tetrafade.analysis.result import Part
from tetrafade.simulate.proving.trial import LEVELS_DB, WAVELENGTH_M, Trial

_TOLERANCE, _TOLERANCES = 0.15, {"fades": 0.25, "averaging": 0.3}  # shares of the truth
_COVERAGE_TOLERANCE = 0.03
_FEWEST_TRUE_CROSSINGS = 50  # with fewer, the truth itself is not known to 15 %

_CHANNEL = {"estimate", "K and m", "direct wave", "fades"}
_FADING = _CHANNEL | {"counts", "fast fading", "Doppler spread"}
# What each remark says, and the groups of figures that it bears on.
_REMARKS = {
    "The meter averages over": _FADING,
    "averaging is unknown": _FADING | {"coverage"},
    "There are too few windows": _FADING,
    "every curve are less sure": _FADING,
    "leave out the": _CHANNEL | {"fast fading"},
    "K and m may read low": _CHANNEL,
    "None of Rayleigh": _CHANNEL,
    "too few crossings": _CHANNEL,
    "more crossings than": {"counts", "fast fading"},
    "come from all round": {"fades"},
    "assumes even scattering": _CHANNEL - {"fades"},
    "cannot be measured at this spacing": _CHANNEL | {"Doppler spread"},
    "(--assume-k)": {"fades"},
    "mean in dB is corrected": {"coverage"},
    "cannot be told": {"coverage"},
    "with no fix": {"coverage", "fades"},
    "Path loss rests on little": {"path loss"},
}

Outcome = Literal["right", "wrong", "warned", "withheld"]


@dataclass(frozen=True)
class Score:
    group: str
    name: str
    value: float | None
    truth: float
    held: bool | None  # whether its interval holds the truth
    near: bool
    excuses: frozenset[str]

    def outcome(self, common: frozenset[str] = frozenset()) -> Outcome:
        """`common` are the remarks that most drives get."""
        if self.value is None:
            return "withheld"
        return "warned" if self.excuses - common else "right" if self.held or self.near else "wrong"


def remarks_made(part: Part) -> frozenset[str]:
    texts = [*part.warnings, *(note.text for note in part.notes)]
    if part.sampling.reading_noise_db is None and (part.k_factor or 0) > DIRECT_WAVE_K:
        texts.append("cannot be measured at this spacing")  # the report says so beside K
    if part.model and not part.doppler:
        texts.append("assumes even scattering")  # and this beside the estimate
    return frozenset(words for words in _REMARKS if any(words in text for text in texts))


def common_remarks(made: Sequence[frozenset[str]]) -> frozenset[str]:
    times = Counter(words for each in made for words in each)
    return frozenset(words for words, count in times.items() if count > len(made) / 2)


def score(part: Part, trial: Trial) -> list[Score]:
    how, scores = trial.conditions, []
    even = not how.concentration and not (how.direct_doppler and how.k_factor)
    assumptions_kept = {
        "averaging is unknown": not how.averaging_s,
        "leave out the": how.k_along == "same",
        "come from all round": even,
        "assumes even scattering": even,
        "cannot be measured at this spacing": not how.noise_db,
        "(--assume-k)": not how.k_factor,
        "mean in dB is corrected": not how.k_factor,
    }
    apt = [words for words in remarks_made(part) if not assumptions_kept.get(words)]
    for group, name, value, ends, truth in (*_curves(part, trial), *_others(part, trial)):
        if value is None or math.isnan(value):
            scores.append(Score(group, name, None, truth, None, False, frozenset()))
            continue
        held = None if ends is None else not (truth < ends[0] or truth > ends[1])
        reach = _TOLERANCES.get(group, _TOLERANCE) * truth
        near = abs(value - truth) <= (_COVERAGE_TOLERANCE if group == "coverage" else reach)
        excuses = frozenset(words for words in apt if group in _REMARKS[words])
        scores.append(Score(group, name, float(value), truth, held, near, excuses))
    return scores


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
            yield (
                "K and m",
                key,
                getattr(part, key),
                getattr(part.model, f"{key}_interval", None),
                true,
            )
    yield "Doppler spread", *figure(part.doppler, "spread", "interval"), truth.spread
    if how.exponent and truth.direct_wave_m is not None:
        edge_m = (part.direct_wave.dominates_within_m or 0.0) if part.direct_wave else None
        # To find no direct wave is to claim nothing.
        edge_m = None if edge_m == 0 and truth.direct_wave_m else edge_m
        ends_m = part.direct_wave.dominates_within_interval_m if part.direct_wave else None
        yield "direct wave", "dominates_within_m", edge_m, ends_m, truth.direct_wave_m
    covered = figure(part.coverage[0], "local_mean_covered_share", "local_mean_covered_interval")
    yield "coverage", *covered, truth.covered_share
    if truth.fades >= _FEWEST_TRUE_CROSSINGS:
        fades, lasts_s = part.coverage[0].fades, truth.faded_s / truth.fades
        for key, true in (("per_s", truth.fades / truth.moving_s), ("mean_s", lasts_s)):
            ends = fades and getattr(fades.intervals, key)
            yield "fades", key, getattr(fades, key, None), ends, true
    if how.averaging_s or part.sampling.meter_averaging_s:
        found = figure(part.sampling, "meter_averaging_s", "meter_averaging_interval_s")
        yield "averaging", *found, how.averaging_s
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
