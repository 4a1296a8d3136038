"""report.html: one file, which needs no network.

To add to it, make `blocks` in a module of your own and list them in `_sections` below, or in
`_beside_answers` if they belong on the first screen.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

import jinja2
import numpy as np

from tetrafade.analysis.ground.squares import Grid
from tetrafade.analysis.result import Result, background, fading_warnings, plain, tally_of
from tetrafade.analysis.settings import GRADE_LIMITS_DBM
from tetrafade.formats.mbtiles import Basemap
from tetrafade.mapview import assets as mapview
from tetrafade.project.particulars import Particulars
from tetrafade.report.figures.plot_specs import Plot
from tetrafade.report.page import blocks
from tetrafade.report.page._along_route import AlongRoute
from tetrafade.report.page._carrier_section import carrier_sections
from tetrafade.report.page._coverage_section import coverage_section
from tetrafade.report.page._ground_sections import change_sections, handover_sections
from tetrafade.report.page._sections import Aside, cells_section, fading_section, method_section
from tetrafade.report.page._signing import for_the_customer, logo_address, signing_section
from tetrafade.report.page._still import still_page
from tetrafade.report.page._streets import street_tiles
from tetrafade.report.page.blocks import Block, Chart, Section
from tetrafade.report.page.floors import Drawing, beside_answers, floor_sections
from tetrafade.report.text import job_text, quantities, sentences

__all__ = ["Aside", "Figures", "Wishes", "title_of", "write_page"]

_MOST_BYTES = 9_900_000
_LEAST_STREET_BYTES = 1_000_000
_SCRIPTS = ("page_map.js", "page_link.js", "page.js")


@dataclass(frozen=True)
class Wishes:
    command: str  # as the user would type it again
    figures: Sequence[str] = ("png",)
    grades_dbm: Sequence[float] = GRADE_LIMITS_DBM
    compare: bool = False
    aside: Aside | None = None
    title: str = ""
    notes: Sequence[str] = ()
    basemap: Basemap | None = None
    particulars: Particulars = field(default_factory=Particulars)


@dataclass(frozen=True)
class Figures:
    fading: Mapping[str, list[Plot]]
    path_loss: Sequence[Plot]
    grid: Grid
    floors: Sequence[Drawing]
    files: Sequence[str]  # those for print, which may not be written yet


def _beside_answers(result: Result, route: AlongRoute, wishes: Wishes) -> list[Block]:
    if chart := route.map(wishes.grades_dbm):
        return [blocks.Map("route", chart)]
    return []


def _sections(
    result: Result, figures: Figures, wishes: Wishes, exports: list[str]
) -> list[Section]:
    fading = fading_section(result, figures.fading, wishes.aside)
    signing = signing_section(result, wishes.particulars)
    ending = [fading, signing]
    if result.overall.acceptance:  # the customer's question is coverage
        doubts = [blocks.Text(text, "unsure") for text in fading_warnings(result.overall)]
        found = sentences.fading_answers(result)
        told = blocks.Facts(
            [(each.question, f"{each.headline}. {each.sentence}") for each in found]
        )
        ending = [signing, replace(fading, blocks=[told, *doubts, *fading.blocks], appendix=True)]
    return [
        *change_sections(result),
        coverage_section(result, figures.grid, wishes.grades_dbm),
        *floor_sections(figures.floors),
        cells_section(result, figures.path_loss),
        *handover_sections(result),
        *carrier_sections(result),
        *ending,
        method_section(result, wishes.command, exports),
    ]


def title_of(result: Result, wishes: Wishes) -> str:
    walked = any(each.walk for each in background(result).overviews)
    test = "Fixed-place" if result.overall.still else "Walk" if walked else "Drive"
    return wishes.title or f"{test} test report"


def write_page(result: Result, figures: Figures, wishes: Wishes, folder: Path) -> list[str]:
    """Writes report.html. Gives any warnings."""
    charts, exports = list[Chart](), sorted({*figures.files, *(p.name for p in folder.iterdir())})
    if result.overall.still:
        beside, trace, sections = still_page(result, figures.fading)
        sections += [*carrier_sections(result), signing_section(result, wishes.particulars)]
        sections.append(method_section(result, wishes.command, exports))
    else:
        route = AlongRoute(result)
        beside = _beside_answers(result, route, wishes) or beside_answers(figures.floors)
        trace, sections = route.trace(), _sections(result, figures, wishes, exports)
    answers, warnings = sentences.answers(result), result.warnings
    if result.overall.acceptance and not result.overall.still:
        answers = sentences.acceptance_answers(result)
        later = fading_warnings(result.overall)
        warnings = [job_text.for_the_customer(text) for text in warnings if text not in later]
        sections = [replace(each, blocks=for_the_customer(each.blocks)) for each in sections]
    every = list(_flat([*beside, *(block for each in sections for block in each.blocks)]))

    def numbered(chart: Chart) -> int:
        charts.append(chart)
        return len(charts) - 1

    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: quantities.printable(value) if type(value) is str else value,
    )
    text = environment.from_string(_asset("page.html.j2")).render(
        title=title_of(result, wishes),
        logo=logo_address(wishes.particulars),
        parties=job_text.parties(wishes.particulars),
        dates=job_text.dates(background(result).read_logs),
        notes=[line for note in wishes.notes for line in note.splitlines()],
        synthetic=sentences.SYNTHETIC * result.synthetic,
        route=sentences.route(result),
        answers=answers,
        warnings=warnings,
        beside=beside,
        trace=trace,
        thinned=any(overview.thinned for overview in background(result).overviews),
        sections=sections,
        linked=" ".join(quote(each.path) for each in every if isinstance(each, blocks.Link)),
        kind=lambda block: type(block).__name__,
        numbered=numbered,
        style=mapview.style() + _asset("page.css"),
    )
    scripts = [_plotly_script(), mapview.script(), "\n".join(map(_asset, _SCRIPTS))]
    data, code = _data("charts", charts), "".join(f"<script>{each}</script>\n" for each in scripts)
    room_bytes = _MOST_BYTES - len((text + data + code).encode())
    streets, warnings = _streets(result, wishes.basemap, max(room_bytes, _LEAST_STREET_BYTES))
    ending = f"{data}{_data('streets', streets)}{code}</body>\n</html>\n"
    (folder / "report.html").write_text(text + ending, encoding="utf-8", newline="\n")
    return warnings


def _flat(found: Sequence[Block]) -> Iterator[Block]:
    for block in found:
        yield from _flat(block.blocks) if isinstance(block, blocks.Fold) else [block]


def _streets(result: Result, basemap: Basemap | None, room_bytes: int) -> tuple[object, list[str]]:
    if basemap is None:
        return None, []
    spots = tally_of(result.overall).coverage.spots
    if not (placed := ~np.isnan(spots.lat)).any():
        return None, [f"{basemap.path} is not used: the data has no latitude and longitude."]
    if not (tiles := street_tiles(basemap, spots.lat[placed], spots.lon[placed], room_bytes)):
        return None, [f"{basemap.path} has no tile of this route, so the maps have no streets."]
    return {"tiles": tiles, "credit": basemap.attribution or basemap.path.name}, []


def _data(name: str, value: object) -> str:
    # No "<" is left in the data, so no name can close its script element.
    text = json.dumps(plain(value), separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}-data">{text}</script>\n'


def _asset(name: str) -> str:
    return files("tetrafade.report.page.assets").joinpath(name).read_text(encoding="utf-8")


def _plotly_script() -> str:
    """Reads plotly.js from its package, without the cost of importing that."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise FileNotFoundError(2, "the package is not installed", "plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
