"""What each plot shows, apart from how it is drawn. The figures and the page both draw these."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.result import Part, Result, background, tally_of
from tetrafade.report.text import fading_text, quantities
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.counting.fades import EDGES_S, FADE_LEVELS_DB, FRAME_S, SLOT_S
from tetrafade.stats.fading.moments import DIRECT_WAVE_G, nakagami_m
from tetrafade.stats.fading.theory import Nakagami

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
BLACK, GREY = "#111111", "#8A8A8A"
MOST_PARTS = 12
Dash = Literal["solid", "dash", "dot", "dashdot"]
_DASHES: tuple[Dash, ...] = ("dot", "solid", "dash", "dashdot")
_PAPERS_M = (0.5, 1, 5, 10)
_SPECKS = 3000
_CURVES = {  # the result's key, the title, the axis, and the factor to that axis
    "cfd": ("cfd", "Cumulative fade distribution", "Share of readings below the level", 1),
    "lcr": ("lcr_per_wavelength", "Level crossing rate", "Crossings per wavelength", 1),
    "afd": ("afd_s", "Average fade duration", "Average fade duration (ms)", 1000),
}


@dataclass(frozen=True)
class Series:
    name: str
    x: Floats
    y: Floats
    colour: str
    kind: Literal["counts", "line", "specks"] = "line"
    dash: Dash = "solid"
    shape: int = 0
    sure: Mask | None = None  # counts are hollow where this is false
    band: Floats | None = None  # the 95 % interval


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    x_range: tuple[float, float]
    y_range: tuple[float, float]  # always on a log axis
    log_x: bool = False
    shaded: list[tuple[float, float]] = field(default_factory=list)  # not resolved
    rules: dict[str, float] = field(default_factory=dict)  # labelled upright lines


def plots(result: Result) -> dict[str, list[Plot]]:
    """The fading plots, by figure name. A plot with nothing to show is left out."""
    found = {name: _curve_plots(result, name) for name in _CURVES}
    found["m_against_range"] = _range_plots(result.overall)
    found["fade_durations"] = _duration_plots(result.overall)
    return {name: panels for name, panels in found.items() if panels}


def beside_terminal(meter: Part, terminal: Part) -> list[Plot]:
    """Plots the fades under each threshold, as a fast meter and a terminal give them."""
    x = np.array([each.threshold_dbm for each in meter.coverage])
    sums = tally_of(terminal).coverage.sums
    dips, dips_s = np.array([(each.fades, each.faded_s) for each in sums.thresholds.values()]).T
    panels = []
    for key, title, label, factor, counted in (
        ("per_s", "Level crossing rate", "Fades per second", 1, dips / sums.moving_s),
        ("mean_s", "Average fade duration", _CURVES["afd"][2], 1000, 1000 * ratio(dips_s, dips)),
    ):
        true, estimate = (
            factor * np.array([getattr(each.fades, key) for each in part.coverage], dtype=float)
            for part in (meter, terminal)
        )
        series = [
            Series("Fast meter", x, true, BLACK, "counts"),
            Series("Terminal, dips in its own readings", x, counted, COLOURS[0], "counts", shape=1),
            Series("Terminal, estimate", x, estimate, COLOURS[5], dash="dash"),
        ]
        y = np.concatenate([each.y[each.y > 0] for each in series])
        ranges = (x.min() - 1, x.max() + 1), (y.min() / 2, y.max() * 2)
        panels.append(Plot(title, "Threshold (dBm)", label, series, *ranges))
    return panels


def _level_label(result: Result) -> str:
    reference = {"rms": "RMS", "mean": "mean", "median": "median"}[
        background(result).settings.normalize
    ]
    return f"Level relative to the local {reference} (dB)"


def _counts(
    part: Part, name: str, label: str, colour: str, shape: int, band: bool = True
) -> Series:
    key, _, _, factor = _CURVES[name]
    # The distribution survives slow reading, but not smoothing.
    sure = fading_text.holds(part) | (name == "cfd" and not part.sampling.smoothed)
    shown = fading_text.has_average(part) | (name != "afd")
    y = fading_text.where(shown, getattr(part, key) * factor)
    ends = None
    if band and part.intervals:
        ends = fading_text.where(shown, getattr(part.intervals, key) * factor)
    return Series(label, part.levels_db, y, colour, "counts", "solid", shape, sure, ends)


def _best(part: Part, name: str, label: str, colour: str, shape: int) -> Series:
    """A part's curve: of the fast fading where that could be counted, else the windowed counts."""
    key, _, _, factor = _CURVES[name]
    fast = part.fast_fading
    if fast is None or not (getattr(fast, key) > 0).any():
        return _counts(part, name, label, colour, shape)
    ends = getattr(fast.intervals, key) * factor if fast.intervals else None
    y, sure = getattr(fast, key) * factor, fading_text.holds(part) | (name == "cfd")
    return Series(label, part.levels_db, y, colour, "counts", "solid", shape, sure, ends)


