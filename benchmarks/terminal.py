"""How well a terminal's running mean is found and undone, on drives drawn at random.

Each has a mean of 1 to 10 s, of power or of dB, in steps of 2 dB; rough or smooth shadowing;
Rayleigh fading; and one hole of 30 dB. Nothing is stated about the meter but in the last column.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import tetrafade
from common import table
from tetrafade.drive.drive import Drive, unknown
from tetrafade.simulate.channel import Scatter, Shadowing
from tetrafade.simulate.terminal import MULTIFRAME_S, Terminal

FREQ_HZ, WAVELENGTH_M, FINE, DURATION_S, THRESHOLD_DBM = 390e6, 0.7687, 24, 600, -103


def one(seed, walking, stated):
    rng = np.random.default_rng(seed)
    speed_mps = rng.uniform(0.9, 1.6) if walking else rng.uniform(10, 30)
    terminal = Terminal(10 ** rng.random(), mean=rng.choice(["power", "db"]))
    at_m = np.arange(0, speed_mps * DURATION_S, WAVELENGTH_M / FINE)
    over_m = rng.uniform(5, 30) if walking else rng.uniform(20, 100)
    shadows = Shadowing(2 * at_m[-1], rng.uniform(3, 6), over_m, rng, smooth=rng.random() < 0.35)
    hole_m, middle_m = 20 * speed_mps, rng.uniform(0.3, 0.7) * at_m[-1]
    # The shadowing dies away about the hole, so that its true edges are known.
    shadow_db = shadows.level_db(at_m) * np.clip(abs(at_m - middle_m) / hole_m - 1, 0, 1)
    level_dbm = -88 + shadow_db - 30 * (abs(at_m - middle_m) < hole_m / 2)
    level_dbm += Scatter(2 * at_m[-1] / WAVELENGTH_M, rng).level_db(at_m / WAVELENGTH_M)
    time_s = np.arange(10, DURATION_S / MULTIFRAME_S) * MULTIFRAME_S
    shown_dbm = terminal.read_dbm(time_s, at_m / speed_mps, level_dbm)
    drive = Drive("drive", time_s, shown_dbm, time_s * speed_mps, *[unknown(len(time_s))] * 3)
    given = {"meter_averaging_s": terminal.averaging_s} if stated else {}
    part = tetrafade.analyze(drive, FREQ_HZ, **given).overall

    under, found = level_dbm < THRESHOLD_DBM, part.coverage[0]
    per_s = np.count_nonzero(under[1:] > under[:-1]) / DURATION_S
    holes_m = [(h.distance_m + h.length_m / 2 - middle_m, h.length_m) for h in found.holes]
    off_m, length_m = min(holes_m, key=lambda each: abs(each[0]), default=(np.inf, 0))
    low_s, high_s = part.sampling.meter_averaging_interval_s or (0, np.inf)
    used_s = part.sampling.averaging_used_s or 0
    return {
        "Averaging is found": part.sampling.meter_averaging_s is not None,
        "The time used is within 30 %": abs(used_s / terminal.averaging_s - 1) < 0.3,
        "Its interval holds": low_s <= terminal.averaging_s <= high_s,
        "The hole is within 20 m, or 2 m on foot": abs(off_m) < (2 if walking else 20),
        "Its length is within 15 %": abs(length_m / hole_m - 1) < 0.15,
        "Fades per second are within 25 %": abs(found.fades.per_s / per_s - 1) < 0.25,
        "Their mean length is within 25 %": abs(found.fades.mean_s * per_s / under.mean() - 1)
        < 0.25,
    }, terminal.averaging_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=30_000, help="the first seed")
    parser.add_argument("--drives", type=int, default=200)
    given = parser.parse_args()
    seeds, columns = range(given.first, given.first + given.drives), []
    with ProcessPoolExecutor() as pool:
        for walking, stated in ((True, False), (False, False), (False, True)):
            drives = list(pool.map(partial(one, walking=walking, stated=stated), seeds))
            if walking:
                columns.append([found for found, averaging_s in drives if averaging_s < 2])
                drives = [each for each in drives if each[1] >= 2]
            columns.append([found for found, _ in drives])
    table(
        "Share of drives | On foot, under 2 s | On foot, 2 to 10 s | By car | By car, time stated",
        (
            (name, *(f"{np.mean([each[name] for each in column]):.0%}" for column in columns))
            for name in columns[0][0]
        ),
    )


if __name__ == "__main__":
    main()
