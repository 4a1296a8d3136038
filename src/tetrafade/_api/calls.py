"""The public functions."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Floats
from tetrafade.analysis.carriers.route import assemble, tally_drive
from tetrafade.analysis.fading.window_stats import Work
from tetrafade.analysis.result import Result
from tetrafade.analysis.route import checked_stretches, distinct_names
from tetrafade.analysis.settings import Settings, checked_levels
from tetrafade.drive.align import align
from tetrafade.drive.drive import Details, Drive, unknown
from tetrafade.drive.recording import Instrument, level_unit_of
from tetrafade.drive.serving import Scan
from tetrafade.drive.sites import Site
from tetrafade.formats.detect import read_recording
from tetrafade.formats.options import ReadOptions

_PathLike = str | os.PathLike[str]


def read(path: _PathLike, *, gps: _PathLike | None = None, **options: Any) -> Drive:
    """Read a recording of any known format, recognised from its content.

    `gps` is a separate NMEA, GPX or table file. The other options are those of `tetrafade
    convert`, such as `columns={"level": "RSRP"}` or `speed_kmh=50`; docs/python.md lists them.
    Raises DataError or UsageError.
    """
    _check_names(options, [field.name for field in fields(ReadOptions) if field.name != "progress"])
    return read_drive(Path(path), None if gps is None else Path(gps), ReadOptions(**options))


def read_drive(path: Path, gps: Path | None, options: ReadOptions, thinned: bool = False) -> Drive:
    """`thinned` spares memory where a scanner's drive is only to be tallied or converted."""
    # What is said of the levels' file is not true of the GPS file, but for the kind of position.
    gps_options = ReadOptions(position=options.position, date_order=options.date_order)
    track = None if gps is None else read_recording(gps, gps_options)
    recording = read_recording(path, options)
    if options.waypoints:
        if gps or options.moves:
            raise UsageError("With --waypoints, leave out --gps, --speed-kmh and --spacing.")
        from tetrafade.formats.tables.waypoint_table import with_waypoints  # slow to import

        recording = with_waypoints(recording, options)
    if (band := recording.band) is None:
        if options.carriers:
            raise UsageError(
                f"{path}: holds one series of levels. --carriers needs an IQ recording, or what "
                "`capture --sdr` or `convert --carriers` wrote."
            )
        return align(recording, track, options)
    if options.rate_hz or options.spacing_m:
        raise UsageError(
            f"{path}: its samples time its readings, so --rate and --spacing do not apply. Give "
            "--gps or --speed-kmh; the sample rate is --iq-rate."
        )
    band = band.only(options.listed_hz) if options.listed_hz else band
    return Scan(align(recording, track, options), band, options.cell).best_server(thinned)


def analyze(
    drive: Drive | Sequence[Drive],
    freq_hz: float | None = None,
    *,
    per_window: bool = False,
    **settings: Any,
) -> Result:
    """Count crossings and fades in a drive, or in several as the parts of one route.

    `freq_hz` may be left out where the file records it. The settings are those of `tetrafade
    analyze`, such as `window=80` or `levels_db=[-10, 0]`; docs/python.md lists them.
    `per_window` also keeps each window's own curves. Raises DataError or UsageError.
    """
    drives = [drive] if isinstance(drive, Drive) else list(drive)
    if not drives or not all(isinstance(each, Drive) for each in drives):
        raise UsageError("analyze takes what tetrafade.read gives: one drive, or a list of them.")
    chosen = make_settings(
        carrier_hz(freq_hz, {each.freq_hz: each.name for each in drives}), settings
    )
    work = Work(os.cpu_count() or 1, per_window)
    names = distinct_names([each.name for each in drives])
    named = (replace(each, name=name) for each, name in zip(drives, names, strict=True))
    return assemble(
        [tally_drive(d, checked_stretches(d, chosen), chosen, work) for d in named], chosen
    )


def analyze_arrays(
    level_db: ArrayLike,
    time_s: ArrayLike,
    distance_m: ArrayLike,
    freq_hz: float | None = None,
    *,
    per_window: bool = False,
    **settings: Any,
) -> Result:
    """As `analyze`, for readings already in memory: finite numbers, in the order taken.

    Unlike `analyze`, it raises DataError if no window fits.
    """
    given = {"level_db": level_db, "time_s": time_s, "distance_m": distance_m}
    levels, times, distances = arrays = [_checked(name, value) for name, value in given.items()]
    if len({len(values) for values in arrays}) > 1:
        raise DataError(
            f"level_db, time_s and distance_m have unequal lengths ({len(levels)}, {len(times)} "
            f"and {len(distances)}). Give one of each for every reading."
        )
    if len(back := np.flatnonzero(np.diff(distances) < 0)):
        raise DataError(
            f"distance_m falls at index {back[0] + 1}. Give the distance travelled, which never "
            "does; analyse separate drives separately."
        )
    if np.abs(levels).max() > 400:
        raise DataError("level_db goes beyond ±400, so it is not in dB. Drop any placeholders.")
    nothing = unknown(len(levels))
    instrument = Instrument(level_unit_of(levels))
    drive = Drive(
        "arrays",
        times,
        levels,
        distances,
        nothing,
        nothing,
        nothing,
        _details=Details(instrument=instrument),
    )
    result = analyze(drive, freq_hz, per_window=per_window, **settings)
    if not result.overall.windows:
        advice = result.overall.warnings[0]
        raise DataError(advice.replace("--window ", "window=").replace(" --step ", ", step="))
    return result


def carrier_hz(stated_hz: float | None, recorded: Mapping[float | None, str]) -> float:
    """`recorded` has each frequency that a file records, with that file's name."""
    if stated_hz is not None:
        return stated_hz
    if None in recorded:
        raise UsageError(
            f"{recorded[None]}: does not record the carrier frequency, which sets the wavelength. "
            "Give --freq, like --freq 390MHz (in Python, freq_hz=390e6)."
        )
    if len(recorded) > 1:
        raise UsageError("The files record different frequencies. Give --freq to use one for all.")
    return next(iter(recorded)) or 0.0


def make_settings(freq_hz: float, given: Mapping[str, Any]) -> Settings:
    _check_names(given, [field.name for field in fields(Settings)])
    values = dict(given)
    if values.get("levels_db") is not None:
        values["levels_db"] = checked_levels(np.ravel(values["levels_db"]))
    if "thresholds_dbm" in values:
        values["thresholds_dbm"] = tuple(
            dict.fromkeys(map(float, np.ravel(values["thresholds_dbm"])))
        )
    if "sites" in values:
        values["sites"] = tuple(s if isinstance(s, Site) else Site(*s) for s in values["sites"])
    return Settings(freq_hz, **values)


def _check_names(given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise UsageError(f"There is no option {name!r}. The options are {', '.join(known)}.")


def _checked(name: str, value: ArrayLike) -> Floats:
    try:
        values = np.ascontiguousarray(np.ma.filled(np.ma.asarray(value, dtype=np.float64), np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers ({error}).") from error
    if values.ndim != 1 or not len(values):
        shape = "empty" if not values.size else f"of shape {values.shape}"
        raise DataError(f"{name} is {shape}. Give a flat list with one number for each reading.")
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise DataError(
            f"{name} has {len(bad):,} NaN or infinite values, the first at index {bad[0]}. Remove "
            "those readings from all three arrays, for instance with a mask from numpy.isfinite."
        )
    return values
