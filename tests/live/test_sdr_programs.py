"""Against programs that we did not write: rtl_433 serving a file, and the real rtl_sdr, rtl_tcp
and SoapySDR over a stand-in for USB. Each plays the same synthetic recording."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import tetrafade
from in_process import refusal, run
from synthetic import read_log
from tetrafade.air.findings import Cell
from tetrafade.simulate.downlink import Station, Transmitter, fading
from tetrafade.simulate.rig import SdrRig, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")]
TUNING = ("--carriers", "all", "--iq-rate", "250k", "--iq-centre", 390.0375)
SYSTEM_PACKAGES = Path("/usr/lib/python3/dist-packages")


def need(*programs):
    if not all(map(shutil.which, programs)):
        pytest.skip(f"needs {' and '.join(programs)}")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    stations = [
        Station(hz, Cell(262, 7, code, 40 + code, hz), fading(level_db, 100, hz, code))
        for code, (hz, level_db) in enumerate([(390e6, -20), (390.1e6, -32)], 1)
    ]
    path = tmp_path_factory.mktemp("iq") / "synthetic.cu8"
    return Transmitter(stations, 250_000, 390.0375e6).write_cu8(path, 15)


@pytest.fixture
def usb(samples, tmp_path, monkeypatch):
    """The file whose absence unplugs the receiver."""
    need("cc", "rtl_sdr", "rtl_tcp")
    source = Path(__file__).parents[1] / "usb_stand_in.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", tmp_path / "usb.so", source], check=True)
    (tmp_path / "plugged").symlink_to(samples)
    for name, file in (("LD_PRELOAD", "usb.so"), ("USB_SAMPLES", "plugged"), ("USB_WRITES", "w")):
        monkeypatch.setenv(name, str(tmp_path / file))
    return tmp_path / "plugged"


def assert_counts_are_the_files(log, samples, tmp_path):
    """The capture kept its samples, which shows where in the file they lay."""
    kept, whole = log.with_suffix(".sigmf-data").read_bytes(), samples.read_bytes()
    assert kept in whole
    (tmp_path / "same").write_bytes(kept)
    how = {"iq_format": "cu8", "iq_rate_hz": 250e3, "iq_centre_hz": 390.0375e6, "carriers": "all"}
    live, file = (
        tetrafade.analyze(tetrafade.read(path, speed_kmh=100, **options), levels_db=[-20, -10, 0])
        for path, options in ((log, {}), (tmp_path / "same", how))
    )
    assert not any(+read_log(tetrafade.read(log)).skipped)
    assert [part.carrier.location_area for part in live.parts] == [41, 42]
    for ours, theirs in zip([live.overall, *live.parts], [file.overall, *file.parts], strict=True):
        assert ours.windows == theirs.windows > 0
        assert ours.lcr_per_s == pytest.approx(theirs.lcr_per_s, rel=0.02)
        assert ours.afd_s == pytest.approx(theirs.afd_s, rel=0.02)


def assert_set_up_safely(writes):
    """By the RTL2832's registers, as the real driver wrote them."""
    rows = [line.split() for line in writes.read_text().splitlines()]
    assert [data for *where, data in rows if where == ["10", "1920"]][-1] == "05"  # no digital AGC
    amplifier = [data[2:4] for *where, data in rows if (*where, data[:2]) == ("610", "34", "05")]
    last = next(value for value in reversed(amplifier) if value != "a0")  # that is standby
    assert int(last, 16) & 0x10  # the tuner's gain is manual
    assert ["210", "3001", "01"] not in rows  # the bias tee's pin


def test_rtl_433_serving_a_file(samples, tmp_path):
    need("rtl_433")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = f"rtl_433 -c 0 -R 0 -M replay -F rtl_tcp:127.0.0.1:{port} -s 250k -r cu8:{samples}"
    with psutil.Popen(command.split(), stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(server.net_connections)
            more = ("--keep-iq", "--duration", 6, "--out", tmp_path / "a.log")
            run("capture", "--sdr", f"rtl_tcp://127.0.0.1:{port}", *TUNING, *more)
        finally:
            server.kill()
    assert_counts_are_the_files(tmp_path / "a.log", samples, tmp_path)


@pytest.mark.parametrize("program", ["rtl_sdr", "rtl_tcp"])
def test_a_local_receiver_through_either_program(usb, samples, tmp_path, monkeypatch, program):
    (tmp_path / program).symlink_to(shutil.which(program))
    monkeypatch.setenv("PATH", str(tmp_path))
    more = ("--keep-iq", "--gain", 0, "--duration", 4.5, "--out", tmp_path / "a.log")
    run("capture", "--sdr", "rtl:0", *TUNING, *more)
    assert psutil.Process().children(recursive=True) == []
    assert_counts_are_the_files(tmp_path / "a.log", samples, tmp_path)
    assert_set_up_safely(tmp_path / "w")


def test_an_unplugged_receiver_comes_back_and_a_kill_leaves_no_program_running(usb, tmp_path):
    with SdrRig(tmp_path) as rig:
        rig.ports["sdr"] = "rtl"
        process = rig.start(*TUNING)
        rig.wait_for_log(b"S< ", 3)
        usb.rename(tmp_path / "pulled")
        rig.wait_for_log(b"no RTL-SDR is plugged in")
        assert "plugged in" in refusal("scan", "--sdr", "rtl", "--freq", 390)
        (tmp_path / "pulled").rename(usb)
        rig.wait_for_log(b"S< ", rig.log.read_bytes().count(b"S< ") + 4)
        programs = psutil.Process(process.pid).children(recursive=True)
        assert "rtl_sdr" in [each.name() for each in programs]
    wait_until(lambda: not any(map(is_alive, programs)))
    assert np.diff(tetrafade.read(rig.log).time_s).max() > 0.5


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_soapysdr(usb, tmp_path):
    if not (found := list(SYSTEM_PACKAGES.glob("*SoapySDR*"))):
        pytest.skip("needs python3-soapysdr and soapysdr-module-rtlsdr")
    (tmp_path / "soapy").mkdir()
    for path in found:
        (tmp_path / "soapy" / path.name).symlink_to(path)
    paths = [str(tmp_path / "soapy"), *filter(None, [os.environ.get("PYTHONPATH")])]
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    if subprocess.run([sys.executable, "-c", "import SoapySDR"], env=env).returncode:
        pytest.skip("the system's SoapySDR is for another Python")
    with SdrRig(tmp_path) as rig:
        rig.ports["sdr"] = "soapy:driver=rtlsdr"
        process = rig.start(*TUNING, env=env)
        rig.wait_for_log(b'"location_area":42')
        process.terminate()
        assert process.wait(60) == 0
    assert tetrafade.read(rig.log).cell[-1] == "262/7/1/41/390MHz"
    assert_set_up_safely(tmp_path / "w")
