"""The page's sections on cells, fading and method."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tetrafade.analysis.remarks import Topic
from tetrafade.analysis.result import Part, Result, background
from tetrafade.report.figures.path_loss_plots import MOST_SITES
from tetrafade.report.figures.plot_specs import Plot
from tetrafade.report.page._plotly_charts import plot_chart
from tetrafade.report.page.blocks import (
    Block,
    Charts,
    Facts,
    Fold,
    Heading,
    Link,
    Section,
    Table,
    Text,
)
from tetrafade.report.text import coverage_rows, coverage_text, fading_text, meter_text, sentences

_CELLS_SHOWN = 100
_SITES_OPEN = 4
_LEADING_FIGURES = ("cfd", "lcr", "afd")
_TERMS = (
    ("Local mean", "The mean power over a short length of road, which takes the fading out."),
    ("Hole", "A length of road whose local mean is under the threshold, or that has no service."),
    ("Shadowing", "The local mean's swing about its trend, from buildings and hills."),
    ("CFD", "Cumulative fade distribution: the share of readings below a level."),
    ("LCR", "Level crossing rate: how often the signal falls through a level."),
    ("AFD", "Average fade duration: how long it then stays below."),
    ("K and m", "How steady the signal is. Rayleigh fading has K = 0 and m = 1; more is steadier."),
    ("Brackets", "Figures in brackets are a 95 % interval; for shadowing, a 99 % one."),
)


@dataclass(frozen=True)
class Aside:
    """More for the fading section, such as the demo's view of the same drive through a terminal."""

    name: str  # of its figure
    title: str
    text: str
    link: str
    plots: list[Plot]


def cells_section(result: Result, path_loss: Sequence[Plot]) -> Section:
    part, blocks = result.overall, list[Block]()
    if part.cells:
        blocks.append(Table(coverage_rows.cell_rows(part, _CELLS_SHOWN)))
        if len(part.cells) > _CELLS_SHOWN:
            blocks.append(Text(f"cells.csv has all {len(part.cells):,}.", "note"))
    else:
        blocks.append(Text("There is no table of cells: the data names none.", "absent"))
    return Section("Cells", blocks + _path_loss(result, path_loss))


def _path_loss(result: Result, plots: Sequence[Plot]) -> list[Block]:
    part, sites = result.overall, background(result).settings.sites
    if part.path_loss is None:
        why = "it needs 30 local means within the meter's scale, over a doubling of range"
        why = why if sites else "no base station was given (--site or --sites)"
        return [Text(f"There is no path loss: {why}.", "absent")]
    blocks: list[Block] = [Heading("Path loss"), Text(coverage_text.path_loss(part))]
    if not plots:
        return [
            *blocks,
            Text("No one site has enough local means for a line of its own.", "absent"),
        ]
    note = (
        "A local mean that is off the meter's scale, or has no service, enters the fit only as a "
        "bound. The range is where the line and its spread leave that share of places covered. "
    )
    if any(site.eirp_dbm is None or site.height_m is None for site in sites):
        note += "Free space and Okumura-Hata need height_m and eirp_dbm in the table of sites. "
    if any(site.eirp_dbm is not None for site in sites):
        note += "Okumura-Hata holds for 150 to 1,500 MHz, masts of 30 to 200 m, and 1 to 20 km. "
    if len(part.path_loss.sites) > MOST_SITES:
        note += f"The first {MOST_SITES} sites are plotted."
    charts, tag = [plot_chart(plot) for plot in plots], "synthetic" * result.synthetic
    blocks += [
        Table(coverage_rows.site_rows(part)),
        Text(note, "note"),
        Charts(charts[:_SITES_OPEN], tag),
    ]
    return blocks + [Fold("More sites", [Charts(charts[_SITES_OPEN:], tag)])] * (
        len(charts) > _SITES_OPEN
    )


