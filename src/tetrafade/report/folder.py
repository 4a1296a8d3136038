"""Writes everything that `--out` leaves."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from tetrafade._types import Progress
from tetrafade.analysis.ground.squares import make_grid
from tetrafade.analysis.result import Result, background
from tetrafade.project.contents import REPORT_STEMS
from tetrafade.report.exports.map_files import write_maps
from tetrafade.report.figures.carrier_plots import error_plots
from tetrafade.report.figures.drawer import Drawer, Sheet, drawing
from tetrafade.report.figures.path_loss_plots import path_loss_plots
from tetrafade.report.figures.plot_specs import Plot, plots
from tetrafade.report.output import staged
from tetrafade.report.page.document import Figures, Wishes, title_of, write_page
from tetrafade.report.page.floors import floor_drawings
from tetrafade.report.still.plots import still_plots
from tetrafade.report.text import fading_text, quantities
from tetrafade.report.text import sentences as words

__all__ = ["Wishes", "write_report"]

_SITES_A_FIGURE = 2


def write_report(
    result: Result,
    folder: Path,
    inputs: Sequence[Path],
    wishes: Wishes,
    progress: Progress,
    drawer: Drawer | None = None,
) -> list[str]:
    """Writes the page, figures, tables and maps into `folder`. Gives any warnings."""
    limits_dbm = wishes.grades_dbm if result.overall.level_unit == "dBm" else None
    grid = make_grid(
        [each.grid for each in background(result).overviews], limits_dbm, compare=wishes.compare
    )
    figures = still_plots(result) if result.overall.still else plots(result)
    path_loss = path_loss_plots(result)
    with staged(folder, inputs) as scratch:
        sheets = _sheets(result, figures, path_loss, wishes, scratch)
        with drawing(sheets, drawer, progress):
            from tetrafade.report.exports.tables import write_tables
            from tetrafade.report.exports.workbook import write_workbook

            text = json.dumps(result.to_dict(), allow_nan=False)
            (scratch / "result.json").write_text(text, "utf-8")
            write_tables(result, grid, scratch)
            write_workbook(result, grid, title_of(result, wishes), wishes.particulars, scratch)
            write_maps(result, grid, wishes.grades_dbm, scratch)
            floors = floor_drawings(result, wishes.grades_dbm)
            for floor in floors:
                (scratch / floor.file_name).write_text(floor.svg, "utf-8")
            drawn = [f"{sheet.stem.name}.{kind}" for sheet in sheets for kind in sheet.formats]
            shown = Figures(figures, path_loss, grid, floors, drawn)
            warnings = write_page(result, shown, wishes, scratch)  # last, as it lists the files
        written = {path.name for path in scratch.iterdir()}
    ours = (
        path for path in folder.iterdir() if REPORT_STEMS.fullmatch(path.stem) and path.is_file()
    )
    if stale := sorted(path.name for path in ours if path.name not in written):
        warnings.append(f"Some files are not from this run, in {folder}: {', '.join(stale)}.")
    return warnings


def _sheets(
    result: Result,
    figures: Mapping[str, Sequence[Plot]],
    path_loss: Sequence[Plot],
    wishes: Wishes,
    folder: Path,
) -> list[Sheet]:
    synthetic = words.SYNTHETIC * result.synthetic
    found = [(panels, _caption(result, name), name) for name, panels in figures.items()]
    for n, first in enumerate(range(0, len(path_loss), _SITES_A_FIGURE), 1):
        name = "path_loss" if n == 1 else f"path_loss_{n}"
        caption = f"{synthetic} The band is the line's 95 % interval."
        found.append((path_loss[first : first + _SITES_A_FIGURE], caption, name))
    if errors := error_plots(result):
        found.append((errors, synthetic, "errors"))
    if aside := wishes.aside:
        found.append((aside.plots, f"{synthetic} {aside.text}", aside.name))
    return [
        Sheet(panels, caption.strip(), folder / name, wishes.figures)
        for panels, caption, name in found
        if wishes.figures
    ]


def _caption(result: Result, name: str) -> str:
    part = result.overall
    texts = [words.SYNTHETIC] * result.synthetic + [part.sampling.summary]
    if name == "m_against_range" and fading_text.unless_averaged(part):
        texts.append("The meter's averaging is unknown; any would raise m.")
    band = ", 95 % band" if part.intervals and name != "fade_durations" else ""
    freq_hz = background(result).settings.freq_hz
    texts.append(f"{freq_hz / 1e6:.9g} MHz, {quantities.counted(part.windows, 'window')}{band}.")
    return " ".join(texts)
