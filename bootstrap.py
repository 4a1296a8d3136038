"""Sets tetrafade up in a virtual environment, then runs it or its tests.

    python bootstrap.py demo      any tetrafade command, with its arguments
    python bootstrap.py test      the tests; further arguments go to pytest

The environment is `.venv` beside this file, or the folder that TETRAFADE_VENV names.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
import venv
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("TETRAFADE_VENV", ROOT / ".venv"))
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PROGRESS_S = 5


def install(testing: bool) -> None:
    """Does nothing, and so needs no network, if nothing that is installed has changed."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    libraries = project["dependencies"] + project["optional-dependencies"]["test"] * testing
    sources = [ROOT / "pyproject.toml", ROOT / "setup.py", *sorted(ROOT.glob("ext/**/*.*"))]
    built = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    stamp = ENVIRONMENT / "tetrafade-installed"  # what was built, then a library a line
    was_built, *had = stamp.read_text().split("\n") if stamp.exists() else [""]
    steps = {}
    if not set(libraries) <= set(had):
        steps["fetching the libraries"] = libraries
    if built != was_built:
        steps["compiling tetrafade"] = ["--no-deps", "--editable", str(ROOT)]
    if not steps:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute or two, once.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip"]
    if not PYTHON.with_name(f"pip{PYTHON.suffix}").exists():
        # Giving the environment a pip of its own first would keep the other steps waiting.
        borrowed = has_recent_pip()
        venv.create(ENVIRONMENT, with_pip=not borrowed)
        if borrowed:
            pip = [sys.executable, "-m", "pip", "--python", str(PYTHON)]
            steps["fetching the libraries"] = ["pip", *libraries]
    run_pip(pip, steps)
    stamp.write_text("\n".join([built, *dict.fromkeys(had + libraries)]))


def has_recent_pip() -> bool:
    """One that can install into another environment."""
    try:
        return int(metadata.version("pip").split(".")[0]) >= 23
    except (metadata.PackageNotFoundError, ValueError):
        return False


def run_pip(pip: "list[str]", steps: "dict[str, list[str]]") -> None:
    """The steps share no package, so they run side by side."""
    # Compiling all the bytecode takes longer than fetching it. Python compiles what is used.
    quick = {**os.environ, "PIP_COMPILE": "0", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    start_s = shown_s = time.monotonic()
    with tempfile.TemporaryFile() as log:
        running = {
            name: subprocess.Popen([*pip, "install", *arguments], stdout=log, stderr=log, env=quick)
            for name, arguments in steps.items()
        }
        while busy := [name for name, process in running.items() if process.poll() is None]:
            time.sleep(0.1)
            if time.monotonic() - shown_s >= PROGRESS_S:
                shown_s = time.monotonic()
                print(f"{shown_s - start_s:4.0f} s: {' and '.join(busy)}", file=sys.stderr)
        if failed := [name for name, process in running.items() if process.returncode]:
            log.seek(0)
            print(
                *log.read().decode(errors="replace").splitlines()[-60:], sep="\n", file=sys.stderr
            )
            sys.exit(
                f"The install failed while {' and '.join(failed)}. It needs a network, a C "
                "compiler and Python's headers."
            )


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("tetrafade needs Python 3.11 or later.")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every run would compile the libraries anew
    testing = arguments[:1] == ["test"]
    install(testing)
    if testing:
        return subprocess.call(
            [str(PYTHON), "-m", "pytest", "-n", "auto", *arguments[1:]], cwd=ROOT
        )
    with subprocess.Popen([str(PYTHON), "-m", "tetrafade", *arguments]) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:  # it has the signal too, and a capture must close its log
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
