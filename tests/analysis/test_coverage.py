"""Coverage, holes, shadowing and path loss, against the truth of a finely sampled channel."""

import numpy as np
import pytest
from scipy.signal import lfilter

import tetrafade
from synthetic import FREQ_HZ, LAT, LON, METRES_PER_DEGREE, WAVELENGTH_M, write_table
from tetrafade.simulate.channel import Scatter, Shadowing
from tetrafade.stats.spatial.path_loss import free_space_loss_db, hata_loss_db

FINE_M = np.arange(0, 10_000, WAVELENGTH_M / 8)
SITE = [("Hill", LAT - 300 / METRES_PER_DEGREE, LON)]


def channel_db(mean_db, shadowing_db=0, over_m=50, seed=0):
    rng = np.random.default_rng(seed)
    shadow_db = Shadowing(10_000, shadowing_db, over_m, rng).level_db(FINE_M)
    return mean_db + shadow_db + Scatter(13_100, rng).level_db(FINE_M / WAVELENGTH_M)


def true_means_db(fine_db):
    return 10 * np.log10(
        (10 ** (fine_db[: len(fine_db) // 320 * 320] / 10)).reshape(-1, 320).mean(1)
    )


def polled(fine_db, hz, speed_mps=14.0):
    """A terminal's columns: 2 dB steps from -113 to -51 dBm."""
    time_s = np.arange(0, FINE_M[-1] / speed_mps, 1 / hz)
    level_db = fine_db[np.searchsorted(FINE_M, time_s * speed_mps)]
    return {
        "time_s": time_s,
        "rssi_dbm": np.clip(2 * np.round((level_db + 113) / 2) - 113, -113, -51),
        "lat": LAT + time_s * speed_mps / METRES_PER_DEGREE,
        "lon": np.full(len(time_s), LON),
        "speed_mps": np.full(len(time_s), speed_mps),
    }


@pytest.fixture
def analysed(tmp_path):
    def run(columns, **settings):
        drive = tetrafade.read(write_table(tmp_path / "drive.csv", **columns))
        return tetrafade.analyze(drive, FREQ_HZ, levels_db=[-30, -20, -10, 0], **settings)

    return run


def without_fix(columns, first_m, stop_m, level_db):
    lost = (14 * columns["time_s"] >= first_m) & (14 * columns["time_s"] < stop_m)
    for key in set(columns) & {"lat", "lon", "speed_mps"}:
        columns[key] = np.where(lost, np.nan, columns[key])
    return {**columns, "rssi_dbm": np.where(lost, level_db, columns["rssi_dbm"])}


@pytest.mark.parametrize(
    ("level_db", "cause", "lacking", "first_m"),
    [
        (-113, "low level", (), 4000),
        (99, "no service", ("lat", "lon"), 4000),
        (99, "no service", (), 8000),
    ],
)
def test_a_tunnel_with_no_fix_is_a_hole(analysed, level_db, cause, lacking, first_m):
    columns = {k: v for k, v in polled(channel_db(-80, 4), 5).items() if k not in lacking}
    columns = without_fix(columns, first_m, first_m + 2000, level_db)
    result = analysed(columns, parts="time:0-350,350-")
    found = result.overall.coverage[0]
    assert found.local_mean_covered_share == pytest.approx(0.8, abs=0.005)
    (hole,) = found.holes
    assert (hole.distance_m, hole.length_m) == pytest.approx((first_m, 2000), abs=35)
    assert (hole.cause, hole.bridged, found.bridged_m) == (cause, True, pytest.approx(2000, abs=35))
    assert any("with no fix" in text for text in result.warnings)
    assert sum(part.coverage[0].hole_m for part in result.parts) == pytest.approx(hole.length_m)
    if first_m == 4000 and not lacking:
        assert (hole.lat - LAT) * METRES_PER_DEGREE == pytest.approx(5000, abs=35)


def test_distance_with_no_readings_is_untested(analysed):
    columns = polled(channel_db(-80), 5)
    heard = (columns["time_s"] <= 100) | (columns["time_s"] >= 150)
    result = analysed({key: values[heard] for key, values in columns.items()})
    found = result.overall.coverage[0]
    assert (found.untested_m, found.tested_m) == pytest.approx((700, 9300), abs=5)
    assert (found.local_mean_covered_share, found.holes) == (1, [])
    assert any("700 m that were driven with no readings" in text for text in result.warnings)


@pytest.mark.parametrize("hz", [1, 4, 40])
def test_a_hole_is_the_same_at_any_poll_rate(analysed, hz):
    weak = (FINE_M > 4000) & (FINE_M < 5000)
    fine_db = np.where(weak, channel_db(-106), channel_db(-92, 3))
    (hole,) = analysed(polled(fine_db, hz)).overall.coverage[0].holes
    assert hole.length_m == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize("speed_mps", [14, 33])
def test_coverage_at_one_reading_a_second_is_that_of_the_true_local_mean(analysed, speed_mps):
    errors, by_readings = [], []
    for seed in range(4):
        fine_db = channel_db(-97, 4, seed=seed)
        found = analysed(polled(fine_db, 1, speed_mps)).overall.coverage[0]
        truth = np.mean(true_means_db(fine_db) >= -103)
        errors.append(found.local_mean_covered_share - truth)
        by_readings.append(found.covered_share - truth)
    assert abs(np.mean(errors)) < 0.03
    assert np.mean(by_readings) < -0.1


def test_levels_exceeded_and_rayleighs_fade_margin(analysed):
    fine_db = channel_db(-80, 2, 100)
    half, *_, most = analysed(polled(fine_db, 40), meter_averaging_s=0).overall.local_mean.exceeded
    truth_db = np.quantile(true_means_db(fine_db), [0.5, 0.01])
    assert [half.level_db, most.level_db] == pytest.approx(truth_db, abs=0.7)
    assert most.fade_margin_db == pytest.approx(-10 * np.log10(-np.log(0.99)), abs=1)


def test_a_threshold_under_the_meters_scale_is_warned_of(analysed):
    result = analysed(polled(channel_db(-112, 4), 5), thresholds_dbm=[-125], require=80)
    assert any("-125 dBm cannot be told" in text for text in result.warnings)
    assert result.overall.acceptance.verdict == "undecided"


@pytest.mark.parametrize("over_m", [10, 60])
def test_shadowing_is_found_within_its_interval(analysed, over_m):
    mean = analysed(polled(channel_db(-80, 6, over_m), 20)).overall.local_mean
    error_db = 1.28  # the most that the interval may imply; 2.576 of it reaches 99 %
    assert mean.shadowing_interval_db[0] < 6 < mean.shadowing_interval_db[1] < 6 + 2.576 * error_db
    assert mean.decorrelation_interval_m[0] < over_m < mean.decorrelation_interval_m[1] < 3 * over_m
    assert mean.shadowing_db == pytest.approx(6, rel=0.15)


def test_no_shadowing_is_not_told_from_none(analysed):
    mean = analysed(polled(channel_db(-80), 20)).overall.local_mean
    assert (mean.shadowing_interval_db[0], mean.decorrelation_m) == (0, None)


@pytest.mark.parametrize(("top_mps", "with_speed"), [(14, False), (1.4, False), (14, True)])
def test_gps_drift_at_a_stop_is_not_travel(tmp_path, top_mps, with_speed):
    rng, time_s = np.random.default_rng(0), np.arange(1800.0)
    speed_mps = top_mps * np.clip(4 * np.sin(time_s / 30), 0, 1)
    north_m, east_m = lfilter([1], [1, -0.967], rng.normal(0, 1, (2, 1800)))  # 4 m, over 30 s
    columns = {
        "time_s": time_s,
        "rssi_dbm": rng.normal(-80, 5, 1800),
        "lat": LAT + (np.cumsum(speed_mps) + north_m) / METRES_PER_DEGREE,
        "lon": LON + east_m / 74_600,
    }
    if with_speed:
        columns["speed_mps"] = np.abs(speed_mps + rng.normal(0, 0.25, 1800))
    distance_m = tetrafade.read(write_table(tmp_path / "drive.csv", **columns)).distance_m
    assert distance_m[-1] == pytest.approx(speed_mps.sum(), rel=0.01 if top_mps > 2 else 0.08)
    assert np.diff(distance_m)[speed_mps[1:] == 0].sum() < 90  # drift alone is 1,100 m


@pytest.mark.parametrize(("at_1km_db", "lost_db"), [(-42, -200), (-80, -200), (-72, -103)])
def test_the_exponent_holds_with_a_fifth_of_the_route_censored(analysed, at_1km_db, lost_db):
    errors = []
    for seed in range(3):
        line_db = at_1km_db - 35 * np.log10((FINE_M + 300) / 1000)
        mean_db = line_db + Shadowing(10_000, 4, 15, np.random.default_rng(seed)).level_db(FINE_M)
        columns = polled(channel_db(mean_db, seed=seed + 9), 5)
        columns["rssi_dbm"][np.interp(14 * columns["time_s"], FINE_M, mean_db) < lost_db] = 99
        loss = analysed(columns, sites=SITE).overall.path_loss
        assert loss.censored_share > 0.15
        assert loss.exponent_interval[0] < 3.5 < loss.exponent_interval[1]
        errors.append(loss.exponent - np.polyfit(-10 * np.log10(FINE_M + 300), mean_db, 1)[0])
    assert abs(np.mean(errors)) < 0.2


def test_the_range_at_which_the_line_meets_the_requirement(analysed):
    fine_db = channel_db(-70 - 30 * np.log10((FINE_M + 300) / 1000), 2, 30)
    (site,) = analysed(
        polled(fine_db, 10), sites=SITE, thresholds_dbm=[-94]
    ).overall.path_loss.sites
    assert site.level_at_1km_db == pytest.approx(-70, abs=1)
    assert site.reach_m == pytest.approx(1000 * 10 ** ((24 - 1.645 * 2) / 30), rel=0.08)


def test_the_models_against_worked_figures():
    assert free_space_loss_db(np.array([1000.0]), 400e6) == pytest.approx(32.45 + 52.04, abs=0.01)
    # At 1,000 MHz, 100 m and 10 km each logarithm is whole, and a(1.5 m) is 0.02 dB.
    urban_db = 69.55 + 78.48 - 27.64 - 0.02 + 31.8
    losses_db = np.ravel(hata_loss_db(np.array([10_000.0]), 1e9, 100))
    assert losses_db == pytest.approx([urban_db, urban_db - 10.22, urban_db - 28.97], abs=0.01)
