"""Kills real captures at random moments, and checks that each log opens with all but its end.

Usage: python tools/kill_captures.py [KILLS]
"""

import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tetrafade
from tetrafade.drive.drive import details
from tetrafade.simulate.rig import Rig, missing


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
            readings = len(drive) * details(drive).instrument.has_levels
            assert missing(drive) == 0, f"seed {seed}: a level is missing within the log"
        except tetrafade.DataError:  # killed before its first reading, as the check below shows
            readings = 0
    return killed_s - min([killed_s, *rig.world.asked_s[readings:]])


if __name__ == "__main__":
    kills = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    with ThreadPoolExecutor(3) as pool:
        worst_s = max(pool.map(lost_s, range(kills)))
    print(f"{kills} kills: the most lost was the last {worst_s:.2f} s")
    sys.exit(worst_s > 1)
