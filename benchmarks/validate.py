"""Holds the statistics against theory on synthetic channels, over many seeds.

Usage: python benchmarks/validate.py [SEEDS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

import tetrafade
from common import table
from tetrafade.simulate import city
from tetrafade.simulate.channel import Scatter, Shadowing
from tetrafade.stats.theory import Rice

WAVELENGTH_M, SPEED_MPS = 299_792_458 / 390e6, 14.0
LEVELS_DB = np.arange(-30.0, 9)


def simulate(seed, per_wavelength, wavelengths, k=0, shadowing_db=0, averaged=0, step_db=0):
    rng = np.random.default_rng(seed)
    every = round(8 / per_wavelength) if averaged else 1
    at = np.arange(int(per_wavelength * every * wavelengths)) / (per_wavelength * every)
    # A field twice as long as the drive, so that no run is a whole period of it.
    level_db = Scatter(2 * wavelengths, rng).level_db(at, k) - 75
    distance_m = at * WAVELENGTH_M
    if shadowing_db:
        level_db += Shadowing(distance_m[-1], shadowing_db, 50, rng).level_db(distance_m)
    if averaged:
        level_db = 10 * np.log10(uniform_filter1d(10 ** (level_db / 10), round(8 * averaged)))
    if step_db:
        level_db = np.round(level_db / step_db) * step_db
    level_db, distance_m = level_db[::every], distance_m[::every]
    part = tetrafade.analyze_arrays(
        level_db, distance_m / SPEED_MPS, distance_m, 390e6, levels_db=LEVELS_DB
    ).overall
    return replace(part, _tally=None)


def direct_wave_m(seed):
    driven = city.drive_through_city(seed)
    results = (
        tetrafade.analyze(d, 390e6, sites=[driven.site]) for d in (driven.meter, driven.terminal)
    )
    return [result.overall.direct_wave.dominates_within_m for result in results]


def truth(k):
    rice = Rice(k)
    return rice.lcr(LEVELS_DB), rice.afd(LEVELS_DB) * WAVELENGTH_M / SPEED_MPS


def spread(values):
    low, middle, high = np.nanquantile(np.array(values, dtype=float), [0.05, 0.5, 0.95])
    return (
        f"{middle:.3g} ({low:.3g} to {high:.3g})"
        if middle < 1e3
        else f"{middle:.0f} ({low:.0f} to {high:.0f})"
    )


def accuracy(runs):
    for k in (0, 4, 10):
        lcr, afd_s = truth(k)
        parts = runs(64, 20_000, k)
        errors = np.array([[p.lcr_per_wavelength / lcr - 1, p.afd_s / afd_s - 1] for p in parts])
        many = lcr * 20_000 >= 2000
        for shown in [many] + [many & (LEVELS_DB >= -20)] * (k == 0):
            bias = errors[:, :, shown].mean(0)
            worst = [f"{each[np.abs(each).argmax()]:+.1%}" for each in bias]
            within = (np.abs(errors[:, :, shown]) <= 0.05).mean()
            yield (
                k,
                f"{LEVELS_DB[shown][0]:g} to {LEVELS_DB[shown][-1]:+g} dB",
                *worst,
                f"{within:.0%}",
            )


def coverage(runs):
    def share(ends, true):
        ends = np.array(ends)
        return f"{((ends[:, 0] <= true) & (true <= ends[:, 1])).mean():.0%}"

    for per_wavelength, wavelengths in ((32, 550), (32, 2500), (64, 20_000)):
        for k in (0, 4, 10):
            found = [part.intervals for part in runs(per_wavelength, wavelengths, k)]
            lcr, afd_s = truth(k)
            used = (LEVELS_DB >= -10) & (lcr * wavelengths >= 100)
            yield (
                *(f"{wavelengths:,} at {per_wavelength}", k),
                share([each.lcr_per_wavelength[:, used] for each in found], lcr[used]),
                share([each.afd_s[:, used] for each in found], afd_s[used]),
                share([each.k_factor for each in found], k),
                share([each.nakagami_m for each in found], (k + 1) ** 2 / (2 * k + 1)),
            )


def corrections(runs):
    for name, key, true, how in (
        ("Rayleigh, 10 readings a window", "nakagami_m", 1, (1 / 8, 100_000)),
        ("K = 4, 10 readings a window", "k_factor", 4, (1 / 8, 100_000, 4)),
        ("K = 10, 3 dB shadowing", "k_factor", 10, (8, 20_000, 10, 3)),
        ("K = 10, 6 dB shadowing", "k_factor", 10, (8, 20_000, 10, 6)),
        ("K = 10, 3 dB, 1 a wavelength, 2 dB steps", "k_factor", 10, (1, 20_000, 10, 3, 0, 2)),
        ("K = 10, 3 dB, 10 readings a window", "k_factor", 10, (1 / 8, 100_000, 10, 3)),
        ("Rayleigh, 6 dB shadowing", "nakagami_m", 1, (8, 20_000, 0, 6)),
    ):
        parts = runs(*how)
        plain, corrected = ([getattr(p, each) for p in parts] for each in (f"{key}_moment", key))
        yield name, f"{'K' if key[0] == 'k' else 'm'} = {true}", spread(plain), spread(corrected)


def smoothing(runs):
    for name, how in (
        ("Rayleigh, 8 dB shadowing", (1, 5000, 0, 8)),
        ("K = 10, 6 dB shadowing", (1, 5000, 10, 6)),
        ("K = 100, 6 dB shadowing", (1, 5000, 100, 6)),
        ("Rayleigh averaged over 1 wavelength", (8, 5000, 0, 3, 1)),
        ("Rayleigh averaged over 3.7", (8, 5000, 0, 3, 3.7)),
        ("Rayleigh averaged over 3.7, read every 2", (0.5, 5000, 0, 3, 3.7)),
        ("Rayleigh averaged over 18, read every 2, 2 dB steps", (0.5, 5000, 0, 3, 18, 2)),
    ):
        yield name, f"{np.mean([part.sampling.smoothed for part in runs(*how)]):.0%}"


def slow_fading(runs, ranges_m):
    for name, how in (("1 a wavelength", (1, 65_000)), ("10 readings a window", (1 / 8, 65_000))):
        means = [part.local_mean for part in runs(*how, 0, 6)]
        yield f"Shadowing over 50 km, {name}", "6 dB", spread([each.shadowing_db for each in means])
        yield "Its decorrelation", "50 m", spread([each.decorrelation_m for each in means])
    for name, values in zip(("fast meter", "terminal"), zip(*ranges_m, strict=True), strict=True):
        yield f"The demo's direct wave, {name}", "2500 m", spread(values)


def main():
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
    print(
        f"Synthetic Clarke fading, {len(seeds)} seeds. Medians, with the 5th to 95th percentiles."
    )
    with ProcessPoolExecutor() as pool:
        done = {}

        def runs(*how):
            if how not in done:
                done[how] = list(pool.map(partial(_seed_last, how), seeds))
            return done[how]

        table(
            "K | Levels | Worst mean LCR error | Worst mean AFD error | Values within 5 %",
            accuracy(runs),
        )
        table("Wavelengths at readings each | K | LCR | AFD | K | m", coverage(runs))
        table("Channel | Truth | Plain moments | Corrected", corrections(runs))
        table("Channel | Called smoothed", smoothing(runs))
        table("Quantity | Truth | Found", slow_fading(runs, pool.map(direct_wave_m, seeds)))


def _seed_last(how, seed):
    return simulate(seed, *how)


if __name__ == "__main__":
    main()
