"""What a result says of a fixed place, in sentences and rows."""

from datetime import UTC, datetime

import numpy as np

from tetrafade.analysis.result import Part, Result, background, tally_of
from tetrafade.analysis.still.result import Still
from tetrafade.report.text import fading_text, meter_text
from tetrafade.report.text.coverage_text import Answer
from tetrafade.report.text.quantities import (
    counted,
    duration,
    number,
    percent,
    printable,
    with_interval,
)

_OUTAGES_SHOWN = 10
_LEVEL_DB = -10.0  # about the window's mean, for the summary's LCR and AFD


def answers(result: Result, still: Still) -> list[Answer]:
    """What a reader wants to know first."""
    part = result.overall
    found = [
        Answer("Level", "How strong is the signal?", *_level(part, still)),
        Answer("Available", "How much of the time is it there?", *_availability(part, still)),
    ]
    if part.coverage:
        found.append(Answer("Outages", "When does it drop out?", *_outages(result, still)))
    return [*found, Answer("Fading", "How does it fade?", *_fading(part, still))]


def record(result: Result) -> str:
    part = result.overall
    return (
        f"{counted(part.readings, 'reading')} over {duration(part.duration_s)}, standing still, at "
        f"{background(result).settings.freq_hz / 1e6:.9g} MHz."
    )


def _level(part: Part, still: Still) -> tuple[str, str]:
    if still.mean_db is None:
        return "No service", "There was no level at any time."
    unit, rare = part.level_unit, next(each for each in still.exceeded if each.share == 0.99)
    text = (
        f"The median is {still.median_db:.1f} {unit} and the standard deviation "
        f"{number(still.spread_db, 2)} dB. It lay from {still.lowest_db:.1f} to "
        f"{still.highest_db:.1f} {unit}"
    )
    if rare.level_db is not None:
        text += f", and at {rare.level_db:.1f} or better for 99 % of the time"
    return f"A mean of {still.mean_db:.1f} {unit}", f"{text}."


def _availability(part: Part, still: Still) -> tuple[str, str]:
    if not part.coverage or still.availability is None:
        return "Cannot be told", "The levels are not calibrated in dBm, so no threshold applies."
    text = f"The level was {part.coverage[0].threshold_dbm:g} dBm or better for that share of "
    text += f"the {duration(still.tested_s)} tested."
    for lasted_s, what in (
        (still.no_service_s, "had no service"),
        (still.untested_s, "is untested"),
    ):
        text += f" {duration(lasted_s)} {what}." * (lasted_s > 1e-6)
    return f"{_fine_percent(still.availability)} of the time", text


def _outages(result: Result, still: Still) -> tuple[str, str]:
    first = result.overall.coverage[0]
    if not first.longest_outages:
        return "None", f"No reading was under {first.threshold_dbm:g} dBm."
    worst = max(first.longest_outages, key=lambda each: each.duration_s)
    when = _when(result, worst.file, worst.time_s)
    text = f"The longest lasted {duration(worst.duration_s)}, {when}."
    if first.fades and first.fades.mean_s:
        text = f"They last {meter_text.lasting(first.fades)} on average. {text}"
    if len(still.by_hour) > 1:
        hour = min(still.by_hour, key=lambda each: each.availability or 0)
        text += (
            f" The worst hour is {_hour(still, hour.hour)}, at {_fine_percent(hour.availability)}."
        )
    return f"{counted(first.outages, 'outage')} under {first.threshold_dbm:g} dBm", text


def _fading(part: Part, still: Still) -> tuple[str, str]:
    if part.sampling.no_fading:
        return "No fading seen", "The level is steady, as far as the meter can show."
    if part.sampling.smoothed or not part.windows:
        return "Not known", " ".join(meter_text.notes(part, "meter")) or "The record is too short."
    kind = "Not known" if part.k_factor is None else f"K = {number(part.k_factor, 2)}"
    kind += fading_text.unless_averaged(part) * (part.k_factor is not None)
    at = (part.levels_db == _LEVEL_DB) & fading_text.has_average(part)
    text = f"Hardly any fade reaches {-_LEVEL_DB:g} dB under the mean."
    if at.any():
        text = (
            f"It falls {-_LEVEL_DB:g} dB under the mean {number(part.lcr_per_s[at][0], 2)} times "
            f"per second, for {duration(part.afd_s[at][0])} on average."
        )
    if part.sampling.verdict != "resolved":
        text += " More fades may fall between the readings."
    return kind, f"{text} Each window is {duration(still.window_s)}."


