"""Tying a sample count to the capture's clock, on arrivals whose true times are known."""

import numpy as np
import pytest

from tetrafade.air.findings import Break
from tetrafade.formats.logs._sample_clock import tie

RATE_HZ = 2.4e6
BLOCK = 5 * 131_072  # one arrival is noted for about this many samples


def stream(duration_s, ppm=0, losses=(), stalls=(), seed=0):
    """Arrivals, and each one's true time. A loss and a stall are each a start and a length."""
    samples = BLOCK * np.arange(1, duration_s * RATE_HZ // BLOCK)
    true_s = 3 + samples / RATE_HZ / (1 + ppm * 1e-6)
    for start_s, length_s in losses:
        true_s += length_s * (samples > start_s * RATE_HZ)
    arrived_s = true_s + np.random.default_rng(seed).exponential(0.02, len(samples))
    for start_s, length_s in stalls:  # what was held back comes at ten times the rate
        held = true_s > start_s
        catching_up_s = start_s + length_s + (true_s[held] - start_s) / 10
        arrived_s[held] = np.maximum(arrived_s[held], catching_up_s)
    return np.column_stack([samples, np.maximum.accumulate(arrived_s)]), true_s


def tied(arrivals, breaks=(), *, decoded=False):
    return tie(RATE_HZ, arrivals, breaks, lambda *_: decoded, np.inf)


def worst_error_s(clock, arrivals, true_s):
    samples, kept = arrivals[:, 0], np.ones(len(true_s), bool)
    for gap in clock.gaps:
        kept &= (samples <= gap.first_sample) | (samples >= gap.stop_sample)
    return np.abs(clock.time_s(samples) - true_s)[kept].max()


def lost(at_s, size_s):
    return Break("lost", round(at_s * RATE_HZ) - 100, round(at_s * RATE_HZ) + 100, size=size_s)


@pytest.mark.parametrize("ppm", [-100, -30, 30, 100])
def test_an_hour_is_timed_within_10_ms_through_drift_jitter_and_stalls(ppm):
    arrivals, true_s = stream(3600, ppm, stalls=[(0, 8), (600, 25), (2000, 1), (3601, 4)])
    clock = tied(arrivals)
    assert (clock.gaps, clock.arrived_hz, clock.is_live) == ([], None, True)
    assert worst_error_s(clock, arrivals, true_s) < 0.01


@pytest.mark.parametrize("seed", range(5))
def test_one_lost_block_is_found_by_the_clock_alone(seed):
    arrivals, true_s = stream(300, 30, losses=[(100, 0.055), (200, 0.055)], seed=seed)
    clock = tied(arrivals)
    assert [gap.size for gap in clock.gaps] == pytest.approx([0.055] * 2, abs=0.015)
    for gap, at_s in zip(clock.gaps, (100, 200), strict=True):
        assert at_s - 4 < gap.first_sample / RATE_HZ <= at_s <= gap.stop_sample / RATE_HZ < at_s + 4
    assert worst_error_s(clock, arrivals, true_s) < 0.025


def test_a_loss_among_late_samples_costs_them_all_unless_the_cells_place_it():
    arrivals, true_s = stream(120, losses=[(55, 4)], stalls=[(53, 20)])
    (gap,) = (clock := tied(arrivals)).gaps
    assert (gap.first_sample / RATE_HZ, gap.size) == pytest.approx((50, 4), abs=0.7)
    assert worst_error_s(clock, arrivals, true_s) < 0.01
    clock = tied(arrivals, [lost(55, 4)], decoded=True)
    assert (clock.gaps, worst_error_s(clock, arrivals, true_s) < 0.01) == ([], True)


def test_the_clock_overrules_a_slot_count_that_wrapped_or_jumped_for_nothing():
    arrivals, true_s = stream(120, losses=[(80, 61.2 + 5)])
    clock = tied(arrivals, [lost(30, 9), lost(80, 5)], decoded=True)
    assert worst_error_s(clock, arrivals, true_s) < 0.01


def test_samples_that_fall_ever_further_behind_keep_their_time_if_cells_vouch_for_them():
    arrivals, true_s = stream(100)
    arrivals[:, 1] += 0.1 * np.maximum(true_s - 20, 0)
    clock = tied(arrivals, decoded=True)
    assert (clock.gaps, round(clock.behind_s)) == ([], 8)
    assert worst_error_s(clock, arrivals, true_s) < 0.02


def test_each_connection_is_tied_alone():
    arrivals, true_s = stream(60, losses=[(30.1, 7)])
    cut = 30.1 * RATE_HZ
    clock = tied(arrivals, [Break("gap", cut, cut)], decoded=True)
    assert (clock.gaps, worst_error_s(clock, arrivals, true_s) < 0.01) == ([], True)
    assert clock.time_s(cut + np.array([-9, 9])) == pytest.approx([33.1, 40.1], abs=0.01)


@pytest.mark.parametrize("true_hz", [2.048e6, 3.2e6, 100e6])
def test_a_rate_that_was_not_taken_up_is_measured(true_hz):
    arrivals, _ = stream(20)
    arrivals[:, 1] = 0.5 + arrivals[:, 0] / true_hz
    clock = tied(arrivals)
    assert clock.arrived_hz == pytest.approx(true_hz)
    assert clock.is_live == (true_hz < RATE_HZ)
