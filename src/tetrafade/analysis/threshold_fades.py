"""The fades under a coverage threshold: counted where they are resolved, and else worked out.

They are taken while the receiver moves. A spell of no service is one fade.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.result import FadeIntervals, Fades, LocalMean
from tetrafade.analysis.coverage.share import ALIKE
from tetrafade.analysis.coverage.tally import CoverageTally, LocalMeans
from tetrafade.analysis.fading.result import FadingFigures
from tetrafade.analysis.settings import Settings
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.bootstrap import Z_95
from tetrafade.stats.counting.counts import known, ratio
from tetrafade.stats.counting.fades import FRAME_S, SLOT_S
from tetrafade.stats.fading.theory import RAYLEIGH, Fading, Rice, sampled_rayleigh_lcr, with_spread
from tetrafade.stats.spatial.threshold_fades import averaged, median_below_mean_db, within_db2

_COUNTED_SHARE = 0.75  # of the fades. The rest are made good
_FEWEST_UNDER = 50  # independent readings, which give their share to 14 %
_CLEAR_OF_FLOOR_DB = 6.0  # nearer the meter's floor, noise or clipping hides the crossings
_USUAL_DECORRELATION_M = 50.0  # in a town, at these frequencies
# The Doppler spread along a street canyon, over that of even scattering. For a von Mises beam from
# ahead it is 1/κ, and κ = 10 is a beam of ±18°.
_CANYON_SPREAD = 0.1
_MEAN_ERROR_DB = 0.5  # allowed for in all the local means together


@dataclass(frozen=True)
class FadeModel:
    """The fast fading that is laid on the local mean."""

    basis: Literal["estimated", "assumed"]
    kinds: tuple[tuple[float, float], ...]  # each one's share of the road, and its K
    k_ends: tuple[float, float]
    doppler_spread: float  # over that of even scattering
    within_db2: float  # the shadowing within one local mean

    def per_wavelength(self, level_db: Floats, error_db: Floats) -> Floats:
        """The fades per wavelength under levels that lie so far above their local means."""
        shares, abeam = [share for share, _ in self.kinds], self._fadings()
        moving = with_spread(abeam, shares, self.doppler_spread)
        # What the direct wave's own shift explains of the spread is not applied a second time.
        before, after = (np.dot(shares, [f.steepness for f in each]) for each in (abeam, moving))
        rest = float(self.doppler_spread * before / after)
        return rest * self._mixed([fading.lcr for fading in moving], level_db, error_db)

    def share_under(self, level_db: Floats, error_db: Floats) -> Floats:
        return self._mixed([fading.cfd for fading in self._fadings()], level_db, error_db)

    def _fadings(self) -> list[Fading]:
        return [Rice(k) if k else RAYLEIGH for _, k in self.kinds]

    def _mixed(
        self, curves: list[Callable[[Floats], Floats]], level_db: Floats, error_db: Floats
    ) -> Floats:
        kinds = [(share, curve) for (share, _), curve in zip(self.kinds, curves, strict=True)]
        return averaged(
            lambda at_db: np.sum([share * curve(at_db) for share, curve in kinds], axis=0),
            level_db + median_below_mean_db(self.within_db2),
            np.sqrt(error_db**2 + self.within_db2),
        )


def assumed_model(settings: Settings) -> FadeModel:
    k = settings.assume_k
    return FadeModel("assumed", ((1.0, k),), (k, k), 1.0, 0.0)


def fade_model(fading: FadingFigures, mean: LocalMean | None, settings: Settings) -> FadeModel:
    """Takes the measured K where there is one, and else that of `--assume-k`."""
    within = 0.0
    if mean and mean.shadowing_db:
        decorrelation_m = mean.decorrelation_m or _USUAL_DECORRELATION_M
        within = within_db2(mean.length_m, mean.shadowing_db, decorrelation_m)
    if fading.model is None:
        return replace(assumed_model(settings), within_db2=within)
    kinds = tuple((kind.share, kind.k_factor) for kind in fading.model.kinds)
    if len(kinds) == 1:  # 0 where Rayleigh's model was chosen
        kinds = ((1.0, fading.model.k_factor),)
    tried = [k for _, k in kinds] + fading.model.k_factor_interval.clip(0, 100).tolist()
    spread = fading.doppler.spread if fading.doppler else 1.0
    return FadeModel("estimated", kinds, (min(tried), max(tried)), spread, within)


def fades_along(
    means: LocalMeans, threshold_dbm: float, model: FadeModel, wavelength_m: float
) -> Floats:
    """The fades per second within each local mean, as it was driven. NaN with no service."""
    heard, per_s = ~np.isnan(means.mean_db), np.full(len(means), np.nan)
    own = means[heard]
    per_wavelength = model.per_wavelength(threshold_dbm - own.mean_db - own.likely_db, own.error_db)
    per_s[heard] = per_wavelength * ratio(own.tested_m, own.moving_s) / wavelength_m
    return per_s


def fades_under(
    threshold_dbm: float,
    tally: CoverageTally,
    fading: FadingFigures,
    model: FadeModel,
    wavelength_m: float,
) -> Fades | None:
    """None without times, with no movement, or for a steady carrier that shows no fading."""
    moving_s, means = tally.sums.moving_s, tally.local_means
    if not moving_s > 0 or not len(means):
        return None
    heard = means[~np.isnan(means.mean_db)]
    sums, seen = tally.sums.thresholds[threshold_dbm], _share_seen(threshold_dbm, heard, fading)
    if seen >= _COUNTED_SHARE:
        found = np.array([[sums.fades / seen, sums.faded_s], [sums.fades, sums.faded_s]])
        return fades_record("counted", found, sums.fades, moving_s, tally.sums.tested_m)
    found = _worked_out(threshold_dbm, heard, model, wavelength_m)
    dead_s = means.moving_s @ (means.unserved_m / means.tested_m)
    # Single readings give the time under the threshold however slow they are, and whatever K is.
    under = heard.readings.sum() * (sums.faded_s - dead_s) / max(moving_s - dead_s, 1e-9)
    single = not fading.sampling.smoothed and not heard.doubt_db.any()
    if anchored := single and under >= _FEWEST_UNDER and _on_scale(threshold_dbm, heard):
        found *= (sums.faded_s - dead_s) / np.maximum(found[:, 1:], 1e-12)
    dead = np.isnan(means.mean_db)
    found += np.array([len(Spans.runs(dead)), dead_s])
    found = np.vstack([found, *(found[0] * [each, 1] for each in _paces(fading, model))])
    evidence = min(under, found[0, 0]) if anchored else found[0, 0]
    return fades_record(model.basis, found, evidence, moving_s, tally.sums.tested_m)


def fades_record(
    basis: Literal["counted", "estimated", "assumed"],
    found: Floats,
    events: float,
    over_s: float,
    over_m: float,
) -> Fades:
    """Makes the record from rows of a number of fades and the time in them.

    The first row is the figure. The intervals take in the others, and the chance in a Poisson
    count of the `events` that the figure rests on, whose square root varies by ±0.98.
    """
    count, under_s = found.T
    lasts_s = ratio(under_s, count)
    chance = np.square((1 + np.array([-0.98, 0.98]) / math.sqrt(max(events, 1))).clip(0))
    counts = np.array([count.min(), max(count.max(), 1)]) * chance
    mean_s = known(lasts_s[0])
    return Fades(
        basis=basis,
        per_s=float(count[0] / over_s),
        per_km=known(ratio(1000 * count[0], over_m)),
        mean_s=mean_s,
        mean_slots=mean_s and mean_s / SLOT_S,
        mean_frames=mean_s and mean_s / FRAME_S,
        time_share=min(float(under_s[0] / over_s), 1),
        intervals=FadeIntervals(
            per_s=counts / over_s,
            mean_s=np.array([lasts_s.min(), lasts_s.max()]) * chance if mean_s else None,
            time_share=np.minimum(np.array([under_s.min(), under_s.max()]) * chance / over_s, 1),
        ),
    )


def _paces(fading: FadingFigures, model: FadeModel) -> tuple[float, float]:
    """The least and the most by which the pace of the fading may multiply the number of fades.

    A deep fade is where the scattered waves cancel the direct one. If that comes from straight
    ahead, they pass √(1 + 2K) times as fast.
    """
    least, most = fading.doppler.interval.tolist() if fading.doppler else (_CANYON_SPREAD, 1.0)
    most = max(most, math.sqrt(1 + 2 * max(k for _, k in model.kinds)))
    return least / model.doppler_spread, most / model.doppler_spread


def _on_scale(threshold_dbm: float, heard: LocalMeans) -> bool:
    return bool(heard.floor_db.max() + _CLEAR_OF_FLOOR_DB < threshold_dbm < heard.ceiling_db.min())


def _share_seen(threshold_dbm: float, heard: LocalMeans, fading: FadingFigures) -> float:
    """The share of these fades that the readings would catch, if the fading is Rayleigh's."""
    sampling = fading.sampling
    # A level that stays steady on the move is more likely a meter's mean than a steady channel.
    steady = sampling.no_fading and not sampling.smoothed and sampling.averaging_basis == "stated"
    if steady or not len(heard):
        return 1.0
    if sampling.verdict != "resolved" or sampling.noise_crossings:
        return 0.0
    if not _on_scale(threshold_dbm, heard):
        return 0.0
    spread = max(fading.doppler.spread if fading.doppler else 1.0, 1.0)
    spacing = np.array([spread / (sampling.samples_per_wavelength or math.inf)])
    road_m, edges_db = np.histogram(threshold_dbm - heard.mean_db, 64, weights=heard.tested_m)
    level_db = ((edges_db[1:] + edges_db[:-1]) / 2).clip(-60, 8)
    return min(
        road_m @ sampled_rayleigh_lcr(level_db, spacing) / (road_m @ RAYLEIGH.lcr(level_db)), 1
    )


