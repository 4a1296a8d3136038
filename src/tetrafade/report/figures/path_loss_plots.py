"""For each site, the local means against range, with the fitted line and the textbook models."""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.ranging import ranged, site_line
from tetrafade.analysis.coverage.result import SitePathLoss
from tetrafade.analysis.result import Result, background, tally_of
from tetrafade.analysis.settings import Settings
from tetrafade.drive.sites import Site
from tetrafade.report.figures.plot_specs import BLACK, COLOURS, GREY, Dash, Plot, Series
from tetrafade.report.text import coverage_text, quantities
from tetrafade.stats.spatial.path_loss import (
    HATA_RANGE_M,
    Line,
    Ranged,
    free_space_loss_db,
    hata_holds,
    hata_loss_db,
)

MOST_SITES = 24
_SPECKS = 1200
_HATA: tuple[tuple[str, Dash], ...] = (("city", "solid"), ("suburbs", "dash"), ("open land", "dot"))


@dataclass(frozen=True)
class LevelPlot(Plot):
    """A plot whose vertical axis is in decibels, and so linear."""


def path_loss_plots(result: Result) -> list[Plot]:
    part, settings = result.overall, background(result).settings
    if part.path_loss is None:
        return []
    means, bounds = ranged(tally_of(part).coverage.local_means)
    fits, plots = iter(part.path_loss.sites), list[Plot]()
    for index in np.unique(means.site).tolist():
        own = means.site == index
        if len(plots) < MOST_SITES and (line := site_line(means[own], bounds[own])):
            plots.append(_plot(result, settings.sites[index], next(fits), line, bounds[own]))
    return plots


def _plot(result: Result, site: Site, fit: SitePathLoss, line: Line, means: Ranged) -> Plot:
    settings, unit = background(result).settings, result.overall.level_unit
    ends_m = fit.nearest_m / 1.15, max(fit.farthest_m, 1.3 * (fit.reach_m or 0)) * 1.15
    range_m = np.geomspace(*ends_m, 80)
    km, level_db = range_m / 1000, line.at_1km_db - 10 * line.exponent * np.log10(range_m / 1000)
    slope_db = np.ptp(line.exponent_interval) / 2 * 10 * np.log10(range_m / line.centre_m)
    band_db = level_db + np.hypot(line.centre_error_db, slope_db) * np.array([[-1], [1]])
    some, series = means[:: len(means) // _SPECKS + 1], []
    for beyond, name, colour in (
        (0, "Local means", COLOURS[4]),
        (-1, "Off the scale: this or weaker", COLOURS[1]),
        (1, "Off the scale: this or stronger", COLOURS[3]),
    ):
        if len(own := some[some.beyond == beyond]):
            series.append(Series(name, own.range_m / 1000, own.level_db, colour, "specks"))
    either_db = np.concatenate([level_db + line.sigma_db, [np.nan], level_db - line.sigma_db])
    series += [
        Series(f"Fit, exponent {coverage_text.exponent(fit)}", km, level_db, BLACK, band=band_db),
        Series(
            f"Spread, ±{line.sigma_db:.1f} dB",
            np.concatenate([km, [np.nan], km]),
            either_db,
            GREY,
            dash="dot",
        ),
    ]
    seen_db, rules = [some.level_db, level_db], {}
    if unit == "dBm":
        threshold_dbm = settings.thresholds_dbm[0]
        flat_db = np.full(len(km), threshold_dbm)
        series.append(Series(f"{threshold_dbm:g} dBm", km, flat_db, COLOURS[5], dash="dash"))
        models = _models(site, range_m, settings)
        series += models
        seen_db += [flat_db, *(each.y[-1:] for each in models)]
    if fit.reach_m is not None and fit.reach_m > ends_m[0]:
        rules[f"{fit.reach_share * 100:g} %"] = fit.reach_m / 1000
    all_db = np.concatenate(seen_db)
    return LevelPlot(
        f"Path loss from {quantities.printable(site.name)[:40]}",
        "Distance from the site (km)",
        f"Local mean ({unit})",
        series,
        (km[0], km[-1]),
        (float(np.nanmin(all_db)) - 4, float(np.nanmax(all_db)) + 4),
        log_x=True,
        rules=rules,
    )


def _models(site: Site, range_m: Floats, settings: Settings) -> list[Series]:
    if site.eirp_dbm is None:
        return []
    sent_dbm, freq_hz = site.eirp_dbm + settings.offset_db, settings.freq_hz
    free_db = sent_dbm - free_space_loss_db(range_m, freq_hz)
    series = [Series("Free space", range_m / 1000, free_db, COLOURS[0], dash="dashdot")]
    range_m = range_m[(range_m >= HATA_RANGE_M[0]) & (range_m <= HATA_RANGE_M[1])]
    if site.height_m is None or not hata_holds(freq_hz, site.height_m) or len(range_m) < 2:
        return series
    return series + [
        Series(f"Okumura-Hata, {name}", range_m / 1000, sent_dbm - loss_db, COLOURS[2], dash=dash)
        for (name, dash), loss_db in zip(
            _HATA, hata_loss_db(range_m, freq_hz, site.height_m), strict=True
        )
    ]
