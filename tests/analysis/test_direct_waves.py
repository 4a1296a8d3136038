"""A direct wave is found where there is one, and nowhere else, however slowly the meter is read."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import lfilter

import tetrafade
from synthetic import FREQ_HZ, WAVELENGTH_M, write_table
from tetrafade.report.text import fading_text
from tetrafade.simulate.proving import trial
from tetrafade.simulate.proving.conditions import Conditions
from tetrafade.stats.fading.change_points import effective_readings, find_kinds
from tetrafade.stats.fading.moments import RAYLEIGH_VARIANCE
from tetrafade.stats.fading.theory import RAYLEIGH

SMOOTHING = {
    "rough": lambda level_db: level_db,
    "a mean over 15 m": lambda level_db: uniform_filter1d(level_db, 15),
    "a Gaussian of 8 m": lambda level_db: gaussian_filter1d(level_db, 8),
}


@pytest.fixture
def drive(tmp_path):
    """A table of readings several wavelengths apart, which therefore fade independently."""

    def analyse(seed, step_m, k=0, smoothing="rough", shadowing_db=6, readings=2400, **settings):
        rng = np.random.default_rng(seed)
        distance_m = np.cumsum(step_m * (1 + 0.3 * np.sin(np.arange(readings) / 9)))
        kept = np.exp(-1 / 50)  # from one metre to the next
        pushes = rng.normal(0, shadowing_db * np.sqrt(1 - kept**2), int(distance_m[-1]) + 2)
        shadow_db = SMOOTHING[smoothing](lfilter([1], [1, -kept], pushes))
        k = k(distance_m) if callable(k) else k
        scattered = rng.normal(size=(readings, 2)) @ [1, 1j] / np.sqrt(2)
        level_db = 20 * np.log10(np.abs(np.sqrt(k) + scattered) / np.sqrt(k + 1))
        level_db += np.interp(distance_m, np.arange(len(shadow_db)), shadow_db) - 80
        columns = {"time_s": range(readings), "distance_m": distance_m, "rssi_dbm": level_db}
        table = tetrafade.read(write_table(tmp_path / "drive.csv", **columns))
        return tetrafade.analyze(table, FREQ_HZ, **{"meter_averaging_s": 0, **settings}).overall

    return analyse


@pytest.mark.parametrize("smoothing", SMOOTHING)
@pytest.mark.parametrize("step_m", [5.5, 11])
def test_shadowing_fakes_no_direct_wave(drive, step_m, smoothing):
    for seed in range(3):
        part = drive(seed, step_m, smoothing=smoothing)
        assert (part.fit.best, len(part.model.kinds)) == ("rayleigh", 1)
        assert (part.model.k_factor, part.model.k_factor_interval[0]) == (0, 0)


@pytest.mark.parametrize("smoothing", SMOOTHING)
def test_a_direct_wave_is_found_in_sparse_readings(drive, smoothing):
    for seed in range(3):
        part = drive(seed, 5.5, 4, smoothing)
        assert (part.fit.best, len(part.model.kinds)) == ("rice", 1)
        low, high = part.model.k_factor_interval
        assert 1.5 < low < 4 < high < 10


def test_a_mixed_route_is_found_in_sparse_readings(drive):
    part = drive(0, 5.5, lambda distance_m: 10 * (distance_m // 2200 % 2), shadowing_db=4)
    shallow, deep = part.model.kinds
    assert (shallow.share, shallow.k_factor) == pytest.approx((0.5, 10), rel=0.3)
    assert deep.k_factor == 0


def test_readings_too_sparse_for_a_window_still_give_k_and_the_estimate(drive):
    part = drive(0, 16, shadowing_db=4)
    assert (part.windows, part.intervals, part.fit.best) == (0, None, "rayleigh")
    assert np.isnan(part.lcr_per_s).all()
    expected = RAYLEIGH.lcr(part.levels_db) * 16 / WAVELENGTH_M
    assert part.model.lcr_per_s == pytest.approx(expected, rel=0.01)
    assert fading_text.level_rows(part)[0] == ["level", "est. CFD", "est. LCR/s", "est. AFD"]
    low, high = drive(0, 16, 5, shadowing_db=3).model.k_factor_interval
    assert 2 < low < 5 < high


def test_a_meter_that_averages_gets_no_k_without_windows_either(drive):
    part = drive(0, 16, shadowing_db=4, meter_averaging_s=0.5)
    assert (part.k_factor, part.nakagami_m, part.model) == (None, None, None)


@pytest.mark.parametrize("k", [0, 10])
def test_k_is_withheld_where_the_shadowing_changes_from_one_reading_to_the_next(drive, k):
    part = drive(0, 100, k, readings=600)
    assert (part.k_factor, part.model) == (None, None)
    assert "to tell fading from shadowing" in " ".join(note.text for note in part.notes)


def test_a_direct_wave_that_cannot_be_ruled_out_is_not_denied(drive):
    few, many = (drive(0, 5.5, shadowing_db=4, readings=readings) for readings in (200, 2400))
    assert "cannot be ruled out" in fading_text.kind_of_fading(few)[1]
    assert "There is no direct wave" in fading_text.kind_of_fading(many)[1]


def test_the_estimate_allows_for_a_direct_wave_from_ahead():
    how = Conditions(k_factor=4, direct_doppler=0.95, poll_hz=400, shadowing_db=3)
    made = trial.run(how, np.random.default_rng(0))
    model = tetrafade.analyze(made.drive, **made.settings).overall.model
    assert model.lcr_per_wavelength[1:] == pytest.approx(made.truth.fast[1, 1:], rel=0.15)


def test_a_held_value_does_not_widen_the_doppler_spread():
    # A poll comes 0.7 of a hold after the last, so most fresh values look nearer than they are.
    how = Conditions(length_m=2000, speed_mps=2.5, poll_hz=36, hold_s=0.04)
    made = trial.run(how, np.random.default_rng(0))
    doppler = tetrafade.analyze(made.drive, **made.settings).overall.doppler
    assert doppler.spread == pytest.approx(1, rel=0.1)


def test_change_points_lie_where_the_variance_changes():
    rng, readings = np.random.default_rng(0), np.full(300, 40.0)
    true = np.repeat([RAYLEIGH_VARIANCE, 0.04, RAYLEIGH_VARIANCE], 100)
    background = np.full(300, 0.05)
    measured = (true + background) * rng.chisquare(40, 300) / 40
    kind = find_kinds(measured - background, background, readings)
    assert np.flatnonzero(np.diff(kind)) == pytest.approx([99, 199], abs=1)
    # Readings that are each taken four times are worth no more.
    assert effective_readings(measured, 4 * readings) == pytest.approx(readings, rel=0.3)
