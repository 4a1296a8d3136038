"""Awkward drives drawn at random, and how often a result is confidently wrong about one."""

from collections import Counter, defaultdict

import numpy as np

import tetrafade
from common import table
from tetrafade.simulate.proving import conditions, trial
from tetrafade.simulate.proving.scoring import common_remarks, remarks_made, score


def one(seed):
    rng = np.random.default_rng(seed)
    made = trial.run(conditions.draw(rng), rng)
    part = tetrafade.analyze(made.drive, **made.settings).overall
    return seed, made.conditions, score(part, made), part.warnings, remarks_made(part)


def report(pool, seeds):
    drives = list(pool.map(one, seeds))
    common = common_remarks([drive[4] for drive in drives])
    wrong = {
        seed: {each.group for each in scores if each.outcome(common) == "wrong"}
        for seed, _, scores, *_ in drives
    }
    wrong = {seed: groups for seed, groups in wrong.items() if groups}
    clean = [drive for drive in drives if drive[1].clean]
    share = len(wrong) / len(drives)
    print(f"\nConfidently wrong: {len(wrong)} of {len(drives)} drives ({share:.1%}).")
    print(f"Their seeds: {', '.join(map(str, wrong))}.")
    print(f"Clean drives with a warning: {sum(bool(d[3]) for d in clean)} of {len(clean)}.")
    print(f"Warnings for each drive: {np.mean([len(drive[3]) for drive in drives]):.2f}.")
    print(f"Remarks that most drives get, and that excuse nothing: {sorted(common)}.")
    groups = defaultdict(list)
    for each in (each for drive in drives for each in drive[2]):
        groups[each.group].append(each)
    groups["all"] = [each for scores in groups.values() for each in scores]

    def row(name, scores):
        outcomes = Counter(each.outcome(common) for each in scores)
        judged = (each for each in scores if each.outcome(common) != "warned")
        held = [each.held for each in judged if each.held is not None]
        return (
            *(name.capitalize() if name.islower() else name, f"{len(scores):,}"),
            *(f"{outcomes[key] / len(scores):.0%}" for key in ("withheld", "warned")),
            f"{np.mean(held):.0%}" if held else "-",
            sum(name in found or name == "all" for found in wrong.values()),
        )

    table(
        "Figures | How many | Withheld | Warned of | Interval holds | Drives wrong",
        (row(*each) for each in groups.items()),
    )
