import gzip
import json
import os
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from slow_log_reader import assert_both_readers_agree
from synthetic import START, gga, read_log, rmc, said, sentence
from tetrafade._api.view import record_of
from tetrafade._native.log_lines import Scanner
from tetrafade.live.recording._log_writer import LogWriter
from tetrafade.simulate.logs import drive_records, log_bytes
from tetrafade.simulate.rig import SPEED_MPS, Counting, missing, wait_until


def counting(duration_s, faults=(), start=START, **how):
    world = Counting()
    world.start = start
    return list(drive_records(world, duration_s, faults, **how))


def read(tmp_path, data, **options):
    (tmp_path / "drive.log").write_bytes(data)
    return tetrafade.read(tmp_path / "drive.log", **options)


ROUGH = log_bytes(counting(3, ("echo", "split", "unsolicited", "errors", "gps-noise"), gps_hz=5))


@given(st.binary(max_size=200))
def test_any_bytes_come_back_unchanged(data):
    line = log_bytes([(1.5, b"!!", data)]).split(b"\n", 2)[2]
    assert (line.isascii(), line.count(b"\n"), line[-2:-1] == b" ") == (True, 1, not data)
    assert Scanner(True).scan(line)[2] == [(1.5, b"!!", data, 0, 0)]


@pytest.mark.parametrize("letter", [b"S", b"W"])
def test_one_line_damaged_into_another_instruments_costs_only_that_line(tmp_path, letter):
    data = log_bytes(counting(5, gps_hz=5))
    whole, at = read(tmp_path, data), data.rindex(b"R< \\r\\n+CSQ")
    drive = read(tmp_path, data[:at] + letter + data[at + 1 :])
    assert_array_equal(drive.lat, whole.lat[:-1])
    assert read_log(drive).skipped["damaged log lines"] == 1


def test_the_scanner_reads_plain_lines_itself():
    gps = [
        rmc(0),
        gga(0, 5),
        sentence("GPVTG,1.0,T,,M,10.0,N,18.5,K,A"),
        sentence("GPGLL,4807.0,S,01131.0,W,090000,A,A"),
    ]
    records = [(0, b"R>", b"AT+CSQ?\r"), (1, b"R<", b"\r\n+CSQ: 26,99\r\n\r\nOK\r\n")] * 2
    records.append((2, b"G<", "\r\n".join([*gps, ""]).encode()))
    levels, sentences, others = Scanner(True).scan(log_bytes(records).split(b"\n", 2)[2])
    assert (np.frombuffer(levels).tolist(), len(sentences), len(others)) == (
        [1, -61, 1] * 2,
        4 * 64,
        1,
    )


def test_the_scanner_equals_pynmea2_on_real_receivers(shared_data):
    logs = sorted((shared_data / "nmea").glob("*.log"))
    assert len(logs) == 12
    for path in logs:
        data = path.read_bytes()
        records = [(at / 4800, b"G<", data[at : at + 97]) for at in range(0, len(data), 97)]
        assert len(assert_both_readers_agree(log_bytes(records)).sentences)


wounds = st.lists(
    st.tuples(
        st.integers(90, len(ROUGH)),
        st.integers(0, 40),
        st.sampled_from([b"", b"\n", b"\\", b"9", b",", b"\\r", b"\0", b"$", b" "]),
    ),
    max_size=8,
)


@pytest.mark.parametrize("data", [ROUGH, log_bytes(counting(4, gps_hz=5))], ids=["rough", "whole"])
@settings(max_examples=200)
@given(wounds, st.integers(50, 5000))
def test_the_scanner_equals_the_general_parsers_on_a_damaged_log(data, wounds, piece_bytes):
    for at, lost, junk in wounds:
        data = data[:at] + junk + data[at + lost :]
    assert_both_readers_agree(data, piece_bytes)


@settings(max_examples=400)
@given(
    st.sampled_from(
        [
            rmc(0),
            gga(0, 5),
            "$GPVTG,1.0,T,,M,10.0,N,18.5,K,A*00",
            "$GPGLL,4807.0,S,01131.0,W,090000,A,A*00",
        ]
    ),
    st.integers(0, 12),
    st.one_of(
        st.text("0123456789.", max_size=17),
        st.sampled_from([*"AVNSEWDM -", "", "290200", "290223", "9000.0", "235960"]),
    ),
)
def test_the_scanner_equals_pynmea2_on_odd_fields_under_a_good_checksum(text, index, value):
    fields = text[1:-3].split(",")
    fields[index % len(fields)] = value
    assert_both_readers_agree(
        log_bytes([(0, b"G<", sentence(",".join(fields)).encode() + b"\r\n")])
    )


def test_endless_lines_are_cut_alike():
    assert_both_readers_agree(
        log_bytes(
            [
                (k, channel, b"x" * 3000 + b"\r" * (k == 5))
                for k in range(8)
                for channel in (b"R<", b"G<")
            ]
        )
    )


