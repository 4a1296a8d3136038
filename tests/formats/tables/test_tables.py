import gzip
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Transformer
from scipy.io import savemat

import tetrafade
from synthetic import LAT, LON, METRES_PER_DEGREE, START, read_log, said, write_lines, write_table
from tetrafade.formats.tables._names import score

TIME_S = np.arange(240) / 4
LEVEL_DB = np.round(-80 + 8 * np.sin(np.arange(240.0)), 1)
LATS = np.round(LAT + 12 * TIME_S / METRES_PER_DEGREE, 8)
MOMENTS = [START.replace(tzinfo=None) + timedelta(seconds=s) for s in TIME_S]
HEADER = ["Time", "Latitude (°)", "Longitude (°)", "RSSI (dBm)"]
ROWS = [
    [moment.isoformat(" ", "milliseconds"), f"{lat:.8f}", f"{LON:.8f}", f"{level_db:.1f}"]
    for moment, lat, level_db in zip(MOMENTS, LATS, LEVEL_DB, strict=True)
]


def text(separator=",", cell=str, header=HEADER):
    return [separator.join(header), *(separator.join(map(cell, row)) for row in ROWS)]


def assert_is_the_drive(drive):
    assert_allclose(drive.level_db, LEVEL_DB, atol=1e-9)
    assert_allclose(drive.time_s, TIME_S, atol=1e-6)
    assert_allclose(drive.distance_m, 12 * TIME_S, atol=0.02)


def read(tmp_path, options=None, **columns):
    return tetrafade.read(write_table(tmp_path / "t.csv", **columns), **(options or {}))


def comma(cell):
    return cell.replace(".", ",")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    assert_is_the_drive(tetrafade.read(write_lines(tmp_path / "t", text(), end, encoding)))


