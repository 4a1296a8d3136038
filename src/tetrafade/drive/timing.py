"""Keeps a drive's dates and times for its report."""

import numpy as np

from tetrafade.drive.bridge import bridged_m
from tetrafade.drive.drive import Drive
from tetrafade.drive.recording import Clock, Timing


def timing_of(drive: Drive, most_rows: int) -> Timing:
    rows = np.unique(np.linspace(0, len(drive) - 1, most_rows).round().astype(np.int64))
    first_rows = drive.read_logs[0].first_rows
    is_utc = not first_rows or first_rows[1] is not Clock.LOCAL
    placed = not np.isnan(drive.distance_m).all()
    distance_m = bridged_m(drive) if placed else drive.distance_m
    return Timing(drive.name, drive.start_utc_s, is_utc, distance_m[rows], drive.time_s[rows])
