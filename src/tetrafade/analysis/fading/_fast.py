"""The counted curves of the fast fading alone, with the shadowing taken out."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.fading import _meter
from tetrafade.analysis.fading.channel import Channel
from tetrafade.analysis.fading.result import CurveIntervals, FastFading
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.settings import Settings
from tetrafade.stats.counting.bootstrap import resample
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading import fast_fading
from tetrafade.stats.fading.doppler import shadowing_within
from tetrafade.stats.fading.fast_fading import METRES, SECONDS
from tetrafade.stats.fading.moments import group_sums
from tetrafade.stats.instrument.spacing import BLIND_WAVELENGTHS

_FEWEST_CROSSINGS = 5
_MOST_CORRECTION = 2.5  # beyond this a figure is more model than count
_CORRECTION_DOUBT, _LEAST_DOUBT = 0.15, 0.012
_LIMIT_MARGIN_DB = 1.0
_ABOVE_FILLING = 5.0
_NOISE_HIDES_WAVELENGTHS, _NOISE_DOUBT = 1 / 12, 0.2


def fast_curves(
    tally: FadingTally, channel: Channel, levels_db: Floats, settings: Settings
) -> FastFading | None:
    tables = tally.channel.fast
    total = tables.sum(0)
    if not total[METRES].any():
        return None
    offset_db = sum(k.share * k.fading().reference_db(settings.normalize) for k in channel.kinds)
    at_db = levels_db + offset_db
    spacings = tally.spacing.typical(BLIND_WAVELENGTHS)
    jitter = 2 * ((channel.noise or 0) + shadowing_within(channel.plateau, spacings))
    spread = channel.spread[0] if channel.spread else 1.0

    def corrected(rows: Floats, change: float = 0.0) -> tuple[Floats, Floats, Floats]:
        """[curve, row, level], the crossings, and the correction; for a variance changed so."""
        scale = max(1 + change / channel.variance, 0.2)
        blur = fast_fading.blur_db2(total, scale * channel.variance)
        kinds = [(k.share, k.fading(k.variance * scale if change else None)) for k in channel.kinds]
        cfd, lcr = fast_fading.true_over_counted(kinds, at_db, blur, spacings, spread, jitter)
        metres, seconds, crossings = fast_fading.curves(rows, at_db, blur)
        all_m, all_s = rows[:, METRES].sum(1)[:, None], rows[:, SECONDS].sum(1)[:, None]
        found = [
            np.minimum(ratio(metres * cfd, all_m), 1),
            ratio(crossings * lcr * settings.wavelength_m, all_m),
            ratio(crossings * lcr, all_s),
            ratio(np.minimum(seconds * cfd, all_s), crossings * lcr),
        ]
        return np.array(found), crossings[0], np.array([cfd, lcr, lcr, ratio(cfd, lcr)])

    resampling = resample(tally.channel.fast_patches, 1, settings.seed)
    rows = total[None]
    if resampling is not None:
        blocks = group_sums(tables, resampling.block, resampling.weights.shape[1])
        rows = np.concatenate([rows, np.tensordot(resampling.weights, blocks, 1)])
    found, crossings, correction = corrected(rows)
    low_db, high_db = _clear_between_db(tally)
    if over := float(_meter.averaged(tally, settings).mean()):
        # A mean over that length fills a null to π²/6 of its square; stay well above.
        low_db = max(low_db, 10 * np.log10(_ABOVE_FILLING * (np.pi * over) ** 2 / 6))
    holds = (crossings >= _FEWEST_CROSSINGS) & (at_db >= low_db) & (at_db <= high_db)
    holds &= ((correction < _MOST_CORRECTION) & (correction > 1 / _MOST_CORRECTION))[:2].all(0)
    found[:, :, ~holds] = np.nan
    if tally.use.untimed:
        found[2:] = np.nan
    curves, intervals = found[:, 0].copy(), None  # a view would keep every resample in memory
    if resampling is not None:
        ends = np.array([resampling.interval(each[1:]) for each in found])
        varied = (corrected(rows[:1], k * channel.plateau.own_error)[0][:, 0] for k in (-2, 2))
        doubt = np.fmax(*(np.abs(_log(each, curves)) for each in varied))
        size = np.abs(_log(correction, 1.0))
        of_correction = (_CORRECTION_DOUBT + 3 * channel.pace_doubt + 0.6 * size) * size
        doubt = np.hypot(doubt, _LEAST_DOUBT + of_correction)
        if np.mean(spacings) > _NOISE_HIDES_WAVELENGTHS and channel.noise != 0:
            # So coarse a spacing tells noise poorly, and noise adds crossings near the peaks.
            near_peaks = np.clip(at_db / 6 + 1, 0, 1)
            doubt[1:] = np.hypot(doubt[1:], _NOISE_DOUBT * near_peaks)
        # Resampling a few rare fades says too little of their chance.
        least = np.where(curves[0] < 0.02, 2.5, 0) / np.sqrt(np.maximum(crossings, 1))
        chance = np.maximum(np.abs(_log(ends, curves[:, None])), least)
        reach = np.hypot(chance, np.nan_to_num(doubt)[:, None])
        ends = np.where(ends == 0, 0, curves[:, None] * np.exp(reach * [[-1], [1]]))
        ends[0] = np.minimum(ends[0], 1)
        note = "95 %, for the channel's own fast fading: chance, and doubt in the correction."
        intervals = CurveIntervals(note, *ends)
    note = (
        "Counted about a running local mean, so that shadowing is taken out, and corrected for the "
        "error in that mean and for fades that fall between readings. Hold these against theory."
    )
    return FastFading(note, curves[0], curves[1], curves[2], curves[3], intervals)


def _log(top: Floats, bottom: Floats | float) -> Floats:
    share = ratio(top, bottom)
    return np.log(np.where(share > 0, share, np.nan))


def _clear_between_db(tally: FadingTally) -> tuple[float, float]:
    """The levels that stay within the meter's limits over nine tenths of what was counted."""
    patches = tally.channel.patches[tally.channel.patches.clear > 0]
    weights = patches.clear * patches.span_m + 1e-9
    low_db, high_db = (
        np.quantile(np.clip(limit_db, -99, 99), share, weights=weights, method="inverted_cdf")
        for limit_db, share in ((patches.floor_db, 0.9), (patches.ceiling_db, 0.1))
    )
    return float(low_db) + _LIMIT_MARGIN_DB, float(high_db) - _LIMIT_MARGIN_DB
