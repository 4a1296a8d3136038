"""Kills real captures at random moments, and checks that each log opens with all but its end.

Usage: python tools/kill_captures.py [KILLS] [sdr]

With `sdr`, each capture is of eight carriers at 2.4 MS/s.
"""

import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import tetrafade
from tetrafade._api.view import record_of
from tetrafade.simulate.rig import Rig, SdrRig, missing


def lost_s(seed):
    """How long before the kill the first level that is not in the log was asked for."""
    with tempfile.TemporaryDirectory() as folder:
        with Rig(Path(folder), ["split", "unsolicited"]) as rig:
            process = rig.start("--rate", 50)
            rig.wait_for_log(b"#")
            time.sleep(random.Random(seed).uniform(0, 2.5))
            process.kill()
            killed_s = time.perf_counter() - rig.start_s
        try:
            drive = tetrafade.read(rig.log)
            readings = len(drive) * record_of(drive).instrument.has_levels
            assert missing(drive) == 0, f"seed {seed}: a level is missing within the log"
        except tetrafade.DataError:  # killed before its first reading, as the check below shows
            readings = 0
    return killed_s - min([killed_s, *rig.world.asked_s[readings:]])


def sdr_lost_s(seed):
    """How much of what the receiver had taken by the kill is missing from any carrier."""
    with tempfile.TemporaryDirectory() as folder:
        with SdrRig(Path(folder), carriers=8) as rig:
            process = rig.start("--carriers", "all")
            rig.wait_for_log(b"S! carrier 7 ")
            time.sleep(random.Random(seed).uniform(0.5, 3))
            process.kill()
            killed_utc_s = rig.world.start.timestamp() + rig.server.taken_s
        drive = tetrafade.read(rig.log)
    scan = record_of(drive).scan
    last = min(first + len(run) for log in scan.band.carriers for first, run in log.runs[-1:])
    return killed_utc_s - drive.start_utc_s - np.interp(last, scan.rows, scan.timeline.time_s)


if __name__ == "__main__":
    kills, sdr = int(sys.argv[1]) if len(sys.argv) > 1 else 100, "sdr" in sys.argv[2:]
    with ThreadPoolExecutor(1 if sdr else 3) as pool:
        losses_s = list(pool.map(sdr_lost_s if sdr else lost_s, range(kills)))
    print(f"{kills} kills lost {np.median(losses_s):.2f} s (median), {max(losses_s):.2f} s at most")
    sys.exit(int(max(losses_s) > 1))
