"""Whatever a drive holds, the answer is a sound result or a clear error."""

import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import tetrafade
from synthetic import FREQ_HZ, LAT, LON, METRES_PER_DEGREE, write_table


def odd_columns(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.choice([1, 2, 3, 9, 40, 400, 3000]))

    def steps(*kinds):
        return np.cumsum(rng.choice(kinds[rng.integers(len(kinds))], size))

    def holed(values):
        return np.where(rng.random(size) < rng.choice([0, 0, 0.02, 0.7, 1]), np.nan, values)

    levels = [
        rng.normal(-80, 6, size),
        np.full(size, -80),
        rng.choice([-113, -51, 99], size),
        np.full(size, 99),
        steps([-1, 0, 1]) - 70,
    ]
    metres = steps([1.0], [0.05], [0, 0, 0, 2], [0], [30], [1] * 50 + [-40, 900])
    columns = {
        "time_s": steps([0.1], [0.01], [8], [0, 0, 1], [0.1] * 50 + [-3, 70]),
        "distance_m": holed(metres),
        "speed_mps": holed(rng.choice([0, 10, -1, 500], size, p=[0.1, 0.8, 0.05, 0.05])),
        "lat": holed(LAT + metres / METRES_PER_DEGREE),
        "cell": steps([0], [0] * 30 + [1], [1]) % 4,
    }
    columns = {name: values for name, values in columns.items() if rng.random() < 0.7}
    if "lat" in columns:
        columns["lon"] = np.full(size, LON)
    choices = {
        "window": [3, 20, 1e4],
        "step": [2, 500],
        "min_readings": [2],
        "normalize": ["median"],
        "average": [0.5],
        "detrend": [5],
        "hysteresis_db": [3],
        "levels_db": [[-150], [40, 50], [0]],
        "parts": ["cell", "time:0-1,5-", "distance:10-20"],
        "sites": [[("A", LAT, LON)]],
        "per_window": [True],
        "meter_averaging_s": [0, 1, 5],
        "meter_mean": ["db"],
        "statistic": ["median"],
        "require": [95],
        "still": [True],
    }
    chosen = {
        name: each[rng.integers(len(each))] for name, each in choices.items() if rng.random() < 0.25
    }
    if chosen.get("still") and ("time_s" not in columns or "parts" in chosen):
        del chosen["still"]  # which is refused in so many words
    return {**columns, "rssi_dbm": levels[rng.choice([0, 0, 0, 1, 2, 3, 4])]}, chosen


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_any_drive_gives_a_sound_result_or_a_clear_error(tmp_path_factory, seed):
    columns, chosen = odd_columns(seed)
    path = write_table(tmp_path_factory.mktemp("odd") / "drive.csv", **columns)
    try:
        result = tetrafade.analyze(tetrafade.read(path), FREQ_HZ, **chosen)
    except tetrafade.DataError as error:
        assert str(error).startswith(f"{path}: ")  # noqa: PT017
        return
    json.dumps(result.to_dict(), allow_nan=False)
    for part in (result.overall, *result.parts):
        assert min(part.left_out.values()) >= 0
        assert (sum(part.left_out.values()) == part.readings) == (part.windows == 0)
        assert not (np.diff(part.cfd) < 0).any()
        assert not (part.lcr_per_window < 0).any()