def _worked_out(
    threshold_dbm: float, heard: LocalMeans, model: FadeModel, wavelength_m: float
) -> Floats:
    """The number of fades and the time in them: the likeliest first, and then at the extremes."""
    served = 1 - heard.unserved_m / heard.tested_m

    def totals(how: FadeModel, error_db: Floats, raised_db: Floats | float) -> tuple[float, float]:
        level_db = threshold_dbm - heard.mean_db - raised_db
        fades = (heard.tested_m * served) @ how.per_wavelength(level_db, error_db)
        under_s = (heard.moving_s * served) @ how.share_under(level_db, error_db)
        return float(fades / wavelength_m), float(under_s)

    # Shadowing is smoother within a local mean than Gudmundson's model has it, or it is rougher.
    # And a meter that may average makes K look higher than it is.
    least_k = 0.0 if heard.doubt_db.any() and model.basis == "estimated" else model.k_ends[0]
    deep = replace(model, kinds=((1.0, least_k),), within_db2=2 * model.within_db2)
    shallow = replace(model, kinds=((1.0, model.k_ends[1]),), within_db2=0.0)
    # Or the local means are just as they were inferred.
    exact = replace(model, within_db2=0.0), np.zeros(len(heard))
    cases = (deep, heard.error_db), (shallow, heard.error_db), exact
    reach_db = math.hypot(_MEAN_ERROR_DB, Z_95 * _weakest_error_db(threshold_dbm, heard, model))
    raised_db = (-reach_db, heard.doubt_db + reach_db)
    extremes = [totals(*case, each_db) for case in cases for each_db in raised_db]
    return np.array([totals(model, heard.error_db, heard.likely_db), *extremes])


def _weakest_error_db(threshold_dbm: float, heard: LocalMeans, model: FadeModel) -> float:
    """The standard error of the level at the places where the fades are.

    A few weak places may hold nearly all of them, and then their errors do not average out. With
    w each place's time in fades, it is √(Σ w² σ²) / Σ w, the error of a weighted mean. Its σ takes
    in the shadowing within the local mean, which was not seen.
    """
    weight = heard.moving_s * model.share_under(threshold_dbm - heard.mean_db, heard.error_db)
    variance_db2 = ALIKE * weight**2 @ (heard.error_db**2 + model.within_db2)
    return float(np.nan_to_num(ratio(np.sqrt(variance_db2), weight.sum())))