SPELLINGS = {
    "tabs": text("\t"),
    "bars": text("|"),
    "spaces": text("   "),
    "spaces and decimal commas": text("  ", comma),
    "semicolons and decimal commas": text(";", comma),
    "quoted decimal commas": text(",", lambda cell: f'"{comma(cell)}"'),
    "padded": text(" , "),
    "capitals": text(header=[name.upper() for name in HEADER]),
    "German": text(";", comma, ["Zeit", "Breite", "Länge", "Pegel [dBm]"]),
    "sep line": ["sep=;", *text(";")],
    "titles and footer": [
        "Drive test,,,",
        "Frequency,390,,",
        "",
        *text(),
        "",
        "Exported Measurements",
    ],
    "comment header": ["# logger 2.1", "# " + text()[0], *text()[1:]],
    "units row": ["Time,Lat,Lon,Pin", ",deg,deg,dBm", *text()[1:]],
    "empty rows": [line for row in text() for line in (row, ",,,")],
    "header again": [*text()[:50], text()[0], *text()[50:]],
    "trailing separator": [line + "," for line in text()],
    "full-width digits": [line.replace("-8", "-\uff18") for line in text()],
    "true minus and units": [
        text()[0],
        *(line.replace(",-", ",−") + " dBm" for line in text()[1:]),
    ],
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_ways_of_saving_a_table(tmp_path, name):
    assert_is_the_drive(tetrafade.read(write_lines(tmp_path / "t", SPELLINGS[name])))


def test_gzip_parquet_xlsx_and_matlab_are_known_by_content(tmp_path):
    (tmp_path / "a").write_bytes(gzip.compress("\n".join(text()).encode()))
    pl.DataFrame([MOMENTS, LATS, np.full(240, LON), LEVEL_DB], HEADER, orient="col").write_parquet(
        tmp_path / "b"
    )
    with xlsxwriter.Workbook(tmp_path / "c", {"default_date_format": "dd/mm/yy hh:mm:ss"}) as book:
        book.add_worksheet("About").write_row(0, 0, ["Made for", "a test", 1])
        sheet = book.add_worksheet("Drive")
        sheet.write(0, 0, "A title")
        sheet.write_row(2, 0, HEADER)
        for i, row in enumerate(zip(MOMENTS, LATS, [LON] * 240, LEVEL_DB, strict=True)):
            sheet.write_row(3 + i, 0, row)
    vectors = {
        "t": TIME_S,
        "run": {"lat": LATS, "lon": LATS * 0 + LON},
        "rssi": LEVEL_DB[:, None],
        "fs": 4,
    }
    savemat(tmp_path / "d", vectors, appendmat=False, do_compression=True)
    for name in "abcd":
        assert_is_the_drive(tetrafade.read(tmp_path / name))


UNIX_S = START.timestamp() + TIME_S
TIMES = {
    "ISO with a zone": [
        (m + timedelta(hours=-3.5)).isoformat("T", "milliseconds") + "-03:30" for m in MOMENTS
    ],
    "ISO Z": [m.isoformat() + "Z" for m in MOMENTS],
    "day first": [f"{m:%d/%m/%Y %H:%M:%S.%f}" for m in MOMENTS],
    "dots": [f"{m:%d.%m.%y %H:%M:%S.%f}" for m in MOMENTS],
    "month first": [f"{m.month}/{m:%d/%Y %I:%M:%S.%f %p}" for m in MOMENTS],
    "month's name": [f"{m:%d-%b-%Y %H:%M:%S.%f}" for m in MOMENTS],
    "C's asctime": [f"{m:%a %b %d %H:%M:%S.%f %Y}" for m in MOMENTS],
    "a phone's": [f"{m:%Y.%m.%d_%H.%M.%S.%f}" for m in MOMENTS],
    "compact": [f"{m:%Y%m%dT%H%M%S.%f}" for m in MOMENTS],
    "whole seconds, repeated": [f"{m:%Y-%m-%d %H:%M:%S}" for m in MOMENTS],
    "Unix s": UNIX_S,
    "Unix ms": (UNIX_S * 1e3).astype(np.int64),
    "Unix ns": (UNIX_S * 1e3).astype(np.int64) * 10**6,
    "Excel": UNIX_S / 86400 + 25569,
}


@pytest.mark.parametrize("name", TIMES)
def test_ways_of_writing_time(tmp_path, name):
    drive = read(tmp_path, Timestamp=TIMES[name], Level=LEVEL_DB, odometer=12 * TIME_S)
    assert_is_the_drive(drive)
    assert drive.start_utc_s == pytest.approx(START.timestamp(), abs=1e-5)


def test_time_of_day_across_midnight_with_and_without_a_date_column(tmp_path):
    moments = [m + timedelta(hours=14, minutes=59, seconds=30) for m in MOMENTS]
    columns = {
        "Time": [f"{m:%H:%M:%S.%f}" for m in moments],
        "RxLev": LEVEL_DB,
        "dist": 12 * TIME_S,
    }
    alone, dated = (
        read(tmp_path, **columns),
        read(tmp_path, Date=[f"{m:%d.%m.%Y}" for m in moments], **columns),
    )
    assert_is_the_drive(alone)
    assert_is_the_drive(dated)
    assert (alone.start_utc_s, dated.start_utc_s) == (None, START.timestamp() + 53970)


def test_doubt_over_day_and_month_is_said_and_an_option_settles_it(tmp_path):
    columns = {"time": [f"04/03/2026 {m:%H:%M:%S.%f}" for m in MOMENTS], "rssi": LEVEL_DB}
    guessed, stated = read(tmp_path, **columns), read(tmp_path, {"date_order": "mdy"}, **columns)
    assert "--date-order" in read_log(guessed).warnings[0]
    assert not read_log(stated).warnings
    assert stated.start_utc_s - guessed.start_utc_s == 30 * 86400  # 3 April less 4 March


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("Power (mW)", 10 ** (LEVEL_DB / 10), {}),
        ("Level [dBµV]", LEVEL_DB + 107, {}),
        ("rx_dBuV", LEVEL_DB + 107, {}),
        ("signal", 10 ** (LEVEL_DB / 10), {"level_unit": "mw"}),
    ],
)
def test_level_units(tmp_path, name, values, options):
    assert_is_the_drive(read(tmp_path, options, t=TIME_S, distance=12 * TIME_S, **{name: values}))


def test_csq_codes(tmp_path):
    drive = read(tmp_path, t=range(5), CSQ=[0, 26, 99, 31, 57])
    assert_array_equal(drive.level_db, [-113, -61, np.nan, -51])


@pytest.mark.parametrize("factor", [1, 3.6, 3600 / 1852, 1 / 0.44704])
def test_an_unnamed_speed_unit_is_found_from_the_positions(tmp_path, factor):
    speed = np.full(240, 12 * factor)
    drive = read(tmp_path, t=TIME_S, lat=LATS, lon=LATS * 0 + LON, speed=speed, rssi=LEVEL_DB)
    assert_allclose(drive.speed_mps, 12)


