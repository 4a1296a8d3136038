"""Installing and reporting, beside release 0.1.0. Each is a fresh clone, and pip has no cache.

Usage: python benchmarks/install.py

It needs a network and a git checkout, measures what is committed, and takes about seven minutes.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from common import best_s, eight_hour_log, stolen_share, table

ROOT, RELEASE = Path(__file__).resolve().parents[1], "d00b003"
LEFT_OUT = ("TETRAFADE_VENV", "PYTHONDONTWRITEBYTECODE")
ENVIRON = {k: v for k, v in os.environ.items() if k not in LEFT_OUT} | {"PIP_NO_CACHE_DIR": "1"}


def run(folder, *command):
    """Its time."""
    start_s = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=ENVIRON, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return time.perf_counter() - start_s


def clones(scratch, name):
    folders = [Path(scratch, f"{name}-{revision}") for revision in ("HEAD", RELEASE)]
    for folder in folders:
        run(scratch, "git", "clone", "--quiet", ROOT, folder)
    run(folders[1], "git", "checkout", "--quiet", RELEASE)
    return folders


def half(work, ours_s, theirs_s):
    met = "yes" if ours_s <= theirs_s / 2 else "NO"
    return work, "half", f"{ours_s / theirs_s:.2f}", met, f"{ours_s:.1f} s, {theirs_s:.1f} s"


def rows(scratch):
    wheel = sys.executable, "-m", "pip", "wheel", "--no-deps", "."
    yield half("Building the wheel", *(run(each, *wheel) for each in clones(scratch, "wheel")))

    (empty := Path(scratch, "empty")).mkdir()
    requirements = (ROOT / "pyproject.toml").read_text("utf-8").partition("[project]")[0]
    (empty / "pyproject.toml").write_text(requirements)
    (empty / "setup.py").write_text("import Cython.Build, setuptools; setuptools.setup()")
    yield "An empty wheel with the same build tools", "-", "-", "-", f"{run(empty, *wheel):.1f} s"

    folders, bootstrap = clones(scratch, "demo"), (sys.executable, "bootstrap.py")
    yield half("`bootstrap.py demo`", *(run(each, *bootstrap, "demo") for each in folders))

    def compiled():
        modules = (p for p in folders[0].glob("src/*/*") if p.suffix in (".so", ".pyd"))
        return {path: path.stat().st_mtime_ns for path in modules}

    before = compiled()
    taken_s = run(folders[0], *bootstrap, "test", "--version")
    again = sum(before[path] != stamp for path, stamp in compiled().items())
    found = f"{again} of {len(before)} modules"
    yield (
        "`bootstrap.py test` then",
        "compiles none",
        found,
        "NO" if again else "yes",
        f"{taken_s:.1f} s",
    )

    report = *bootstrap, "analyze", eight_hour_log(), "--out", "report"
    times_s = best_s(*(partial(run, each, *report) for each in folders), rounds=4)
    yield half("`analyze --out` on an eight-hour log", *times_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, stolen_share():
        table("Work | Aim | Found | Met | Ours, 0.1.0's", rows(scratch))
