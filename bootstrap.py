"""Sets tetrafade up in a virtual environment, then runs it or its tests.

    python bootstrap.py demo      any tetrafade command, with its arguments
    python bootstrap.py test      the tests; further arguments go to pytest

The environment is `.venv` beside this file, or the folder that TETRAFADE_VENV names.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("TETRAFADE_VENV", ROOT / ".venv"))
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Does nothing, and so needs no network, if nothing that is built has changed."""
    sources = [ROOT / "pyproject.toml", ROOT / "setup.py", *sorted((ROOT / "ext").iterdir())]
    state = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    stamp = ENVIRONMENT / "tetrafade-installed"
    if stamp.exists() and stamp.read_text().startswith(state + extras):
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}{extras}"]
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit("The install failed. It needs a network, a C compiler and Python's headers.")
    stamp.write_text(state + extras)


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("tetrafade needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[test]")
        return subprocess.call(
            [str(PYTHON), "-m", "pytest", "-n", "auto", *arguments[1:]], cwd=ROOT
        )
    install("")
    with subprocess.Popen([str(PYTHON), "-m", "tetrafade", *arguments]) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:  # it has the signal too, and a capture must close its log
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
