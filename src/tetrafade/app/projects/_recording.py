"""Finding and testing the devices, and starting and stopping a capture."""

import ipaddress
import re
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import psutil

from tetrafade._errors import DataError, TetrafadeError, UsageError
from tetrafade.app.projects._bounds import inside
from tetrafade.app.projects._jobs import Job, running
from tetrafade.app.projects._preview import preview
from tetrafade.app.projects._results import SO_FAR, survey
from tetrafade.app.projects._workspace import TRIAL, Workspace
from tetrafade.formats.detect import read_recording
from tetrafade.formats.logs.capture_format import MAGIC
from tetrafade.formats.options import ReadOptions
from tetrafade.project.drives import floors_of
from tetrafade.project.options import flags_of
from tetrafade_drivers.ports import find_ports

_ADDRESS = re.compile(r"The live page is (http://[\d.]+:\d+/[\w-]+/)\n")
_OF_THE_MAP = ("area", "basemap", "tile")
_TRIAL_S = "1200"  # a forgotten trial ends by itself
_TRIAL_KMH = "120"
_SIMULATOR_PATIENCE_S = 60
_HEADER_BYTES = 1 << 16


def devices() -> dict[str, Any]:
    """The serial ports, none of which is opened, and this computer's addresses for a tablet."""
    ports = [{"name": p.name, "kind": p.kind, "description": p.description} for p in find_ports()]
    return {"ports": ports, "networks": networks()}


def networks() -> dict[str, str]:
    """The name of each network that this computer is on, by its address there."""
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    return {
        each.address: name
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if name in up and each.family == socket.AF_INET
        if not ipaddress.ip_address(each.address).is_loopback
    }


def check_devices(workspace: Workspace) -> None:
    """Runs `probe` on the terminal and the GPS, or else `scan` on the software radio."""
    _check_idle(workspace)
    table = _devices(workspace)
    if table.get("radio"):
        ports = [str(table[key]) for key in ("radio", "gps") if table.get(key)]
        own = _flags(workspace, table, "freq", "baud", "rtscts", "profile")
        words = ["probe", "--duration", "4", *own, "--", *ports]
    else:
        words = ["scan", *_flags(workspace, table, "sdr", "freq", "gain")]
    Job.start(workspace.folder, "probe", words)


def start(workspace: Workspace, *, walk: bool, trial: bool, listen: str) -> None:
    _check_idle(workspace)
    if listen and listen not in networks():
        raise UsageError(f"This computer is no longer on {listen}. Choose the network again.")
    shown = [*_map_flags(workspace, walk=walk), *["--listen", listen] * bool(listen)]
    inside(workspace.folder, "logs").mkdir(exist_ok=True)
    if trial:
        instruments = _simulated(workspace, walk=walk)
    else:
        table = _devices(workspace)
        instruments = _flags(
            workspace, table, *(key for key in table if not walk or "gps" not in key)
        )
    stem = (TRIAL if trial else "logs/") + ("walk" if walk else "drive")
    log = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}.log"
    if not trial:  # first, so that no simulated street is shown as driven
        workspace.set_roles({name: "skip" for name in workspace.roles() if name.startswith(TRIAL)})
    words = ["capture", *instruments, "--out", log, "--plain", "--web", *shown, "--so-far", SO_FAR]
    Job.start(workspace.folder, "capture", words, log=log, walk=walk, tablet=bool(listen))
    survey(workspace)


def stop(workspace: Workspace) -> None:
    if job := running(workspace.folder, "capture"):
        job.stop()


def state(workspace: Workspace) -> dict[str, Any] | None:
    """Of the latest capture. Once it has ended, this tidies up after it."""
    if (job := Job.latest(workspace.folder, "capture")) is None:
        return None
    found = job.as_json()
    if not found["running"] and "counted" not in found:
        found |= _settle(workspace, job, found).about
    address = _ADDRESS.search(found["remarks"] + "\n")
    remarks = _ADDRESS.sub("", found["remarks"] + "\n").strip()
    return {**found, "remarks": remarks, "address": found["running"] and address and address[1]}


def _settle(workspace: Workspace, job: Job, found: dict[str, Any]) -> Job:
    """Leaves out a log with nothing in it to analyse, which would hold up the whole report."""
    if simulator := running(workspace.folder, "simulate"):
        simulator.stop()
    log = found.get("log", "")
    with suppress(TetrafadeError):
        if log in workspace.roles():
            empty = not found["output"] and preview(workspace, log, whole=False)["error"]
            if empty or "cannot be analysed" in found["remarks"]:
                workspace.set_roles({log: "skip"})
            workspace.keep_trials_apart()
        return job.remember(counted=workspace.roles().get(log) == "counted")
    return job  # the project's file is being edited, so it is tried again


