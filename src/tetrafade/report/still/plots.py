"""The figures of a fixed place: the level's distribution, and LCR and AFD in time."""

import numpy as np

from tetrafade.analysis.result import Result, tally_of
from tetrafade.analysis.still.tally import LEVELS_DB
from tetrafade.report.figures.plot_specs import BLACK, Plot, Series
from tetrafade.report.text import fading_text


def still_plots(result: Result) -> dict[str, list[Plot]]:
    """By figure name. A plot with nothing to show is left out."""
    part, found = result.overall, {}
    if (tally := tally_of(part).still) and (seen := tally.sums.at_level_s > 0).any():
        sums = tally.sums
        unserved_s = sums.tested_s.sum() - sums.served_s.sum()
        x = LEVELS_DB[seen]
        y = (unserved_s + np.cumsum(sums.at_level_s[seen])) / sums.tested_s.sum()
        rules = {f"{c.threshold_dbm:g} dBm": c.threshold_dbm for c in part.coverage}
        ends = np.array([x[0], x[-1], *rules.values()])
        labels = f"Level ({part.level_unit})", "Share of the time at or under the level"
        ranges = (ends.min() - 1, ends.max() + 1), (min(y[0] / 2, 0.05), 1.5)
        series = [Series("All readings", x, y, BLACK)]
        found["cfd"] = [Plot("Distribution of the level", *labels, series, *ranges, rules=rules)]
    if part.sampling.no_fading or not (shown := fading_text.has_average(part)).any():
        return found
    x, sure = part.levels_db[shown], fading_text.holds(part)[shown]
    for name, key, title, label, factor in (
        ("lcr", "lcr_per_s", "Level crossing rate", "Crossings per second", 1),
        ("afd", "afd_s", "Average fade duration", "Average fade duration (ms)", 1000),
    ):
        y = getattr(part, key)[shown] * factor
        band = getattr(part.intervals, key)[:, shown] * factor if part.intervals else None
        series = [Series("Counted", x, y, BLACK, "counts", sure=sure, band=band)]
        ranges = (x[0] - 1, x[-1] + 1), (y.min() / 2, y.max() * 2)
        found[name] = [Plot(title, "Level about the window's mean (dB)", label, series, *ranges)]
    return found
