"""The shared recordings, against the figures in their README."""

import json

import numpy as np
import pytest

import tetrafade
from synthetic import at_level


def analyse(path, freq_hz, **settings):
    return tetrafade.analyze(tetrafade.read(path), freq_hz, **settings).overall


@pytest.mark.parametrize(
    ("name", "per_window", "per_wavelength", "m", "best"),
    [
        ("rayleigh", [56.1935, 73.4355], [0.7027, 0.9183], 1, "rayleigh"),
        ("rice-k4", [6.5645, 56.9032], [0.0821, 0.7116], 2.78, "rice"),
    ],
)
def test_fast_synthetic_drives(shared_data, name, per_window, per_wavelength, m, best):
    part = analyse(shared_data / "synthetic" / f"{name}-500hz.csv", 390e6, levels_db=[-20, -10, 0])
    assert (part.windows, part.sampling.verdict, part.fit.best) == (62, "resolved", best)
    assert part.lcr_per_window[1:] == pytest.approx(per_window, abs=5e-5)
    assert part.lcr_per_wavelength[1:] == pytest.approx(per_wavelength, abs=5e-5)
    assert part.nakagami_m == pytest.approx(m, rel=0.05)
    assert not part.sampling.noise_crossings
    if best == "rice":
        assert (part.afd_paper_s[0], part.afd_s[0]) == pytest.approx((0.0024, 0.0055), abs=5e-5)


def test_the_real_record(shared_data):
    path = shared_data / "fading" / "wsr-nlos-a" / "joined.csv"
    part = analyse(path, 5540e6)
    assert (part.windows, at_level(part, part.lcr_per_window, 0)) == (12, 107.5)
    assert (part.sampling.verdict, part.sampling.noise_crossings) == ("resolved", True)
    assert part.coverage == []  # its levels are not dBm
    for remedy in ({"hysteresis_db": 2}, {"average": 0.1}):
        assert not analyse(path, 5540e6, **remedy).sampling.noise_crossings


def test_a_terminal_is_undersampled_but_gives_a_model(shared_data):
    levels_db = np.arange(-15, 4)
    part = analyse(
        shared_data / "synthetic" / "terminal-10hz-instant.log", 390e6, levels_db=levels_db
    )
    assert (part.sampling.verdict, part.sampling.smoothed) == ("undersampled", False)
    rho = 10 ** (levels_db / 20)
    rayleigh = np.sqrt(2 * np.pi) * rho * np.exp(-(rho**2))
    assert part.model.lcr_per_wavelength == pytest.approx(rayleigh, rel=0.15)


def test_its_averaged_twin_is_smoothed(shared_data):
    part = analyse(shared_data / "synthetic" / "terminal-10hz-averaged-1s.log", 390e6)
    assert (part.sampling.smoothed, part.model, part.k_factor) == (True, None, None)


@pytest.mark.parametrize(
    ("name", "freq", "readings", "km"),
    [
        ("gnettrack-dakar-orange.txt", 1800, 2625 - 1433 - 124 - 127, 4.8),  # 127 are copies
        ("ucc-5g-driving.csv", 1800, 2617 - 155, 21),
        ("usrp-fm-gga-rssi.txt", 98.9, 1281, 15),
        ("lte-uav-20m.csv", 1800, 1467, 7.8),
        ("lora-ufjf-car.csv", 915, 498, 28),
    ],
)
@pytest.mark.slow
def test_other_tools_drive_logs(shared_data, cli, tmp_path, name, freq, readings, km):
    path = shared_data / "drive-logs" / name
    part = json.loads(cli("analyze", path, "--freq", freq, "--json").stdout)["overall"]
    assert (part["readings"], part["sampling"]["verdict"]) == (readings, "undersampled")
    assert part["distance_m"] == pytest.approx(1000 * km, rel=0.02)
    assert part["coverage"][0]["covered_share"] > 0
    cli("convert", path, "-o", tmp_path / name)
    assert (
        json.loads(cli("analyze", tmp_path / name, "--freq", freq, "--json").stdout)["overall"]
        == part
    )


def test_the_60_ghz_walk(shared_data):
    drive = tetrafade.read(
        shared_data / "fading" / "unal-60ghz-walk.csv", rate_hz=85.3, position="metres"
    )
    part = tetrafade.analyze(drive, 60e9).overall
    assert (part.readings, part.distance_m) == (16569, pytest.approx(47, rel=0.02))
    assert part.speed_mps == pytest.approx(0.24, rel=0.05)
    assert part.sampling.verdict != "resolved"
