"""`capture --wait`, which starts before its devices, its first fix or the clock are there."""

import configparser
import re
import shlex
import shutil
import subprocess
import sys
import time
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import tetrafade
from in_process import recording, refusal, run, stop
from synthetic import read_log
from tetrafade.live.recording import capture, unattended
from tetrafade.live.recording._log_writer import LogWriter
from tetrafade.live.recording.sdr_plan import SdrPlan
from tetrafade.simulate.rig import SPEED_MPS, Rig, SdrRig, missing
from tetrafade_drivers.sdr.receiver import Tuning

UNIT = Path(__file__).parents[2] / "tools" / "tetrafade-capture.service"


def pull(rig, *roles):
    """Unplugs the devices, until each is taken out of the set that is given back."""
    out = set(roles)
    for role, serving in zip(rig.ports, rig._running, strict=True):
        serving._unplugged = lambda _, role=role: role in out
    time.sleep(0.2)
    return out


def test_a_capture_waits_for_its_radio_and_the_gps_joins_later(tmp_path):
    with Rig(tmp_path) as rig:
        out = pull(rig, "radio", "gps")
        process = rig.start("--wait")
        assert process.stderr.readline().startswith(f"Waiting for {rig.ports['radio']}: ")
        assert not rig.log.exists()
        out.remove("radio")
        rig.wait_for_levels(20)
        rig.wait_for_log(b"G! advice")
        out.remove("gps")
        rig.wait_for_log(b"RMC", 10)
        stop(process)
    drive = tetrafade.read(rig.log)
    assert (missing(drive), drive.level_db[0]) == (0, -111)
    assert np.isnan(drive.lat[0])
    assert np.nanmedian(drive.speed_mps) == pytest.approx(SPEED_MPS, rel=0.01)
    assert not read_log(drive).skipped["times the GPS was lost"]


def test_a_software_radio_does_not_wait_for_the_terminal_beside_it(tmp_path):
    with SdrRig(tmp_path, radio=True) as rig:
        out = pull(rig, "radio")
        sdr = SdrPlan(rig.ports["sdr"], Tuning(390.0375e6, 250e3, 36.4), None)
        with recording(rig, sdr=sdr, wait=True):
            rig.wait_for_log(b"S! scanned")
            out.clear()
            rig.wait_for_log(b"+CSQ: ", 3)


def test_waiting_can_be_stopped_and_is_not_for_a_mistake(tmp_path):
    with Rig(tmp_path) as rig:
        assert "not a known kind" in refusal(*rig.arguments(), "--wait", "--gps", "tcp://gps")
        pull(rig, "radio")
        process = rig.start("--wait")
        assert process.stderr.readline().startswith("Waiting")
        (tmp_path / "stop-0").touch()
        assert "nothing was recorded" in process.communicate(timeout=60)[1]
    assert not rig.log.exists()


def test_a_clock_that_stands_still_or_goes_back_reuses_no_name(tmp_path, monkeypatch):
    class Clock:
        now = partial(next, iter(datetime(year, 1, 1) for year in (2026, 2026, 1970)))

    monkeypatch.setattr(unattended, "datetime", Clock)
    (tmp_path / "drive-20260101-000000.log").touch()
    for _ in range(3):
        unattended.free_name(tmp_path).touch(exist_ok=False)
    assert sorted(path.name for path in tmp_path.iterdir())[:3] == [
        "drive-0001-20260101-000000.log",
        "drive-0002-20260101-000000.log",
        "drive-0003-19700101-000000.log",
    ]
    for name in ("van.log", "VAN-2.sigmf-data", "van-3.csv"):
        (tmp_path / name).touch()
    assert unattended.free_name(tmp_path / "van.log").name == "van-3.log"


@pytest.mark.parametrize("set_meanwhile", [False, True])
def test_a_log_begun_in_1970_and_cut_by_the_power_is_dated_by_its_gps(
    tmp_path, monkeypatch, set_meanwhile
):
    behind_s = [time.time() - 20]
    wrong = partial(LogWriter, wall=lambda: time.time() - behind_s[0])
    monkeypatch.setattr(capture, "LogWriter", wrong)
    with Rig(tmp_path) as rig, recording(rig):
        rig.wait_for_levels(5)
        behind_s[0] *= not set_meanwhile
        rig.wait_for_log(b"RMC", 8)
    # A file's length can reach the card before its data does, which then reads as zeros.
    rig.log.write_bytes(rig.log.read_bytes()[:-30] + bytes(3000))
    drive = tetrafade.read(rig.log)
    assert drive.start_utc_s == pytest.approx(rig.world.start.timestamp(), abs=10)
    assert (len(drive) > 5, missing(drive)) == (True, 0)


@pytest.mark.skipif(not UNIT.exists(), reason="the source distribution has no tools")
def test_the_units_command_makes_a_new_log_at_each_start(tmp_path, monkeypatch):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(UNIT.read_text().replace("\\\n", ""))
    monkeypatch.chdir(tmp_path)
    with Rig(tmp_path) as rig:
        values = dict(pair.split("=") for pair in unit["Service"]["Environment"].split())
        values |= {"RADIO": rig.ports["radio"], "GPS": rig.ports["gps"]}
        words = shlex.split(unit["Service"]["ExecStart"])[1:]
        words = [re.sub(r"\$\{(\w+)}", lambda name: values[name[1]], word) for word in words]
        for _ in range(2):
            run(*words, "--duration", 1)
    assert sorted(path.name[:10] for path in tmp_path.glob("*.log")) == ["drive-0001", "drive-0002"]


@pytest.mark.skipif(not (UNIT.exists() and shutil.which("systemd-analyze")), reason="needs systemd")
def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    installed = tmp_path / UNIT.name  # it must name a program that is there
    installed.write_text(UNIT.read_text().replace("/opt/tetrafade/bin/tetrafade", sys.executable))
    done = subprocess.run(["systemd-analyze", "verify", installed], capture_output=True, text=True)
    assert (done.returncode, UNIT.name in done.stderr) == (0, False), done.stderr
