"""Turns a tally into a part of the result."""

from dataclasses import replace
from functools import partial

import numpy as np

from tetrafade.analysis._meter_remarks import meter_remarks
from tetrafade.analysis.coverage.figures import coverage_figures, route_shadowing
from tetrafade.analysis.fading.summary import fading_figures
from tetrafade.analysis.ground.figures import ground_figures
from tetrafade.analysis.result import Part
from tetrafade.analysis.settings import Settings
from tetrafade.analysis.still.figures import at_rest
from tetrafade.analysis.tally import Tally
from tetrafade.analysis.threshold_fades import fade_model, fades_under
from tetrafade.stats.arrays.threads import at_once
from tetrafade.stats.counting.counts import CURVES

__all__ = ["CURVES", "summarise"]


def summarise(name: str, tally: Tally, settings: Settings, *, whole: bool = True) -> Part:
    """Only the `whole` route answers for the area."""
    shadows, figures = at_once(
        partial(route_shadowing, tally.coverage, tally.instruments, settings),
        partial(fading_figures, tally.fading, settings),
    )
    fading, about_fading = figures
    cfd = fading.model.cfd if fading.model else None
    if fading.fast_fading and cfd is not None:
        cfd = np.where(np.isnan(fading.fast_fading.cfd), cfd, fading.fast_fading.cfd)
        cfd = np.maximum.accumulate(cfd)
    coverage, about_coverage = coverage_figures(
        tally.coverage, tally.instruments, settings, shadows, fading.levels_db, cfd
    )
    model = fade_model(fading, coverage.local_mean, settings)
    how = tally.coverage, fading, model, settings.wavelength_m
    thresholds = [replace(c, fades=fades_under(c.threshold_dbm, *how)) for c in coverage.coverage]
    coverage = replace(coverage, coverage=thresholds)
    coverage, ground, about_ground = ground_figures(
        coverage, (tally.coverage, tally.ground), settings, whole=whole
    )
    about_meter = meter_remarks(tally, fading, coverage, settings)
    part = Part(
        **vars(fading),
        **vars(coverage),
        **vars(ground),
        name=name,
        warnings=about_coverage + about_ground + about_meter.warnings + about_fading.warnings,
        notes=about_meter.notes + about_fading.notes,
        _tally=tally,
        _about_fading=about_fading.warnings,
    )
    return at_rest(part, tally.still.sums, settings) if tally.still else part