def _curve_plots(result: Result, name: str) -> list[Plot]:
    overall = result.overall
    _, title, label, _ = _CURVES[name]
    whole = _counts(overall, name, "Whole route, counted", BLACK, 0)
    if overall.sampling.no_fading or not (whole.y > 0).any():
        return []
    parts = [part for part in result.parts if part.windows] if len(result.parts) > 1 else []
    each = [
        _counts(part, name, _part_label(part, overall), COLOURS[i % len(COLOURS)], i + 1, False)
        for i, part in enumerate(parts[:MOST_PARTS])
    ]
    (low_db, high_db), y_range = _ranges([whole, *each], name)
    shaded = []
    if whole.sure is not None and not whole.sure.all():
        sure_db = overall.levels_db[whole.sure]
        shaded = [(low_db, high_db)]
        if len(sure_db):
            shaded = [(low_db, sure_db[0] - 0.5), (sure_db[-1] + 0.5, high_db)]
    shaded = [(start, end) for start, end in shaded if end - start > 1]

    def panel(heading: str, series: list[Series], y: tuple[float, float] = y_range) -> Plot:
        x_label = _level_label(result)
        return Plot(
            f"{title}: {heading}", x_label, label, series, (low_db, high_db), y, shaded=shaded
        )

    models = _models(overall, name)
    # Where most fades are missed the estimate lies far from the counts, and must be seen.
    inside = [m.y[(m.x >= max(low_db, -20)) & (m.x <= min(high_db, 3))] for m in models[:1]]
    seen = np.concatenate([y_range, *inside])
    wide = (
        max(np.nanmin(seen), y_range[0] / 300),
        max(y_range[1], 1.5 * np.nanmax(np.append(seen[2:], 0))),
    )
    theory = [*_nakagami(result, name, np.linspace(low_db, high_db, 200)), *models]
    if overall.fast_fading:  # theory knows nothing of shadowing
        theory.append(_counts(overall, name, "With shadowing left in", COLOURS[4], 1, band=False))
        theory.append(_best(overall, name, "Fast fading, shadowing taken out", BLACK, 0))
    else:
        theory.append(whole)
    if name == "cfd":
        wide = y_range
    if not each:
        return [panel("against theory", theory, wide)]
    heading = f"first {MOST_PARTS} parts" if len(parts) > MOST_PARTS else "route parts"
    return [panel(heading, [*each, whole]), panel("against theory", theory, wide)]


def _part_label(part: Part, overall: Part) -> str:
    name = quantities.printable(part.name if len(part.name) <= 40 else part.name[:39] + "…")
    tag = fading_text.verdict_tag(part)
    return name if tag == fading_text.verdict_tag(overall) else f"{name} ({tag})"


def _ranges(series: list[Series], name: str) -> tuple[tuple[float, float], tuple[float, float]]:
    x, y = (np.concatenate([getattr(each, axis) for each in series]) for axis in "xy")
    shown = (y > 0) & ((x >= -40) | (x[y > 0].max() < -30))
    x, y = x[shown], y[shown]
    # The AFD of the highest levels is hours, and would flatten the fades that matter.
    top = 1.5 if name == "cfd" else 2 * y[x <= max(6, x.min())].max()
    return (x.min() - 1, x.max() + 1), (min(y.min() / 2, top / 20), top)


