"""Tables of a walk: floors, x and y in metres or pixels, plans, and a flag for no service."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import tetrafade
from synthetic import read_log, write_table
from tetrafade._api.view import record_of
from tetrafade.formats.tables import converted

SCALE = 0.05
X_PX = np.tile(100 + 24.0 * np.arange(30), 2)  # 1.2 m/s, twice over 34.8 m
FLOORS = ["Ground"] * 30 + ["Cellar"] * 30
LEVEL_DB = np.repeat([-70.0, -110], 30) + np.arange(60) % 3


def table(**more):
    time_s = np.arange(60) + np.repeat([0, 60], 30)
    return {"time": time_s, "floor": FLOORS, "x": X_PX, "y": [200] * 60, "rssi": LEVEL_DB} | more


METRES = {"x_m": X_PX * SCALE, "y_m": [10] * 60}


def read(tmp_path, columns_, **options):
    return tetrafade.read(write_table(tmp_path / "t.csv", **columns_), **options)


def parts(drive):
    return {
        part.name: (round(part.distance_m, 1), part.coverage[0].local_mean_covered_share)
        for part in tetrafade.analyze(drive, 390e6).parts
    }


@pytest.mark.parametrize(
    ("more", "options"),
    [
        (METRES, {}),
        ({"X (cm)": X_PX * 5, "Y (cm)": [1000] * 60}, {}),
        ({}, {"plan_scale": SCALE}),
        ({"x_m": [""] * 60, "y_m": [""] * 60}, {"plan_scale": SCALE}),
        (
            {"x": X_PX * np.repeat([1, 2], 30), "y": np.repeat([200, 400], 30)},
            {"plan_scale": [0.05, 0.025]},
        ),
        ({k: [*v[:30], *[""] * 30] for k, v in METRES.items()}, {"plan_scale": SCALE}),
    ],
)
def test_each_floor_is_a_part_of_a_walk_in_metres(tmp_path, more, options):
    drive = read(tmp_path, table(**more), **options)
    assert parts(drive) == {"Ground": (34.8, 1), "Cellar": (34.8, 0)}
    assert_allclose(record_of(drive).walked.x_m, X_PX * SCALE)
    assert not read_log(drive).warnings


def test_bare_x_and_y_are_checked_against_a_walkers_pace(tmp_path):
    (warning,) = read_log(read(tmp_path, table())).warnings
    assert "86.4 km/h" in warning
    assert "--plan-scale" in warning
    believable = read_log(read(tmp_path, table(x=X_PX * SCALE)))
    assert not believable.warnings
    assert "x and y are metres, which makes 4.32 km/h" in believable.assumed


def test_pixels_with_no_scale_are_never_metres(tmp_path):
    with pytest.raises(tetrafade.UsageError, match=r"'x_px' is in pixels.*--plan-scale"):
        read(tmp_path, {"t": range(60), "x_px": X_PX, "y_px": X_PX, "rssi": LEVEL_DB})
    half = read(tmp_path, table(**{k: [*v[:30], *[""] * 30] for k, v in METRES.items()}))
    assert "30 rows are on a floor that has pixels but no metres" in read_log(half).warnings[0]


def test_plans_take_their_scale_from_the_table(tmp_path):
    Image.new("RGB", (1000, 400), "white").save(plan := tmp_path / "Cellar.png")
    floors = record_of(read(tmp_path, table(**METRES), plan=[plan])).walked.walk.floors
    assert [(f.name, f.metres_per_px) for f in floors] == [
        ("Ground", None),
        ("Cellar", pytest.approx(SCALE)),
    ]
    with pytest.raises(tetrafade.UsageError, match="--plan needs --plan-scale"):
        read(tmp_path, table(), plan=[plan])
    both = {"plan": [f"Ground={plan}", plan], "plan_scale": SCALE}
    assert not read_log(read(tmp_path, table(), **both)).warnings
    off = read(tmp_path, table(x=X_PX - 500), **both)
    assert "off the plan of 'Ground'" in read_log(off).warnings[0]


@pytest.mark.parametrize(
    "segment", [{"segment": ([1] * 15 + [2] * 15) * 2}, {"seg": ["B", "B", *"I" * 12, "E"] * 4}]
)
def test_the_way_between_segments_is_not_walked(tmp_path, segment):
    drive = read(tmp_path, table(**METRES, **segment))
    assert [length_m for length_m, _ in parts(drive).values()] == [16.8] * 4
    assert next(iter(parts(drive))) == "Ground, segment 1"
    assert len(read(tmp_path, table(**METRES, **segment), route="cellar")) == 30


def test_a_floor_that_is_walked_again_is_one_part(tmp_path):
    floors = ["0"] * 15 + ["-1"] * 15 + ["0"] * 30
    drive = read(
        tmp_path, table(**METRES, floor=floors, time=range(60), rssi=LEVEL_DB[:1].repeat(60))
    )
    assert list(parts(drive)) == ["floor 0", "floor -1"]


@pytest.mark.parametrize("name", ["c.csv", "c.parquet"])
def test_convert_keeps_the_places(tmp_path, name):
    drive = read(tmp_path, table(**METRES, segment=([1] * 15 + [2] * 15) * 2))
    converted.write(record_of(drive), tmp_path / name)
    again = tetrafade.read(tmp_path / name)
    assert parts(again) == parts(drive)
    holes = tetrafade.analyze(again, 390e6).overall.coverage[0].holes
    assert [(hole.floor, round(hole.length_m, 1)) for hole in holes] == [("Cellar", 16.8)] * 2
    assert_array_equal(record_of(again).walked.x_m, X_PX * SCALE)


@pytest.mark.parametrize(
    ("heading", "served", "unserved", "cell"),
    [
        ("no_service", 0, 1, ""),
        ("Out of service", "", "TRUE", "-"),
        ("inService", "yes", "no", "0"),
        ("Network state", "registered", "No service", ""),
        ("service_state", "IN_SERVICE", "OUT_OF_SERVICE", "2147483647"),
        ("remark", "", "", "no service"),
    ],
)
def test_no_service_beside_an_empty_level(tmp_path, heading, served, unserved, cell):
    lost = (np.arange(60) // 20) == 1
    levels = np.where(lost, cell, LEVEL_DB[:30].repeat(2).astype(str))
    levels[5] = ""  # a reading that is merely missing
    columns = {"t": range(60), "dist_m": 1.2 * np.arange(60), "rssi": levels}
    flags = np.where(lost, unserved, served).astype(object)
    flags[0] = "?"
    drive = read(tmp_path, columns | {heading: flags})
    assert_array_equal(np.isnan(drive.level_db), np.delete(lost, 5))
    assert +read_log(drive).skipped == {"rows with no level": 1}


def test_a_floor_with_no_service_at_all_is_not_read_from_a_neighbour(tmp_path):
    more = {"rssi": [""] * 60, "n1_rssi": LEVEL_DB, "no_service": [1] * 60}
    assert parts(read(tmp_path, table(**METRES, **more))) == {
        "Ground": (34.8, 0),
        "Cellar": (34.8, 0),
    }


def test_a_file_for_each_floor_and_one_floor_of_a_file(tmp_path):
    Image.new("RGB", (1000, 400), "white").save(plan := tmp_path / "plan.png")
    plans = [f"Ground={plan}", f"Cellar={plan}"]
    ground = {name: values[:30] for name, values in table(**METRES).items()}
    assert list(parts(read(tmp_path, ground, plan=plans)).values()) == [(34.8, 1)]
    cellar = read(tmp_path, table(**METRES), plan=plans, route="Cellar")
    assert [floor.name for floor in record_of(cellar).walked.walk.floors] == ["Cellar"]
