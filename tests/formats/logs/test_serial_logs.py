import json
from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from synthetic import LAT, METRES_PER_DEGREE, START, read_log, rmc, said, sentence, write_lines

CODES = [10 + (7 * k) % 13 for k in range(300)]
AHEAD = timedelta(hours=2, seconds=13)
STAMPS = {
    "Tera Term and minicom": lambda m, s: f"[{m:%Y-%m-%d %H:%M:%S.%f}"[:-3] + "] ",
    "old Tera Term": lambda m, s: f"[{m:%a %b %d %H:%M:%S}.{m.microsecond // 1000:03d} {m:%Y}] ",
    "elapsed": lambda m, s: f"[0 00:{s // 60:02.0f}:{s % 60:06.3f}] ",
    "time of day": lambda m, s: f"{m:%H:%M:%S.%f}"[:-3] + " -> ",
    "Unix": lambda m, s: f"{m.timestamp():.3f} ",
    "day first": lambda m, s: f"{m:%d/%m/%Y %H:%M:%S.%f}\t",
    "whole seconds": lambda m, s: f"[{m:%Y-%m-%d %H:%M:%S}] ",
    "none": lambda m, s: "",
}


def log(stamp, radio=True, gps=True):
    lines = ["=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2026.03.14 11:00:13 =~=~=~=~=~=~=~=~=~=~=~="]
    for k, code in enumerate(CODES):
        texts = [rmc(k // 5, 12)] * (gps and k % 5 == 0) + [
            "AT+CSQ?",
            f"+CSQ: {code},99",
            "",
            "OK",
        ] * radio
        lines += [
            STAMPS[stamp](START + AHEAD + timedelta(seconds=k / 5), k / 5) + text for text in texts
        ]
    return lines


def assert_is_the_drive(drive):
    assert_array_equal(drive.level_db, -113 + 2 * np.array(CODES))
    assert_allclose(drive.time_s, np.arange(300) / 5, atol=1e-3)
    assert_allclose((drive.lat - LAT) * METRES_PER_DEGREE, 12 * drive.time_s, atol=0.05)
    assert drive.start_utc_s == pytest.approx(START.timestamp(), abs=1e-3)


@pytest.mark.parametrize("stamp", STAMPS)
def test_one_log_of_both_devices(tmp_path, stamp):
    drive = tetrafade.read(write_lines(tmp_path / "t.log", log(stamp), "\r\n"))
    assert_is_the_drive(drive)
    assert ("timed from the NMEA" in said(drive)) == (stamp == "none")


@pytest.mark.parametrize("stamp", ["Tera Term and minicom", "time of day", "elapsed", "Unix"])
def test_two_logs_are_tied_by_the_gps_logs_stamps(tmp_path, stamp):
    radio = write_lines(tmp_path / "radio.log", log(stamp, gps=False))
    assert_is_the_drive(
        tetrafade.read(radio, gps=write_lines(tmp_path / "gps.log", log(stamp, radio=False)))
    )


def test_two_logs_need_no_option_to_tell_them_apart(tmp_path, cli):
    radio = write_lines(tmp_path / "radio.log", log("time of day", gps=False))
    gps = write_lines(tmp_path / "gps.log", log("time of day", radio=False))
    result = json.loads(cli("analyze", gps, radio, "--freq", 390, "--json").stdout)
    assert result["overall"]["distance_m"] == pytest.approx(12 * 59.8, abs=0.05)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_a_log_saved_again_by_an_editor(tmp_path, encoding):
    lines = ["Meßfahrt Süd", *log("Tera Term and minicom")]
    assert_is_the_drive(tetrafade.read(write_lines(tmp_path / "t.log", lines, "\r", encoding)))


def test_a_step_of_the_loggers_clock_does_not_misplace_readings(tmp_path):
    lines = log("Tera Term and minicom")
    lines = [line.replace(" 11:", " 10:") if i > 630 else line for i, line in enumerate(lines)]
    drive = tetrafade.read(write_lines(tmp_path / "t.log", lines))
    assert_allclose((drive.lat - LAT) * METRES_PER_DEGREE, 12 * np.arange(300) / 5, atol=0.05)


def test_a_reply_cut_short_is_no_level(tmp_path):
    drive = tetrafade.read(write_lines(tmp_path / "t.log", [*log("none"), "+CSQ: 2"]))
    assert (len(drive), read_log(drive).skipped["level replies cut short"]) == (300, 1)


def test_the_radios_own_position_and_cell_list(tmp_path):
    lines = []
    for second in range(30):
        minutes = 12 * second / METRES_PER_DEGREE * 60
        lines += [f"+GPSPOS: 09:00:{second:02d},N: 48_{minutes:07.4f},E: 011_00.0000,7", "OK"]
        lines += ["+GCLI: 2", "1234,3d2a,26,43", f"1235,3d31,{14 + second // 2},19", "OK"]
    path = write_lines(tmp_path / "t.log", lines)
    best, chosen = tetrafade.read(path), tetrafade.read(path, cell="1235")
    assert best.distance_m[-1] == pytest.approx(12 * 29, abs=0.3)
    assert (best.cell[0], best.level_db[0], best.cell[-1], best.level_db[-1]) == (
        "1234/3d2a",
        -61,
        "1235/3d31",
        -57,
    )
    assert_array_equal(chosen.level_db, -85 + 2 * (np.arange(30) // 2))


@pytest.mark.parametrize("name", ["instant", "averaged-1s"])
def test_the_sample_terminal_logs(shared_data, name):
    drive = tetrafade.read(shared_data / "synthetic" / f"terminal-10hz-{name}.log")
    assert (len(drive), np.isnan(drive.level_db).sum()) == (6000, 30)
    assert drive.distance_m[-1] == pytest.approx(7283, rel=0.01)
    assert drive.start_utc_s == pytest.approx(START.timestamp(), abs=0.1)


SCANS = [
    ("00", 45.5000, [(1234, 0x3600, -61), (1235, 0x3D31, -85)]),
    ("10", 45.5010, [(1234, 0x3600, 99), (1235, 0x3D31, -83)]),
    ("20", 0, [(1234, 0x3600, -71)]),
    ("30", 45.5030, [(1234, 0x3600, 99), (1235, 0x3D31, 99)]),
    ("40", 45.5040, [(0, 0, 0)]),
    ("50", 45.5050, [(1235, 0x3D31, -79), (1234, 0x3600, -65)]),
]


@pytest.mark.parametrize("form", ["csv", "tabs", "carrier", "id"])
def test_tetra_mess(tmp_path, form):
    lines = ["# a comment", "damaged"]
    for second, lat, cells in SCANS:
        ts, lon = f"2025-06-07T12:34:{second}Z", 5.25 * bool(lat)
        for lac, carrier, rssi in cells:
            item = {
                "lat": lat,
                "lon": lon,
                "sats": 7,
                "ts": ts,
                "lac": lac,
                form: carrier,
                "rssi": rssi,
            }
            csv = f"{ts},{lat:.6f},{lon:.6f},7,{lac},{carrier:x},{rssi},43"
            lines.append({"csv": csv, "tabs": csv.replace(",", "\t")}.get(form, json.dumps(item)))
    path = write_lines(tmp_path / "trace", lines)
    best = tetrafade.read(path)
    assert_array_equal(best.level_db, [-61, -83, -71, np.nan, -65])
    assert best.cell[:3] == ["1234/3600", "1235/3d31", "1234/3600"]
    assert np.isnan(best.lat).tolist() == [False, False, True, False, False]
    assert read_log(best).skipped["lines whose level query failed"] == 1
    assert_array_equal(tetrafade.read(path, cell="3d31").level_db, [-85, -83, np.nan, np.nan, -79])
    with pytest.raises(tetrafade.DataError, match="It has 1234/3600, 1235/3d31"):
        tetrafade.read(path, cell="9")


def test_codes_past_the_scale_are_named(tmp_path):
    lines = [f"[09:00:0{k}.0] +CSQ: {code:03d},099" for k, code in enumerate([12, 40, 131, 31])]
    drive = tetrafade.read(write_lines(tmp_path / "log", lines))
    assert drive.level_db.tolist() == [-89, -51]
    assert "exceed the scale of 0 to 31" in read_log(drive).warnings[0]


def test_mode_u_is_no_fix(tmp_path):
    unsafe = sentence(rmc(1)[1:-4] + "U")
    assert len(tetrafade.read(write_lines(tmp_path / "log", [rmc(0), unsafe, rmc(2)]))) == 2
