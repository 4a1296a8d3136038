"""A simulated terminal, whose meter is known, beside the true power of each carrier."""

import re

import numpy as np
import pytest

from synthetic import START
from tetrafade.air.findings import Carrier, Cell
from tetrafade.drive.recording import Cells, Readings
from tetrafade.drive.scanner.band import Band, CarrierLog
from tetrafade.formats.logs._cross_calibration import calibrate, describe
from tetrafade.simulate.ring_road import AREAS, Conditions, RingRoad
from tetrafade.stats.arrays.spans import Spans

OFFSET_DB = -41.3


def measured(duration_s=60, from_s=30, other_antenna=False, rate_hz=20, overload_db=0, **meter):
    """The terminal changes cell at 43 s."""
    world = RingRoad(Conditions(**meter), START)
    time_s, logs = np.arange(1000 * duration_s) / 1000, []
    for site, area in enumerate(AREAS[:2]):
        level_db = 20 * np.log10(abs(world.amplitude(site + 3 * other_antenna, from_s + time_s)))
        level_db += overload_db * (time_s % 20 < 2)
        steps = np.rint(100 * (level_db - OFFSET_DB)).astype(np.int16)
        cells = ((0, Cell(901, 1, 1, area)),)
        logs.append(CarrierLog(Carrier(390e6 + site), ((0, steps),), cells))
    band = Band(0.001, Spans(np.array([0]), np.array([len(time_s)])), tuple(logs))
    polls_s = np.arange(0, duration_s, 1 / rate_hz)
    shown_dbm = np.clip(2 * np.round((world.levels_dbm(from_s + polls_s) + 1) / 2) - 1, -113, -51)
    areas = [str(world.moment(from_s + each_s // 2 * 2).cells[0][0]) for each_s in polls_s]
    terminal = Readings(shown_dbm, polls_s, cells=Cells.from_labels(areas))
    return calibrate(terminal, (-113, -51), band, band.rows / 1000)


@pytest.mark.parametrize(
    ("averaging_s", "delay_s", "refresh_hz"),
    [(0.05, 0, None), (0.3, 0.2, None), (0.3, 0, 5), (1, 0.5, 1), (5, 1, None)],
)
def test_offset_averaging_and_delay_are_found_across_a_handover(averaging_s, delay_s, refresh_hz):
    meter = measured(averaging_s=averaging_s, delay_s=delay_s, refresh_hz=refresh_hz)
    assert meter.offset_db[0] == pytest.approx(OFFSET_DB, abs=0.3)
    assert meter.averaging_s[0] == pytest.approx(averaging_s, rel=0.25)
    assert abs(meter.averaging_s[0] - averaging_s) < 2 * meter.averaging_s[1]
    # A held value is older, on average, by up to half of the hold.
    assert -0.1 * averaging_s < meter.delay_s[0] - delay_s < 0.25 * averaging_s + 0.05


def test_spells_of_overload_do_not_move_the_answer():
    meter = measured(averaging_s=0.3, overload_db=25)
    assert meter.offset_db[0] == pytest.approx(OFFSET_DB, abs=0.3)
    assert meter.averaging_s[0] == pytest.approx(0.3, rel=0.25)


def test_a_meter_that_does_not_average_is_told_to_be_so():
    advice = describe(measured(20), 29.7)
    assert "--meter-averaging 0 " in advice
    assert float(re.search(r"--iq-calibration (\S+)", advice)[1]) == pytest.approx(
        OFFSET_DB, abs=0.3
    )


def test_separate_antennas_still_give_the_offset_and_are_named():
    meter = measured(other_antenna=True)
    assert meter.offset_db[0] == pytest.approx(OFFSET_DB, abs=1)
    advice = describe(meter, 29.7)
    assert ("splitter" in advice, "--meter-averaging" in advice) == (True, False)


@pytest.mark.parametrize("how", [{"duration_s": 3}, {"duration_s": 20, "speed_mps": 0}])
def test_too_little_to_go_by_gives_no_figure(how):
    assert "could not be compared" in describe(measured(**how), 29.7)


@pytest.mark.parametrize("mean", ["power", "db"])
def test_the_kind_of_mean_is_measured_and_leaves_the_offset_true(mean):
    meter = measured(averaging_s=0.2, mean=mean)
    assert meter.offset_db[0] == pytest.approx(OFFSET_DB, abs=0.3)
    assert f"--meter-mean {mean} " in describe(meter, 29.7)


@pytest.mark.parametrize("mean", ["power", "db"])
def test_a_typical_terminals_mean_is_measured_in_five_minutes(mean):
    meter = measured(300, averaging_s=5, refresh_hz=1 / 1.02, mean=mean)
    assert (meter.mean, meter.averaging_s[0]) == (mean, pytest.approx(5, rel=0.1))
    assert meter.offset_db[0] == pytest.approx(OFFSET_DB, abs=0.3)
