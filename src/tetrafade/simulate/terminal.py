"""A terminal's meter: a running mean that is refreshed now and then, in coarse steps."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats
from tetrafade.stats.counting.fades import FRAME_S
from tetrafade.stats.instrument.meter import CSQ_ENDS_DBM, USUAL_AVERAGING_S, Mean

MULTIFRAME_S = 18 * FRAME_S


@dataclass(frozen=True)
class Terminal:
    """The defaults are those of the one real terminal recorded, but that its mean is not known."""

    averaging_s: float = USUAL_AVERAGING_S
    refresh_s: float = MULTIFRAME_S
    mean: Mean = "power"

    def frames_s(self, time_s: Floats) -> Floats:
        """A row for each time: when the levels were measured that the meter then shows."""
        frames = max(round(self.averaging_s / FRAME_S), 1)
        refreshed_s = np.floor(time_s / self.refresh_s + 1e-9) * self.refresh_s
        return np.asarray(refreshed_s[:, None] - FRAME_S * (np.arange(frames) + 0.5))

    def shown_db(self, measured_db: Floats) -> Floats:
        """The mean of each row of levels. It is NaN, for no service, if the newest is."""
        heard = ~np.isnan(measured_db)
        values = measured_db if self.mean == "db" else 10 ** (measured_db / 10)
        mean = np.where(heard, values, 0).sum(1) / np.maximum(heard.sum(1), 1)
        mean[~heard[:, 0]] = math.nan
        return np.asarray(mean if self.mean == "db" else 10 * np.log10(mean))

    def read_dbm(self, at_s: Floats, time_s: Floats, level_dbm: Floats) -> Floats:
        """What `+CSQ` gives at `at_s`, of a level that is known at the close times `time_s`."""
        rows = np.searchsorted(time_s, self.frames_s(at_s)).clip(0, len(time_s) - 1)
        return on_csq_scale(self.shown_db(level_dbm[rows]))


def on_csq_scale(level_dbm: Floats) -> Floats:
    low_dbm = CSQ_ENDS_DBM[0]
    return np.asarray(np.clip(low_dbm + 2 * np.round((level_dbm - low_dbm) / 2), *CSQ_ENDS_DBM))
