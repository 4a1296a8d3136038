"""Turns a part that was worked out on paced time into that of a receiver standing still."""

import math
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.result import Coverage
from tetrafade.analysis.fading.remarks import DIRECT_WAVE_K
from tetrafade.analysis.fading.result import Sampling
from tetrafade.analysis.remarks import Remarks
from tetrafade.analysis.result import Part, tally_of
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.still.result import Hour, LevelExceeded, Still
from tetrafade.analysis.still.tally import LEVELS_DB, TimeSums
from tetrafade.analysis.threshold_fades import fades_record
from tetrafade.stats.counting.counts import known, ratio

_SHARES = (0.5, 0.9, 0.95, 0.99, 0.999)
_NOTABLE_SHARE = 0.03
_Record = TypeVar("_Record")


def at_rest(part: Part, sums: TimeSums, settings: Settings) -> Part:
    """Keeps what is per second, makes null what needs a distance, and adds `still`."""
    tally, calibrated = tally_of(part), bool(part.coverage)
    windows = tally.fading.windows
    window_s = known(np.median(windows.span_s)) if len(windows) else None
    mean = part.local_mean
    if mean is not None:
        mean = replace(mean, shadowing_db=None, shadowing_interval_db=None)
    timed = replace(
        part,
        sampling=replace(part.sampling, summary=_summary(part), resolved_at_hz=None),
        coverage=[_in_time(each, part) for each in part.coverage],
        local_mean=mean,
        acceptance=None,
        doppler=None,
        sampled_rayleigh=None,
        # An estimate of fades goes by the speed, and here there is none.
        model=None,
        still=_still(sums, window_s, calibrated=calibrated),
    )
    said = _remarks(timed, sums, settings)
    return replace(_without_distance(timed), warnings=said.warnings, notes=said.notes)


def _in_time(coverage: Coverage, part: Part) -> Coverage:
    """The fades are those counted: with no speed, there is nothing to work them out from."""
    sums = tally_of(part).coverage.sums
    own, fades = sums.thresholds[coverage.threshold_dbm], None
    if sums.moving_s > 0:
        found = np.array([[own.fades, own.faded_s]])
        fades = fades_record("counted", found, own.fades, sums.moving_s, math.nan)
    return replace(
        coverage,
        local_mean_covered_share=None,
        local_mean_covered_interval=None,
        hole_count=0,
        holes=[],
        hole_place_count=0,
        hole_places=[],
        fades=fades,
    )


def needs_distance(name: str) -> bool:
    """Whether a figure of that name has a length in its unit."""
    length = name.endswith(("_m", "_mps", "_kmh", "per_km")) and "nakagami" not in name
    return length or "per_wavelength" in name


def _without_distance(record: _Record) -> _Record:
    """Makes null every figure that needs a distance, in a record and those within it."""
    if isinstance(record, list):
        return [_without_distance(each) for each in record]  # type: ignore[return-value]
    if not is_dataclass(record) or isinstance(record, type):
        return record
    changes: dict[str, Any] = {}
    for name in (each.name for each in fields(record) if not each.name.startswith("_")):
        value = getattr(record, name)
        if name == "lcr_per_wavelength":  # a curve keeps its length
            changes[name] = value * math.nan
        elif needs_distance(name):
            changes[name] = None
        else:
            changes[name] = _without_distance(value)
    return replace(record, **changes)


def _still(sums: TimeSums, window_s: float | None, *, calibrated: bool) -> Still:
    tested_s, served_s = float(sums.tested_s.sum()), float(sums.served_s.sum())
    seen_db = LEVELS_DB[sums.at_level_s > 0]
    mean_db = ratio(sums.at_level_s @ LEVELS_DB, served_s)
    at_least_s = np.cumsum(sums.at_level_s[::-1])[::-1]

    def exceeded_db(wanted_s: float) -> float | None:
        reached_db = LEVELS_DB[at_least_s >= wanted_s * (1 - 1e-9)]
        return float(reached_db[-1]) if len(reached_db) and served_s else None

    def share(covered_s: Floats, of_s: Floats) -> float | None:
        return known(ratio(covered_s, of_s)) if calibrated else None

    def power_db(power_s: Floats, of_s: Floats) -> float | None:
        return known(10 * np.log10(ratio(power_s, of_s)))

    return Still(
        window_s=window_s,
        tested_s=tested_s,
        untested_s=sums.untested_s,
        no_service_s=max(tested_s - served_s, 0),
        mean_db=power_db(sums.power_s.sum(), sums.served_s.sum()),
        median_db=exceeded_db(served_s / 2),
        spread_db=known(np.sqrt(ratio(sums.at_level_s @ (LEVELS_DB - mean_db) ** 2, served_s))),
        lowest_db=float(seen_db[0]) if len(seen_db) else None,
        highest_db=float(seen_db[-1]) if len(seen_db) else None,
        exceeded=[LevelExceeded(each, exceeded_db(each * tested_s)) for each in _SHARES],
        availability=share(sums.covered_s.sum(), sums.tested_s.sum()),
        hours_utc=not sums.undated,
        by_hour=[
            Hour(
                *(hour, float(sums.tested_s[hour])),
                power_db(sums.power_s[hour], sums.served_s[hour]),
                share(sums.covered_s[hour], sums.tested_s[hour]),
                int(sums.outages[hour]) if calibrated else None,
            )
            for hour in np.flatnonzero(sums.tested_s).tolist()
        ],
    )


def _summary(part: Part) -> str:
    sampling = part.sampling
    if sampling.no_fading:
        return "No fading seen: the level is steady."
    if sampling.smoothed:
        return "Smoothed: the meter averages, so the counts are of its output, not the channel."
    if sampling.verdict == "resolved":
        return "Resolved: the readings follow the fading."
    return (
        f"{sampling.verdict.capitalize()}: the level changes too much between readings to be "
        "followed. The counted LCR may be too low, and the AFD too long."
    )


def _remarks(part: Part, sums: TimeSums, settings: Settings) -> Remarks:
    said, sampling = Remarks(), part.sampling
    if settings.require is not None:
        said.warn(
            "There is no verdict: --require judges places, and this receiver stood still. Hold the "
            "availability against the requirement."
        )
    if part.coverage and sums.untested_s > _NOTABLE_SHARE * sums.tested_s.sum():
        said.warn(
            f"The availability leaves out {sums.untested_s:,.1f} s with no readings. If the radio "
            "fell silent for want of signal, it is lower. Check the log's gaps."
        )
    means = tally_of(part).coverage.local_means
    said.warnings += [
        f"The availability at {each.threshold_dbm:g} dBm cannot be told: the meter's scale ends "
        "too near that level. Choose a threshold within its scale."
        for each in part.coverage
        if means.cannot_show(each.threshold_dbm)
    ]
    if _may_average(sampling):
        text = (
            "If the meter averages, as a terminal's does over some 5 s, shorter outages are not "
            "seen and K reads high. Give --meter-averaging SECONDS (0 for none) if you know."
        )
        suspect = (part.k_factor or 0) > DIRECT_WAVE_K and (sampling.fresh_rate_hz or 0) < 2
        said.warn(text) if suspect else said.note("meter", text)
    elif sampling.averaging_used_s and sampling.smoothed:
        over_s = sampling.averaging_used_s
        said.note(
            "meter", f"An outage shorter than the meter's mean of {over_s:.2g} s is not seen."
        )
    return said


def _may_average(sampling: Sampling) -> bool:
    return sampling.averaging_basis in ("unknown", "assumed") and not sampling.no_fading
