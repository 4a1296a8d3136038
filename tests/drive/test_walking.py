"""Taps to waypoints, and waypoints to the places of readings. The cases are worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tetrafade._api.view import record_of
from tetrafade.drive.align import Stated, align
from tetrafade.drive.recording import Clock, Event, Readings, ReadLog, Recording
from tetrafade.drive.stretches import find_stretches
from tetrafade.drive.walks.taps import Action, Taps
from tetrafade.drive.walks.waypoints import Floor

NAN = np.nan


def walked(*actions, seconds=30, rate_hz=1, events=(), floors=("A",)):
    """An action is a time and then `x, y[, floor]` in metres, or a word, or an `Action`."""
    taps = Taps([Floor(name, None, 0.5) for name in floors])
    for time_s, first, *rest in actions:
        if rest:
            first = Action("tap", rest[1] if rest[1:] else 0, 2 * first, 2 * rest[0])
        taps.take(time_s, Action(first) if isinstance(first, str) else first)
    time_s = np.arange(seconds * rate_hz + 1) / rate_hz
    readings = Readings(np.full(len(time_s), -80.0), time_s)
    recording = Recording(
        ReadLog("log", ""), Clock.ELAPSED, readings, events=events, walk=taps.walk()
    )
    return align(recording, None, Stated())


def warnings(drive):
    return " ".join(record_of(drive).read_logs[0].warnings)


def test_readings_are_spread_evenly_and_the_distance_runs_on_round_a_corner():
    drive = walked((1, 0, 0), (4, 3, 0), (6, 3, 4), seconds=7)
    np.testing.assert_allclose(record_of(drive).walked.x_m, [NAN, 0, 1, 2, 3, 3, 3, NAN])
    np.testing.assert_allclose(record_of(drive).walked.y_m, [NAN, 0, 0, 0, 0, 2, 4, NAN])
    np.testing.assert_allclose(drive.distance_m, [NAN, 0, 1, 2, 3, 5, 7, NAN])
    assert len(find_stretches(drive, 0.77).spans) == 1
    assert "9 % too low" in record_of(drive).read_logs[0].notes[0]


def test_a_pause_between_taps_is_a_stop_on_the_way():
    drive = walked((0, 0, 0), (4, "pause"), (14, "resume"), (20, 10, 0))
    np.testing.assert_allclose(drive.distance_m[[2, 4, 9, 14, 17, 20]], [2, 4, 4, 4, 7, 10])
    assert np.flatnonzero(find_stretches(drive, 0.77).stopped).tolist() == list(range(4, 14))
    assert not warnings(drive)


def test_a_tap_during_a_pause_says_where_the_stop_is():
    drive = walked((0, 0, 0), (5, "pause"), (8, 5, 0), (15, "resume"), (20, 5, 5))
    np.testing.assert_allclose(drive.distance_m[[4, 6, 12, 16]], [4, 5, 5, 6])


def test_a_move_during_a_pause_is_not_measured():
    drive = walked((0, 0, 0), (9, 9, 0), (10, "pause"), (14, "resume"), (15, 60, 0), (25, 70, 0))
    assert np.isnan(drive.distance_m[10:15]).all()
    assert drive.distance_m[25] == pytest.approx(19)
    assert not warnings(drive)


def test_two_taps_on_one_spot_are_a_stop_but_a_slow_walk_is_not():
    drive = walked((0, 0, 0), (10, 6, 0), (20, 6.3, 0.2), (30, 12.3, 0.2), rate_hz=10)
    assert drive.distance_m[-1] == pytest.approx(12)
    assert np.flatnonzero(find_stretches(drive, 0.77).stopped).tolist() == list(range(100, 200))


def test_an_undone_tap_leaves_no_trace_and_a_new_scale_moves_the_old_taps():
    rescale = Action("scale", metres_per_px=1.0)
    drive = walked((0, 0, 0), (3, 40, 40), (4, "undo"), (20, 10, 0), (21, rescale))
    np.testing.assert_allclose(drive.distance_m[:21], np.arange(21))


def test_floors_are_parts_and_the_stairs_have_no_place():
    tour = (2, 0, 0), (8, 6, 0), (12, 6, 0, 1), (18, 0, 0, 1), (22, 0, 0), (28, 6, 0)
    drive = walked(*tour, floors="AB", events=(Event(15, "part", "ward"),))
    assert [(e.index, e.name) for e in record_of(drive).events] == [
        (0, "A"),
        (12, "B"),
        (15, "B, ward"),
        (22, "A"),
    ]
    assert record_of(drive).walked.floor[7:13].tolist() == [0, 0, -1, -1, -1, 1]
    assert np.nanmax(drive.distance_m) == pytest.approx(18)


def test_nothing_is_counted_across_a_jump_between_two_readings():
    drive = walked((0, 0, 0), (10.2, 10, 0), (10.6, 0, 0, 1), (20, 10, 0, 1), floors="AB")
    assert find_stretches(drive, 0.77).spans.first.tolist() == [0, 11]


@pytest.mark.parametrize(
    ("tap", "said"),
    [
        ((12, 30, 0), "faster than anyone walks: 20.0 m in 2.0 s, ending at 12 s"),
        ((30, 14, 0), "may hide a stop: 4.0 m in 20.0 s"),
    ],
)
def test_an_impossible_pace_is_queried(tap, said):
    assert said in warnings(walked((0, 0, 0), (10, 10, 0), tap))


def test_a_scale_twice_too_large_is_queried():
    assert "2.8 m/s, which is a run" in warnings(walked((0, 0, 0), (30, 84, 0)))


_PLACE = st.tuples(st.floats(0, 20), st.floats(0, 20), st.integers(0, 1))
_WORD = st.tuples(st.sampled_from(["pause", "resume", "undo"]))


@given(st.lists(st.tuples(st.integers(0, 60), _PLACE | _WORD), max_size=12))
def test_whatever_is_pressed_the_distance_never_falls_and_the_walk_stays_among_its_taps(actions):
    in_order = sorted(actions, key=lambda action: action[0])
    drive = walked(*((half / 2, *what) for half, what in in_order), floors="AB")
    placed = record_of(drive).walked.floor >= 0
    assert (placed == ~np.isnan(drive.distance_m)).all()
    assert (np.diff(drive.distance_m[placed]) >= 0).all()
    assert (abs(record_of(drive).walked.x_m[placed] - 10) < 10.001).all()
