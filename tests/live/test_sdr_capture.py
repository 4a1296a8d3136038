"""`capture --sdr` and `scan --sdr` against the virtual receiver, at a low rate to spare time."""

import json
import os
import re
import shlex
import shutil
import sys
import threading
import time
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

import tetrafade
from in_process import ask_to_stop, recording, refusal, run
from synthetic import said
from tetrafade._api.view import record_of
from tetrafade.air.scanner import Scanner
from tetrafade.live.recording import _sdr_link, _sdr_scanning
from tetrafade.live.recording.band_scan import centres_hz
from tetrafade.live.recording.sdr_plan import SdrPlan, centre_for_hz
from tetrafade.simulate.rig import SdrRig, wait_until
from tetrafade.simulate.ring_road import Conditions
from tetrafade_drivers import system
from tetrafade_drivers.sdr import rtl_tcp
from tetrafade_drivers.sdr.receiver import Tuning
from tetrafade_drivers.virtual import Trouble

NARROW = ("--carriers", "all", "--iq-rate", "250k", "--gain", 36)
TUNING = Tuning(390.0375e6, 250e3, 36.4)
FULL_SCALE_DBM = -15 - 36.4


@dataclass(frozen=True)
class Switched(Trouble):
    """A fault lasts for as long as it is in `faults`."""

    def during(self, fault, *_):
        return fault in self.faults


def capturing(rig, **plan):
    return recording(rig, sdr=SdrPlan(rig.ports["sdr"], TUNING, **plan))


def wait_for_samples(capture, duration_s):
    wanted = capture.sdr.samples + duration_s * TUNING.rate_hz
    wait_until(lambda: capture.sdr.samples > wanted)


def misplaced_s(rig, drive, second):
    """How far a second of the drive lies from where the simulator's channel matches it."""
    part = (drive.time_s >= second) & (drive.time_s < second + 1)
    time_s = drive.time_s[part] + drive.start_utc_s - rig.world.start.timestamp()
    shifts_s = np.arange(-0.2, 0.2, 0.0005)
    true_db = 20 * np.log10(abs(rig.world.amplitude(0, time_s[::5] + shifts_s[:, None])))
    apart_db = np.median(abs(drive.level_db[part][::5] + FULL_SCALE_DBM - true_db), axis=1)
    assert apart_db.min() < 0.7  # elsewhere it is several dB
    return abs(shifts_s[apart_db.argmin()])


@pytest.mark.slow
def test_live_replayed_offline_and_kept_iq_agree_and_the_terminal_is_measured(tmp_path):
    conditions = Conditions(speed_mps=30, averaging_s=0.1)
    with SdrRig(tmp_path, conditions=conditions, radio=True) as rig:
        more = ("--keep-iq", "--rate", 50, "--duration", 8, "--json")
        live = run(*rig.arguments(), *NARROW, *more)
    # Direct sampling and the test mode off, then rate, centre, manual gain, 36.4 dB and no AGC.
    asked = [(9, 0), (7, 0), (2, 250_000), (1, 390_037_500), (3, 1), (4, 364), (8, 0)]
    assert rig.server.heard == asked
    assert rig.log.read_bytes().startswith(b"#tetrafade-capture 2\n")
    assert live.stdout == run("replay", rig.log, "--pace", "max", "--json").stdout
    assert live.stdout == run("analyze", rig.log, "--json").stdout
    result = json.loads(live.stdout)
    assert (result["synthetic"], result["overall"]["sampling"]["verdict"]) == (True, "resolved")
    assert [part["carrier"]["location_area"] for part in result["parts"]] == [1003, 1001, 1002]
    assert re.search(r"heard 390 MHz -\d+ dBFS SINR \d+ dB", live.stderr)

    kept = tetrafade.read(rig.log.with_suffix(".sigmf-meta"), carriers="all", speed_kmh=108)
    drive = tetrafade.read(rig.log)
    assert np.array_equal(kept.level_db, drive.level_db)
    assert kept.distance_m[-1] == pytest.approx(np.nanmax(drive.distance_m), rel=0.02)
    # On one distance and wavelength: a window that moves by a reading can gain or lose a crossing.
    offline = tetrafade.analyze(replace(kept, distance_m=drive.distance_m), drive.freq_hz).overall
    assert result["overall"]["lcr_per_s"] == pytest.approx(offline.lcr_per_s, rel=0.02)
    assert misplaced_s(rig, drive, 4) < 0.05

    offset_db, averaging_s = re.search(r"ion (\S+) .*-averaging (\S+)", live.stderr).groups()
    assert float(offset_db) == pytest.approx(FULL_SCALE_DBM, abs=1)
    assert float(averaging_s) == pytest.approx(0.1, rel=0.25)
    assert set(tetrafade.read(rig.log, columns={"level": "radio"}).level_db % 2) == {1}


