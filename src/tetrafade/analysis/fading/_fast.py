"""The counted curves of the fast fading alone, with the shadowing taken out."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.fading import _meter
from tetrafade.analysis.fading.channel import Channel
from tetrafade.analysis.fading.result import FadingCurves, FastFading
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.settings import Settings
from tetrafade.stats.counting.bootstrap import Z_95, Z_BAND, resample
from tetrafade.stats.counting.counts import ratio
from tetrafade.stats.fading import fast_fading
from tetrafade.stats.fading.fast_fading import METRES, SECONDS
from tetrafade.stats.fading.moments import group_sums
from tetrafade.stats.instrument.noise_floor import CLEAR_OF_HIDDEN_DB
from tetrafade.stats.instrument.spacing import BLIND_WAVELENGTHS

# When a level is shown.
_FEWEST_CROSSINGS = 5
_MOST_CORRECTION = 2.5  # beyond this factor a figure is more model than count
_CLEAR_SHARE = 0.9  # of the road, on which the level must be within the meter's limits
_LIMIT_MARGIN_DB = 1.0  # half a step of a terminal's scale
_ABOVE_FILLING = 5.0  # times the power to which a meter's averaging fills a null
# The correction's own error at 95 %, measured on the proving ground: 1.2 % and half of itself.
_LEAST_ERROR, _CORRECTION_ERROR = 0.012, 0.5


def fast_curves(
    tally: FadingTally, channel: Channel, levels_db: Floats, settings: Settings
) -> FastFading | None:
    """Turns the counts about the local mean into curves, by `fast_fading.true_over_counted`.

    Each interval combines three errors in quadrature: chance, from a block bootstrap; that of the
    fading's depth and the shadowing's roughness, on which the correction rests; and the
    correction's own. The intervals are a simultaneous band, for all levels at once.
    """
    tables = tally.channel.fast
    total = tables.sum(0)
    if not total[METRES].any():
        return None
    offset_db = sum(k.share * k.fading().reference_db(settings.normalize) for k in channel.kinds)
    at_db = levels_db + offset_db
    spacings = tally.spacing.typical(BLIND_WAVELENGTHS)
    spread = channel.spread[0] if channel.spread else 1.0
    noise = np.full(len(spacings), channel.noise or 0.0)

    def corrected(
        rows: Floats, depth: float = 1.0, rough: Floats = noise
    ) -> tuple[Floats, Floats, Floats]:
        """[curve, row, level], the crossings and the correction, were the variance so scaled."""
        blur = fast_fading.blur_db2(total, depth * channel.variance)
        kinds = [
            (k.share, k.fading(None if depth == 1 else depth * k.variance)) for k in channel.kinds
        ]
        cfd, lcr = fast_fading.true_over_counted(kinds, at_db, blur, spacings, spread, rough)
        metres, seconds, crossings = fast_fading.curves(rows, at_db, blur)
        all_m, all_s = rows[:, METRES].sum(1)[:, None], rows[:, SECONDS].sum(1)[:, None]
        found = [
            np.minimum(ratio(metres * cfd, all_m), 1),
            ratio(crossings * lcr * settings.wavelength_m, all_m),
            ratio(crossings * lcr, all_s),
            ratio(np.minimum(seconds * cfd, all_s), crossings * lcr),
        ]
        return np.array(found), crossings[0], np.array([cfd, lcr, lcr, ratio(cfd, lcr)])

    resampling = resample(tally.channel.fast_segments, 1, settings.seed)
    rows = total[None]
    if resampling is not None:
        blocks = group_sums(tables, resampling.block, resampling.weights.shape[1])
        rows = np.concatenate([rows, np.tensordot(resampling.weights, blocks, 1)])
    found, crossings, correction = corrected(rows)
    size = np.abs(_log(correction, 1.0))
    low_db, high_db = _measurable_db(tally, settings)
    shown = (crossings >= _FEWEST_CROSSINGS) & (at_db >= low_db) & (at_db <= high_db)
    found[:, :, ~(shown & (size[:2] < np.log(_MOST_CORRECTION)).all(0))] = np.nan
    if tally.use.untimed:
        found[2:] = np.nan
    curves, intervals = found[:, 0].copy(), None  # a view would keep every resample in memory

    if resampling is not None:
        ends = np.array([resampling.interval(each[1:]) for each in found])
        # A bootstrap understates the chance in a few rare fades, so Poisson's is the least.
        poisson = Z_95 * (1 - curves[0]) / np.sqrt(np.maximum(crossings, 1))
        chance = np.maximum(np.abs(_log(ends, curves[:, None])), poisson)
        reach = min(Z_95 * channel.variogram.separation_error / channel.variance, 1)
        varied = (corrected(rows[:1], depth)[0][:, 0] for depth in np.exp([-reach, reach]))
        of_model = np.fmax(*(np.abs(_log(each, curves)) for each in varied))
        # Whether shadowing is still rough from one reading to the next cannot be seen.
        if_rough = corrected(rows[:1], rough=noise + channel.variogram.shadowing(spacings))
        of_model = np.hypot(of_model, _log(if_rough[0][:, 0], curves))
        doubt = np.nan_to_num(np.hypot(of_model, _LEAST_ERROR + _CORRECTION_ERROR * size))
        widths = np.exp(np.hypot(chance, doubt[:, None]) * Z_BAND / Z_95 * [[-1], [1]])
        ends = np.where(ends == 0, 0, curves[:, None] * widths)
        ends[0] = np.minimum(ends[0], 1)
        note = "95 %, for the channel's own fast fading: chance, and doubt in the correction."
        intervals = FadingCurves(note, *ends)
    note = (
        "Counted about a running local mean, so that shadowing is taken out, and corrected for the "
        "error in that mean and for fades that fall between readings. Hold these against theory."
    )
    return FastFading(note, curves[0], curves[1], curves[2], curves[3], intervals)


def _log(top: Floats, bottom: Floats | float) -> Floats:
    share = ratio(top, bottom)
    return np.log(np.where(share > 0, share, np.nan))


def _measurable_db(tally: FadingTally, settings: Settings) -> tuple[float, float]:
    """The lowest and highest levels, about the local mean, that the meter can show."""
    segments = tally.channel.segments[tally.channel.segments.clear > 0]
    weights = segments.clear * segments.span_m + 1e-9
    floor_db = np.maximum(
        segments.floor_db + _LIMIT_MARGIN_DB, segments.hidden_db + CLEAR_OF_HIDDEN_DB
    )
    low_db, high_db = (
        float(np.quantile(limit_db, share, weights=weights, method="inverted_cdf"))
        for limit_db, share in (
            (floor_db, _CLEAR_SHARE),
            (segments.ceiling_db - _LIMIT_MARGIN_DB, 1 - _CLEAR_SHARE),
        )
    )
    if over := _meter.averaged(tally, settings):
        # Near a null the power is 2(πx)² at x wavelengths, whose mean over a length is this.
        filled = (np.pi * over) ** 2 / 6
        low_db = max(low_db, 10 * np.log10(_ABOVE_FILLING * filled))
    return low_db, high_db
