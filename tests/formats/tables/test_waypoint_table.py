"""`--waypoints`, with logs and tables on every kind of clock."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tetrafade
from tetrafade._api.view import record_of

V1_LOG = Path(__file__).parents[2] / "fixtures" / "v1" / "capture.log"
STAMPS = {
    "elapsed": lambda s: f"{s}",
    "utc": lambda s: f"2026-03-14T09:00:{s:02d}Z",
    "local": lambda s: f"14.03.2026 11:00:{s:02d}",
    "of day": lambda s: f"11:00:{s:02d}",
    "unix": lambda s: f"{1773478800 + s}",
}


@pytest.fixture
def read(tmp_path):
    def run(table, log_clock="elapsed", **options):
        rows = (f"{STAMPS[log_clock](s)},{-80 - s % 7}" for s in range(41))
        (tmp_path / "log.csv").write_text("\n".join(["time,rssi", *rows]))
        (tmp_path / "way.csv").write_text(table)
        return tetrafade.read(tmp_path / "log.csv", waypoints=tmp_path / "way.csv", **options)

    return run


@pytest.mark.parametrize(
    ("log_clock", "clock"),
    [(a, b) for a in STAMPS for b in STAMPS if a != "elapsed" or b == "elapsed"],
)
def test_any_two_clocks_meet(read, log_clock, clock):
    stamp = STAMPS[clock]
    drive = read(f"time,x,y\n{stamp(5)},0,0\n{stamp(15)},10,0\n{stamp(35)},10,30\n", log_clock)
    np.testing.assert_allclose(drive.distance_m[[4, 5, 10, 25, 35]], [np.nan, 0, 5, 25, 40])
    zones_differ = {log_clock, clock} & {"local", "of day"} and {log_clock, clock} & {"utc", "unix"}
    assert ("zone that fits" in " ".join(record_of(drive).read_logs[0].warnings)) == bool(
        zones_differ
    )


def test_with_no_shared_clock_they_start_together_or_as_stated(read):
    table = "time,x,y\n11:00:00,0,0\n11:00:30,30,0\n"
    assert "start together" in record_of(read(table)).read_logs[0].warnings[0]
    assert read(table).distance_m[10] == pytest.approx(10)
    assert read(table, clock_offset_s=4).distance_m[10] == pytest.approx(6)


def test_a_spreadsheets_table_with_floors(read):
    table = "Zeit;X (m);Y (m);Etage\n0;0;0;1\n10;7,5;10;\n20;0;0;-1\n40;0;20,5;\n"
    drive = read(table)
    assert drive.distance_m[-1] == pytest.approx(12.5 + 20.5)
    assert [part.name for part in tetrafade.analyze(drive, 390e6).parts] == ["floor 1", "floor -1"]


def test_the_table_replaces_the_gps_of_a_log_from_the_first_release(tmp_path):
    (tmp_path / "way.csv").write_text("time,x,y\n0,0,0\n1000,1400,0\n")
    drive = tetrafade.read(V1_LOG, waypoints=tmp_path / "way.csv")
    np.testing.assert_allclose(drive.distance_m, 1.4 * drive.time_s)
    assert np.isnan(drive.lat).all()


def test_plans_go_with_floors_by_name_or_in_order(read, tmp_path):
    table = "time,x,y,floor\n0,1,1,2\n10,9,1,2\n20,1,1,1\n30,15,1,1\n"
    for name, width in (("a", 100), ("b", 200)):
        Image.new("L", (width, 50)).save(tmp_path / f"{name}.png")
    a, b = tmp_path / "a.png", tmp_path / "b.png"

    def widths(drive):
        return {floor.name: floor.plan.width_px for floor in record_of(drive).walked.walk.floors}

    named = read(table, plan=[f"2={a}", f"1={b}"], plan_scale=0.1)
    assert widths(named) == {"floor 1": 200, "floor 2": 100}
    assert not record_of(named).read_logs[0].warnings
    in_order = read(table, plan=[a, b], plan_scale=0.1)
    assert widths(in_order) == {"floor 1": 100, "floor 2": 200}
    assert "1 of 2 waypoints lie off the plan" in record_of(in_order).read_logs[0].warnings[0]
    with pytest.raises(tetrafade.UsageError, match=r"2 floor\(s\), and there are 1 plan"):
        read(table, plan=a, plan_scale=0.1)
    with pytest.raises(tetrafade.UsageError, match="needs --plan-scale"):
        read(table, plan=[a, b])


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("", "way.csv"),
        ("time,x,y\n", "no table of waypoints"),
        ("time,x,y\n0,0,0\n", "two rows or more"),
        ("time,lat,lon\n0,48,11\n9,48,11.1\n", "no table of waypoints"),
        ("time,x (px),y (px)\n0,0,0\n9,9,0\n", "not in metres"),
        ("time,x,y\n0,0,0\n5,,1\n9,9,0\n", "waypoint 2 has no readable x"),
        ("time,x,y\n0,0,0\n9,9,0\n5,9,9\n", "waypoint 3 is earlier"),
        ("time,x,y,floor\n0,0,0,1\n9,9,0,2\n", "no two waypoints follow each other"),
        ("time,x,y\n100,0,0\n109,9,0\n", r"they begin \+100 s from the first reading"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(read, table, said):
    with pytest.raises(tetrafade.DataError, match=said):
        read(table)


def test_other_sources_of_distance_are_refused_beside_it(read):
    with pytest.raises(tetrafade.UsageError, match="leave out"):
        read("time,x,y\n0,0,0\n9,9,0\n", speed_kmh=5)
