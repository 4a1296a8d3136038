import csv
import hashlib
import json
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from PIL import Image
from pyproj import Transformer

import tetrafade
from synthetic import LAT, LON, METRES_PER_DEGREE, fading, write_drive, write_lines, write_table
from tetrafade.analysis.overview import deepest_and_highest
from tetrafade.cli._demo import demo_walk
from tetrafade.simulate import city
from tetrafade.simulate.logs import drive_records, log_bytes
from tetrafade.simulate.rig import Counting

NASTY = "=1+1 </script><img src=x onerror=alert(1)> $x^{$ & _ü"


@pytest.fixture(scope="module")
def demo(tmp_path_factory, cli):
    out = tmp_path_factory.mktemp("demo")
    assert str(out / "report.html") in cli("demo", "--out", out).stdout
    return out


def test_the_demos_walk_replaces_its_own_log_and_no_other(demo, tmp_path):
    log = tmp_path / "synthetic-walk.log"
    log.write_bytes(own := (demo / "walk" / log.name).read_bytes()[:5000])
    demo_walk(tmp_path)
    assert log.stat().st_size > len(own)
    log.write_bytes(real := own.replace(b"09:00:00+00:00", b"09:00:00.25+00:00"))
    with pytest.raises(tetrafade.UsageError, match="never overwritten"):
        demo_walk(tmp_path)
    assert log.read_bytes() == real


def test_the_demo_finds_the_direct_waves_range_and_shows_the_terminals_view(demo):
    meter, terminal = (
        json.loads((f / "result.json").read_text()) for f in (demo, demo / "terminal")
    )
    assert (meter["synthetic"], len(meter["parts"])) == (True, 4)
    assert [r["overall"]["sampling"]["verdict"] for r in (meter, terminal)] == [
        "resolved",
        "undersampled",
    ]
    assert meter["overall"]["direct_wave"]["dominates_within_m"] == pytest.approx(2500, abs=200)
    driven = city.drive_through_city(2026)
    slow = tetrafade.analyze(driven.slow_meter, 390e6, sites=[driven.site]).overall
    assert slow.direct_wave.dominates_within_m == pytest.approx(2500, abs=200)
    assert terminal["overall"]["sampling"]["averaging_used_s"] == pytest.approx(5, rel=0.3)
    counted, estimate = (r["overall"]["coverage"][0]["fades"] for r in (meter, terminal))
    assert estimate["basis"] == "assumed"
    assert estimate["per_s"] == pytest.approx(counted["per_s"], rel=0.25)
    for name in ("cfd", "lcr", "afd", "m_against_range"):
        with Image.open(demo / f"{name}.png") as figure:
            assert figure.info["dpi"][0] == pytest.approx(300, abs=1)
            assert figure.info["Description"].startswith(
                "Synthetic data: simulated, not measured. Resolved"
            )
    windows = pl.read_parquet(demo / "windows.parquet")
    assert windows.height == pl.read_csv(demo / "windows.csv").height == meter["overall"]["windows"]


def test_the_page_works_with_no_network(open_page, demo):
    page, faults, requests = open_page(demo)
    assert "resolved" in page.locator(".answer strong").last.inner_text().lower()
    assert hashlib.sha256(
        (demo / "synthetic-meter.parquet").read_bytes()
    ).hexdigest() in page.inner_text("main")
    page.select_option("#route-colour", "K factor")
    page.wait_for_selector("#route-map .legend >> text=K factor")
    page.locator("#level").scroll_into_view_if_needed()
    box = page.locator("#level").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 100, steps=5)
    page.mouse.up()
    page.wait_for_function("() => { const [a, b] = level.layout.xaxis.range; return b - a < 2 }")
    assert (faults, requests) == ([], [])
    assert not page.is_visible("#route-streets")


@pytest.mark.slow
def test_the_page_fits_a_phone(open_page, demo):
    page, faults, _ = open_page(demo / "terminal", 390)
    assert (page.evaluate("document.documentElement.scrollWidth"), faults) == (390, [])


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("route.geojson", ["LINESTRING (46.69", "POINT (46.69"]),
        ("grid.geojson", ["POLYGON ((46.69"]),
        ("route.kml", ["LINESTRING (46.69", "POINT (46.69", "POLYGON ((46.69"]),
        ("route.gpx", ["MULTILINESTRING ((46.69", "POINT (46.69"]),
    ],
)
def test_gdal_reads_the_maps(demo, name, shapes):
    if not shutil.which("ogrinfo"):
        pytest.skip("GDAL's ogrinfo is not installed")
    done = subprocess.run(
        ["ogrinfo", "-ro", "-al", demo / name], capture_output=True, text=True, check=True
    )
    assert (done.stderr, [shape in done.stdout for shape in shapes]) == ("", [True] * len(shapes))


