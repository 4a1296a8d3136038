import asyncio
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from textual.events import Key

import tetrafade
from in_process import run
from synthetic import START, WAVELENGTH_M, fading, rmc, write_table
from tetrafade._api.view import record_of
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.live.showing import streams
from tetrafade.live.showing._plain import status_line
from tetrafade.live.showing._screen import Screen, _cells, _counts
from tetrafade.live.showing.monitor import Monitor
from tetrafade.simulate.logs import drive_records, log_bytes
from tetrafade.simulate.ring_road import Conditions, RingRoad
from tetrafade.stats.counting.windows import Scheme


@pytest.fixture(scope="module")
def log_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "drive.log"
    records = drive_records(RingRoad(Conditions(), START), 200, ["no-service"])
    # The radio falls silent for ten seconds.
    path.write_bytes(
        log_bytes((r for r in records if r[1] == b"G<" or not 100 < r[0] < 110), gps={})
    )
    return path


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(streams, "steady_s", lambda: now[0])
    return now


def monitor_of(path, factor):
    return Monitor(streams.PacedLog(Source(path), ReadOptions(), factor), Scheme(WAVELENGTH_M))


@pytest.mark.parametrize("factor", [1, 10, math.inf])
def test_running_counts_at_any_pace_are_the_offline_ones(log_path, clock, factor):
    monitor, alarmed_s = monitor_of(log_path, factor), []
    while not monitor.stream.done:
        clock[0] += 0.7
        status = monitor.update()
        alarmed_s += [status.time_s] * bool(status.alarms)
    offline = tetrafade.analyze(tetrafade.read(log_path), levels_db=[-20, -10, 0]).overall
    assert status.counts.windows == offline.windows > 40
    assert_array_equal(status.counts.lcr_per_window[0], offline.lcr_per_window)
    assert_allclose(status.counts.afd_s[0], offline.afd_s)
    assert (status.distance_m, status.speed_kmh) == pytest.approx((200 * 50 / 3.6, 50), rel=1e-3)
    assert (status.rate_hz, status.per_wavelength) == pytest.approx((20, 1.107), rel=0.06)
    assert clock[0] == pytest.approx(max(200 / factor, 0.7), abs=0.71)
    assert all(102 < time_s < 110.1 for time_s in alarmed_s)
    assert alarmed_s or factor > 1


@pytest.mark.parametrize("rates_hz", [(200, 40), (40, 200), (200, 10)])
def test_the_live_density_follows_the_refresh_rate_when_polling_changes(tmp_path, clock, rates_hz):
    first_s, second_s = (np.arange(0, 30, 1 / rate_hz) for rate_hz in rates_hz)
    time_s = np.concatenate([first_s, 30 + second_s])
    level_db = fading(4, 300)[0][(time_s * 17.6).astype(int)]
    path = write_table(tmp_path / "a.csv", time_s=time_s, rssi_dbm=level_db, distance_m=3 * time_s)
    monitor = Monitor(streams.PacedDrive(record_of(tetrafade.read(path)), 1), Scheme(WAVELENGTH_M))
    clock[0] = 50
    fresh_hz = min(17.6, rates_hz[1])
    assert monitor.update().per_wavelength == pytest.approx(fresh_hz * WAVELENGTH_M / 3, rel=0.05)


def test_the_screen_shows_the_drive_and_takes_keys(log_path, clock):
    monitor, marks = monitor_of(log_path, 1), []
    clock[0] = 95

    async def drive():
        app = Screen(monitor, "[b]drive.log", lambda kind: marks.append(kind) or kind, bool)
        async with app.run_test(size=(80, 24)) as pilot:
            await pilot.press("m", "p", "q")
            shown = {each.id: str(each.render()) for each in app.query("Static")}
            assert app.is_running
            await pilot.press("q")
        return shown

    shown = asyncio.run(drive())
    assert marks == ["marker", "part"]
    assert shown["title"] == "0:01:35  SYNTHETIC  [b]drive.log"
    assert "Speed  50 km/h\nRoute  1.32 km" in shown["details"]
    assert "undersampled" in shown["counts"]
    assert np.max([len(line) for text in shown.values() for line in text.splitlines()]) <= 78


def test_keys_that_wait_behind_a_busy_screen_are_logged_before_ctrl_c(log_path, clock):
    marks = []

    async def drive():
        app = Screen(monitor_of(log_path, 1), "", lambda kind: marks.append(kind) or kind, bool)
        async with app.run_test() as pilot:
            for key in ("m", "p", "ctrl+c"):
                app.post_message(Key(key, None))
            await pilot.pause()

    asyncio.run(drive())
    assert marks == ["marker", "part"]


def test_another_tools_log_replays_to_the_same_result(tmp_path):
    (tmp_path / "putty.log").write_text(
        "\n".join(
            line
            for k in range(300)
            for line in [rmc(k // 5, 12)] * (k % 5 == 0) + [f"+CSQ: {k % 23},99"]
        )
    )
    arguments = (tmp_path / "putty.log", "--freq", 390, "--json")
    replayed = run("replay", *arguments, "--pace", 200)
    assert "43 km/h | 0.72 km | 5.0 readings/s" in replayed.stderr
    assert json.loads(replayed.stdout) == json.loads(run("analyze", *arguments).stdout)


def test_a_software_radios_screen_shows_its_cells_and_the_loss_and_counts_as_analyze_does(clock):
    path = Path(__file__).parents[1] / "fixtures" / "v2" / "sdr.log"
    monitor, alarmed_s = monitor_of(path, 1), []
    while not monitor.stream.done:
        clock[0] += 0.5
        status = monitor.update()
        alarmed_s += [status.time_s] * ("lost" in status.alarms)
    assert 5 < alarmed_s[0] < 8
    assert re.fullmatch(r"MHz +area +dBFS +SINR(\n3\S+ +100\d +-\d\d +\d+){3}", _cells(status))
    offline = tetrafade.analyze(tetrafade.read(path), levels_db=[-20, -10, 0]).overall
    assert status.counts.windows == offline.windows > 2
    assert_allclose(status.counts.lcr_per_s[0], offline.lcr_per_s, rtol=0.02)


def test_a_typical_terminal_gets_an_estimate_and_no_counts(tmp_path, clock):
    world = RingRoad(Conditions(averaging_s=5, refresh_hz=1 / 1.02), START)
    (tmp_path / "a.log").write_bytes(log_bytes(drive_records(world, 70), gps={}))
    monitor = monitor_of(tmp_path / "a.log", 1)
    for clock[0] in range(5, 66, 10):
        status = monitor.update()
    lately_dbm = 10 * np.log10(np.mean(10 ** (world.levels_dbm(np.arange(62, 65, 0.05)) / 10)))
    rho = 10 ** ((-103 - lately_dbm) / 20)
    rayleigh_per_s = np.sqrt(2 * np.pi) * rho * np.exp(-(rho**2)) * 50 / 3.6 / WAVELENGTH_M
    assert status.fades.per_s == pytest.approx(rayleigh_per_s, rel=0.15)  # its steps are 2 dB
    for shown in (_counts(status), status_line(status)):
        assert ("Under -103 dBm" in shown, "Windows" in shown, "-10 dB" in shown) == (
            True,
            False,
            False,
        )
