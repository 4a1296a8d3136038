"""What was released stays readable and callable. The fixtures are a record, not an oracle."""

import json
from pathlib import Path

import pytest

import tetrafade
from surface import public_surface
from synthetic import read_log

V1 = Path(__file__).parent / "fixtures" / "v1"
OPTIONS = (
    "--json",
    "--levels=-15:5:5",
    "--window",
    40,
    "--step",
    20,
    "--site",
    "Hill=48.1419,11.5796",
)
COUNTED = (
    "windows readings distance_m duration_s stretches left_out levels_db cfd lcr_per_window "
    "lcr_per_s lcr_per_wavelength afd_s afd_paper_s k_factor_moment nakagami_m_moment"
)


def assert_has_the_shape(new, old, place="result"):
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{place}.{key} is gone"
            if key != "skipped":  # its keys are sentences
                assert_has_the_shape(new[key], old[key], f"{place}.{key}")
    elif isinstance(old, list):
        assert isinstance(new, list), place
        for each_new, each_old in zip(new, old, strict=False):
            assert_has_the_shape(each_new, each_old, f"{place}[]")
    elif old is not None and new is not None:
        assert isinstance(new, str) == isinstance(old, str), place


@pytest.mark.parametrize("name", ["capture.log", "table.csv"])
def test_version_1_files_give_the_version_1_result(cli, name):
    old = json.loads((V1 / "result.json").read_text(encoding="utf-8"))
    new = json.loads(cli("analyze", V1 / name, *OPTIONS, "--freq", 390).stdout)
    if name == "capture.log":
        assert_has_the_shape(new, old)
    for part, was in zip(
        [new["overall"], *new["parts"]], [old["overall"], *old["parts"]], strict=True
    ):
        assert (part["name"], part["sampling"]["verdict"]) == (
            was["name"],
            was["sampling"]["verdict"],
        )
        # The drive was simulated as Rayleigh, so a corrected m may only come nearer to 1.
        assert abs(part["nakagami_m"] - 1) <= abs(was["nakagami_m"] - 1)
        for key in COUNTED.split():
            assert part[key] == pytest.approx(was[key], rel=1e-9), key


def test_the_public_surface_is_the_listed_one():
    listed = set((V1 / "surface.txt").read_text(encoding="utf-8").splitlines())
    for later in (V1.parent / "surface").glob("*.txt"):
        listed |= set(later.read_text(encoding="utf-8").splitlines())
    assert listed - public_surface() == set(), "released names must stay"
    assert public_surface() - listed == set(), (
        "a new name is a promise: list it, or make it private"
    )


def test_converted_tables_keep_a_walks_places_and_a_railways_chainage():
    walk = tetrafade.analyze(tetrafade.read(V1.parent / "table2" / "walk.csv"), 390e6)
    assert {part.name: part.distance_m for part in walk.parts} == pytest.approx(
        {"Ground": 12, "Cellar": 12}
    )
    (hole,) = walk.overall.coverage[0].holes
    assert (hole.floor, hole.y_m, hole.length_m) == ("Cellar", 20, pytest.approx(12))
    railway = tetrafade.read(V1.parent / "table2" / "railway.csv")
    chainage_m = read_log(railway).chainage.at(railway.distance_m)
    assert chainage_m.tolist() == list(range(12_900, 12_700, -10))
