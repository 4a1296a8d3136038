"""What the meter did to the fading: whether it averaged it away, or there was none to see."""

import numpy as np

from tetrafade.analysis.fading.channel import Channel
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.settings import Settings
from tetrafade.stats.arrays.power import NEPERS_PER_DB
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading.moments import RAYLEIGH_VARIANCE, envelope_variance
from tetrafade.stats.instrument.meter import SMOOTHING_WAVELENGTHS

_STEADY_G = 0.01  # K = 200, a spread of 0.4 dB


def averaged(tally: FadingTally, settings: Settings) -> float:
    """The wavelengths that the meter is known to average over, at the route's mean speed."""
    time_s = np.median(np.nan_to_num([meter.averaging.time_s for meter in tally.meters]))
    speed_mps = ratio(tally.use.stretch_m, tally.use.stretch_s)
    return float(np.nan_to_num(time_s * speed_mps / settings.wavelength_m))


def is_smoothed(tally: FadingTally, channel: Channel | None, settings: Settings) -> bool | None:
    """Whether the meter has averaged the fading away. None if there is too little to tell by."""
    seen = [meter.smoothed for meter in tally.meters]
    times_s = [meter.averaging.time_s for meter in tally.meters]
    if averaged(tally, settings) >= SMOOTHING_WAVELENGTHS:
        return True
    if tally.use.moving and not np.isnan(times_s).any():
        return False
    if channel is not None and channel.is_slow:
        # Waves from one direction slow the fading too, but leave it as deep as ever.
        return any(seen) or channel.variance < 0.85 * RAYLEIGH_VARIANCE
    return True if any(seen) else False if False in seen else None


def shows_no_fading(tally: FadingTally, channel: Channel | None, smoothed: bool | None) -> bool:
    """Fading finer than the meter's own steps or noise cannot be told from them."""
    if len(tally.windows) and tally.windows.g.mean() < _STEADY_G:
        return True
    if channel is None or smoothed:
        return False
    rounding = (NEPERS_PER_DB * max(meter.step_db for meter in tally.meters)) ** 2 / 48
    least = max(float(envelope_variance(_STEADY_G)), rounding, (channel.noise or 0) / 3)
    return channel.variance < least