@pytest.mark.slow
def test_each_fault_is_shown_and_leaves_the_right_gap_and_no_sample_misplaced(tmp_path):
    faults, shown = set(), tmp_path / "shown"
    with SdrRig(tmp_path, Switched(faults)) as rig, shown.open("w") as stderr:
        process = rig.start(*NARROW, stderr=stderr)
        rig.wait_for_log(b"S! scanned", 8)
        for fault, alarm in (("stall", "SILENT"), ("loss", None), ("clip", "CLIPPING")):
            faults.add(fault)
            wait_until(lambda: alarm in shown.read_text()) if alarm else time.sleep(0.3)  # noqa: B023
            faults.clear()
            rig.wait_for_log(b"S! scanned", rig.log.read_bytes().count(b"S! scanned") + 12)
        wait_until(lambda: "SAMPLES LOST" in shown.read_text())
        faults.add("drop")
        rig.wait_for_log(b"S! lost")
        faults.clear()
        rig.wait_for_log(b"S! scanned", rig.log.read_bytes().count(b"S! scanned") + 10)
        ask_to_stop(process)
        assert process.wait(60) == 0
    drive = tetrafade.read(rig.log)
    assert re.search("samples are clipped.*slot count shows lost samples", said(drive))
    gaps_s = [drive.time_s[event.index] for event in record_of(drive).events]
    assert gaps_s[0] > drive.time_s[0] + 4  # the stall left none
    assert (np.diff(drive.time_s) > 0.2).sum() >= 2  # the loss, and the reconnection
    for second in (drive.time_s[0] + 2.5, gaps_s[0], drive.time_s[-1] - 1):
        assert misplaced_s(rig, drive, second) < 0.05


@pytest.mark.slow
def test_a_slow_computer_sheds_decoding_first_and_then_leaves_gaps(tmp_path, monkeypatch):
    feed, cost = Scanner.feed, {True: 0, False: 0}

    def slowly(scanner, samples):
        time.sleep(cost[scanner.decoding] * len(samples) / 2 / scanner.rate_hz)
        return feed(scanner, samples)

    monkeypatch.setattr(Scanner, "feed", slowly)
    monkeypatch.setattr(_sdr_scanning, "_MOST_WAITING_BYTES", 1_000_000)
    with SdrRig(tmp_path) as rig, capturing(rig) as capture:
        rig.wait_for_log(b"S! cell")
        cost[True] = 3
        rig.wait_for_log(b"S! shed")
        wait_for_samples(capture, 1.5)
        assert b"break gap" not in rig.log.read_bytes()
        cost[False] = 6
        wait_until(lambda: capture.sdr._scanning._dropped)
        cost[False] = 0
        wait_for_samples(capture, 2)
    drive = tetrafade.read(rig.log)
    assert re.search("without decoding.*samples were dropped", said(drive))
    assert [event.kind for event in record_of(drive).events] == ["gap"]
    assert misplaced_s(rig, drive, drive.time_s[-1] - 1) < 0.05


def test_a_silent_receiver_is_opened_again_and_a_low_disk_stops_only_the_iq(tmp_path, monkeypatch):
    faults = set()
    monkeypatch.setattr(_sdr_link, "_SILENT_S", 0.7)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100 << 20))
    with SdrRig(tmp_path, Switched(faults)) as rig, capturing(rig, keep_iq=True) as capture:
        rig.wait_for_log(b"S< ")
        faults.add("stall")
        rig.wait_for_log(b"S! lost")
        faults.clear()
        wait_for_samples(capture, 0.5)
    drive = tetrafade.read(rig.log)
    assert "The IQ stopped after 0 MB (the disk is nearly full)" in said(drive)
    assert (np.diff(drive.time_s).max() > 0.7, len(record_of(drive).events) > 0) == (True, True)


@pytest.mark.slow
def test_a_rate_that_the_server_ignores_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(rtl_tcp, "commands", lambda _: rtl_tcp.COMMAND.pack(2, 250_000))
    with SdrRig(tmp_path) as rig:
        more = ("--carriers", "all", "--iq-rate", "300k", "--duration", 5)
        assert re.search(
            r"came at 0\.2[4-6]\d? MS/s, not the 0.3 ", refusal(*rig.arguments(), *more)
        )


