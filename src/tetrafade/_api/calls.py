"""The public functions."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from tetrafade._api.tallying import assemble, tally_drive
from tetrafade._api.view import Drive, record_of, view_of
from tetrafade._errors import UsageError
from tetrafade.analysis.fading.window_stats import Work
from tetrafade.analysis.result import Result
from tetrafade.analysis.route import checked_stretches, distinct_names, with_change
from tetrafade.analysis.settings import Settings, checked_levels
from tetrafade.drive.align import align
from tetrafade.drive.drive import Drive as DriveRecord
from tetrafade.drive.routes import align_routes
from tetrafade.drive.scanner.scan import Scan
from tetrafade.drive.sites import Site
from tetrafade.formats.detect import read_recording
from tetrafade.formats.options import OWN_OPTIONS, ReadOptions

_PathLike = str | os.PathLike[str]


def read(path: _PathLike, *, gps: _PathLike | None = None, **options: Any) -> Drive:
    """Read a recording of any known format, recognised from its content.

    `gps` is a separate NMEA, GPX or table file. The other options are those of `tetrafade
    convert`, such as `columns={"level": "RSRP"}` or `speed_kmh=50`; docs/python.md lists them.
    Raises DataError or UsageError.
    """
    _check_names(options, [f.name for f in fields(ReadOptions) if f.name not in OWN_OPTIONS])
    gps_path = None if gps is None else Path(gps)
    return view_of(read_drive(Path(path), gps_path, ReadOptions(**options)))


def read_drive(
    path: Path, gps: Path | None, options: ReadOptions, thinned: bool = False
) -> DriveRecord:
    """Reads a file, and any GPS file beside it, into one drive.

    `thinned` spares memory where a scanner's drive is only to be tallied or converted.
    """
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
        return align_routes(recording, track, options, speeds=options.wants_speeds)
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
    before: Drive | Sequence[Drive] | None = None,
    **settings: Any,
) -> Result:
    """Count crossings and fades in a drive, or in several as the parts of one route.

    `freq_hz` may be left out where the file records it. The settings are those of `tetrafade
    analyze`, such as `window=80` or `levels_db=[-10, 0]`; docs/python.md lists them.
    `per_window` also keeps each window's own curves. `before` is an earlier drive, or
    several, and fills the result's `change`. Raises DataError or UsageError.
    """
    drives, earlier = _records(drive), [] if before is None else _records(before)
    recorded = {each.freq_hz: each.name for each in (*earlier, *drives)}
    chosen, work = make_settings(carrier_hz(freq_hz, recorded), settings), Work(per_window)
    names = distinct_names([each.name for each in (*drives, *earlier)])
    named = (replace(d, name=name) for d, name in zip(drives + earlier, names, strict=True))
    tallies = [tally_drive(each, checked_stretches(each, chosen), chosen, work) for each in named]
    result = assemble(after := tallies[: len(drives)], chosen)
    return with_change(result, tallies[len(drives) :], after) if earlier else result


def _records(given: Drive | Sequence[Drive]) -> list[DriveRecord]:
    drives = list(given) if isinstance(given, Iterable) else [given]
    if not drives or not all(isinstance(each, Drive | DriveRecord) for each in drives):
        raise UsageError("analyze takes what tetrafade.read gives: one drive, or a list of them.")
    return [record_of(each) for each in drives]


def carrier_hz(stated_hz: float | None, recorded: Mapping[float | None, str]) -> float:
    """Chooses the carrier frequency: the one stated, or else the one that all files record.

    `recorded` has each frequency that a file records, with that file's name.
    """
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
    """Checks a user's keywords, and makes the settings of them."""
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
    if isinstance(values.get("area"), str | os.PathLike):
        from tetrafade.formats.areas import read_area  # seldom needed

        values["area"] = read_area(Path(values["area"]))
    return Settings(freq_hz, **values)


def _check_names(given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise UsageError(f"There is no option {name!r}. The options are {', '.join(known)}.")
