"""A walk's capture log: it holds all that replay and analysis need, and survives damage."""

import json
import re

import pytest

import tetrafade
from in_process import run
from tetrafade._api.view import record_of
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.live.showing.monitor import Monitor
from tetrafade.live.showing.streams import PacedLog
from tetrafade.simulate import walk_building as building
from tetrafade.stats.counting.windows import Scheme

# The first leg lasts 100 s, which is longer than the history that the live screen keeps.
PLACES = [(20, 0, 0), (20, 140, 0), (6, 140, 0), (6, 140, 1), (20, 140, 1)]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("walk") / "walk.log"
    building.write_walk_log(path, PLACES)
    return path


def changed(log, tmp_path, pattern, new):
    (path := tmp_path / "changed.log").write_bytes(re.sub(pattern, new, log.read_bytes(), count=1))
    return tetrafade.read(path)


def test_the_plans_come_back_whole(log):
    floors = record_of(tetrafade.read(log)).walked.walk.floors
    assert [floor.plan.picture for floor in floors] == [building.plan_png(0), building.plan_png(1)]


def test_a_terminal_resolves_fading_at_walking_pace(log):
    result = json.loads(run("analyze", log, "--json", "--meter-averaging", 0).stdout)
    assert result["overall"]["sampling"]["verdict"] == "resolved"
    assert result["overall"]["speed_mps"] == pytest.approx(1.4)
    assert [(part["name"], round(part["distance_m"])) for part in result["parts"]] == [
        ("Ground floor", 154),
        ("First floor", 14),
    ]


def test_the_live_counts_wait_for_each_tap_and_equal_the_final_ones(log, monkeypatch):
    ticks = iter(range(0, 1000, 4))
    monkeypatch.setattr("tetrafade.live.showing.streams.steady_s", lambda: next(ticks))
    stream = PacedLog(Source(log), ReadOptions(), 1)
    monitor = Monitor(stream, Scheme(299_792_458 / 390e6, 20, 10, 8, "rms"))
    while not stream.done:
        assert not monitor.update().alarms
    final = tetrafade.analyze(tetrafade.read(log), window=20, step=10, levels_db=[-20, -10, 0])
    assert monitor.status.counts.windows == final.overall.windows == 19
    assert monitor.status.counts.lcr_per_s[0] == pytest.approx(final.overall.lcr_per_s)
    assert monitor.status.sampling.endswith("resolved")


def test_a_damaged_plan_costs_only_the_picture(log, tmp_path):
    drive = changed(log, tmp_path, rb"(W< 0 .{400})....", rb"\1AAAA")
    assert [bool(floor.plan.picture) for floor in record_of(drive).walked.walk.floors] == [
        False,
        True,
    ]
    assert "'Ground floor' is damaged" in record_of(drive).read_logs[0].warnings[0]
    assert tetrafade.analyze(drive).overall.distance_m == pytest.approx(168, abs=0.2)


def test_a_damaged_header_costs_only_the_plans(log, tmp_path):
    scales = b"".join(
        b'0.000000 W! {"do": "scale", "floor": %d, "metres_per_px": 0.05}\n' % n for n in (0, 1)
    )
    drive = changed(log, tmp_path, rb'"floors".*\n', b"\n" + scales)
    assert "no plan is drawn" in " ".join(record_of(drive).read_logs[0].warnings)
    assert [round(part.distance_m) for part in tetrafade.analyze(drive, 390e6).parts] == [154, 14]


@pytest.mark.parametrize(
    "record",
    [b"{", b"[]", b'{"do": []}', b'{"do": "scale", "floor": 0, "metres_per_px": NaN}', b"[" * 9000],
    ids=range(5),
)
def test_a_damaged_action_is_counted(log, tmp_path, record):
    drive = changed(log, tmp_path, rb"(?m)^(\S+ W! )", rb"\1" + record + rb"\n\1")
    assert record_of(drive).read_logs[0].skipped["damaged records of the walk"] == 1
    assert len(record_of(drive).walked.walk.waypoints) == len(PLACES)


def test_a_table_corrects_the_taps_and_keeps_the_plans(log, tmp_path):
    (tmp_path / "way.csv").write_text("time,x,y,floor\n2,1,1,first floor\n32,43,1,first floor\n")
    walked = record_of(tetrafade.read(log, waypoints=tmp_path / "way.csv")).walked
    # The floor that was not walked is kept too, so that a verdict can name it as untested.
    plans = [floor.plan.picture for floor in walked.walk.floors]
    assert sorted(plans) == sorted(building.plan_png(floor) for floor in (0, 1))
    assert {plans[floor] for floor in walked.walk.waypoints.floor} == {building.plan_png(1)}
