"""The short cuts that a long log takes give what the plain ways give."""

import gc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from slow_log_reader import assert_both_readers_agree, read_slowly
from tetrafade._api.view import record_of
from tetrafade._native import sdr_records
from tetrafade._native.log_lines import Scanner
from tetrafade.air.findings import Bursts, Findings, Levels
from tetrafade.drive.distance._series import locate
from tetrafade.drive.scanner.band import BURST
from tetrafade.formats.logs import device_data, sdr_format
from tetrafade.formats.logs.capture_log import CaptureReader
from tetrafade.formats.options import ReadOptions
from tetrafade.simulate.logs import START, drive_records, log_bytes, write_ring_road_log
from tetrafade.simulate.long_logs import write_repeated_log, write_scanner_log
from tetrafade.simulate.ring_road import Conditions, RingRoad

JUNK = [b"", *(b"%c" % each for each in b"2aA,- g\r")]
QUERIES = [b"AT+CSQ?\r", b"AT+CREG?\r", b"AT+GCLI?\r", b"AT\r"]
REPLIES = [
    *(b"OK", b"+CSQ: 26,99", b"+CME ERROR: 30", b"+GCLI: 2", b"1001,3d29,20,31"),
    *(b"+CREG: 1,1001,90116001", b"+CREG: 1,1002,90116001", b" +CREG: 1,7", b"+CREG: 1,,"),
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(QUERIES * 2 + REPLIES), max_size=25))
def test_queries_and_repeated_cells_are_held_back_only_where_they_change_nothing(said):
    records = [
        (k, b"R>", text) if text in QUERIES else (k, b"R<", text + b"\r\n")
        for k, text in enumerate(said)
    ]
    assert_both_readers_agree(log_bytes(records))


@settings(max_examples=300)
@given(
    st.integers(0, 60),
    st.integers(0, 3),
    st.sampled_from(JUNK),
)
def test_a_list_of_cells_that_comes_whole_is_read_as_its_lines_would_be(at, lost, junk):
    reply = b"\r\n+GCLI: 2\r\n\r\n1001,3d29,20,31\r\n\r\n1002,3d2a,99,16\r\n\r\nOK\r\n"
    replies = reply, reply[:at] + junk + reply[at + lost :], reply
    records = [
        each
        for k, text in enumerate(replies)
        for each in ((k, b"R>", QUERIES[2]), (k, b"R<", text))
    ]
    data = log_bytes(records)
    assert Scanner(True).scan(data.split(b"\n", 2)[2])[2][1][1] == b"R="
    assert [cell.level_dbm for cell in assert_both_readers_agree(data).scans[0][1]] == [-73, None]


def test_a_cell_that_stays_the_same_is_handed_on_once():
    records = [(0, b"R>", b"AT+CREG?\r"), (0, b"R<", b"+CREG: 1,1001,90116001\r\nOK\r\n")] * 50
    others = Scanner(True).scan(log_bytes(records).split(b"\n", 2)[2])[2]
    assert sum(b"+CREG:" in text for _, _, text, _, _ in others) == 1


@pytest.mark.parametrize("unchecked_every", [7, 2, 10_000])
def test_a_log_that_is_settled_as_it_is_read_gives_the_same(monkeypatch, unchecked_every):
    records = list(drive_records(RingRoad(Conditions(), START), 12, ["no-service"], gps_hz=10))
    for k in [k for k, each in enumerate(records) if each[1] == b"G<"][1::unchecked_every]:
        records[k] = (*records[k][:2], records[k][2][:-5] + b"\r\n")
    data = log_bytes(records)
    monkeypatch.setattr(device_data, "_SETTLED_AT_ONCE", 40)
    reader = CaptureReader(data, "log", ReadOptions())
    reader.feed_whole(data[at : at + 900] for at in range(0, len(data), 900))
    assert len(reader.heard.sentences) < 40 * 8
    ours, plain = reader.recording(), read_slowly(data).recording()
    assert len(ours.fixes.time_s) == 120
    np.testing.assert_equal(vars(ours.fixes), vars(plain.fixes))
    assert_array_equal(ours.readings.level_db, plain.readings.level_db)
    assert_array_equal(ours.readings.time_s, plain.readings.time_s)
    assert +ours.read_log.skipped == +plain.read_log.skipped
    assert ours.read_log.notes == plain.read_log.notes


def test_readings_in_any_order_find_their_places_among_the_fixes():
    rng = np.random.default_rng(0)
    time_s, values = np.cumsum(rng.uniform(0.1, 1, 200)), rng.normal(size=200)
    at_s = np.concatenate([rng.uniform(time_s[0], time_s[-1], 500), time_s, time_s[::-3]])
    place = locate(time_s, np.ones(199, dtype=bool), np.empty(0), at_s)
    assert_allclose(place.between(values), np.interp(at_s, time_s, values), atol=1e-12)


def test_the_compiled_unpacking_gives_what_was_packed_and_refuses_any_less():
    steps = np.random.default_rng(0).integers(-32768, 32768, (2, 30), np.int16)
    sinr_db, errors = np.array([-3, 12.5], "f2"), np.array([0, 118], "u1")
    causes = np.array([2, 1], "u1")
    bursts = Bursts(7, np.array([2499, 1000]), np.array([False, True]), sinr_db, errors, causes)
    found = Findings([Levels(3, 1 << 40, steps[0]), Levels(300, 5, steps[1])], [bursts])
    ((_, data),) = sdr_format.encode(found)
    whole = sdr_format.inflated(data)
    raw = whole[: -len(causes)]  # as release 0.2.0 wrote it
    levels, ((carrier, heard, rows),), damaged = sdr_records.unpack(
        [raw[:size] for size in range(len(raw) + 1)], 100
    )
    assert levels == [(3, 1 << 40, steps[0].tobytes()), (300, 5, steps[1].tobytes())]
    assert (carrier, heard, damaged) == (7, [1000], len(raw))
    assert np.frombuffer(rows, BURST).tolist() == [(25, False, -3, 0, 0), (10, True, 12.5, 118, 0)]
    rows = sdr_records.unpack([whole], 100)[1][0][2]
    assert np.frombuffer(rows, BURST)["cause"].tolist() == [2, 1]


def test_the_synthetic_scanner_log_has_every_reading(tmp_path):
    write_scanner_log(tmp_path / "scan.log", 4, carriers=3)
    own = record_of(tetrafade.read(tmp_path / "scan.log"))
    assert [len(steps) for log in own.scan.band.carriers for _, steps in log.runs] == [4000] * 3
    assert not own.read_logs[0].warnings


def test_a_scanner_logs_reader_is_freed_without_the_garbage_collector(tmp_path):
    def readers():
        return sum(isinstance(each, CaptureReader) for each in gc.get_objects())

    write_scanner_log(tmp_path / "scan.log", 1, carriers=1)
    gc.disable()
    try:
        before = readers()
        tetrafade.read(tmp_path / "scan.log")
        assert readers() == before
    finally:
        gc.enable()


@pytest.mark.slow
def test_a_log_repeated_past_midnight_has_no_damage_and_no_gap(tmp_path):
    write_ring_road_log(tmp_path / "hour.log", 3600)
    write_repeated_log(tmp_path / "long.log", tmp_path / "hour.log", hours=1, times=16)
    drive = tetrafade.read(tmp_path / "long.log")
    assert len(drive) == 16 * 3600 * 20
    assert_allclose(drive.distance_m[-1], 16 * 50_000, rtol=1e-3)
    assert list(+record_of(drive).read_logs[0].skipped) == [
        "jumps in position, not counted as distance"
    ]