def channel(part: Part) -> str:
    if part.k_factor is None:
        return ""
    k, m = (
        with_interval(getattr(part, key), getattr(part.intervals, key, None))
        for key in ("k_factor", "nakagami_m")
    )
    return f"K = {k} and m = {m}{fading_text.unless_averaged(part)}."


def _when(result: Result, file: str, time_s: float) -> str:
    tally = tally_of(result.overall).still
    if tally is None or (start_s := tally.starts_utc_s.get(file)) is None:
        name = printable(file) if len(result.input["files"]) > 1 else "the log"
        return f"{duration(time_s)} into {name}"
    return f"from {datetime.fromtimestamp(start_s + time_s, UTC):%Y-%m-%d %H:%M:%S} UTC"


def _hour(still: Still, hour: int) -> str:
    return f"{hour:02d}:00 UTC" if still.hours_utc else f"hour {hour + 1} of the log"


def _fine_percent(share: float | None) -> str:
    """An availability is read in nines, so it has one more figure than a coverage."""
    if share is None or share < 0.99:
        return percent(share)
    return f"{np.floor(share * 1e5 + 1e-6) / 1e3:g} %"


def level_tables(result: Result) -> dict[str, list[list[str]]]:
    """The tables about the level, by title. The first row of each is its heading."""
    part = result.overall
    assert part.still
    return {
        "By the hour": _hour_rows(part, part.still),
        "The longest outages": _outage_rows(result),
        "Levels reached": _exceeded_rows(part, part.still),
        "Parts": _part_rows(result),
    }


def _hour_rows(part: Part, still: Still) -> list[list[str]]:
    return [
        ["hour", "tested", f"mean, {part.level_unit}", "available", "outages"],
        *(
            [
                *(_hour(still, each.hour), duration(each.tested_s), _db(each.mean_db)),
                *(_fine_percent(each.availability), number(each.outages, 6)),
            ]
            for each in still.by_hour
        ),
    ]


def _exceeded_rows(part: Part, still: Still) -> list[list[str]]:
    return [
        ["share of the time", f"level reached, {part.level_unit}"],
        *([percent(each.share), _db(each.level_db)] for each in still.exceeded),
    ]


def _outage_rows(result: Result) -> list[list[str]]:
    found = [each for c in result.overall.coverage[:1] for each in c.longest_outages]
    return [
        ["outage", "lasted", "cause"],
        *(
            [
                *(_when(result, each.file, each.time_s), duration(each.duration_s)),
                "no service" if each.no_service else "low level",
            ]
            for each in sorted(found, key=lambda each: -each.duration_s)[:_OUTAGES_SHOWN]
        ),
    ]


def count_rows(part: Part) -> list[list[str]]:
    shown = (part.levels_db % 5 == 0) & (part.lcr_per_window > 0) & (not part.sampling.no_fading)
    afd_s = fading_text.where(fading_text.has_average(part), part.afd_s)
    return [
        ["about the mean", "CFD", "LCR/s", "AFD"],
        *(
            [
                f"{part.levels_db[i]:g} dB",
                number(part.cfd[i]),
                number(part.lcr_per_s[i]),
                duration(afd_s[i]),
            ]
            for i in np.flatnonzero(shown)
        ),
    ]


def _part_rows(result: Result) -> list[list[str]]:
    return [
        ["part", "tested", "mean", "deviation", "available", "K"],
        *(
            [
                *(printable(part.name), duration(own.tested_s), _db(own.mean_db)),
                *(_db(own.spread_db), _fine_percent(own.availability), number(part.k_factor)),
            ]
            for part in (result.parts if len(result.parts) > 1 else [])
            if (own := part.still)
        ),
    ]


def _db(level_db: float | None) -> str:
    return "-" if level_db is None else f"{level_db:.1f}"
