"""Finds a terminal that sends beside the receiver, by its rhythm.

A terminal sends in the same slot of every frame of 56.7 ms. Meanwhile it compresses the tuner, so
that every carrier drops, or it raises the noise. Fading may have the same pace, but it is smooth
and keeps no time. So the levels are folded at the frame's period (epoch folding), and a pair of
abrupt edges is sought that recurs a whole number of slots apart.
"""

import math
from collections import deque
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats
from tetrafade.air.tetra import FRAME_S, SLOT_S

Singles = NDArray[np.float32]
_FRAMES, _EVERY_FRAMES = 18, 8  # folded at a time, and between two looks
_BEYOND_FRAMES = 7  # on either side, where too few frames of a call may have lain to be found
_SLOTS = (1, 2, 3)  # in which a terminal may send
_LONGEST_INTERVAL_S = 2e-3
_REACH = 4  # readings either side of an edge
# How far the slopes and the edge are taken: wide for a slow channel, narrow for a fast one.
_STENCILS = (4, 2), (2, 1)
_LEAST_DB = 1.0
_SURE = 6.0  # standard errors; a drive offers some ten million chances
_MEDIANS_ERROR = 1.253 * 1.483  # of a median of one, over the median absolute deviation
_MOST_CARRIERS = 5
_CLEAR_DB = 8.0  # a carrier nearer the noise than this cannot drop far


class Rhythm(NamedTuple):
    """Slots that recur every frame. Times are from the stream's start."""

    first_s: float  # the start of the first
    stop_s: float  # the end of the last
    lasts_s: float
    silences: bool  # the one carrier heard falls to the noise, as it would if it paused itself


class SendingWatch:
    def __init__(self, interval_s: float) -> None:
        self._interval_s, self._frame = interval_s, FRAME_S / interval_s
        self._needed = math.ceil((_FRAMES + 2) * self._frame) + 2 * _REACH
        self._steps: deque[tuple[int, Mapping[Any, Singles]]] = deque()
        self._looked = -math.inf

    def restart(self) -> None:
        self._steps.clear()

    def look(
        self,
        stop_reading: int,
        levels_db: Mapping[Any, Singles],
        carriers: Sequence[Hashable],
        probes: Sequence[Hashable],
        noise_db: float,
    ) -> Rhythm | None:
        """Takes a step's plain levels, which end at `stop_reading`.

        `carriers` are the keys of carriers, strongest first, and `probes` those of empty channels.
        """
        if self._interval_s > _LONGEST_INTERVAL_S:
            return None
        self._steps.append((stop_reading, levels_db))
        while self._steps[0][0] <= stop_reading - self._needed:
            self._steps.popleft()
        if stop_reading < self._looked + _EVERY_FRAMES * self._frame:
            return None
        self._looked = stop_reading
        clear = self._rows(carriers[:_MOST_CARRIERS])
        clear = clear[clear.mean(1) > noise_db + _CLEAR_DB / 2]
        clear = clear[np.quantile(clear, 0.8, axis=1) > noise_db + _CLEAR_DB]
        quiet, silences = self._rows(probes), False
        if len(clear) and (found := self._dip(clear)):
            within = self._folded(clear)[..., found[0] : found[0] + found[1] - 2 * _REACH]
            silences = len(clear) == 1 and bool(np.quantile(within, 0.25) < noise_db + 3)
        elif len(quiet) < 2 or not (found := self._dip(-quiet)):
            return None
        first_s = (stop_reading - self._needed + _REACH + found[0]) * self._interval_s
        lasts_s = round(found[1] * self._interval_s / SLOT_S) * SLOT_S
        last_s = first_s + (_FRAMES + 1 + _BEYOND_FRAMES) * FRAME_S
        first_s -= min(_BEYOND_FRAMES, first_s // FRAME_S) * FRAME_S
        return Rhythm(first_s, last_s + lasts_s, lasts_s, silences)

    def _rows(self, keys: Sequence[Hashable]) -> Floats:
        """The latest levels of those that have been read for long enough."""
        rows = [
            np.concatenate([step[key] for _, step in self._steps])[-self._needed :]
            for key in keys
            if all(key in step for _, step in self._steps)
        ]
        return np.array([r for r in rows if len(r) == self._needed]).reshape(-1, self._needed)

    def _folded(self, rows: Floats) -> Floats:
        """Each row, frame by frame; two frames long, so that any slot lies whole in it."""
        starts = np.rint(np.arange(_FRAMES) * self._frame).astype(np.int64) + 2 * _REACH
        return rows[:, starts[:, None] + np.arange(int(2 * self._frame))]

    def _dip(self, rows: Floats) -> tuple[int, int] | None:
        """The phase and length, in readings, of a dip that most rows have in most frames."""
        return next(filter(None, (self._dip_by(rows, *each) for each in _STENCILS)), None)

    def _dip_by(self, rows: Floats, outer: int, inner: int) -> tuple[int, int] | None:
        def change(reach: int) -> Floats:
            return (rows[:, 2 * reach :] - rows[:, : -2 * reach])[:, _REACH - reach :][:, :size]

        size = rows.shape[1] - 2 * _REACH
        # The change across an edge, less what the slopes on its two sides account for.
        changes = change(inner)
        jumps = (outer * changes - inner * change(outer)) / (outer - inner)
        edges, plain = (
            np.median(self._folded(np.pad(each, ((0, 0), (2 * _REACH, 0)))), axis=1)
            for each in (jumps, changes)
        )
        error = _MEDIANS_ERROR * np.median(np.abs(jumps), axis=1) / math.sqrt(2 * _FRAMES)
        phases, most = np.arange(math.ceil(self._frame)), (len(rows) - 1) // 2
        best_db, found = _LEAST_DB, None
        for length in (round(slots * SLOT_S / self._interval_s) for slots in _SLOTS):
            fall, rise = -edges[:, phases], edges[:, phases + length]
            size_db = np.minimum((fall + rise) / 2, 1.5 * np.minimum(fall, rise))
            sure = size_db > np.maximum(_SURE * error[:, None], _LEAST_DB)
            # Beside an edge, allowing for the slopes shows a false one. The plain change does not.
            plain_db = (plain[:, phases + length] - plain[:, phases]) / 2
            dip_db = np.sort(np.where(sure & (plain_db > size_db / 2), plain_db, 0), axis=0)[most]
            if dip_db.max() > best_db:
                best_db, found = dip_db.max(), (int(dip_db.argmax()), length)
        return found
