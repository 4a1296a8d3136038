"""From a tally to all that a part of the result says of coverage."""

from collections.abc import Sequence

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage import levels
from tetrafade.analysis.coverage.result import CoverageFigures
from tetrafade.analysis.coverage.tally import CoverageTally
from tetrafade.analysis.settings import Settings
from tetrafade.drive.recording import Instrument


def coverage_figures(
    tally: CoverageTally,
    instruments: Sequence[Instrument],
    settings: Settings,
    levels_db: Floats,
    cfd: Floats | None,
) -> tuple[CoverageFigures, list[str]]:
    """Also gives the warnings. `cfd` is the fast fading's distribution, where it is known."""
    units = {instrument.unit for instrument in instruments}
    calibrated = units == {"dBm"}
    warnings = []
    if len(units) > 1:
        warnings.append(
            "The files' levels are on different scales, so overall coverage is left out."
        )
    if settings.sites and np.isnan(tally.local_means.range_m).all():
        warnings.append("The drive has no latitude and longitude, so the sites are not used.")
    figures = CoverageFigures(
        coverage=levels.coverage(tally) if calibrated else [],
        local_mean=levels.local_mean(tally, settings) if len(units) == 1 else None,
        cells=levels.cells(tally, calibrated=calibrated),
        level_unit=min(units) if len(units) == 1 else "dB",
        duration_s=float(tally.sums.duration_s) if np.isfinite(tally.sums.duration_s) else None,
        distance_m=float(tally.sums.distance_m),
    )
    return figures, warnings
