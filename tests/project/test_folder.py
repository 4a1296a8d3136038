"""`analyze FOLDER`, and the project's file."""

import json
import shutil
from pathlib import Path

import pytest

from in_process import refusal, run
from tetrafade import DataError
from tetrafade.cli._app import commands
from tetrafade.project import file
from tetrafade.project.options import values_of
from tetrafade.simulate import walk_building

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "project1"
START = "time,rssi,lat,lon"


def street(path, level=-80, heading=START):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = (f"{s},{level - s % 5},{48 + s / 11_119:.6f},11" for s in range(50))
    path.write_text("\n".join([heading, *rows]))
    return path


def analyzed(*arguments):
    return json.loads(run("analyze", *arguments, "--json").stdout)


def names(files):
    return [Path(each["path"]).name for each in files]


@pytest.fixture
def project(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "moved elsewhere"))


def test_a_project_of_format_1_opens_wherever_it_is_moved(project):
    result = analyzed(project)
    assert (names(result["input"]["files"]), names(result["input"]["before"])) == (
        ["after.csv"],
        ["june.csv"],
    )
    test, change = result["overall"]["acceptance"], result["change"]
    assert (test["rule"], test["threshold_dbm"], test["verdict"]) == ("readings", -94, "fail")
    assert (change["before_share"], change["after_share"]) == pytest.approx((0.6, 0.9), abs=0.02)
    assert test["untested_tiles"] is not None  # the area was found, by its Windows path
    assert [site["name"] for site in result["settings"]["sites"]] == ["Hill"]
    assert not (project / "report").exists()


def test_a_flag_overrides_the_file(project):
    result = analyzed(project, "--threshold", -60, "--require", 50, "--column", "level=2")
    assert [each["threshold_dbm"] for each in result["overall"]["coverage"]] == [-60]
    assert result["overall"]["acceptance"]["verdict"] == "pass"  # column A is -50 throughout


def test_a_bare_folder_gives_what_its_files_give_and_says_what_it_left(tmp_path):
    logs = [street(tmp_path / "monday" / "a.csv"), street(tmp_path / "tuesday" / "b.csv", -90)]
    (tmp_path / "notes.txt").write_text("The van was washed before the drive.")
    (tmp_path / "~$b.xlsx").write_text("Excel's lock")
    street(tmp_path / "other job" / "c.csv")
    (tmp_path / "other job" / file.NAME).write_text("")
    before = [path.read_bytes() for path in logs]
    made = run("analyze", tmp_path, "--freq", 390, "--figures", "svg")
    assert "Not read: 'notes.txt'" in made.stderr
    assert (tmp_path / "report" / "report.html").is_file()
    # The report's own tables are no drives, nor is one left from an earlier run. A log there is.
    street(tmp_path / "report" / "tiles.csv")
    logs.insert(1, street(tmp_path / "report" / "z.csv", -70))
    before.insert(1, logs[1].read_bytes())
    assert analyzed(tmp_path, "--freq", 390) == analyzed(*logs, "--freq", 390)
    assert [path.read_bytes() for path in logs] == before


def test_a_gps_file_goes_with_the_log_of_its_name(tmp_path):
    for name, lat in (("a", 48), ("b", 52)):
        times = [f"2026-05-0{lat - 47}T10:00:{s:02d}Z" for s in range(50)]
        (tmp_path / f"{name}.csv").write_text("time,rssi\n" + "".join(f"{t},-110\n" for t in times))
        points = (
            f'<trkpt lat="{lat + s / 11_119}" lon="11"><time>{t}</time></trkpt>'
            for s, t in enumerate(times)
        )
        (tmp_path / f"{name}.gpx").write_text(
            f"<gpx><trk><trkseg>{''.join(points)}</trkseg></trk></gpx>"
        )
    holes = analyzed(tmp_path, "--freq", 390)["overall"]["coverage"][0]["holes"]
    assert {hole["file"]: round(hole["lat"]) for hole in holes} == {"a.csv": 48, "b.csv": 52}