def test_a_file_poured_into_standard_input_loses_nothing(tmp_path, monkeypatch):
    with SdrRig(tmp_path) as rig:
        samples = rig.server._antenna(TUNING, TUNING.rate_hz, 0)(2_000_000, 0)
    reading, writing = os.pipe()

    def pour():
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(samples)

    threading.Thread(target=pour).start()
    monkeypatch.setattr("click.testing._NamedTextIOWrapper.fileno", lambda _: reading)
    tuning = ("--iq-format", "cu8", "--iq-centre", 390.0375, *NARROW)
    run("capture", "--sdr", "-", *tuning, "--out", rig.log)
    os.close(reading)
    (tmp_path / "iq").write_bytes(samples)
    how = {"iq_format": "cu8", "iq_rate_hz": 250e3, "iq_centre_hz": 390.0375e6, "carriers": "all"}
    live, kept = tetrafade.read(rig.log), tetrafade.read(tmp_path / "iq", **how)
    assert np.array_equal(live.level_db, kept.level_db)
    assert np.ptp(live.time_s) == pytest.approx(np.ptp(kept.time_s), rel=2e-4)


@pytest.mark.slow
def test_scan_steps_across_a_band_backs_off_and_advises_a_capture_that_does_not_clip(tmp_path):
    """The weakest cell is 5 dB over the noise, where it takes some seconds to be sure of a name."""
    standing = Conditions(speed_mps=0, k_factor=100)
    with SdrRig(tmp_path, Switched({"clip"}), standing, carriers=4) as rig:
        band = ("--freq", "389.95-390.325MHz", "--iq-rate", "300k", "--duration", 4)
        done = run("scan", "--sdr", rig.ports["sdr"], *band, "--json")
        found = json.loads(done.stdout)
        run(*shlex.split(found["capture"])[1:], "--duration", 2, "--out", rig.log)
    assert "clips" in done.stderr
    heard = [(each["freq_hz"], each["colour_code"]) for each in found["carriers"] if each["tetra"]]
    assert heard == [(389.95e6, 3), (390e6, 1), (390.1e6, 2), (390.325e6, 1)]
    assert "clipped" not in said(tetrafade.read(rig.log))
    assert json.loads(rig.log.read_text().splitlines()[1][1:])["sdr"]["centre_hz"] % 25e3 == 12.5e3


@pytest.mark.parametrize("rate_hz", [250e3, 1.024e6, 2.4e6])
@pytest.mark.parametrize("high_hz", [390e6, 390.025e6, 392.1e6, 395e6])
def test_every_channel_of_a_band_is_within_reach_of_a_centre_between_channels(rate_hz, high_hz):
    centres = np.array(centres_hz(390e6, high_hz, rate_hz))
    apart_hz = abs(np.arange(390e6, high_hz + 1, 25e3)[:, None] - centres).min(1)
    assert (set(centres % 25e3), apart_hz.max() + 12.5e3 <= 0.45 * rate_hz) == ({12.5e3}, True)


def test_the_centre_keeps_clear_of_listed_carriers():
    assert centre_for_hz([390.0125e6], 2.4e6) == 390.125e6
    assert centre_for_hz([390e6, 391e6, 392e6], 2.4e6) in (390.9375e6, 391.0625e6)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("--sdr rtl --freq 390 --iq-rate 500k", "cannot take 500,000 samples"),
        ("--sdr rtl --carriers 390,394", "span 4 MHz"),
        ("--sdr rtl --freq 390 --iq-centre 395", "lies outside"),
        ("--sdr rtl", "give --freq"),
        ("--sdr - --freq 390", "Give --iq-format and --iq-rate"),
        ("--sdr hackrf --freq 390", "not a known kind"),
        ("--radio COM1 --freq 390 --gain 0", "--gain is for a software radio"),
        ("--sdr rtl --freq 390", "brew install librtlsdr"),
        ("--sdr soapy:driver=lime --freq 390", "brew install soapysdr"),
    ],
)
def test_what_cannot_work_is_refused_with_no_log_begun(tmp_path, monkeypatch, arguments, advice):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "SoapySDR", None)
    monkeypatch.setattr(system, "PLATFORM", "darwin")
    assert advice in refusal("capture", *arguments.split(), "--out", tmp_path / "a.log")
    assert not (tmp_path / "a.log").exists()