def test_a_log_cut_at_any_offset_opens_with_all_that_came_before(tmp_path):
    data = log_bytes(counting(2))
    whole_db = read(tmp_path, data).level_db
    for size in range(len(data) - 400, len(data)):
        replies = data[: data.rfind(b"\n", 0, size)].count(b"+CSQ: ")
        assert_array_equal(read(tmp_path, data[:size]).level_db, whole_db[:replies])
    assert len(read(tmp_path, data[:-40] + bytes(4096))) == 39  # as a power cut leaves it


def test_a_log_cut_within_its_first_lines_is_refused_in_words(tmp_path):
    for size in range(1, ROUGH.index(b"+CSQ: ")):
        with pytest.raises(tetrafade.DataError):
            tetrafade.analyze(read(tmp_path, ROUGH[:size]), 390e6)


def test_damage_in_the_middle_costs_its_own_lines_and_is_a_gap(tmp_path):
    data = log_bytes(counting(10))
    at = data.index(b"5.051000 R<")
    drive = read(tmp_path, data[:at] + b"\xff\xfe" + data[at + 2 :])
    assert (missing(drive), read_log(drive).skipped["damaged log lines"]) == (1, 1)
    assert tetrafade.analyze(drive).overall.stretch_ends["gaps"] == 1


def test_a_log_survives_gzip_and_windows_line_ends(tmp_path):
    data = log_bytes(counting(5))
    for changed in (
        gzip.compress(data),
        data.replace(b"\n", b"\r\n"),
        data.decode().encode("utf-16"),
    ):
        assert_array_equal(read(tmp_path, changed).level_db, read(tmp_path, data).level_db)


def test_a_later_version_is_refused(tmp_path):
    with pytest.raises(tetrafade.DataError, match=r"version '3'.*newer"):
        read(tmp_path, ROUGH.replace(b"capture 1", b"capture 3"))


def test_gps_time_corrects_the_laptops_clock(tmp_path):
    drive = read(tmp_path, log_bytes(counting(5, start=START + timedelta(minutes=7))))
    assert drive.start_utc_s == pytest.approx(START.timestamp() + 420, abs=0.01)
    assert "7 min behind" in said(drive)
    assert_allclose(drive.speed_mps, SPEED_MPS, rtol=1e-4)


def test_no_network_in_answer_to_the_level_query_is_no_service(tmp_path):
    records = [
        (6, b"R>", b"AT+CSQ?\r"),
        (6.1, b"R<", b"+CME ERROR: 30\r"),
        (7, b"R>", b"AT+CREG?\r"),
        (7.1, b"R<", b"+CME ERROR: 30\r"),
    ]
    assert np.isnan(read(tmp_path, log_bytes(counting(5) + records)).level_db).sum() == 1


def test_markers_parts_and_neighbours_outlast_convert(tmp_path, cli):
    notes = [(10, b"!!", "part Hauptstraße".encode()), (15, b"!!", b"marker bridge")]
    read(tmp_path, log_bytes(sorted(counting(20) + notes, key=lambda record: record[0])))
    cli("convert", tmp_path / "drive.log", "-o", tmp_path / "drive.csv")
    drives = [tetrafade.read(tmp_path / name) for name in ("drive.log", "drive.csv")]
    assert_array_equal(record_of(drives[1]).second_db[2:], -91)
    drives = [replace(record_of(drive), name="drive") for drive in drives]  # a marker has its file
    for parts, names in (
        ("file", ["start", "Hauptstraße"]),
        ("marker", ["start", "Hauptstraße", "bridge"]),
    ):
        original, again = (
            tetrafade.analyze(drive, 390e6, parts=parts, thresholds_dbm=[-120]).to_dict()
            for drive in drives
        )
        assert [part["name"] for part in original["parts"]] == names
        assert (again["parts"], again["synthetic"]) == (original["parts"], True)


def test_a_step_of_the_wall_clock_is_noted_and_moves_no_stamp(tmp_path):
    now = {"steady": 50.0, "wall": START.timestamp()}
    writer = LogWriter(tmp_path / "a.log", {}, lambda: now["steady"], lambda: now["wall"])
    now.update(steady=51.0, wall=START.timestamp() - 3599)
    writer.add(b"R<", b"x")
    writer.close()
    _, header, *lines = (tmp_path / "a.log").read_text().splitlines()
    assert json.loads(header[1:])["started_utc"] == START.isoformat()
    assert lines == ["1.000000 !! clock stepped by -3600.000 s", "1.000000 R< x", "1.000000 !! end"]


def test_the_log_is_synced_while_it_is_open_and_a_stuck_sync_stops_no_write(tmp_path, monkeypatch):
    reading, writing = os.pipe()
    syncs = []
    monkeypatch.setattr(os, "fsync", lambda handle: (syncs.append(handle), os.read(reading, 1)))
    writer = LogWriter(tmp_path / "a.log", {})
    wait_until(lambda: syncs)
    writer.add(b"R<", b"while stuck")
    wait_until(lambda: b"while stuck" in (tmp_path / "a.log").read_bytes())
    os.close(writing)
    writer.close()
    os.close(reading)
