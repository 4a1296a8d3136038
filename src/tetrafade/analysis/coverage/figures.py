"""From a tally to all that a part of the result says of coverage."""

from collections.abc import Sequence

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage import _levels
from tetrafade.analysis.coverage._warnings import (
    coverage_warnings,
    propagation_warnings,
)
from tetrafade.analysis.coverage.result import CoverageFigures, Exceeded, LocalMean, PathLoss
from tetrafade.analysis.coverage.tally import CoverageTally
from tetrafade.analysis.settings import Settings
from tetrafade.drive.recording import Instrument
from tetrafade.stats.counting.counts import known
from tetrafade.stats.spatial.shadowing import Shadowing, shadowing


def route_shadowing(
    tally: CoverageTally, instruments: Sequence[Instrument], settings: Settings
) -> Shadowing | None:
    return shadowing(tally.short_means, settings.seed) if _has_means(tally, instruments) else None


def _has_means(tally: CoverageTally, instruments: Sequence[Instrument]) -> bool:
    units = {instrument.unit for instrument in instruments}
    return len(units) == 1 and not np.isnan(tally.local_means.mean_db).all()


def coverage_figures(
    tally: CoverageTally,
    instruments: Sequence[Instrument],
    settings: Settings,
    shadows: Shadowing | None,
    levels_db: Floats,
    cfd: Floats | None,
) -> tuple[CoverageFigures, list[str]]:
    """Also gives the warnings. `cfd` is the fast fading's distribution, where it is known."""
    units = {instrument.unit for instrument in instruments}
    calibrated, means = units == {"dBm"}, tally.local_means
    loss = mean = None
    # Path loss and acceptance are loaded only if asked for, so that a short log need not wait.
    if _has_means(tally, instruments):
        if settings.sites:
            from tetrafade.analysis.coverage.ranging import path_loss

            loss = path_loss(means, settings, calibrated=calibrated)
        mean = _local_mean(tally, _levels.exceeded(means, levels_db, cfd), shadows, loss)
    figures = CoverageFigures(
        level_unit=min(units) if len(units) == 1 else "dB",
        duration_s=known(tally.sums.duration_s),
        distance_m=float(tally.sums.distance_m),
        coverage=_levels.coverage(tally) if calibrated else [],
        local_mean=mean,
        path_loss=loss,
        cells=_levels.cells(tally, calibrated=calibrated),
    )
    warnings = coverage_warnings(tally, figures) + propagation_warnings(tally, figures, settings)
    if settings.sites and loss is None and len(units) == 1 and not np.isnan(means.lat).all():
        from tetrafade.analysis.coverage.ranging import why_no_exponent

        warnings.append(why_no_exponent(means))
    if len(units) > 1:
        warnings.append(
            "The files' levels are on different scales, so overall coverage is left out."
        )
    return figures, warnings


def _local_mean(
    tally: CoverageTally,
    exceeded: list[Exceeded],
    shadows: Shadowing | None,
    loss: PathLoss | None,
) -> LocalMean:
    heard = tally.local_means[~np.isnan(tally.local_means.mean_db)]
    middle_db, lowest_db, highest_db = np.quantile(heard.mean_db, [0.5, 0, 1]).tolist()
    distance_m = known(shadows.decorrelation_m) if shadows else None
    return LocalMean(
        length_m=float(np.median(heard.length_m)),
        readings=float(np.median(heard.readings)),
        median_db=middle_db,
        lowest_db=lowest_db,
        highest_db=highest_db,
        exceeded=exceeded,
        shadowing_db=shadows.spread_db if shadows else None,
        shadowing_interval_db=shadows.spread_interval_db if shadows else None,
        decorrelation_m=distance_m,
        decorrelation_interval_m=shadows.decorrelation_interval_m
        if shadows and distance_m
        else None,
        path_loss_exponent=loss.exponent if loss else None,
    )
