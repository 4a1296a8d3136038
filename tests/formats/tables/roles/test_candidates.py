"""Several columns that could fill one role, and a railway's chainage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from plain_table import LATS, LEVEL_DB, TIME_S, assert_is_the_drive, read
from synthetic import LON, read_log
from tetrafade.report.text.summary import summary

PLACE = {"lat": LATS, "lon": np.full(240, LON)}


def dms(degrees, letter, decimals=0):
    minutes, seconds = divmod(round(degrees * 3600, decimals), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:0{2 + decimals}.{decimals}f}{letter}"


def test_degrees_are_preferred_to_whole_seconds_of_arc(tmp_path):
    coarse = {"latitude": [dms(lat, "N") for lat in LATS], "longitude": [dms(LON, "E")] * 240}
    drive = read(tmp_path, t=TIME_S, rssi=LEVEL_DB, **coarse, gps_lat=LATS, gps_lon=PLACE["lon"])
    assert_is_the_drive(drive)
    assert not read_log(drive).warnings


def test_degrees_minutes_and_seconds_with_colons(tmp_path):
    place = {"lat": [dms(lat, "S", 5) for lat in LATS], "lon": [dms(LON, "W", 5)] * 240}
    drive = read(tmp_path, t=TIME_S, rssi=LEVEL_DB, **place)
    assert_allclose([drive.lat, drive.lon], [-LATS, -PLACE["lon"]], atol=1e-7)


@pytest.mark.parametrize(
    "columns",
    [
        {"rssi": (LEVEL_DB + 113) // 2, "signal_dbm": LEVEL_DB, **PLACE},
        {"rssi": LEVEL_DB - 3, "rssi_dbm": LEVEL_DB, **PLACE},
        {"level": np.arange(240) + 1, "rx": LEVEL_DB, **PLACE},
        {"rssi": LEVEL_DB, "speed": [3] * 240, "gps_speed_kmh": [43.2] * 240},
        {"rssi": LEVEL_DB, "distance": TIME_S, "distance_km": 0.012 * TIME_S},
    ],
)
def test_a_stated_unit_wins_and_a_counter_is_no_level(tmp_path, columns):
    assert_is_the_drive(read(tmp_path, t=TIME_S, **columns))


def test_a_time_that_parses_wins(tmp_path):
    unreadable = [f"w11d6 9:00:{k % 60:02d}:{k}" for k in range(240)]
    assert_is_the_drive(read(tmp_path, time=unreadable, elapsed=TIME_S, rssi=LEVEL_DB, **PLACE))


def test_a_counter_under_a_title_draws_a_question(tmp_path):
    with pytest.raises(tetrafade.DataError, match="--column level=NAME"):
        read(tmp_path, **{"rssi at 40 m": range(1, 241), "A": LEVEL_DB, "B": LEVEL_DB - 2})


FALLING_M = 12_900 - 3 * np.arange(240)


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Chainage (km)", lambda m: m / 1000),
        ("Chainage", lambda m: m / 1000),
        ("Chainage", lambda m: m),
        ("Track km", lambda m: f"{m / 1000:.3f}"),
        ("PK", lambda m: f"{m // 1000}+{m % 1000:03d}"),
        ("Location", lambda m: f"K{m // 1000}+{m % 1000:03d}.0"),
        ("km", lambda m: f"{m // 100 / 10}+{m % 100}"),
        ("Chainage", lambda m: f"{m // 100}+{m % 100:02d}"),
    ],
)
@pytest.mark.parametrize("more", [{}, {"t": TIME_S}, PLACE])
def test_chainage_may_fall_and_be_written_with_a_plus(tmp_path, heading, form, more):
    drive = read(
        tmp_path, **{heading: [form(m) for m in FALLING_M.tolist()]}, rssi=LEVEL_DB, **more
    )
    assert_allclose(drive.distance_m, 3 * np.arange(240), atol=0.02)
    assert_allclose(read_log(drive).chainage.at(drive.distance_m), FALLING_M)


def test_a_train_that_turns_round_and_a_jump_in_the_posts(tmp_path):
    chainage_m = np.concatenate([FALLING_M[:80], FALLING_M[:80][::-1] + 3, FALLING_M[:80] + 50_000])
    drive = read(tmp_path, t=TIME_S, chainage_m=chainage_m, rssi=LEVEL_DB)
    assert drive.distance_m[-1] == 3 * 238
    assert_array_equal(read_log(drive).chainage.of_readings(drive.distance_m).round(), chainage_m)


def test_a_primary_key_is_no_chainage(tmp_path):
    drive = read(tmp_path, pk=range(1, 241), t=TIME_S, rssi=LEVEL_DB, **PLACE)
    assert_is_the_drive(drive)
    assert read_log(drive).chainage is None


def test_a_distance_that_falls_is_a_range_unless_it_is_named(tmp_path):
    columns = {"distance": FALLING_M, "rssi": LEVEL_DB}
    assert np.isnan(read(tmp_path, **columns).distance_m).all()
    assert read(tmp_path, {"columns": {"distance": "distance"}}, **columns).distance_m[-1] == 717


def test_holes_are_named_by_chainage(tmp_path):
    chainage_m = 12_900 - 10 * np.arange(240)
    level_db = np.where((chainage_m <= 12_300) & (chainage_m > 11_800), np.nan, LEVEL_DB)
    drive = read(tmp_path, t=TIME_S, chainage_m=chainage_m, rssi=np.nan_to_num(level_db, nan=99))
    result = tetrafade.analyze(drive, 390e6)
    (hole,) = result.to_dict()["overall"]["coverage"][0]["hole_places"]
    assert (hole["from_chainage_m"], hole["to_chainage_m"]) == (12_305, 11_805)
    assert "km 12+305 to 11+805" in " ".join(summary(result).split())


def test_round_posts_are_found_out_and_back(tmp_path):
    chainage_m = 12_050 + 10 * np.abs(np.arange(240) - 120)  # from 13+250, and back to 13+240
    chainage = read_log(read(tmp_path, chainage_m=chainage_m, rssi=LEVEL_DB)).chainage
    assert_allclose(chainage.posts(400), [[250, 750, 1650, 2150], [13_000, 12_500, 12_500, 13_000]])
