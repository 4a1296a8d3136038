"""The public functions for readings that are already in memory."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tetrafade._api.calls import carrier_hz, make_settings
from tetrafade._api.tallying import assemble, tally_drive
from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.analysis.fading.remarks import window_advice
from tetrafade.analysis.fading.window_stats import Work, rows_of
from tetrafade.analysis.result import Result, tally_of
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, unknown
from tetrafade.drive.recording import Instrument, level_unit_of
from tetrafade.drive.stretches import Stretches, find_stretches
from tetrafade.stats.counting.counter import Signal, count_windows
from tetrafade.stats.counting.counts import CURVES, CountedCurves
from tetrafade.stats.counting.windows import find_windows

_NAME = "arrays"
_LEVELS_TO_TELL_UNIT = 10_000


@dataclass(frozen=True, eq=False)
class Counted(CountedCurves):
    """What `tetrafade.count` gives: the windowed counts, under the JSON's names."""

    windows: int
    levels_db: Floats


def analyze_arrays(
    level_db: ArrayLike,
    time_s: ArrayLike,
    distance_m: ArrayLike,
    freq_hz: float | None = None,
    *,
    per_window: bool = False,
    **settings: Any,
) -> Result:
    """Analyse readings that are already in memory, as `analyze` does a drive.

    The arrays hold finite numbers, in the order taken. Unlike `analyze`, it raises DataError if
    they are too short or too sparse for one window.
    """
    chosen = make_settings(carrier_hz(freq_hz, {None: _NAME}), settings)
    drive, stretches = _checked_drive(level_db, time_s, distance_m, chosen)
    result = assemble([tally_drive(drive, stretches, chosen, Work(per_window))], chosen)
    if not result.overall.windows:
        advice = window_advice(tally_of(result.overall).fading, chosen)
        raise DataError(advice.replace("--window ", "window=").replace(" --step ", ", step="))
    return result


def count(
    level_db: ArrayLike,
    time_s: ArrayLike,
    distance_m: ArrayLike,
    freq_hz: float,
    *,
    levels_db: ArrayLike | None = None,
    window: float = 80.0,
    step: float = 40.0,
    normalize: str = "rms",
) -> Counted:
    """Count LCR, AFD and CFD in windows, and nothing else: far quicker than `analyze_arrays`.

    It does not judge whether the readings are close enough together to show the fades, and it
    leaves shadowing in. Raises DataError or UsageError.
    """
    given = {"levels_db": levels_db, "window": window, "step": step, "normalize": normalize}
    settings = make_settings(freq_hz, given)
    drive, stretches = _checked_drive(level_db, time_s, distance_m, settings)
    windows = find_windows(drive.distance_m, stretches.spans, settings.scheme)
    if not len(windows):
        raise DataError(
            f"No window of {window:g} wavelengths ({settings.scheme.window_m:,.3g} m) fits with "
            f"{settings.min_readings} readings in it. analyze_arrays says which length would."
        )
    signal = Signal(drive.level_db, drive.time_s, drive.distance_m)
    how = settings.scheme, settings.levels, rows_of(windows)
    counts = count_windows(signal, windows, *how).counts.total()
    curves = {key: getattr(counts, key)[0] for key in CURVES}
    return Counted(**curves, windows=counts.windows, levels_db=counts.levels_db)


def _checked_drive(
    level_db: ArrayLike, time_s: ArrayLike, distance_m: ArrayLike, settings: Settings
) -> tuple[Drive, Stretches]:
    given = {"level_db": level_db, "time_s": time_s, "distance_m": distance_m}
    arrays = {name: _flat(name, value) for name, value in given.items()}
    levels, times, distances = arrays.values()
    if len({len(values) for values in arrays.values()}) > 1:
        raise DataError(
            f"level_db, time_s and distance_m have unequal lengths ({len(levels)}, {len(times)} "
            f"and {len(distances)}). Give one of each for every reading."
        )

    def refuse() -> None:
        raise _fault(arrays)

    nothing = unknown(len(levels))
    drive = Drive(_NAME, times, levels, distances, nothing, nothing, nothing)
    stretches = find_stretches(drive, settings.wavelength_m, settings.gap_s, if_unsound=refuse)
    unit = level_unit_of(levels[:: len(levels) // _LEVELS_TO_TELL_UNIT + 1])
    return replace(drive, instrument=Instrument(unit)), stretches


def _flat(name: str, value: ArrayLike) -> Floats:
    try:
        if type(value) is not np.ndarray:
            value = np.ma.filled(np.ma.asarray(value, dtype=np.float64), np.nan)
        values = np.ascontiguousarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers ({error}).") from error
    if values.ndim != 1 or not len(values):
        shape = "empty" if not values.size else f"of shape {values.shape}"
        raise DataError(f"{name} is {shape}. Give a flat list with one number for each reading.")
    return values


def _fault(arrays: dict[str, Floats]) -> DataError:
    for name, values in arrays.items():
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            return DataError(
                f"{name} has {len(bad):,} NaN or infinite values, the first at index {bad[0]}. "
                "Remove those readings from all three arrays, for instance with a mask from "
                "numpy.isfinite."
            )
    if len(back := np.flatnonzero(np.diff(arrays["distance_m"]) < 0)):
        return DataError(
            f"distance_m falls at index {back[0] + 1}. Give the distance travelled, which never "
            "does; analyse separate drives separately."
        )
    return DataError("level_db goes beyond ±400, so it is not in dB. Drop any placeholders.")
