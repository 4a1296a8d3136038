"""report.html: one file, which needs no network."""

import json
from dataclasses import dataclass
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import jinja2
import numpy as np

from tetrafade.analysis.coverage.squares import Grid
from tetrafade.analysis.result import Result, background, plain
from tetrafade.report import _plotly_charts as charts
from tetrafade.report import fading_text, quantities
from tetrafade.report import sentences as words
from tetrafade.report.plot_specs import Plot

_OUTAGES_SHOWN = 15
_CELLS_SHOWN = 100


@dataclass(frozen=True)
class Aside:
    """A further section, such as the demo's view of the same drive through a terminal."""

    name: str  # of its figure
    title: str
    text: str
    link: str
    plots: list[Plot]


def write_page(
    result: Result,
    plots: dict[str, list[Plot]],
    grid: Grid,
    command: str,
    aside: Aside | None,
    folder: Path,
) -> None:
    part = result.overall
    groups = {name: [charts.plot_chart(plot) for plot in panels] for name, panels in plots.items()}
    groups["aside"] = [charts.plot_chart(plot) for plot in aside.plots] if aside else []
    groups["level"] = [charts.level_chart(result)]
    maps = {"route": charts.route_chart(result), "grid": charts.grid_chart(result, grid)}
    groups.update({name: [chart] for name, chart in maps.items() if chart and chart["colourings"]})
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: quantities.printable(value) if type(value) is str else value,
    )
    page = environment.from_string(_asset("page.html.j2")).render(
        result=result,
        part=part,
        words=words,
        fading_text=fading_text,
        charts=groups,
        aside=aside,
        warnings=[text for text in result.warnings if text != part.sampling.summary],
        why_no_range=_why_no_range(result),
        tables=_tables(result),
        change=_change(grid),
        thinned=any(overview.thinned for overview in background(result).overviews),
        checksums=background(result).checksums,
        command=command,
        settings={
            key: json.dumps(value, ensure_ascii=False) for key, value in result.settings.items()
        },
        exports=sorted(path.name for path in folder.iterdir()),
        style=_asset("page.css"),
        script=_asset("page.js"),
        plotly=_plotly_script(),
        # No "<" is left in the data, so no name can close its script element.
        data=json.dumps(plain(groups), separators=(",", ":")).replace("<", "\\u003c"),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _asset(name: str) -> str:
    return files("tetrafade.report").joinpath(name).read_text(encoding="utf-8")


def _plotly_script() -> str:
    """Only plotly's script is needed, so the package itself is not imported."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise FileNotFoundError(2, "the package is not installed", "plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _why_no_range(result: Result) -> str:
    if not background(result).settings.sites:
        return "no base station was given (--site or --sites)"
    if result.overall.sampling.smoothed:
        return "smoothed readings would show a direct wave whether or not there is one"
    return "no window has both a position and enough readings"


def _tables(result: Result) -> dict[str, list[list[str]]]:
    part = result.overall
    coverage = [
        ["threshold", "distance covered", "by local mean", "outages", "per km", "mean length"]
    ]
    coverage += [
        [
            *(f"{each.threshold_dbm:g} dBm", quantities.percent(each.covered_share)),
            *(quantities.percent(each.local_mean_covered_share), f"{each.outages:,}"),
            *(quantities.number(each.outages_per_km), quantities.length(each.mean_outage_m)),
        ]
        for each in part.coverage
    ]
    outages = [["file", "at", "length", "duration", "position", "cause"]]
    outages += [
        [
            *(each.file, quantities.length(each.distance_m), quantities.length(each.length_m)),
            quantities.duration(each.duration_s),
            "-" if np.isnan(each.lat) else f"{each.lat:.5f}, {each.lon:.5f}",
            "no service" if each.no_service else "low level",
        ]
        for first in part.coverage[:1]
        for each in first.longest_outages[:_OUTAGES_SHOWN]
    ]
    cells = [["cell", "readings", "distance", f"mean level ({part.level_unit})", "covered"]]
    cells += [
        [
            *(each.name, f"{each.readings:,}", quantities.length(each.distance_m)),
            *(quantities.number(each.mean_db), quantities.percent(each.covered_share)),
        ]
        for each in part.cells[:_CELLS_SHOWN]
    ]
    return {"coverage": coverage, "outages": outages, "cells": cells}


def _change(grid: Grid) -> str:
    if grid.change is None:
        return ""
    change_db = grid.change.change_db[~np.isnan(grid.change.change_db)]
    if not len(change_db):
        return "The drives before and after share no square with service, so nothing is compared."
    return (
        f"The first file is taken as before and the rest as after. In the "
        f"{quantities.counted(len(change_db), 'square')} that both measured, the level changed by "
        f"{np.median(change_db):+.1f} dB at the median; {(change_db >= 3).sum():,} gained 3 dB or "
        f"more and {(change_db <= -3).sum():,} lost as much."
    )
