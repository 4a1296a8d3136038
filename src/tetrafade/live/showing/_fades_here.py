"""The fades under the threshold where the receiver now is, for a meter that cannot count them."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade.analysis.settings import Settings
from tetrafade.analysis.threshold_fades import assumed_model
from tetrafade.drive.drive import Drive
from tetrafade.drive.stretches import find_stretches
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.counting.fades import SLOT_S
from tetrafade.stats.instrument.meter import SMOOTHING_WAVELENGTHS, study

_MEAN_OVER_S = 3.0
_JUDGED_EVERY_S, _LATER_BY = 5.0, 1.25  # a meter does not change, so it is judged ever less often


@dataclass(frozen=True)
class FadesHere:
    threshold_dbm: float
    per_s: float
    mean_s: float
    assumed: str

    def rows(self) -> list[tuple[str, str]]:
        """Names and values, under a heading."""
        lasts = "-"
        if self.per_s >= 0.005:
            lasts = f"{1000 * self.mean_s:,.0f} ms, {self.mean_s / SLOT_S:,.1f} slots"
        return [
            (f"Under {self.threshold_dbm:g} dBm", f"if {self.assumed}"),
            ("LCR /s", f"{self.per_s:.2f}"),
            ("AFD", lasts),
        ]


def fades_here(recent: Drive, speed_mps: float, settings: Settings) -> FadesHere | None:
    """By Rice's formula, from the mean level of the last seconds and the speed."""
    lately_db = recent.level_db[recent.time_s >= recent.time_s[-1] - _MEAN_OVER_S]
    if recent.instrument.unit != "dBm" or np.isnan(lately_db[-1]) or not speed_mps > 0:
        return None
    mean_dbm = 10 * math.log10(np.nanmean(to_power(lately_db))) + settings.offset_db
    threshold_dbm, model = settings.thresholds_dbm[0], assumed_model(settings)
    at = np.array([threshold_dbm - mean_dbm]), np.zeros(1)
    per_s = float(model.per_wavelength(*at)[0]) * speed_mps / settings.wavelength_m
    mean_s = float(model.share_under(*at)[0]) / max(per_s, 1e-12)
    assumed = f"K = {settings.assume_k:g}" if settings.assume_k else "Rayleigh"
    return FadesHere(threshold_dbm, per_s, mean_s, assumed)


class Smoothing:
    """Follows whether the meter averages the fading away."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._seen, self._due_s = settings, False, _JUDGED_EVERY_S

    def is_smoothed(self, recent: Drive, now_s: float, speed_mps: float) -> bool:
        stated_s, wavelength_m = self._settings.meter_averaging_s, self._settings.wavelength_m
        stated_s = recent.instrument.averaging_s if stated_s is None else stated_s
        if stated_s is not None:
            return stated_s * speed_mps >= SMOOTHING_WAVELENGTHS * wavelength_m
        if now_s >= self._due_s:
            readings = recent.level_db, recent.time_s, recent.distance_m
            spans = find_stretches(recent, wavelength_m).spans
            found = study(*readings, spans, wavelength_m, -math.inf).smoothed
            self._seen = self._seen if found is None else found
            self._due_s = max(now_s + _JUDGED_EVERY_S, now_s * _LATER_BY * (found is not None))
        return self._seen
