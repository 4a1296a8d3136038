import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import uniform_filter1d

import tetrafade
from synthetic import (
    FREQ_HZ,
    LAT,
    LON,
    METRES_PER_DEGREE,
    WAVELENGTH_M,
    at_level,
    fading,
    overall,
    write_table,
)
from tetrafade._native import fading_sums
from tetrafade.simulate.channel import Scatter
from tetrafade.stats.counting.bootstrap import resample
from tetrafade.stats.fading.theory import Rice, sampled_rayleigh_lcr


def on_csq_scale(level_db):
    return np.clip(np.round((level_db + 113) / 2), 0, 31) * 2 - 113


def averaged(level_db, readings):
    return 10 * np.log10(uniform_filter1d(10 ** (level_db / 10), readings))


def analyse_table(tmp_path, settings=None, **columns):
    drive = tetrafade.read(write_table(tmp_path / "t.csv", **columns))
    return tetrafade.analyze(drive, FREQ_HZ, **(settings or {}))


@pytest.mark.parametrize(
    ("k", "normalize"), [(0, "rms"), (4, "rms"), (10, "rms"), (0, "median"), (4, "mean")]
)
def test_resolved_counts_and_the_model_follow_theory(k, normalize):
    theory, levels_db = Rice(k), np.arange(-20.0, 8)
    above_rms_db = levels_db + theory.reference_db(normalize)
    lcr, afd_s = theory.lcr(above_rms_db), theory.afd(above_rms_db) * WAVELENGTH_M / 14
    # Below -20 dB even 64 readings a wavelength miss more than 3 % of Rayleigh's fades.
    many = (lcr * 20_000 >= 2000) & (above_rms_db >= -20)
    # One drive's 2,000 crossings are good to 2 or 3 %, so three drives are averaged.
    drives = (fading(64, 20_000, k, seed=seed) for seed in range(3))
    parts = [overall(*drive, normalize=normalize, levels_db=levels_db) for drive in drives]
    assert {part.fit.best for part in parts} == {"rice" if k else "rayleigh"}
    for found in (parts, [part.model for part in parts]):
        assert_allclose(
            np.mean([each.lcr_per_wavelength for each in found], 0)[many], lcr[many], rtol=0.05
        )
        assert_allclose(np.mean([each.afd_s for each in found], 0)[many], afd_s[many], rtol=0.05)


@pytest.mark.parametrize(
    ("per_wavelength", "verdict"),
    [(16, "resolved"), (8, "resolved"), (7.9, "partial"), (2, "partial"), (1.9, "undersampled")],
)
def test_verdict(per_wavelength, verdict):
    sampling = overall(*fading(per_wavelength, 2000)).sampling
    assert (sampling.verdict, sampling.smoothed) == (verdict, False)
    assert sampling.samples_per_wavelength == pytest.approx(per_wavelength)


def test_the_remedy_for_twenty_readings_a_second_at_50_km_h():
    speed_mps = 50 / 3.6
    part = overall(*fading(20 * WAVELENGTH_M / speed_mps, 4000, speed_mps=speed_mps))
    assert "resolved below 6.9 km/h, or at 145 readings per second" in part.sampling.summary
    assert part.sampling.holds_down_to_db is None
    near = np.abs(part.levels_db + 3) <= 6
    assert_allclose(part.lcr_per_s[near], part.sampled_rayleigh.lcr_per_s[near], rtol=0.12)


def test_counts_are_said_to_hold_only_where_they_do():
    # Sixteen readings a wavelength count 95 % of the crossings at -10 dB and 57 % at -20 dB.
    assert -20 < overall(*fading(16, 2000)).sampling.holds_down_to_db <= -10


@pytest.mark.parametrize("steps", [lambda x: x, on_csq_scale])
@pytest.mark.parametrize("hold", [1.5, 2, 2.4, 10, 40])
def test_a_held_value_is_judged_by_its_refresh_rate(hold, steps):
    fresh_db = steps(fading(1, 3000)[0])
    poll = np.arange(int(3000 * hold))
    distance_m = poll / hold * WAVELENGTH_M
    part = overall(fresh_db[(poll / hold).astype(int)], distance_m / 14, distance_m)
    assert part.sampling.samples_per_wavelength == pytest.approx(1, rel=0.1)
    assert (part.sampling.verdict, part.sampling.smoothed) == ("undersampled", False)
    assert part.nakagami_m == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("steps", [lambda x: x, on_csq_scale])
