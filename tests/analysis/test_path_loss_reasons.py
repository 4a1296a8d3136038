"""A site that gives no exponent is told why."""

import re

import numpy as np
import pytest

import tetrafade
from synthetic import LAT, LON, METRES_PER_DEGREE, write_table


def warnings(tmp_path, length_m, from_m, served_m=np.inf):
    along_m = np.arange(0, length_m, 5.0)
    level_db = np.random.default_rng(0).normal(-80, 4, len(along_m)).round(1)
    path = write_table(
        tmp_path / "t.csv",
        time=along_m / 10,
        rssi_dbm=np.where(along_m < served_m, level_db, 99),
        lat=LAT + (from_m + along_m) / METRES_PER_DEGREE,
        lon=np.full(len(along_m), LON),
    )
    result = tetrafade.analyze(tetrafade.read(path), 390e6, sites=[("Hill", LAT, LON)])
    found = [text for text in result.warnings if "no path-loss exponent" in text]
    assert bool(found) == (result.overall.path_loss is None)
    return " ".join(found)


@pytest.mark.parametrize(
    ("drive", "reason"),
    [
        ((3000, 10_000), r"lies 10,0\d\d to 1[23],\d+ m from its site"),
        ((300, 100), r"needs 30 local means.*the drive has 1?\d\."),
        ((3000, 100, 300), "have no service or lie at the ends"),
        ((3000, 100, 0), "needs 30 local means"),
        ((3000, 100), "^$"),
    ],
)
def test_the_reason(tmp_path, drive, reason):
    assert re.search(reason, warnings(tmp_path, *drive))
