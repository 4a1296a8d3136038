"""Alotaibi and Ali's scheme, read literally: one loop a window, one a level, one a reading."""

import math
import statistics

MARGIN_DB = 1e-9


def windows(distance_m, length_m, step_m, min_readings):
    found, i = [], 0
    while (start_m := distance_m[0] + i * step_m) + length_m <= distance_m[-1]:
        inside = [k for k, d in enumerate(distance_m) if start_m <= d < start_m + length_m]
        if len(inside) >= min_readings:
            found.append(inside)
        i += 1
    return found


def normalised(level_db, how):
    if how == "median":
        reference_db = statistics.median(level_db)
    else:
        decade_db = {"rms": 10, "mean": 20}[how]
        linear = [10 ** (x / decade_db) for x in level_db]
        reference_db = decade_db * math.log10(statistics.fmean(linear))
    return [x - reference_db for x in level_db]


def one_level(y_db, time_s, level_db):
    """Readings below, crossings, the fades that end, and the length of one left open."""
    below = [y < level_db - MARGIN_DB for y in y_db]
    crossings, fades_s = 0, []
    start_s = time_s[0]
    for k in range(len(y_db) - 1):
        midway_s = (time_s[k] + time_s[k + 1]) / 2
        if not below[k] and below[k + 1]:
            crossings += 1
            start_s = midway_s
        if below[k] and not below[k + 1]:
            fades_s.append(midway_s - start_s)
    return sum(below), crossings, fades_s, time_s[-1] - start_s if below[-1] else 0.0


def curves(level_db, time_s, distance_m, scheme, levels_db=None):
    found = windows(distance_m, scheme.window_m, scheme.step_m, scheme.min_readings)
    if not found:
        return None
    y_db = [normalised([level_db[k] for k in window], scheme.normalize) for window in found]
    if levels_db is None:
        lowest = math.floor(min(map(min, y_db)) + MARGIN_DB)
        levels_db = range(lowest, math.ceil(max(map(max, y_db)) - MARGIN_DB) + 1)
    span_s = sum(time_s[w[-1]] - time_s[w[0]] for w in found)
    span_m = sum(distance_m[w[-1]] - distance_m[w[0]] for w in found)
    rows = []
    for level in levels_db:
        each = [
            one_level(y, [time_s[k] for k in w], level) for y, w in zip(y_db, found, strict=True)
        ]
        crossings = sum(e[1] for e in each)
        below_s = sum(sum(e[2]) + e[3] for e in each)
        rows.append(
            {
                "cfd": sum(e[0] for e in each) / sum(map(len, found)),
                "lcr_per_window": crossings / len(found),
                "lcr_per_s": crossings / span_s if span_s else math.nan,
                "lcr_per_wavelength": (
                    crossings * scheme.wavelength_m / span_m if span_m else math.nan
                ),
                "afd_paper_s": sum(statistics.fmean(e[2]) for e in each if e[2]) / len(found),
                "afd_s": below_s / crossings if crossings else math.nan,
            }
        )
    return len(found), list(levels_db), {name: [row[name] for row in rows] for name in rows[0]}
