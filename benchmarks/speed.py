"""Speed and scale, as ratios within one run on synthetic data, with the results checked equal.

Usage: python benchmarks/speed.py [core] [log] [start] [campaign]
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import rfcnt
from numpy.testing import assert_allclose, assert_array_equal

import peers
from common import TETRAFADE, best_s, eight_hour_log, table, watched
from tetrafade import _core
from tetrafade.formats.detect import read_recording
from tetrafade.formats.options import ReadOptions
from tetrafade.simulate.channel import Scatter
from tetrafade.stats.counting import Signal, count_windows
from tetrafade.stats.spans import Spans
from tetrafade.stats.windows import Scheme, find_windows

READINGS = 8_000_000
LEVELS_DB = np.linspace(-30, 10, 41)


def fading(readings):
    """Sixteen readings a wavelength at 18 wavelengths a second. Distance is in wavelengths."""
    distance = np.arange(readings) / 16
    return (
        Scatter(readings / 16, np.random.default_rng(0)).level_db(distance) - 80,
        distance / 18,
        distance,
    )


def ours(level_db, time_s, distance, levels_db, scheme=Scheme(1.0), **how):  # noqa: B008
    windows = find_windows(distance, Spans.whole(len(distance)), scheme)
    row = np.arange(len(windows)) // (len(windows) // 256 + 1)
    signal = Signal(level_db, time_s, distance)
    return count_windows(signal, windows, scheme, levels_db, row, **how).counts.total().tables[0]


def faster(work, beside, aim, theirs_s, ours_s):
    met = "yes" if theirs_s / ours_s >= aim else "NO"
    return (
        work,
        beside,
        f"{aim}x",
        f"{theirs_s / ours_s:.2f}x",
        met,
        f"{ours_s:.3f} s, {theirs_s:.3f} s",
    )


def at_most(work, beside, aim, theirs_s, ours_s):
    met = "yes" if ours_s / theirs_s <= aim else "NO"
    found = f"{ours_s / theirs_s:.2f}x the time"
    return work, beside, f"at most {aim}x", found, met, f"{ours_s:.3f} s, {theirs_s:.3f} s"


def core():
    arrays = fading(READINGS)
    one = partial(ours, *arrays, LEVELS_DB)
    work = "LCR, AFD and CFD, 8 M readings, 41 levels"
    for name, aim, peer in (
        ("NumPy, a mask per level", 50, peers.masks),
        ("NumPy, bincount per window", 20, peers.bincount),
        ("Numba, a loop per level", 10, peers.numba_loop()),
    ):
        theirs = partial(peer, *arrays, LEVELS_DB)
        assert_array_equal(one()[:2], (expected := theirs())[:2])
        assert_allclose(one()[2:], expected[2:], rtol=1e-7)
        theirs_s, *ours_s = best_s(theirs, one, one, rounds=3)
        yield faster(work, name, aim, theirs_s, min(ours_s))
    yield at_most(
        work,
        "one read of the arrays",
        4,
        *best_s(lambda: [a.max() for a in arrays], one, rounds=15),
    )
    assert_array_equal(one(threads=2), one())
    yield faster(
        "The same on two threads",
        "one thread",
        1.6,
        *best_s(one, partial(one, threads=2), rounds=15),
    )
    many = partial(ours, *arrays, -30 + np.arange(400) / 10)
    assert_array_equal(many()[:2, ::10], one()[:2, :-1])
    yield at_most("400 levels", "41 levels", 1.5, *best_s(one, many, rounds=15))
    yield _crossings_alone(*arrays)
    for path in _core.PATHS[:-1]:
        assert_array_equal(one(path=path), one())
        best, other = best_s(one, partial(one, path=path))
        yield (
            f"The {path} path",
            _core.PATHS[-1],
            "-",
            f"{other / best:.2f}x the time",
            "-",
            f"{other:.3f} s, {best:.3f} s",
        )


def _crossings_alone(level_db, time_s, distance):
    # rfcnt needs classes that span the data, and counts at each class's upper edge.
    reference_db = 10 * np.log10(np.mean(10 ** (level_db[:-1] / 10)))
    y_db = level_db[:-1] - reference_db
    lowest, classes = np.floor(y_db.min()), int(np.ceil(y_db.max()) - np.floor(y_db.min()))
    levels_db = lowest + 1 + np.arange(classes)
    one = partial(
        ours, level_db, time_s, distance, levels_db, Scheme(1.0, distance[-1], distance[-1])
    )
    how = {
        "class_width": 1,
        "class_count": classes,
        "class_offset": lowest,
        "hysteresis": 0,
        "lc_method": 0,
    }
    theirs = partial(rfcnt.rfc, y_db, **how, spread_damage=-1, residual_method=0)
    # It counts upward crossings, which differ from downward ones by how the record ends.
    upward = one()[1] + (y_db[0] < levels_db) - (y_db[-1] < levels_db)
    assert_array_equal(theirs()["lc"][:, 1], upward)
    return faster("Crossings alone, one window", "rfcnt", 5, *best_s(theirs, one, rounds=3))


def log():
    path = eight_hour_log()
    read = partial(read_recording, path, ReadOptions())
    levels, fixes = peers.line_loop(path)
    recording = read()
    assert_array_equal(
        np.column_stack([recording.readings.time_s, recording.readings.level_db]), levels
    )
    found = np.column_stack(
        [recording.fixes.lat, recording.fixes.lon, recording.fixes.speed_mps * 3600 / 1852]
    )
    assert_allclose(found, [fix[1:] for fix in fixes[::2]], rtol=1e-14)
    command = [*TETRAFADE, "analyze", path, "--json"]
    analyze = partial(subprocess.run, command, capture_output=True, check=True)
    assert json.loads(analyze().stdout)["overall"]["readings"] == len(levels)
    del levels, fixes, recording
    loop_s, read_s, analyze_s = best_s(partial(peers.line_loop, path), read, analyze, rounds=3)
    yield faster("Reading an eight-hour log", "a line loop with pynmea2", 15, loop_s, read_s)
    yield faster("`analyze --json` on it, whole process", "the same loop", 4, loop_s, analyze_s)


def start():
    commands = [sys.executable, "-c", "import numpy"], [*TETRAFADE, "--help"]
    runs = (partial(subprocess.run, each, capture_output=True, check=True) for each in commands)
    yield at_most("`tetrafade --help`", "`import numpy`", 2, *best_s(*runs, rounds=10))


def campaign():
    level_db, time_s, distance = fading(1_000_000)
    frame = pl.DataFrame({"time_s": time_s, "distance_m": distance * 0.7687, "rssi_dbm": level_db})
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.parquet") for number in range(100)]
        frame.write_parquet(paths[0])
        for path in paths[1:]:
            os.link(paths[0], path)
        runs = [
            watched(*TETRAFADE, "analyze", *paths[:files], "--freq", 390, "--json")
            for files in (10, 100)
        ]
    few, many = (json.loads(run[0])["overall"] for run in runs)
    assert (many["windows"], many["lcr_per_window"]) == (10 * few["windows"], few["lcr_per_window"])
    yield at_most("100 M readings in 100 files", "10 M in 10", 11, runs[0][1], runs[1][1])
    peak_mb = max(runs[1][2])
    yield (
        "Its peak memory",
        "-",
        "under 1000 MB",
        f"{peak_mb:.0f} MB",
        "yes" if peak_mb < 1000 else "NO",
        "-",
    )


if __name__ == "__main__":
    chosen = [
        work
        for work in (core, log, start, campaign)
        if work.__name__ in sys.argv or len(sys.argv) == 1
    ]
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, {_core.PATHS[-1]},",
        end=" ",
    )
    print(f"Python {platform.python_version()}, NumPy {np.__version__}")
    table(
        "Work | Beside | Aim | Found | Met | Ours, theirs",
        (row for work in chosen for row in work()),
    )
