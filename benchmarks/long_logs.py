"""Whole commands on long synthetic logs. Each function gives rows for the table of speed.py.

Usage: python benchmarks/long_logs.py [log] [report] [eighty_hours] [scanner]

The logs are kept in the folder for temporary files, where they take 1.4 GB. `scanner` takes
minutes, so it runs only when named.
"""

import json
import subprocess
import sys
import tempfile
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from common import TETRAFADE, best_s, eight_hour_log, kept, stolen_share, table, watched
from peers import plain
from tetrafade.formats.detect import read_recording
from tetrafade.formats.options import ReadOptions
from tetrafade.simulate.long_logs import write_repeated_log, write_scanner_log

EIGHT_HOURS_S, POLLS_HZ = 8 * 3600, 20
IMPORTS = "import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; import click, numpy, scipy.special"
LOOPED_SHARE = 8  # the pynmea2 loop is timed on an eighth of the log's lines, and scaled


def _analyze(path, *more):
    """The result, the time, and the peak memory in MB."""
    out, taken_s, memory_mb = watched(*TETRAFADE, "analyze", path, "--json", *more)
    return json.loads(out), taken_s, max(memory_mb)


def _row(work, beside, aim, found, met, times="-"):
    return work, beside, aim, found, "yes" if met else "NO", times


@cache
def _loop_and_ours_s():
    """The times of the pynmea2 loop, reading alone, `analyze --json`, and its libraries."""
    path = eight_hour_log()
    read = partial(read_recording, path, ReadOptions())
    with tempfile.TemporaryDirectory() as folder, path.open("rb") as file:
        part, lines = Path(folder, "part.log"), sum(1 for _ in file)
        file.seek(0)
        part.write_bytes(b"".join(islice(file, lines // LOOPED_SHARE)))
        found = {}
        works = {
            "loop": partial(plain.line_loop, part),
            "read": read,
            "all": partial(_analyze, path),
        }
        works["imports"] = partial(subprocess.run, [sys.executable, "-c", IMPORTS], check=True)
        times_s = best_s(*(lambda k=k: found.update({k: works[k]()}) for k in works), rounds=5)
    (levels, fixes), recording = found["loop"], found["read"]
    readings, ours = recording.readings, recording.fixes
    assert_array_equal(np.column_stack([readings.time_s, readings.level_db])[: len(levels)], levels)
    places = np.column_stack([ours.lat, ours.lon, ours.speed_mps * 3600 / 1852])
    assert_allclose(places[: len(fixes) // 2], [fix[1:] for fix in fixes[::2]], rtol=1e-14)
    assert found["all"][0]["overall"]["readings"] == EIGHT_HOURS_S * POLLS_HZ
    return times_s[0] * LOOPED_SHARE, *times_s[1:]


def log():
    loop_s, read_s, analyze_s, imports_s = _loop_and_ours_s()
    for work, beside, aim, ours_s in (
        ("Reading an eight-hour log", "a pynmea2 loop, timed on an eighth", 15, read_s),
        ("`analyze --json` on it, whole process", "the same loop", 20, analyze_s),
    ):
        ratio, times = loop_s / ours_s, f"{ours_s:.3f} s, {loop_s:.3f} s"
        yield _row(work, beside, f"{aim}x", f"{ratio:.2f}x", ratio >= aim, times)
    found, times = f"{loop_s / imports_s:.2f}x", f"{imports_s:.3f} s, {loop_s:.3f} s"
    yield (
        "Only importing NumPy, SciPy's functions and click",
        "the same loop",
        "-",
        found,
        "-",
        times,
    )


def report():
    """install.py sets its time beside that of release 0.1.0."""
    with tempfile.TemporaryDirectory() as folder:
        _analyze(eight_hour_log(), "--out", folder)
        page_mb = Path(folder, "report.html").stat().st_size / 1e6
    yield _row("Its page, from `--out`", "-", "under 10 MB", f"{page_mb:.1f} MB", page_mb < 10)


def eighty_hours():
    write = partial(write_repeated_log, ring_road_log=eight_hour_log(), hours=8, times=10)
    result, taken_s, peak_mb = _analyze(kept("80h.log", write))
    assert result["overall"]["readings"] == 10 * EIGHT_HOURS_S * POLLS_HZ
    work, found = "Peak memory on an 80-hour log", f"{peak_mb:.0f} MB"
    yield _row(work, "-", "500 MB", found, peak_mb <= 500, f"{taken_s:.3f} s")


def scanner():
    path = kept("scanner-8h.log", partial(write_scanner_log, duration_s=EIGHT_HOURS_S))
    terminal_s = _loop_and_ours_s()[2]
    result, taken_s, peak_mb = _analyze(path)
    readings = sum(part["readings"] for part in result["parts"])
    assert readings > 0.999 * 8 * 1000 * EIGHT_HOURS_S
    work = f"An eight-hour scanner log of eight carriers, {readings / 1e6:.0f} M readings"
    ratio, times = taken_s / terminal_s, f"{taken_s:.3f} s, {terminal_s:.3f} s"
    found = f"{ratio:.2f}x the time"
    yield _row(work, "the terminal's log", "at most 30x", found, ratio <= 30, times)
    yield _row("Its peak memory", "-", "under 1000 MB", f"{peak_mb:.0f} MB", peak_mb < 1000)


QUICK = (log, report, eighty_hours)

if __name__ == "__main__":
    chosen = [work for work in (*QUICK, scanner) if work.__name__ in sys.argv] or QUICK
    with stolen_share():
        rows = (row for work in chosen for row in work())
        table("Work | Beside | Aim | Found | Met | Ours, theirs", rows)