def _check_idle(workspace: Workspace) -> None:
    if running(workspace.folder, "capture"):
        raise UsageError("A capture is running already. Stop it first.")
    if running(workspace.folder, "probe"):
        raise UsageError("The devices are being tested. Wait for that to end.")
    state(workspace)


def _devices(workspace: Workspace) -> dict[str, Any]:
    project = workspace.settings().project
    table = {"freq": project.analyze.get("freq"), **project.capture}
    if not (table.get("radio") or table.get("sdr")):
        raise UsageError("Choose a terminal or a software radio first.")
    if not table["freq"]:
        raise UsageError("Give the downlink's frequency first, like 390MHz.")
    return table


def _flags(workspace: Workspace, table: dict[str, Any], *keys: str) -> list[str]:
    chosen = {key: table[key] for key in keys if key in table}
    return list(
        flags_of(workspace.settings().project, "[capture]", chosen, workspace.commands.capture)
    )


def _map_flags(workspace: Workspace, *, walk: bool) -> list[str]:
    settings = workspace.settings()
    project, keys = settings.project, ("offset", *(() if walk else _OF_THE_MAP))
    table = {key: project.analyze[key] for key in keys if key in project.analyze}
    table["threshold"] = list(settings.values.get("thresholds_dbm", ())[:1])
    flags = list(flags_of(project, "[analyze]", table, workspace.commands.analyze))
    if not walk:
        return flags
    if not project.floors:
        raise UsageError("A walk needs a plan of each floor. Add them under Files.")
    scales = _scales(workspace)
    for floor in project.floors.values():
        flags += [
            f"--plan={floor.name}={floor.plan}",
            f"--plan-scale={scales.get(floor.name, 0):.9g}",
        ]
    return flags


def _scales(workspace: Workspace) -> dict[str, float]:
    """Each floor's metres a pixel: as last set on a walk of the same plan, or else as stated."""
    project, found = workspace.settings().project, dict[str, float]()
    wanted = {floor.name: floor.plan for floor in floors_of(project)}
    for path in _walks_latest_first(workspace):
        with suppress(DataError):
            walk = read_recording(path, ReadOptions()).walk
            for floor in walk.floors if walk else ():
                if floor.metres_per_px and floor.plan == wanted.get(floor.name):
                    found.setdefault(floor.name, floor.metres_per_px)
        if len(found) == len(wanted):
            break
    return {f.name: f.scale for f in project.floors.values() if f.scale} | found


def _walks_latest_first(workspace: Workspace) -> Iterator[Path]:
    headers = {}
    for name in (name for name, role in workspace.roles().items() if role != "skip"):
        with (workspace.folder / name).open("rb") as file:
            if file.readline(_HEADER_BYTES).startswith(MAGIC):
                headers[workspace.folder / name] = file.readline(_HEADER_BYTES)
    # A header begins with the time at which its capture started.
    ordered = sorted(headers, key=headers.__getitem__, reverse=True)
    return (path for path in ordered if b'"walk"' in headers[path])


def _simulated(workspace: Workspace, *, walk: bool) -> list[str]:
    """Starts the simulator, and gives the flags that record it. Each drive is another day's."""
    if earlier := running(workspace.folder, "simulate"):
        earlier.stop()
    day = 1 + sum(name.startswith(f"{TRIAL}drive") for name in workspace.roles())
    scene = ["building"] if walk else ["town", "--day", str(day), "--speed-kmh", _TRIAL_KMH]
    words = ["simulate", "--socket", "--duration", _TRIAL_S, "--scene", *scene]
    job, until_s = (
        Job.start(workspace.folder, "simulate", words),
        time.monotonic() + _SIMULATOR_PATIENCE_S,
    )
    while not (ports := re.findall(r"(?m)^(radio|gps) (\S+)$", job.said("out"))):
        if not job.running or time.monotonic() > until_s:
            job.stop()
            raise DataError(f"The simulator did not start. {job.as_json()['error']}")
        time.sleep(0.05)
    flags = [word for role, name in ports for word in (f"--{role}", name)]
    return [*flags, "--freq", "390MHz", "--duration", _TRIAL_S]
