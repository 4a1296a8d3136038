"""Curves from theory: the channel's estimate, and what Rayleigh fading would be counted as."""

import math

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.fading.channel import Channel
from tetrafade.analysis.fading.result import Curves, Doppler, Estimate, FadingCurves, Share
from tetrafade.analysis.settings import Settings
from tetrafade.stats.counting.bootstrap import Z_95, Z_BAND
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.distribution import family
from tetrafade.stats.fading.moments import g_of, k_factor, nakagami_m
from tetrafade.stats.fading.theory import (
    HIGHEST_DB,
    RAYLEIGH,
    Fading,
    sampled_rayleigh_lcr,
    with_spread,
)

_TRIED_DB = np.arange(-50.0, 16)  # for the lowest and highest that the data supports
_FEWEST_IN_TAIL = 5.0  # independent readings expected beyond a level: the usual rule for a χ² test
# Change points miss very short streets, and are placed only to within a segment. This standard
# error in a mixed route's curves was measured on the proving ground.
_MIXED_ERROR = 0.06


def estimate_curves(
    channel: Channel, levels_db: Floats, doppler_hz: float, wavelengths: float, settings: Settings
) -> Estimate:
    """Works out the curves from each kind's distribution, and adds them up by distance.

    The LCR is that of `theory` times the Doppler spread, which is 1 where it was not measured.
    A spread over 1 is put down to the direct wave's own shift, as far as that can explain it.

    The interval is the range of each curve over K's interval, with and without that shift. It is
    widened by the errors of the spread and by the route's own chance: a count of n fades has a
    relative error of 1/√n, and the time in them one of √2 (1 - CFD)/√n, if fades and the gaps
    between them are exponential. The intervals are a simultaneous band, for all levels at once.
    """
    kinds = channel.kinds
    shares = np.array([kind.share for kind in kinds])
    times = np.nan_to_num([kind.time_share for kind in kinds]) if doppler_hz > 0 else shares
    spread, spread_error = channel.spread or (1.0, 0.0)

    def curves(fadings: list[Fading], at_db: Floats) -> Floats:
        """The CFD, the LCR a wavelength and the AFD in wavelengths."""
        own_db = [at_db + each.reference_db(settings.normalize) for each in fadings]
        cfd = np.array([each.cfd(x) for each, x in zip(fadings, own_db, strict=True)])
        lcr = np.array([each.lcr(x) for each, x in zip(fadings, own_db, strict=True)])
        # The envelope's slope is what was measured, so it stays as the fading is varied.
        pace = spread
        if channel.motion:
            pace *= channel.steepness / (shares @ [each.steepness for each in fadings])
        afd = ratio(times @ cfd, np.where(shares @ lcr > 1e-300, shares @ lcr, 0))
        if len(fadings) == 1:
            afd = fadings[0].afd(own_db[0])
        return np.array([shares @ cfd, pace * shares @ lcr, afd / pace])

    fitted = with_spread([kind.fading() for kind in kinds], shares.tolist(), spread)
    cfd, lcr, afd = found = curves(fitted, levels_db)
    tried = [
        [kind.fading(getattr(kind, at)) for kind in kinds] for at in ("low", "variance", "high")
    ]
    tried += [with_spread(each, shares.tolist(), spread) for each in tried if spread > 1]
    if channel.looks_noisy:
        tried.append([family("rice", float(channel.g[1]))])
    others = np.array([found, *(curves(fadings, levels_db) for fadings in tried)])
    chance = 1 / np.sqrt(np.maximum(lcr * wavelengths, 1))
    of_rates = np.hypot(chance, math.hypot(spread_error, channel.lcr_error))
    errors = np.array([math.sqrt(2) * (1 - cfd) * chance, of_rates, of_rates])
    reach = np.exp(Z_BAND * np.hypot(errors, _MIXED_ERROR * (len(kinds) > 1)))
    ends = np.stack([np.fmin.reduce(others) / reach, np.fmax.reduce(others) * reach], axis=1)

    below = curves(fitted, _TRIED_DB)[0]
    in_tail = np.minimum(below, 1 - below) * channel.segment_readings.sum()
    supported_db = _TRIED_DB[in_tail >= _FEWEST_IN_TAIL]
    g = g_of(np.array([kind.variance for kind in kinds]), channel.family)
    g[[kind.name == "rayleigh" for kind in kinds]] = 1
    g_ends = channel.g[:0:-1]
    return Estimate(
        note=_note(channel),
        distribution=channel.fit.closest,
        cfd=cfd,
        lcr_per_wavelength=lcr,
        lcr_per_s=lcr * doppler_hz,
        afd_s=afd / doppler_hz,
        intervals=FadingCurves(
            note="95 %, for the channel's own fading, if what the estimate assumes is so.",
            cfd=np.minimum(ends[0], 1),
            lcr_per_wavelength=ends[1],
            lcr_per_s=ends[1] * doppler_hz,
            afd_s=ends[2] / doppler_hz,
        ),
        holds_down_to_db=float(supported_db[0]) if len(supported_db) else None,
        holds_up_to_db=float(supported_db[-1]) if len(supported_db) else None,
        kinds=list(map(Share, shares.tolist(), k_factor(g).tolist(), nakagami_m(g).tolist())),
        k_factor=0.0 if channel.is_rayleigh else float(k_factor(channel.g[0])),
        k_factor_interval=k_factor(g_ends),
        nakagami_m_interval=nakagami_m(g_ends),
    )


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
        "LCR can be as little as a tenth of it."
    )


def doppler(channel: Channel) -> Doppler | None:
    """Gives the Doppler spread with its interval, which takes in that of K.

    The envelope's slope is what is measured, and the same slope means a wider spread where more
    of the power is in a direct wave.
    """
    if channel.spread is None:
        return None
    spread, error = channel.spread
    steepness = [
        sum(kind.share * kind.fading(getattr(kind, end)).steepness for kind in channel.kinds)
        for end in ("high", "low")
    ]
    by_k = np.sort([1, *(channel.steepness / np.array(steepness))])[[0, -1]]
    error = math.hypot(error, _MIXED_ERROR * (len(channel.kinds) > 1))
    return Doppler(spread, spread * by_k * np.exp([-Z_95 * error, Z_95 * error]))


def sampled_rayleigh(
    levels_db: Floats, spacings: Floats, doppler_hz: float, settings: Settings
) -> Curves:
    """Works out what would be counted of Rayleigh fading, read at these spacings."""
    above_rms_db = levels_db + RAYLEIGH.reference_db(settings.normalize)
    cfd, lcr = RAYLEIGH.cfd(above_rms_db), sampled_rayleigh_lcr(above_rms_db, spacings)
    lcr = np.where(above_rms_db < HIGHEST_DB, np.maximum(lcr, 0), 0)
    note = "What would be counted if the channel were Rayleigh, at this spacing of readings."
    return Curves(note, cfd, lcr, lcr * doppler_hz, ratio(cfd, lcr) / doppler_hz, "rayleigh")
