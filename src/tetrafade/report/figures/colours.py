"""Classes of values, and their colours on a map. All stay apart under colour blindness."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tetrafade._types import Floats, Ints, Mask
from tetrafade.analysis.ground.squares import NO_SIGNAL_GRADE, grades
from tetrafade.analysis.result import Result, background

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
UNCOVERED, COVERED = GRADE_COLOURS[1], GRADE_COLOURS[6]
UNKNOWN, WANTED = "#C8C8C8", "#F0C420"
_DEEPEST = "#0B3C7A"
_UNCALIBRATED_LIMITS_DB = {"dBFS": (-80, -70, -60, -50, -40, -30), "dB": (-20, -10, 0, 10, 20, 30)}


@dataclass(frozen=True)
class Shades:
    limits_db: Sequence[float]
    colours: Sequence[str]  # no service, under the first limit, and from each limit

    def of(self, level_db: Floats) -> Ints:
        return grades(level_db, self.limits_db) - NO_SIGNAL_GRADE


@dataclass(frozen=True)
class Colouring:
    """One way to colour a map's points or tiles."""

    label: str
    names: Sequence[str]  # of the classes, as are the colours
    colours: Sequence[str]
    index: Ints  # each item's class
    values: Floats | None = None  # shown on pointing at an item
    unit: str = ""
    faded: Ints | None = None  # for each item: 0 is solid, 1 faded, and 2 all but blank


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


def level_shades(limits_dbm: Sequence[float], threshold_dbm: float) -> Shades:
    """Classes part at the grades' limits and at the threshold: red under it, and blue from it."""
    limits = sorted({*limits_dbm, threshold_dbm})
    under = limits.index(threshold_dbm) + 1
    over = len(limits) + 1 - under
    blues = [*GRADE_COLOURS[4:], *[_DEEPEST] * (over > 4)]
    reds, blues = _ramp(GRADE_COLOURS[1:4], under), _ramp(blues[::-1], over)[::-1]
    return Shades(limits, [GRADE_COLOURS[0], *reds, *blues])


def shades_for(unit: str, limits_dbm: Sequence[float], threshold_dbm: float) -> Shades:
    """For a map that must choose its colours before it has seen the levels."""
    if unit in _UNCALIBRATED_LIMITS_DB:
        return Shades(_UNCALIBRATED_LIMITS_DB[unit], (GRADE_COLOURS[0], *RISING))
    return level_shades(limits_dbm, threshold_dbm)


def _ramp(stops: Sequence[str], count: int) -> list[str]:
    """So many colours, evenly from the first stop to the last."""
    channels = np.array([list(bytes.fromhex(each[1:])) for each in stops]).T
    at = np.linspace(0, len(stops) - 1, count)
    mixed = np.column_stack([np.interp(at, range(len(stops)), each) for each in channels])
    return ["#" + bytes(row).hex().upper() for row in mixed.round().astype(int).tolist()]


def by_grade(
    label: str, level_db: Floats, limits_dbm: Sequence[float], threshold_dbm: float
) -> Colouring:
    """NaN is no service."""
    shades = level_shades(limits_dbm, threshold_dbm)
    graded = {dbm: f" (grade {grade})" for grade, dbm in enumerate(limits_dbm, -1)}
    names = ["No service", f"Under {shades.limits_db[0]:g} dBm"]
    names += [f"From {dbm:g}{graded.get(dbm, '')}" for dbm in shades.limits_db]
    return Colouring(label, names, shades.colours, shades.of(level_db), level_db, "dBm")


def by_level(
    label: str, level_db: Floats, result: Result, limits_dbm: Sequence[float]
) -> Colouring | None:
    """Red under the first threshold and blue from it, where the levels are calibrated."""
    if (unit := result.overall.level_unit) != "dBm":
        return by_limits(label, level_db, unit, unknown="No service")
    threshold_dbm = background(result).settings.thresholds_dbm[0]
    return by_grade(f"{label}, against {threshold_dbm:g} dBm", level_db, limits_dbm, threshold_dbm)


def by_change(change_db: Floats, changed: Mask) -> Colouring:
    """Grey, unless the change is more than chance would give."""
    names = ["Over 10 dB worse", "Worse", "No change shown", "Better", "Over 10 dB better"]
    shades = [UNCOVERED, GRADE_COLOURS[2], UNKNOWN, GRADE_COLOURS[5], GRADE_COLOURS[7]]
    index = 2 + changed * np.sign(change_db).astype(np.int64) * (1 + (np.abs(change_db) > 10))
    return Colouring("Change from before to after", names, shades, index, change_db, "dB")
