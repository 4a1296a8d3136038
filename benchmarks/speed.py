"""Speed and memory, as ratios within one run on synthetic data, with the results checked equal.

Usage: python benchmarks/speed.py [calls] [start] [table] [logs] [kernel] [campaign]

With no argument it runs the first four, in about three minutes.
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

import long_logs
import tetrafade
from common import TETRAFADE, best_s, stolen_share, table, watched
from peers import plain
from tetrafade._native import window_counter
from tetrafade.simulate.channel import Scatter
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.arrays.threads import limited_to
from tetrafade.stats.counting.counter import Signal, count_windows
from tetrafade.stats.counting.windows import Scheme, find_windows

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


def ours(level_db, time_s, distance, levels_db, scheme=Scheme(1.0), threads=1, **how):  # noqa: B008
    windows = find_windows(distance, Spans.whole(len(distance)), scheme)
    row = np.arange(len(windows)) // (len(windows) // 256 + 1)
    signal = Signal(level_db, time_s, distance)
    with limited_to(threads):
        return (
            count_windows(signal, windows, scheme, levels_db, row, **how).counts.total().tables[0]
        )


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


def under(work, aim_mb, found_mb):
    return (
        work,
        "-",
        f"{aim_mb} MB",
        f"{found_mb:.0f} MB",
        "yes" if found_mb < aim_mb else "NO",
        "-",
    )


def calls():
    arrays = fading(READINGS)
    how = *arrays, 299_792_458.0  # a wavelength of a metre
    count = partial(tetrafade.count, *how, levels_db=LEVELS_DB)
    analyze = partial(tetrafade.analyze_arrays, *how, levels_db=LEVELS_DB)
    crossings = []

    numba_loop = plain.numba_loop()  # the fastest peer; `kernel` times the others

    def peer():
        crossings.append(numba_loop(*arrays, LEVELS_DB)[1])

    peer_s, *ours_s = best_s(peer, *[count, analyze] * 3, rounds=3)
    for found in (count(), analyze().overall):
        assert_allclose(found.lcr_per_window * found.windows, crossings[0], rtol=1e-12)
    beside = "Numba, a loop per level"
    yield faster("`count`, 8 M readings, 41 levels", beside, 10, peer_s, min(ours_s[::2]))
    yield faster("`analyze_arrays`, every statistic", beside, 2, peer_s, min(ours_s[1::2]))


def kernel():
    """The counter alone, which no user calls."""
    arrays = fading(READINGS)
    one = partial(ours, *arrays, LEVELS_DB)
    work = "LCR, AFD and CFD, 8 M readings, 41 levels"
    for name, aim, peer in (
        ("NumPy, a mask per level", 50, plain.masks),
        ("NumPy, bincount per window", 20, plain.bincount),
        ("Numba, a loop per level", 10, plain.numba_loop()),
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
    for path in window_counter.PATHS[:-1]:
        assert_array_equal(one(path=path), one())
        best, other = best_s(one, partial(one, path=path))
        yield (
            f"The {path} path",
            window_counter.PATHS[-1],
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


def start():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "short.csv")
        rows = (f"{k},{48 + k / 9000:.6f},11.5,{-80 - k * 7 % 11}\n" for k in range(30))
        path.write_text("time_s,lat,lon,rssi_dbm\n" + "".join(rows))
        commands = (
            [sys.executable, "-c", "import numpy"],
            [*TETRAFADE, "--help"],
            [*TETRAFADE, "analyze", path, "--freq", "390"],
        )
        runs = (partial(subprocess.run, each, capture_output=True, check=True) for each in commands)
        numpy_s, help_s, analyze_s = best_s(*runs, rounds=16)
    yield at_most("`tetrafade --help`", "`import numpy`", 2, numpy_s, help_s)
    yield at_most("`analyze` on a 30-row file", "`import numpy`", 3, numpy_s, analyze_s)


def _frame(readings):
    level_db, time_s, distance = fading(readings)
    return pl.DataFrame({"time_s": time_s, "distance_m": distance * 0.7687, "rssi_dbm": level_db})


def long_table():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        _frame(10_000_000).write_csv(path, float_precision=4)
        out, _, memory_mb = watched(*TETRAFADE, "analyze", path, "--freq", 390, "--json")
    assert json.loads(out)["overall"]["readings"] == 10_000_000
    yield under("Peak memory on a CSV of 10 M rows", 500, max(memory_mb))


def logs():
    for work in long_logs.QUICK:
        yield from work()


def campaign():
    frame = _frame(1_000_000)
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
    yield under("Its peak memory", 1000, max(runs[1][2]))


if __name__ == "__main__":
    works = {
        "calls": calls,
        "start": start,
        "table": long_table,
        "logs": logs,
        "kernel": kernel,
        "campaign": campaign,
    }
    chosen = [works[name] for name in sys.argv[1:] or list(works)[:4]]
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores,",
        f"{window_counter.PATHS[-1]},",
        end=" ",
    )
    print(f"Python {platform.python_version()}, NumPy {np.__version__}")
    with stolen_share():
        rows = (row for work in chosen for row in work())
        table("Work | Beside | Aim | Found | Met | Ours, theirs", rows)
