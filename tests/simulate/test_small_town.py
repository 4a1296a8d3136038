"""The town that the app is tried on."""

from datetime import UTC, datetime

import numpy as np

import tetrafade
from tetrafade._api.view import record_of
from tetrafade.simulate.logs import drive_records, log_bytes
from tetrafade.simulate.ring_road import Conditions
from tetrafade.simulate.small_town import SmallTown


def driven(tmp_path, day):
    town = SmallTown(Conditions(speed_mps=33), datetime(2026, 5, day, tzinfo=UTC), day)
    (tmp_path / "drive.log").write_bytes(log_bytes(drive_records(town, 44)))
    return tetrafade.read(tmp_path / "drive.log")


def test_the_new_site_cures_the_hole_and_corners_raise_no_doubt_of_the_speeds(tmp_path):
    before, north, after = (driven(tmp_path, day) for day in (1, 2, 3))
    assert np.nanmin(north.lat) > np.nanmax(before.lat)
    results = (tetrafade.analyze(each, 390e6, thresholds_dbm=-94) for each in (before, after))
    assert [each.overall.coverage[0].hole_place_count for each in results] == [1, 0]
    assert record_of(before).read_logs[0].warnings == []
