"""Tables in which the rows of several transmitters take turns, and tables that only seem so."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from synthetic import START, read_log, said, write_table
from tetrafade._api.view import record_of

SCANS = 200


def rayleigh_db(*means_db, seed=0):
    """A row a scan and a column a transmitter, each reading faded by itself."""
    power = np.random.default_rng(seed).exponential(size=(SCANS, len(means_db)))
    return np.round(10 * np.log10(power) + np.array(means_db), 1)


def scan_times_s(count, spread=0.0):
    return (
        START.timestamp() + (np.arange(SCANS)[:, None] + spread * np.arange(count) / count).ravel()
    )


def read(tmp_path, options=None, **columns):
    return tetrafade.read(write_table(tmp_path / "t.csv", **columns), **(options or {}))


@pytest.mark.parametrize("spread", [0, 0.01, 1])
@pytest.mark.parametrize("names", [("k", "q", "z"), (7, 300, 41), (868.1, 868.3, 868.5)])
def test_the_best_by_local_mean_keeps_its_fades_whatever_the_column_is_called(
    tmp_path, spread, names
):
    level_db = rayleigh_db(-95, -70, -82)
    columns = {"time": scan_times_s(3, spread), "foo": names * SCANS, "rssi": level_db.ravel()}
    drive = read(tmp_path, **columns)
    assert (level_db[:, 1] < level_db[:, 2]).any()  # the strongest of a scan is not always the best
    assert_array_equal(drive.level_db, level_db[:, 1])
    assert_array_equal(record_of(drive).second_db, level_db[:, 2])
    assert f"followed: {names[1]}." in said(drive)
    assert_array_equal(read(tmp_path, {"cell": str(names[0])}, **columns).level_db, level_db[:, 0])


def test_the_best_changes_once_along_the_route(tmp_path):
    level_db = rayleigh_db(0, 0) + np.linspace([-60, -110], [-110, -60], SCANS).round(1)
    drive = read(tmp_path, time=scan_times_s(2), gw=["a", "b"] * SCANS, rssi=level_db.ravel())
    turn = drive.cell.index("b")
    assert 95 < turn < 120
    assert_allclose(drive.level_db, [*level_db[:turn, 0], *level_db[turn:, 1]])


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("isRegistered", ["False", "True", "False"]),
        ("neighboring", [1, 0, 1]),
        ("kind", ["Neighbour", "Serving", "Neighbour"]),
        ("status", ["NONE", "PRIMARY", "SECONDARY"]),
    ],
)
@pytest.mark.parametrize("ids", [[5, 6, 7], ["", 6, ""]])
def test_the_serving_one_is_followed_though_it_is_weaker(tmp_path, name, marks, ids):
    level_db = rayleigh_db(-70, -85, -100)
    columns = {"time": scan_times_s(3), "cid": ids * SCANS, name: marks * SCANS}
    drive = read(tmp_path, **columns, dbm=level_db.ravel())
    assert_array_equal(drive.level_db, level_db[:, 1])
    assert set(drive.cell) == {"6"}


def test_a_name_that_is_used_again_on_another_carrier(tmp_path):
    level_db = rayleigh_db(-70, -90, -85, -100)
    columns = {"pci": [1, 2, 1, 2] * SCANS, "earfcn": [100, 100, 6300, 6300] * SCANS}
    drive = read(tmp_path, time=scan_times_s(4), **columns, rsrp=level_db.ravel())
    assert_array_equal(drive.level_db, level_db[:, 0])


def test_beacons_that_are_heard_in_any_order(tmp_path):
    rng = np.random.default_rng(1)
    which = rng.integers(3, size=600)
    level_db = np.array([-90, -60, -80])[which] + rng.integers(-4, 5, 600)
    drive = read(
        tmp_path,
        t=np.arange(600) / 7,
        device=[f"C0:00:00:00:00:0{k}" for k in which],
        rssi=level_db,
    )
    assert np.isin(np.flatnonzero(which == 1), np.round(drive.time_s * 7)).all()
    assert (drive.level_db > -65).mean() > 0.98


def test_one_transmitter_after_another_over_the_same_times(tmp_path):
    level_db = rayleigh_db(-90, -70)
    times_s, names = np.tile(scan_times_s(1), 2), ["a"] * SCANS + ["b"] * SCANS
    drive = read(tmp_path, time=times_s, cell=names, rssi=level_db.T.ravel())
    assert_array_equal(drive.level_db, level_db[:, 1])


@pytest.mark.parametrize("spread", [0, 1])
def test_columns_that_only_seem_to_name_transmitters(tmp_path, spread):
    level_db = rayleigh_db(-80, -80, -80, -80).ravel()
    noisy_db = level_db + np.random.default_rng(2).normal(0, 2, len(level_db))
    drive = read(
        tmp_path,
        time=scan_times_s(4, spread),
        rssi=level_db,
        slot=[1, 2, 3, 4] * SCANS,
        grade=np.array(["poor", "fair", "good"])[np.digitize(level_db, [-88, -80])],
        metric=np.round(noisy_db + 120),
        cell=["17", "", "", ""] * SCANS,
        hop=np.random.default_rng(3).choice([868.1, 868.3], len(level_db)),
        decoded=noisy_db > -90,
    )
    assert_array_equal(drive.level_db, level_db)
    assert "alternate" not in said(drive)


def test_a_scanners_frequencies_of_one_strength_and_the_one_at_freq(tmp_path):
    level_db = rayleigh_db(-80, -80, -80)
    columns = {"t": np.arange(3 * SCANS) / 50, "MHz": [390, 390.025, 390.05] * SCANS}
    drive = read(tmp_path, {"freq_hz": 390.025e6}, **columns, level=level_db.ravel())
    assert_array_equal(drive.level_db, level_db[:, 1])


def test_gateways_that_hear_one_hopping_link(tmp_path):
    level_db = rayleigh_db(-95, -70)
    hops = np.repeat(868.1 + np.arange(SCANS) % 3 / 5, 2)
    columns = {"time": scan_times_s(2), "frequency": hops, "gw": ["a", "b"] * SCANS}
    drive = read(tmp_path, {"freq_hz": 868.1e6}, **columns, rssi=level_db.ravel())
    assert_array_equal(drive.level_db, level_db[:, 1])


def test_a_radio_that_hands_over_to_and_fro_is_one_series(tmp_path):
    cell = np.cumsum(np.random.default_rng(0).random(SCANS) < 0.3) % 2
    level_db = -90 + 8 * cell + np.arange(SCANS) % 3
    assert_array_equal(read(tmp_path, t=range(SCANS), cell=cell, rssi=level_db).level_db, level_db)


def test_levels_that_alternate_with_no_column_to_explain_it(tmp_path):
    drive = read(tmp_path, time=scan_times_s(3, 1), rssi=rayleigh_db(-70, -85, -90).ravel())
    assert "every 3 rows" in read_log(drive).warnings[0]


@pytest.mark.parametrize("stamps", [scan_times_s(2), scan_times_s(2, 0.01)])
def test_newest_first(tmp_path, stamps):
    level_db = rayleigh_db(-70, -95)
    newest_first = np.arange(2 * SCANS).reshape(-1, 2)[::-1].ravel()
    columns = {"time": stamps, "gw": np.array(["a", "b"] * SCANS), "rssi": level_db.ravel()}
    drive = read(tmp_path, **{name: values[newest_first] for name, values in columns.items()})
    assert_array_equal(drive.level_db, level_db[:, 0])
    assert_allclose(drive.time_s, np.arange(SCANS))
