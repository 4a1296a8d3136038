import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import paper
from tetrafade._errors import UsageError
from tetrafade._native import window_counter
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.arrays.threads import limited_to
from tetrafade.stats.counting.counter import Signal, StreamCounter, count_windows
from tetrafade.stats.counting.counts import Counts
from tetrafade.stats.counting.windows import Scheme, find_windows


def count(signal, scheme, levels_db=None, block=10**9, **how):
    windows = find_windows(signal.distance_m, Spans.whole(len(signal.time_s)), scheme)
    levels_db = None if levels_db is None else np.array(levels_db, dtype=float)
    row = np.arange(len(windows)) // block
    return count_windows(signal, windows, scheme, levels_db, row, **how).counts


def random_signal(seed, readings, step_db):
    rng = np.random.default_rng(seed)
    level_db = -80 + np.convolve(rng.normal(0, 4, readings + 2), [1, 1, 0.5], "valid")
    if step_db:
        level_db = np.round(level_db / step_db) * step_db
    time_s = np.cumsum(rng.choice([0, 0.01, 0.1, 0.37], readings))
    return Signal(level_db, time_s, 5 + np.cumsum(rng.choice([0, 0.25, 0.5, 1.3], readings)))


signals = st.builds(
    random_signal, st.integers(0, 10**6), st.integers(2, 90), st.sampled_from([0, 0.1, 2, 10, 500])
)
schemes = st.builds(
    Scheme,
    wavelength_m=st.sampled_from([1.0, 0.77]),
    window=st.sampled_from([1.0, 4.0, 8.5, 30.0]),
    step=st.sampled_from([1.0, 2.5, 4.0, 11.0]),
    min_readings=st.sampled_from([1, 2, 8]),
    normalize=st.sampled_from(window_counter.NORMALIZATIONS),
)
level_lists = st.one_of(
    st.none(),
    st.just([k / 10 for k in range(-40, 21)]),
    st.lists(
        st.sampled_from([-30, -10, -4, -2, -0.1, 0, 1e-4, 2, 2.5, 10]), min_size=1, unique=True
    ).map(sorted),
)


def assert_as_paper(signal, scheme, levels_db, path):
    counts = count(signal, scheme, levels_db, path=path)
    arrays = (signal.level_db.tolist(), signal.time_s.tolist(), signal.distance_m.tolist())
    expected = paper.curves(*arrays, scheme, levels_db)
    if expected is None:
        assert counts.windows == 0
        return
    assert (counts.windows, counts.levels_db.tolist()) == expected[:2]
    for name, values in expected[2].items():
        assert_allclose(getattr(counts, name)[0], values, rtol=1e-9, atol=1e-11, err_msg=name)


@pytest.mark.parametrize("path", window_counter.PATHS)
def test_worked_example(path):
    level_db = np.array([-80.0, -70, -70, -80, -80, -70, -60, -70, -80, -70])
    signal = Signal(level_db, np.arange(10) * 0.1, np.arange(10.0))
    counts = count(signal, Scheme(1.0, 8.5, 8.5, 8, "median"), [-5, 0, 5], path=path)
    assert counts.windows == 1
    assert_allclose(counts.cfd[0], [4 / 9, 4 / 9, 8 / 9])
    assert_allclose(counts.lcr_per_window[0], [2, 2, 1])
    assert_allclose(counts.lcr_per_s[0], [2.5, 2.5, 1.25])
    assert_allclose(counts.lcr_per_wavelength[0], [0.25, 0.25, 0.125])
    assert_allclose(counts.afd_paper_s[0], [0.125, 0.125, 0.55])
    assert_allclose(counts.afd_s[0], [0.15, 0.15, 0.7])


@pytest.mark.parametrize("path", window_counter.PATHS)
@settings(max_examples=150)
@given(signals, schemes, level_lists)
def test_equals_a_literal_reading_of_the_paper(path, signal, scheme, levels_db):
    assert_as_paper(signal, scheme, levels_db, path)


@pytest.mark.parametrize("path", window_counter.PATHS)
@pytest.mark.parametrize("normalize", window_counter.NORMALIZATIONS)
@pytest.mark.parametrize("levels_db", [None, [-9, -2, 0, 0.5, 7]])
def test_long_windows_equal_the_paper(path, normalize, levels_db):
    assert_as_paper(random_signal(1, 2500, 2), Scheme(1.0, 400, 130, 8, normalize), levels_db, path)


