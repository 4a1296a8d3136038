"""Installing and reporting from a fresh clone, with no pip cache.

Usage: python benchmarks/install.py

It needs a network and a git checkout, measures what is committed, and takes about three minutes.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from common import best_s, eight_hour_log, stolen_share, table

ROOT = Path(__file__).resolve().parents[1]
LEFT_OUT = ("TETRAFADE_VENV", "PYTHONDONTWRITEBYTECODE")
ENVIRON = {k: v for k, v in os.environ.items() if k not in LEFT_OUT} | {"PIP_NO_CACHE_DIR": "1"}


def run(folder, *command):
    """Runs a command, and gives its time."""
    start_s = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=ENVIRON, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return time.perf_counter() - start_s


def clone(scratch, name):
    run(scratch, "git", "clone", "--quiet", ROOT, name)
    return Path(scratch, name)


def rows(scratch):
    (empty := Path(scratch, "empty")).mkdir()
    requirements = (ROOT / "pyproject.toml").read_text("utf-8").partition("[project]")[0]
    (empty / "pyproject.toml").write_text(requirements)
    (empty / "setup.py").write_text("import Cython.Build, setuptools; setuptools.setup()")
    wheel = sys.executable, "-m", "pip", "wheel", "--no-deps", "."
    empty_s = run(empty, *wheel)

    def row(work, taken_s):
        return work, f"{taken_s:.1f} s", f"{taken_s / empty_s:.2f}"

    yield row("An empty wheel, with the same build tools", empty_s)
    yield row("Building the wheel", run(clone(scratch, "wheel"), *wheel))
    folder, bootstrap = clone(scratch, "demo"), (sys.executable, "bootstrap.py")
    yield row("`bootstrap.py demo`", run(folder, *bootstrap, "demo"))

    def compiled():
        modules = (p for p in folder.glob("src/**/*") if p.suffix in (".so", ".pyd"))
        return {path: path.stat().st_mtime_ns for path in modules}

    before = compiled()
    yield row("`bootstrap.py test` after it", run(folder, *bootstrap, "test", "--version"))
    assert before, "no compiled module was found"
    assert compiled() == before, "the tests compiled a module again"

    report = partial(run, folder, *bootstrap, "analyze", eight_hour_log(), "--out", "report")
    yield row("`analyze --out` on an eight-hour log", *best_s(report, rounds=4))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, stolen_share():
        table("Work | Time | Over the empty wheel's", rows(scratch))
