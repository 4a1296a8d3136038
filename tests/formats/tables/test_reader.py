"""Whole tables: with no header, with damage, and those that are refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from plain_table import HEADER, LEVEL_DB, ROWS, TIME_S, assert_is_the_drive, comma, read, text
from synthetic import read_log, said, write_lines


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


def test_positions_on_rows_of_their_own(tmp_path):
    rows = [
        [r[0], r[1], r[2], ""] if i % 4 == 0 else [r[0], "", "", r[3]] for i, r in enumerate(ROWS)
    ]
    drive = tetrafade.read(write_lines(tmp_path / "t", map(",".join, [HEADER, *rows])))
    assert_allclose(drive.distance_m, 12 * drive.time_s, atol=0.02)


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