@pytest.mark.parametrize("path", window_counter.PATHS)
def test_a_long_window_gives_the_same_bits_whether_or_not_it_overlaps(path):
    signal, apart = random_signal(3, 6000, 0), Scheme(1.0, 700, 700)
    assert_as_paper(signal, apart, [-9, 0, 3], path)
    alone = count(signal, apart, [-9, 0, 3], block=1, path=path)
    overlapped = count(signal, Scheme(1.0, 700, 350), [-9, 0, 3], block=1, path=path)
    assert_array_equal(alone.tables, overlapped.tables[::2])


@settings(max_examples=200)
@given(signals, schemes, level_lists, st.lists(st.integers(0, 90), max_size=12))
def test_any_split_into_pieces_gives_the_same_bits(signal, scheme, levels_db, cuts):
    whole = count(signal, scheme, levels_db).total()
    stream = StreamCounter(scheme, None if levels_db is None else np.array(levels_db, dtype=float))
    for piece in np.split(np.arange(len(signal.time_s)), sorted(cuts)):
        stream.feed(signal.level_db[piece], signal.time_s[piece], signal.distance_m[piece])
    pieces = stream.counts()
    assert_array_equal(pieces.levels_db, whole.levels_db)
    assert_array_equal(pieces.tables, whole.tables)
    assert_array_equal(pieces.sizes, whole.sizes)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("path", window_counter.PATHS)
def test_every_path_and_thread_count_gives_the_same_bits(path, threads):
    signal, scheme = random_signal(2, 60_000, 0), Scheme(1.0, 333, 100)
    with limited_to(1):
        plain = count(signal, scheme, block=7, path="portable")
    with limited_to(threads):
        other = count(signal, scheme, block=7, path=path)
    assert_array_equal(other.tables, plain.tables)


def test_a_row_a_window_gives_each_windows_own_counts():
    signal, scheme = random_signal(3, 400, 2), Scheme(1.0, 30, 10)
    counts = count(signal, scheme, [-3], block=1)
    found = paper.windows(signal.distance_m.tolist(), 30, 10, 8)
    expected = [
        paper.one_level(paper.normalised(signal.level_db[w], "rms"), signal.time_s[w], -3)[1]
        for w in found
    ]
    assert counts.crossings[:, 0].tolist() == expected


def test_counts_on_different_automatic_levels_merge_exactly():
    scheme = Scheme(1.0, 30, 10)
    wide, narrow = random_signal(4, 300, 0), random_signal(5, 300, 0)
    narrow = Signal(narrow.level_db / 5, narrow.time_s, narrow.distance_m)
    joined = Counts.join([count(wide, scheme), count(narrow, scheme)])
    assert_allclose(joined.tables[1], count(narrow, scheme, joined.levels_db).tables[0])


def test_the_gil_is_released():
    # The two calls can only overlap, and see each other's half-filled tables, without the GIL.
    level_db = np.random.default_rng(0).normal(size=200_000)
    first, stop = np.zeros(400, dtype=np.int64), np.full(400, len(level_db))
    tables = window_counter.new_tables(1, 1)
    arguments = (level_db, level_db, level_db, first, stop, first, np.array([99.0]), "rms", tables)
    worker = threading.Thread(target=window_counter.count, args=arguments)
    seen = set()
    worker.start()
    while worker.is_alive():
        seen.add(tables[0, 0, 0])
    assert seen - {0, 400 * len(level_db)}


@pytest.mark.parametrize("path", window_counter.PATHS)
@pytest.mark.parametrize("normalize", window_counter.NORMALIZATIONS)
@pytest.mark.parametrize("levels_db", [[-1, 0, 1], [-9, 0, 1]])
def test_values_that_are_not_finite_spoil_only_their_own_window(path, normalize, levels_db):
    clean, scheme = random_signal(6, 900, 0), Scheme(1.0, 100, 100, 8, normalize)
    level_db = clean.level_db.copy()
    level_db[3:60:4] = np.resize([np.nan, np.inf, -np.inf, 1e300], 15)
    spoilt = count(
        Signal(level_db, clean.time_s, clean.distance_m), scheme, levels_db, 1, path=path
    )
    assert_array_equal(spoilt.crossings[1:], count(clean, scheme, levels_db, 1).crossings[1:])


def test_too_many_windows_are_refused():
    with pytest.raises(UsageError, match="longer --step"):
        count(random_signal(7, 90, 0), Scheme(1.0, 4, 1e-9))
