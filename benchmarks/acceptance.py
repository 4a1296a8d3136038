"""How often synthetic towns pass `--require 95 --area`, by the share that is truly covered.

Usage: python benchmarks/acceptance.py [TOWNS] [FIRST_SEED]

Each row is that many towns for each of three meters. `simulate/proving/towns.py` describes them.
"""

import sys
from collections import Counter

import tetrafade
from tetrafade.simulate.proving.towns import FREQ_HZ, METERS, ROUTES, town_trial

ROWS = [(share, route) for share in (0.94, 0.96) for route in ROUTES] + [(0.998, "grid")]


def main(towns=12, first_seed=20_000):
    print("| Truly covered | Route | Pass | Undecided | Fail | Truth under, over the bounds |")
    print("|---|---|---|---|---|---|")
    seed = first_seed
    for share, route in ROWS:
        found, under, over = Counter(), 0, 0
        for meter in METERS * towns:
            drive, area = town_trial(share, route, meter, seed := seed + 1)
            result = tetrafade.analyze(drive, FREQ_HZ, require=95, area=area, window=1e6)
            test = result.overall.acceptance
            found[test.verdict] += 1
            under, over = under + (share < test.interval[0]), over + (share > test.interval[1])
        counts = " | ".join(str(found[each]) for each in ("pass", "undecided", "fail"))
        print(f"| {100 * share:g} % | {route} | {counts} | {under}, {over} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
