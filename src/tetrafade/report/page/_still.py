"""The page's parts for a receiver that stood still."""

from collections.abc import Mapping

import numpy as np

from tetrafade.analysis.result import Result, tally_of
from tetrafade.report.figures.plot_specs import COLOURS, Plot
from tetrafade.report.page._plotly_charts import line_trace, packed, plot_chart
from tetrafade.report.page.blocks import Block, Chart, Charts, Heading, Section, Table, Text
from tetrafade.report.still import text
from tetrafade.report.text import meter_text

_UNITS = ((7200, 3600, "h"), (120, 60, "min"), (0, 1, "s"))  # from, seconds in one, name


def still_page(
    result: Result, plots: Mapping[str, list[Plot]]
) -> tuple[list[Block], Chart, list[Section]]:
    """Gives what stands beside the answers, the level trace, and the sections."""
    part, tag = result.overall, "synthetic" * result.synthetic
    levels: list[Block] = [Text(note.text, "note") for note in part.notes]
    for heading, rows in text.level_tables(result).items():
        levels += [Heading(heading), Table(rows)] * (len(rows) > 1)
    fading: list[Block] = [Text(f"{part.sampling.summary} {text.channel(part)}")]
    if curves := [plot_chart(p) for name in ("lcr", "afd") for p in plots.get(name, [])]:
        fading += [Charts(curves, tag), Table(text.count_rows(part))]
    if len(rows := meter_text.fade_rows(part)) > 1:
        fading += [Heading("Fades under the threshold"), Table(rows)]
    beside: list[Block] = [Charts([plot_chart(each)], tag) for each in plots.get("cfd", [])]
    return beside, _trace(result), [Section("Levels", levels), Section("Fading", fading)]


def _trace(result: Result) -> Chart:
    part, tally = result.overall, tally_of(result.overall).still
    assert tally
    time_s = tally.trace.time_s if len(tally.trace) else np.array([0.0, 1.0])
    axis: Chart = {"title": {"text": "Time (UTC)", "standoff": 4}, "type": "date"}
    x = 1000 * time_s
    if tally.sums.undated:
        unit_s, unit = next((n, name) for least_s, n, name in _UNITS if np.ptp(time_s) >= least_s)
        axis, x = {"title": {"text": f"Time ({unit})", "standoff": 4}}, time_s / unit_s
    style = {"color": COLOURS[0], "width": 1}
    data = [{**line_trace("Readings", x, tally.trace.level_db, line=style), "x": packed(x, "f8")}]
    ends = np.array([x.min(), x.max()])
    for each in part.coverage:
        style = {"color": COLOURS[5], "width": 1, "dash": "dash"}
        rule = line_trace(f"{each.threshold_dbm:g} dBm", ends, np.full(2, each.threshold_dbm))
        data.append({**rule, "x": packed(ends, "f8"), "line": style, "hoverinfo": "skip"})
    level = {"title": {"text": f"Level ({part.level_unit})"}, "nticks": 8}
    return {"data": data, "layout": {"xaxis": axis, "yaxis": level}, "holes": []}
