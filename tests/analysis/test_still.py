"""A receiver that stands still is judged by time."""

import csv
import json
import re

import numpy as np
import pytest
from scipy import special

import tetrafade
from synthetic import FREQ_HZ, LAT, LON, METRES_PER_DEGREE, START, fading, write_drive, write_table

DOPPLER_HZ = 0.4


def at_a_desk(path, k_factor=0, gps=("lat", "lon", "speed_mps")):
    """An hour at 10 readings per second, about -75 dBm, while the scatterers move."""
    level_db = fading(10 / DOPPLER_HZ, 3600 * DOPPLER_HZ, k_factor)[0]
    north_m, east_m = np.random.default_rng(1).normal(0, 1, (2, 3600)).repeat(10, axis=1)
    place = {"lat": LAT + north_m / METRES_PER_DEGREE, "lon": LON + east_m / METRES_PER_DEGREE}
    place = {name: {**place, "speed_mps": 0 * level_db}[name] for name in gps}
    return write_table(path, time_s=np.arange(36_000) / 10, rssi_dbm=level_db, **place)


@pytest.mark.parametrize("k_factor", [0, 3])
def test_lcr_afd_and_k_in_time_are_rices(tmp_path, k_factor):
    drive = tetrafade.read(at_a_desk(tmp_path / "desk.csv", k_factor))
    result = tetrafade.analyze(drive, FREQ_HZ, thresholds_dbm=-80, meter_averaging_s=0)
    part, rho = result.overall, 10 ** (-5 / 20)
    root = np.sqrt(k_factor * (k_factor + 1))
    bell = np.exp(-k_factor - (k_factor + 1) * rho**2) * special.i0(2 * rho * root)
    per_s = np.sqrt(2 * np.pi * (k_factor + 1)) * DOPPLER_HZ * rho * bell
    under = special.chndtr(2 * (k_factor + 1) * rho**2, 2, 2 * k_factor)
    at, fades = part.levels_db == -5, part.coverage[0].fades
    assert (part.lcr_per_s[at], part.afd_s[at]) == pytest.approx((per_s, under / per_s), rel=0.1)
    assert (fades.per_s, fades.mean_s) == pytest.approx((per_s, under / per_s), rel=0.1)
    assert part.k_factor == pytest.approx(k_factor, abs=0.6)
    assert part.still.mean_db == pytest.approx(-75, abs=0.3)
    assert part.still.availability == pytest.approx(1 - under, abs=0.02)
    assert result.warnings == []


def test_what_needs_distance_is_null(tmp_path):
    drive = tetrafade.read(at_a_desk(tmp_path / "desk.csv"))
    overall = tetrafade.analyze(drive, FREQ_HZ, per_window=True).to_dict()["overall"]
    coverage, mean = overall["coverage"][0], overall["local_mean"]
    nulls = [overall["distance_m"], overall["speed_mps"], *overall["lcr_per_wavelength"]]
    nulls += [coverage["tested_m"], coverage["outages_per_km"], coverage["fades"]["per_km"]]
    nulls += [mean["length_m"], mean["shadowing_db"], overall["per_window"]["distance_m"]]
    nulls += [overall["sampling"]["samples_per_wavelength"], overall["model"]]
    assert nulls == [None] * len(nulls)
    assert overall["nakagami_m"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("gps", [("lat", "lon"), ("speed_mps",)])
def test_either_positions_or_speeds_show_that_it_stood(tmp_path, gps):
    drive = tetrafade.read(at_a_desk(tmp_path / "desk.csv", gps=gps))
    assert tetrafade.analyze(drive, FREQ_HZ).overall.still.tested_s == pytest.approx(3600, abs=1)


def test_with_no_gps_it_must_be_told(tmp_path):
    drive = tetrafade.read(at_a_desk(tmp_path / "desk.csv", gps=()))
    with pytest.raises(tetrafade.DataError, match="--still"):
        tetrafade.analyze(drive, FREQ_HZ)
    assert tetrafade.analyze(drive, FREQ_HZ, still=True).overall.windows > 10


def test_outages_are_given_by_the_time_of_day(cli, tmp_path):
    """Three days, a reading every 10 s, with no service from 02:10 to 02:25 each night."""
    time_s = np.arange(0, 3 * 86_400, 10)
    of_day_s = (START.hour * 3600 + time_s) % 86_400
    level = np.random.default_rng(0).normal(-80, 2, len(time_s)).round()
    level[(of_day_s >= 7800) & (of_day_s < 8700)] = 99
    log = write_table(tmp_path / "donor.csv", unix_time=START.timestamp() + time_s, rssi_dbm=level)
    done = cli("analyze", log, "--freq", 390, "--still", "--out", tmp_path / "out")
    said = " ".join(done.stdout.split())
    assert "The worst hour is 02:00 UTC, at 75 %" in said
    assert re.search(r"The longest lasted 15 min, from 2026-03-1[567] 02:10:00 UTC", said)
    still = json.loads((tmp_path / "out" / "result.json").read_text())["overall"]["still"]
    assert still["availability"] == pytest.approx(1 - 900 / 86_400, abs=1e-4)
    assert still["spread_db"] == pytest.approx(2, abs=0.1)
    with (tmp_path / "out" / "hours.csv").open(encoding="utf-8-sig") as file:
        hours = {row["hour"]: row["outages"] for row in csv.DictReader(file)}
    assert hours == {str(hour): "3" if hour == 2 else "0" for hour in range(24)}


def test_a_parked_file_does_not_weigh_on_a_route(tmp_path):
    paths = write_drive(tmp_path / "drive.csv", 8, 1000), at_a_desk(tmp_path / "desk.csv")
    result = tetrafade.analyze([tetrafade.read(path) for path in paths], FREQ_HZ)
    assert (result.overall.readings, result.overall.still) == (8000, None)
    assert [part.still is None for part in result.parts] == [True, False]
    assert "leave out desk.csv" in result.warnings[0]


@pytest.mark.parametrize("name", ["steady", "gain-step"])
def test_a_real_carrier_at_rest_is_steady(shared_data, name):
    drive = tetrafade.read(shared_data / "tetra" / f"offair-468125kHz-{name}.wav")
    part = tetrafade.analyze(drive, still=True).overall
    assert (part.sampling.no_fading, part.k_factor) == (True, None)
    assert part.still.spread_db < 1
