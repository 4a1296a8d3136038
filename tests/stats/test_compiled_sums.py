"""The compiled passes and the pieces, against the plain ways of doing the same."""

import json
import os
from dataclasses import is_dataclass
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod

import plain_fades
import tetrafade
from synthetic import FREQ_HZ, WAVELENGTH_M, fading, overall
from tetrafade._native import fading_sums
from tetrafade.analysis.fading import _segments
from tetrafade.analysis.result import tally_of
from tetrafade.drive.drive import Drive, unknown
from tetrafade.drive.geo import geodesic_m
from tetrafade.drive.stretches import find_stretches
from tetrafade.stats.arrays.pieces import STREAMED
from tetrafade.stats.arrays.power import readings_power
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.counting.counts import CURVES
from tetrafade.stats.counting.fades import fade_histograms
from tetrafade.stats.counting.windows import Scheme, find_windows, first_at
from tetrafade.stats.fading.moments import plain_moments
from tetrafade.stats.spatial.coverage import Owned

seeds = given(st.integers(0, 10**6))


def broken(rng, size):
    return Spans.runs(rng.random(size) > 0.002, rng.random(size - 1) < 0.002)


@settings(max_examples=25)
@seeds
def test_fades_and_moments_are_the_plain_ones(seed):
    rng = np.random.default_rng(seed)
    level_db = 10 * np.log10(rng.exponential(size=4000))
    time_s, distance_m = np.cumsum(rng.uniform(0.001, 0.1, (2, 4000)), axis=1)
    stretches = broken(rng, 4000)
    windows = find_windows(distance_m, stretches, Scheme(1, 3, rng.choice([0.4, 1.5, 3, 5])))
    arguments = level_db, time_s, stretches, windows, rng.normal(0, 2, len(windows))
    assert_array_equal(fade_histograms(*arguments), plain_fades.fade_histograms(*arguments))
    powers = [10 ** (level_db[a:b] / 10) for a, b in zip(windows.first, windows.stop, strict=True)]
    mean_db, g, _ = plain_moments(level_db, windows)
    assert_allclose(mean_db, [10 * np.log10(each.mean()) for each in powers], atol=1e-9)
    assert_allclose(g, [each.var() / each.mean() ** 2 for each in powers])


@settings(max_examples=25)
@seeds
def test_a_stop_is_any_whole_second_under_a_wavelength(seed):
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(rng.uniform(0.01, 0.3, 600))
    speed_mps = np.repeat(rng.choice([0, 0.5, 1.2, 9], 60, p=[0.1, 0.1, 0.1, 0.7]), 10)
    distance_m = np.cumsum(speed_mps * np.diff(time_s, prepend=0))
    drive = Drive("", time_s, np.zeros(600), distance_m, *[unknown(600)] * 3)
    begins = np.interp(time_s + 1, time_s, distance_m, right=np.inf) - distance_m < 1 - 1e-9
    since_s = time_s[:, None] - time_s[begins]
    expected = ((since_s >= 0) & (time_s[:, None] <= time_s[begins] + 1)).any(1)
    assert_array_equal(find_stretches(drive, 1.0, 5).stopped, expected)


@settings(max_examples=15)
@seeds
def test_neighbour_means_are_of_those_between_the_hole_and_the_reach(seed):
    rng = np.random.default_rng(seed)
    values, place = rng.exponential(size=500), np.cumsum(rng.uniform(0.1, 0.4, 500))
    hole, ends = rng.choice([0, 0.65]), (np.array([0, 300]), np.array([300, 500]))
    apart, second = np.abs(place - place[:, None]), np.arange(500) >= 300
    near = (apart >= hole) & (apart <= 4) & (second == second[:, None])
    found = fading_sums.neighbour_means(values, place, *ends, hole, 4, 1)
    assert_allclose(found, near @ values / near.sum(1))


