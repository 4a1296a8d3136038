import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from in_process import run
from synthetic import START, fading, rmc, write_drive, write_lines, write_table
from tetrafade import DataError
from tetrafade._units import parse_hertz
from tetrafade.cli.options.counting import settings_from
from tetrafade.report.output import staged


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return write_drive(tmp_path_factory.mktemp("drive") / "drive.csv", 8, 800)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "text", ["390", "390MHz", "390 mhz", "0.39GHz", "390e6", "390000kHz", "390M"]
)
def test_ways_to_write_a_frequency(text):
    assert parse_hertz(text, bare_is_mhz=True) == pytest.approx(390e6)


def test_levels_include_both_ends():
    assert settings_from({"levels_db": "-0.3:0.3:0.1"})["levels_db"] == [
        -0.3,
        -0.2,
        -0.1,
        0,
        0.1,
        0.2,
        0.3,
    ]
    assert settings_from({"levels_db": "-10:0:4"})["levels_db"] == [-10, -6, -2, 0]


def test_the_summary_answers_on_one_screen_and_verbose_adds_the_detail(drive):
    short, long = (run("analyze", drive, "--freq", 390, *more).stdout for more in ([], ["-v"]))
    topics = [line.split()[0] for line in short.splitlines() if line[0] != " "]
    assert topics[:5] == ["Coverage", "Holes", "Fades", "Fading", "Counts"]
    assert len(short.splitlines()) < 20
    assert ("LCR/s" in short, "LCR/s" in long, "8 fresh samples" in long) == (False, True, True)
    assert max(len(line) for line in long.splitlines() if drive.name not in line) < 80


def test_json_is_one_strict_object(cli, drive):
    done = cli("analyze", drive, drive, "--freq", 390, "--json", "--levels=-60:10:5")
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert [part.keys() for part in result["parts"]] == [result["overall"].keys()] * 2
    assert (result["overall"]["windows"], result["overall"]["afd_s"][0]) == (36, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--freq 390MHz"),
        (["--freq", "fast"], "not a frequency"),
        (["--freq", 390, "--levels=10:-10:1"], "LO:HI:STEP"),
        (["--freq", 390, "--window", "nan"], "above zero"),
        (["--freq", 390, "--column", "level=Nope"], "The columns are 'time_s'"),
        (["--freq", 390, "--column", "colour=red"], "not a column role"),
        (["--freq", 390, "--site", "Hill=148,11"], "off the globe"),
        (["--freq", 390, "--parts", "street"], "marker, cell"),
    ],
)
def test_bad_usage_is_status_2(cli, drive, arguments, message):
    done = cli("analyze", drive, *arguments, status=2)
    assert (done.stdout, message in done.stderr) == ("", True)


def test_bad_data_is_status_1(cli, tmp_path):
    assert (
        "absent.csv: cannot be read"
        in cli("analyze", tmp_path / "absent.csv", "--freq", 390, status=1).stderr
    )
    still = write_table(tmp_path / "still.csv", time_s=[0, 1, 2], rssi=[-80, -81, -82])
    assert "--speed-kmh" in cli("analyze", still, "--freq", 390, status=1).stderr
    gps = write_lines(tmp_path / "gps.log", [rmc(0), rmc(1)])
    assert "--gps" in cli("analyze", gps, "--freq", 390, status=1).stderr


def test_a_route_shorter_than_a_window_names_one_that_works(cli, tmp_path):
    done = cli("analyze", write_drive(tmp_path / "short.csv", 8, 60), "--freq", 390, "--json")
    assert json.loads(done.stdout)["overall"]["windows"] == 0
    assert "--window 50 --step 25 would work" in " ".join(done.stderr.split())


@pytest.mark.slow
def test_convert_gives_the_same_result_again(cli, tmp_path):
    level_db, time_s, _ = fading(2, 1000)
    level_db[300:310] = 99
    cells = ["=1+1"] * 1000 + ["007"] * 1000
    levels = write_table(
        tmp_path / "levels.csv", time=START.timestamp() + time_s, rssi_dbm=level_db, cell=cells
    )
    gps = write_lines(tmp_path / "gps.log", [rmc(s, 14, status="AV"[s == 20]) for s in range(56)])
    cli("convert", levels, "--gps", gps, "-o", tmp_path / "out.csv")
    table = rows(tmp_path / "out.csv")
    assert list(table[0]) == [
        "time",
        "time_s",
        "level_db",
        "lat",
        "lon",
        "speed_mps",
        "distance_m",
        "cell",
    ]
    assert (len(table), table[0]["time"], table[0]["cell"]) == (
        2000,
        "2026-03-14T09:00:00.000000Z",
        "'=1+1",
    )
    assert (table[300]["level_db"], table[730]["lat"], table[730]["distance_m"]) == ("", "", "")
    original, again = (
        json.loads(cli("analyze", *files, "--freq", 390, "--json").stdout)["overall"]
        for files in ([levels, "--gps", gps], [tmp_path / "out.csv"])
    )
    for each in (original, again):
        for event in (*each["coverage"][0]["longest_outages"], *each["cell_changes"]):
            del event["file"]
    assert again == original


