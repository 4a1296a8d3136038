import dataclasses
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tetrafade
from synthetic import FREQ_HZ, fading, write_drive

LEVEL_DB, TIME_S, DISTANCE_M = fading(8, 400)


def test_the_worked_example():
    level_db = [-80, -70, -70, -80, -80, -70, -60, -70, -80, -70]
    part = tetrafade.analyze_arrays(
        *(level_db, np.arange(10) / 10, range(10)),
        freq_hz=299_792_458,
        levels_db=[5, -5, 0],
        window=8.5,
        step=8.5,
        normalize="median",
    ).overall
    assert (part.windows, part.levels_db.tolist()) == (1, [-5, 0, 5])
    assert_allclose(part.cfd, [4 / 9, 4 / 9, 8 / 9])
    assert_allclose(part.lcr_per_s, [2.5, 2.5, 1.25])
    assert_allclose(part.afd_paper_s, [0.125, 0.125, 0.55])
    assert_allclose(part.afd_s, [0.15, 0.15, 0.7])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"level_db": np.where(np.arange(3200) == 7, np.nan, LEVEL_DB)}, "NaN.*index 7.*Remove"),
        ({"time_s": np.ma.masked_greater(TIME_S, 20)}, "NaN"),
        ({"level_db": [], "time_s": [], "distance_m": []}, "empty"),
        ({"time_s": TIME_S[1:]}, r"unequal lengths \(3200, 3199 and 3200\)"),
        ({"level_db": ["loud"] * 3200}, "must hold numbers"),
        ({"distance_m": DISTANCE_M[::-1]}, "falls at index 1"),
        ({"freq_hz": None}, "freq_hz=390e6"),
        ({"freq_hz": 390}, "390e6"),
        ({"window": 1000}, "shorter than a window.*window=200, step=100 would work"),
        ({"window": -1}, "window is -1"),
        ({"step": float("nan")}, "step is nan"),
        ({"normalize": "peak"}, "rms, mean or median"),
        ({"levels_db": []}, "from 1 to 10,000 levels"),
        ({"windows": 80}, "no option 'windows'"),
    ],
)
def test_bad_input_says_what_to_do(change, message):
    given = {"level_db": LEVEL_DB, "time_s": TIME_S, "distance_m": DISTANCE_M, "freq_hz": FREQ_HZ}
    with pytest.raises(tetrafade.TetrafadeError, match=message):
        tetrafade.analyze_arrays(**{**given, **change})


def test_a_level_that_never_changes_gives_strict_json():
    result = tetrafade.analyze_arrays(LEVEL_DB * 0 - 80, TIME_S, DISTANCE_M, FREQ_HZ)
    overall = json.loads(json.dumps(result.to_dict(), allow_nan=False))["overall"]
    assert (overall["levels_db"], overall["cfd"], overall["afd_s"]) == ([0], [0], [None])
    assert (overall["k_factor"], overall["model"]) == (None, None)


def test_the_callers_arrays_are_not_changed():
    arrays = [values.copy() for values in (LEVEL_DB, TIME_S, DISTANCE_M)]
    tetrafade.analyze_arrays(*arrays, FREQ_HZ, hysteresis_db=1, average=0.1, detrend=10)
    assert_allclose(arrays, [LEVEL_DB, TIME_S, DISTANCE_M], rtol=0)


def test_each_windows_own_results_on_request():
    assert (
        tetrafade.analyze_arrays(LEVEL_DB, TIME_S, DISTANCE_M, FREQ_HZ).overall.per_window is None
    )
    part = tetrafade.analyze_arrays(LEVEL_DB, TIME_S, DISTANCE_M, FREQ_HZ, per_window=True).overall
    assert part.per_window.crossings.shape == (8, len(part.levels_db))
    assert_allclose(part.per_window.crossings.mean(0), part.lcr_per_window)
    power = 10 ** (LEVEL_DB[:640] / 10)
    assert part.per_window.reference_db[0] == pytest.approx(10 * np.log10(power.mean()))
    assert part.per_window.nakagami_m_moment[0] == pytest.approx(power.mean() ** 2 / power.var())


def test_several_drives_are_parts_whose_counts_add_up(tmp_path):
    drives = [
        tetrafade.read(write_drive(tmp_path / "same.csv", 8, length, k, seed=k))
        for length, k in ((400, 0), (800, 9))
    ]
    result = tetrafade.analyze(drives, FREQ_HZ)
    first, second = result.parts
    assert (first.name, second.name, result.overall.windows) == ("same.csv", "same.csv (2)", 8 + 18)
    assert_allclose(
        result.overall.lcr_per_window * 26, first.lcr_per_window * 8 + second.lcr_per_window * 18
    )
    alone = tetrafade.analyze(drives[1], FREQ_HZ, levels_db=second.levels_db).overall
    assert_allclose(second.cfd, alone.cfd)


def test_a_drive_changed_by_replace_is_analysed_as_changed(tmp_path):
    drive = tetrafade.read(write_drive(tmp_path / "a.csv", 4, 400))
    weaker = dataclasses.replace(drive, level_db=drive.level_db - 200)
    shares = [
        tetrafade.analyze(d, 390e6).overall.coverage[0].covered_share for d in (drive, weaker)
    ]
    assert shares[0] > 0.9
    assert shares[1] == 0
