"""What a real laptop and its cables do to a capture. Windows is imitated, one trait at a time."""

import json
import math
import os
import re
import socket
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import tetrafade
from in_process import CP2102, FTDI, MOTOROLA, UBLOX, posix, recording, refusal, run, usb
from synthetic import said
from tetrafade.live.showing import _screen, watching
from tetrafade.report.output import staged
from tetrafade.simulate.rig import Rig, missing, wait_until
from tetrafade_drivers import system
from tetrafade_drivers.gps.virtual import VirtualGps
from tetrafade_drivers.terminal.virtual import VirtualRadio


@pytest.fixture
def told_gps(monkeypatch):
    """Whatever is written to a virtual GPS."""
    told = []
    monkeypatch.setattr(VirtualGps, "receive", lambda _, data, __: told.append(data) or [])
    return told


@posix
def test_links_that_swap_unseen_by_usb_are_put_right_with_nothing_sent_to_the_gps(
    tmp_path, told_gps
):
    with Rig(tmp_path) as rig:
        ports = {role: tmp_path / f"tty-{role}" for role in rig.ports}
        for role, path in ports.items():
            path.symlink_to(rig.ports[role])
        with recording(rig, **{role: str(path) for role, path in ports.items()}):
            rig.wait_for_levels(5)
            rig.wait_for_log(b"G< $GNRMC")
            rig.unplugged = True
            rig.wait_for_log(b"! lost", 2)
            for path, role in zip(ports.values(), ("gps", "radio"), strict=True):
                path.unlink()
                path.symlink_to(rig.ports[role])
            rig.unplugged = False
            rig.wait_for_log(b"changed places", 2)
            rig.wait_for_levels(20)
    drive = tetrafade.read(rig.log)
    assert told_gps == []
    assert not np.isnan(drive.lat[-10])


def test_a_socket_that_goes_silent_is_opened_again(tmp_path, hurried):
    with socket.create_server(("127.0.0.1", 0)) as server, Rig(tmp_path, loopback=True) as rig:
        server.settimeout(60)
        gps = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with recording(rig, gps=gps), server.accept()[0] as first:
            first.sendall(b"$GPGSV,first\r\n")
            with server.accept()[0] as second:
                second.sendall(b"$GPGSV,second\r\n")
                rig.wait_for_log(b"GSV,second")
    assert b"silent for 1 s" in rig.log.read_bytes()


def test_polls_are_even_where_timed_waits_end_on_a_coarse_tick(tmp_path, monkeypatch):
    wait, tick_s = threading.Condition.wait, 0.0156

    def on_a_tick(self, timeout=None):
        return wait(self, timeout and math.ceil(timeout / tick_s) * tick_s)

    monkeypatch.setattr(threading.Condition, "wait", on_a_tick)
    with Rig(tmp_path, loopback=True) as rig, system.prompt_threads(), recording(rig, rate_hz=100):
        rig.wait_for_levels(150)
    polls_s = [float(each) for each in re.findall(r"(\S+) R> AT\+CSQ", rig.log.read_text())]
    # On the tick, no interval is near 10 ms. A busy machine spoils some, but not most.
    assert np.mean(np.abs(np.diff(polls_s) - 0.01) < 0.0015) > 0.25


@posix
def test_a_coarse_clock_and_a_slow_adapter_are_told_with_the_result(tmp_path, plugged, monkeypatch):
    steady_s = system.steady_s
    monkeypatch.setattr(system, "steady_s", lambda: steady_s() // 0.015625 * 0.015625)
    with Rig(tmp_path) as rig:
        plugged.append(usb(rig.ports["radio"], *FTDI))
        with recording(rig, rate_hz=200):
            rig.wait_for_levels(5)
    assert re.search("ticks every 16 ms.*FTDI adapter allows 62", said(tetrafade.read(rig.log)))


def test_the_screen_is_drawn_on_standard_error_whatever_the_driver_takes(monkeypatch):
    drawn_on, stdout = [], sys.__stdout__
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True, raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True, raising=False)
    monkeypatch.setattr(_screen.Screen, "run", lambda *_, **__: drawn_on.append(sys.__stdout__))
    watching.watch(None, "", plain=False)
    assert (drawn_on, sys.__stdout__) == ([sys.__stderr__], stdout)


def test_output_is_staged_with_the_folders_own_permissions_and_a_refusal_is_final(
    tmp_path, monkeypatch
):
    modes = []

    def deny(path, mode=0o777):
        modes.append(mode)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", deny)
    with pytest.raises(tetrafade.DataError, match="cannot be written to"), staged(tmp_path, []):
        pass
    assert modes == [0o777]  # Windows makes a folder its owner's alone for 0o700


def test_the_laptop_is_kept_awake_and_the_log_gets_a_dated_name(tmp_path, monkeypatch):
    import wakepy

    modes = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tetrafade.cli._capture.watch", lambda *_, **__: watch())

    def watch():
        modes.append(wakepy.modecount())
        rig.wait_for_levels(5)

    with Rig(tmp_path, loopback=True) as rig:
        done = run(*rig.arguments()[:-2])
    (path,) = Path().glob("*.log")
    assert re.fullmatch(r"drive-20\d{6}-\d{6}\.log", path.name)
    assert (modes, wakepy.modecount(), "kept awake" in done.stderr) == ([2], 0, False)
    assert missing(tetrafade.read(path)) == 0
    assert path.read_bytes().startswith(b"#tetrafade-capture 1\n")


def test_a_laptop_that_cannot_be_kept_awake_still_records(monkeypatch):
    monkeypatch.setitem(sys.modules, "wakepy", None)
    with system.keeping_awake() as awake:
        assert not awake


@posix
def test_ports_are_suggested_by_listening_alone(tmp_path, plugged, told_gps, monkeypatch):
    monkeypatch.setattr(VirtualRadio, "receive", VirtualGps.receive)
    with Rig(tmp_path) as rig:
        radio, gps = rig.ports.values()
        plugged += [usb(gps, *CP2102, "1-1"), usb(radio, *CP2102), usb("Bluetooth", None, None)]
        advice = refusal("capture")
    assert advice.endswith(f"tetrafade capture --radio {radio} --gps {gps} --freq 390MHz")
    assert ("Bluetooth" in advice, told_gps) == (False, [])


def test_ports_are_suggested_by_usb_identity_with_none_opened(tmp_path, plugged):
    assert "No port looks like a radio" in refusal("capture", "--freq", 390)
    plugged += [usb("COM4", *UBLOX), usb("COM7", *MOTOROLA)]
    assert refusal("capture", "--freq", 392.5).endswith("--radio COM7 --gps COM4 --freq 392.5MHz")
    with Rig(tmp_path, loopback=True) as rig:
        done = run(*rig.arguments(gps=False), "--duration", 1)
    assert "Add --gps COM4" in done.stderr


def test_a_named_marker_is_on_the_disk_once_flushed(tmp_path):
    with Rig(tmp_path, loopback=True) as rig, recording(rig) as capture:
        wait_until(lambda: capture.radio.levels)
        assert (capture.mark("marker", "a\nb"), capture.mark("part")) == ("a\nb", "part 2")
        assert capture.writer.flush(60)
        assert b"!! marker a\\nb\n" in rig.log.read_bytes()
    assert json.loads(rig.log.read_text().splitlines()[1][1:])["masked"]