@settings(max_examples=15)
@seeds
def test_a_sample_lies_within_its_spans_and_all_along_them(seed):
    spans = broken(np.random.default_rng(seed), 20_000)
    every, some = spans.index(), spans.sample(3200).index()
    assert_array_equal(every, np.flatnonzero(spans.mask(20_000)))
    assert len(np.unique(some)) == 3200
    assert np.isin(some, every).all()
    assert (some[0], some[-1]) == (every[0], every[-1])


@settings(max_examples=15)
@seeds
def test_cuts_and_searches_are_the_plain_ones(seed):
    rng = np.random.default_rng(seed)
    place = np.cumsum(rng.choice([0, 0.25, 0.1, 7], 400)) - 100
    spans = Spans(np.array([0, 90, 90]), np.array([90, 90, 400]))
    parted = (np.diff(np.floor(place / 2)) != 0) | (np.arange(1, 400) == 90)
    assert_array_equal(spans.cut_along(place, 2).stop, [*np.flatnonzero(parted) + 1, 400])
    assert_array_equal(first_at(place, place - 3), np.searchsorted(place, place - 3))


def test_readings_become_power_to_well_within_the_margin_of_a_tie():
    level_db = np.append(np.linspace(-400, 400, 100_003), np.nan)
    assert_allclose(10 * np.log10(readings_power(level_db)), level_db, rtol=0, atol=1e-11)


@pytest.mark.parametrize("far_every", [1, 5])
def test_far_pairs_are_sampled_and_near_ones_are_not(far_every):
    amplitude, place = np.tile([1.0, 3.0], 50), np.arange(100.0)
    ends = np.array([0]), np.array([50]), np.array([100])
    lags, bin_of = np.array([1, 1, 1, 1, 1, 1, 16]), np.arange(30) // 20
    near, far = fading_sums.pair_sums(
        amplitude, np.full(100, 5.0), place, *ends, lags, bin_of, np.zeros(1), 1, 0.5, 22, far_every
    )[0]
    assert_allclose(near[:4], np.array([1, 1, 0.4, 1]) * 6 * 50)
    assert_allclose(far[[0, 2, 3]], np.array([1, 0, 16]) * 50 / far_every)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_no_unsound_value_is_missed_wherever_it_lies(bad):
    sound = np.array([np.resize([-400.0, 400], 3000), np.arange(3000) / 50, np.arange(3000) / 4])
    assert tetrafade.count(*sound, FREQ_HZ).windows
    for column, at in product(range(3), (0, 1, 500, 1023, 1024, 2047, 2998, 2999)):
        arrays = sound.copy()
        arrays[column, at] = bad
        with pytest.raises(tetrafade.DataError, match=f"the first at index {at}\\."):
            tetrafade.count(*arrays, FREQ_HZ)


def test_a_distance_that_falls_between_two_pieces_is_refused():
    distance_m = np.arange(STREAMED + 9.0)
    distance_m[STREAMED:] -= 2
    with pytest.raises(tetrafade.DataError, match=f"falls at index {STREAMED}"):
        tetrafade.count(np.zeros(len(distance_m)), distance_m, distance_m, FREQ_HZ)


def test_each_reading_owns_half_the_step_on_either_side_but_for_gaps():
    found = Owned(np.array([0.0, 2, 6, 16, 18, np.nan]), np.array([0, 0, 1, 0, 0], dtype=bool))
    assert_array_equal(found[:], [1, 3, 2, 1, 1, 0])
    assert_array_equal(found[1:4], [3, 2, 1])
    assert_array_equal(found.sums(Spans(np.array([0, 3]), np.array([2, 6]))), [4, 2])


def test_the_road_is_summed_by_level():
    found = Owned(np.array([0.0, 2, 6, 8, 16, 18, 22]), np.array([0, 0, 0, 0, 0, 1], dtype=bool))
    level_db = np.array([-1, -3, np.nan, -2, -5, -1, -1])  # they own 1, 3, 3, 5, 5, 1 and 0 m
    spans = Spans(np.array([0, 0]), np.array([6, 7]))
    assert_array_equal(found.level_sums(spans, level_db, -2).T, [[7, 15, -46]] * 2)


