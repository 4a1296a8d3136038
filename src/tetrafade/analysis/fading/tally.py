"""What is kept of a drive's fast fading once its readings are gone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats, Ints, Labels
from tetrafade.stats.arrays.records import Columns, Sums, renumbered
from tetrafade.stats.counting.counts import Counts
from tetrafade.stats.fading.doppler import Changes
from tetrafade.stats.instrument.meter import Meter
from tetrafade.stats.instrument.spacing import Spacing


@dataclass(frozen=True, eq=False, repr=False)
class WindowStats(Columns):
    """A row for each window."""

    file: Labels
    time_s: Floats
    distance_m: Floats
    span_s: Floats
    span_m: Floats
    readings: Ints
    lat: Floats
    lon: Floats
    cell: Labels
    site: Ints
    range_m: Floats
    row: Ints  # of the counts
    mean_db: Floats
    reference_db: Floats
    floor_db: Floats  # the lowest level that counts are good for
    ceiling_db: Floats
    g: Floats  # by plain moments
    log_gap: Floats
    segment: Ints  # the one at its middle


@dataclass(frozen=True, eq=False, repr=False)
class Segments(Columns):
    """A row for each short length of road. Unlike windows, segments do not overlap."""

    span_m: Floats
    span_s: Floats
    range_m: Floats
    readings: Floats  # clear ones, counting at most two in a wavelength
    clear: Floats  # the share of it whose local mean is clear of the meter's limits
    floor_db: Floats  # those limits, about its mean
    ceiling_db: Floats
    hidden_db: Floats  # and any noise floor that may be there unseen
    pairs: Floats  # from `variogram.pair_sums`; in single precision, as a campaign has many


@dataclass(frozen=True, eq=False, repr=False)
class ChannelTally:
    """The sums that K, m, the Doppler spread and the fast fading are estimated from."""

    segments: Segments
    changes: Changes
    shape: Floats  # a histogram of levels about their neighbours'
    fast: Floats  # counts about the local mean, a row for each block of segments
    fast_segments: Floats  # how many are in each

    @classmethod
    def merge(cls, tallies: Sequence["ChannelTally"]) -> "ChannelTally":
        return cls(
            Segments.stack(t.segments for t in tallies),
            Changes.total([t.changes for t in tallies]),
            np.sum([t.shape for t in tallies], axis=0),
            np.concatenate([t.fast for t in tallies]),
            np.concatenate([t.fast_segments for t in tallies]),
        )


@dataclass(frozen=True, eq=False, repr=False)
class ReadingUse(Sums):
    """Where the readings went."""

    readings: int
    moving: int  # in a stretch
    used: int  # in a window
    clipped: int
    untimed: int  # drives with no times
    floor_found: int  # drives whose noise floor was not in the file, but shows in the levels
    stretches: int
    stretch_m: float
    stretch_s: float
    stretch_steps: int
    fresh_steps: float
    ends: dict[str, int]
    left_out: dict[str, int]
    used_by_length: dict[float, int]  # what windows of other lengths would use
    windows_by_length: dict[float, int]  # and how many of them would fit


@dataclass(frozen=True, eq=False, repr=False)
class FadingTally:
    counts: Counts  # a row for each block of windows
    window_counts: Counts | None  # a row for each window, on request
    windows: WindowStats
    channel: ChannelTally
    spacing: Spacing
    fade_histograms: Floats
    use: ReadingUse
    meters: tuple[Meter, ...]

    @classmethod
    def merge(cls, tallies: Sequence["FadingTally"]) -> "FadingTally":
        by_window = [t.window_counts for t in tallies if t.window_counts is not None]
        rows = renumbered([t.windows.row for t in tallies], [len(t.counts.sizes) for t in tallies])
        segments = [len(t.channel.segments) for t in tallies]
        segment = np.concatenate(renumbered([t.windows.segment for t in tallies], segments))
        return cls(
            Counts.join([t.counts for t in tallies]),
            Counts.join(by_window) if by_window else None,
            replace(
                WindowStats.stack(t.windows for t in tallies),
                row=np.concatenate(rows),
                segment=segment,
            ),
            ChannelTally.merge([t.channel for t in tallies]),
            Spacing.total([t.spacing for t in tallies]),
            np.sum([t.fade_histograms for t in tallies], axis=0),
            ReadingUse.total([t.use for t in tallies]),
            tuple(dict.fromkeys(meter for t in tallies for meter in t.meters)),
        )

    def on_levels(self, levels_db: Floats) -> "FadingTally":
        by_window = self.window_counts and self.window_counts.on_levels(levels_db)
        return replace(self, counts=self.counts.on_levels(levels_db), window_counts=by_window)
