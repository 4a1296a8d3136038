"""A synthetic 8-bit downlink at 2.4 MS/s: accuracy, speed and memory of the whole command.

Usage: python benchmarks/iq.py [SECONDS]
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from common import TETRAFADE, table, watched

import downlink  # isort: skip
from synthetic import overall  # isort: skip


def rows(duration_s):
    for k in (0, 4):
        with tempfile.TemporaryDirectory() as folder:
            path = downlink.write_cu8(Path(folder, "drive.cu8"), duration_s, 2_400_000, -250_000, k)
            out, taken_s, memory_mb = watched(
                *(*TETRAFADE, "analyze", path, "--freq", 390, "--speed-kmh", 50, "--json"),
                *("--iq-rate", "2.4M", "--iq-centre", "390.25MHz", "--levels=-10:3:1"),
            )
        found = json.loads(out)["overall"]
        time_s = np.arange(0, duration_s, 1 / 4000)
        true_db = 20 * np.log10(np.abs(downlink.channel(duration_s, time_s, k)))
        true = overall(true_db, time_s, time_s * downlink.SPEED_MPS, levels_db=range(-10, 4))
        errors = (
            np.abs(found[key] / getattr(true, key) - 1).max() for key in ("lcr_per_s", "afd_s")
        )
        yield (
            *(k, found["sampling"]["verdict"], *(f"{error:.1%}" for error in errors)),
            *(f"{duration_s / taken_s:.1f}x", f"{max(memory_mb):.0f} MB"),
        )


if __name__ == "__main__":
    heading = "K | Verdict | Worst LCR error | Worst AFD error | Real time | Peak memory"
    table(heading, rows(int(sys.argv[1]) if len(sys.argv) > 1 else 180))
