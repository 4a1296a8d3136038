"""Virtual devices for the real `capture` process to talk to, and logs made without waiting."""

import subprocess
import sys
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from synthetic import LAT, LON, METRES_PER_DEGREE, START
from tetrafade.formats.logs import capture_format as log
from tetrafade_drivers.outlets import Serving, open_outlet
from tetrafade_drivers.virtual import Moment, Trouble, VirtualGps, VirtualRadio

SPEED_MPS = 25.0


class Counting:
    """Due north, with levels that count round from 1 to 30, so that a lost one shows."""

    def __init__(self):
        self.start = datetime.now(UTC).replace(microsecond=0)
        self.asked_s = []

    def moment(self, time_s):
        return Moment(
            LAT + SPEED_MPS * time_s / METRES_PER_DEGREE, LON, SPEED_MPS, [(7, -70), (8, -91)]
        )

    def level_dbm(self, time_s):
        self.asked_s.append(time_s)
        return -111 + 2 * ((len(self.asked_s) - 1) % 30)


@dataclass(frozen=True)
class TroubleOnceStarted(Trouble):
    """No spell comes before the first level, however long the process takes to start."""

    world: Counting = field(kw_only=True)

    def during(self, *spell):
        return bool(self.world.asked_s) and super().during(*spell)


def missing(drive):
    """How many of the counting levels are absent between the drive's first and last."""
    return int(((np.diff(drive.level_db[~np.isnan(drive.level_db)]) / 2 - 1) % 30).sum())


class Rig:
    def __init__(self, folder, faults=(), *, baud=None, loopback=False):
        self.world, self.log = Counting(), folder / "drive.log"
        self.unplugged = False
        self.start_s = time.perf_counter()
        trouble = TroubleOnceStarted(faults, period_s=4, world=self.world)
        devices = {
            "radio": VirtualRadio(self.world, trouble),
            "gps": VirtualGps(self.world, trouble, 5),
        }
        self._running, self._processes, self.ports = [], [], {}
        for role, device in devices.items():
            outlet = open_outlet(folder / role, baud, loopback=loopback)
            self._running.append(Serving(device, outlet, self.start_s, lambda _: self.unplugged))
            self._running[-1].start()
            self.ports[role] = outlet.name

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.communicate()
        for serving in self._running:
            serving.stop()

    def arguments(self, gps=True):
        ports = ["--radio", self.ports["radio"], *(["--gps", self.ports["gps"]] * gps)]
        return ["capture", *ports, "--freq", "390", "--out", str(self.log)]

    def start(self, *more, gps=True, **how):
        how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **how}
        command = [sys.executable, "-m", "tetrafade", *self.arguments(gps), *map(str, more)]
        self._processes.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, **how))
        return self._processes[-1]

    def wait_for_levels(self, count):
        wanted = len(self.world.asked_s) + count
        wait_until(lambda: len(self.world.asked_s) >= wanted)

    def wait_for_log(self, text, count=1):
        wait_until(lambda: self.log.exists() and self.log.read_bytes().count(text) >= count)


def wait_until(condition, patience_s=60):
    end_s = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < end_s, "it never happened"
        time.sleep(0.02)


def log_bytes(records, **header):
    header = {"started_utc": START.isoformat(), "freq_hz": 390e6, **header}
    return log.encode_header(header) + b"".join(log.encode(log.Record(*each)) for each in records)


def drive_records(world, duration_s, faults=(), rate_hz=20, gps_hz=1):
    """What `capture` would log of a drive, with its slow queries, in order of time."""
    radio, gps = VirtualRadio(world, Trouble(faults)), VirtualGps(world, Trouble(faults), gps_hz)
    for poll in range(duration_s * rate_hz):
        time_s = poll / rate_hz
        yield from ((time_s, log.FROM_GPS, data) for _, data in gps.tick(time_s + 1e-9))
        commands = [b"ATE0", b"AT+GMI?", b"AT+GMM?"] * (poll == 0) + [b"AT+CSQ?"]
        commands += [b"AT+CREG?"] * (poll % (2 * rate_hz) == 0) + [b"AT+GCLI?"] * (
            poll % (5 * rate_hz) == 1
        )
        for command in commands:
            yield time_s, log.TO_RADIO, command + b"\r"
            for reply_s, data in radio.receive(command + b"\r", time_s):
                yield (time_s := reply_s), log.FROM_RADIO, data
    yield duration_s, log.NOTE, b"end"