def test_convert_of_nmea_alone_gives_a_row_a_fix(cli, tmp_path):
    cli(
        "convert",
        write_lines(tmp_path / "gps.log", [rmc(0), rmc(1, status="V"), rmc(2)]),
        "-o",
        tmp_path / "o.csv",
    )
    assert [(r["time"][11:], r["level_db"]) for r in rows(tmp_path / "o.csv")] == [
        ("09:00:00.000Z", ""),
        ("09:00:02.000Z", ""),
    ]


def test_no_command_overwrites_its_input(cli, tmp_path):
    path = write_drive(tmp_path / "curves.csv", 8, 200)
    before = path.read_bytes()
    assert (
        "never overwritten"
        in cli("convert", path, "-o", tmp_path / "." / "curves.csv", status=2).stderr
    )
    assert (
        "never overwritten"
        in cli("analyze", path, "--freq", 390, "--out", tmp_path, status=2).stderr
    )
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_run_that_fails_while_writing_leaves_earlier_output_whole(cli, drive, tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    for name in ("report.html", "curves.csv", "table.csv"):
        (tmp_path / name).write_text("earlier")
    cli("analyze", drive, "--freq", 390, "--out", tmp_path, status=1, preexec_fn=small_disk)
    cli("convert", drive, "-o", tmp_path / "table.csv", status=1, preexec_fn=small_disk)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"] * 3


@pytest.mark.parametrize("locked", ["a.csv", "c.csv", "d.csv"])
def test_a_file_that_cannot_be_replaced_leaves_all_earlier_output(tmp_path, monkeypatch, locked):
    earlier = {"a.csv": "earlier", "c.csv": "earlier", "d.csv": "earlier"}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)

    def as_on_windows(source, target, replace=Path.replace):
        if tmp_path / locked in (source, target):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    def write():
        with staged(tmp_path, []) as scratch:
            for name in ("a.csv", "b.csv", "c.csv", "d.csv"):
                (scratch / name).write_text("new")

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(DataError, match=f"{locked}.*Close any program"):
        write()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_a_pipe_is_refused_and_not_waited_for(cli, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "Save it to a file" in cli("analyze", tmp_path / "pipe", "--freq", 390, status=1).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT and a sparse file")
def test_ctrl_c_ends_a_long_read(tmp_path):
    path = tmp_path / "hours.cu8"
    with path.open("wb") as file:
        file.truncate(100 << 30)  # six hours at 2.4 MS/s, which take many minutes
    command = [sys.executable, "-m", "tetrafade", "analyze", path, "--speed-kmh", "50"]
    command += ["--freq", "390", "--iq-rate", "2.4M", "--iq-centre", "390.25"]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while str(path.resolve()) not in [file.path for file in process.open_files()]:
                assert process.poll() is None
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[1].strip() == "Stopped."
            assert process.returncode == 130
        finally:
            path.unlink()
            if process.poll() is None:
                process.kill()


def test_help_loads_no_heavy_library():
    script = "import sys, tetrafade.cli.app; print(*{'numpy', 'rich', 'serial'} & set(sys.modules))"
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, check=True
        ).stdout.strip()
        == b""
    )


def test_a_short_table_needs_no_heavy_library(tmp_path):
    rows = "".join(f"{k},{48 + k / 9000:.6f},11.5,{-80 - k * 7 % 11}\n" for k in range(30))
    (tmp_path / "short.csv").write_text(f"time_s,lat,lon,rssi_dbm\n{rows}")
    command = [sys.executable, "-X", "importtime", "-m", "tetrafade", "analyze", "short.csv"]
    done = subprocess.run([*command, "--freq", "390"], cwd=tmp_path, capture_output=True, text=True)
    assert "covered" in done.stdout
    assert not re.findall(r"\| +(scipy|polars|pyproj|matplotlib|rich|shapely)\b", done.stderr)