def test_before_may_lie_within_the_folder_or_around_it(tmp_path):
    street(tmp_path / "old.csv", -100), street(tmp_path / "new" / "new.csv")
    for after, before in ((tmp_path, tmp_path / "old.csv"), (tmp_path / "new", tmp_path)):
        found = analyzed(after, "--before", before, "--freq", 390)["input"]
        assert (names(found["files"]), names(found["before"])) == (["new.csv"], ["old.csv"])


def test_a_broken_log_stops_the_report_until_it_is_skipped(tmp_path):
    street(tmp_path / "good.csv")
    (tmp_path / "broken.csv").write_text("")
    assert "--skip" in refusal("analyze", tmp_path, "--freq", 390)
    result = analyzed(tmp_path, "--freq", 390, "--skip", tmp_path / "broken.csv")
    assert names(result["input"]["files"]) == ["good.csv"]


def test_a_floor_that_no_log_knows_is_untested(tmp_path):
    walk_building.write_walk_log(tmp_path / "walk.log", walk_building.whole_tour()[:4])
    (tmp_path / "cellar.png").write_bytes(walk_building.plan_png(0))
    (tmp_path / file.NAME).write_text(
        '[analyze]\nrequire = 90\n[floors.Cellar]\nplan = "cellar.png"'
    )
    floors = analyzed(tmp_path)["overall"]["acceptance"]["floors"]
    assert {each["name"]: each["verdict"] for each in floors}["Cellar"] == "untested"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "[analyze]\ntreshold = -94",
            "[analyze]: there is no key 'treshold'. Did you mean 'threshold'?",
        ),
        ("[analyse]\nthreshold = -94", "Did you mean 'analyze'?"),
        ("threshold = -94", "Put it under a heading"),
        ("[report]\ncostumer = 'A'", "Did you mean 'customer'?"),
        ("[capture]\nradoi = 'COM3'", "Did you mean 'radio'?"),
        ("[files.'a.csv']\nrequire = 95", "there is no key 'require'"),
        ("[files.'b.csv']\nfreq = 390", 'b.csv"]: there is no such file'),
        ("[floors.A]\nplan = 'a.png'\nscale = -1", "metres a pixel"),
        ("[analyze]\nrequire = 'most'", "[analyze] require:"),
        ("[analyze]\nrequire = [90, 95]", "one value"),
        ("[analyze]\ncompare = 'no'", "neither true nor false"),
        ("[analyze]\nout = '../elsewhere'", "there is no key 'out'"),
        ("[analyze]\nbefore = 'gone.log'", "is not there"),
        ('[analyze]\narea = "maps\\area.kml"', "line 2"),
        ("format = 2", "Upgrade tetrafade"),
    ],
)
def test_a_fault_in_the_file_is_named_with_its_remedy(tmp_path, text, said):
    street(tmp_path / "a.csv")
    (tmp_path / file.NAME).write_text(text)
    assert said in refusal("analyze", tmp_path, "--freq", 390)


def test_notepads_encodings_are_read(tmp_path):
    for encoding in ("utf-8-sig", "utf-16"):
        (tmp_path / file.NAME).write_bytes('[report]\r\nfirm = "Müller"\r\n'.encode(encoding))
        assert file.read_project(tmp_path).report == {"firm": "Müller"}


def test_a_flag_is_a_key_with_no_code_of_its_own(tmp_path):
    table = {"meter-mean": "db", "assume-k": 2, "levels": [-20, 0], "per-window": True}
    assert values_of(file.Project(tmp_path), "", table, commands().analyze) == {
        "meter_mean": "db",
        "assume_k": 2,
        "levels_db": "-20,0",
        "per_window": True,
    }


def test_an_edit_keeps_comments_and_a_failed_one_keeps_the_file(project, monkeypatch):
    changes = [(("analyze", "require"), 97), (("files", "logs/after.csv", "column"), None)]
    changed, text = file.edited(project, changes)
    assert (changed.analyze["require"], changed.files) == (97, {})
    assert "# as typed on Windows" in text
    listed, old = sorted(project.iterdir()), changed.file.read_bytes()

    def refuse(*_):
        raise PermissionError(13, "It is open in another program")

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(DataError, match="is as it was"):
        file.write_whole(changed.file, text.encode())
    assert (sorted(project.iterdir()), changed.file.read_bytes()) == (listed, old)
