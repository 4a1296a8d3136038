"""Fading on the drives that people really make, against the truth counted on the fine channel."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tetrafade
from synthetic import FREQ_HZ, WAVELENGTH_M, fading, overall
from tetrafade.report.figures.plot_specs import plots
from tetrafade.report.text import fading_text
from tetrafade.simulate.channel import Scatter
from tetrafade.simulate.proving import trial
from tetrafade.simulate.proving.conditions import Conditions, draw
from tetrafade.simulate.proving.scoring import score

CSQ = {"step_db": 2.0, "clips": True}
AT_10, AT_0 = 1, 3  # of the trials' levels


def drive(seed=0, **how):
    made = trial.run(Conditions(**how), np.random.default_rng(seed))
    return tetrafade.analyze(made.drive, **made.settings).overall, made.truth


def said(part):
    return " ".join([*part.warnings, *(note.text for note in part.notes)])


@pytest.mark.parametrize(("k", "within"), [(0, 0.05), (4, 0.1)])
def test_fast_fading_is_free_of_the_shadowing_that_the_papers_counts_keep(k, within):
    held = []
    for seed in range(4):
        part, truth = drive(seed, k_factor=k, shadowing_db=6, poll_hz=400)
        fast = part.fast_fading
        assert_allclose([fast.cfd[1:], fast.lcr_per_wavelength[1:]], truth.fast[:, 1:], rtol=within)
        assert_allclose(part.lcr_per_wavelength[1:], truth.scheme[1, 1:], rtol=0.1)
        assert part.lcr_per_wavelength[AT_0] < 0.85 * truth.fast[1, AT_0]
        assert (part.fit.best, part.warnings) == ("rice" if k else "rayleigh", [])
        low, high = fast.intervals.lcr_per_wavelength[:, 1:]
        assert (high / low < 1.35).all()
        held.append((low <= truth.fast[1, 1:]) & (truth.fast[1, 1:] <= high))
    assert np.mean(held) >= 0.9


@pytest.mark.parametrize("k", [0, 4])
@pytest.mark.slow
def test_m_has_no_bias_at_any_steady_spacing(k):
    fields = [Scatter(30_000, np.random.default_rng(seed)) for seed in range(2)]
    for spacing in (0.1, 0.25, 0.5, 0.9, 0.95, 1, 1.8, 2, 3.6, 7.3, 10):
        at = np.arange(0, min(30_000, 6000 * max(spacing, 1)), spacing)
        distance_m = at * WAVELENGTH_M
        found = [overall(f.level_db(at, k), distance_m / 14, distance_m).nakagami_m for f in fields]
        assert np.mean(found) == pytest.approx((k + 1) ** 2 / (2 * k + 1), rel=0.08), spacing


def test_shadowing_over_ten_metres_does_not_pass_for_fading():
    part, truth = drive(shadowing_db=6, decorrelation_m=10, length_m=9000, **CSQ)
    assert part.nakagami_m == pytest.approx(truth.nakagami_m, rel=0.1)


@pytest.mark.parametrize(("burst", "stall_s"), [(50, 0.15), (5, 0.06), (600, 0.4)])
def test_bursts_and_stalls_are_not_resolved(burst, stall_s):
    part, _ = drive(length_m=2500, poll_hz=500, burst=burst, stall_s=stall_s)
    assert (part.sampling.verdict != "resolved", part.fast_fading) == (True, None)
    assert "bursts" in said(part)


def test_a_meter_that_averages_at_walking_pace_is_found():
    how = {"speed_mps": 1.4, "length_m": 1200, "shadowing_db": 4, "averaging_stated": False}
    part, _ = drive(averaging_s=0.6, **how, **CSQ)
    assert (part.sampling.smoothed, part.sampling.few_crossings, part.model) == (True, True, None)
    assert part.sampling.verdict != "resolved"
    assert drive(**how, **CSQ)[0].sampling.verdict == "resolved"


@pytest.mark.parametrize(("bearing_deg", "spread"), [(0, 0.1), (90, 0.435)])
def test_directional_scattering_is_measured_and_used(bearing_deg, spread):
    # For von Mises's κ = 10, √2 times the standard deviation of the cosine of the waves' bearing.
    part, truth = drive(concentration=10, bearing_deg=bearing_deg, poll_hz=300, shadowing_db=4)
    assert part.doppler.spread == pytest.approx(spread, rel=0.15)
    assert part.model.lcr_per_wavelength[AT_10] == pytest.approx(truth.fast[1, AT_10], rel=0.25)
    assert (part.sampling.smoothed, part.sampling.few_crossings) == (False, True)


def test_a_doppler_spread_that_cannot_be_measured_is_said_to_be_assumed():
    part, _ = drive(concentration=10, bearing_deg=90, poll_hz=10)
    assert part.doppler is None
    assert "assumes even scattering" in part.model.note
    assert "assumes even scattering" in " ".join(fading_text.level_notes(part))


@pytest.mark.parametrize("level_dbm", [-68, -103])
def test_clipping_fakes_no_direct_wave(level_dbm):
    part, _ = drive(level_dbm=level_dbm, exponent=3.5, shadowing_db=5, **CSQ)
    assert part.sampling.clipped_share > 0.05
    assert part.direct_wave.dominates_within_m is None
    assert part.nakagami_m == pytest.approx(1, rel=0.1)
    assert "holds its value" not in said(part)


def test_a_noise_floor_is_found_and_limits_the_depth():
    how = {"level_dbm": -100, "shadowing_db": 3, "poll_hz": 800, "length_m": 3000}
    part, _ = drive(floor_dbm=-120, **how)
    assert part.sampling.noise_floor_db == pytest.approx(-120, abs=1.5)
    assert part.sampling.holds_down_to_db > -15
    assert drive(**how)[0].sampling.noise_floor_db is None


def test_reading_noise_is_allowed_for_where_it_can_be_told_and_else_warned_of():
    how = {"k_factor": 10, "noise_db": 1.0, "shadowing_db": 3}
    close, _ = drive(poll_hz=600, length_m=3000, **how)
    assert (close.sampling.reading_noise_db, close.k_factor) == pytest.approx((1, 10), rel=0.15)
    apart, _ = drive(length_m=8000, **how)
    assert "K and m may read low" in said(apart)
    assert apart.intervals.k_factor[0] < 10 < apart.intervals.k_factor[1]


def test_a_mixed_route_is_estimated_kind_by_kind():
    part, truth = drive(k_factor=10, k_along="streets", shadowing_db=3, length_m=8000)
    assert [kind.k_factor for kind in part.model.kinds] == pytest.approx([10, 0], abs=1)
    assert_allclose(part.model.lcr_per_wavelength, truth.fast[1], rtol=0.15)
    assert (part.fit.best, "mixes kinds" in said(part)) == (None, True)


@pytest.mark.parametrize("step_db", [0.01, 1])
def test_a_steady_carrier_has_no_fading_and_no_k(step_db):
    _, time_s, distance_m = fading(16, 1000)
    level_db = np.round(np.random.default_rng(0).normal(-70.4, 0.15, len(time_s)) / step_db)
    part = overall(level_db * step_db, time_s, distance_m)
    assert (part.sampling.no_fading, part.k_factor, part.model) == (True, None, None)
    assert "No fading seen" in part.sampling.summary


@pytest.mark.parametrize("per_wavelength", [1, 16])
def test_no_figure_is_shown_that_the_data_cannot_support(per_wavelength):
    drive = fading(per_wavelength, 3000, 12, 6)
    result = tetrafade.analyze_arrays(*drive, FREQ_HZ, levels_db=np.arange(-50, 31, 5))
    cells = " ".join(cell for row in fading_text.level_rows(result.overall)[1:] for cell in row)
    assert not re.search(r"e-(0[6-9]|[1-9]\d)|e\+| h\b| min\b", cells)
    longest_ms = max(np.nanmax(each.y) for each in plots(result)["afd"][-1].series)
    assert longest_ms < 1000 * drive[1][-1] * 100


def scored(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        made = trial.run(draw(rng), rng)
        part = tetrafade.analyze(made.drive, **made.settings).overall
        yield made, part, score(part, made)


def test_the_scoring_catches_a_wrong_figure():
    made = trial.run(Conditions(length_m=2000), np.random.default_rng(0))
    other = trial.run(Conditions(length_m=2000, k_factor=5), np.random.default_rng(0))
    scores = score(tetrafade.analyze(other.drive, **other.settings).overall, made)
    assert {each.group for each in scores if each.outcome() == "wrong"} == {
        "estimate",
        "K and m",
        "fades",
    }


@pytest.mark.slow
def test_the_proving_ground():
    trials = list(scored(range(5000, 5060)))
    wrong = [
        made.conditions for made, _, scores in trials if any(s.outcome() == "wrong" for s in scores)
    ]
    assert len(wrong) <= 4, wrong  # at a true 3 %, more come by chance once in thirty
    assert not [
        part.warnings for made, part, _ in trials if made.conditions.clean and part.warnings
    ]
    shown = [
        each.outcome() for *_, scores in trials for each in scores if each.outcome() != "withheld"
    ]
    assert shown.count("right") > 0.6 * len(shown)


def test_shallow_fades_from_an_unknown_meter_are_not_called_a_direct_wave():
    slow = fading(0.3, 10_000, 8)
    assert "or a meter that averages" in fading_text.kind_of_fading(overall(*slow))[0]
    assert "estimate" not in fading_text.trust(overall(*slow))[1]
    assert fading_text.kind_of_fading(overall(*slow, meter_averaging_s=0))[0].startswith("Rice")


def test_a_short_route_far_above_the_threshold_is_surely_covered():
    part = overall(*fading(16, 100), meter_averaging_s=0)
    assert part.coverage[0].local_mean_covered_interval == pytest.approx([1, 1])
