"""The verdict's view of a whole area: its covered share, and where to drive if that is unsure."""

from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.coverage.share import common_error
from tetrafade.analysis.ground.places import Ground
from tetrafade.analysis.ground.surface import area_points, sample_of
from tetrafade.analysis.ground.tiles import Tiles, tile_m
from tetrafade.analysis.ground.verdict._deciding import Finding, Share, straddles
from tetrafade.analysis.settings import Settings
from tetrafade.stats.arrays import special
from tetrafade.stats.spatial.area_share import AreaModel, AreaShare, lower_bound, tiles_to_settle
from tetrafade.stats.spatial.local_mean import share_at_least

_POWER_SIGMAS = 0.84  # the tiles asked for settle the test four times in five
_OR_COUNT = "Mend the worst holes, or agree on a plain count (--rule tiles)."
_SEARCH_M = 500.0  # terrain decorrelates over about a kilometre
_NOTABLY_FAR = 0.01
_MARKED_DOUBT = 0.5  # the tiles marked for driving hold at least this share of all the doubt


@dataclass(frozen=True, eq=False, repr=False)
class AreaFinding:
    finding: Finding
    more_tiles: int | None
    drive_next: Tiles | None


def judge_area(
    ground: Ground, rows: Mask, roads: Finding, every: Tiles, left: Mask, settings: Settings
) -> AreaFinding:
    """`rows` are the local means within the area, and `roads` is what they say of themselves.
    `left` are those of `every` tile that no road crossed."""
    threshold_dbm, confidence = settings.thresholds_dbm[0], settings.confidence / 100
    sample, means = sample_of(ground, rows, threshold_dbm), ground.once[rows]
    if not sample.shows_a_variogram:
        if not left.any():
            return AreaFinding(roads, None, None)
        unknown = Share(roads.share.value, 0, 1)
        remedy = "Too little of it was driven to say more."
        found = replace(roads, of="the area", share=unknown, raised=unknown, remedy=remedy)
        return AreaFinding(found, None, every[left])
    area_m = area_points(ground, every)
    radius_m = max(_SEARCH_M, tile_m(settings))
    model = AreaModel(sample, area_m.ravel(), float(left.mean()), radius_m, settings.seed)
    served = 1 - means.unserved_m / means.tested_m

    def share_of(raise_db: Floats) -> tuple[AreaShare, Share]:
        raised = replace(means, mean_db=means.mean_db + raise_db)
        covered = served * share_at_least(raised.mean_db, raised.error_db, threshold_dbm)
        usual_db = float(np.average(raise_db, weights=means.tested_m))
        drawn = model.share(threshold_dbm - usual_db, covered, common_error(raised, threshold_dbm))
        low, high = lower_bound(drawn.least, confidence), lower_bound(1 - drawn.most, confidence)
        return drawn, Share(float(np.median(drawn.shares)), low, 1 - high)

    drawn, share = share_of(np.zeros(len(means)))
    raised = share_of(means.doubt_db)[1] if means.doubt_db.any() else share
    found = replace(roads, of="the area", share=share, raised=raised)
    if not straddles(found, settings):
        return AreaFinding(found, None, None)
    if not left.any():
        remedy = "Every tile has been driven. More roads would narrow that, but may not settle it. "
        return AreaFinding(replace(found, remedy=remedy + _OR_COUNT), None, None)

    # The usual sample size: the margin must span the bound's standard errors, and the power's.
    sigmas = max(float(special.ndtri(confidence)), 1e-3)
    reach = 1 - lower_bound(1 - drawn.shares, confidence) - lower_bound(drawn.shares, confidence)
    variance = (reach / 2 / sigmas) ** 2
    wanted = ((share.value - (settings.require or 0) / 100) / (sigmas + _POWER_SIGMAS)) ** 2
    more = tiles_to_settle(int((~left).sum()), len(every), variance, drawn.road_variance, wanted)
    if more:  # and roads a search radius apart, through the ground that is unknown
        crossing = round(model.far_share * len(every) * tile_m(settings) / radius_m)
        more = min(max(more, crossing), int(left.sum()))
    doubt = drawn.doubt.reshape(area_m.shape).mean(1)[left]
    order = np.argsort(-doubt, kind="stable")
    marked = np.searchsorted(np.cumsum(doubt[order]), _MARKED_DOUBT * doubt.sum()) + 1
    remedy = f"Driving the rest would narrow that, but may not settle it. {_OR_COUNT}"
    if more:
        remedy = f"Driving about {more:,} more of its {len(every):,} tiles should settle it."
    if model.far_share > _NOTABLY_FAR:
        far = f"{100 * model.far_share:.0f} % of it is too far from any road driven to be known."
        remedy = f"{far} {remedy if more else 'Drive there first.'}"
    remedy += " The report's map shows where to drive."
    drive_next = every[left][order[: max(more or 0, marked, round(model.far_share * len(every)))]]
    return AreaFinding(replace(found, remedy=remedy), more, drive_next)
