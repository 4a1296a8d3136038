"""Pairs a terminal's readings with those of a software radio in the same log, and reports the fit.

The fit itself is `stats.instrument.calibration`.
"""

import math
from functools import partial

import numpy as np

from tetrafade._types import Floats
from tetrafade.drive.recording import Readings
from tetrafade.drive.scanner.band import Band, CarrierLog
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.instrument.calibration import (
    EARLIEST_S,
    LATEST_S,
    LONGEST_S,
    TIGHT_DB,
    Calibration,
    Pairs,
    fit_meter,
)
from tetrafade.stats.instrument.hold import is_fresh, step_and_hold

_EXCERPT_S, _MOST_EXCERPTS, _MOST_READINGS = 60.0, 12, 3000
_HANDOVER_S = 2.5  # the serving cell is asked every 2 s
_INSTANT_S = 0.015  # a TETRA slot


def calibrate(
    terminal: Readings, scale_dbm: tuple[float, float], band: Band, row_s: Floats
) -> Calibration | None:
    """Fits the terminal's offset, averaging and delay against the software radio.

    `row_s` is the time of each of the band's rows. Clipped levels are not used.
    """
    time_s, level_db = np.asarray(terminal.time_s), terminal.level_db
    usable = (level_db > scale_dbm[0]) & (level_db < scale_dbm[1])
    usable &= (time_s > row_s[0]) & (time_s < row_s[-1])
    # A meter that holds its value repeats it long after it was measured.
    usable &= is_fresh(level_db, time_s, step_and_hold(level_db, time_s)[1])
    codes = terminal.cells.codes if terminal.cells else np.full(len(time_s), -1)
    for change_s in time_s[1:][(np.diff(codes) != 0) & (codes[:-1] >= 0)]:
        usable &= np.abs(time_s - change_s + _HANDOVER_S / 2) > _HANDOVER_S
    ends = (np.diff(codes) != 0) | (np.diff(time_s // _EXCERPT_S) != 0)
    runs = Spans.runs(np.ones(len(time_s), bool), ends)
    excerpts = [np.arange(a, b)[usable[a:b]] for a, b in zip(runs.first, runs.stop, strict=True)]
    excerpts = [rows for rows in excerpts if len(rows) > 2]
    powers, places, taken = [np.zeros(1)], [], []
    for rows in excerpts[:: max(math.ceil(len(excerpts) / _MOST_EXCERPTS), 1)]:
        code = codes[rows[0]]
        area = terminal.cells.names[code] if terminal.cells and code >= 0 else None
        from_s = time_s[rows[0]] - LONGEST_S - LATEST_S
        at_s = np.arange(from_s, time_s[rows[-1]] - 2 * EARLIEST_S, band.interval_s)
        if (power := _served(band, row_s, at_s, area)) is not None:
            places.append((time_s[rows] - from_s) / band.interval_s + sum(map(len, powers)))
            powers.append(power)
            taken.append(rows)
    rows = np.concatenate([np.empty(0, np.int64), *taken])
    some = slice(None, None, max(math.ceil(len(rows) / _MOST_READINGS), 1))
    noises_db = [log.carrier.noise_db or -200 for log in band.carriers]
    pairs = partial(
        Pairs,
        level_db[rows[some]],
        np.concatenate([np.empty(0), *places])[some],
        np.concatenate(powers),
        band.interval_s,
        noise_db=float(np.median(noises_db)),
        span_s=sum(float(np.ptp(time_s[rows])) for rows in taken),
    )
    return fit_meter(lambda mean: pairs(mean=mean))


def describe(meter: Calibration | None, gain_db: float | None) -> str:
    if meter is None or meter.explained < 0.25:
        return (
            "The terminal could not be compared with the software radio, as their levels are not "
            "seen to rise and fall together. Drive for a minute or more, with the serving cell's "
            "carrier among those measured."
        )
    (offset_db, by_db), (averaging_s, by_s) = meter.offset_db, meter.averaging_s
    at_gain = "" if gain_db is None else f" at --gain {gain_db:g}"
    text = (
        f"The terminal against the software radio, over {meter.readings:,} readings: offset "
        f"{offset_db:.1f} ± {by_db:.1f} dB, averaging {averaging_s:.3f} ± {by_s:.3f} s, delay "
        f"{meter.delay_s[0]:.3f} ± {meter.delay_s[1]:.3f} s (95 % intervals). From now on, use "
        f"--iq-calibration {offset_db:.1f} for this receiver and antenna{at_gain}"
    )
    sees_ahead = meter.delay_s[0] + meter.delay_s[1] < 2 * EARLIEST_S
    if sees_ahead or meter.scatter_db > 2 * TIGHT_DB:
        text += ". The two times cannot be trusted."
    elif averaging_s + by_s < _INSTANT_S:
        text += ", and --meter-averaging 0 for this terminal."
    elif by_s < averaging_s:
        kind = f" --meter-mean {meter.mean}" if meter.mean else ""
        text += f", and --meter-averaging {averaging_s:.3g}{kind} for this terminal."
        if not meter.mean:
            text += " A longer drive would show if its mean is in dB; the offset is then too low."
    else:
        text += ". The averaging time needs a longer drive."
    if meter.scatter_db > TIGHT_DB:
        text += (
            f" The two still differ by {meter.scatter_db:.1f} dB RMS, as with separate antennas or "
            "a meter that holds its value, so the averaging time may be too long. Feed both from "
            "one antenna through a splitter, and raise --rate."
        )
    return text


def _served(band: Band, row_s: Floats, at_s: Floats, area: str | None) -> Floats | None:
    """The power of the strongest carrier of that location area; of its main carrier, if heard."""

    def power(log: CarrierLog) -> Floats:
        return np.where(taken, 10 ** (band.level_db(log.steps(readings)) / 10), np.nan)

    rows = band.rows
    readings = np.rint(np.interp(at_s, row_s, rows)).astype(np.int64)
    taken = np.abs(np.interp(readings, rows, row_s) - at_s) < band.interval_s
    taken &= np.diff(readings, prepend=-1) > 0
    span = np.maximum(np.searchsorted(band.spans.first, readings, "right") - 1, 0)
    taken = (taken | np.roll(taken, 1)) & (readings < band.spans.stop[span])
    named = [log for log in band.carriers if log.cells]
    logs = [log for log in named if any(str(cell.location_area) == area for _, cell in log.cells)]
    logs = [log for log in logs if log.carrier.freq_hz == log.carrier.main_carrier_hz] or logs
    if not logs and (area is None or not named):
        logs = list(band.carriers)
    return max(map(power, logs), key=np.nansum, default=None)
