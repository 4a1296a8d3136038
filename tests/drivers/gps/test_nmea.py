import math
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tetrafade
from synthetic import (
    KNOT_MPS,
    LAT,
    METRES_PER_DEGREE,
    START,
    gga,
    read_log,
    rmc,
    said,
    sentence,
    write_lines,
)
from tetrafade_drivers.gps import nmea

# Log: how many more fixes than gpsd lists (the recordings' README), and the tolerance in degrees.
LOGS = {
    "garmin-drive-midnight": (0, 1e-8),
    "bundg_zeus_9": (2, 1e-4),
    "haicom-305N": (1, 1e-8),
    "garmin-10x": (0, 1e-8),
    "beidou-bd": (1, 1e-8),
    "quectel-l76k-nmea": (1, 1e-8),
    "ublox-zed-f9p-nmea": (0, 1e-8),
    "gp-320fw-2019-04-07-coldboot": (2, 1e-8),
    "hemi": (15, 1e-8),
    "ublox-zed-f9t-ubx_nmea_l5": (1, 1e-8),
    "hp58534a": (2, 0),
    "tn200": (0, 0),
}


def read(tmp_path, lines):
    return tetrafade.read(write_lines(tmp_path / "gps.log", lines, "\r\n", "latin-1"))


def one(body):
    (found,) = nmea.parse_line(sentence(body).encode())
    return found


@pytest.mark.parametrize("name", LOGS)
def test_real_receivers_give_the_expected_fixes(shared_data, name):
    spare, tolerance = LOGS[name]
    drive = tetrafade.read(shared_data / "nmea" / f"{name}.log")
    expected = pl.read_csv(shared_data / "nmea" / f"{name}.expected.csv", infer_schema=False)
    assert expected.height <= len(drive) <= expected.height + spare
    if name == "hp58534a":
        assert len(drive) == 2
    for time, lat, lon, speed_mps in expected.iter_rows():
        wanted_s = datetime.fromisoformat(time).timestamp() - drive.start_utc_s
        (i,) = np.flatnonzero(np.abs(drive.time_s - wanted_s) < 1e-3)
        assert (drive.lat[i], drive.lon[i]) == pytest.approx(
            (float(lat), float(lon)), abs=tolerance
        )
        if speed_mps and name != "bundg_zeus_9":
            assert drive.speed_mps[i] == pytest.approx(float(speed_mps), abs=0.006)


def test_the_boats_speeds_are_those_of_its_rmc_sentences(shared_data):
    # Its expected file has gpsd's blend of RMC and VTG, which often differs from either.
    path = shared_data / "nmea" / "bundg_zeus_9.log"
    drive = tetrafade.read(path)
    of_day_s = np.round(drive.time_s + drive.start_utc_s) % 86400
    found = re.findall(rb"GPRMC,(..)(..)(..),A,(?:[^,]*,){4}([\d.]+)", path.read_bytes())
    knots = {int(h) * 3600 + int(m) * 60 + int(s): float(v) for h, m, s, v in reversed(found)}
    assert len(knots) > 140
    speeds_mps = [drive.speed_mps[of_day_s == time_s].item() for time_s in knots]
    assert speeds_mps == pytest.approx([each * KNOT_MPS for each in knots.values()])


@pytest.mark.parametrize(
    "body",
    [
        "GPRMC,123519,A,4807.038,S,01131.000,W,22.4,84.4,230394,3.1,W",
        "GNGGA,123519.00,4807.0380000,S,01131.0000000,W,2,08,0.9,545.4,M,46.9,M,,",
        "BDGNS,123519.000,4807.038,S,1131.000,W,NA,07,1.1,190.7,8.3,,",
        "IIGLL,4807.038,S,01131,W,123519,A",
    ],
)
def test_each_position_sentence_from_any_talker(body):
    fix = one(body)
    assert (fix.of_day_s, fix.lat, fix.lon) == pytest.approx((45319, -48.1173, -11.5166667))


@pytest.mark.parametrize(
    "body",
    [
        "GPVTG,54.7,T,34.4,M,10.0,N,18.52,K",
        "GPVTG,,T,,M,,N,18.52,K,A",
        "GPVTG,54.7,34.4,10.0,18.52",
    ],
)
def test_speed_from_vtg(body):
    assert one(body).speed_mps == pytest.approx(5.14444)


@pytest.mark.parametrize(
    "body",
    [
        "GPRMC,123519,V,36000.0000,N,72000.0000,E,0.0,,230394,,",
        "GPRMC,123519,A,4807.038,N,01131.000,E,22.4,84.4,230394,,,E",
        "GPRMC,123519,A,,,,,,,230394,,",
        "GPGGA,123519,4807.038,N,01131.000,E,0,00,,,M,,M,,",
        "GPGGA,123519,0000.000,N,00000.000,E,1,04,,,M,,M,,",
        "GNGNS,123519,4807.038,N,01131.000,E,NN,00,,,,,",
    ],
)
def test_a_void_fix_has_no_position(body):
    assert math.isnan(one(body).lat)


