"""The ways in which a time is written."""

from datetime import timedelta

import numpy as np
import pytest

from plain_table import (
    LEVEL_DB,
    MOMENTS,
    TIME_S,
    assert_is_the_drive,
    read,
)
from synthetic import START, read_log, said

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
    assert "--date-order" in said(guessed)
    assert "dates are day first" in read_log(guessed).assumed
    assert "--date-order" not in said(stated)
    assert stated.start_utc_s - guessed.start_utc_s == 30 * 86400  # 3 April less 4 March
