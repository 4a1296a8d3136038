"""Tables that hold several routes: the radios of a fleet, and segments."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from synthetic import LAT, LON, METRES_PER_DEGREE, START, read_log, write_table
from tetrafade._api.view import record_of
from tetrafade.analysis.result import tally_of
from tetrafade.formats.tables import converted

REPORTS, EVERY_S, STEP_M = 20, 15, 150
LENGTH_M = (REPORTS - 1) * STEP_M


def fleet(means_db=(-70, -70, -70), apart_deg=0.05, order="time", heading="ssi", names=None):
    """Each radio drives due north at 36 km/h, on a road of its own."""
    count = len(means_db)
    report, radio = (each.ravel() for each in np.indices((REPORTS, count)))
    columns = {
        "timestamp": START.timestamp() + EVERY_S * (report + radio / count),
        heading: np.array(names or range(7001, 7001 + count))[radio],
        "rssi": np.array(means_db)[radio] + np.random.default_rng(0).integers(-3, 4, len(radio)),
        "ms_distance": 550 * (1 + report // 4),
        "lat": LAT + STEP_M * report / METRES_PER_DEGREE,
        "lon": LON + apart_deg * radio,
        "velocity": np.full(len(radio), 36),
    }
    rows = {"time": slice(None), "newest": slice(None, None, -1)}.get(order)
    return {k: v[rows or np.argsort(radio, kind="stable")] for k, v in columns.items()}


def read(tmp_path, table, **options):
    return tetrafade.read(write_table(tmp_path / "t.csv", **table), **options)


def parts(drive):
    return {part.name: part for part in tetrafade.analyze(drive, 390e6).parts}


@pytest.mark.parametrize("order", ["time", "newest", "radio"])
@pytest.mark.parametrize(
    ("heading", "apart_deg"),
    [("ISSI", 0.05), ("ISSI", 0), ("DeviceID", 0.005), ("foo", 0.05)],
)
def test_each_radio_is_a_route_though_their_levels_are_alike(tmp_path, order, heading, apart_deg):
    drive = read(tmp_path, fleet(order=order, heading=heading, apart_deg=apart_deg))
    found = parts(drive)
    assert list(found) == [f"{heading} {ssi}" for ssi in (7001, 7002, 7003)]
    assert_allclose([part.distance_m for part in found.values()], LENGTH_M)
    assert_allclose(drive.speed_mps, 10)
    assert_allclose(drive.time_s[::REPORTS], [0, 5, 10])
    assert not read_log(drive).warnings
    assert not +read_log(drive).skipped


def test_no_mean_or_hole_reaches_from_one_route_into_the_next(tmp_path):
    result = tetrafade.analyze(read(tmp_path, fleet((-70, -112, -112, -70))), 390e6)
    shares = [part.coverage[0].local_mean_covered_share for part in result.parts]
    assert shares == pytest.approx([1, 0, 0, 1], abs=1e-3)
    assert [h.length_m for h in result.overall.coverage[0].holes] == pytest.approx([LENGTH_M] * 2)
    means = tally_of(result.overall).coverage.local_means
    assert_allclose(means.lon, LON + 0.05 * means.run, atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"route": "7002"},
        {"route": "ssi 7002"},
        {"cell": "7002"},
        {"cell": "7002", "columns": {"cell": "ssi"}},
    ],
)
def test_the_user_picks_one(tmp_path, options):
    columns = fleet((-70, -90, -110))
    drive = read(tmp_path, columns, **options)
    assert_array_equal(drive.level_db, columns["rssi"][1::3])
    assert drive.distance_m[-1] == pytest.approx(LENGTH_M)
    assert read_log(drive).skipped["rows of other routes"] == 2 * REPORTS


def test_a_route_that_is_not_there_is_refused_with_those_that_are(tmp_path):
    with pytest.raises(tetrafade.UsageError, match="one of: ssi 7001; ssi 7002; ssi 7003"):
        read(tmp_path, fleet(), route="9")
    with pytest.raises(tetrafade.UsageError, match="--column route=NAME"):
        read(tmp_path, {"t": [1, 2], "rssi": [-70, -71]}, route="9")


def test_a_radio_that_reports_once_or_has_no_fix_spoils_no_other(tmp_path):
    columns = fleet((-70, -70, -70))
    columns["ssi"][4] = 7009
    columns["lat"][2::3] = columns["lon"][2::3] = columns["velocity"][2::3] = 0
    found = parts(read(tmp_path, columns))
    assert [round(part.distance_m) for part in found.values()] == [LENGTH_M, LENGTH_M, 0, 0]


def test_a_large_fleet_has_its_smallest_routes_pooled(tmp_path):
    drive = read(tmp_path, fleet((-70,) * 103, apart_deg=0.01))
    names = {event.name for event in record_of(drive).events if event.kind == "part"}
    assert len(names) == 101
    assert drive.distance_m[-1] == pytest.approx(103 * LENGTH_M)


def test_a_converted_fleet_is_the_same_routes(tmp_path):
    drive = read(tmp_path, fleet((-70, -90, -110)))
    converted.write(record_of(drive), tmp_path / "c.csv")
    again = tetrafade.read(tmp_path / "c.csv")
    assert tetrafade.analyze(again, 390e6).to_dict()["parts"][1]["distance_m"] == LENGTH_M
    assert list(parts(again)) == list(parts(drive))
    one = tetrafade.read(tmp_path / "c.csv", route="7003")
    assert_array_equal(one.level_db, drive.level_db[-REPORTS:])


def one_road(**more):
    time_s = np.arange(120.0)
    level_db = np.round(-80 + 10 * np.log10(np.random.default_rng(1).exponential(size=120)))
    lat = LAT + 12 * time_s / METRES_PER_DEGREE
    return {"time": time_s, "rssi": level_db, "lat": lat, "lon": np.full(120, LON), **more}


@pytest.mark.parametrize(
    "column",
    [
        {"segment": np.arange(120) // 10},  # stretches of one road
        {"ssi": np.random.default_rng(2).integers(100, 130, 120)},  # whom a monitor overheard
        {"radio": ["LTE"] * 50 + ["GSM"] * 70},
        {"id": np.arange(120)},
        {"floor": np.random.default_rng(3).integers(-120, -115, 120)},  # of noise
    ],
)
def test_columns_that_only_seem_to_name_routes(tmp_path, column):
    drive = read(tmp_path, one_road(**column))
    assert not record_of(drive).events
    assert_allclose(drive.distance_m, 12 * np.arange(120), atol=0.05)


@pytest.mark.parametrize("restart", ["time", "lat"])
def test_segments_that_break_off_are_routes(tmp_path, restart):
    columns = one_road(run=["north"] * 60 + ["again"] * 60)
    columns[restart] = np.tile(columns[restart][:60], 2)
    found = parts(read(tmp_path, columns))
    assert {name: round(part.distance_m) for name, part in found.items()} == {
        "north": 708,
        "again": 708,
    }
    assert len(read(tmp_path, columns, columns={"route": "none"})) == 120


def test_runs_whose_distance_starts_again_are_routes(tmp_path):
    columns = {
        "run": np.arange(120) // 40,
        "dist_m": np.arange(120) % 40,
        "rssi": one_road()["rssi"],
    }
    found = parts(read(tmp_path, columns))
    assert {name: part.distance_m for name, part in found.items()} == {
        f"run {k}": 39 for k in range(3)
    }


def test_a_pause_at_a_change_of_technology_is_no_new_route(tmp_path):
    columns = one_road(radio=["LTE"] * 60 + ["GSM"] * 60)
    drive = read(tmp_path, {name: np.delete(v, range(60, 80)) for name, v in columns.items()})
    assert not record_of(drive).events


def test_each_radio_reports_at_a_rate_of_its_own(tmp_path):
    columns = fleet((-70, -70, -70))
    report, radio = np.divmod(np.arange(3 * REPORTS), 3)
    kept = (radio < 2) | (report % 6 == 0)
    found = parts(read(tmp_path, {name: values[kept] for name, values in columns.items()}))
    assert found["ssi 7003"].coverage[0].tested_m == pytest.approx(18 * STEP_M)
