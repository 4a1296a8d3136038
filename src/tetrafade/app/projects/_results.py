"""The two runs of `analyze`: the report, and the survey that keeps the maps up to date."""

import hashlib
import json
from contextlib import suppress
from typing import Any

from tetrafade._errors import UsageError
from tetrafade.app.projects._bounds import inside, own_file
from tetrafade.app.projects._jobs import Job, running
from tetrafade.app.projects._workspace import Workspace
from tetrafade.project.file import REPORT_FOLDER
from tetrafade.report.page.viewer import PAGE
from tetrafade_drivers.system import remove_file

SO_FAR = ".tetrafade/so-far.json"


def survey(workspace: Workspace) -> None:
    """Starts `analyze --so-far`, if anything has changed since it last ran."""
    log, latest = _being_recorded(workspace), Job.latest(workspace.folder, "survey")
    fingerprint = workspace.fingerprint(but=log)
    made = own_file(workspace.folder, "so-far.json")
    again = bool(latest and latest.about.get("of") == fingerprint)
    # One that gave nothing has a second try: it may have been cut off, or met a log just begun.
    if latest and (latest.running or (again and (made.exists() or latest.about.get("again")))):
        return
    remove_file(made)  # it is out of date
    if any(role == "counted" and name != log for name, role in workspace.roles().items()):
        words = ["analyze", ".", "--so-far", SO_FAR, *_skipping(workspace, log)]
        Job.start(workspace.folder, "survey", words, of=fingerprint, again=again)
    elif latest:
        remove_file(own_file(workspace.folder, "survey.json"))


def so_far(workspace: Workspace) -> object:
    with suppress(OSError, ValueError):
        return json.loads(own_file(workspace.folder, "so-far.json").read_bytes())
    return None


def make_report(workspace: Workspace) -> None:
    if running(workspace.folder, "report"):
        raise UsageError("The report is being made already.")
    inside(workspace.folder, REPORT_FOLDER)
    log = _being_recorded(workspace)
    words = ["analyze", ".", *_skipping(workspace, log)]
    Job.start(workspace.folder, "report", words, of=_report_fingerprint(workspace, log))


def report_state(workspace: Workspace) -> dict[str, Any]:
    job = Job.latest(workspace.folder, "report")
    made = job and not job.running and "The report is " in job.said("err")
    current = job and made and job.about.get("of") == _report_fingerprint(workspace, "")
    return {"exists": (workspace.folder / REPORT_FOLDER / PAGE).is_file(), "current": bool(current)}


def _report_fingerprint(workspace: Workspace, log: str) -> str:
    particulars = repr(workspace.settings().project.report).encode(errors="replace")
    return workspace.fingerprint(but=log) + hashlib.sha256(particulars).hexdigest()


def _being_recorded(workspace: Workspace) -> str:
    job = running(workspace.folder, "capture")
    return str(job.about.get("log", "")) if job else ""


def _skipping(workspace: Workspace, log: str) -> list[str]:
    """A flag overrides the file, so the logs that the file skips are named again."""
    names = [log, *(name for name, role in workspace.roles().items() if role == "skip")]
    return [f"--skip={name}" for name in dict.fromkeys(names)] if log else []
