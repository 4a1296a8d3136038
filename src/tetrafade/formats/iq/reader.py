"""Levels from a software radio's IQ recording: of its TETRA carriers, or of one channel."""

from dataclasses import replace
from functools import partial

from tetrafade._errors import DataError, UsageError
from tetrafade.drive.recording import Recording
from tetrafade.formats.iq._files import is_iq
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

_MOST_WIDTHS = 20_000
_MOST_READINGS = 20_000_000  # of a channel that is not kept compactly
_MOST_CARRIER_READINGS = 500_000_000


def recognise(source: Source, options: ReadOptions) -> bool:
    return is_iq(source, options)


def read(source: Source, options: ReadOptions) -> Recording:
    # Every file is offered to this reader, and few need the signal processing.
    from tetrafade.formats.iq import _remarks, scanning
    from tetrafade.formats.iq._one_channel import read_channel
    from tetrafade.formats.iq.collect import Collector

    stream = scanning.Stream(source, options)
    centres_hz = [segment.centre_hz or 0.0 for segment in stream.segments]
    if not all(centres_hz):
        raise UsageError(
            f"{source.path}: does not record the frequency tuned to. Give --iq-centre."
        )
    most = _MOST_CARRIER_READINGS if options.carriers else _MOST_READINGS
    readings = stream.duration_s / options.iq_average_s
    if stream.rate_hz / options.iq_width_hz > _MOST_WIDTHS or readings > most:
        raise UsageError(
            f"{source.path}: the limits are a sample rate of {_MOST_WIDTHS:,} channel widths and "
            f"{most:,} readings. Check --iq-rate, --iq-width and --iq-average."
        )
    if not options.carriers:
        freq_hz = options.freq_hz or centres_hz[0]
        for centre_hz in centres_hz:
            _check_inside(source, "--freq", freq_hz, centre_hz, stream.rate_hz, options)
        recording = read_channel(stream, freq_hz, options)
    elif options.iq_width_hz != ReadOptions.iq_width_hz:
        raise UsageError("TETRA's channels have one width, so leave out --iq-width or --carriers.")
    else:
        for freq_hz in options.listed_hz or ():
            centre_hz = min(centres_hz, key=lambda hz: abs(hz - freq_hz))
            _check_inside(source, "--carriers", freq_hz, centre_hz, stream.rate_hz, options)
        collector = Collector(
            stream.rate_hz, options.iq_average_s / 2, stream.hearing(options.listed_hz)
        )
        scanning.run(stream, options.listed_hz, options.iq_average_s / 2, collector)
        recording = collector.recording(
            *(stream.read_log, stream.clock, partial(stream.time_s, lost_s=collector.lost_s)),
            *(int(stream.firsts[-1]), options.iq_calibration_db),
        )
        if recording.band and len(recording.band.carriers) > 1:  # files of one tuning then agree
            recording = replace(recording, freq_hz=centres_hz[0])
    _remarks.of_samples(stream.unpacker, stream.read_log)
    return recording


def _check_inside(
    source: Source,
    flag: str,
    freq_hz: float,
    centre_hz: float,
    rate_hz: float,
    options: ReadOptions,
) -> None:
    # A recording cut to one channel may be a little narrower than the channel.
    if abs(freq_hz - centre_hz) + 0.44 * options.iq_width_hz > rate_hz / 2:
        raise DataError(
            f"{source.path}: the channel at {freq_hz / 1e6:.10g} MHz is outside the recording. It "
            f"lies {(freq_hz - centre_hz) / 1e3:+,.1f} kHz from the centre, and the recording "
            f"reaches ±{rate_hz / 2e3:,.1f} kHz. Check {flag}, --iq-centre and --iq-rate."
        )
