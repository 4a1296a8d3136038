"""Values confirm and overrule what the columns' names say."""

import subprocess
import sys
from datetime import timedelta

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from synthetic import LAT, METRES_PER_DEGREE, START, read_log, said, write_lines, write_table
from tetrafade._api.view import record_of
from tetrafade.formats.tables import converted

ROWS = 90
RNG = np.random.default_rng(0)
TIME_S = np.arange(float(ROWS))
LEVEL_DB = np.round(-80 + 10 * np.log10(RNG.exponential(size=ROWS)), 1)
LATS = [f"{LAT + 12 * t / METRES_PER_DEGREE:.7f}" for t in TIME_S]
LONS = ["-71.1234560"] * ROWS
MOMENTS = [START + timedelta(seconds=t) for t in TIME_S]
UNIX_MS = [int(moment.timestamp() * 1000) for moment in MOMENTS]
PLACE = {"lat": LATS, "lon": LONS}
DECOYS = {
    "MAC": ["02:11:10:20:30:10"] * ROWS,
    "ping time": RNG.integers(20, 90, ROWS),
    "sender lat": ["48.2000000"] * ROWS,
    "sender long": ["-71.2000000"] * ROWS,
    "rx elevation": RNG.integers(500, 520, ROWS),
    "rx snr": np.round(LEVEL_DB + 95),
    "Tx power (dBm)": [30] * ROWS,
    "noise": RNG.integers(-110, -105, ROWS),
    "frame": np.arange(ROWS) + 7,
    "freq": [1_800_000_000] * ROWS,
    "IMEI": [351234567890123] * ROWS,
    "slot": np.arange(ROWS) % 4,
    "bars": np.clip((LEVEL_DB + 100) // 6, 0, 4),
    "heading": RNG.integers(-100, -80, ROWS),
    "remark": RNG.choice(["", "bridge", "stop at 2"], ROWS),
    "file": ["logs/2026/drive_2026-03-14_090000/the_first_part_of_it.dat"] * ROWS,
}


def read(tmp_path, options=None, **columns):
    return tetrafade.read(write_table(tmp_path / "t.csv", **columns), **(options or {}))


def assert_is_the_drive(drive, dated=True):
    assert_array_equal(drive.level_db, LEVEL_DB)
    assert_allclose(drive.time_s, TIME_S, atol=1e-6)
    assert_allclose(drive.distance_m, 12 * TIME_S, atol=0.05)
    assert drive.start_utc_s == (START.timestamp() if dated else None)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(
    data=st.data(),
    time=st.sampled_from(["time", "measured_at", "FirstSeen", "col7"]),
    stamps=st.sampled_from([UNIX_MS, [moment.isoformat() for moment in MOMENTS]]),
    level=st.sampled_from(["rssi", "rx", "signal", "Wert"]),
    prefix=st.sampled_from(["", "rx ", "gps_", "tx_"]),
    decoys=st.sets(st.sampled_from(sorted(DECOYS))),
    step=st.sampled_from([1, -1]),
)
def test_shuffled_columns_among_decoys(
    tmp_path_factory, data, time, stamps, level, prefix, decoys, step
):
    columns = {time: stamps, level: LEVEL_DB, f"{prefix}lat": LATS, f"{prefix}lon": LONS}
    columns |= {name: DECOYS[name] for name in sorted(decoys)}
    shuffled = {name: columns[name][::step] for name in data.draw(st.permutations(list(columns)))}
    assert_is_the_drive(read(tmp_path_factory.getbasetemp(), **shuffled))


@pytest.mark.parametrize("day", ["46095", "46095.0", "20260314", "14.03.2026"])
@pytest.mark.parametrize(
    "times",
    [
        [f"{moment:%H:%M:%S}" for moment in MOMENTS],
        [f"{moment:%H%M%S}.00" for moment in MOMENTS],
        (9 * 3600 + TIME_S) / 86400,
    ],
)
def test_a_date_and_a_time_of_day_as_numbers(tmp_path, day, times):
    assert_is_the_drive(read(tmp_path, Date=[day] * ROWS, Time=times, rssi=LEVEL_DB, **PLACE))


def test_a_column_for_each_part_of_the_time(tmp_path):
    parts = ("year", "month", "day", "hour", "minute", "second")
    columns = {part: [getattr(moment, part) for moment in MOMENTS] for part in parts}
    assert_is_the_drive(read(tmp_path, rssi=LEVEL_DB, **PLACE, **columns))


@pytest.mark.parametrize(
    "unused",
    [
        {"logged": UNIX_MS},
        {"date": ["140326"] * ROWS},
        {"lat": LATS},
        {"where": [f"POINT({lon} {lat})" for lat, lon in zip(LATS, LONS, strict=True)]},
        {"gateway lat": ["48.1", "48.3"] * 45, "gateway lon": ["11.1", "11.2"] * 45},
    ],
)
def test_a_date_or_position_that_goes_unused_is_warned_of(tmp_path, unused):
    drive = read(tmp_path, t=TIME_S, distance=12 * TIME_S, rssi=LEVEL_DB, **unused)
    assert_is_the_drive(drive, dated=False)
    assert f"{next(iter(unused))!r}" in read_log(drive).warnings[0]


def test_the_fixed_end_may_jitter_and_its_distance_is_a_range(tmp_path):
    fixed = {"lat": 48.2 + RNG.normal(0, 2e-5, ROWS), "lon": -71 + RNG.normal(0, 2e-5, ROWS)}
    moving = {"node latitude": LATS, "node longitude": LONS, "distance": 900 + 5 * TIME_S}
    assert_is_the_drive(read(tmp_path, time=UNIX_MS, rssi=LEVEL_DB, **fixed, **moving))


def test_a_longitude_is_no_level(tmp_path):
    with pytest.raises(tetrafade.DataError, match="no column is clearly a received level"):
        read(tmp_path, t=TIME_S, rx=LONS)


def test_with_no_header_the_values_give_the_roles(tmp_path):
    rows = zip(LEVEL_DB, DECOYS["rx elevation"], LATS, LONS, UNIX_MS, strict=True)
    drive = tetrafade.read(write_lines(tmp_path / "t", (",".join(map(str, row)) for row in rows)))
    assert_is_the_drive(drive)
    assert "It has no header" in said(drive)
    pairs = write_lines(tmp_path / "p", (f"{t},{v}" for t, v in zip(TIME_S, LEVEL_DB, strict=True)))
    assert_is_the_drive(tetrafade.read(pairs, speed_kmh=43.2), dated=False)


def test_a_last_cell_written_on_the_next_line(tmp_path):
    rows = zip(MOMENTS, LATS, LONS, LEVEL_DB, strict=True)
    text = "".join(
        f"{moment.isoformat()},{lat},{lon}\n{level}," for moment, lat, lon, level in rows
    )
    (tmp_path / "t").write_text("time,lat,lon,rssi\n" + text)
    assert_is_the_drive(tetrafade.read(tmp_path / "t"))


@pytest.mark.parametrize(
    ("encoding", "header", "cell"),
    [
        ("gbk", "时间,纬度,经度,信号强度,小区", "北京站"),
        ("gbk", "time,lat,lon,rssi,cell", "中山路"),
        ("cp949", "시간,위도,경도,수신레벨,cell", "서울역"),
        ("cp949", "time,lat,lon,rssi,cell", "강남"),
        ("cp932", "時刻,緯度,経度,受信レベル,cell", "東京タワー"),
        ("cp1251", "Время,Широта,Долгота,Уровень,cell", "Москва"),
    ],
)
def test_names_in_other_code_pages(tmp_path, encoding, header, cell):
    rows = zip(UNIX_MS, LATS, LONS, LEVEL_DB, [cell] * ROWS, strict=True)
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    drive = tetrafade.read(write_lines(tmp_path / "t", lines, encoding=encoding))
    assert_is_the_drive(drive)
    assert drive.cell[0] == cell


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "m", "w", userblock_size=512) as file:
        vectors = {"t": TIME_S[None, :], "run/rssi": LEVEL_DB[:, None], "run/odometer": 12 * TIME_S}
        for name, values in vectors.items():
            file.create_dataset(name, data=values, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        file["signal_name"] = np.full((200, 1), 65, np.uint16)
        file["signal_name"].attrs["MATLAB_class"] = np.bytes_("char")
        file["level"] = h5py.ExternalLink(tmp_path / "elsewhere", "level")
    with (tmp_path / "m").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_the_drive(tetrafade.read(tmp_path / "m"), dated=False)
    with h5py.File(tmp_path / "m", "a") as file:
        file.create_dataset("huge", (1 << 30,), float, chunks=True)
    with pytest.raises(tetrafade.DataError, match="the limit"):
        tetrafade.read(tmp_path / "m")


@pytest.mark.parametrize(
    "line",
    [
        "14.03.2026 09:00:0{0};48,1{0};11,5;7;2001;3,00E+10;-6{0};37",
        '"2026-03-14T09:00:0{0}Z","48,1{0}","11,5",7,2001,30000000000,-6{0},37,,',
        "2026-03-14T09:00:0{0}Z;48,1{0};11,5;7;2.001;3e10;(6{0});",
        "3/14/2026 9:00:0{0} AM,48.1{0},11.5,7.0,2001.0,3e10,-6{0}.0,37.0",
    ],
)
def test_tetra_mess_saved_again_by_a_spreadsheet(tmp_path, line):
    drive = tetrafade.read(write_lines(tmp_path / "t", map(line.format, range(3))))
    assert (drive.level_db.tolist(), drive.cell[0]) == ([-60, -61, -62], "2001/3e10")
    assert drive.start_utc_s == START.timestamp()


def test_a_converted_row_that_holds_only_no_service(tmp_path):
    drive = tetrafade.read(write_lines(tmp_path / "t", ["rssi", "-80", "99", "-82"]))
    converted.write(record_of(drive), tmp_path / "c.csv")
    for ending in ("", "# a remark\n"):
        (tmp_path / "d.csv").write_text((tmp_path / "c.csv").read_text() + ending)
        assert_array_equal(tetrafade.read(tmp_path / "d.csv").level_db, [-80, np.nan, -82])


def test_a_small_plain_table_needs_no_heavy_library(tmp_path):
    stamps = [moment.isoformat() for moment in MOMENTS]
    path = write_table(tmp_path / "t", time=stamps, rssi=LEVEL_DB, **PLACE, cell=["a"] * ROWS)
    program = (
        "import sys, pathlib; from tetrafade.formats import detect, options;"
        "detect.read_recording(pathlib.Path(sys.argv[1]), options.ReadOptions());"
        "print(*{'polars', 'scipy', 'pynmea2', 'xml', 'tarfile'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, path]).strip() == b""
