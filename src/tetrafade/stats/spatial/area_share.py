"""The share of an area that is covered, from local means along some of its roads.

The roads' means are pooled in square blocks, and `kriging` draws fields that agree with them. In
each draw, a place falls short with the chance Φ((threshold - field) / s), where s is the spread of
the local means about that field. So a wide margin counts, and ground far from any road is unsure.

Real levels are not Gaussian: an underpass is no tail of the shadowing. The model therefore only
assists, as in survey sampling's difference estimator. What it misses on the roads, where the truth
is known, is added to what it says of the area, and Rubin's Bayesian bootstrap of the blocks gives
that term's error.

No model sees a hill that no road came near. Ground beyond the search radius therefore counts as
uncovered in the lower bound, and as covered in the upper.
"""

from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints, Plane
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.records import Columns
from tetrafade.stats.spatial.kriging import DRAWS, Variogram, fit_variogram, simulate

PLACE_M = 100.0  # of new road make one trial, as one tile does in the usual plain count
_MOST_BLOCKS, _MOST_TARGETS = 400, 500  # the work grows as the cube of their sum
_LEAST_BLOCK_M, _FEWEST_BLOCKS = 50.0, 10
_SURE_DRAWS = 10  # lie beyond the farthest quantile that is read from the draws themselves


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Columns):
    """Local means. Several passes by one place share its length between them."""

    at_m: Plane
    length_m: Floats
    level_db: Floats
    error_db: Floats

    @property
    def shows_a_variogram(self) -> bool:
        return len(np.unique(np.round(self.at_m / _LEAST_BLOCK_M))) >= _FEWEST_BLOCKS


@dataclass(frozen=True, eq=False, repr=False)
class Blocks:
    side_m: float
    of_row: Ints
    row_weight: Floats
    weight: Floats

    @classmethod
    def of(cls, at_m: Plane, weight: Floats, side_m: float, most: int) -> "Blocks":
        """Squares of `side_m`, or as much larger as it takes to have no more than `most`."""
        while True:
            keys = (at_m.real // side_m).astype(np.int64) << 32
            found, of_row = np.unique(
                keys + (at_m.imag // side_m).astype(np.int64), return_inverse=True
            )
            if len(found) <= most:
                return cls(side_m, of_row, weight, np.bincount(of_row, weight).astype(np.float64))
            side_m *= max(np.sqrt(len(found) / most), 1.1)

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.of_row, self.row_weight * values) / self.weight)

    def middle(self, at_m: Plane) -> Plane:
        return np.asarray(self.mean(at_m.real) + 1j * self.mean(at_m.imag))


@dataclass(frozen=True, eq=False, repr=False)
class AreaShare:
    shares: Floats  # posterior draws
    least: Floats  # the same, were all the ground beyond the search radius uncovered
    most: Floats  # and were it all covered
    road_variance: float  # the part of their variance that comes of sampling by roads at all
    doubt: Floats  # for each point of the area: how unsure it is whether such ground is covered


def sample_variogram(
    sample: Sample, area_m: Plane, rng: np.random.Generator
) -> tuple[Variogram, Blocks]:
    """`area_m` are points spread evenly over the ground that the variogram must span."""
    blocks = Blocks.of(sample.at_m, sample.length_m / PLACE_M, _LEAST_BLOCK_M, _MOST_BLOCKS)
    across_m = float(np.hypot(np.ptp(area_m.real), np.ptp(area_m.imag)))
    known = blocks.middle(sample.at_m), blocks.mean(sample.level_db), blocks.weight
    return fit_variogram(*known, (blocks.side_m, across_m), rng), blocks


