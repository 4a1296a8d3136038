"""Timing, memory and synthetic inputs for the benchmarks."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

from tetrafade.simulate.logs import write_ring_road_log

TETRAFADE = [sys.executable, "-m", "tetrafade"]


def best_s(*works, rounds=5):
    """Each work's best time. They take turns, so that a slow spell of the machine hits them all."""
    times_s = [[] for _ in works]
    for _ in range(rounds):
        for work, taken_s in zip(works, times_s, strict=True):
            start_s = time.perf_counter()
            work()
            taken_s.append(time.perf_counter() - start_s)
    return [min(each) for each in times_s]


@contextmanager
def stolen_share():
    """On a virtual machine the host may withhold a core, which slows only what would use both."""
    before = psutil.cpu_times()
    yield
    if hasattr(before, "steal"):
        now = psutil.cpu_times()
        stolen_s = now.steal - before.steal
        used_s = now.user + now.system - before.user - before.system
        print(f"\nThe host withheld {stolen_s / (stolen_s + used_s):.0%} of the CPU time wanted.")


def watched(*command):
    """Runs a command. Gives its output, its time, and its resident MB every 20 ms."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        start_s, memory_mb = time.perf_counter(), []
        process = psutil.Popen(
            list(map(str, command)), stdout=out, stderr=err, stdin=subprocess.DEVNULL
        )
        while process.poll() is None:
            try:
                memory_mb.append(process.memory_info().rss / 1e6)
            except psutil.NoSuchProcess:
                break
            time.sleep(0.02)
        taken_s = time.perf_counter() - start_s
        out.seek(0)
        err.seek(0)
        if process.wait():
            sys.exit(err.read().decode())
        return out.read(), taken_s, memory_mb


def kept(name, write):
    """A synthetic input, which `write(path)` makes once. It is kept between runs."""
    path = Path(tempfile.gettempdir()) / f"tetrafade-synthetic-{name}"
    if not path.exists():
        print(f"Simulating {path} ...", file=sys.stderr)
        write(path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)
    return path


def eight_hour_log():
    """20 polls a second and 10 Hz GPS."""
    return kept("8h.log", lambda path: write_ring_road_log(path, 8 * 3600, gps_hz=10))


def table(heading, rows):
    print(f"\n| {heading} |\n|{'---|' * (heading.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