@pytest.mark.parametrize(
    "place",
    [
        "4860.000,N,01131.000,E",
        "9107.038,N,01131.000,E",
        "4807.038,,01131.000,E",
        "48o7.0,N,01131.0,E",
    ],
)
def test_an_impossible_field_is_damage_despite_its_checksum(place):
    assert one(f"GPRMC,123519,A,{place},22.4,84.4,230394,,") == nmea.DAMAGED


def test_a_makers_own_sentence_is_not_taken_for_rmc():
    assert (
        one("PGRMC,A,218.8,100,6378137.000,298.257223563,0.0,0.0,0.0,A,3,1,1,4,30")
        == nmea.OTHER_KIND
    )


@given(
    st.lists(
        st.tuples(
            st.integers(0, 39), st.integers(0, 70), st.binary(max_size=3), st.integers(0, 70)
        ),
        max_size=6,
    )
)
def test_damage_never_becomes_a_wrong_position(tmp_path_factory, wounds):
    lines = [rmc(second).encode() for second in range(40)]
    for line, at, junk, lost in wounds:
        lines[line] = lines[line][:at] + junk + lines[line][at + lost :]
    path = tmp_path_factory.mktemp("damage") / "gps.log"
    path.write_bytes(b"\r\n".join(lines))
    drive = tetrafade.read(path)
    assert len(drive) >= 40 - len(wounds)
    seconds = drive.time_s + drive.start_utc_s - START.timestamp()
    assert_allclose((drive.lat - LAT) * METRES_PER_DEGREE, 10 * seconds, atol=0.05)


def test_run_together_sentences_and_binary_between_them(tmp_path):
    drive = read(tmp_path, [rmc(0) + rmc(1), "\xb5b\x01\x00$\xff" + rmc(2), rmc(3)[:30] + rmc(4)])
    assert drive.time_s.tolist() == [0, 1, 2, 4]


def test_a_wrong_checksum_is_dropped_and_counted(tmp_path):
    drive = read(tmp_path, [rmc(0), rmc(1).replace("4800", "4801"), rmc(2)])
    assert (len(drive), read_log(drive).skipped[nmea.BAD_CHECKSUM.reason]) == (2, 1)


def test_with_no_checksums_a_lost_digit_is_still_caught(tmp_path):
    lines = [rmc(second)[:-3] for second in range(20)]
    lines[5], lines[9] = lines[5].replace("4800", "480"), lines[9].replace("4800", "4700")
    assert sorted(set(range(20)) - set(read(tmp_path, lines).time_s)) == [5, 9]


def test_midnight_with_the_date_arriving_late(tmp_path):
    start = datetime(2025, 12, 31, 23, 59, 57, tzinfo=UTC)
    lines = [gga(second, 10 * second, start) for second in range(6)] + [rmc(6, start=start)]
    drive = read(tmp_path, lines)
    assert (drive.start_utc_s, drive.time_s.tolist()) == (start.timestamp(), list(range(7)))


def test_midnight_with_no_date_at_all(tmp_path):
    start = datetime(2025, 12, 31, 23, 59, 57, tzinfo=UTC)
    drive = read(tmp_path, [gga(second, 10 * second, start) for second in range(6)])
    assert (drive.start_utc_s, drive.time_s.tolist()) == (None, list(range(6)))


def test_a_date_that_changes_a_second_late(tmp_path):
    start = datetime(2025, 12, 31, 23, 59, 57, tzinfo=UTC)
    lines = [rmc(second, start=start) for second in range(7)]
    lines[3] = sentence(lines[3][1:-3].replace("010126", "311225"))
    assert read(tmp_path, lines).time_s.tolist() == list(range(7))


def test_week_rollover_within_a_log(tmp_path):
    rolled = START - timedelta(weeks=1024)
    drive = read(tmp_path, [rmc(0), rmc(1), rmc(2, start=rolled), rmc(3, start=rolled)])
    assert (drive.start_utc_s, drive.time_s.tolist()) == (START.timestamp(), [0, 1, 2, 3])
    assert "rollover" in said(drive)


def test_time_stepping_back_is_not_midnight(tmp_path):
    seconds = [0, 1, 2, 3, 1, 2, 3]
    drive = read(tmp_path, [rmc(second, north_m=10 * i) for i, second in enumerate(seconds)])
    assert drive.time_s.tolist() == seconds
    assert drive.distance_m[-1] == pytest.approx(60, abs=0.01)


@pytest.mark.parametrize(
    ("before", "between", "after"), [("", ";", ";;"), ("", "\t", ""), ('"', '","', '"')]
)
def test_nmea_saved_again_by_a_spreadsheet(tmp_path, before, between, after):
    drive = read(
        tmp_path, [before + rmc(second).replace(",", between) + after for second in range(5)]
    )
    assert drive.distance_m[-1] == pytest.approx(40, abs=0.01)


def test_much_damage_is_a_warning(tmp_path):
    lines = [(rmc(s) if s % 2 else rmc(s).replace("4800", "4801")) + " -70.5" for s in range(40)]
    assert "Much was skipped: 20 NMEA sentences with a wrong checksum" in said(
        read(tmp_path, lines)
    )
