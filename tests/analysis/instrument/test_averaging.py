"""A meter's running mean is found, undone on the map, and allowed for in the fades."""

import numpy as np
import pytest

import tetrafade
from synthetic import FREQ_HZ, WAVELENGTH_M, fading, overall
from terminal_drives import analysed, north_m, road, shown
from tetrafade.stats.instrument.db_mean import shortfall_db


@pytest.mark.parametrize(
    ("averaging_s", "in_db", "poll_hz"),
    [(2, False, None), (3, True, 10), (5, False, 2), (8, True, None)],
)
def test_the_averaging_is_found_at_walking_pace(tmp_path, averaging_s, in_db, poll_hz):
    columns = shown(road(1100, 1.2, -85, 1, (6, 10)), averaging_s, in_db, poll_hz)
    sampling = analysed(tmp_path, columns).sampling
    assert sampling.meter_averaging_s == pytest.approx(averaging_s, rel=0.3)
    low_s, high_s = sampling.meter_averaging_interval_s
    assert low_s < averaging_s < high_s
    assert sampling.fresh_rate_hz == pytest.approx(1 / 1.02, rel=0.05)


def test_the_real_terminal_shows_a_mean_of_about_five_seconds(shared_data):
    drive = tetrafade.read(shared_data / "tetra" / "mtp6550-walk.csv", speed_kmh=4)
    part = tetrafade.analyze(drive, FREQ_HZ, thresholds_dbm=-88).overall
    assert part.sampling.meter_averaging_s == pytest.approx(5, rel=0.15)
    assert (part.coverage[0].fades.basis, part.k_factor) == ("assumed", None)
    assert part.coverage[0].untested_m == 0  # its runs of equal levels are no frozen meter
    assert len(part.warnings) <= 1


@pytest.mark.parametrize("k_factor", [0, 6, 100])
def test_no_averaging_is_found_in_single_readings(tmp_path, k_factor):
    way = road(900, 1.2, -80, 2, (2, 30), k_factor=k_factor)
    sampling = analysed(tmp_path, shown(way, 0, step_db=1)).sampling
    assert sampling.meter_averaging_s is None


def test_a_stated_averaging_that_the_readings_deny_is_warned_of(tmp_path):
    columns = shown(road(1100, 1.2, -85, 1, (6, 10)), 5)
    assert "readings show" in " ".join(analysed(tmp_path, columns, meter_averaging_s=1).warnings)
    assert "readings show" not in " ".join(
        analysed(tmp_path, columns, meter_averaging_s=5).warnings
    )


@pytest.mark.parametrize("in_db", [False, True])
@pytest.mark.parametrize(("poll_hz", "stated_s"), [(None, 5), (10, 5), (None, None)])
def test_a_hole_is_put_back_where_it_was(tmp_path, in_db, poll_hz, stated_s):
    way = road(12_000, 20, -86, 3, (4, 60), hole_m=(5800, 6200))
    part = analysed(tmp_path, shown(way, 5, in_db, poll_hz), meter_averaging_s=stated_s)
    hole = part.coverage[0].holes[0]
    assert north_m(hole) == pytest.approx(6000, abs=20)
    assert hole.length_m == pytest.approx(400, rel=0.15)


@pytest.mark.parametrize("in_db", [False, True])
def test_a_hole_on_foot_is_placed_within_two_metres(tmp_path, in_db):
    way = road(700, 1.2, -84, 4, (3, 10), hole_m=(340, 360))
    (hole,) = analysed(tmp_path, shown(way, 5, in_db)).coverage[0].holes
    assert (north_m(hole), hole.length_m) == pytest.approx((350, 20), abs=2)