def _nakagami(result: Result, name: str, levels_db: Floats) -> list[Series]:
    settings = background(result).settings
    ms_per_wavelength = 1000 * settings.wavelength_m / (result.overall.speed_mps or np.nan)
    series = []
    for m, dash in zip(_PAPERS_M, _DASHES, strict=True):
        fading = Nakagami(m)
        y = getattr(fading, name)(levels_db + fading.reference_db(settings.normalize))
        y *= ms_per_wavelength if name == "afd" else 1
        y[fading.cfd(levels_db) > 1 - 1e-5] = np.nan  # no drive is long enough to see those
        label = f"Nakagami m = {m:g}" + " (Rayleigh)" * (m == 1)
        series.append(Series(label, levels_db, y, GREY, dash=dash))
    return series


def _models(part: Part, name: str) -> list[Series]:
    key, _, _, factor = _CURVES[name]
    series = []
    if part.model is not None and part.fit is not None:
        label = (
            f"Estimate: {'fitted' if part.fit.best else 'closest,'} {part.fit.closest.capitalize()}"
        )
        if len(part.model.kinds) > 1:
            label = f"Estimate: {len(part.model.kinds)} kinds of channel added up"
        y = fading_text.where(fading_text.has_estimate(part), getattr(part.model, key) * factor)
        series.append(Series(label, part.levels_db, y, COLOURS[5]))
    if (
        part.sampled_rayleigh is not None
        and name != "cfd"
        and not (part.sampling.smoothed or part.fast_fading)
    ):
        y = np.where(part.levels_db <= 8, getattr(part.sampled_rayleigh, key) * factor, np.nan)
        label = "Rayleigh as counted at this rate"
        series.append(Series(label, part.levels_db, y, COLOURS[0], dash="dash"))
    return series


def _range_plots(part: Part) -> list[Plot]:
    if (wave := part.direct_wave) is None:
        return []
    windows = tally_of(part).fading.windows
    every = len(windows.g) // _SPECKS + 1
    range_km, m = windows.range_m[::every] / 1000, nakagami_m(windows.g[::every])
    edges_km = np.array([0, 1.03 * np.nanmax(windows.range_m, initial=1) / 1000])
    rings_km, ends = wave.range_m / 1000, wave.nakagami_m_interval
    series = [
        Series("Each window, plain moments", range_km, m, COLOURS[4], "specks"),
        Series("Rayleigh (m = 1)", edges_km, np.ones(2), GREY),
        Series("K = 1", edges_km, np.full(2, 1 / DIRECT_WAVE_G), GREY, dash="dash"),
        Series("Pooled and corrected", rings_km, wave.nakagami_m, BLACK, "counts", band=ends),
    ]
    rules = {}
    if wave.dominates_within_m is not None and not wave.beyond_drive:
        rules[f"direct wave to {quantities.length(wave.dominates_within_m)}"] = (
            wave.dominates_within_m / 1000
        )
    values = np.concatenate([m, wave.nakagami_m, [0.5, 3]])
    return [
        Plot(
            *("Nakagami m against range", "Distance from the base station (km)", "Nakagami m"),
            *(series, (0, edges_km[1]), (0.8 * np.nanmin(values), 1.3 * np.nanmax(values))),
            rules=rules,
        )
    ]


def _duration_plots(part: Part) -> list[Plot]:
    series = []
    low_db = part.sampling.holds_down_to_db
    for level_db, histogram, colour in zip(
        FADE_LEVELS_DB, tally_of(part).fading.fade_histograms, COLOURS, strict=False
    ):
        if histogram.sum() >= 10:
            longer = 1 - np.cumsum(histogram)[:-1] / histogram.sum()
            shown = slice(max(np.argmax(longer < 1) - 1, 0), np.count_nonzero(longer > 1e-12))
            sure = low_db is not None and level_db >= low_db
            label = f"{level_db:g} dB, {histogram.sum():,.0f} fades"
            label += "" if sure else " (not resolved)"
            dash: Dash = "solid" if sure else "dot"
            series.append(Series(label, 1000 * EDGES_S[shown], longer[shown], colour, dash=dash))
    if not series:
        return []
    x, y = (np.concatenate([getattr(each, axis) for each in series]) for axis in "xy")
    return [
        Plot(
            *("Fade durations", "Duration (ms)", "Share of fades that last longer", series),
            *((min(x.min(), 10) / 1.3, max(x.max(), 70) * 1.3), (min(y.min() / 2, 0.05), 1.5)),
            log_x=True,
            rules={"slot": 1000 * SLOT_S, "frame": 1000 * FRAME_S},
        )
    ]
