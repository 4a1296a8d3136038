"""A scanner's table with a column for each channel."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tetrafade
from synthetic import read_log, write_table
from tetrafade._api.view import record_of

SCANS = 100
FADES_DB = 10 * np.log10(np.random.default_rng(0).exponential(size=(SCANS, 3)))
LEVEL_DB = np.round(FADES_DB + np.array([-100, -70, -85]), 1)


def read(tmp_path, levels, **options):
    path = write_table(tmp_path / "t.csv", time=np.arange(SCANS), speed_kmh=[40] * SCANS, **levels)
    return tetrafade.read(path, **options)


@pytest.mark.parametrize("form", ["RxLev On ARFCN[{}]", "ch{}_dBm", "RSSI carrier {}", "CH {}"])
def test_the_heading_names_the_channel(tmp_path, form):
    levels = {form.format(number): LEVEL_DB[:, k] for k, number in enumerate((5, 7, 12))}
    drive = read(tmp_path, levels)
    assert_array_equal(drive.level_db, LEVEL_DB[:, 1])  # with its fades, not the best of each row
    assert set(drive.cell) == {"7"}
    assert_array_equal(record_of(drive).second_db, LEVEL_DB[:, 2])
    assert not read_log(drive).warnings
    assert_array_equal(read(tmp_path, levels, cell="12").level_db, LEVEL_DB[:, 2])
    with pytest.raises(tetrafade.DataError, match="It has 5, 7, 12"):
        read(tmp_path, levels, cell="6")


@pytest.mark.parametrize("form", ["{} MHz", "{}", "Level {} MHz (dBm)"])
def test_the_column_at_freq(tmp_path, form):
    levels = {form.format(f): LEVEL_DB[:, k] for k, f in enumerate((390.0125, 390.2125, 391.5))}
    assert_array_equal(read(tmp_path, levels, freq_hz=391.5e6).level_db, LEVEL_DB[:, 2])
    assert_array_equal(read(tmp_path, levels, freq_hz=395e6).level_db, LEVEL_DB[:, 1])


def test_columns_that_are_sorted_by_strength_and_name_their_channel(tmp_path):
    rank = np.argsort(-LEVEL_DB, axis=1)
    levels = {}
    for k in range(3):
        levels[f"Best ARFCN[{k + 1}]"] = np.array([5, 7, 12])[rank[:, k]]
        levels[f"Best RxLev[{k + 1}]"] = np.take_along_axis(LEVEL_DB, rank, 1)[:, k]
    assert (rank[:, 0] != 1).any()
    assert_array_equal(read(tmp_path, levels).level_db, LEVEL_DB[:, 1])


def test_two_antennas_and_a_list_of_neighbours_are_no_channels(tmp_path):
    drive = read(tmp_path, {"rssi_1": LEVEL_DB[:, 0], "rssi_2": LEVEL_DB[:, 1]})
    assert_array_equal(drive.level_db, LEVEL_DB[:, 0])
    assert "the level is not rssi_2" in read_log(drive).assumed
    levels = {"n1_la": [1] * SCANS, "n1_rssi": LEVEL_DB[:, 1], "n2_la": [2] * SCANS}
    drive = read(tmp_path, levels | {"n2_rssi": LEVEL_DB[:, 2], "rssi": LEVEL_DB[:, 0]})
    assert_array_equal(drive.level_db, LEVEL_DB[:, 0])
