"""Finds how fast a signal fades in time, where there is no speed to go by."""

import numpy as np

from tetrafade._types import Floats

# In Clarke's model the envelope's variogram is its sill times 1 - J₀²(2πx), x wavelengths apart.
_HALF_SILL_WAVELENGTHS = 0.179
_UNRELATED = 0.8  # of the sill: it stays above this beyond a quarter wavelength
_LAGS, _MOST_PAIRS = 48, 20_000


def cycles_per_reading(level_db: Floats) -> float:
    """The Doppler shift, in cycles for each reading, of Clarke fading that changes as fast.

    That is the wavelengths that a vehicle would cover between two such readings. It is read off
    where the variogram reaches half its sill. Readings that are unrelated give 1.
    """
    envelope = 10 ** (level_db / 20)
    if len(envelope) < 8 or not (sill := envelope.var()) > 0:
        return 1.0
    lags = np.unique(np.geomspace(1, len(envelope) // 4, _LAGS).astype(np.int64))
    every = len(envelope) // _MOST_PAIRS + 1
    shares = [np.square(envelope[lag::every] - envelope[:-lag:every]).mean() / 2 for lag in lags]
    reached = np.maximum.accumulate(shares) / sill
    if reached[0] > _UNRELATED:
        return 1.0
    return _HALF_SILL_WAVELENGTHS / float(np.interp(0.5, np.append(0, reached), np.append(0, lags)))
