"""The result as tables, for a spreadsheet or a data frame."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from tetrafade.analysis.fading.result import local_k_factor
from tetrafade.analysis.ground.result import CellChange, PlaceVerdict
from tetrafade.analysis.ground.squares import Grid
from tetrafade.analysis.result import Part, Result, background, tally_of
from tetrafade.analysis.still.figures import needs_distance
from tetrafade.analysis.summarise import CURVES
from tetrafade.formats.tables.spreadsheet import guard_table
from tetrafade.report.exports.tile_columns import (
    change_columns,
    grid_columns,
    tested_tiles,
    vote_columns,
)
from tetrafade.report.text import fading_text, quantities, verdict_text
from tetrafade.stats.fading.moments import k_factor, likeliest_m, nakagami_m

_WINDOW_COLUMNS = (
    "file time_s distance_m span_s span_m readings lat lon cell range_m mean_db reference_db"
)
_ESTIMATED = ("cfd", "lcr_per_wavelength", "lcr_per_s", "afd_s")
_PART_COLUMNS = (
    "windows readings distance_m duration_s speed_mps k_factor nakagami_m k_factor_moment "
    "nakagami_m_moment nakagami_m_ml"
)


def write_tables(result: Result, grid: Grid, folder: Path) -> None:
    overall = result.overall
    parts = [overall, *result.parts] if len(result.parts) > 1 else [overall]
    windows = frame(_windows(result))
    tables = {
        "curves": pl.concat([frame(_curves(part)) for part in parts], how="diagonal_relaxed"),
        "parts": _rows([_overview(part) for part in parts]),
        "windows": windows,
        "fades": _rows([row for part in parts for row in _fades(part)]),
        "cells": _rows([asdict(cell) for cell in overall.cells]),
        "grid": frame(grid_columns(grid)),
    }
    if overall.coverage:
        pairs = zip(overall.coverage, tally_of(overall).coverage.dips, strict=True)
        tables["outages"] = pl.concat(
            frame({"threshold_dbm": np.full(len(table), each.threshold_dbm), **table.by_name()})
            for each, table in pairs
        )
        for name in ("holes", "hole_places"):
            tables[name] = _rows(
                [
                    {"threshold_dbm": each.threshold_dbm, **_cells(hole)}
                    for each in overall.coverage
                    for hole in getattr(each, name)
                ]
            )
    if found := tested_tiles(result):
        tables["tiles"] = frame(vote_columns(result, *found))
    if overall.acceptance:
        tables["floors"] = _rows([_place(each) for each in verdict_text.places(overall.acceptance)])
    if changed := background(result).changed:
        tables["change"] = frame(change_columns(changed))
    for name, records in (
        ("cell_changes", tally_of(overall).ground.handovers.records(CellChange)),
        ("clinging", overall.clinging),
        ("markers", overall.markers),
    ):
        tables[name] = _rows([_cells(each) for each in records])
    if overall.still:
        tables = {name: _without_distances(table) for name, table in tables.items()}
        tables["hours"] = _rows([asdict(each) for each in overall.still.by_hour])
        windows = tables["windows"]
    for name, table in tables.items():
        if table.height:
            table = table.with_columns(synthetic=True) if result.synthetic else table
            guard_table(table).write_csv(folder / f"{name}.csv")
    if windows.height:
        windows.write_parquet(folder / "windows.parquet")


def _without_distances(table: pl.DataFrame) -> pl.DataFrame:
    """A receiver that stood still has none: those in its tallies are only time, scaled."""
    return table.drop(name for name in table.columns if needs_distance(name))


def frame(table: Mapping[str, Any]) -> pl.DataFrame:
    """Makes a data frame of a table, with unknown values as empty cells."""
    columns = (
        pl.Series(name, [text and quantities.printable(text) for text in values], dtype=pl.String)
        if values.dtype == object
        else pl.Series(name, values)
        for name, values in table.items()
    )
    return pl.DataFrame(list(columns)).fill_nan(None)


def _rows(rows: list[dict[str, Any]]) -> pl.DataFrame:
    return pl.DataFrame(rows, infer_schema_length=None).fill_nan(None)


def _cells(record: Any) -> dict[str, Any]:
    cells = {**vars(record), "floor": record.floor or ""}
    return {k: quantities.printable(v) if isinstance(v, str) else v for k, v in cells.items()}


def _place(place: PlaceVerdict) -> dict[str, Any]:
    low, high = (None, None) if place.interval is None else place.interval.tolist()
    cells = {key: value for key, value in vars(place).items() if key != "interval"}
    return {**cells, "name": quantities.printable(place.name), "low": low, "high": high}


def _curves(part: Part) -> dict[str, Any]:
    def repeated(text: str) -> Any:
        return np.full(len(part.levels_db), text, dtype=object)

    table = {"part": repeated(part.name), "level_db": part.levels_db}
    table.update({key: getattr(part, key) for key in CURVES})
    table["afd_s"] = fading_text.where(fading_text.has_average(part), part.afd_s)
    table.update(verdict=repeated(fading_text.verdict_tag(part)), resolved=fading_text.holds(part))
    if part.intervals is not None:
        for key in CURVES:
            table[f"{key}_low"], table[f"{key}_high"] = getattr(part.intervals, key)
    for prefix, curves, shown in (
        ("model", part.model, fading_text.has_estimate(part)),
        ("sampled_rayleigh", part.sampled_rayleigh, np.ones(len(part.levels_db), dtype=bool)),
    ):
        for key in _ESTIMATED if curves else ():
            table[f"{prefix}_{key}"] = fading_text.where(shown, getattr(curves, key))
    if (fast := part.fast_fading) is not None:
        for key in _ESTIMATED:
            table[f"fast_fading_{key}"] = getattr(fast, key)
            if fast.intervals is not None:
                ends = getattr(fast.intervals, key)
                table[f"fast_fading_{key}_low"], table[f"fast_fading_{key}_high"] = ends
    return table


def _overview(part: Part) -> dict[str, Any]:
    return {
        "part": quantities.printable(part.name),
        "verdict": fading_text.verdict_tag(part),
        "samples_per_wavelength": part.sampling.samples_per_wavelength,
        **{key: getattr(part, key) for key in _PART_COLUMNS.split()},
        "meter_averaging": "unknown" if fading_text.unless_averaged(part) else "known",
        "fit": part.fit and (part.fit.best or "none"),
        "covered_share": part.coverage[0].covered_share if part.coverage else None,
        "local_mean_covered_share": part.coverage[0].local_mean_covered_share
        if part.coverage
        else None,
        "acceptance": part.acceptance and part.acceptance.verdict,
    }


def _fades(part: Part) -> list[dict[str, Any]]:
    return [
        {
            "part": quantities.printable(part.name),
            "verdict": fading_text.verdict_tag(part),
            **{key: value for key, value in asdict(each).items() if np.ndim(value) == 0},
            **{
                f"share_over_{slots:g}_slots": float(share)
                for slots, share in zip(each.slots, each.share_longer, strict=True)
            },
        }
        for each in part.fade_durations
    ]


def _windows(result: Result) -> dict[str, Any]:
    part = result.overall
    windows = tally_of(part).fading.windows
    sites = np.array(
        [*(site.name for site in background(result).settings.sites), None], dtype=object
    )
    table = {key: getattr(windows, key) for key in _WINDOW_COLUMNS.split()}
    table.update(
        site=sites[windows.site],
        k_factor_local=local_k_factor(part),
        k_factor_moment=k_factor(windows.g),
        nakagami_m_moment=nakagami_m(windows.g),
        nakagami_m_ml=likeliest_m(windows.log_gap),
    )
    if part.per_window is not None:
        for key in ("cfd", "crossings", "afd_s"):
            for level_db, values in zip(
                part.levels_db, getattr(part.per_window, key).T, strict=True
            ):
                table[f"{key}_at_{level_db:g}_db"] = values
    return table