@pytest.mark.parametrize("gap_s", [0, 600])
@pytest.mark.parametrize("rates_hz", [(200, 40), (40, 200), (200, 20), (500, 100)])
def test_a_held_value_is_judged_alike_at_any_poll_rate(rates_hz, gap_s, steps):
    refresh_hz, per_wavelength = 17.6, 4
    first_s, second_s = (np.arange(0, 300, 1 / rate_hz) for rate_hz in rates_hz)
    moving_s = np.concatenate([first_s, 300 + second_s])
    fresh_db = steps(fading(per_wavelength, 2700)[0])
    part = overall(
        fresh_db[(moving_s * refresh_hz).astype(int)],
        moving_s + gap_s * (moving_s // 100),
        moving_s * refresh_hz / per_wavelength * WAVELENGTH_M,
    )
    assert part.sampling.fresh_rate_hz == pytest.approx(refresh_hz, rel=0.1)
    assert part.sampling.samples_per_wavelength == pytest.approx(per_wavelength, rel=0.1)
    assert (part.sampling.verdict, part.sampling.smoothed) == ("partial", False)
    assert part.nakagami_m == pytest.approx(1, rel=0.1)
    # Right on average is not enough: each window must have the one true spacing.
    expected = sampled_rayleigh_lcr(np.array([0.0]), np.array([1 / per_wavelength]))
    found = at_level(part, part.sampled_rayleigh.lcr_per_wavelength, 0)
    assert found == pytest.approx(expected.item(), rel=0.05)


@pytest.mark.parametrize("steps", [lambda x: x, on_csq_scale])
def test_uneven_polling_is_not_taken_for_holding(steps):
    level_db, time_s, distance_m = fading(64, 2000)
    polled = np.random.default_rng(0).random(len(time_s)) < np.where(time_s < 50, 0.4, 0.1)
    sampling = overall(steps(level_db[polled]), time_s[polled], distance_m[polled]).sampling
    assert sampling.fresh_rate_hz == pytest.approx(polled.sum() / time_s[-1], rel=0.06)


def test_late_polls_do_not_shorten_the_hold():
    late = np.random.default_rng(0).random(6000) < 0.01
    time_s = np.cumsum(np.where(late, 0.2, 0.01))
    refresh = (time_s * 17.6).astype(int)
    sampling = overall(fading(4, 400)[0][refresh], time_s, 3 * time_s).sampling
    seen_hz = len(np.unique(refresh)) / np.ptp(time_s)
    assert sampling.fresh_rate_hz == pytest.approx(seen_hz, rel=0.05)


@pytest.mark.parametrize("readings_a_stamp", [10, 100])
def test_coarse_time_stamps_do_not_hide_the_hold(readings_a_stamp):
    poll = np.arange(20_000)
    time_s = poll // readings_a_stamp * readings_a_stamp / 100
    part = overall(fading(4, 1000)[0][poll // 5], time_s, poll / 20 * WAVELENGTH_M)
    assert part.sampling.samples_per_wavelength == pytest.approx(4, rel=0.01)


def test_a_held_value_without_times_is_judged_by_its_repeats(tmp_path):
    level_db = np.repeat(fading(4, 1000)[0], 5)
    distance_m = np.arange(len(level_db)) / 20 * WAVELENGTH_M
    path = write_table(tmp_path / "walk.csv", distance_m=distance_m, rssi_dbm=level_db)
    sampling = tetrafade.analyze(tetrafade.read(path), FREQ_HZ).overall.sampling
    assert sampling.samples_per_wavelength == pytest.approx(4, rel=0.01)
    assert sampling.fresh_rate_hz is None


@pytest.mark.parametrize(("per_wavelength", "k"), [(1, 0), (16, 0), (16, 10), (64, 4), (250, 10)])
def test_coarse_steps_are_not_taken_for_holding_or_smoothing(per_wavelength, k):
    level_db, *rest = fading(per_wavelength, 2000, k)
    sampling = overall(on_csq_scale(level_db), *rest).sampling
    assert sampling.samples_per_wavelength == pytest.approx(per_wavelength, rel=0.06)
    assert (sampling.coarse_steps, sampling.step_db, sampling.smoothed) == (True, 2, False)


@pytest.mark.parametrize("steps", [lambda x: x, on_csq_scale])
@pytest.mark.parametrize(("over", "every"), [(3.7, 1), (18, 1), (18, 16), (90, 16)])
def test_a_running_mean_is_smoothed_and_claims_nothing(over, every, steps):
    level_db, time_s, distance_m = fading(16, 8000, shadowing_db=4)
    part = overall(
        steps(averaged(level_db, int(16 * over)))[::every], time_s[::every], distance_m[::every]
    )
    assert part.sampling.smoothed
    assert part.sampling.verdict != "resolved"
    assert (part.model, part.k_factor, part.nakagami_m, part.fit) == (None, None, None, None)


@pytest.mark.parametrize(("k", "shadowing_db"), [(0, 8), (10, 6), (100, 0)])
@pytest.mark.parametrize("per_wavelength", [1, 16])
def test_shadowing_and_a_strong_direct_wave_are_not_smoothing(k, shadowing_db, per_wavelength):
    assert overall(*fading(per_wavelength, 4000, k, shadowing_db)).sampling.smoothed is False


def test_the_meters_averaging_is_a_caveat_until_it_is_stated():
    drive = fading(16, 1000)
    unknown, stated = overall(*drive), overall(*drive, meter_averaging_s=0)
    assert "averaging is unknown" in " ".join(note.text for note in unknown.notes)
    assert not [note for note in stated.notes if note.about in ("meter", "channel")]
    assert unknown.warnings == stated.warnings == []
    assert overall(*drive, meter_averaging_s=0.2).sampling.smoothed


def test_clipping_is_flagged_and_limits_the_depth():
    level_db, *rest = fading(64, 1000)
    for clipped_db in (np.maximum(level_db, -83), on_csq_scale(level_db - 30)):
        sampling = overall(clipped_db, *rest).sampling
        assert sampling.clipped
        assert sampling.holds_down_to_db >= -8
    assert not overall(level_db, *rest).sampling.clipped


def test_noise_adds_crossings_and_each_remedy_removes_them():
    level_db, *rest = fading(64, 2000)
    noisy_db = level_db + np.random.default_rng(1).normal(0, 0.6, len(level_db))
    assert overall(noisy_db, *rest).sampling.noise_crossings
    for remedy in ({"hysteresis_db": 2}, {"average": 0.1}):
        part = overall(noisy_db, *rest, **remedy)
        assert not part.sampling.noise_crossings
        assert at_level(part, part.lcr_per_wavelength, 0) == pytest.approx(0.922, rel=0.15)


def test_hysteresis_is_a_trigger_half_its_width_either_side_and_leaves_the_cfd():
    level_db = -70 + np.array(
        [0, 0, -5.5, -4.5, -5.5, -6.5, -4.5, -6.5, -3.5, -6.5, 0, 0, 0, 0, 0, 0, 0, 0]
    )
    time_s, distance_m = np.arange(18) / 10, np.arange(18) * WAVELENGTH_M
    how = {"window": 16.5, "normalize": "median", "levels_db": [-5]}
    plain, damped = (
        overall(level_db, time_s, distance_m, **how),
        overall(level_db, time_s, distance_m, hysteresis_db=2, **how),
    )
    assert (plain.lcr_per_window, damped.lcr_per_window) == (4, 2)
    assert damped.cfd == plain.cfd == 5 / 17


def test_the_moving_mean_keeps_its_precision_after_a_strong_signal():
    power = np.where(np.arange(300) < 100, 1, 1e-20) * np.random.default_rng(0).uniform(1, 2, 300)
    distance_m = np.cumsum(np.random.default_rng(1).uniform(0, 1, 300))
    found = fading_sums.moving_mean_db(
        power, distance_m, np.array([0, 200]), np.array([200, 300]), 7.0
    )
    stretch = np.arange(300) >= 200
    near = (np.abs(distance_m - distance_m[:, None]) <= 3.5) & (stretch == stretch[:, None])
    assert_allclose(found, 10 * np.log10(near @ power / near.sum(1)))


def test_few_readings_a_window_fake_no_direct_wave():
    part = overall(*fading(1 / 8, 100_000))
    assert part.nakagami_m == pytest.approx(1, rel=0.1)
    assert part.nakagami_m_moment == pytest.approx(11 / 9, rel=0.03)  # (n + 1) / (n - 1)
    assert part.fit.best == "rayleigh"


def test_shadowing_hides_no_direct_wave():
    drive = fading(8, 20_000, 10, 3)
    part = overall(*drive)
    assert part.k_factor == pytest.approx(10, rel=0.2)
    assert (part.k_factor_moment < 5, part.fit.best) == (True, "rice")
    assert overall(*drive, detrend=10).k_factor_moment == pytest.approx(9.5, rel=0.15)


def test_nakagami_is_told_from_rice_and_two_levels_from_both():
    rng = np.random.default_rng(0)
    distance_m = np.arange(20_000) * WAVELENGTH_M
    rest = distance_m / 14, distance_m
    assert overall(10 * np.log10(rng.gamma(3, size=20_000)), *rest).fit.best == "nakagami"
    two_levels = overall(rng.choice([-90, -70], 20_000) + rng.normal(0, 0.5, 20_000), *rest)
    assert two_levels.fit.best is None
    assert "None of" in " ".join(two_levels.warnings)


def test_intervals_hold_the_truth_about_as_often_as_they_claim():
    held = []
    for seed in range(40):
        ends = overall(*fading(32, 2000, 4, seed=seed), levels_db=[-5]).intervals
        truths = (
            (ends.lcr_per_wavelength[:, 0], Rice(4).lcr(np.array([-5.0]))[0]),
            (ends.k_factor, 4),
        )
        held += [low <= truth <= high for (low, high), truth in truths]
    assert 0.85 <= np.mean(held) < 1


def test_intervals_from_only_four_blocks_hold_the_truth_too():
    # Unstretched, they lie within the four blocks' own range, which misses one time in eight.
    rng = np.random.default_rng(0)
    resampling = resample(np.ones(8), 1, seed=0)
    blocks = rng.normal(1, 0.1, (4, 2000))
    low, high = resampling.interval(resampling.weights @ blocks / 4)
    assert 0.93 <= np.mean((low <= 1) & (high >= 1)) <= 0.97


@pytest.mark.parametrize(("windows", "overlap"), [(12, 2), (24, 2), (100, 8)])
def test_intervals_allow_for_the_readings_that_blocks_share(windows, overlap):
    steps = np.random.default_rng(0).normal(1, 0.1, (windows + overlap - 1, 4000))
    means = np.lib.stride_tricks.sliding_window_view(steps, overlap, axis=0).mean(-1)
    resampling = resample(np.ones(windows), overlap, seed=0)
    weights = resampling.weights[:, resampling.block]
    low, high = resampling.interval(weights @ means / weights.sum(1, keepdims=True))
    assert 0.93 <= np.mean((low <= 1) & (high >= 1)) <= 0.97


def test_intervals_are_seeded_and_do_not_shrink_with_more_overlap():
    drive = fading(16, 8000)

    def width(**how):
        return np.ptp(overall(*drive, levels_db=[-10], **how).intervals.lcr_per_s)

    assert width() == width() != width(seed=1)
    assert width(step=5) == pytest.approx(width(step=80), rel=0.35)


def test_fade_durations_in_slots():
    # Every fade lasts 20 ms, which is 1.41 slots.
    time_s = np.arange(20_000) / 1000
    fades = overall(
        np.where(np.arange(20_000) % 100 < 20, -100.0, -70), time_s, 14 * time_s
    ).fade_durations[2]
    assert (fades.level_db, fades.median_slots) == (-10, pytest.approx(20 / 14.167, rel=0.025))
    assert_array_equal(fades.share_longer, fades.slots < 1.41)
    assert fades.fades == 197  # the windows end at 19.77 s, and the first fade has no start


def test_coverage_is_by_distance_with_no_service_as_outage(tmp_path):
    # 10 m a reading for 10 km, with 300 m too weak (and a long wait there) and 200 m unserved.
    metres = np.concatenate(
        [np.arange(0, 2100, 10), np.full(500, 2100), np.arange(2100, 10_001, 10)]
    )
    level_db = np.where((metres >= 2000) & (metres < 2300), -110, -80)
    level_db[(metres >= 5000) & (metres < 5200)] = 99
    settings = {"thresholds_dbm": [-103, -115]}
    result = analyse_table(
        tmp_path, settings, time_s=range(len(metres)), distance_m=metres, rssi_dbm=level_db
    )
    usual, lax = result.overall.coverage
    assert (usual.covered_share, usual.outages, usual.outages_per_km) == pytest.approx(
        (0.95, 2, 0.2)
    )
    assert [(o.distance_m, o.length_m, o.no_service) for o in usual.longest_outages] == [
        (2000, 300, False),
        (5000, 200, True),
    ]
    assert lax.covered_share == pytest.approx(0.98)


def test_a_log_too_sparse_for_windows_gets_shadowing_and_a_window_that_works(tmp_path):
    level_db, time_s, distance_m = fading(1 / 18, 400_000, shadowing_db=6)
    columns = {"time_s": time_s, "distance_m": distance_m, "rssi_dbm": level_db}
    part = analyse_table(tmp_path, **columns).overall
    assert part.windows == 0
    assert (part.local_mean.shadowing_db, part.local_mean.decorrelation_m) == pytest.approx(
        (6, 50), rel=0.2
    )
    assert "--window 200 --step 100 would work" in part.warnings[0]
    assert analyse_table(tmp_path, {"window": 200, "step": 100}, **columns).overall.windows > 3900


def drive_outwards(tmp_path, edge_m, seed):
    range_m = np.arange(500, 8000, 0.5)
    scatter = Scatter(11_000, np.random.default_rng(seed))
    level_db = scatter.level_db(range_m / WAVELENGTH_M, 5.0 * (range_m < edge_m))
    level_db -= 60 + 32 * np.log10(range_m / 1000)
    place = {"lat": LAT + range_m / METRES_PER_DEGREE, "lon": range_m * 0 + LON}
    sites = [("Nearer, but of another cell", LAT + 0.04, LON, "8"), ("Serving", LAT, LON, "7")]
    columns = {"time_s": range_m / 14, "rssi_dbm": level_db, "cell": ["7"] * len(range_m), **place}
    return analyse_table(tmp_path, {"sites": sites}, **columns).overall


def test_the_direct_waves_range_and_the_path_loss(tmp_path):
    # Chance carries one edge in thirty several windows too far, so five drives are taken.
    parts = [drive_outwards(tmp_path, 3000, seed) for seed in range(5)]
    edges_m = [part.direct_wave.dominates_within_m for part in parts]
    assert np.median(edges_m) == pytest.approx(3000, abs=100)
    assert [p.local_mean.path_loss_exponent for p in parts] == pytest.approx([3.2] * 5, abs=0.1)


def test_rayleigh_throughout_has_no_direct_wave(tmp_path):
    assert drive_outwards(tmp_path, 0, 0).direct_wave.dominates_within_m is None


@pytest.mark.parametrize(
    ("parts", "names"),
    [
        ("cell", ["cell 1", "cell 2"]),
        ("distance:0-1537,1537-", ["0 to 1537 m", "from 1537 m"]),
        ("time:0-109.8,109.8-", ["0 to 109.8 s", "from 109.8 s"]),
    ],
)
def test_route_parts_have_their_own_channels(tmp_path, parts, names):
    _, time_s, distance_m = fading(8, 4000)
    level_db = np.append(fading(8, 2000, 8)[0], fading(8, 2000, 0)[0])
    columns = {
        "time_s": time_s,
        "distance_m": distance_m,
        "rssi_dbm": level_db,
        "cell": np.repeat([1, 2], 16_000),
    }
    result = analyse_table(tmp_path, {"parts": parts}, **columns)
    assert [part.name for part in result.parts] == names
    assert [part.nakagami_m for part in result.parts] == pytest.approx([81 / 17, 1], rel=0.1)
    assert_array_equal(result.overall.cfd, analyse_table(tmp_path, **columns).overall.cfd)
