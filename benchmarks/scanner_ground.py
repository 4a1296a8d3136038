"""The scanner's proving ground: each impairment at several levels and spacings. All synthetic.

Usage: python benchmarks/scanner_ground.py [FIRST_SEED [SEEDS [KIND...]]]
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import tetrafade
from common import table
from tetrafade.simulate.proving import scenes

KINDS = {
    scenes.clean: [(50,), (200,)],
    scenes.far_from_the_site: [(-89, -95), (-100, -99), (-105, -98), (-95, -120), (-112, -120)],
    scenes.traffic_carrier: [(3, 75e3), (10, -25e3), (-6, 50e3)],
    scenes.intermodulation: [(33, 50e3), (24, 25e3), (18, -50e3)],
    scenes.past_a_site: [(8, 50e3), (-4, 25e3), (20, -50e3)],
    scenes.alias: [(288_000, 20), (1_024_000, 25), (1_200_000, 14)],
    scenes.terminal_sending: [(10, 0, 50), (3, 0, 100), (25, 0, 100), (0, 10, 100), (6, 15, 200)],
    scenes.echo: [(15, -8.6, 200), (30, -6, 50), (50, -3, 100), (20, 0, 50), (90, -6, 100)],
    scenes.co_channel: list(product((6, 10, 15), (0, 0.5))),
}


def rows(seeds, wanted):
    for kind, each_levels in KINDS.items():
        if wanted and kind.__name__ not in wanted:
            continue
        wrong = []
        for levels, seed in product(each_levels, seeds):
            scene = kind(*levels, seed)
            with tempfile.TemporaryDirectory() as folder:
                drive = tetrafade.read(scene.write(Path(folder)), **scene.reading)
            result = tetrafade.analyze(drive, levels_db=[-10, 0]).to_dict()
            if found := scenes.faults(scene, result):
                wrong.append(f"{levels}, seed {seed}: {', '.join(found)}")
        trials = len(each_levels) * len(seeds)
        yield kind.__name__, f"{trials - len(wrong)} of {trials}", "; ".join(wrong) or "-"


if __name__ == "__main__":
    first, count = (int(each) for each in [*sys.argv[1:3], *("101", "3")[len(sys.argv) - 1 :]])
    table("Scene | Right | What was wrong", rows(range(first, first + count), sys.argv[3:]))
