"""Capture at 200 polls a second, and memory over eight hours. Virtual devices only.

Usage: python benchmarks/vehicle.py
"""

import tempfile
from pathlib import Path

import numpy as np

import tetrafade
from common import TETRAFADE, eight_hour_log, table, watched
from tetrafade.simulate.rig import Rig, missing


def rows():
    with tempfile.TemporaryDirectory() as folder:
        with Rig(Path(folder)) as rig:
            *_, memory_mb = watched(*TETRAFADE, *rig.arguments(), "--rate", 200, "--duration", 60)
        drive = tetrafade.read(rig.log)
        yield (
            "Polls a second over a minute, of 200 asked",
            f"{(len(drive) - 1) / np.ptp(drive.time_s):.1f}",
        )
        yield "Replies lost", f"{missing(drive)} of {len(drive):,}"
        yield (
            "Interval between readings, 99th percentile",
            f"{np.quantile(np.diff(drive.time_s), 0.99) * 1000:.1f} ms",
        )
        yield "Peak memory of that capture", f"{max(memory_mb):.0f} MB"

        log = eight_hour_log()
        _, analysis_s, _ = watched(*TETRAFADE, "analyze", log, "--json")
        _, replay_s, memory_mb = watched(*TETRAFADE, "replay", log, "--pace", "max", "--json")
        playing_mb = memory_mb[: int(len(memory_mb) * (1 - analysis_s / replay_s))]
        quarters = ", ".join(
            f"{each.max():.0f}" for each in np.array_split(np.array(playing_mb), 4)
        )
        yield "Eight hours replayed at full pace", f"{8 * 3600 / replay_s:,.0f} times real time"
        yield "Its memory in each quarter", f"{quarters} MB"
        yield "Its peak, in the final analysis", f"{max(memory_mb):.0f} MB"
        watched(*TETRAFADE, "analyze", log, "--out", folder, "--site", "A=48.1419,11.5796")
        yield "Its report.html", f"{Path(folder, 'report.html').stat().st_size / 1e6:.1f} MB"


if __name__ == "__main__":
    table("Measure | Found", rows())
