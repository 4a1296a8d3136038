import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from in_process import CP2102, FTDI, MOTOROLA, posix, refusal, run, usb
from synthetic import rmc
from tetrafade.cli import _probe
from tetrafade.formats.logs import capture_format as log
from tetrafade.live.recording.probe import Transcript, _measured, _reread
from tetrafade.live.recording.probe_report import found_in, report_bytes
from tetrafade.simulate.rig import Rig, wait_until
from tetrafade_drivers import system
from tetrafade_drivers.gps import nmea
from tetrafade_drivers.outlets import open_outlet
from tetrafade_drivers.terminal.profile import Profile
from tetrafade_drivers.terminal.virtual import VirtualRadio

REPORTS = sorted((Path(__file__).parents[1] / "fixtures" / "probes").glob("*.log"))


@pytest.mark.slow
def test_probe_measures_the_refresh_rate_of_a_simulated_radio():
    command = [sys.executable, "-m", "tetrafade", "simulate", "--refresh", "17.6"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as simulator:
        try:
            shown = run("probe", simulator.stdout.readline().split()[1], "--duration", 6).stdout
        finally:
            simulator.terminate()
    assert "gives       level, serving cell, cell list, position" in shown
    assert float(re.search(r"about (\S+) fresh", shown)[1]) == pytest.approx(17.6, rel=0.15)
    assert float(re.search(r"top speed +(\S+) km/h", shown)[1]) == pytest.approx(6.1, rel=0.15)


def test_probe_writes_to_no_port_unasked(plugged, monkeypatch):
    plugged.append(usb("COM3", *CP2102))
    monkeypatch.setattr(_probe, "probe", lambda *_: pytest.fail("a port was opened"))
    assert "no other is written to unasked" in refusal("probe")


@pytest.mark.parametrize("intervals_s", [(0.0016, 0.0016), (0.0016, 0.004), (0.0016, 0.008)])
def test_probe_finds_the_refresh_rate_when_polling_slows_half_way(intervals_s):
    times_s = np.concatenate([np.arange(0, 3, intervals_s[0]), np.arange(3, 6, intervals_s[1])])
    codes = np.round(np.random.default_rng(0).normal(15, 3, 106)).astype(int)
    records = []
    for time_s in times_s:
        reply = b"\r\n+CSQ: %d,99\r\n\r\nOK\r\n" % codes[int(time_s * 17.6)]
        records.append(log.Record(time_s, log.TO_RADIO, b"AT+CSQ?\r"))
        records.append(log.Record(time_s + 0.001, log.FROM_RADIO, reply))
    found = _measured(9600, *_reread("port", records, Profile()))
    assert found.refresh_hz == pytest.approx(17.6, rel=0.05)


@posix
def test_a_radio_that_needs_flow_control_is_found_and_captured(tmp_path, hurried):
    with Rig(tmp_path, rtscts=True) as rig:
        shown = run("probe", rig.ports["radio"], "--baud", 38400, "--duration", 0.3).stdout
        assert "Give --rtscts to capture" in shown
        assert run(*rig.arguments(), "--rtscts", "--duration", 0.7).exit_code == 0
    assert b"+CSQ: " in rig.log.read_bytes()


@pytest.mark.skipif(sys.platform != "linux", reason="looks in /proc")
def test_a_second_reader_is_named_and_the_radio_is_not_blamed(tmp_path):
    thief = "import os, sys; port = os.open(sys.argv[1], os.O_RDONLY); print(flush=True)\n"
    thief += "import select\nwhile select.select([port], [], []): os.read(port, 99)"
    with Rig(tmp_path) as rig:
        command = [sys.executable, "-c", thief, rig.ports["radio"]]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as other:
            try:
                other.stdout.readline()
                try:
                    said = run("probe", rig.ports["radio"], "--baud", 9600, "--duration", 1).stdout
                except _probe.DeviceError as error:  # as the race goes
                    said = str(error)
            finally:
                other.kill()
    assert (f"(process {other.pid})" in said, "ModemManager" in said) == (True, True)
    assert "trunked" not in said


@posix
def test_an_ftdi_adapters_latency_is_named(tmp_path, plugged, monkeypatch):
    answer = VirtualRadio._answer
    monkeypatch.setattr(VirtualRadio, "_answer", lambda *asked: (answer(*asked)[0], 0.016))
    with Rig(tmp_path) as rig:
        plugged.append(usb(rig.ports["radio"], *FTDI))
        monkeypatch.setattr(system, "PLATFORM", "win32")
        shown = run("probe", rig.ports["radio"], "--duration", 0.7).stdout
    assert re.search("caution +An FTDI adapter.*Device Manager.*Latency Timer", shown)


@posix
def test_a_report_is_masked_and_is_written_for_a_gps_too(tmp_path):
    report, of_gps = tmp_path / "radio.log", tmp_path / "gps.log"
    with Rig(tmp_path, ["unsolicited", "split"]) as rig:
        run("probe", rig.ports["radio"], "--duration", 1.5, "--report", report)
        wait_until(lambda: rig.world.asked_s)
        run("probe", rig.ports["gps"], "--report", of_gps)
        assert "never overwritten" in refusal("probe", rig.ports["radio"], "--report", report)
    heard = b"".join(re.findall(rb"R< (.*)", report.read_bytes() + of_gps.read_bytes()))
    assert re.search(rb"\+CT(SDSR|ICN)", heard)
    for secret in (b"7654321", b"54455354", b"48_00", b"4800.", b"01100."):
        assert secret not in heard
    assert str(tmp_path) not in report.read_text()
    found = json.loads(report.read_text().splitlines()[1][1:])["probe"]["found"]
    assert len(rig.world.asked_s) - found["levels"] in (0, 1)
    assert (found["maker"], found["positions"] > 0) == ("MOTOROLA", True)
    assert found_in(of_gps.read_bytes())["nmea_sentences"] > 1


@posix
def test_a_failed_probe_is_reported_too(tmp_path):
    report = tmp_path / "report.log"
    assert "no such port" in refusal("probe", tmp_path / "absent", "--report", report)
    assert "PORT: there is no such port" in report.read_text()


def test_no_cut_or_binary_protocol_lets_a_position_into_a_report():
    stream = f"07.038,N,01131.000,E,1*5C\r\n{rmc(0)}\r\n".encode()
    stream += b"\xb5b\x01\x02WHERE" + rmc(1).encode() + b"\r\n$GPGLL,4807.03"
    pieces = [log.Record(0, b"R<", stream[at : at + 7]) for at in range(0, len(stream), 7)]
    report = report_bytes("COM3", Transcript(pieces), Profile(), [])
    heard = b"".join(re.findall(rb"R< (.*)", report))
    assert not re.search(rb"07\.0|01131|4800|01100|WHERE", heard)
    places = [each[4:6] for each in nmea.parse_line(heard) if isinstance(each, nmea.Sentence)]
    assert places == [pytest.approx((11 + 11.11111 / 60, 111 + 11.11111 / 60))] * 2


@pytest.mark.parametrize("path", REPORTS, ids=lambda path: path.name)
def test_each_users_report_is_understood(path):
    """A report is added to the folder as it came. What was found in it then is still found."""
    then, now = json.loads(path.read_text().splitlines()[1][1:]), found_in(path.read_bytes())
    assert now["levels"] or now["nmea_sentences"]
    found = {key: value for key, value in then["probe"]["found"].items() if value}
    assert {key: now[key] for key in found} == found


@pytest.mark.parametrize("identity", [MOTOROLA, (None, None)])  # a driver may hide USB's numbers
def test_a_motorolas_port_2_is_the_pei_and_port_1_is_not(tmp_path, plugged, identity):
    for name, number in ((tmp_path / "COM4", 1), (tmp_path / "COM5", 2)):
        plugged.append(usb(name, *identity))
        plugged[-1].description = f"Portable Tetra Radio Port {number} ({name.name})"
    assert re.search("COM4 +TETRA trace.*\n.*COM5 +TETRA PEI", run("ports").stdout)
    for said in (refusal("probe"), refusal("capture").rpartition("\n")[2]):
        assert ("COM4" in said, "COM5" in said) == (False, True)


@posix
def test_probing_a_motorolas_port_1_names_port_2(plugged, hurried):
    silent = open_outlet(None, None, loopback=False)
    plugged.append(usb(silent.name, *MOTOROLA))
    plugged[0].description = "Portable Tetra Radio Port 1"
    said = refusal("probe", silent.name, "--baud", 9600)
    silent.unplug()
    assert "Use its Port 2, the PEI" in said
