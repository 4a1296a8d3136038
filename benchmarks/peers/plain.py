"""What a user would otherwise write. Each does the same work as tetrafade, for checking too.

The counters give, by level: readings below, crossings, time below, and the paper's summed AFD.
"""

import re

import numpy as np

MARGIN_DB = 1e-9


def _windows(distance):
    starts = np.arange(0, distance[-1] - distance[0] - 80 + 1e-9, 40) + distance[0]
    return np.searchsorted(distance, starts), np.searchsorted(distance, starts + 80)


def _each_window(level_db, time_s, distance):
    """Normalised levels, and the edges of the time that each reading owns."""
    power = 10 ** (level_db / 10)
    for first, stop in zip(*_windows(distance), strict=True):
        t = time_s[first:stop]
        edges_s = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]])
        yield level_db[first:stop] - 10 * np.log10(power[first:stop].mean()) + MARGIN_DB, edges_s


def masks(level_db, time_s, distance, levels_db):
    tables = np.zeros((4, len(levels_db)))
    for y_db, edges_s in _each_window(level_db, time_s, distance):
        below = y_db < levels_db[:, None]
        below_s = below @ np.diff(edges_s)
        ended = np.count_nonzero(below[:, :-1] & ~below[:, 1:], axis=1)
        open_s = edges_s[-1] - edges_s[len(y_db) - below[:, ::-1].argmin(axis=1)]
        tables[0] += np.count_nonzero(below, axis=1)
        tables[1] += np.count_nonzero(~below[:, :-1] & below[:, 1:], axis=1)
        tables[2] += below_s
        tables[3] += (below_s - open_s) / np.maximum(ended, 1) * (ended > 0)
    return tables


def bincount(level_db, time_s, distance, levels_db):
    size, index = len(levels_db) + 1, np.arange(len(levels_db))
    tables = np.zeros((4, size - 1))
    for y_db, edges_s in _each_window(level_db, time_s, distance):
        slot = np.searchsorted(levels_db, y_db, side="right")
        falls = slot[1:] < slot[:-1]
        turns = np.bincount(slot[1:][falls], None, size) - np.bincount(slot[:-1][falls], None, size)
        crossings = turns.cumsum()[:-1]
        below_s = np.bincount(slot, np.diff(edges_s), size).cumsum()[:-1]
        ended = crossings + (slot[0] <= index) - (slot[-1] <= index)
        still_below = np.searchsorted(np.maximum.accumulate(slot[::-1]), index, side="right")
        open_s = edges_s[-1] - edges_s[len(y_db) - still_below]
        tables[0] += np.bincount(slot, None, size).cumsum()[:-1]
        tables[1] += crossings
        tables[2] += below_s
        tables[3] += (below_s - open_s) / np.maximum(ended, 1) * (ended > 0)
    return tables


def numba_loop():
    import numba

    @numba.njit
    def loops(level_db, time_s, firsts, stops, levels_db):
        tables = np.zeros((4, len(levels_db)))
        power = 10 ** (level_db / 10)
        for window in range(len(firsts)):
            first, stop = firsts[window], stops[window]
            x, t = level_db[first:stop], time_s[first:stop]
            reference_db = 10 * np.log10(power[first:stop].mean())
            for j in range(len(levels_db)):
                limit_db = levels_db[j] + reference_db - MARGIN_DB
                was = x[0] < limit_db
                below, crossings, ended, start_s, closed_s = int(was), 0, 0, t[0], 0.0
                for k in range(1, len(x)):
                    now = x[k] < limit_db
                    below += now
                    if now != was:
                        midway_s = (t[k - 1] + t[k]) / 2
                        if now:
                            crossings, start_s = crossings + 1, midway_s
                        else:
                            ended, closed_s = ended + 1, closed_s + midway_s - start_s
                        was = now
                tables[0, j] += below
                tables[1, j] += crossings
                tables[2, j] += closed_s + (t[-1] - start_s) * was
                tables[3, j] += closed_s / max(ended, 1)
        return tables

    return lambda x, t, d, levels_db: loops(x, t, *_windows(d), levels_db)


def line_loop(path):
    """Levels, and the fixes of RMC and GGA, from a capture log whose replies are not split."""
    import pynmea2

    reply = re.compile(r"\+CSQ: (\d+),")
    levels, fixes = [], []
    with path.open(encoding="ascii") as file:
        for line in file:
            time_s, _, rest = line.partition(" ")
            if rest.startswith("R<"):
                if match := reply.search(rest):
                    levels.append((float(time_s), -113 + 2 * int(match[1])))
            elif rest.startswith("G<"):
                for text in rest[3:].split("\\r\\n")[:-1]:
                    fix = pynmea2.parse(text)
                    if fix.is_valid:
                        speed = fix.spd_over_grnd if fix.sentence_type == "RMC" else np.nan
                        fixes.append((fix.timestamp, fix.latitude, fix.longitude, speed))
    return levels, fixes
