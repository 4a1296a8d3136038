"""Classes of values, and their colours on a map. All stay apart under colour blindness."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.coverage.squares import NO_SIGNAL_GRADE, grades

# From grade -3 to 4: black, then reds that pale as the level rises, then blues that deepen.
GRADE_COLOURS = (
    "#000000",
    "#B2182B",
    "#F4793B",
    "#FDD08A",
    "#C6E2F2",
    "#8CC2E3",
    "#4A98D0",
    "#1F6FC0",
)
RISING = ("#440154", "#443983", "#31688E", "#21918C", "#35B779", "#90D743", "#FDE725")  # viridis
UNKNOWN = "#C8C8C8"


@dataclass(frozen=True)
class Colouring:
    """One way to colour a map's points or tiles."""

    label: str
    names: Sequence[str]  # of the classes, as are the colours
    colours: Sequence[str]
    index: Ints  # each item's class
    values: Floats | None = None  # shown on pointing at an item
    unit: str = ""


def by_limits(
    label: str,
    values: Floats,
    unit: str,
    limits: Sequence[float] | None = None,
    colours: Sequence[str] = RISING,
    unknown: str = "No value",
) -> Colouring | None:
    """Colours values by the limits that they lie between.

    Round limits are chosen unless given. None if no value is known.
    """
    if np.isnan(values).all():
        return None
    limits = round_limits(values) if limits is None else limits
    used = np.linspace(0, len(colours) - 1, len(limits) + 1).round().astype(int)
    names = [
        f"Under {limits[0]:g}",
        *(f"{low:g} to {high:g}" for low, high in pairwise(limits)),
        f"{limits[-1]:g} or more",
    ]
    index = np.where(np.isnan(values), 0, 1 + np.searchsorted(limits, values, "right"))
    label += f" ({unit})" * bool(unit)
    return Colouring(
        label, [unknown, *names], [UNKNOWN, *(colours[i] for i in used)], index, values, unit
    )


def round_limits(values: Floats) -> list[float]:
    low, high = np.nanquantile(values, [0.02, 0.98])
    step = next(s for s in (1, 2, 3, 5, 10, 20, 50, 1000) if high - low <= 6 * s or s == 1000)
    first = np.floor(low / step) + 1
    return [float(step * (first + k)) for k in range(6) if not k or step * (first + k) < high]


def by_grade(label: str, level_db: Floats, limits_dbm: Sequence[float]) -> Colouring:
    """Colours levels by their coverage grade. NaN is no service."""
    names = ["No service", f"Under {limits_dbm[0]:g} dBm"]
    names += [f"From {dbm:g} (grade {grade})" for grade, dbm in enumerate(limits_dbm, -1)]
    index = grades(level_db, limits_dbm) - NO_SIGNAL_GRADE
    return Colouring(label, names, GRADE_COLOURS, index, level_db, "dBm")


def by_level(
    label: str, level_db: Floats, unit: str, limits_dbm: Sequence[float]
) -> Colouring | None:
    """Colours levels by grade where they are calibrated, and otherwise by round limits."""
    if unit == "dBm":
        return by_grade(f"{label}, by grade", level_db, limits_dbm)
    return by_limits(label, level_db, unit, unknown="No service")
