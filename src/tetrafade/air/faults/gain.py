"""Finds steps in the receiver's gain. A fade is smooth and spares the noise; a step is neither."""

import math
from collections.abc import Hashable, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tetrafade._types import Floats, Mask
from tetrafade.air._channelizer import Power, Step

MARGIN = 7  # readings either side of a step that it spoils
_SIDE = 12  # readings looked at either side
_LEAST_DB = 2.0
# The strongest carriers are witnesses enough. A far weaker one may be their product, which jumps.
_MOST_CARRIERS, _WEAKEST = 8, 0.01
_SURE = 7.0  # standard deviations; a drive offers millions of chances of a false step
# The gap between lines carried to the middle from each side, through two readings and four.
_CARRIED = np.array([[0, 3, -2, 0, 0], [0, 1.3, 0.6, -0.1, -0.8]])
_BREAKS = np.hstack([-_CARRIED[:, ::-1], np.zeros((2, 1)), _CARRIED]).T


class GainWatch:
    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._recent: dict[Hashable, Floats] = {}
        self._last = -math.inf

    def restart(self) -> None:
        self._recent = {}

    def steps(
        self,
        step: Step,
        carriers: Mapping[Hashable, Power],
        probes: Mapping[Hashable, Power],
        probe_hz: float,
        noise: float,
    ) -> list[tuple[int, float]]:
        """Finds gain steps, and gives each one's reading and size in dB.

        `probes` are empty parts of the band.
        """
        every, keys = carriers, sorted(carriers, key=lambda key: -carriers[key].total)
        least = carriers[keys[0]].total * _WEAKEST if keys else 0
        carriers = {key: every[key] for key in keys[:_MOST_CARRIERS] if every[key].total >= least}
        rows = np.full((len(carriers) + len(probes), 2 * _SIDE + len(step.starts)), np.nan)
        for row, (key, power) in zip(rows, {**carriers, **probes}.items(), strict=True):
            row[: 2 * _SIDE] = self._recent.get(key, np.nan)
            row[len(row) - len(power.plain_db) :] = power.plain_db
        self._recent = dict(zip([*carriers, *probes], rows[:, -2 * _SIDE :].copy(), strict=True))
        for key, power in every.items():
            if key not in carriers and len(power.plain_db) >= 2 * _SIDE:
                self._recent[key] = power.plain_db[-2 * _SIDE :].astype(np.float64)
        if not len(step.starts) or not carriers:
            return []
        rows -= 10 * math.log10(noise + 1e-30)
        about = sliding_window_view(rows, 2 * _SIDE + 1, axis=1)
        levels, quiet = about[: len(carriers)], about[len(carriers) :]
        sigma_db = 4.34 / math.sqrt(max(probe_hz, 1) * self._interval_s)  # of a probe's reading

        # A fade may be steep, so a jump is what is left beyond the slope on its two sides.
        slopes = np.diff(rows[: len(carriers)])
        sides = np.array(
            [slopes[:, _SIDE + k :][:, : len(step.starts)] for k in (-2, 1, -4, -3, 2, 3)]
        )
        slope = (sides[0] + sides[1]) / 2
        jump = levels[..., _SIDE + 1] - levels[..., _SIDE - 1] - 2 * slope
        rough = np.abs(sides - slope).max(0)
        abrupt = np.abs(jump) > np.maximum(4 * rough, _LEAST_DB)
        abrupt &= np.maximum(levels[..., _SIDE + 1], levels[..., _SIDE - 1]) > 10
        suspect = abrupt.any(0)
        noise_jump = np.zeros(len(suspect))
        if len(quiet) > 1:
            noise_jump = np.abs(quiet @ np.sign(np.arange(-_SIDE, _SIDE + 1.0))).min(0) / _SIDE
            suspect |= noise_jump > _LEAST_DB
        found = []
        for at in np.flatnonzero(suspect).tolist():
            size_db = _abrupt_step(
                levels[:, at], jump[:, at], abrupt[:, at], quiet[:, at], sigma_db
            )
            if not size_db and noise_jump[at] >= noise_jump[max(at - 4, 0) : at + 5].max() > 0:
                size_db = _noise_step(levels[:, at], quiet[:, at], sigma_db)
            reading = step.first_reading - _SIDE + at
            if size_db and reading > self._last + 4:
                self._last = reading
                found.append((reading, size_db))
        return found


def _abrupt_step(
    levels: Floats, jumps: Floats, abrupt: Mask, quiet: Floats, sigma_db: float
) -> float:
    """The size in dB of a carrier's jump that the noise or most carriers share; else 0."""
    if not abrupt.any():
        return 0.0
    # Levels are in dB above the noise. Each jump is set against what noise and ripple could make.
    sides = levels[:, [_SIDE - 1, _SIDE + 1]]
    sure = np.abs(jumps) / np.sqrt(5 * (0.02 + 1.6 * 10 ** (-np.maximum(sides, 0) / 10)).sum(1))
    surest = np.argmax(np.where(abrupt, sure, 0))
    size_db = float(jumps[surest])
    if len(quiet):
        noise_db = (quiet[:, _SIDE + 1 : _SIDE + 11] - quiet[:, _SIDE - 10 : _SIDE]).mean()
        doubt_db = sigma_db * math.sqrt(2 / 10 / len(quiet))
        both = min(sure[surest], 6.5) ** 2 + (noise_db / doubt_db) ** 2
        if noise_db / size_db > 0.5 and both > _SURE**2:
            return size_db if doubt_db > 0.5 else float(noise_db)
    strong = sides.min(1) > 6
    alike = strong & (np.abs(jumps - size_db) < 1)
    most = 2 * alike.sum() > strong.sum() and (alike & abrupt & (sure > 5)).sum() > 1
    return size_db if most else 0.0


def _noise_step(levels: Floats, quiet: Floats, sigma_db: float) -> float:
    """The size in dB of a step in the noise that the fading carriers follow too; else 0."""
    before, after = quiet[:, : _SIDE - 1], quiet[:, _SIDE + 2 :]
    jumps = np.median(after, axis=1) - np.median(before, axis=1)
    size_db = float(jumps.mean())
    if not abs(size_db) > max(_LEAST_DB, 2.5 * sigma_db) or np.ptp(jumps) > 2 * sigma_db:
        return 0.0
    near_db = (after[:, :3] - before[:, -3:]).mean()
    steady = max(before.std(1).mean(), after.std(1).mean()) < 1.6 * sigma_db
    # An under-driven converter's noise follows the signal, so the carriers must break too.
    moved = levels[:, _SIDE - 5 : _SIDE + 6] @ _BREAKS
    fast = np.abs(levels[:, [_SIDE - 5, _SIDE + 5]] - levels[:, [_SIDE - 2, _SIDE + 2]]).sum(1) > 3
    # Four readings of a fast fade lie on no line, and two barely do.
    went = np.where(fast, moved[:, 0] / size_db > 0.4, (moved / size_db > 0.6).all(1))
    went_too = went.any() and 2 * went.sum() >= np.isfinite(moved[:, 0]).sum()
    return size_db if steady and near_db / size_db > 0.7 and went_too else 0.0
