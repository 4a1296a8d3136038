"""Goes over a drive's windows once and keeps a tally of their fading."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._types import Floats, Ints
from tetrafade.analysis.fading._segments import divide, tally_channel
from tetrafade.analysis.fading.tally import ChannelTally, FadingTally, ReadingUse, WindowStats
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, cell_labels, clock_s, is_timed
from tetrafade.drive.sites import ranges_m
from tetrafade.drive.stretches import Stretches
from tetrafade.stats.arrays.records import same
from tetrafade.stats.arrays.spans import Spans
from tetrafade.stats.arrays.threads import side_by_side
from tetrafade.stats.counting.conditioning import condition
from tetrafade.stats.counting.counter import Signal, count_windows
from tetrafade.stats.counting.fades import fade_histograms
from tetrafade.stats.counting.windows import find_windows
from tetrafade.stats.fading.moments import plain_moments
from tetrafade.stats.instrument.hold import fresh_so_far
from tetrafade.stats.instrument.meter import Meter
from tetrafade.stats.instrument.noise_floor import CLEAR_OF_HIDDEN_DB
from tetrafade.stats.instrument.spacing import Spacing

_MOST_ROWS = 256  # twice the most blocks that the bootstrap draws
_FEW_WINDOWS = 12  # with fewer, other lengths are tried, so that one can be advised
_ABOVE_NOISE_DB = 9.0  # nearer than this, noise fills in over a tenth of the fades
_OTHER_WINDOWS = [digit * 10.0**power for power in range(7) for digit in (1, 2, 5)][2:]


@dataclass(frozen=True, eq=False, repr=False)
class Work:
    """How to go about it. None of this changes a count."""

    per_window: bool = False
    share_of: int = 1  # a drive that is one of so many pieces of a route can be sampled less
    overview_of: int = 0  # the files that share a report's trace and map; 0 for no report


def tally_fading(
    drive: Drive, stretches: Stretches, meter: Meter, settings: Settings, work: Work
) -> FadingTally:
    scheme, spans = settings.scheme, stretches.spans
    # Without times the kernel is given distances; what it makes of them is never shown.
    raw = Signal(
        np.ascontiguousarray(drive.level_db),
        np.ascontiguousarray(drive.time_s if is_timed(drive) else drive.distance_m),
        np.ascontiguousarray(drive.distance_m),
    )
    signal = condition(raw, spans, settings.conditioning)
    windows = find_windows(raw.distance_m, spans, scheme)
    each = np.arange(len(windows))
    row = rows_of(windows)
    counted = count_windows(signal, windows, scheme, settings.levels, row)
    by_window = None
    if work.per_window:
        by_window = count_windows(signal, windows, scheme, settings.levels, each).counts

    averaging_s = meter.averaging.time_s
    blur_s = max(meter.hold_s, averaging_s if is_timed(drive) and averaging_s > 0 else 0)
    ticks_s = np.ascontiguousarray(clock_s(drive)) if blur_s else raw.time_s
    crossed_db = signal.level_db if signal.damped_db is None else signal.damped_db
    timed = windows if is_timed(drive) else windows[:0]
    # These share nothing, and each frees the interpreter's lock for most of its time.
    jobs: list[Callable[[], Any]] = [
        partial(fade_histograms, crossed_db, raw.time_s, spans, timed, counted.reference_db),
        partial(plain_moments, signal.level_db, windows),
    ]
    for piece in divide(drive, raw, ticks_s, stretches.sound, settings.wavelength_m, work.share_of):
        jobs.append(partial(tally_channel, piece, meter, blur_s, settings))
    fades, (mean_db, g, log_gap), *channels = side_by_side(call, jobs)
    channel = ChannelTally.merge([tally for tally, *_ in channels])
    spacing = Spacing.total([spacing for _, spacing, _ in channels])
    segment_first = np.concatenate([first for *_, first in channels])
    del channels
    fresh_steps = float((spans.sizes - 1).sum())
    if meter.hold_s:
        fresh_steps = spans.extent(fresh_so_far(ticks_s, meter.hold_s)).sum()
    if settings.detrend or settings.average:
        mean_db = plain_moments(drive.level_db, windows)[0]
    middle = windows.middle
    range_m, site = ranges_m(drive, middle, settings.sites)
    noise_db = max(meter.noise_db + _ABOVE_NOISE_DB, meter.hidden_db + CLEAR_OF_HIDDEN_DB)
    table = WindowStats(
        file=same(drive.name, len(windows)),
        time_s=drive.time_s[windows.first],
        distance_m=drive.distance_m[windows.first],
        span_s=windows.extent(drive.time_s),
        span_m=windows.extent(drive.distance_m),
        readings=windows.sizes,
        lat=drive.lat[middle],
        lon=drive.lon[middle],
        cell=cell_labels(drive, middle),
        site=site,
        range_m=range_m,
        row=row,
        mean_db=mean_db,
        reference_db=counted.reference_db,
        floor_db=same(max(noise_db, meter.floor_db), len(row)),
        ceiling_db=same(meter.ceiling_db, len(row)),
        g=g,
        log_gap=log_gap,
        segment=np.maximum(np.searchsorted(segment_first, middle, side="right") - 1, 0),
    )
    return FadingTally(
        counted.counts,
        by_window,
        table,
        channel,
        spacing,
        fades,
        _use_of_readings(drive, stretches, windows, meter, fresh_steps, settings),
        (meter,),
    )


def rows_of(windows: Spans) -> Ints:
    """Consecutive windows are counted together, in blocks that intervals and threads then use."""
    return np.arange(len(windows)) // max(math.ceil(len(windows) / _MOST_ROWS), 1)


def _use_of_readings(
    drive: Drive,
    stretches: Stretches,
    windows: Spans,
    meter: Meter,
    fresh_steps: float,
    settings: Settings,
) -> ReadingUse:
    spans, level_db = stretches.spans, drive.level_db
    moving, used = int(spans.sizes.sum()), _readings_in(windows)
    length_m = spans.extent(drive.distance_m)
    short = int(spans.sizes[length_m < settings.scheme.window_m].sum())
    clipped = 0
    if meter.floor_db > -math.inf or meter.ceiling_db < math.inf:
        at_an_end = (level_db <= meter.floor_db) | (level_db >= meter.ceiling_db)
        clipped = int(np.count_nonzero(at_an_end & spans.mask(len(drive))))
    others = {}
    if used < moving / 2 or len(windows) < _FEW_WINDOWS:
        others = _other_windows(drive.distance_m, spans, settings)
    return ReadingUse(
        readings=len(drive),
        moving=moving,
        used=used,
        clipped=clipped,
        untimed=not is_timed(drive),
        floor_found=drive.instrument.noise_db is None and meter.noise_db > -math.inf,
        stretches=len(spans),
        stretch_m=length_m.sum(),
        stretch_s=spans.extent(drive.time_s).sum(),
        stretch_steps=moving - len(spans),
        fresh_steps=fresh_steps,
        ends=stretches.ends,
        left_out={
            **stretches.left_out,
            "short_stretch": short,
            "outside_windows": moving - short - used,
        },
        used_by_length={length: _readings_in(each) for length, each in others.items()},
        windows_by_length={length: len(each) for length, each in others.items()},
    )


def _readings_in(windows: Spans) -> int:
    return int((windows.stop - np.maximum(windows.first, np.append(0, windows.stop[:-1]))).sum())


def _other_windows(distance_m: Floats, spans: Spans, settings: Settings) -> dict[float, Spans]:
    """The windows that other lengths would give."""
    found = {}
    distance_m = np.ascontiguousarray(distance_m)
    spacing_m = spans.extent(distance_m).sum() / max(spans.sizes.sum(), 1)
    for window in _OTHER_WINDOWS:
        if window * settings.wavelength_m >= spacing_m:
            try:
                scheme = replace(settings.scheme, window=window, step=window / 2)
                found[window] = find_windows(distance_m, spans, scheme)
            except UsageError:  # past a limit, so no advice to give
                continue
    return found
