"""Curves from theory: the channel's estimate, and what Rayleigh fading would be counted as."""

import math
from dataclasses import replace

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.fading.channel import Channel
from tetrafade.analysis.fading.result import (
    CurveIntervals,
    Curves,
    Doppler,
    Estimate,
    FastFading,
    Share,
)
from tetrafade.analysis.settings import Settings
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.fit import family
from tetrafade.stats.fading.moments import g_of, k_factor, nakagami_m
from tetrafade.stats.fading.theory import RAYLEIGH, Fading, sampled_rayleigh_lcr

_TRIED_DB = np.arange(-50.0, 16)
_FEWEST_IN_TAIL = 5.0  # independent readings expected beyond a level, for the data to support it
_COUNTED_DOUBT = 1.12
_MIXED_DOUBT = 1.12  # where one kind of channel gives way to another is not known exactly


def estimate_curves(
    channel: Channel, levels_db: Floats, doppler_hz: float, wavelengths: float, settings: Settings
) -> Estimate:
    """Kind by kind, added up over the road that each has."""
    kinds = channel.kinds
    shares = np.array([kind.share for kind in kinds])
    times = np.nan_to_num([kind.time_share for kind in kinds]) if doppler_hz > 0 else shares
    spread, error = channel.spread or (1.0, 0.0)
    error = math.hypot(error, channel.pace_doubt)

    def curves(fadings: list[Fading], at_db: Floats) -> Floats:
        """The CFD, the LCR a wavelength and the AFD in wavelengths."""
        own_db = [at_db + each.reference_db(settings.normalize) for each in fadings]
        cfd, lcr = (
            np.array([getattr(each, key)(x) for each, x in zip(fadings, own_db, strict=True)])
            for key in ("cfd", "lcr")
        )
        # The envelope's slope is what was measured, so it stays as the fading is varied.
        pace = spread
        if channel.motion:
            pace *= channel.steepness / (shares @ [each.steepness for each in fadings])
        afd = ratio(times @ cfd, np.where(shares @ lcr > 1e-300, shares @ lcr, 0))
        if len(fadings) == 1:
            afd = fadings[0].afd(own_db[0])
        return np.array([shares @ cfd, pace * shares @ lcr, afd / pace])

    fitted = [kind.fading() for kind in kinds]
    cfd, lcr, afd = found = curves(fitted, levels_db)
    tried = [
        [kind.fading(kind.low * (kind.high / kind.low) ** share) for kind in kinds]
        for share in (-0.1, 0.5, 1.1)
    ]
    if channel.looks_noisy:
        tried.append([family("rice", float(channel.g[1]))])
    others = np.array([found, *(curves(fadings, levels_db) for fadings in tried)])
    doubt = np.exp(2 * error * np.array([0, 1, 1]))[:, None] * (_MIXED_DOUBT if kinds[1:] else 1.01)
    # One route has its own luck too: by chance it holds more or fewer fades than are expected.
    luck = 2 / np.sqrt(np.maximum(lcr * wavelengths, 1)) * (cfd < 0.5)
    doubt = np.exp(np.hypot(np.log(doubt), luck))
    low, high = np.fmin.reduce(others) / doubt, np.fmax.reduce(others) * doubt
    ends = np.stack([low, high], axis=1)

    below = curves(fitted, _TRIED_DB)[0]
    in_tail = np.minimum(below, 1 - below) * channel.patch_readings.sum()
    supported_db = _TRIED_DB[in_tail >= _FEWEST_IN_TAIL]
    g = g_of(np.array([kind.variance for kind in kinds]), channel.family)
    return Estimate(
        *(_note(channel), channel.fit.closest, cfd, lcr, lcr * doppler_hz, afd / doppler_hz),
        CurveIntervals(
            "95 %, for the channel's own fading, if what the estimate assumes is so.",
            *(np.minimum(ends[0], 1), ends[1], ends[1] * doppler_hz, ends[2] / doppler_hz),
        ),
        float(supported_db[0]) if len(supported_db) else None,
        float(supported_db[-1]) if len(supported_db) else None,
        list(map(Share, shares.tolist(), k_factor(g).tolist(), nakagami_m(g).tolist())),
    )


def taking_in(estimate: Estimate, fast: FastFading) -> Estimate:
    """Where the counted curves disagree with the estimate, it is no surer than that."""
    ends = {}
    for key in ("cfd", "lcr_per_wavelength", "lcr_per_s", "afd_s"):
        (low, high), counted = getattr(estimate.intervals, key), getattr(fast, key)
        doubt = np.where((counted < low) | (counted > high), _COUNTED_DOUBT, 1)
        ends[key] = np.array([np.fmin(low, counted / doubt), np.fmax(high, counted * doubt)])
    ends["cfd"] = np.minimum(ends["cfd"], 1)
    return replace(estimate, intervals=CurveIntervals(estimate.intervals.note, **ends))


def _note(channel: Channel) -> str:
    text = "An estimate from the fitted distribution and the speed, not a count."
    if len(channel.kinds) > 1:
        text += " Each kind of channel on the route is estimated apart, and they are added up."
    elif channel.fit.best is None:
        text += " No distribution fits well; this is the closest."
    if channel.spread:
        return f"{text} It uses the measured Doppler spread."
    return (
        f"{text} The readings are too far apart to measure the Doppler spread, so it assumes even "
        "scattering from all round. With directional scattering, as in a street canyon, the true "
        "LCR can be under half of it."
    )


def doppler(channel: Channel) -> Doppler | None:
    if channel.spread is None:
        return None
    spread, error = channel.spread
    # K is then less sure than its interval says, and the spread rests on K.
    error = math.hypot(error, 0.2 * channel.is_slow, 0.08 * (len(channel.kinds) > 1))
    steepness = [
        sum(kind.share * kind.fading(getattr(kind, end)).steepness for kind in channel.kinds)
        for end in ("high", "low")
    ]
    # The same slope is a wider spread where more of the power is in a direct wave.
    by_k = np.sort([1, *(channel.steepness / np.array(steepness))])[[0, -1]]
    return Doppler(spread, spread * by_k * np.exp([-2 * error, 2 * error]))


def sampled_rayleigh(
    levels_db: Floats, spacings: Floats, doppler_hz: float, settings: Settings
) -> Curves:
    above_rms_db = levels_db + RAYLEIGH.reference_db(settings.normalize)
    cfd, lcr = RAYLEIGH.cfd(above_rms_db), sampled_rayleigh_lcr(above_rms_db, spacings)
    lcr = np.where(above_rms_db < 20, np.maximum(lcr, 0), 0)
    note = "What would be counted if the channel were Rayleigh, at this spacing of readings."
    return Curves(note, "rayleigh", cfd, lcr, lcr * doppler_hz, ratio(cfd, lcr) / doppler_hz)
