"""What the page can ask of an open project, and do to it. Each function takes the page's values."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import segno

from tetrafade._errors import TetrafadeError, UsageError
from tetrafade.app.projects import _forms, _places, _recording, _results, _uploads
from tetrafade.app.projects._jobs import Job, Kind
from tetrafade.app.projects._preview import preview
from tetrafade.app.projects._workspace import Workspace
from tetrafade.project.file import Change
from tetrafade.project.options import reading_options_of

Given = Mapping[str, Any]
Action = Callable[[Workspace, Given], object]

_JOBS: tuple[Kind, ...] = ("probe", "survey", "report")


def _project(workspace: Workspace, _: Given) -> object:
    found = {"name": workspace.folder.name, "folder": str(workspace.folder)}
    try:
        settings, roles = workspace.settings(), workspace.roles()
    except TetrafadeError as error:  # a capture must still be shown, and stopped
        return {**found, "fault": str(error)}
    project, commands = settings.project, workspace.commands
    used = {key: project.analyze.get(key) for key in ("area", "sites", "basemap")}
    return {
        **found,
        "analyze": _forms.fields_of(commands.analyze, project.analyze, but=["site"]),
        "capture": _forms.fields_of(commands.capture, project.capture),
        "particulars": {key: str(value) for key, value in project.report.items()},
        "logs": [{"name": name, "role": role} for name, role in roles.items()],
        "floors": [{"name": floor.name, "plan": floor.plan} for floor in project.floors.values()],
        "used": {**used, "logo": project.report.get("logo")},
        "unused": [
            {"name": workspace.name_of(path), "use": _uploads.usual_use(path)}
            for path in settings.contents().others
        ],
        "gone": workspace.gone(),
        "report": _results.report_state(workspace),
    }


def _jobs(workspace: Workspace, _: Given) -> object:
    with workspace.lock:
        capture = _recording.state(workspace)
    latest = {kind: Job.latest(workspace.folder, kind) for kind in _JOBS}
    return {"capture": capture, **{kind: job and job.as_json() for kind, job in latest.items()}}


def _code(workspace: Workspace, _: Given) -> object:
    """The live page's address, as a QR code. It is that page's own token, and not the app's."""
    with workspace.lock:
        address = (_recording.state(workspace) or {}).get("address")
    return {
        "picture": address and segno.make(address, error="m").svg_data_uri(scale=8, light="#fff")
    }


def _save(workspace: Workspace, given: Given) -> None:
    commands = workspace.commands
    workspace.edit(
        [
            *_forms.changes_of(("analyze",), given.get("analyze", {}), commands.analyze),
            *_forms.changes_of(("capture",), given.get("capture", {}), commands.capture),
            *_forms.particular_changes(given.get("report", {})),
        ]
    )


def _save_reading(workspace: Workspace, given: Given) -> None:
    if given["name"] not in workspace.roles():
        raise UsageError(f"{given['name']}: is not a log of this project. Reload the page.")
    options = reading_options_of(workspace.commands.analyze)
    workspace.edit(_forms.changes_of(("files", given["name"]), given["values"], options))


def _save_role(workspace: Workspace, given: Given) -> None:
    if given["role"] not in ("counted", "before", "skip"):
        raise ValueError("That is no role of a log.")
    workspace.set_roles({given["name"]: given["role"]})


def _save_floor(workspace: Workspace, given: Given) -> None:
    """Renames a floor, or with no new name takes it out. Its plan stays in the folder."""
    floors, old, new = (
        workspace.settings().project.floors,
        given["name"],
        " ".join(given["to"].split()),
    )
    if old not in floors or new in floors:
        raise UsageError(f"There is a floor called {new!r} already, or none called {old!r}.")
    later = list(floors)[list(floors).index(old) :] if new else [old]  # to keep their order
    changes: list[Change] = [(("floors", name), None) for name in later]
    for name in later if new else ():
        title = new if name == old else name
        changes += [
            (("floors", title, key), getattr(floors[name], key)) for key in ("plan", "scale")
        ]
    workspace.edit(changes)


def _use(workspace: Workspace, given: Given) -> None:
    if given.get("name"):
        _uploads.put_to_use(workspace, given["name"], given["use"])
    else:
        _uploads.stop_using(workspace, given["use"])


def _survey(workspace: Workspace, _: Given) -> None:
    with suppress(TetrafadeError, OSError):  # the page has other ways to say what is wrong
        _results.survey(workspace)


def _start(workspace: Workspace, given: Given) -> None:
    listen = str(given.get("listen", ""))
    _recording.start(
        workspace, walk=bool(given.get("walk")), trial=bool(given.get("trial")), listen=listen
    )


QUESTIONS: dict[str, Action] = {
    "project": _project,
    "jobs": _jobs,
    "code": _code,
    "devices": lambda workspace, _: _recording.devices(),
    "places": lambda workspace, _: _places.places(workspace),
    "so-far": lambda workspace, _: _results.so_far(workspace),
    "reading": lambda workspace, given: preview(workspace, given["name"], whole="whole" in given),
}
DEEDS: dict[str, Action] = {
    "settings": _save,
    "reading": _save_reading,
    "role": _save_role,
    "floor": _save_floor,
    "use": _use,
    "forget": lambda workspace, given: workspace.forget(given["name"]),
    "area": lambda workspace, given: _places.save_area(workspace, given["corners"]),
    "sites": lambda workspace, given: _places.save_sites(workspace, given["sites"]),
    "test": lambda workspace, _: _recording.check_devices(workspace),
    "start": _start,
    "stop": lambda workspace, _: _recording.stop(workspace),
    "survey": _survey,
    "report": lambda workspace, _: _results.make_report(workspace),
}
