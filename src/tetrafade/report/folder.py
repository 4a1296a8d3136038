"""Writes everything that `--out` leaves."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tetrafade._types import Progress
from tetrafade.analysis.coverage.squares import GRADE_LIMITS_DBM, make_grid
from tetrafade.analysis.result import Result, background
from tetrafade.report import _print_figures, fading_text, quantities
from tetrafade.report import sentences as words
from tetrafade.report._map_files import write_maps
from tetrafade.report._tables import write_tables
from tetrafade.report.output import staged
from tetrafade.report.page import Aside, write_page
from tetrafade.report.plot_specs import plots

_STEMS = "cfd lcr afd m_against_range fade_durations curves windows fades cells outages grid route"


@dataclass(frozen=True)
class Wishes:
    command: str  # as the user would type it again
    figures: Sequence[str] = ("png",)
    grades_dbm: Sequence[float] = GRADE_LIMITS_DBM
    compare: bool = False
    aside: Aside | None = None


def write_report(
    result: Result, folder: Path, inputs: Sequence[Path], wishes: Wishes, progress: Progress
) -> list[str]:
    """Gives the names of any files in `folder` that an earlier run left and this one did not."""
    limits_dbm = wishes.grades_dbm if result.overall.level_unit == "dBm" else None
    grid = make_grid(
        [each.grid for each in background(result).overviews], limits_dbm, compare=wishes.compare
    )
    figures = plots(result)
    with staged(folder, inputs) as scratch:
        (scratch / "result.json").write_text(json.dumps(result.to_dict(), allow_nan=False), "utf-8")
        write_tables(result, grid, scratch)
        write_maps(result, grid, wishes.grades_dbm, scratch)
        for done, (name, panels) in enumerate(figures.items(), 1):
            progress(done / (len(figures) + 2))
            _print_figures.save(panels, _caption(result, name), scratch / name, wishes.figures)
        if aside := wishes.aside:
            caption = f"{words.SYNTHETIC * result.synthetic} {aside.text}".strip()
            _print_figures.save(aside.plots, caption, scratch / aside.name, wishes.figures)
        write_page(result, figures, grid, wishes.command, wishes.aside, scratch)
        written = {path.name for path in scratch.iterdir()}
    ours = (path for path in folder.iterdir() if path.stem in _STEMS.split() and path.is_file())
    return sorted(path.name for path in ours if path.name not in written)


def _caption(result: Result, name: str) -> str:
    part = result.overall
    texts = [words.SYNTHETIC] * result.synthetic + [part.sampling.summary]
    if name == "m_against_range" and fading_text.unless_averaged(part):
        texts.append("The meter's averaging is unknown; any would raise m.")
    band = ", 95 % band" if part.intervals and name != "fade_durations" else ""
    freq_hz = background(result).settings.freq_hz
    texts.append(f"{freq_hz / 1e6:.9g} MHz, {quantities.counted(part.windows, 'window')}{band}.")
    return " ".join(texts)
