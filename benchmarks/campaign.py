"""A month's campaign: 100 synthetic files over the 10,000 tiles of a town 10 km square.

Usage: python benchmarks/campaign.py [CHECKOUT]

CHECKOUT is a built copy of another version, such as the last release. The two take turns, and the
ratios are of this version to that.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import psutil

from common import TETRAFADE, table, watched
from tetrafade.simulate.proving.towns import drive_through, make_town

SIDE_M, FILES, ROUNDS = 10_000, 100, 2


def write_campaign(folder):
    """One street of 10 km a file, polled six times a second."""
    rng = np.random.default_rng(0)
    town = make_town(0.97, rng, SIDE_M)
    for n in range(FILES):
        east_m = (n + 0.5) * SIDE_M / FILES
        drive = drive_through(town, np.array([east_m, east_m + SIDE_M * 1j]), "fast", rng)
        columns = {key: getattr(drive, key) for key in ("time_s", "lat", "lon", "speed_mps")}
        columns["rssi_dbm"] = np.nan_to_num(drive.level_db, nan=99)
        pl.DataFrame(columns).write_csv(folder / f"day{n:03}.csv", float_precision=7)
    outline = {"type": "Polygon", "coordinates": [ring.tolist() for ring in town.area.rings]}
    (folder / "town.geojson").write_text(json.dumps(outline))


def cost(arguments, checkout):
    """CPU seconds and peak MB."""
    kept = os.environ.get("PYTHONPATH", "")
    if checkout:
        os.environ["PYTHONPATH"] = os.pathsep.join(f"{checkout}/{p}" for p in ("src", "drivers"))
    before = psutil.Process().cpu_times()
    _, taken_s, memory_mb = watched(*TETRAFADE, "analyze", *arguments)
    now = psutil.Process().cpu_times()
    os.environ["PYTHONPATH"] = kept
    # Windows and macOS do not say what a child used.
    return sum(now[2:4]) - sum(before[2:4]) or taken_s, max(memory_mb)


def rows(folder, checkout):
    files = [*sorted(folder.glob("*.csv")), "--freq", "390MHz", "--require", 95]
    files += ["--area", folder / "town.geojson"]
    for name, more in (("The verdict", []), ("With the report", ["--out", folder / "out"])):
        versions = [None, checkout] if checkout else [None]
        costs = np.min([[cost(files + more, v) for v in versions] for _ in range(ROUNDS)], axis=0)
        ratios = [f"{each:.2f}" for each in costs[0] / costs[-1]] if checkout else ["-", "-"]
        yield name, f"{costs[0, 0]:.1f} s", f"{costs[0, 1]:.0f} MB", *ratios


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_campaign(Path(scratch))
        heading = "Command | CPU time | Peak memory | Time ratio | Memory ratio"
        table(heading, rows(Path(scratch), sys.argv[1] if sys.argv[1:] else None))
