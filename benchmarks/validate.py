"""Holds the statistics against the truth on synthetic drives, over many seeds.

Usage: python benchmarks/validate.py [ground] [theory] [--drives 500] [--seeds 30] [--first SEED]
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a process of its own

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

import proving_ground
import tetrafade
from common import table
from tetrafade.simulate import city
from tetrafade.simulate.channel import Scatter, Shadowing
from tetrafade.stats.fading.theory import Rice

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
        tetrafade.analyze(d, 390e6, sites=[driven.site]) for d in (driven.meter, driven.slow_meter)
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


def holding(ends, true):
    ends = np.array(ends)
    return f"{((ends[:, 0] <= true) & (true <= ends[:, 1])).mean():.0%}"


def coverage(runs):
    for per_wavelength, wavelengths in ((32, 550), (32, 2500), (64, 20_000)):
        for k in (0, 4, 10):
            found = [part.intervals for part in runs(per_wavelength, wavelengths, k)]
            lcr, afd_s = truth(k)
            used = (LEVELS_DB >= -10) & (lcr * wavelengths >= 100)
            yield (
                *(f"{wavelengths:,} at {per_wavelength}", k),
                holding([each.lcr_per_wavelength[:, used] for each in found], lcr[used]),
                holding([each.afd_s[:, used] for each in found], afd_s[used]),
                holding([each.nakagami_m for each in found], (k + 1) ** 2 / (2 * k + 1)),
            )


def fast_fading(runs):
    used = (LEVELS_DB >= -10) & (LEVELS_DB <= 3)
    for k, per_wavelength, step_db in ((0, 32, 0), (4, 32, 0), (0, 9, 2), (4, 9, 2)):
        parts = runs(per_wavelength, 6500, k, 6, 0, step_db)
        row = [k, f"{per_wavelength}" + f", in {step_db} dB steps" * bool(step_db)]
        true = dict(zip(("lcr_per_wavelength", "afd_s"), truth(k), strict=True))
        for found, key in (
            (parts, "lcr_per_wavelength"),
            *(([part.fast_fading for part in parts], key) for key in true),
        ):
            bias = np.mean([getattr(each, key)[used] for each in found], 0) / true[key][used] - 1
            row.append(f"{bias[np.abs(bias).argmax()]:+.1%}")
        ends = [part.fast_fading.intervals for part in parts]
        yield (
            *row,
            *(holding([getattr(e, key)[:, used] for e in ends], true[key][used]) for key in true),
        )


def spacing_sweep(pool, seeds):
    """Each spacing has drives of its own, so that chance averages out along the sweep too."""
    spacings = np.union1d(np.geomspace(0.1, 10, 31), [0.5, 0.9, 0.97, 1.03, 1.8, 2, 3, 3.6])
    for k, shadowing_db in ((0, 0), (0, 6), (4, 0), (4, 6)):
        jobs = [
            (1000 * i + seed, 1 / spacing, 4000 * max(spacing, 1), k, shadowing_db, 0, 2)
            for i, spacing in enumerate(spacings)
            for seed in seeds[: len(seeds) // 5]
        ]
        m = [part.nakagami_m for part in pool.map(simulate, *zip(*jobs, strict=True), chunksize=8)]
        errors = np.reshape(m, (len(spacings), -1)) * (2 * k + 1) / (k + 1) ** 2 - 1
        worst = np.abs(errors.mean(1)).argmax()
        at_worst = f"{errors[worst].mean():+.1%} at {spacings[worst]:.2g}"
        yield k, f"{shadowing_db} dB", f"{errors.mean():+.1%}", at_worst, f"{errors.std():.1%}"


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
    for name, values in zip(
        ("fast meter", "10 readings per second"), zip(*ranges_m, strict=True), strict=True
    ):
        yield f"The demo's direct wave, {name}", "2500 m", spread(values)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="ground, theory, or by default both")
    parser.add_argument("--drives", type=int, default=500)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first", type=int, default=40_000)
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        if "ground" in given.only or not given.only:
            proving_ground.report(pool, range(given.first, given.first + given.drives))
        if "theory" in given.only or not given.only:
            theory(pool, range(given.first, given.first + given.seeds))


def theory(pool, seeds):
    print(f"\nClarke fading, {len(seeds)} seeds. Medians, with the 5th to 95th percentiles.")
    done = {}

    def runs(*how):
        if how not in done:
            done[how] = list(pool.map(partial(_seed_last, how), seeds))
        return done[how]

    table(
        "K | Levels | Worst mean LCR error | Worst mean AFD error | Values within 5 %",
        accuracy(runs),
    )
    table("Wavelengths at readings each | K | LCR | AFD | K and m", coverage(runs))
    table(
        "K | Readings a wavelength | The paper's LCR | Fast LCR | Fast AFD | LCR held | AFD held",
        fast_fading(runs),
    )
    table(
        "K | Shadowing | Mean error in m | Worst spacing | One drive's spread",
        spacing_sweep(pool, seeds),
    )
    table("Channel | Truth | Plain moments | Corrected", corrections(runs))
    table("Channel | Called smoothed", smoothing(runs))
    table("Quantity | Truth | Found", slow_fading(runs, pool.map(direct_wave_m, seeds)))


def _seed_last(how, seed):
    return simulate(seed, *how)


if __name__ == "__main__":
    main()