def test_a_mean_in_db_reads_low_by_eulers_constant():
    assert shortfall_db(1e6, np.array([10.0]), 0) == pytest.approx(2.507, abs=0.001)
    field = np.random.default_rng(0).normal(size=(2, 200_000)) / np.sqrt(2) + [[np.sqrt(3)], [0]]
    mean_db = np.mean(10 * np.log10(np.square(field).sum(0) / 4))
    assert shortfall_db(1e6, np.array([10.0]), 3) == pytest.approx(-mean_db, abs=0.03)


def test_an_unknown_kind_of_mean_is_allowed_for_and_a_stated_one_is_corrected(tmp_path):
    way = road(25_000, 14, -93.5, 5, (6, 50))
    true, columns = way.covered(-103), shown(way, 2, in_db=True)
    unknown, stated, wrong = (
        analysed(tmp_path, columns, meter_averaging_s=2, meter_mean=mean, require=100 * true - 1)
        for mean in (None, "db", "power")
    )
    low, high = unknown.coverage[0].local_mean_covered_interval
    assert low < true < high
    assert (unknown.acceptance.verdict, wrong.acceptance.verdict) == ("undecided", "fail")
    assert stated.coverage[0].local_mean_covered_share == pytest.approx(true, abs=0.015)


@pytest.mark.parametrize(("speed_mps", "in_db"), [(1.3, False), (14, True), (25, False)])
def test_the_fades_of_a_five_second_meter_are_estimated(tmp_path, speed_mps, in_db):
    way = road(800 * speed_mps, speed_mps, -92, 6, (5, 15 + 2 * speed_mps))
    fades = analysed(tmp_path, shown(way, 5, in_db), meter_averaging_s=5).coverage[0].fades
    per_s, mean_s = way.fades(-103)
    assert fades.basis == "assumed"
    assert (fades.per_s, fades.mean_s) == pytest.approx((per_s, mean_s), rel=0.25)
    assert fades.intervals.per_s[0] < per_s < fades.intervals.per_s[1]
    assert fades.mean_frames == pytest.approx(mean_s / 0.0567, rel=0.25)


def test_an_assumed_k_is_used(tmp_path):
    way = road(10_000, 14, -96, 7, (3, 50), k_factor=6)
    columns = shown(way, 5)
    rayleigh, rice = (
        analysed(tmp_path, columns, meter_averaging_s=5, meter_mean="power", assume_k=k)
        for k in (0, 6)
    )
    assert rice.coverage[0].fades.per_s == pytest.approx(way.fades(-103)[0], rel=0.25)
    assert rayleigh.coverage[0].fades.per_s > 2 * way.fades(-103)[0]


@pytest.mark.parametrize(("per_wavelength", "basis"), [(32, "counted"), (1, "estimated")])
def test_fades_under_a_threshold_are_rices_for_any_rate(per_wavelength, basis):
    rho = 10 ** (-8 / 20)
    part = overall(*fading(per_wavelength, 6000), thresholds_dbm=-83, meter_averaging_s=0)
    fades = part.coverage[0].fades
    per_s = np.sqrt(2 * np.pi) * rho * np.exp(-(rho**2)) * 14 / WAVELENGTH_M
    assert fades.basis == basis
    assert (fades.per_s, fades.time_share) == pytest.approx((per_s, -np.expm1(-(rho**2))), rel=0.08)


def test_single_readings_do_not_lose_short_holes(tmp_path):
    way = road(20_000, 20, -85, 8, (4, 50))
    way.level_dbm -= 25 * (way.at_m % 400 < 55)
    part = analysed(tmp_path, shown(way, 0), meter_averaging_s=0, require=97)
    low, high = part.coverage[0].local_mean_covered_interval
    assert low < way.covered(-103) < high
    assert part.acceptance.verdict != "pass"
    assert part.coverage[0].hole_count > 15


def test_an_ordinary_terminal_drive_draws_no_warning(tmp_path):
    part = analysed(tmp_path, shown(road(15_000, 14, -80, 9), 5, poll_hz=20))
    assert part.warnings == []
    assert {"meter", "fades", "coverage"} <= {note.about for note in part.notes}