class AreaModel:
    """`undriven` is the share of the area's tiles that no road of the sample crosses. Ground goes
    from inferred to unknown between one and two times `radius_m` from the nearest road."""

    def __init__(
        self, sample: Sample, area_m: Plane, undriven: float, radius_m: float, seed: int
    ) -> None:
        rng = np.random.default_rng(seed)
        variogram, blocks = sample_variogram(sample, area_m, rng)
        targets = Blocks.of(area_m, np.ones(len(area_m)), blocks.side_m / 2, _MOST_TARGETS)
        mean_db, known = blocks.mean(sample.level_db), len(blocks.weight)
        fields_db = simulate(
            variogram,
            *(blocks.middle(sample.at_m), mean_db, blocks.weight, targets.middle(area_m), rng),
        )
        self._blocks, self._targets = blocks, targets
        roads_m = np.unique(np.round(sample.at_m / PLACE_M)) * PLACE_M
        nearest_m = np.array([np.abs(roads_m - each).min() for each in targets.middle(area_m)])
        self._far = np.clip(nearest_m / radius_m - 1, 0, 1)
        self._ground = targets.weight / targets.weight.sum()
        self.far_share = float(self._ground @ self._far)
        self._roads_db, self._area_db = fields_db[:known], fields_db[known:]
        # Cell declustering: a block that is dense with roads is no more ground than any other.
        weight = np.minimum(blocks.weight, np.median(blocks.weight))
        self._weight = weight / weight.sum()
        within_db2 = blocks.mean((sample.level_db - mean_db[blocks.of_row]) ** 2)
        within_db2 += blocks.mean(sample.error_db**2)
        about_db2 = self._weight @ (within_db2[:, None] + (mean_db[:, None] - self._roads_db) ** 2)
        self._spread_db = np.sqrt(about_db2).astype(np.float32)
        resampled = self._weight[:, None] * rng.standard_exponential((known, DRAWS))
        self._resampled = resampled / resampled.sum(0)
        # Jeffreys's prior, half a trial each way, for what the roads may have missed altogether.
        self._unseen = undriven * rng.gamma(0.5, size=(2, DRAWS)) / (weight.sum() + 1)
        self._normal = rng.standard_normal(DRAWS)

    def share(self, threshold_db: float, covered: Floats, common_error: float) -> AreaShare:
        """`covered` is the chance that each local mean of the sample reaches the threshold. Their
        mean may be off by `common_error`, which no amount of road would lessen."""
        on_roads, in_area = (
            special.ndtr((np.float32(threshold_db) - fields_db) / self._spread_db)
            for fields_db in (self._roads_db, self._area_db)
        )
        short = self._ground @ in_area
        expected = (self._resampled * on_roads).sum(0)
        missed = (1 - self._blocks.mean(covered)) @ self._resampled - expected
        missed += common_error * self._normal
        # An excess can fall only on ground that the model covers, and a deficit only on the rest.
        room = np.where(missed > 0, 1 - short, short)
        had = np.where(missed > 0, 1 - expected, expected)
        short = np.clip(short + missed * np.minimum(room / np.maximum(had, 1e-9), 1), 0, 1)
        gone, found = np.minimum(self._unseen, 1)
        shares = (1 - short) * (1 - gone) + short * found
        far_short = self._ground * self._far @ in_area
        least, most = np.clip([shares - self.far_share + far_short, shares + far_short], 0, 1)
        doubt = np.maximum(in_area.std(1), self._far / 2)[self._targets.of_row]
        return AreaShare(shares, least, most, float(missed.var()), doubt)


def lower_bound(shares: Floats, confidence: float) -> float:
    """The draws' quantile. Beyond their reach, the tail goes on straight on the probit scale."""
    reach = min(confidence, 1 - _SURE_DRAWS / len(shares))
    middle, low = special.ndtri(np.quantile(shares, [0.5, 1 - reach]).clip(1e-9, 1 - 1e-9))
    further = special.ndtri(confidence) / special.ndtri(reach) if confidence > reach else 1
    return round(float(special.ndtr(middle + (low - middle) * further)), 8)


def tiles_to_settle(
    tiles: int, of: int, variance: float, road_variance: float, wanted: float
) -> int | None:
    """How many more tiles bring the share's variance down to `wanted`; None if all would not.

    With n of the N tiles driven it goes as 1/n - 1/N, by the finite population correction, above
    what is left when a road crosses every tile.
    """
    least = min(road_variance * tiles / of, variance)
    if tiles >= of or wanted <= least:
        return None
    needed = 1 / (1 / of + (1 / tiles - 1 / of) * (wanted - least) / max(variance - least, 1e-12))
    return int(np.clip(np.ceil(needed - tiles), 1, of - tiles))
