import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import i0e

from tetrafade.simulate.channel import Scatter
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.fading.moments import k_factor, likeliest_m, plain_moments
from tetrafade.stats.fading.theory import (
    RAYLEIGH,
    Nakagami,
    Rice,
    sampled_rayleigh_lcr,
    with_spread,
)

LEVELS_DB = np.arange(-30.0, 8)
RHO = 10 ** (LEVELS_DB / 20)


def scipy_twin(model):
    if isinstance(model, Rice):
        k = model.k_factor
        return stats.rice(np.sqrt(2 * k), scale=np.sqrt(1 / (2 * k + 2))), k + 1
    return stats.nakagami(model.m), model.m


@pytest.mark.parametrize(
    "model", [Rice(0), Rice(4), Rice(10), Nakagami(0.5), Nakagami(1), Nakagami(10)]
)
def test_curves_follow_from_the_density(model):
    # Rice's formula: crossings are the density times the mean upward slope.
    twin, shape = scipy_twin(model)
    assert_allclose(model.cfd(LEVELS_DB), twin.cdf(RHO), rtol=1e-7)
    assert_allclose(model.lcr(LEVELS_DB), twin.pdf(RHO) * np.sqrt(np.pi / (2 * shape)), rtol=1e-9)
    assert_allclose(model.afd(LEVELS_DB), model.cfd(LEVELS_DB) / model.lcr(LEVELS_DB), rtol=1e-7)
    assert model.reference_db("mean") == pytest.approx(20 * np.log10(twin.mean()))
    assert model.reference_db("median") == pytest.approx(20 * np.log10(twin.median()))


def test_published_values():
    assert RAYLEIGH.lcr(np.array([-10.0, 0])) == pytest.approx([0.7172, 0.9221], abs=5e-5)
    assert Rice(4).lcr(np.array([-10.0, 0])) == pytest.approx([0.0837, 0.7177], abs=5e-5)


@pytest.mark.parametrize("level_db", [-30, -10, -2, -0.5])
def test_a_direct_wave_of_k_1000_keeps_its_fade_duration_where_the_rate_underflows(level_db):
    k, rho = 1000, 10 ** (level_db / 20)

    def log_density(r):
        return (
            np.log(r * i0e(2 * r * np.sqrt(k * (k + 1)))) - (np.sqrt(k) - r * np.sqrt(k + 1)) ** 2
        )

    area = integrate.quad(
        lambda r: np.exp(log_density(r) - log_density(rho)), 0, rho, points=[0.98 * rho]
    )[0]
    assert Rice(k).afd(np.array([float(level_db)])) == pytest.approx(
        area / np.sqrt(np.pi / (2 * k + 2)), rel=1e-5
    )
    for model in (Rice(k), Nakagami(500.75)):
        wide_db = np.arange(-200.0, 201)
        assert np.isfinite([model.cfd(wide_db), model.lcr(wide_db)]).all()
        assert (np.diff(model.afd(wide_db[:201])) > 0).all()


@pytest.mark.parametrize(
    ("per_wavelength", "shares"),
    [
        (16, [0.57, 0.95, 1.00]),
        (8, [0.31, 0.77, 0.98]),
        (2, [0.08, 0.24, 0.48]),
        (1, [0.04, 0.12, 0.25]),
    ],
)
def test_sampled_rayleigh_gives_the_measured_share_of_crossings(per_wavelength, shares):
    levels_db = np.array([-20.0, -10, 0])
    counted = sampled_rayleigh_lcr(levels_db, np.array([1 / per_wavelength]))
    assert counted / RAYLEIGH.lcr(levels_db) == pytest.approx(shares, abs=0.02)


def test_moment_estimates_on_a_case_worked_by_hand():
    # Powers 1, 1, 1, 5: the mean is 2 and the variance 3, so g = 3/4 and K = 1.
    _, g, _ = plain_moments(10 * np.log10([1.0, 1, 1, 5]), Spans.whole(4))
    assert (g, k_factor(g)) == pytest.approx((0.75, 1))
    assert k_factor(np.array([1.0, 1.3, 9 / 25])) == pytest.approx([0, 0, 4])


@pytest.mark.parametrize("m", [0.6, 3, 200])
def test_maximum_likelihood_m_equals_scipys(m):
    power = np.random.default_rng(0).gamma(m, size=500)
    log_gap = plain_moments(10 * np.log10(power), Spans.whole(500))[2]
    assert likeliest_m(log_gap) == pytest.approx(stats.gamma.fit(power, floc=0)[0], rel=1e-6)


def test_a_moving_direct_wave_crosses_as_often_as_is_counted_on_the_field():
    at = np.arange(48 * 16_000) / 48
    gain = Scatter(16_000, np.random.default_rng(0)).gain(at, 3, 0.9)
    below = 20 * np.log10(np.abs(gain)) < np.array([[-10], [-5], [3]])
    counted = (below[:, 1:] & ~below[:, :-1]).sum(1) / 16_000
    assert_allclose(Rice(3, 0.9).lcr(np.array([-10.0, -5, 3])), counted, rtol=0.04)


def test_a_spread_over_one_is_put_down_to_the_direct_wave():
    # Beside a strong wave the slope is that of the scatter, shifted by f: √(1 + 2f²) times more.
    assert Rice(200, 1).steepness / Rice(200).steepness == pytest.approx(np.sqrt(3), rel=0.01)
    assert with_spread([Rice(200)], [1], np.sqrt(1.5))[0].doppler == pytest.approx(0.5, abs=0.02)
    assert with_spread([Rice(4), RAYLEIGH], [0.5, 0.5], 0.8) == [Rice(4), RAYLEIGH]
