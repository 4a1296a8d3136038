"""Level against range: a line fitted to local means of which some are only bounds, and models."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade._units import LIGHT_MPS
from tetrafade.stats.arrays import special
from tetrafade.stats.arrays.records import Columns

HATA_MHZ, HATA_HEIGHT_M, HATA_RANGE_M = (150.0, 1500.0), (30.0, 200.0), (1000.0, 20_000.0)
FEWEST_MEANS, _FEWEST_OF_A_SITE = 30, 5
_LEAST_SPAN_DB = 3.0  # over less than a doubling of range, shadowing would pass for path loss
_LEAST_SIGMA_DB = 0.05
_MOBILE_M = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Ranged(Columns):
    """Local means in the order driven."""

    level_db: Floats
    range_m: Floats
    site: Ints
    beyond: Ints  # 0 if measured; -1 if the truth lies under `level_db`, 1 if over it


@dataclass(frozen=True, eq=False, repr=False)
class Line:
    exponent: float
    exponent_interval: Floats
    at_1km_db: float  # of several sites, the mean
    sigma_db: float
    centre_m: float  # the range at which the line is surest
    centre_error_db: float  # half of its 95 % interval there


def fit_line(means: Ranged, passes: float = 1.0) -> Line | None:
    """Fits the log-distance model, with one slope and a level for each site.

    The model is level = L1 - 10 n log10(range / 1 km) + X, with X normal. It is fitted by maximum
    likelihood, taking a mean that is only a bound as censored (Tobit regression). Neighbouring
    means share shadowing, so the 95 % intervals are Student's t on the effective sample size:
    the number of means over `_correlation_length`, and over `passes`, which is how often each
    place was driven.
    """
    measured = np.bincount(means.site, means.beyond == 0)
    means = means[measured[means.site] >= _FEWEST_OF_A_SITE]
    exact = means.beyond == 0
    if exact.sum() < FEWEST_MEANS:
        return None
    x_db = -10 * np.log10(means.range_m / 1000)
    site = np.unique(means.site, return_inverse=True)[1]
    centred_db = x_db - (np.bincount(site, x_db) / np.bincount(site))[site]
    if np.ptp(centred_db[exact]) < _LEAST_SPAN_DB:
        return None
    design = np.column_stack([centred_db, site[:, None] == np.arange(site.max() + 1)])
    middle_db = float(means.level_db.mean())
    sizes, sigma_db, covariance, scores = _tobit(design, means.level_db - middle_db, means.beyond)

    alike = passes * _correlation_length(scores)
    reach = float(special.stdtrit(max(len(means) / alike, 2), 0.975)) * math.sqrt(alike)
    exponent, shares = float(sizes[0]), np.append(0, np.bincount(site) / len(site))
    return Line(
        exponent,
        exponent + reach * math.sqrt(covariance[0, 0]) * np.array([-1.0, 1.0]),
        middle_db + float(shares @ sizes - exponent * x_db.mean()),
        sigma_db,
        1000 * 10 ** (-float(x_db.mean()) / 10),
        reach * math.sqrt(shares @ covariance @ shares),
    )


def _tobit(design: Floats, y_db: Floats, beyond: Ints) -> tuple[Floats, float, Floats, Floats]:
    """Tobit regression. Gives the coefficients, sigma, their covariance, and each row's score.

    It is Newton's method on Olsen's parameters, the coefficients over sigma and 1 / sigma, in
    which the likelihood is concave. A score is a standardised residual, or for a bound its mean.
    """
    sizes = np.linalg.lstsq(design, y_db)[0]
    sigma_db = max(float(np.std(y_db - design @ sizes)), _LEAST_SIGMA_DB)
    theta, rows = np.append(sizes, 1) / sigma_db, np.column_stack([-design, y_db])
    bound, exact = beyond != 0, int(np.count_nonzero(beyond == 0))
    for _ in range(50):
        z = rows @ theta
        pull, firmness = z.copy(), np.ones(len(z))
        inside = -beyond[bound] * z[bound]
        hazard = np.exp(-(inside**2) / 2 - special.log_ndtr(inside)) / math.sqrt(2 * math.pi)
        pull[bound], firmness[bound] = beyond[bound] * hazard, hazard * (inside + hazard)
        slope, curvature = -pull @ rows, rows.T @ (rows * firmness[:, None])
        # Levels that lie exactly on a line would otherwise drive sigma to nothing.
        least = exact * _LEAST_SIGMA_DB**2
        slope[-1] += exact / theta[-1] - least * theta[-1]
        curvature[-1, -1] += exact / theta[-1] ** 2 + least
        step = np.linalg.solve(curvature, slope)
        theta += step * min(1, 0.5 * theta[-1] / max(-step[-1], 1e-12))
        if np.abs(step).max() < 1e-7:
            break
    sizes = theta[:-1] / theta[-1]
    change = np.column_stack([np.eye(len(sizes)), -sizes]) / theta[-1]
    return sizes, 1 / float(theta[-1]), change @ np.linalg.inv(curvature) @ change.T, pull


def _correlation_length(scores: Floats) -> float:
    """How many neighbouring means are worth one independent one.

    It is the integrated autocorrelation of the residuals, 1 + 2 Σ r(k), summed until r first falls
    to zero. Fitting the line takes out some of that correlation, the more so the larger the share
    of the route that it spans, and the divisor makes this good. Its three constants are empirical:
    without it, 2 km under shadowing that decorrelates over 200 m gets 95 % intervals that hold
    the exponent four times in five (tests/stats/test_path_loss.py).
    """
    spectrum = np.abs(np.fft.rfft(scores - scores.mean(), 2 * len(scores))) ** 2
    covariance = np.fft.irfft(spectrum)[: len(scores) // 3]
    if covariance[0] <= 0:
        return 1.0
    lags = int(np.argmax(np.append(covariance, -1) <= 0))
    alike = 2 * covariance[:lags].sum() / covariance[0] - 1
    return float(alike / max(0.75 - 8 * lags / len(scores), 0.35))


def free_space_loss_db(range_m: Floats, freq_hz: float) -> Floats:
    return 20 * np.log10(4 * math.pi * range_m * freq_hz / LIGHT_MPS)


def hata_holds(freq_hz: float, height_m: float) -> bool:
    mhz = freq_hz / 1e6
    return HATA_MHZ[0] <= mhz <= HATA_MHZ[1] and HATA_HEIGHT_M[0] <= height_m <= HATA_HEIGHT_M[1]


def hata_loss_db(range_m: Floats, freq_hz: float, height_m: float) -> tuple[Floats, Floats, Floats]:
    """Okumura-Hata for a medium city, its suburbs and open land, with the mobile at 1.5 m."""
    f, h = math.log10(freq_hz / 1e6), math.log10(height_m)
    mobile_db = (1.1 * f - 0.7) * _MOBILE_M - (1.56 * f - 0.8)
    urban_db = (
        69.55 + 26.16 * f - 13.82 * h - mobile_db + (44.9 - 6.55 * h) * np.log10(range_m / 1000)
    )
    suburban_db = urban_db - 2 * (f - math.log10(28)) ** 2 - 5.4
    return urban_db, suburban_db, urban_db - 4.78 * f**2 + 18.33 * f - 40.94
