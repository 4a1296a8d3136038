"""What `scan` advises, and what `capture` says of what it can hear."""

import json
import re
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest

import tetrafade
from in_process import refusal, run
from on_air import air, station
from synthetic import said
from tetrafade.air.findings import Carrier
from tetrafade.live.recording import scan_advice
from tetrafade.simulate.downlink import as_cu8
from tetrafade.simulate.rig import Rig, SdrRig
from tetrafade_drivers.sdr.receiver import Tuning


def carrier(mhz, main_mhz, colour, level_db=-70, suspect=None):
    cell = {"mcc": 1, "mnc": 2, "colour_code": colour, "main_carrier_hz": main_mhz * 1e6}
    return Carrier(
        mhz * 1e6, level_db=level_db, tetra=True, announced=True, suspect=suspect, **cell
    )


def test_the_tuning_holds_the_most_cells_and_names_the_rest():
    heard = [carrier(390 + k / 10, 390, 1) for k in range(4)]  # one site of four carriers
    heard += [carrier(393, 393, 2), carrier(394, 394, 3), carrier(393.5, 395.9, 4, suspect="alias")]
    tuning = Tuning(0, 2.4e6, 30)
    tuning = Tuning(scan_advice.best_centre_hz(heard, tuning), 2.4e6, 30)
    advice = scan_advice.advise(heard, tuning, -115)
    (text,) = scan_advice.warnings(advice, heard, -103)
    assert "leaves out 1/2/1 on 390 MHz, 1/2/4 on 395.9 MHz" in text


def test_scan_says_when_no_gain_serves_both_the_site_and_the_threshold(tmp_path):
    with SdrRig(tmp_path) as rig:
        flags = "--freq", 390, "--iq-rate", "300k", "--duration", 1.2, "--iq-calibration", -45
        done = run("scan", "--sdr", rig.ports["sdr"], *flags, "--threshold", -130, "--json")
    found = json.loads(done.stdout)
    assert "No one gain serves both the strongest site and the threshold" in " ".join(
        found["warnings"]
    )
    assert -116.5 < found["weakest_db"] < -80  # the antenna's own noise is -122 dBm


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--sdr rtl --freq 390-395MHz", "an RTL-SDR takes in about 2 MHz"),
        ("--radio COM1 --freq 390-395", "is for a software radio"),
        ("--sdr SERVER --freq 390-392MHz", "it takes in 1.536 MHz, and 2 MHz are needed"),
        ("--sdr SERVER --carriers 390,392", "it takes in 1.536 MHz"),
    ],
)
def test_a_band_that_the_receiver_cannot_hold_is_refused(tmp_path, flags, advice):
    with SdrRig(tmp_path, antenna=lambda *_: lambda count, _: bytes(count), sdrplay=True) as rig:
        words = flags.replace("SERVER", rig.ports["sdr"]).split()
        assert advice in refusal("capture", *words, "--out", rig.log)
    assert not rig.log.exists()


@pytest.mark.slow
def test_a_pipe_in_text_mode_loses_no_level(tmp_path):
    samples = as_cu8(air([station(1, 390.05e6, -20)], 4))
    samples[300_001::200_000] = 10  # strong peaks
    flags = [
        "--iq-format",
        "cu8",
        "--iq-rate",
        "200k",
        "--iq-centre",
        "390.0125",
        "--freq",
        "390.05",
        "--plain",
    ]
    command = [sys.executable, "-m", "tetrafade", "capture", "--sdr", "-", *flags]
    sent = samples.tobytes().replace(b"\n", b"\r\n")
    done = subprocess.run([*command, "--out", tmp_path / "a.log"], input=sent, capture_output=True)
    drive = tetrafade.read(tmp_path / "a.log")
    assert np.median(drive.level_db[-500:]) == pytest.approx(-20, abs=0.1)
    assert "text mode" in said(drive)
    lines = run("replay", tmp_path / "a.log", "--plain", "--pace", 20, "--speed-kmh", 50).stderr
    # Noise of -60.2 dBFS in the channel, and -59.2 from rounding to 8 bits, add to -56.6.
    assert re.search(r"hears down to -5[01] dBFS", lines)
    assert b"dBm" not in done.stderr.partition(b"The log is")[0] + lines.encode()


def test_gpsds_clock_is_no_second_receiver_and_its_refusal_is_shown(tmp_path):
    devices = [{"class": "DEVICE", "path": path} for path in ("/dev/ttyACM0", "/dev/pps0")]
    reports = [
        {"class": "DEVICES", "devices": devices},
        {"class": "ERROR", "message": "No such device as /dev/gps9"},
    ]
    text = "".join(json.dumps(each, separators=(",", ":")) + "\r\n" for each in reports)
    with socket.create_server(("127.0.0.1", 0)) as server, Rig(tmp_path) as rig:

        def serve():
            with server.accept()[0] as client:
                client.sendall(text.encode())
                while client.recv(4096):
                    pass

        threading.Thread(target=serve, daemon=True).start()
        rig.ports["gps"] = f"gpsd://127.0.0.1:{server.getsockname()[1]}"
        rig.start()
        rig.wait_for_log(b'gpsd says "No such device as /dev/gps9"')
    assert b"2 receivers" not in rig.log.read_bytes()
