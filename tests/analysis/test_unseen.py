"""What the readings cannot show must be in the intervals. The truth is that of the fine channel."""

import numpy as np
import pytest

import tetrafade
from synthetic import FREQ_HZ, write_table
from tetrafade.simulate.proving import trial
from tetrafade.simulate.proving.conditions import Conditions

TERMINAL = {"step_db": 2.0, "clips": True, "hold_s": 1.02, "poll_hz": 2}


def drive(seed, **how):
    made = trial.run(Conditions(**how), np.random.default_rng(seed))
    return tetrafade.analyze(made.drive, **made.settings).overall, made.truth


def holds(ends, truth):
    return ends[0] <= truth <= ends[1]


@pytest.mark.parametrize("seed", range(2))
def test_a_terminals_fades_allow_for_a_street_canyon(seed):
    canyon = {"concentration": 8, "level_dbm": -90, "shadowing_db": 4}
    part, truth = drive(seed, averaging_s=5, **canyon, **TERMINAL)
    fades = part.coverage[0].fades
    assert fades.per_s > 4 * truth.fades / truth.moving_s
    assert holds(fades.intervals.per_s, truth.fades / truth.moving_s)
    assert holds(fades.intervals.mean_s, truth.faded_s / truth.fades)


@pytest.mark.parametrize("seed", range(2))
def test_a_floor_that_does_not_show_is_allowed_for(seed):
    how = {"level_dbm": -101, "floor_dbm": -108, "k_factor": 10, "shadowing_db": 2}
    part, truth = drive(seed, poll_hz=100, **how)
    assert part.sampling.noise_floor_db is None
    assert part.k_factor > 12
    assert holds(part.model.k_factor_interval, 10)
    assert part.coverage[0].local_mean_covered_share > truth.covered_share + 0.05
    assert holds(part.coverage[0].local_mean_covered_interval, truth.covered_share)
    assert any("the receiver's own noise" in each for each in part.warnings)


def test_a_canyon_on_foot_is_not_found_to_be_a_meters_mean():
    how = {"speed_mps": 2.6, "length_m": 3000, "poll_hz": 5, "averaging_stated": False}
    for seed in range(4):
        part, _ = drive(seed, concentration=10, k_factor=2, shadowing_db=3, **how)
        assert part.sampling.meter_averaging_s is None


def test_a_fade_that_began_while_the_log_was_silent_is_not_counted():
    how = {"speed_mps": 3.0, "length_m": 3000, "level_dbm": -100, "poll_hz": 150}
    part, truth = drive(0, burst=12, stall_s=1.1, **how)
    fades = part.coverage[0].fades
    assert fades.basis == "counted"
    assert fades.per_s == pytest.approx(truth.fades / truth.moving_s, rel=0.25)


def test_a_level_that_stays_steady_on_the_move_is_no_proof_of_no_fades(tmp_path):
    time_s = np.arange(0, 600, 0.1)
    level_db = np.where(time_s % 200 < 100, -81, -83)
    path = write_table(tmp_path / "a.csv", time_s=time_s, distance_m=14 * time_s, rssi_dbm=level_db)
    fades = tetrafade.analyze(tetrafade.read(path), FREQ_HZ).overall.coverage[0].fades
    # Rayleigh's √(2π) f ρ exp(-ρ²), at 18.2 Hz and 21 dB under the mean
    assert (fades.basis, fades.per_s) == ("assumed", pytest.approx(4.0, rel=0.3))


def test_noisy_readings_too_sparse_for_a_window_give_a_result():
    how = {"k_factor": 4, "noise_db": 1.5, "poll_hz": 1.2, "length_m": 20_000}
    part, _ = drive(2, **how)
    assert (part.windows, part.sampling.holds_down_to_db) == (0, None)
    assert any("K and m may read low" in note.text for note in part.notes)