def fading_section(result: Result, plots: Mapping[str, list[Plot]], aside: Aside | None) -> Section:
    part = result.overall
    blocks: list[Block] = []
    if len(rows := meter_text.fade_rows(part)) > 1:
        blocks += [Heading("Fades under the threshold"), Table(rows), *_notes(part, "fades")]
        blocks.append(Heading("Fades about the local mean"))
    blocks += [Text(part.sampling.summary), *_notes(part, "counts", "meter")]
    if not part.windows:
        findings = (Text(text) for text in fading_text.fading_findings(part))
        blocks.append(
            Text("No curves were counted: the data is too short or too sparse.", "absent")
        )
        blocks += [*findings, *_notes(part, "channel")]
        if part.model:
            notes = " ".join(fading_text.level_notes(part))
            blocks += [Table(fading_text.level_rows(part)), Text(notes, "note")]
        return Section("Fading", blocks)
    tag = fading_text.verdict_tag(part) + ", synthetic" * result.synthetic
    leading = [
        next((plot for plot in plots[name] if "theory" in plot.title), plots[name][0])
        for name in _LEADING_FIGURES
        if name in plots
    ]
    rest = [plot for each in plots.values() for plot in each if not any(plot is p for p in leading)]
    bands = (
        "Bands are 95 % intervals." if part.intervals else "There are too few windows for bands."
    )
    blocks += [
        Charts([plot_chart(plot) for plot in leading], tag),
        Text(f"Hollow points on grey are levels that the sampling cannot resolve. {bands}", "note"),
        *(Text(text) for text in fading_text.fading_findings(part)),
        *_notes(part, "channel"),
        Fold(
            "The counts as a table",
            [
                Table(fading_text.level_rows(part)),
                Text(" ".join(fading_text.level_notes(part)), "note"),
            ],
        ),
    ]
    if rest:
        blocks.append(Fold("More plots", [Charts([plot_chart(plot) for plot in rest], tag)]))
    if "m_against_range" not in plots:
        blocks.append(
            Text(f"There is no plot of m against range: {_why_no_range(result)}.", "absent")
        )
    if aside:
        charts = Charts([plot_chart(plot) for plot in aside.plots])
        blocks.append(
            Fold(aside.title, [Text(aside.text), Link("Its own report", aside.link), charts])
        )
    return Section("Fading", blocks)


def _notes(part: Part, *about: Topic) -> list[Block]:
    return [Text(text, "note") for text in meter_text.notes(part, *about)]


def _why_no_range(result: Result) -> str:
    if not background(result).settings.sites:
        return "no base station was given (--site or --sites)"
    if result.overall.sampling.smoothed:
        return "smoothed readings would show a direct wave whether or not there is one"
    return "no window has both a position and enough readings"


def method_section(result: Result, command: str, exports: Sequence[str]) -> Section:
    blocks: list[Block] = [
        Facts(_TERMS),
        *(Text(text) for text in sentences.about_the_windows(result)),
        Heading("To repeat this"),
        Text(f"Made by tetrafade {result.version}:"),
        Text(command, "code"),
    ]
    for file in result.input["files"]:
        pairs = [("file", file["path"]), ("format", file["format"]), *file["columns"].items()]
        pairs += [("skipped", f"{why}: {count:,}") for why, count in file["skipped"].items()]
        pairs += [("assumed", text) for text in file["assumed"]]
        pairs += [("not used", ", ".join(file["unused_columns"]))] * bool(file["unused_columns"])
        blocks.append(Facts(pairs + [("note", note) for note in file["notes"]]))
    checksums = [
        ("SHA-256", f"{digest} {path}") for path, digest in background(result).checksums.items()
    ]
    settings = [
        (key, json.dumps(value, ensure_ascii=False)) for key, value in result.settings.items()
    ]
    blocks += [
        Facts(checksums),
        Fold("Settings", [Facts(settings)]),
        Fold("Files written with this page", [Link(name, name) for name in exports]),
    ]
    return Section("Method", blocks)
