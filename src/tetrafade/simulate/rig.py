"""Virtual devices whose truth is known, for a real `capture` process to be checked against."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from tetrafade.drive.drive import Drive
from tetrafade.simulate.ring_road import Conditions, RingRoad
from tetrafade.simulate.ring_road_iq import RingRoadAntenna
from tetrafade_drivers.gps.virtual import VirtualGps
from tetrafade_drivers.outlets import Outlet, Serving, open_outlet
from tetrafade_drivers.sdr.virtual import Antenna, VirtualSdr
from tetrafade_drivers.terminal.virtual import VirtualRadio
from tetrafade_drivers.virtual import Device, Moment, Trouble

SPEED_MPS = 25.0
_LAT, _LON = 48.0, 11.0
_METRES_PER_DEGREE = 111_190.3  # of latitude there, on WGS 84


class Counting:
    """A drive due north whose levels count round from 1 to 30, so that a lost one shows."""

    def __init__(self) -> None:
        self.start = datetime.now(UTC).replace(microsecond=0)
        self.asked_s: list[float] = []

    def moment(self, time_s: float) -> Moment:
        lat = _LAT + SPEED_MPS * time_s / _METRES_PER_DEGREE
        return Moment(lat, _LON, SPEED_MPS, [(7, -70), (8, -91)])

    def level_dbm(self, time_s: float) -> float:
        self.asked_s.append(time_s)
        return -111 + 2 * ((len(self.asked_s) - 1) % 30)


def missing(drive: Drive) -> int:
    """How many of the counting levels are absent between the drive's first and last."""
    return int(((np.diff(drive.level_db[~np.isnan(drive.level_db)]) / 2 - 1) % 30).sum())


@dataclass(frozen=True)
class _TroubleOnceStarted(Trouble):
    """Faults that wait for the first level, however long the process takes to start."""

    world: Counting = field(kw_only=True)

    def during(self, fault: str, now_s: float, phase: float, length_s: float) -> bool:
        return bool(self.world.asked_s) and super().during(fault, now_s, phase, length_s)


class Captures:
    """Starts `capture` processes on the devices in `ports`, and leaves none running."""

    def __init__(self, folder: Path) -> None:
        self.log = folder / "drive.log"
        self.ports: dict[str, str] = {}  # by the name of the flag that takes each
        self.unplugged = False  # setting it pulls the serial cables
        self._processes: list[subprocess.Popen[str]] = []
        self._running: list[Serving | VirtualSdr] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.kill()
            process.communicate()
        for serving in self._running:
            serving.stop()

    def _serve(self, role: str, device: Device, outlet: Outlet, start_s: float) -> None:
        self._running.append(Serving(device, outlet, start_s, lambda _: self.unplugged))
        self._running[-1].start()
        self.ports[role] = outlet.name

    def arguments(self, gps: bool = True) -> list[str]:
        ports = [(f"--{role}", name) for role, name in self.ports.items() if gps or role != "gps"]
        words = [word for pair in ports for word in pair]
        return ["capture", *words, "--freq", "390", "--out", str(self.log)]

    def start(self, *more: object, gps: bool = True, **how: Any) -> subprocess.Popen[str]:
        pipe = subprocess.PIPE
        how = {"stdin": subprocess.DEVNULL, "stdout": pipe, "stderr": pipe, **how}
        # A trial has no need to ask the desktop to stay awake.
        how["env"] = {**how.get("env", os.environ), "WAKEPY_FAKE_SUCCESS": "yes"}
        stop_file = self.log.with_name(f"stop-{len(self._processes)}")  # Windows has no SIGTERM
        words = [*self.arguments(gps), "--stop-file", stop_file, *more]
        command = [sys.executable, "-m", "tetrafade", *map(str, words)]
        self._processes.append(subprocess.Popen(command, text=True, **how))
        return self._processes[-1]

    def wait_for_log(self, text: bytes, count: int = 1) -> None:
        wait_until(lambda: self.log.exists() and self.log.read_bytes().count(text) >= count)


class Rig(Captures):
    """A radio and a GPS in the `Counting` world."""

    def __init__(
        self,
        folder: Path,
        faults: Collection[str] = (),
        *,
        baud: int | None = None,
        loopback: bool = False,
        rtscts: bool = False,
    ) -> None:
        super().__init__(folder)
        self.world = Counting()
        self.start_s = time.perf_counter()
        trouble = _TroubleOnceStarted(faults, period_s=4, world=self.world)
        devices: dict[str, Device] = {
            "radio": VirtualRadio(self.world, trouble),
            "gps": VirtualGps(self.world, trouble, 5),
        }
        for role, device in devices.items():
            outlet = open_outlet(
                folder / role, baud, loopback=loopback, rtscts=rtscts and role == "radio"
            )
            self._serve(role, device, outlet, self.start_s)

    def wait_for_levels(self, count: int) -> None:
        wanted = len(self.world.asked_s) + count
        wait_until(lambda: len(self.world.asked_s) >= wanted)


class SdrRig(Captures):
    """A software radio and a GPS on the ring road, and if wanted a terminal beside them."""

    def __init__(
        self,
        folder: Path,
        trouble: Trouble | None = None,
        conditions: Conditions | None = None,
        *,
        carriers: int = 3,
        radio: bool = False,
        antenna: Antenna | None = None,  # in place of the ring road's
        sdrplay: bool = False,
    ) -> None:
        super().__init__(folder)
        self.world = RingRoad(conditions or Conditions(), datetime.now(UTC))
        self.start_s = time.perf_counter()
        antenna = antenna or RingRoadAntenna(self.world, carriers)
        self.server = VirtualSdr(antenna, trouble or Trouble(), self.start_s, sdrplay=sdrplay)
        self.server.start()
        self._running.append(self.server)
        self.ports["sdr"] = self.server.name
        devices: dict[str, Device] = {"gps": VirtualGps(self.world, Trouble(), 5)}
        if radio:
            devices["radio"] = VirtualRadio(self.world, Trouble())
        for role, device in devices.items():
            self._serve(role, device, open_outlet(None, None, loopback=True), self.start_s)


def wait_until(condition: Callable[[], object], patience_s: float = 60) -> None:
    end_s = time.monotonic() + patience_s
    while not condition():
        if time.monotonic() > end_s:
            raise TimeoutError("it never happened")
        time.sleep(0.02)
