"""The real `capture` process, against virtual devices on pseudo-terminals or sockets."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import tetrafade
from in_process import ask_to_stop, posix, recording, refusal, run, stop
from synthetic import LON, read_log
from tetrafade._api.view import record_of
from tetrafade.simulate.rig import SPEED_MPS, Rig, missing, wait_until


@pytest.mark.parametrize("loopback", [pytest.param(False, marks=posix), True])
def test_live_replayed_and_offline_results_are_identical(tmp_path, loopback):
    with Rig(tmp_path, loopback=loopback) as rig:
        live = run(*rig.arguments(), "--duration", 5, "--rate", 50, "--json")
    drive = tetrafade.read(rig.log)
    assert missing(drive) == 0
    assert len(rig.world.asked_s) - len(drive) in (0, 1)  # one may be on its way at the end
    assert drive.distance_m[-20] == pytest.approx(
        SPEED_MPS * (drive.time_s[-20] - drive.time_s[np.nanargmin(drive.distance_m)]), rel=1e-3
    )
    assert (drive.cell[-1], drive.freq_hz) == ("7", 390e6)
    assert "readings/s" in live.stderr
    assert json.loads(live.stdout)["overall"]["windows"] >= 1
    assert json.loads(live.stdout)["synthetic"]
    assert live.stdout == run("replay", rig.log, "--pace", "max", "--json").stdout
    assert live.stdout == run("analyze", rig.log, "--json").stdout


@pytest.mark.slow
def test_echo_splits_messages_errors_and_noise_lose_no_level(tmp_path):
    faults = (
        "echo",
        "split",
        "unsolicited",
        "errors",
        "bare",
        "no-service",
        "slow-list",
        "gps-noise",
    )
    with Rig(tmp_path, faults) as rig:
        process = rig.start("--rate", 50)
        rig.wait_for_levels(250)
        stop(process, signal.SIGINT)
    drive, text = tetrafade.read(rig.log), rig.log.read_bytes()
    assert (missing(drive), drive.level_db[0]) == (0, -111)
    assert np.isnan(drive.level_db).any()
    assert text.endswith(b"!! end\n")
    received = b"".join(re.findall(rb"R< (.*)", text))
    assert (b"+CTSDSR" in received, b"7654321" in received, b"54455354" in received) == (
        True,
        False,
        False,
    )
    assert read_log(drive).skipped["radio errors: busy signalling (error 42)"] >= 1


def test_private_lines_are_kept_on_request(tmp_path):
    with Rig(tmp_path, ["unsolicited"]) as rig:
        process = rig.start("--keep-private", "--rate", 100)
        rig.wait_for_log(b"020154455354")
        process.kill()


def test_a_late_reply_is_logged_but_is_no_reading(tmp_path):
    with Rig(tmp_path, ["late"]) as rig, recording(rig):
        rig.wait_for_log(b"timeout AT+CSQ?")
        rig.wait_for_levels(10)
    drive = tetrafade.read(rig.log)
    assert (
        missing(drive)
        == read_log(drive).skipped["levels that came after their query had timed out"]
        >= 1
    )


@pytest.mark.parametrize("faults", [(), ("utm",)])
def test_the_radios_own_position_stands_in_for_a_gps(tmp_path, faults):
    with Rig(tmp_path, faults) as rig, recording(rig, gps=None):
        rig.wait_for_log(b"+GPSPOS:", 4)
    drive = tetrafade.read(rig.log)
    assert np.nanmedian(drive.speed_mps) == pytest.approx(SPEED_MPS, rel=0.1)
    assert np.nanmedian(drive.lon) == pytest.approx(LON, abs=2e-5)


@pytest.mark.slow
def test_unplugged_devices_are_shown_marked_and_reconnected(tmp_path):
    with Rig(tmp_path) as rig, (tmp_path / "shown").open("w") as shown:
        process = rig.start(stderr=shown)
        rig.wait_for_levels(10)
        rig.unplugged = True
        wait_until(lambda: "GPS LOST" in (tmp_path / "shown").read_text())
        rig.unplugged = False
        rig.wait_for_levels(30)
        ask_to_stop(process)
        assert process.wait(60) == 0
    assert "\a!! RADIO LOST" in (tmp_path / "shown").read_text()
    drive = tetrafade.read(rig.log)
    assert [event.kind for event in record_of(drive).events] == ["gap"]
    assert not np.isnan(drive.lat[-10])


@pytest.mark.slow
def test_sleep_is_a_gap_and_the_time_line_survives(tmp_path):
    with Rig(tmp_path) as rig:
        process = rig.start()
        rig.wait_for_levels(20)
        psutil.Process(process.pid).suspend()
        time.sleep(2.2)
        psutil.Process(process.pid).resume()
        rig.wait_for_levels(30)
        stop(process)
    drive = tetrafade.read(rig.log)
    assert b"gap the computer slept" in rig.log.read_bytes()
    placed = ~np.isnan(drive.distance_m)
    assert np.polyfit(drive.time_s[placed], drive.distance_m[placed], 1)[0] == pytest.approx(
        SPEED_MPS, rel=0.02
    )


def test_kill_9_loses_a_second_at_most(tmp_path):
    with Rig(tmp_path) as rig:
        process = rig.start("--rate", 100)
        rig.wait_for_levels(200)
        safe = sum(time_s < time.perf_counter() - rig.start_s - 1 for time_s in rig.world.asked_s)
        process.kill()
        assert process.wait(60) != 0
    drive = tetrafade.read(rig.log)
    assert (len(drive) >= safe > 0, missing(drive)) == (True, 0)
    assert "not closed" in read_log(drive).notes[0]


def test_a_stalled_screen_does_not_stop_the_log(tmp_path):
    def fill():
        with suppress(OSError):
            os.write(writing, bytes(1 << 22))  # more than any pipe holds

    reading, writing = os.pipe()
    filling = threading.Thread(target=fill, daemon=True)
    filling.start()
    with Rig(tmp_path) as rig:
        process = rig.start("--rate", 100, stderr=writing)
        rig.wait_for_log(b"+CSQ: ", 100)
        ask_to_stop(process)
        rig.wait_for_log(b"!! end")
    assert filling.is_alive()
    os.close(reading)
    filling.join(10)
    os.close(writing)
    assert missing(tetrafade.read(rig.log)) == 0


@pytest.mark.slow
def test_a_failing_analysis_does_not_stop_the_log(tmp_path):
    script = "from tetrafade.live.showing import streams; streams.align = None"
    script += "; import tetrafade.__main__"
    with Rig(tmp_path) as rig:
        command = [sys.executable, "-c", script, *rig.arguments(), "--duration", "3"]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Live analysis failed" in done.stderr
    assert len(tetrafade.read(rig.log)) >= len(rig.world.asked_s) - 1 > 20


@pytest.mark.skipif(sys.platform != "linux", reason="changes another process's limits")
@pytest.mark.parametrize("freed", [True, False])
def test_a_full_disk_is_loud_and_loses_nothing(tmp_path, freed):
    import resource

    def limit(size):
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with Rig(tmp_path) as rig:
        process = rig.start("--rate", 50, env={**os.environ, "TMPDIR": str(tmp_path)})
        rig.wait_for_levels(150)
        limit(rig.log.stat().st_size + 1001)
        assert next(line for line in process.stderr if "DISK" in line).startswith("\a!! DISK FULL")
        rig.wait_for_levels(10)
        if freed:
            limit(resource.RLIM_INFINITY)
        _, err = stop(process, status=0 if freed else 1)
    logs = [rig.log, *map(Path, re.findall(r"is in (\S+): keep it", err))]
    assert len(logs) == (1 if freed else 2)
    assert sum(len(tetrafade.read(path)) for path in logs) >= len(rig.world.asked_s) - 1


def test_an_existing_file_is_never_overwritten(tmp_path, cli):
    with Rig(tmp_path) as rig:
        rig.log.write_text("yesterday's drive")
        assert "never overwritten" in cli(*rig.arguments(), status=2).stderr
    assert rig.log.read_text() == "yesterday's drive"


@posix
def test_a_busy_port_gets_advice(tmp_path):
    with Rig(tmp_path) as rig, recording(rig):
        rig.wait_for_levels(2)
        assert "the port is busy" in refusal("probe", rig.ports["radio"])


def test_swapped_ports_and_a_missing_one_each_get_advice(tmp_path):
    with Rig(tmp_path) as rig:
        rig.ports = {"radio": rig.ports["gps"], "gps": rig.ports["radio"]}
        assert "ports are swapped" in refusal(*rig.arguments())
        assert "a GPS, sending NMEA" in run("probe", rig.ports["radio"]).stdout
        rig.log, rig.ports["gps"] = tmp_path / "never.log", str(tmp_path / "absent")
        assert "no such port" in refusal(*rig.arguments())
    assert not rig.log.exists()


@posix
@pytest.mark.slow
def test_the_baud_rate_is_found_and_a_wrong_one_is_named(tmp_path, hurried):
    with Rig(tmp_path, baud=115200) as rig:
        assert "baud rate is probably wrong" in refusal("probe", rig.ports["radio"], "--baud", 9600)
        with recording(rig):
            rig.wait_for_log(b"$GNRMC", 3)
            rig.wait_for_levels(22)
    assert b"R! baud 115200" in rig.log.read_bytes()
    assert len(tetrafade.read(rig.log)) > 20
