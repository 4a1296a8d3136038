"""Finds the road on which a receiver's own noise hid whether the threshold was reached."""

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.air.findings import HEARD_ABOVE_NOISE_DB
from tetrafade.analysis.settings import Settings
from tetrafade.drive.bridge import bridged_m
from tetrafade.drive.drive import Drive
from tetrafade.stats.arrays.power import to_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.spatial.shadowing import LOCAL_WAVELENGTHS

_SLICES = 8  # of a local mean
_DOUBT_DB = 3.0  # a local mean so near the noise is known no better than this


def deaf_readings(drive: Drive, settings: Settings) -> Mask | None:
    """Marks the road that may be under a threshold which the receiver could not have heard.

    Where it can hear every threshold, what it does not hear is a hole, and nothing is marked.
    Otherwise road is measured only while its local mean is clear of the threshold, or is one that
    the receiver could hear.
    """
    noise_db, least_db = (
        drive.instrument.noise_db,
        min(settings.thresholds_dbm) - settings.offset_db,
    )
    if noise_db is None or drive.instrument.unit != "dBm" or not len(drive):
        return None
    if least_db >= (weakest_db := noise_db + HEARD_ABOVE_NOISE_DB):
        return None
    if np.isnan(drive.distance_m).all():
        return None
    slice_m = LOCAL_WAVELENGTHS * settings.wavelength_m / _SLICES
    slices = Spans.whole(len(drive)).cut_along(np.ascontiguousarray(bridged_m(drive)), slice_m)
    served = ~np.isnan(drive.level_db)
    power = slices.reduce(np.add, np.where(served, to_power(drive.level_db - noise_db), 1))

    def about(values: Floats | Mask) -> Floats:
        return np.convolve(np.pad(values, _SLICES // 2), np.ones(_SLICES + 1), "valid")

    signal = about(power / slices.sizes) / about(np.ones(len(slices))) - 1  # over the noise
    low = signal < 10 ** ((min(weakest_db, least_db + _DOUBT_DB) - noise_db) / 10)
    low |= slices.reduce(np.add, ~served) > 0
    # A mean that reached into such road would be of its weak end.
    deaf = about(low) > 0
    return np.repeat(deaf, slices.sizes) if deaf.any() else None
