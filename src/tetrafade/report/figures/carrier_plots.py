"""What fades cost, as plots: a scanner's error rates against level and against fade depth."""

import numpy as np

from tetrafade.analysis.result import Result
from tetrafade.report.figures.plot_specs import BLACK, COLOURS, Plot, Series

_SURE_ERRORS = 10  # a rate that rests on fewer is drawn hollow


def error_plots(result: Result) -> list[Plot]:
    """Plots error rates against level and fade depth.

    All carriers' bursts are pooled, as errors are rare.
    """
    measured = [part for part in result.parts if part.quality] or [result.overall]
    if not (qualities := [part.quality for part in measured if part.quality]):
        return []
    plots = []
    for title, label, curves in (
        ("level", f"Level ({result.overall.level_unit})", [q.by_level for q in qualities]),
        ("fade depth", "Level less the local mean (dB)", [q.by_fade_depth for q in qualities]),
    ):
        levels_db, step = np.unique(
            np.concatenate([each.levels_db for each in curves]), return_inverse=True
        )
        each_bursts = np.concatenate([each.bursts for each in curves])
        bursts, series = np.bincount(step, each_bursts), list[Series]()
        for name, colour, rates in (
            ("Block error rate (BSCH)", BLACK, [each.block_error_rate for each in curves]),
            ("Bit error rate, before decoding", COLOURS[0], [c.bit_error_rate for c in curves]),
        ):
            total = np.bincount(step, each_bursts * np.concatenate(rates))
            sure = total >= _SURE_ERRORS if not series else bursts >= _SURE_ERRORS
            rate = np.asarray(total / bursts, np.float64)
            series.append(
                Series(name, levels_db, rate, colour, "counts", shape=len(series), sure=sure)
            )
        if any(each.y.any() for each in series):
            x_range = float(levels_db[0] - 2), float(levels_db[-1] + 2)
            plots.append(
                Plot(f"Errors against {title}", label, "Error rate", series, x_range, (1e-4, 1.3))
            )
    return plots
