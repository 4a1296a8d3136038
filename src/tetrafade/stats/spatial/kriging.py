"""The level between measured places: a nested variogram, ordinary kriging, conditional simulation.

The level in dB is a Gaussian field about an unknown mean. Its covariance is a sum of structures of
fixed ranges, from a block's side to the whole area's: Gudmundson's exponential for buildings and
terrain, and Matérn's 3/2 for the smooth rise towards each site. Only their sills are fitted, and a
sill that the places cannot show keeps the breadth of its prior. Places are east + j north.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats, Plane

DRAWS = 1024
_FIELDS = 256  # of each structure; every draw combines them afresh
_RANGE_STEP, _MOST_RANGES = 3.0, 5
# The prior of each standard deviation is a half t with 4 degrees of freedom. Shadowing is commonly
# 4 to 8 dB in all, and path loss spans some 30 dB within a cell.
_SHADOWING_DB, _PATH_LOSS_DB, _PRIOR_FREEDOM = 4.0, 8.0, 4
_LEAST_DB2 = 0.1  # of a block's mean: no meter is finer
_BANDS, _CHAINS, _SWEEPS = 40, 64, 72
_NEIGHBOURS = 24


@dataclass(frozen=True, eq=False, repr=False)
class Variogram:
    """`sills_db2` has a row for each posterior draw. Its first column is the nugget of one place,
    and the rest belong to the ranges."""

    ranges_m: Floats
    smooth: tuple[bool, ...]
    sills_db2: Floats

    def correlation(self, structure: int, apart_m: Floats) -> Floats:
        x = apart_m / self.ranges_m[structure]
        return np.asarray((1 + x) * np.exp(-x) if self.smooth[structure] else np.exp(-x))

    def covariance_db2(self, apart_m: Floats) -> Floats:
        """At the posterior mean, and without the nugget."""
        sills_db2 = self.sills_db2.mean(0)[1:]
        return np.asarray(sum(s * self.correlation(k, apart_m) for k, s in enumerate(sills_db2)))

    def nugget_db2(self, places: Floats) -> Floats:
        """Of a mean over so many places."""
        return np.asarray(self.sills_db2[:, 0].mean() / places + _LEAST_DB2)


def fit_variogram(
    at_m: Plane,
    level_db: Floats,
    places: Floats,
    scales_m: tuple[float, float],
    rng: np.random.Generator,
) -> Variogram:
    """The posterior of the sills, from means over so many `places` each. `scales_m` are the
    shortest and longest distance that matter.

    The likelihood is the restricted one (REML), in Whittle's manner: the levels are turned into
    contrasts that are nearly independent under any sills, as Fourier terms would be on a lattice,
    and each contrast's variance is linear in the sills.
    """
    shortest_m, longest_m = scales_m[0], max(scales_m[1], 4 * scales_m[0])
    steps = np.log(longest_m / 2 / shortest_m) / np.log(_RANGE_STEP)
    rough_m = np.geomspace(shortest_m, longest_m / 2, int(np.clip(steps + 1.5, 2, _MOST_RANGES)))
    smooth = (False,) * len(rough_m) + (True, True)
    shapes = Variogram(np.append(rough_m, [longest_m / 12, longest_m / 3]), smooth, np.empty(0))

    root, apart_m = np.sqrt(places), np.abs(at_m[:, None] - at_m)
    scaled = [root[:, None] * shapes.correlation(k, apart_m) * root for k in range(len(smooth))]
    centring = np.eye(len(root)) - np.outer(root, root) / places.sum()
    # The first eigenvector is the unknown mean's, and is left out. The longest waves then lead.
    basis = np.linalg.eigh(centring @ (sum(scaled) + np.eye(len(root))) @ centring)[1][:, :0:-1]
    gains = [np.ones(len(root) - 1), *(((each @ basis) * basis).sum(0) for each in scaled)]
    columns = [(root * level_db @ basis) ** 2, _LEAST_DB2 * places @ basis**2, *gains]
    first = np.unique(np.geomspace(1, len(root), _BANDS).astype(int))[:-1] - 1
    terms = np.diff(first, append=len(root) - 1)
    bands = np.array([np.add.reduceat(each, first) / terms for each in columns])
    prior_db = np.where((False, *smooth), _PATH_LOSS_DB, _SHADOWING_DB)
    sills_db2 = _metropolis(bands[0], bands[1], np.maximum(bands[2:], 0), terms, prior_db, rng)
    return Variogram(shapes.ranges_m, smooth, sills_db2)


def _metropolis(
    power: Floats,
    least: Floats,
    gains: Floats,
    terms: NDArray[np.int64],
    prior_db: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Chains side by side, each moving one standard deviation at a time on its logarithm."""

    def log_posterior(sigma_db: Floats) -> Floats:
        variance = sigma_db**2 @ gains + least
        prior = (_PRIOR_FREEDOM + 1) * np.log1p((sigma_db / prior_db) ** 2 / _PRIOR_FREEDOM)
        misfit = (np.log(variance) + power / variance) @ terms
        return np.asarray((np.log(sigma_db) - prior / 2).sum(1) - misfit / 2)

    sigma_db = prior_db * rng.uniform(0.2, 1, (_CHAINS, len(prior_db)))
    score, kept = log_posterior(sigma_db), []
    for _ in range(_SWEEPS):
        for k in range(len(prior_db)):
            tried_db = sigma_db.copy()
            # Some sills are known to a tenth and others hardly at all, so the steps vary too.
            tried_db[:, k] *= np.exp(rng.normal(size=_CHAINS) * 10 ** rng.uniform(-1, 0.3, _CHAINS))
            tried = log_posterior(tried_db)
            taken = tried - score > -rng.exponential(size=_CHAINS)
            sigma_db, score = (
                np.where(taken[:, None], tried_db, sigma_db),
                np.where(taken, tried, score),
            )
        kept.append(sigma_db**2)
    return np.concatenate(kept[::-2][: DRAWS // _CHAINS])


def _ordinary_weights(among_db2: Floats, towards_db2: Floats) -> Floats:
    """Ordinary kriging's, then the Lagrange multiplier. Leading axes are batches."""
    batches = [(0, 0)] * (among_db2.ndim - 2)
    system = np.pad(among_db2, [*batches, (0, 1), (0, 1)], constant_values=1)
    system[..., -1, -1] = 0
    sides = np.pad(towards_db2, [*batches, (0, 1), (0, 0)], constant_values=1)
    return np.asarray(np.linalg.solve(system, sides))


def simulate(
    variogram: Variogram,
    at_m: Plane,
    level_db: Floats,
    places: Floats,
    wanted_m: Plane,
    rng: np.random.Generator,
) -> NDArray[np.float32]:
    """Fields that agree with the measured means, without the nugget: a column for each draw, and a
    row for each of `at_m`, then of `wanted_m`.

    By Matheron's rule each is the kriged field, plus the error that kriging makes on a field
    simulated without regard to the data. That field has the draw's own sills.
    """
    every_m, known = np.append(at_m, wanted_m), len(at_m)
    apart_m = np.abs(every_m[:, None] - every_m)
    towards_db2 = variogram.covariance_db2(apart_m[:known])
    among_db2 = towards_db2[:, :known] + np.diag(variogram.nugget_db2(places))
    weights = _ordinary_weights(among_db2, towards_db2)[:-1].T.astype(np.float32)
    sigmas_db = np.sqrt(variogram.sills_db2).astype(np.float32)
    free_db = np.zeros((len(every_m), DRAWS), np.float32)
    for k in range(len(variogram.smooth)):
        correlation = variogram.correlation(k, apart_m)
        correlation.flat[:: len(every_m) + 1] += 1e-7  # places may coincide
        white = rng.standard_normal((len(every_m), _FIELDS), np.float32)
        fields = np.linalg.cholesky(correlation).astype(np.float32) @ white
        turn = rng.permutation(DRAWS)
        signed_db = np.where(turn < DRAWS // 2, sigmas_db[:, k + 1], -sigmas_db[:, k + 1])
        free_db += fields[:, turn % _FIELDS] * signed_db
    nugget_db = np.sqrt(variogram.sills_db2[:, 0] / places[:, None] + _LEAST_DB2)
    misses_db = level_db[:, None] - free_db[:known] - nugget_db * rng.normal(size=nugget_db.shape)
    return np.asarray(free_db + weights @ misses_db.astype(np.float32))


def krige(
    variogram: Variogram, at_m: Plane, level_db: Floats, places: Floats, wanted_m: Plane
) -> tuple[Floats, Floats]:
    """The level at each wanted place and its standard error, from the nearest measured means."""
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(np.column_stack([at_m.real, at_m.imag]))
    count, found = min(_NEIGHBOURS, len(at_m)), []
    for some_m in np.array_split(wanted_m, len(wanted_m) // 500 + 1):
        near = tree.query(np.column_stack([some_m.real, some_m.imag]), [*range(1, count + 1)])[1]
        among_db2 = variogram.covariance_db2(np.abs(at_m[near][:, :, None] - at_m[near][:, None]))
        among_db2 += variogram.nugget_db2(places[near])[:, :, None] * np.eye(count)
        towards_db2 = variogram.covariance_db2(np.abs(at_m[near] - some_m[:, None]))
        weights = _ordinary_weights(among_db2, towards_db2[:, :, None])[:, :, 0]
        explained_db2 = (weights[:, :-1] * towards_db2).sum(1) + weights[:, -1]
        left_db2 = np.maximum(variogram.covariance_db2(np.zeros(1)) - explained_db2, 0)
        found.append([(weights[:, :-1] * level_db[near]).sum(1), np.sqrt(left_db2)])
    mean_db, error_db = np.concatenate(found, axis=1)
    return mean_db, error_db
