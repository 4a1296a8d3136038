"""What a result says of coverage, as tables. Each one's first row is its heading."""

from itertools import compress

from tetrafade.analysis.coverage.result import (
    SitePathLoss,
)
from tetrafade.analysis.result import Part, Result
from tetrafade.report.text.coverage_text import exponent, from_start_m, listed_holes, position
from tetrafade.report.text.quantities import duration, length, number, percent, printable


def _reach(site: SitePathLoss) -> str:
    if site.reach_m is None:
        return "-"
    driven = site.nearest_m <= site.reach_m <= site.farthest_m
    return length(float(f"{site.reach_m:.2g}")) + " (not driven)" * (not driven)


def site_rows(part: Part) -> list[list[str]]:
    sites = part.path_loss.sites if part.path_loss else []
    share = f" for {sites[0].reach_share * 100:g} %" if sites else ""
    return [["site", "exponent", "at 1 km", "spread", "off the scale", f"range{share}"]] + [
        [
            *(
                printable(each.name),
                exponent(each),
                f"{each.level_at_1km_db:.1f} {part.level_unit}",
            ),
            *(f"{each.sigma_db:.1f} dB", percent(each.censored_share), _reach(each)),
        ]
        for each in sites
    ]


def threshold_rows(part: Part) -> list[list[str]]:
    rows = [["threshold", "covered", "holes", "in holes", "by single readings", "dips"]]
    return rows + [
        [
            *(f"{each.threshold_dbm:g} dBm", percent(each.local_mean_covered_share)),
            *(f"{each.hole_place_count:,}", length(each.hole_place_m)),
            *(percent(each.covered_share), f"{each.outages:,}"),
        ]
        for each in part.coverage
    ]


def hole_rows(result: Result, most: int, *, outside: bool = False) -> list[list[str]]:
    """By place. A column that would say nothing is left out."""
    holes = listed_holes(result, outside=outside)[:most]
    rows = [["hole", "length", "cause", "passes", "from", "position", "near", "file"]] + [
        [
            *("outside" if outside else str(n), length(hole.length_m), hole.cause),
            *(f"{hole.passes} of {hole.of_passes}", length(from_start_m(result, hole))),
            *(position(hole), printable(hole.marker or "-"), printable(hole.file)),
        ]
        for n, hole in enumerate(holes, 1)
    ]
    again, marked = any(h.of_passes > 1 for h in holes), any(h.marker for h in holes)
    shown = (True, True, True, again, True, True, marked, len(result.input["files"]) > 1)
    return [list(compress(row, shown)) for row in rows]


def dip_rows(part: Part, most: int) -> list[list[str]]:
    return [["file", "at", "length", "duration", "cause"]] + [
        [
            *(dip.file, length(dip.distance_m), length(dip.length_m), duration(dip.duration_s)),
            "no service" if dip.no_service else "low level",
        ]
        for each in part.coverage[:1]
        for dip in each.longest_outages[:most]
    ]


def exceeded_rows(part: Part) -> list[list[str]]:
    found = part.local_mean.exceeded if part.local_mean else []

    def shown(value_db: float | None, unit: str) -> str:
        return "-" if value_db is None else f"{value_db:.1f} {unit}"

    return [
        ["share", *(f"{each.share * 100:g} %" for each in found)],
        ["local mean exceeded", *(shown(each.level_db, part.level_unit) for each in found)],
        ["fade margin", *(shown(each.fade_margin_db, "dB") for each in found)],
    ]


def cell_rows(part: Part, most: int) -> list[list[str]]:
    return [["cell", "readings", "distance", f"mean ({part.level_unit})", "readings covered"]] + [
        [
            *(each.name, f"{each.readings:,}", length(each.distance_m)),
            *(number(each.mean_db), percent(each.covered_share)),
        ]
        for each in part.cells[:most]
    ]
