"""How often simulated networks pass `--require 95`, by the share of places that is truly covered.

Usage: python benchmarks/acceptance.py [NETWORKS]

Each network is a square of 2 km under 6 dB of shadowing, with Rayleigh fading. A car drives 20
streets 100 m apart at 50 km/h, which makes 400 tiles, and the levels come in 2 dB steps.
"""

import sys
from collections import Counter

import numpy as np
from scipy import ndimage, special

import tetrafade
from tetrafade.drive.drive import Drive
from tetrafade.drive.geo import from_utm
from tetrafade.simulate.channel import Scatter

FREQ_HZ, WAVELENGTH_M, SPEED_MPS = 390e6, 0.7687, 14.0
SIDE_M, STREETS, CELL_M, CELLS = 2000.0, 20, 10.0, 512
SIGMA_DB, MEAN_M = 6.0, 40 * WAVELENGTH_M


def drive(share, decorrelation_m, poll_hz, rng):
    time_s = np.arange(0, STREETS * SIDE_M / SPEED_MPS, 1 / poll_hz)
    distance_m = SPEED_MPS * time_s
    street, north_m = np.divmod(distance_m, SIDE_M)
    east_m, north_m = 50 + 100 * street, np.where(street % 2, SIDE_M - north_m, north_m)

    lag_m = CELL_M * np.minimum(np.arange(CELLS), CELLS - np.arange(CELLS))
    spectrum = np.fft.rfft2(np.exp(-np.hypot(lag_m, lag_m[:, None]) / decorrelation_m)).real
    field = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(CELLS, CELLS))) * np.sqrt(spectrum.clip(0)))
    shadow_db = SIGMA_DB * ndimage.map_coordinates(
        field, [east_m / CELL_M, north_m / CELL_M], order=1
    )

    # The level is set so that `share` of local means, over all such networks, reach -103 dBm.
    x = MEAN_M / decorrelation_m
    kept = 2 * (x + np.expm1(-x)) / x**2
    lift_db = np.log(10) / 20 * SIGMA_DB**2 * (1 - kept)
    level_db = -103 - lift_db + special.ndtri(share) * np.hypot(SIGMA_DB * np.sqrt(kept), 0.55)
    wavelengths = distance_m / WAVELENGTH_M
    level_db = level_db + shadow_db + Scatter(wavelengths[-1], rng).level_db(wavelengths)
    level_db = np.clip(2 * np.round((level_db + 113) / 2) - 113, -113, -51)
    lat, lon = from_utm(650_000 + east_m, 5_320_000 + north_m, 32)
    return Drive("city", time_s, level_db, distance_m, lat, lon, np.full(len(lat), SPEED_MPS))


def main(networks):
    print("| Decorrelation | Polls a second | Truly covered | Pass | Undecided | Fail |")
    print("|---|---|---|---|---|---|")
    for decorrelation_m, poll_hz in ((200, 5), (50, 5), (50, 1)):
        for share in (0.945, 0.998):
            rng, found = np.random.default_rng(0), Counter()
            for _ in range(networks if share < 0.95 else networks // 3):
                driven = drive(share, decorrelation_m, poll_hz, rng)
                result = tetrafade.analyze(driven, FREQ_HZ, require=95, window=1e6)
                found[result.overall.acceptance.verdict] += 1
            counts = " | ".join(str(found[each]) for each in ("pass", "undecided", "fail"))
            print(f"| {decorrelation_m} m | {poll_hz} | {100 * share:g} % | {counts} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
