"""Rows that were written twice, and rows that are only alike."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tetrafade
from synthetic import START, read_log, write_table

RNG = np.random.default_rng(0)
LEVEL_DB = RNG.integers(-100, -90, 60)
ONCE = np.arange(60)


def read(tmp_path, **columns):
    return tetrafade.read(write_table(tmp_path / "t.csv", **columns))


@pytest.mark.parametrize("step_s", [1, 5])
@pytest.mark.parametrize(
    "rows", [ONCE.repeat(2), ONCE.repeat(RNG.integers(1, 4, 60)), np.append(ONCE, ONCE[40:])]
)
def test_copies_are_one_reading(tmp_path, rows, step_s):
    time_s = START.timestamp() + step_s * rows
    drive = read(tmp_path, id=range(len(rows)), time=time_s, rssi=LEVEL_DB[rows], dist_m=7 * rows)
    assert_array_equal(drive.level_db, LEVEL_DB)
    assert_array_equal(drive.time_s, step_s * ONCE)
    assert +read_log(drive).skipped == {"rows written twice": len(rows) - 60}


@pytest.mark.parametrize("cells", [[1, 1, 2, 2], [1, 2, 1, 2]])
def test_scans_that_were_written_twice(tmp_path, cells):
    cell = np.tile(cells, 60)
    level_db = LEVEL_DB.repeat(4) + 20 * (cell == 2)
    drive = read(tmp_path, time=START.timestamp() + ONCE.repeat(4), cellid=cell, rssi=level_db)
    assert_array_equal(drive.level_db, LEVEL_DB + 20)


@pytest.mark.parametrize("held", [1, 3, 7])
def test_a_fast_logger_with_a_coarse_clock_loses_nothing(tmp_path, held):
    level_db = RNG.integers(-93, -90, 600).repeat(held)[:600]
    assert len(read(tmp_path, time=START.timestamp() + ONCE.repeat(10), rssi=level_db)) == 600


def test_rows_that_differ_in_any_cell_stay(tmp_path):
    rows = ONCE.repeat(2)
    assert len(read(tmp_path, time=rows, rssi=LEVEL_DB[rows], kbps=RNG.random(120))) == 120