@pytest.mark.parametrize(
    ("name", "factor"),
    [("Speed (km/h)", 3.6), ("speed_kn", 3600 / 1852), ("SpeedMph", 1 / 0.44704), ("v [m/s]", 1)],
)
def test_named_speed_units(tmp_path, name, factor):
    assert_is_the_drive(
        read(tmp_path, t=TIME_S, rssi=LEVEL_DB, **{name: np.full(240, 12 * factor)})
    )


def test_positions_in_utm_local_metres_and_with_letters(tmp_path):
    east_m, north_m = Transformer.from_crs(4326, 32632).transform(LATS, LATS * 0 + LON)
    common = {"t": TIME_S, "rssi": LEVEL_DB}
    for drive in (
        read(tmp_path, {"position": "utm:32N"}, Easting=east_m, Northing=north_m, **common),
        read(tmp_path, Easting=east_m, Northing=north_m, Zone=["32U"] * 240, **common),
        read(
            tmp_path,
            lat=[f"48°{lat % 1 * 60:.6f}'N" for lat in LATS],
            lon=["11°0'E"] * 240,
            **common,
        ),
    ):
        assert_is_the_drive(drive)
        assert_allclose(drive.lat, LATS, atol=1e-7)
    local = read(tmp_path, x_m=7.2 * TIME_S, y_m=9.6 * TIME_S, **common)
    assert_is_the_drive(local)
    assert np.isnan(local.lat).all()


def test_a_bare_column_and_columns_by_number(tmp_path):
    for cell in (str, comma):
        bare = write_lines(tmp_path / "bare", [cell(str(level_db)) for level_db in LEVEL_DB])
        assert_is_the_drive(tetrafade.read(bare, rate_hz=4, speed_kmh=43.2))
        assert_is_the_drive(tetrafade.read(bare, spacing_m=3, speed_kmh=43.2))
    headless = write_lines(tmp_path / "t", text()[1:])
    assert_is_the_drive(guessed := tetrafade.read(headless))
    assert "level is column 4" in said(guessed)
    doubtful = write_lines(
        tmp_path / "d", [f"{t},{12 * t},-8{k % 7}" for k, t in enumerate(TIME_S)]
    )
    with pytest.raises(tetrafade.DataError, match=r"by number.*--column time=1"):
        tetrafade.read(doubtful)
    assert_is_the_drive(
        tetrafade.read(headless, columns={"time": "1", "lat": "2", "lon": "3", "level": "4"})
    )


@pytest.mark.parametrize(
    "name",
    [
        "Tx Power (dBm)",
        "TxPwr",
        "UE_TXPOWER",
        "Transmit level",
        "RSRQ",
        "RxQual",
        "SINR (dB)",
        "Ec/No dB",
        "Path loss dB",
        "Noise level dBm",
        "Battery level",
        "Signal quality",
        "Sendeleistung dBm",
        "RX bytes",
    ],
)
def test_transmit_power_and_quality_are_never_the_level(name):
    assert score("level", name) == 0


@pytest.mark.parametrize(
    "name",
    [
        "RSSI",
        "RxLev Full",
        "Rx Level (dBm)",
        "signalStrength",
        "ss_rsrp",
        "P_rx_dBm",
        "Empfangspegel",
        "GSMRSSI",
    ],
)
def test_other_tools_names_for_the_level(name):
    assert score("level", name) > 0


def test_of_two_level_columns_one_is_chosen_aloud(tmp_path):
    columns = {
        "t": TIME_S,
        "Neighbour RSSI": LEVEL_DB - 9,
        "Tx power dBm": LEVEL_DB + 99,
        "Serving RSSI": LEVEL_DB,
    }
    drive = read(tmp_path, **columns)
    assert_array_equal(drive.level_db, LEVEL_DB)
    assert "'Neighbour RSSI'; --column level=NAME" in said(drive)
    chosen = read(tmp_path, {"columns": {"level": "neighbour rssi"}}, **columns)
    assert_array_equal(chosen.level_db, LEVEL_DB - 9)