def test_names_stay_text_everywhere(open_page, cli, tmp_path):
    notes = [(5, b"!!", f"part {NASTY}\x07".encode()), (9, b"!!", f"marker {NASTY}".encode())]
    records = sorted([*drive_records(Counting(), 20), *notes], key=lambda record: record[0])
    (tmp_path / "@drive.log").write_bytes(log_bytes(records))
    sites = write_lines(
        tmp_path / "sites.csv", ["Site name;Latitude;Longitude;LA", f"{NASTY};47,99;11,0;7"]
    )
    out = tmp_path / "out"
    cli(
        "analyze",
        tmp_path / "@drive.log",
        "--sites",
        sites,
        "--out",
        out,
        *("--title", NASTY, "--note", NASTY, "--require", 95),
        "--figures",
        "svg",
        "--figures",
        "pdf",
    )
    page, faults, _ = open_page(out)
    assert (faults, page.locator("main img").count()) == ([], 0)
    assert NASTY in page.inner_text("#coverage")
    assert page.inner_text("h1") == page.inner_text(".users-note") == NASTY
    assert page.locator("#route .mark span").all_text_contents() == [f"{NASTY[:30]}…"] * 2
    for name in ("route.kml", "route.gpx"):
        assert sum(element.text == NASTY for element in ElementTree.parse(out / name).iter()) == 2
    assert "&lt;/script&gt;" in (out / "lcr.svg").read_text(encoding="utf-8")
    assert (out / "lcr.pdf").read_bytes().startswith(b"%PDF")
    for path in out.glob("*.csv"):
        cells = [
            cell
            for row in csv.reader(path.read_text(encoding="utf-8").splitlines())
            for cell in row
        ]
        assert not any(cell.startswith(("=", "@")) for cell in cells), path
    assert f"'{NASTY}" in (out / "windows.csv").read_text(encoding="utf-8")


@pytest.mark.slow
def test_what_the_data_lacks_is_left_out_with_a_reason(open_page, cli, tmp_path):
    level_db, time_s, distance_m = fading(8, 60)
    path = write_table(
        tmp_path / "short.csv", time_s=time_s, distance_m=distance_m, level_db=level_db + 75
    )
    write_lines(tmp_path / "route.kml", ["from an earlier run"])
    assert "not from this run" in cli("analyze", path, "--freq", 390, "--out", tmp_path).stderr
    page, faults, _ = open_page(tmp_path)
    reasons = " ".join(page.locator(".absent").all_inner_texts())
    assert faults == []
    assert all(
        why in reasons for why in ("too short or too sparse", "no latitude", "not calibrated")
    )
    cli("analyze", write_drive(tmp_path / "long.csv", 8, 400), "--freq", 390, "--out", tmp_path)
    assert "no base station was given" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_grid_grades_merges_and_compares(cli, tmp_path):
    north_m = np.arange(0, 1000, 2.0)
    lat, lon = LAT + north_m / METRES_PER_DEGREE, np.full(500, LON)
    files = [
        write_table(
            tmp_path / name,
            time_s=north_m / 10,
            lat=lat,
            lon=lon,
            rssi_dbm=np.where(north_m < 700, dbm, 99),
        )
        for name, dbm in (("before.csv", -92), ("after.csv", -84))
    ]
    cli("analyze", *files, "--freq", 390, "--out", tmp_path / "a", "--compare", "--window", 5000)
    grid = pl.read_csv(tmp_path / "a" / "grid.csv").sort("north_m")
    east_m, north_m = Transformer.from_crs(4326, 32632).transform(lat, lon)
    assert set(grid["east_m", "north_m"].rows()) == set(
        zip(east_m // 100 * 100, north_m // 100 * 100, strict=True)
    )
    assert grid["mean_db", "grade", "change_db"].row(2) == (-88, 2, 8)
    assert grid["mean_db", "grade", "no_service_share"].row(-1) == (None, -3, 1)
    assert "changed by +8.0 dB" in (tmp_path / "a" / "report.html").read_text(encoding="utf-8")
    cli(
        "analyze",
        *files,
        "--freq",
        390,
        "--out",
        tmp_path / "b",
        "--grades=-80,-75,-70,-65,-60,-55",
        "--window",
        5000,
    )
    assert pl.read_csv(tmp_path / "b" / "grid.csv").sort("north_m")["grade"][2] == -2


def test_the_margin_to_the_second_cell(cli, tmp_path):
    lines = [
        f"2025-06-07T12:34:{second:02d}Z,{45.5 + second / 1e4:.6f},5.250000,7,{cell},43"
        for second in range(40)
        for cell in ("1234,3d2a,-61", "1235,3d31,-85", "1236,3d32,-73")
    ]
    cli(
        "analyze",
        write_lines(tmp_path / "trace.csv", lines),
        "--freq",
        390,
        "--out",
        tmp_path / "a",
    )
    assert set(pl.read_csv(tmp_path / "a" / "grid.csv")["margin_db"]) == {12}


def test_thinning_keeps_every_deep_fade():
    level_db = np.random.default_rng(0).normal(-70, 1, 1_000_000)
    fades = np.arange(777, 1_000_000, 9973)
    level_db[fades] = -110
    kept = deepest_and_highest(level_db, np.arange(1e6), level_db < 0, 1000)
    assert (len(kept) <= 2002, set(fades) <= set(kept)) == (True, True)