def test_the_number_of_cores_changes_no_figure(monkeypatch):
    drive, results = fading(16, 25_000, 4, 4), []
    for cores in (1, 3):
        monkeypatch.setattr(os, "cpu_count", lambda cores=cores: cores)
        results.append(tetrafade.analyze_arrays(*drive, FREQ_HZ))
    assert json.dumps(results[0].to_dict()) == json.dumps(results[1].to_dict())
    assert results[0].overall.k_factor == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("k_factor", [0, 4])
def test_the_economies_of_a_very_long_route_leave_the_fading_true(monkeypatch, k_factor):
    monkeypatch.setattr(_segments, "_LONG_WAVELENGTHS", 0)
    monkeypatch.setattr(_segments, "_VERY_LONG_WAVELENGTHS", 0)
    found = overall(*fading(2, 40_000, k_factor, 6))
    assert found.nakagami_m == pytest.approx((k_factor + 1) ** 2 / (2 * k_factor + 1), rel=0.04)
    assert len(tally_of(found).fading.channel.segments) == 500


@pytest.mark.parametrize("how", [{}, {"levels_db": [0, -10], "window": 30, "normalize": "median"}])
def test_count_gives_the_counts_of_the_whole_analysis(how):
    level_db, time_s, distance_m = fading(16, 1500)
    time_s[9000:] += 30  # a gap
    distance_m[15_000:16_000] = distance_m[15_000]  # a stop
    counted = tetrafade.count(level_db, time_s, distance_m, FREQ_HZ, **how)
    part = overall(level_db, time_s, distance_m, **how)
    assert (counted.windows, part.stretches) == (part.windows, 3)
    for key in ("levels_db", *CURVES):
        assert_array_equal(getattr(counted, key), getattr(part, key))


def test_no_figure_keeps_the_resamples_behind_it_in_memory():
    def held_bytes(value):
        if isinstance(value, np.ndarray):
            return (value if value.base is None else value.base).nbytes
        if is_dataclass(value):
            value = [each for key, each in vars(value).items() if not key.startswith("_")]
        return max(map(held_bytes, value), default=0) if isinstance(value, list) else 0

    part = overall(*fading(16, 3000))
    assert part.fast_fading.intervals
    assert held_bytes(part) < 1000 * len(part.levels_db)


def test_count_gives_the_worked_example():
    level_db = [-80, -70, -70, -80, -80, -70, -60, -70, -80, -70]
    how = {"window": 8.5, "step": 8.5, "normalize": "median", "levels_db": [-5, 5]}
    found = tetrafade.count(
        level_db, np.arange(10) / 10, np.arange(10) * WAVELENGTH_M, FREQ_HZ, **how
    )
    assert_allclose(found.lcr_per_s, [2.5, 1.25])
    assert_allclose(found.afd_paper_s, [0.125, 0.55])


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        (0, np.nan, "index 7"),
        (1, np.inf, "time_s"),
        (2, -1, "falls at index 7"),
        (0, 999, "not in dB"),
    ],
)
def test_count_checks_its_input(column, value, words):
    arrays = fading(8, 200)
    arrays[column][7] = value
    with pytest.raises(tetrafade.DataError, match=words):
        tetrafade.count(*arrays, FREQ_HZ)
    with pytest.raises(tetrafade.DataError, match="No window"):
        tetrafade.count(*fading(8, 50), FREQ_HZ)


def test_near_distances_are_the_geodesics():
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(-89.9, 89.9, 2000), rng.uniform(-180, 180, 2000)
    true_m = 10 ** rng.uniform(-1, 4, 2000)
    lon2, lat2, _ = Geod(ellps="WGS84").fwd(lon, lat, rng.uniform(0, 360, 2000), true_m)
    assert_allclose(geodesic_m(lat, lon, lat2, lon2), true_m, rtol=0, atol=2e-6)
