"""Commands that run in processes of their own, and outlive the app.

All that is known of one is in files in the project's folder, so a new app finds it again. None is
ever killed: one that runs until stopped watches for a file.
"""

import json
import os
import re
import secrets
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any, Literal

import psutil

from tetrafade.app.projects._bounds import own_file
from tetrafade.project.file import write_whole
from tetrafade_drivers.system import command_line

Kind = Literal["capture", "simulate", "probe", "survey", "report"]

_READ_BYTES = 1 << 14
_PROGRESS = re.compile(r"(?m)^progress ([\d.]+) (.*)\n")
_STATUS_LINE = re.compile(r"(?m)^(\d+:\d\d:\d\d \||\a?!! ).*\n")
_JOB_MARK = "TETRAFADE_JOB"
_children: list[subprocess.Popen[Any]] = []


def spawn(words: Sequence[str], folder: Path, out: IO[bytes], err: IO[bytes], mark: str) -> int:
    """Starts `tetrafade WORDS` in the folder, apart from this process and its console.

    Every process of the app starts here. Gives its process id.
    """
    # -P keeps the project's folder off the import path.
    program = [sys.executable, "-P", "-m", "tetrafade"]
    settings = {_JOB_MARK: mark, "TETRAFADE_PIPED": "1"}
    start = partial(
        subprocess.Popen,
        [*program, *words],
        cwd=folder,
        env={**os.environ, **settings},
        stdin=subprocess.DEVNULL,
        stdout=out,
        stderr=err,
    )
    if sys.platform == "win32":
        # With a hidden console of its own, it does not end when the app's window is closed.
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        try:
            child = start(creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        except OSError:  # the app is in a Windows job that lets nothing leave
            child = start(creationflags=flags)
    else:
        child = start(start_new_session=True)
    _children[:] = [*(each for each in _children if each.poll() is None), child]
    return child.pid


@dataclass(frozen=True)
class Job:
    folder: Path
    kind: Kind
    mark: str  # in its environment, since a process id alone may have passed to another program
    pid: int
    words: Sequence[str]
    about: Mapping[str, Any]  # whatever its starter wants to remember

    @classmethod
    def start(cls, folder: Path, kind: Kind, words: Sequence[str], **about: object) -> "Job":
        job = cls(folder, kind, secrets.token_hex(8), 0, list(words), about)
        job.file("err").parent.mkdir(exist_ok=True)
        for old in job.file("err").parent.glob(f"{kind}-*"):
            with suppress(OSError):
                old.unlink()
        stop_file = job.file("stop").relative_to(folder).as_posix()
        stopping = ["--stop-file", stop_file] * (kind in ("capture", "simulate"))
        private = partial(os.open, mode=0o600)  # the live page's token is printed there
        with (
            open(job.file("out"), "xb", opener=private) as out,
            open(job.file("err"), "xb", opener=private) as err,
        ):
            job = replace(job, pid=spawn([*words, *stopping], folder, out, err, job.mark))
        if kind in ("survey", "report") and running(folder, "capture"):
            with suppress(psutil.Error):  # so that no poll of the radio waits for it
                psutil.Process(job.pid).nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5))
        try:
            return job.remember()
        except Exception:
            job.stop()  # or it would run on with nothing to find it by
            raise

    @classmethod
    def latest(cls, folder: Path, kind: Kind) -> "Job | None":
        with suppress(OSError, ValueError, TypeError):
            job = cls(folder, kind, **json.loads(own_file(folder, f"{kind}.json").read_bytes()))
            if re.fullmatch("[0-9a-f]{16}", job.mark) and isinstance(job.about, dict):
                return job
        return None

    def remember(self, **more: object) -> "Job":
        job = replace(self, about={**self.about, **more})
        kept = {key: value for key, value in asdict(job).items() if key not in ("folder", "kind")}
        write_whole(own_file(self.folder, f"{self.kind}.json"), json.dumps(kept).encode())
        return job

    def file(self, suffix: str) -> Path:
        return own_file(self.folder, f"{self.kind}-{self.mark}.{suffix}")

    @property
    def running(self) -> bool:
        for child in _children:
            if child.pid == self.pid:
                return child.poll() is None
        with suppress(psutil.Error, OSError, ValueError, TypeError):
            return psutil.Process(self.pid).environ().get(_JOB_MARK) == self.mark
        return False

    def stop(self) -> None:
        self.file("stop").touch()

    def said(self, stream: Literal["out", "err"]) -> str:
        """The start and the end of what it has printed."""
        with suppress(OSError), self.file(stream).open("rb") as file:
            data = file.read(_READ_BYTES)
            if file.seek(0, os.SEEK_END) > 2 * _READ_BYTES:
                file.seek(-_READ_BYTES, os.SEEK_END)
                data = data.rpartition(b"\n")[0] + b"\n" + file.read().partition(b"\n")[2]
            else:
                file.seek(0)
                data = file.read()
            return data.decode(errors="replace").replace("\r\n", "\n")
        return ""

    def as_json(self) -> dict[str, Any]:
        running, err = self.running, self.said("err")  # in that order, so that no word is missed
        steps = _PROGRESS.findall(err)
        remarks, _, error = f"\n{_STATUS_LINE.sub('', _PROGRESS.sub('', err))}".partition(
            "\nError: "
        )
        return {
            **self.about,
            "mark": self.mark,
            "command": command_line(["tetrafade", *map(str, self.words)]),
            "running": running,
            "stopping": running and self.file("stop").exists(),
            "doing": steps[-1][1] if steps else "Starting",
            "share": float(steps[-1][0]) if steps else None,
            "output": self.said("out"),
            "remarks": remarks.strip(),
            "error": error.strip(),
        }


def running(folder: Path, kind: Kind) -> Job | None:
    job = Job.latest(folder, kind)
    return job if job and job.running else None
