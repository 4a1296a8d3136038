"""Counts crossings about a running local mean, and takes out the bias of doing so.

The mean of a reading's neighbours follows the shadowing, but not exactly, and its error blurs
every curve. How much wider the counted distribution is than the fading tells that error. A model
of the fading is then blurred and sampled alike, and the counts are scaled by what it loses.
"""

from collections.abc import Sequence

import numpy as np

from tetrafade._native import fade_counter
from tetrafade._types import Floats, Ints
from tetrafade.stats.arrays.power import NEPERS_PER_DB, to_power
from tetrafade.stats.counting.counter import Signal
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.distribution import blurred
from tetrafade.stats.fading.theory import Fading, counted_share

# Tables are [row, METRES..CROSSINGS, level]. The first two are for the bin above each level.
METRES, SECONDS, CROSSINGS = range(3)
BIN_DB = 0.25
LEVELS_DB = np.arange(-50, 20, BIN_DB)
_POWER = to_power(LEVELS_DB + BIN_DB / 2)


def count_about_mean(
    signal: Signal, knot: Ints, mean_db: Floats, row: Ints, rows: int, longest_m: float
) -> Floats:
    """Counts the readings from each `knot` to the next, about a line through the knots' means.

    Each knot adds to its `row`, unless that is negative. Steps over `longest_m` are left out.
    """
    tables = np.zeros((rows, 3, len(LEVELS_DB)))
    readings = signal.level_db, signal.distance_m, signal.time_s
    fade_counter.count_about_mean(
        *readings, knot, mean_db, row, LEVELS_DB[0], BIN_DB, longest_m, tables
    )
    tables[:, CROSSINGS] = np.cumsum(tables[:, CROSSINGS], axis=1)
    return tables


def without_steps(tables: Floats, step_db: float) -> Floats:
    """Averages each curve over the meter's step, so that no staircase is left in it."""
    reach = step_db / BIN_DB / 2
    if reach <= 0.5:
        return tables
    apart = np.abs(np.arange(len(LEVELS_DB))[:, None] - np.arange(len(LEVELS_DB)))
    return np.asarray(tables @ (np.clip(reach + 0.5 - apart, 0, 1) / (2 * reach)))


def blur_db2(tables: Floats, variance: float) -> float:
    """Estimates the variance of the local mean's error, by the method of moments.

    For an envelope a, ln(mean a² / (mean a)²) is -ln(1 - `variance`) from the fading alone. A
    log-normal error adds the variance of its ln a, which is a quarter of that of its ln a².
    """
    metres = tables[METRES] / tables[METRES].sum()
    wider = np.log(metres @ _POWER * (1 - variance)) - 2 * np.log(metres @ np.sqrt(_POWER))
    return max(float(4 * wider / NEPERS_PER_DB**2), 0.0)


def curves(tables: Floats, levels_db: Floats, blur: float) -> tuple[Floats, Floats, Floats]:
    """Reads off each row's metres below, seconds below and crossings, at levels about the RMS.

    The RMS is each row's own, less what a log-normal blur adds to a mean.
    """
    mean_power = ratio(tables[:, METRES] @ _POWER, tables[:, METRES].sum(1))
    rms_db = 10 * np.log10(mean_power) - NEPERS_PER_DB * blur / 2
    at = (levels_db + np.nan_to_num(rms_db)[:, None] - LEVELS_DB[0]) / BIN_DB
    at = np.clip(at, 0, len(LEVELS_DB) - 1)
    slot = np.minimum(at.astype(np.int64), len(LEVELS_DB) - 2)

    def read(values: Floats) -> Floats:
        low, high = (np.take_along_axis(values, slot + k, 1) for k in (0, 1))
        return np.asarray(low + (high - low) * (at - slot))

    metres, seconds = (np.cumsum(tables[:, k], 1) - tables[:, k] for k in (METRES, SECONDS))
    return read(metres), read(seconds), read(tables[:, CROSSINGS])


def true_over_counted(
    kinds: Sequence[tuple[float, Fading]],
    levels_db: Floats,
    blur: float,
    spacings: Floats,
    spread: float,
    rough: Floats,
) -> tuple[Floats, Floats]:
    """Gives the factors that turn a counted CFD and LCR into the channel's own.

    Each is the model's curve over what would be counted of the model. That count lacks the fades
    between readings, and is blurred by the local mean's error. And since by Rice's formula the LCR
    goes as the RMS change between readings, it is raised by √(1 + 2 rough / own). Here `rough` is
    what noise and shadowing add to the variogram at each spacing, and the fading's own mean square
    change in ln envelope is (π spread steepness spacing)² / power.
    """
    true, counted = np.zeros((2, 2, len(LEVELS_DB)))
    for share, fading in kinds:
        cfd, lcr = fading.cfd(LEVELS_DB), fading.lcr(LEVELS_DB)
        own = np.square(np.pi * spread * fading.steepness * spacings)[:, None] / _POWER
        added = np.sqrt(1 + 2 * rough[:, None] / own).mean(0)
        seen = counted_share(cfd, lcr, spacings * spread)
        true += share * np.array([cfd, lcr])
        counted += share * np.array([np.diff(cfd, prepend=0), lcr * seen * added])
    counted = blurred(counted, blur, BIN_DB)
    counted[0] = np.cumsum(counted[0])
    cfd, lcr = np.nan_to_num(ratio(true, np.where(counted > 1e-9, counted, 0)))
    return np.interp(levels_db, LEVELS_DB, cfd), np.interp(levels_db, LEVELS_DB, lcr)
