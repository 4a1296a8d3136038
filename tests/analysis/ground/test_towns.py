"""The verdict on a whole area, in synthetic towns whose covered share is known."""

import csv
import json
from collections import Counter

import numpy as np
import pytest

import tetrafade
from in_process import run
from synthetic import write_table
from tetrafade.simulate.proving import towns
from tetrafade.stats.spatial.area_share import lower_bound, tiles_to_settle
from tetrafade.stats.spatial.kriging import DRAWS, Variogram, fit_variogram, krige, simulate


def verdict_of(drive, area, **settings):
    how = {"require": 95, "area": area, "window": 1e6, **settings}
    return tetrafade.analyze(drive, towns.FREQ_HZ, **how).overall.acceptance


def exponential(sill_db2, range_m, nugget_db2=0.0):
    return Variogram(np.array([range_m]), (False,), np.tile([nugget_db2, sill_db2], (DRAWS, 1)))


def test_kriging_and_its_simulation_give_the_worked_example():
    """Midway between two exact levels the weights are a half each, so the error's variance is
    2 γ(h) - γ(2h) / 2, with γ(h) = 36 (1 - exp(-h / 200)). The least nugget adds 0.05."""
    known = np.array([0, 200 + 0j]), np.array([-80.0, -90.0]), np.ones(2)
    wanted_m, variogram = np.array([100 + 0j]), exponential(36, 200)
    variance = 72 * (1 - np.exp(-0.5)) - 18 * (1 - np.exp(-1)) + 0.05
    assert np.ravel(krige(variogram, *known, wanted_m)) == pytest.approx([-85, variance**0.5])
    drawn_db = simulate(variogram, *known, wanted_m, np.random.default_rng(0))
    assert drawn_db.mean(1) == pytest.approx([-80, -90, -85], abs=0.1)
    assert drawn_db[2].var() == pytest.approx(variance, rel=0.25)


def test_the_variogram_finds_two_scales():
    rng = np.random.default_rng(1)
    at_m = rng.uniform(0, 6000, (400, 2)) @ [1, 1j]
    covariance = 25 * np.exp(-np.abs(at_m[:, None] - at_m) / 1000) + 16 * np.eye(400)
    level_db = np.linalg.cholesky(covariance) @ rng.normal(size=400) - 80
    fitted = fit_variogram(at_m, level_db, np.ones(400), (200, 8000), rng)
    lags_m = np.array([200.0, 1000])
    found = fitted.nugget_db2(1) + fitted.covariance_db2(0 * lags_m) - fitted.covariance_db2(lags_m)
    assert found == pytest.approx(16 + 25 * (1 - np.exp(-lags_m / 1000)), rel=0.25)


def test_a_bound_beyond_the_draws_follows_the_probit_tail():
    from scipy.special import ndtr, ndtri

    shares = ndtr(2 + 0.2 * ndtri((np.arange(1024) + 0.5) / 1024))
    assert lower_bound(shares, 0.95) == pytest.approx(ndtr(2 - 0.2 * 1.645), abs=2e-4)
    assert lower_bound(shares, 0.9999) == pytest.approx(ndtr(2 - 0.2 * 3.719), abs=2e-3)


def test_no_more_tiles_are_asked_for_than_are_left():
    assert tiles_to_settle(100, 1000, 9.0, 0.0, 1.0) == 400  # 1/500 - 1/1000 is a ninth as much
    assert tiles_to_settle(100, 1000, 9.0, 0.0, 1e-9) == 900
    assert tiles_to_settle(100, 1000, 9.0, 9.0, 0.5) is None


def streets(town, each_m, rng):
    ends_m = 20j, (town.side_m - 20) * 1j
    corners = np.array([x + y for i, x in enumerate(each_m) for y in ends_m[:: (-1) ** i]])
    return towns.drive_through(town, corners, "fast", rng)


def test_the_same_votes_say_more_with_a_wide_margin():
    rng = np.random.default_rng(3)
    town = towns.make_town(0.9999, rng, 3000)
    drive = streets(town, [500, 1500, 2500], rng)
    lowest_db = tetrafade.analyze(drive, towns.FREQ_HZ, window=1e6).overall.local_mean.lowest_db
    narrow, wide = (verdict_of(drive, town.area, thresholds_dbm=lowest_db - m) for m in (2, 30))
    assert narrow.share == wide.share == 1
    assert narrow.interval[0] < wide.interval[0] - 0.003


@pytest.mark.parametrize("level_dbm", [-65.0, -130.0])
def test_ground_far_from_any_road_is_unknown_however_wide_the_margin(level_dbm):
    """Over half of the town lies more than a kilometre from these streets."""
    town = towns.Town(5000, np.full((500, 500), level_dbm))
    test = verdict_of(
        streets(town, [100, 500, 900], np.random.default_rng(0)), town.area, require=50
    )
    assert (test.verdict, "too far from any road" in test.reason) == ("undecided", True)


def test_half_an_area_is_undecided_and_the_other_half_is_marked(tmp_path):
    town = towns.Town(3000, np.tile(-70 - np.arange(300)[:, None] / 7, 300))  # weaker to the east
    corners = [
        x + 1j * y for i, x in enumerate(range(50, 1500, 200)) for y in (20, 2980)[:: (-1) ** i]
    ]
    drive = towns.drive_through(town, np.array(corners), "slow", np.random.default_rng(0))
    columns = {key: getattr(drive, key) for key in ("time_s", "lat", "lon", "speed_mps")}
    path = write_table(tmp_path / "west.csv", **columns, rssi_dbm=drive.level_db)
    outline = {"type": "Polygon", "coordinates": [town.area.rings[0].tolist()]}
    (area := tmp_path / "town.geojson").write_text(json.dumps(outline))
    flags = "--freq", 390, "--require", 95, "--area", area, "--json", "--figures", "svg"
    done = run("analyze", path, *flags, "--out", tmp_path / "out")
    test = json.loads(done.stdout)["overall"]["acceptance"]
    assert (test["verdict"], test["share"], test["scope"]) == ("undecided", 1, "area")
    assert (test["more_tiles"] or 0) <= test["untested_tiles"]
    with (tmp_path / "out" / "tiles.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["vote"] for row in rows if row["drive_next"] == "true"} == {"not driven"}
    assert {row["drive_next"] for row in rows if int(row["east_m"]) >= 652_500} == {"true"}
    west = [row["drive_next"] == "true" for row in rows if int(row["east_m"]) < 651_000]
    assert np.mean(west) < 0.1
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert ("Drive here next" in page, "Heat map" in page) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("share", "routes", "verdict", "least", "most"),
    [
        (0.94, towns.ROUTES, "pass", 0, 1),
        (0.96, towns.ROUTES, "fail", 0, 1),
        (0.998, ["grid"] * 4, "pass", 11, 12),
    ],
)
def test_towns_get_the_verdict_that_they_deserve(share, routes, verdict, least, most):
    """benchmarks/acceptance.py runs many more."""
    trials = [(route, meter) for route in routes for meter in towns.METERS]
    found = Counter(
        verdict_of(*towns.town_trial(share, *how, seed)).verdict for seed, how in enumerate(trials)
    )
    assert least <= found[verdict] <= most


def test_a_terminals_mean_that_looks_short_does_not_flatter_a_town():
    """Its smooth shadowing lets the 5 s mean pass for 2 s, and the roads read 2 points high."""
    test = verdict_of(*towns.town_trial(0.94, "grid", "terminal", 5005))
    assert (test.verdict, test.interval[0] < 0.95) == ("undecided", True)
