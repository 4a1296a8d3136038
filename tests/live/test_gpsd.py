"""Against the real gpsd, which gpsfake starts on a free loopback port and feeds."""

import json
import os
import shutil
import signal
import socket
import subprocess
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tetrafade
from in_process import recording, run
from synthetic import LAT, METRES_PER_DEGREE, START, gga, read_log, rmc, write_lines, write_table
from tetrafade.formats.detect import read_recording
from tetrafade.formats.options import ReadOptions
from tetrafade.simulate.rig import Rig, wait_until

PATH = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"


@pytest.fixture
def gpsd_port(tmp_path):
    if not all(shutil.which(name, path=PATH) for name in ("gpsd", "gpsfake", "gpspipe")):
        pytest.skip("needs gpsd and its clients")
    lines = [line for k in range(600) for line in (rmc(k / 5, 25), gga(k / 5, 5 * k))]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # It has no desktop's message bus to tell of its fixes.
    env = {"PATH": PATH, "TMPDIR": str(tmp_path), "DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/dev/null"}
    command = ["gpsfake", "-1qn", "-c", "0.1", "-P", str(port)]
    command.append(write_lines(tmp_path / "nmea", lines, "\r\n"))
    with subprocess.Popen(command, env=env, start_new_session=True, stderr=subprocess.PIPE) as fake:
        try:
            wait_until(lambda: listening(port))
            yield port
        finally:
            os.killpg(fake.pid, signal.SIGKILL)


def listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


def test_fixes_come_through_gpsd_and_its_json_log_opens(tmp_path, gpsd_port):
    piped = tmp_path / "gpsd.json"
    command = ["gpspipe", "-wuu", "-n", "20", "-o", piped, f"127.0.0.1:{gpsd_port}"]
    with Rig(tmp_path) as rig, recording(rig, gps=f"gpsd://127.0.0.1:{gpsd_port}"):
        subprocess.run(command, check=True, timeout=60)
        rig.wait_for_log(b"$GPRMC", 12)
    assert np.nanmedian(tetrafade.read(rig.log).speed_mps) == pytest.approx(25, rel=1e-3)
    fixes = read_recording(piped, ReadOptions()).fixes
    assert len(fixes.time_s) > 5
    north_m = (fixes.lat - LAT) * METRES_PER_DEGREE
    assert_allclose(north_m, 25 * (fixes.time_s - START.timestamp()), atol=0.05)


def test_a_json_log_places_a_table_despite_damage_and_a_second_receiver(tmp_path):
    def tpv(second, device="/dev/a", **more):
        lat = LAT + 10 * second / METRES_PER_DEGREE
        fix = {"mode": 3, "time": f"2026-03-14T09:00:{second:02d}.000Z", "lat": lat, "lon": 11}
        return json.dumps({"class": "TPV", "device": device, **fix, **more}, separators=(",", ":"))

    lines = ['{"class":"VERSION"}', tpv(0, mode=1), tpv(1, "/dev/b", lat=3), tpv(1)[:-9]]
    lines += [line for k in range(1, 30) for line in (tpv(k, speed=10), tpv(k))]
    lines += [tpv(30, status=5), tpv(31, lat="north"), tpv(32, time=None)]
    track = write_lines(tmp_path / "track.json", lines)
    time_s = np.arange(2, 28, 0.5)
    table = write_table(tmp_path / "a.csv", time=START.timestamp() + time_s, rssi_dbm=-70 - time_s)
    drive = tetrafade.read(table, gps=track)
    assert_allclose((drive.lat - LAT) * METRES_PER_DEGREE, 10 * time_s, atol=0.01)
    assert_allclose(drive.speed_mps, 10)
    skipped = read_log(tetrafade.read(track)).skipped
    kinds = ("damaged gpsd reports", "GPS epochs with no fix", "fixes of other receivers")
    assert [skipped[kind] for kind in kinds] == [3, 2, 1]
    assert "gpsd JSON" in run("analyze", table, track, "--freq", 390, "--json").stdout
