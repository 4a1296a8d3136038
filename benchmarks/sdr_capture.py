"""A live capture of eight carriers at 2.4 MS/s: its losses, CPU, memory and size. Synthetic.

Usage: python benchmarks/sdr_capture.py [SECONDS]

The virtual receiver runs in this process, and its sample clock is 30 ppm fast. CPU and memory are
those of the capture process alone. The run is fair only if a core is free for each of the two.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import tetrafade
from common import table
from tetrafade._api.view import record_of
from tetrafade.simulate.rig import SdrRig
from tetrafade.simulate.ring_road_iq import FULL_SCALE_DBM
from tetrafade_drivers.virtual import Trouble

GAIN_DB = 25.4


def misplaced_s(world, drive, second):
    """How far a second of the strongest cell lies from where the true channel matches it."""
    part = np.flatnonzero((drive.time_s >= second) & (drive.time_s < second + 1))[::5]
    time_s = drive.time_s[part] + drive.start_utc_s - world.start.timestamp()
    shifts_s = np.arange(-0.5, 0.5, 0.001)
    level_dbm = drive.level_db[part] + FULL_SCALE_DBM - GAIN_DB
    apart_db = [
        np.median(abs(level_dbm - 20 * np.log10(abs(true))), axis=1)
        for true in (world.amplitude(k, time_s + shifts_s[:, None]) for k in range(8))
    ]
    return abs(shifts_s[np.min(apart_db, axis=0).argmin()])


def rows(duration_s):
    with tempfile.TemporaryDirectory() as folder:
        with SdrRig(Path(folder), Trouble(["drift"]), carriers=8) as rig:
            more = ("--carriers", "all", "--gain", GAIN_DB, "--duration", duration_s)
            started = rig.start(*more, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            process, usage = psutil.Process(started.pid), []
            rig.wait_for_log(b"S< ")
            psutil.cpu_percent()
            until_s = time.monotonic() + duration_s - 5
            while time.monotonic() < until_s:
                cpu_s, memory_mb = sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6
                usage.append((time.monotonic(), cpu_s, memory_mb))
                time.sleep(0.25)
            busy, peak_mb = psutil.cpu_percent(), 0
            while started.poll() is None:
                peak_mb = max(peak_mb, process.memory_info().rss / 1e6)
                time.sleep(0.02)
        drive, size_bytes = tetrafade.read(rig.log), rig.log.stat().st_size
    own, (wall_s, cpu_s, memory_mb) = record_of(drive), np.array(usage).T
    yield "Carriers measured", len(own.scan.band.carriers)
    yield "Readings of the best server", f"{len(drive):,} in {np.ptp(drive.time_s):.1f} s"
    yield "Gaps", len(own.scan.band.spans.first) - 1
    yield "Warnings", " ".join(own.read_logs[0].warnings) or "none"
    seconds = np.linspace(drive.time_s[0], drive.time_s[-1] - 1, 10)
    worst_s = max(misplaced_s(rig.world, drive, each) for each in seconds)
    yield "Worst error of time against GPS, of ten places", f"{worst_s * 1000:.0f} ms"
    yield "CPU", f"{np.ptp(cpu_s):.0f} s in {np.ptp(wall_s):.0f} s"
    quarters = ", ".join(f"{each.max():.0f}" for each in np.array_split(memory_mb, 4))
    yield "Memory in each quarter", f"{quarters} MB"
    yield "Memory in the final analysis", f"{peak_mb:.0f} MB"
    yield "Log, with a 5 Hz GPS", f"{size_bytes / duration_s * 3600 / 1e6:.0f} MB an hour"
    yield "How busy the whole computer was", f"{busy:.0f} %"


if __name__ == "__main__":
    table("Measure | Found", rows(float(sys.argv[1]) if len(sys.argv) > 1 else 600))