def test_placeholders_and_damaged_rows_are_dropped_and_counted(tmp_path):
    rows = [list(row) for row in ROWS]
    for i, level in enumerate(["-", "n/a", "", "NaN", "-200", "0", "2147483647"]):
        rows[10 + 2 * i][3] = level
    rows[50][1:3] = "0", "0"
    rows[70][1] = "49.5"
    rows[90] = rows[90] + rows[91][1:]
    rows[100] = rows[100][:2]
    rows[110][0] = "1970-01-01 00:00:00"
    rows[120][3] = '"-80'
    drive = tetrafade.read(write_lines(tmp_path / "t", map(",".join, [HEADER, *rows])))
    assert +read_log(drive).skipped == {
        "rows with no level": 6,
        "placeholders and impossible levels": 3,
        "positions of 0,0 or off the globe": 1,
        "positions that jump off the track": 1,
        "rows with no position": 1,
        "rows with too many cells": 1,
        "rows with no readable time": 1,
    }
    assert_array_equal(drive.level_db, np.delete(LEVEL_DB, [*range(10, 23, 2), 90, 100, 110, 120]))
    assert drive.distance_m[-1] == pytest.approx(12 * TIME_S[-1], abs=0.02)


def test_a_last_level_cut_short_is_not_read(tmp_path):
    (tmp_path / "t").write_text("\n".join(text())[:-3], encoding="utf-8")
    assert_array_equal(tetrafade.read(tmp_path / "t").level_db, LEVEL_DB[:-1])


def test_positions_on_rows_of_their_own(tmp_path):
    rows = [
        [r[0], r[1], r[2], ""] if i % 4 == 0 else [r[0], "", "", r[3]] for i, r in enumerate(ROWS)
    ]
    drive = tetrafade.read(write_lines(tmp_path / "t", map(",".join, [HEADER, *rows])))
    assert_allclose(drive.distance_m, 12 * drive.time_s, atol=0.02)


def test_a_comma_that_could_be_either_mark_is_refused(tmp_path):
    path = write_lines(tmp_path / "t", ["distance\trssi", "1,250\t-80", "2,500\t-81", "3,750\t-85"])
    with pytest.raises(tetrafade.DataError, match="--decimal"):
        tetrafade.read(path)
    assert tetrafade.read(path, decimal="point").distance_m[0] == 1250
    assert tetrafade.read(path, decimal="comma").distance_m[0] == 1.25


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"time,rssi\n", "no rows"),
        (b"time,snr\n1,5\n2,6\n", "--column level=NAME"),
        (b"time,rssi\nsoon 1,-80\nlater 2,-81\n", "'soon 1' in column 'time'"),
        (b"time,rssi\n3,-80\n2,-81\n1,-82\n4,-80\n3,-81\n", "backwards"),
        (bytes(range(256)) * 9, "not a format"),
        (b"time,rssi\n1,\n2,\n", "'rssi' holds no number"),
        (b'[{"time": 1, "rssi": -80}]', "is JSON"),
        (b"PAR1 and no more", "cannot be read as Parquet"),
        (b"PK\x03\x04 and no more", "cannot be read as Excel"),
        (b"MATLAB 7.3 MAT-file", "cannot be read as MATLAB"),
        (b"\x1f\x8b\x08" + b"\xff" * 30, "gzip data is damaged"),
    ],
)
def test_bad_files_get_a_cause_and_a_remedy(tmp_path, content, message):
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(tetrafade.DataError, match=f"bad: .*{message}"):
        tetrafade.read(tmp_path / "bad")


@pytest.mark.parametrize(
    ("row", "lost"),
    [
        ("3000.25,9000.75,-80.5,007", 0),
        ("3000.25,9000.75,,007", 1),
        ("3000.25,9000.75,n/a,007", 1),
        ("3000.25,9000.75,-8", 1),
        ("3000.25,9000.75,-80.5,007,5", 1),
    ],
)
def test_a_large_table_is_read_alike_whether_or_not_it_is_flawless(tmp_path, row, lost):
    rows = [f"{k / 4},{k * 0.75},{-80.5 - k % 3},007" for k in range(16_000)]
    rows[12_001] = row
    drive = tetrafade.read(write_lines(tmp_path / "t", ["t,distance,rssi,cell", *rows], "\r\n"))
    assert (len(drive), set(drive.cell), drive.distance_m[-1]) == (
        16_000 - lost,
        {"007"},
        11_999.25,
    )
    assert set(drive.level_db) == {-80.5, -81.5, -82.5}
    assert read_log(drive).skipped.total() == lost
